//! Holds each transition back until it is on the disk, so that one which anybody has heard of is
//! there again after a power cut. A disk that fails or hangs must not silence the alarms, though:
//! then they are told at once, and the file is written anew when that can be done.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;
use tracing::{debug, error, info};

use super::file::{self, Record};
use super::tally;
use crate::alarm::{Desk, Memo, Register, Transition};
use crate::blocking::{Blocking, spawn_blocking};
use crate::service::Health;

const SLOW: Duration = Duration::from_secs(5);
const RETRY_EVERY: Duration = Duration::from_secs(2);
/// The file is written anew when it has this many lines more than twice what it needs.
const SPARE_LINES: usize = 100;

#[derive(Default)]
struct Batch {
    records: Vec<Record>,
    /// Dropping one lets its request be answered.
    waiters: Vec<oneshot::Sender<()>>,
}

struct Writing {
    task: Blocking<io::Result<()>>,
    began: Instant,
    is_whole_file: bool,
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    /// Not the whole error, which names another temporary file each time.
    #[error("{0}")]
    Disk(io::ErrorKind),
    #[error("the disk does not answer")]
    Slow,
}

pub struct Saver {
    path: PathBuf,
    /// `None` if the file must be written anew.
    lines: Option<usize>,
    writing: Option<Writing>,
    /// What is being written, and what waits for its turn.
    held: Batch,
    next: Batch,
    failure: Option<Failure>,
    retry_at: Instant,
    has_ended: bool,
}

impl Saver {
    pub fn new(path: PathBuf, lines: Option<usize>) -> Self {
        Self {
            path,
            lines,
            writing: None,
            held: Batch::default(),
            next: Batch {
                records: vec![Record::Began],
                waiters: Vec::new(),
            },
            failure: None,
            retry_at: Instant::now(),
            has_ended: false,
        }
    }

    pub fn add(&mut self, records: impl IntoIterator<Item = Record>) {
        self.next.records.extend(records);
    }

    /// It ends once all so far has been told.
    pub fn until_told(&mut self) -> impl Future<Output = ()> + use<> {
        let (waiter, told) = oneshot::channel();
        self.next.waiters.push(waiter);
        async move { _ = told.await }
    }

    /// Marks the run as one that ended in good order.
    pub fn end(&mut self) {
        self.add([Record::Ended]);
        (self.has_ended, self.retry_at) = (true, Instant::now());
    }

    pub fn is_writing(&self) -> bool {
        self.writing.is_some()
    }

    /// Begins what is due. Every note of `register` must have been added.
    pub fn go_on(&mut self, register: &Register, desk: &Desk, health: &Health) {
        if (self.writing.as_ref()).is_some_and(|writing| writing.began.elapsed() > SLOW) {
            self.fail(Failure::Slow);
        }
        if self.failure.is_some() {
            if !self.next.records.is_empty() {
                self.lines = None;
            }
            tell(&mut self.held, desk);
            tell(&mut self.next, desk);
        }
        if self.writing.is_none() && self.retry_at <= Instant::now() {
            self.begin(register, desk);
        }
        let problem = self.failure.as_ref();
        health.set(problem.map(|why| format!("a restart would lose the state of alarms ({why})")));
    }

    fn begin(&mut self, register: &Register, desk: &Desk) {
        self.held.records.append(&mut self.next.records);
        self.held.waiters.append(&mut self.next.waiters);
        let (path, added) = (self.path.clone(), self.held.records.len());
        let most = 2 * (desk.recent_count() + added + register.count()) + SPARE_LINES;
        let lines = self.lines.map(|lines| lines + added);
        let (task, is_whole_file) = match lines.filter(|lines| *lines <= most) {
            Some(_) if added == 0 => return tell(&mut self.held, desk),
            Some(lines) => {
                let records = self.held.records.clone();
                self.lines = Some(lines);
                (spawn_blocking(move || file::append(&path, &records)), false)
            }
            None => {
                let records = self.whole_file(register, desk);
                self.lines = Some(records.len());
                (spawn_blocking(move || file::replace(&path, &records)), true)
            }
        };
        self.writing = Some(Writing {
            task,
            began: Instant::now(),
            is_whole_file,
        });
    }

    fn whole_file(&self, register: &Register, desk: &Desk) -> Vec<Record> {
        let (dropped_to, told) = desk.recent();
        let transitions = told.into_iter().chain(transitions(&self.held));
        let mut records = vec![Record::DroppedTo(dropped_to)];
        records.extend(transitions.map(|it| Record::Transition(it, Memo::default())));
        records.extend(register.standings().map(Record::from));
        records.push(match self.has_ended {
            true => Record::Ended,
            false => Record::Began,
        });
        records
    }

    /// Waits for the write that is under way, and for ever if there is none. Cancel-safe.
    pub async fn finish(&mut self, desk: &Desk) {
        let Some(writing) = &mut self.writing else {
            return std::future::pending().await;
        };
        let outcome = (&mut writing.task).await;
        let is_whole_file = writing.is_whole_file;
        self.writing = None;
        match outcome.unwrap_or_else(|ended| Err(ended.into())) {
            Ok(()) => {
                if self.failure.take().is_some() {
                    info!("the state of alarms is being saved again");
                }
                tell(&mut self.held, desk);
            }
            Err(error) => {
                debug!("cannot write {}: {error}", self.path.display());
                self.lines = None;
                // A file that has only been deleted is mended at once, and nobody need know.
                if is_whole_file {
                    self.retry_at = Instant::now() + RETRY_EVERY;
                    self.fail(Failure::Disk(error.kind()));
                }
            }
        }
    }

    fn fail(&mut self, why: Failure) {
        if self.failure.is_none() {
            error!("{} cannot be saved: {why}", self.path.display());
        }
        self.failure = Some(why);
    }
}

fn transitions(batch: &Batch) -> impl Iterator<Item = Arc<Transition>> {
    batch.records.iter().filter_map(|record| match record {
        Record::Transition(transition, _) => Some(Arc::clone(transition)),
        _ => None,
    })
}

fn tell(batch: &mut Batch, desk: &Desk) {
    let batch = std::mem::take(batch);
    let transitions: Vec<_> = transitions(&batch).collect();
    if !transitions.is_empty() {
        desk.show(Vec::new(), &[], &transitions);
        tally::count_and_log(&transitions);
    }
}
