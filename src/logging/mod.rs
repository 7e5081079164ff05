//! The log: one line per event on standard error, and the latest events for the status views.

mod filter;
mod line;
mod output;

use std::collections::VecDeque;
use std::sync::Weak;
use std::time::SystemTime;

use parking_lot::Mutex;
use tracing::{Level, Subscriber};
use tracing_log::{AsLog, LogTracer, NormalizeEvent};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

pub use line::one_line;
pub use output::flush;

pub const EVENTS_KEPT: usize = 100;

/// A field that marks a warning or an error as one that the journal tells too.
const JOURNALLED: &str = "journalled";

/// Each with whether it has that field.
static RECENT: Mutex<VecDeque<(Event, bool)>> = Mutex::new(VecDeque::new());
static JOURNAL: Mutex<Option<Weak<dyn Journal>>> = Mutex::new(None);

/// A record of events that outlasts a restart.
pub trait Journal: Send + Sync {
    /// Its latest events, oldest first, with these lines of the log among them.
    fn with(&self, lines: Vec<Event>) -> Vec<Event>;
}

#[derive(Clone, Debug)]
pub struct Event {
    pub time: SystemTime,
    pub level: Level,
    /// Holds no line break or other control character.
    pub message: String,
}

/// Only the first call has an effect.
pub fn init() {
    let wanted = std::env::var_os("FURROW_LOG").unwrap_or_default();
    let filter = filter::parse(&wanted.to_string_lossy());
    let targets = filter.clone().unwrap_or_else(|_| filter::standard());
    let log = Log {
        style: line::Style::of_standard_error(),
    };
    let subscriber = tracing_subscriber::registry().with(log).with(targets);
    if tracing::subscriber::set_global_default(subscriber).is_err() {
        return;
    }
    if let Err(error) = LogTracer::init_with_filter(LevelFilter::current().as_log()) {
        tracing::warn!("some libraries' messages will be missing from the log: {error}");
    }
    if let Err(error) = filter {
        tracing::warn!("FURROW_LOG is ignored: {error}");
    }
    if std::env::var_os("RUST_BACKTRACE").is_none_or(|wanted| wanted == "0") {
        std::panic::set_hook(Box::new(|panic| {
            tracing::error!("a thread {panic}");
            flush();
        }));
    }
}

/// The latest events, oldest first. With a journal they are its own, and the log's warnings and
/// errors that it lacks. With none they are furrow's lines of level `info` and above.
pub fn recent() -> Vec<Event> {
    let journal = JOURNAL.lock().as_ref().and_then(Weak::upgrade);
    let is_shown = |(event, is_journalled): &&(Event, bool)| {
        journal.is_none() || event.level <= Level::WARN && !is_journalled
    };
    let lines = Vec::from_iter(RECENT.lock().iter().filter(is_shown).map(|it| it.0.clone()));
    match journal {
        Some(journal) => journal.with(lines),
        None => lines,
    }
}

/// `recent` goes by it for as long as somebody else holds it.
pub fn show_journal(journal: Weak<dyn Journal>) {
    *JOURNAL.lock() = Some(journal);
}

/// As JSON has it.
pub fn level_name(level: Level) -> &'static str {
    match level {
        Level::ERROR => "error",
        Level::WARN => "warning",
        _ => "info",
    }
}

struct Log {
    style: line::Style,
}

impl<S: Subscriber> Layer<S> for Log {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        let bridged = event.normalized_metadata();
        let metadata = bridged.as_ref().unwrap_or(event.metadata());
        let library =
            Some(metadata.target()).filter(|target| !target.starts_with(filter::OWN_TARGET));
        let event = Event {
            time: SystemTime::now(),
            level: *metadata.level(),
            message: line::message(event, library),
        };
        output::send(&event, self.style);
        if library.is_none() && event.level <= Level::INFO {
            let mut recent = RECENT.lock();
            if recent.len() == EVENTS_KEPT {
                recent.pop_front();
            }
            recent.push_back((event, metadata.fields().field(JOURNALLED).is_some()));
        }
    }
}
