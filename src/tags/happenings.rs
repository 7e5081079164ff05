//! Journals what nobody does to a variable: starts, stops, faults, reloads, devices lost and back,
//! and what the program says with `LogEvent`. The scan may not, so its snapshots are compared.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::Value as Json;
use tracing::{Level, info, warn};

use super::{Action, OrderKind, Reader};
use crate::image::{ProgramFault, RunState, Snapshot};

const LONGEST_BETWEEN_LOOKS: Duration = Duration::from_millis(250);
/// A program that logs on every scan would wear the flash out, and push all else out of the journal.
/// After a burst, it gets one message in each period.
const MESSAGE_BURST: u32 = 1000;
const MESSAGE_PERIOD: Duration = Duration::from_secs(1);
const QUIET_AFTER_DROPS: Duration = Duration::from_secs(60);

/// A new kind of event needs no more than a new `kind`.
#[derive(Clone, Debug, PartialEq)]
pub struct Happening {
    pub kind: &'static str,
    pub level: Level,
    /// Of the variable that it is about. Those who may not see that are not shown it.
    pub path: Option<String>,
    pub message: String,
    pub details: Vec<(&'static str, Json)>,
}

impl Happening {
    pub fn new(kind: &'static str, level: Level, message: impl Into<String>) -> Self {
        Self {
            kind,
            level,
            path: None,
            message: message.into(),
            details: Vec::new(),
        }
    }

    fn with(mut self, key: &'static str, value: impl Into<Json>) -> Self {
        self.details.push((key, value.into()));
        self
    }
}

#[derive(Default)]
pub(super) struct Watcher {
    /// `None` before the first look.
    state: Option<RunState>,
    faults: u64,
    program_faults: Arc<[ProgramFault]>,
    reloads: u64,
    lost_devices: HashSet<String>,
    /// Those under way. What comes of one is put down to whoever gave it.
    orders: Vec<Pending>,
    tickets: u64,
    /// When the messages so far would have ended, had each waited for a whole period.
    booked_until: Option<Instant>,
    dropped: u64,
    drops_told: Option<Instant>,
}

struct Pending {
    ticket: u64,
    kind: &'static str,
    by: (String, &'static str),
}

impl Watcher {
    fn compare(&mut self, snapshot: &Snapshot) -> Vec<Happening> {
        let (stats, hash) = (&snapshot.stats, snapshot.catalog.hash.as_str());
        let mut found = Vec::new();
        let mut tell = |kind, level, message: String| {
            found.push(Happening::new(kind, level, message).with("program", hash));
        };
        let before = self.state.replace(snapshot.state.clone());
        if before.is_none() {
            let version = env!("CARGO_PKG_VERSION");
            let message = format!("furrow {version} has started with program {hash:.12}");
            tell("startup", Level::INFO, message);
        }
        if std::mem::replace(&mut self.reloads, stats.reloads) != stats.reloads {
            tell(
                "reload",
                Level::INFO,
                format!("program {hash:.12} is loaded"),
            );
        }
        let has_faulted = std::mem::replace(&mut self.faults, stats.faults) != stats.faults;
        let (faults, programs) = (&snapshot.program_faults, &snapshot.catalog.programs);
        let earlier = std::mem::replace(&mut self.program_faults, Arc::clone(faults));
        if (has_faulted && !programs.stop_alone) || before.as_ref() != Some(&snapshot.state) {
            match &snapshot.state {
                RunState::Starting => {}
                RunState::Faulted(_) if !faults.is_empty() => {}
                RunState::Running => tell("start", Level::INFO, "the program is running".into()),
                RunState::Stopped => tell("stop", Level::INFO, "the program is stopped".into()),
                RunState::Faulted(fault) => tell("fault", Level::ERROR, format!("fault: {fault}")),
                RunState::NoGoodState(advice) => tell("fault", Level::ERROR, advice.to_string()),
            }
        }
        for stopped in ProgramFault::news(&earlier, faults) {
            tell("fault", Level::ERROR, format!("fault: {stopped}"));
        }
        if before == Some(RunState::Running) && snapshot.state == RunState::Running {
            for started in ProgramFault::ended(&earlier, faults, programs) {
                tell("start", Level::INFO, format!("{} is running", started.name));
            }
        }
        let devices = snapshot.catalog.field.devices.iter();
        for (device, status) in devices.zip(&snapshot.field.devices) {
            let name = &device.name;
            let happening = match &status.last_error {
                _ if status.online => (self.lost_devices.remove(name)).then(|| {
                    Happening::new("device_back", Level::INFO, format!("device {name} is back"))
                }),
                Some((_, why)) if !self.lost_devices.contains(name) => {
                    self.lost_devices.insert(name.clone());
                    let message = format!("device {name} is lost: {why}");
                    Some(Happening::new("device_lost", Level::WARN, message))
                }
                _ => None,
            };
            found.extend(happening.map(|it| it.with("device", name.as_str())));
        }
        found
    }

    fn admits_message(&mut self, now: Instant) -> bool {
        let booked = self.booked_until.map_or(now, |booked| booked.max(now));
        let admits = booked - now < MESSAGE_BURST * MESSAGE_PERIOD;
        if admits {
            self.booked_until = Some(booked + MESSAGE_PERIOD);
        }
        self.dropped += u64::from(!admits);
        admits
    }

    fn drops_to_tell(&mut self) -> Option<u64> {
        let is_quiet = (self.drops_told).is_some_and(|told| told.elapsed() < QUIET_AFTER_DROPS);
        (self.dropped > 0 && !is_quiet).then(|| {
            self.drops_told = Some(Instant::now());
            std::mem::take(&mut self.dropped)
        })
    }
}

impl Reader {
    pub(super) fn watch_for_happenings(&self) {
        self.look_for_happenings();
        let reader = self.clone();
        self.runtime.spawn(async move {
            let mut looks = reader.looks(LONGEST_BETWEEN_LOOKS);
            while !reader.plc.has_ended() {
                looks.next().await;
                reader.look_for_happenings();
            }
        });
    }

    /// Brings the journal up to date with the latest scan, as happens every moment anyway.
    pub fn look_for_happenings(&self) {
        let (entries, mut watcher) = (&self.entries, self.entries.watcher.lock());
        let snapshot = self.snapshot();
        for happening in watcher.compare(&snapshot) {
            let place = (watcher.orders.iter()).position(|order| order.kind == happening.kind);
            let order = place.map(|place| watcher.orders.remove(place));
            let by = order.as_ref().map(|it| (it.by.0.as_str(), it.by.1));
            entries.record(by, snapshot.wall_time, Action::Happened(happening));
        }
        let (messages, dropped) = self.plc.take_messages();
        watcher.dropped += dropped;
        for message in messages {
            if watcher.admits_message(message.taken) {
                let text = message.text();
                info!("the program says: {text}");
                let action = Action::Happened(Happening::new("log", Level::INFO, text));
                entries.record_at(None, (message.time, message.taken), action);
            }
        }
        if let Some(count) = watcher.drops_to_tell() {
            let message = format!("{count} messages of LogEvent came too fast, and were dropped");
            warn!(journalled = true, "{message}");
            let action = Action::Happened(Happening::new("gap", Level::WARN, message));
            entries.record(None, snapshot.wall_time, action);
        }
    }

    /// Gives the outcome of `order`, and whether what came of it is in the journal with its user.
    pub(super) async fn attributing<T>(
        &self,
        kind: &OrderKind,
        by: (&str, &'static str),
        order: impl Future<Output = T>,
    ) -> (T, bool) {
        self.look_for_happenings();
        let ticket = {
            let mut watcher = self.entries.watcher.lock();
            watcher.tickets += 1;
            let (ticket, kind, by) = (watcher.tickets, kind.name(), (by.0.into(), by.1));
            watcher.orders.push(Pending { ticket, kind, by });
            ticket
        };
        let outcome = order.await;
        self.look_for_happenings();
        let orders = &mut self.entries.watcher.lock().orders;
        let untold = orders.extract_if(.., |order| order.ticket == ticket);
        (outcome, untold.count() == 0)
    }
}
