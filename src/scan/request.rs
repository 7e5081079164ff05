//! What others ask of the scan thread. A request goes back to be answered and freed elsewhere.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;

use super::Loaded;
use super::forces::Forces;
use crate::image::{Catalog, Symbols, Variable};

/// New bytes for a variable, exactly as many as it has.
#[derive(Clone, Debug)]
pub struct Write {
    pub variable: Variable,
    pub bytes: Vec<u8>,
}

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
    #[error("too many requests are waiting for the scan")]
    Busy,
    #[error("the scan has ended")]
    Ended,
}

/// Moves the state of the running program into that of the next one.
pub type Carry = Box<dyn FnMut(&[u8], &mut [u8]) + Send>;

pub struct Request {
    pub action: Action,
    pub outcome: Result<(), Refusal>,
    pub reply: oneshot::Sender<(Action, Result<(), Refusal>)>,
}

pub enum Action {
    /// The variables belong to `catalog`.
    Change {
        catalog: Arc<Catalog>,
        change: Change,
    },
    Stop,
    Start,
    /// After a fault: only what is retained keeps its value.
    Restart,
    /// Comes back holding the program that was replaced.
    Swap {
        next: Box<Loaded>,
        carry: Carry,
    },
}

pub enum Change {
    Write(Vec<PendingWrite>),
    Force(Write, Duration),
    Unforce(Variable),
}

pub struct PendingWrite {
    /// Once applied, it holds the bytes that it replaced.
    pub write: Write,
    /// The path of the force that held it off.
    pub forced: Option<String>,
}

impl Change {
    pub fn apply(
        &mut self,
        forces: &mut Forces,
        catalog: &Catalog,
        memory: &mut [u8],
    ) -> Result<(), Refusal> {
        match self {
            Self::Write(writes) => {
                for PendingWrite { write, forced } in writes {
                    match forces.on(&write.variable) {
                        Some(force) => *forced = Some(force.variable.path.clone()),
                        None => write
                            .variable
                            .bytes_mut(memory)
                            .swap_with_slice(&mut write.bytes),
                    }
                }
                Ok(())
            }
            Self::Force(write, duration) => forces.add(write, *duration, memory),
            Self::Unforce(variable) => {
                let released = forces.release(catalog, memory, |force| {
                    force.overlaps(&variable.addresses())
                });
                released
                    .then_some(())
                    .ok_or_else(|| Refusal::NotForced(variable.path.clone()))
            }
        }
    }

    /// Points it at the same variables of a reloaded program, if they are all still there.
    pub fn rebind(&mut self, old: &Symbols, new: &Symbols) -> Option<()> {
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

/// The variable of the new program that has this one's path, and gives its bytes the same meaning.
pub fn counterpart(variable: &Variable, old: &Symbols, new: &Symbols) -> Option<Variable> {
    let found = new.find(&variable.path)?;
    (!found.constant && old.same_layout(variable.ty, new, found.ty)).then_some(found)
}
