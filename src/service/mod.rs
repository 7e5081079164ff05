//! The contract between the daemon and each service, such as the OPC UA server.
//!
//! Control must not depend on any of them. So each runs on a thread and a runtime of its own, holds
//! only the handle on the plant that it asks for, and is started again if it fails or hangs.

mod back_off;
pub mod choice;
mod dial;
mod explainer;
mod flush;
mod listen;
mod metric;
mod overwritten;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

pub use back_off::back_off;
pub use dial::{dial, host_of};
pub use explainer::{Asked, Explainer, Unexplained};
pub use flush::Flusher;
pub use listen::listen;
pub use metric::registered;
pub use overwritten::warn_of_overwritten;

use crate::access::Users;
use crate::alarm::Alarms;
use crate::diagnostic::Diagnostic;
use crate::image::{Catalog, Symbols};
use crate::past;
use crate::settings::{Located, Settings};
use crate::tags::{EarlyWatch, Handle, Select, Via};

pub trait Service: Sized + Send + Sync + 'static {
    /// The least of `Reader`, `Writer` and `Operator` that will do.
    type Tags: Handle;
    /// Its name in `status`, the metrics and the journal, and its title in the log.
    const VIA: Via;
    /// Otherwise it starts once the devices have been polled and the program has begun.
    const STARTS_BEFORE_THE_SCAN: bool = false;
    /// How long `run` may take to return once it has been told to stop.
    const TIME_TO_CLOSE: Duration = Duration::from_secs(1);

    /// A reload that changes the answer starts or stops the service.
    fn is_wanted(_settings: &Settings) -> bool {
        true
    }

    /// The patterns of what its `Writer` may write.
    fn writable(_settings: &Settings, _symbols: &Symbols) -> Vec<Located<String>> {
        Vec::new()
    }

    /// Checks its settings against the program, for `furrow check`, a start and a reload.
    fn check(_settings: &Settings, _catalog: &Catalog, _problems: &mut Vec<Diagnostic>) {}

    /// Gives `new` the old values of the keys that a reload cannot apply, and names those that differed.
    fn keep_until_restart(_old: &Settings, _new: &mut Settings) -> Vec<&'static str> {
        Vec::new()
    }

    /// Takes its ports, and may block. An error refuses the start or the reload.
    fn bind(settings: &Settings, shared: &Shared) -> anyhow::Result<Self>;

    /// Lets one that was bound at start-up miss not even the first scan; see `Reader::resume`.
    fn watch_from_first_scan(&self, _watch: &mut dyn FnMut(Select) -> EarlyWatch) {}

    /// Where it can be reached.
    fn address(&self) -> Option<String> {
        None
    }

    /// The first phase of a reload, which may block, and must change nothing. An error refuses the
    /// reload. The second phase is the `Commit`, and new settings in the `Context`.
    fn prepare(&self, _settings: &Settings, _catalog: &Arc<Catalog>) -> anyhow::Result<Commit> {
        Ok(Box::new(|| ()))
    }

    /// Serves until `context.stop`. After any other end it is called again, on a new thread, and
    /// the tasks that it spawned are gone. It must not block that thread for long.
    fn run(&self, context: Context<Self::Tags>) -> impl Future<Output = anyhow::Result<()>>;
}

/// Called once the new program runs, or dropped if the reload is refused.
pub type Commit = Box<dyn FnOnce() + Send>;

/// What services have in common, handed over at wiring so that none knows another.
#[derive(Clone, Default)]
pub struct Shared {
    pub users: Arc<Users>,
    pub explainer: Option<Explainer>,
    pub history: past::Slot,
    pub alarms: Alarms,
    pub recorder: Flusher,
}

/// All that one run of a service is given.
pub struct Context<Tags> {
    pub tags: Tags,
    /// Those in force, which each reload replaces.
    pub settings: watch::Receiver<Arc<Settings>>,
    pub stop: CancellationToken,
    pub health: Health,
}

/// Lets a service that runs say that it cannot do its job, as when its disk is full.
#[derive(Clone)]
pub struct Health(pub watch::Sender<Option<String>>);

impl Health {
    /// The problem stands in `status` until it is replaced, or the run ends.
    pub fn set(&self, problem: Option<String>) {
        self.0.send_if_modified(|standing| {
            let is_news = *standing != problem;
            *standing = problem;
            is_news
        });
    }
}
