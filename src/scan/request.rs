//! What others ask of the scan thread. A request goes back to be answered and freed elsewhere.

use std::sync::Arc;

use tokio::sync::oneshot;

use super::changes::Tap;
use super::step::{Author, Carry, Change, Command, counterpart};
use super::{FieldPort, Loaded};
use crate::image::{Catalog, Fault, Symbols, UnknownProgram, Variable};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("`{0}` is forced; end that with `furrow unforce`")]
    Forced(String),
    #[error("`{0}` is not forced")]
    NotForced(String),
    #[error("`{0}` is a constant")]
    Constant(String),
    #[error("the program was reloaded meanwhile, and the variable has changed or gone")]
    Reloaded,
    #[error("{0}")]
    NoGoodState(Arc<str>),
    #[error(transparent)]
    UnknownProgram(#[from] UnknownProgram),
    #[error(
        "all programs were stopped together, and start together: use `furrow start` with no name"
    )]
    AllStopped,
    #[error("its first scan faults: {0}")]
    WouldFault(Arc<Fault>),
    #[error("{0} readers watch for changes already, which is the most")]
    TooManyReaders(usize),
    #[error("too many requests are waiting for the scan")]
    Busy,
    #[error("the scan has ended")]
    Ended,
}

pub struct Request {
    pub action: Action,
    pub outcome: Result<(), Refusal>,
    pub reply: oneshot::Sender<(Action, Result<(), Refusal>)>,
}

pub enum Action {
    Order {
        /// The one that its variables or its program belong to, if it names any.
        catalog: Option<Arc<Catalog>>,
        command: Command,
        by: Option<Arc<Author>>,
    },
    /// Comes back holding the program that was replaced.
    Swap { next: Box<Loaded>, carry: Carry },
    /// Comes back holding the port that was replaced.
    Rewire(Box<dyn FieldPort>),
    /// Comes back empty, unless it is refused.
    Watch(Option<Tap>),
}

impl Change {
    /// Points it at the same variables of a reloaded program, if they are all still there.
    pub(super) fn rebind(&mut self, old: &Symbols, new: &Symbols) -> Option<()> {
        let rebind = |variable: &mut Variable| {
            *variable = counterpart(variable, old, new)?;
            Some(())
        };
        match self {
            Self::Write(writes) => writes
                .iter_mut()
                .try_for_each(|w| rebind(&mut w.write.variable)),
            Self::Force(write, _) => rebind(&mut write.variable),
            Self::Unforce(variable) => rebind(variable),
        }
    }
}
