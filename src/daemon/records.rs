//! Keeps on the disk what `furrow safe` and the next start go by: the outputs that may be on, and
//! the last settings that ran.
//!
//! An output is on record before its first write, and stays there until it is known to be safe.

use std::io;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use anyhow::Context;
use tokio::sync::{oneshot, watch};
use tracing::{error, info, warn};

use super::orders::Running;
use crate::blocking::spawn_blocking;
use crate::image::RecordHealth;
use crate::modbus::{DeviceOutputs, Field, Mapping};
use crate::scan::{FieldPort, Plc};
use crate::settings::{OutputRecord, RecordFiles, Settings};

/// Before new outputs count as not recorded.
const LONGEST_WAIT_TO_ADD: Duration = Duration::from_secs(30);
const LONGEST_WAIT_AT_THE_END: Duration = Duration::from_secs(5);
const LOOK_EVERY: Duration = Duration::from_millis(500);

#[derive(Debug, thiserror::Error)]
#[error(
    "these settings add outputs, and a crash could leave those on unless they are first recorded in {}, which failed",
    folder.display()
)]
struct NotRecorded {
    folder: PathBuf,
    source: io::Error,
}

/// Writes in order, on a thread of its own, so that nothing waits for a slow disk unless it must.
pub struct Records {
    jobs: Sender<Job>,
    health: watch::Receiver<RecordHealth>,
}

enum Job {
    Keep(Wanted, oneshot::Sender<io::Result<()>>),
    HasRun(Box<Settings>),
}

#[derive(Default)]
struct Wanted {
    mapped: Vec<OutputRecord>,
    /// Each stays until it is safe.
    others: Vec<DeviceOutputs>,
}

impl Wanted {
    fn of(field: &Field) -> Self {
        Self {
            mapped: vec![field.record()],
            others: field.unmapped().to_vec(),
        }
    }
}

/// Starts the field, once its outputs are on record.
pub async fn open_field(
    mapping: Mapping,
    settings: &Settings,
) -> anyhow::Result<(Field, Box<dyn FieldPort>, Records)> {
    let settings = settings.clone();
    let open = move || {
        let (mut files, earlier) = RecordFiles::open(&settings);
        let copy = settings.copy_for_record();
        let added = files.add_at_start(&settings, &mapping.record(&copy), &earlier);
        added.map_err(|source| not_recorded(&settings, source))?;
        let records = Records::start(files).context("cannot start a thread")?;
        let (field, port) = Field::start(mapping, copy, &earlier)?;
        records.keep(Wanted::of(&field));
        records.has_run(&settings);
        Ok((field, port, records))
    };
    spawn_blocking(open).await?
}

fn not_recorded(settings: &Settings, source: io::Error) -> NotRecorded {
    let folder = settings.state_dir();
    NotRecorded { folder, source }
}

impl Running {
    /// Gives the field new settings, once any outputs that they add are on record. With the port
    /// come notes on the outputs that have lost their mapping and may still be on.
    pub(super) async fn reconfigure_field(
        &mut self,
        mapping: Mapping,
        settings: &Settings,
    ) -> anyhow::Result<(Box<dyn FieldPort>, Vec<String>)> {
        let reconfiguring = async {
            let copy = settings.copy_for_record();
            let (new, mut both) = (mapping.record(&copy), Wanted::of(&self.field));
            if !new.is_covered_by(&both.mapped) {
                both.mapped.push(new);
                let written = wait_for(self.records.keep(both), LONGEST_WAIT_TO_ADD).await;
                written.map_err(|source| not_recorded(settings, source))?;
            }
            self.field.reconfigure(mapping, copy).await
        };
        let port = reconfiguring.await;
        self.records.keep(Wanted::of(&self.field));
        let port = port.inspect_err(|_| self.field.end_preview())?;
        let names = self.field.unmapped().iter().flat_map(DeviceOutputs::names);
        let fate = "its safe value is not confirmed; it will be made safe when its device answers";
        let notes = names.map(|name| format!("{name} is no longer mapped, and {fate}"));
        Ok((port, notes.collect()))
    }
}

async fn wait_for(written: oneshot::Receiver<io::Result<()>>, limit: Duration) -> io::Result<()> {
    match tokio::time::timeout(limit, written).await {
        Ok(outcome) => outcome.map_err(io::Error::other)?,
        Err(_) => Err(io::Error::new(
            io::ErrorKind::TimedOut,
            "the disk does not answer",
        )),
    }
}

impl Records {
    fn start(files: RecordFiles) -> io::Result<Self> {
        let (jobs, inbox) = mpsc::channel();
        for path in &files.unreadable {
            error!(
                "cannot read {}, so outputs that only it names may still be on; check them and delete it",
                path.display()
            );
        }
        let (tell, health) = watch::channel(RecordHealth {
            unwritten: None,
            unreadable: files.unreadable.clone(),
        });
        let keeper = Keeper {
            files,
            wanted: Wanted::default(),
            is_behind: false,
            last_run: None,
            health: tell,
        };
        let thread = std::thread::Builder::new().name("records".into());
        thread.spawn(move || keeper.run(&inbox))?;
        Ok(Self { jobs, health })
    }

    fn queue(&self, job: Job) {
        if self.jobs.send(job).is_err() {
            error!("the thread that keeps the record of outputs has died");
        }
    }

    fn keep(&self, wanted: Wanted) -> oneshot::Receiver<io::Result<()>> {
        let (tell, written) = oneshot::channel();
        self.queue(Job::Keep(wanted, tell));
        written
    }

    pub fn has_run(&self, settings: &Settings) {
        self.queue(Job::HasRun(Box::new(settings.clone())));
    }

    /// From now on the status tells what is wrong with the records.
    pub fn show_on(&self, plc: &Plc) {
        let (mut changes, plc) = (self.health.clone(), plc.clone());
        let show =
            move |records: RecordHealth| plc.report(|health| health.records.clone_from(&records));
        show(changes.borrow_and_update().clone());
        tokio::spawn(async move {
            while changes.changed().await.is_ok() {
                show(changes.borrow_and_update().clone());
            }
        });
    }

    /// Leaves on record only those of `unconfirmed` that may be on, and gives the records that
    /// cannot be read.
    pub async fn close(self, unconfirmed: Vec<DeviceOutputs>) -> Vec<PathBuf> {
        let written = self.keep(Wanted {
            mapped: Vec::new(),
            others: unconfirmed,
        });
        if let Err(error) = wait_for(written, LONGEST_WAIT_AT_THE_END).await {
            warn!("cannot bring the record of outputs up to date: {error}");
        }
        self.health.borrow().unreadable.clone()
    }
}

struct Keeper {
    files: RecordFiles,
    wanted: Wanted,
    is_behind: bool,
    /// Still to be written.
    last_run: Option<Box<Settings>>,
    health: watch::Sender<RecordHealth>,
}

impl Keeper {
    /// What fails is tried again at each look, since a full disk may be cleared.
    fn run(mut self, jobs: &Receiver<Job>) {
        loop {
            let job = jobs.recv_timeout(LOOK_EVERY);
            self.heed_deletions();
            let mut waiting = None;
            match job {
                Ok(Job::Keep(mut wanted, tell)) => {
                    wanted
                        .others
                        .iter_mut()
                        .for_each(|group| drop(group.drop_settled()));
                    (self.wanted, self.is_behind, waiting) = (wanted, true, Some(tell));
                }
                Ok(Job::HasRun(settings)) => self.last_run = Some(settings),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            for name in (self.wanted.others.iter_mut()).flat_map(DeviceOutputs::drop_settled) {
                info!("{name}, which is no longer mapped, is now confirmed safe");
                self.is_behind = true;
            }
            let outcome = self.write_records();
            // An empty record may stand for the last run until the real ones are written.
            let last_run = outcome.is_ok().then(|| self.write_last_run().err());
            self.show(outcome.as_ref().err().or(last_run.flatten().as_ref()));
            if let Some(tell) = waiting {
                // Most have no need to wait for it.
                tell.send(outcome).ok();
            }
        }
    }

    /// Deleting a record is how a person says that its unmapped outputs are dealt with.
    fn heed_deletions(&mut self) {
        for path in self.files.take_deleted() {
            self.is_behind = true;
            let groups = self.wanted.others.iter_mut();
            for group in groups.filter(|group| group.record_path() == path) {
                for name in group.names() {
                    warn!("{name} is given up, as its record has been deleted");
                }
                group.give_up();
            }
        }
    }

    fn write_records(&mut self) -> io::Result<()> {
        if self.is_behind {
            let others = self.wanted.others.iter().map(DeviceOutputs::record);
            (self.files).keep_only(self.wanted.mapped.iter().cloned().chain(others))?;
            self.is_behind = false;
        }
        Ok(())
    }

    fn write_last_run(&mut self) -> io::Result<()> {
        if let Some(settings) = &self.last_run {
            settings.record_as_last_run()?;
            self.last_run = None;
        }
        Ok(())
    }

    fn show(&self, failure: Option<&io::Error>) {
        let health = RecordHealth {
            // Not the whole error, which names another temporary file each time.
            unwritten: failure.map(|error| error.kind().to_string()),
            unreadable: self.files.unreadable.clone(),
        };
        self.health.send_if_modified(|shown| {
            if let (Some(error), None) = (failure, &shown.unwritten) {
                warn!("cannot keep a copy of the settings for `furrow safe`: {error}");
            }
            std::mem::replace(shown, health.clone()) != health
        });
    }
}
