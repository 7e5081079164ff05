//! What the panel's banner needs, worked out once for all viewers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::sync::watch;

use crate::alarm::Alarms;
use crate::image::Snapshot;
use crate::report::{Audience, Status};

const GOOD_FOR: Duration = Duration::from_millis(100);
/// So many alarms are pushed, the worst first. `/api/alarms` has the rest.
const MOST_ALARMS: usize = 40;

/// Each part is a new `Arc` exactly when it has changed.
#[derive(Clone, Default)]
pub struct Summary {
    pub status: Arc<Value>,
    pub alarms: Arc<Value>,
}

pub struct Summaries(Mutex<Latest>);

struct Latest {
    summary: Summary,
    made: Option<Instant>,
    alarms: Alarms,
    alarm_changes: watch::Receiver<()>,
}

impl Summaries {
    pub fn new(alarms: &Alarms) -> Self {
        let mut alarm_changes = alarms.changes();
        alarm_changes.mark_changed();
        Self(Mutex::new(Latest {
            summary: Summary::default(),
            made: None,
            alarms: alarms.clone(),
            alarm_changes,
        }))
    }

    pub fn latest(&self, snapshot: &Snapshot) -> Summary {
        let latest = &mut *self.0.lock();
        if latest.made.is_none_or(|made| made.elapsed() >= GOOD_FOR) {
            latest.made = Some(Instant::now());
            renew(&mut latest.summary.status, status(snapshot));
            if latest.alarm_changes.borrow_and_update().has_changed() {
                renew(&mut latest.summary.alarms, alarms(&latest.alarms));
            }
        }
        latest.summary.clone()
    }
}

fn renew(part: &mut Arc<Value>, new: Value) {
    if **part != new {
        *part = Arc::new(new);
    }
}

fn status(snapshot: &Snapshot) -> Value {
    let status = Status::new(snapshot, Audience::Public);
    let forces = status.forces.iter();
    let forces = forces.map(|force| json!({"path": force.path, "literal": force.literal}));
    let stopped_alone = status.programs.iter().filter(|it| it.fault.is_some());
    json!({
        "stopped_alone": stopped_alone.map(|it| &it.name).collect::<Vec<_>>(),
        "host": status.host,
        "state": status.state,
        "starting": status.starting,
        "time_valid": status.time_valid,
        "problems": status.problems,
        "forces": forces.collect::<Vec<_>>(),
    })
}

fn alarms(alarms: &Alarms) -> Value {
    let listed = alarms.list();
    let unshelved = || listed.iter().filter(|alarm| !alarm.is_shelved());
    json!({
        "latest": alarms.latest(),
        "listed": listed.len(),
        "unshelved": unshelved().count(),
        "unacknowledged": unshelved().filter(|alarm| !alarm.acknowledged).count(),
        "first": &listed[..listed.len().min(MOST_ALARMS)],
    })
}
