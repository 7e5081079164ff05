//! Decides whether all is well, and says what is not.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Device;
use super::outputs::{abandoned, name_list, names_where};
use crate::image::{
    AlarmHealth, PointInfo, Quality, RunState, Snapshot, UnconfirmedOutput, UnrecordedOrder,
};
use crate::sorting::Ordered;
use crate::tags;

const NOT_SAFE: &str = "outputs_not_safe";
const ABANDONED: &str = "abandoned_outputs";

/// The scan thread publishes many times a second, however slow its tasks.
const LONGEST_SILENCE: Duration = Duration::from_secs(5);
/// A busy gateway skips a cycle now and then; more than one in this many is worth a look.
const SCANS_PER_TOLERATED_OVERRUN: u64 = 20;
const OVERRUNS_ALWAYS_TOLERATED: u64 = 100;

#[derive(Debug, Serialize, Deserialize)]
pub struct Problem {
    pub severity: Severity,
    /// For scripts, since the wording of a message may change.
    pub kind: String,
    pub message: String,
}

impl Problem {
    /// Whether it says that an output may be on which no running program commands.
    pub fn leaves_outputs_on(&self) -> bool {
        [NOT_SAFE, ABANDONED].contains(&self.kind.as_str())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Debug, thiserror::Error)]
pub enum Unhealthy {
    #[error("The scan thread has not answered for {} s.", .0.as_secs())]
    Stalled(Duration),
    #[error("faulted: {0}")]
    Faulted(String),
}

/// Neither a stop nor a lost device counts, since restarting the daemon would mend neither.
pub fn is_healthy(snapshot: &Snapshot) -> Result<(), Unhealthy> {
    let fault = || snapshot.fault_text().map(Unhealthy::Faulted);
    stall(snapshot).or_else(fault).map_or(Ok(()), Err)
}

fn stall(snapshot: &Snapshot) -> Option<Unhealthy> {
    let silence = snapshot.taken.elapsed();
    (silence > LONGEST_SILENCE).then_some(Unhealthy::Stalled(silence))
}

pub(super) fn find(
    snapshot: &Snapshot,
    devices: &[Device],
    outputs: &[UnconfirmedOutput],
) -> Vec<Problem> {
    use Severity::{Error, Warning};
    let (health, state) = (&snapshot.health, &snapshot.state);
    let stopped = match names_where(outputs, |_| true) {
        Some(names) => format!(", but not every output is confirmed safe: {names}"),
        None if health.records.unreadable.is_empty() => " and the outputs are held safe".into(),
        None => ", but not every output is confirmed safe".into(),
    };
    let stopped = format!("The program is stopped{stopped}. `furrow start` runs it.");
    let deployment = &health.deployment;
    let refused = match deployment.number {
        None => {
            "The last reload was refused. The old program is still loaded, but the next start would fail."
        }
        Some(_) => {
            "The last reload was refused. The deployed version is still loaded, and is what would start."
        }
    };
    let unconfirmed = deployment.trial.filter(|trial| trial.needs_confirmation).map(|_| {
        "This version is on trial, and furrow goes back to the last good one unless `furrow confirm` comes in time.".into()
    });
    let unrecorded_version = deployment.unrecorded.as_ref().map(|why| {
        format!("Which version runs is not on record ({why}), so a restart may run another. furrow keeps trying.")
    });
    let forced = match snapshot.forces.len() {
        0 => None,
        1 => Some("1 variable is forced.".into()),
        count => Some(format!("{count} variables are forced.")),
    };
    let mut found = vec![
        (Error, "stalled", stall(snapshot).map(|it| it.to_string())),
        (
            Error,
            "fault",
            state
                .fault_text()
                .filter(|_| snapshot.program_faults.is_empty())
                .map(|fault| format!("The program cannot run: {fault}")),
        ),
        (
            Error,
            "saving",
            health
                .store
                .alarm
                .as_ref()
                .map(|alarm| format!("Retained state is at risk: {alarm}")),
        ),
        (
            Warning,
            "stopped",
            (*state == RunState::Stopped).then_some(stopped),
        ),
        (
            Warning,
            "reload_refused",
            health.refused_reload.as_ref().map(|_| refused.into()),
        ),
        (
            Warning,
            "recovered",
            health
                .store
                .recovery
                .as_ref()
                .map(|how| format!("Retained state was recovered: {how}")),
        ),
        (
            Error,
            "outputs_not_recorded",
            health.records.unwritten.as_ref().map(|why| format!("The record of outputs that may be on cannot be written ({why}), so a reload cannot add outputs. furrow keeps trying.")),
        ),
        (
            Error,
            "order_not_recorded",
            health.unrecorded_order.as_ref().map(unrecorded),
        ),
        (Error, "clock", clock(snapshot)),
        (Error, "went_back", deployment.went_back.clone()),
        (
            Error,
            "files_passed_over",
            deployment.files_passed_over.clone(),
        ),
        (Error, "version_not_recorded", unrecorded_version),
        (Warning, "unconfirmed", unconfirmed),
        (Warning, "forced", forced),
        (Warning, "overruns", overruns(snapshot)),
    ];
    let stopped_alone = snapshot.program_faults.iter().map(|stopped| {
        let name = &stopped.name;
        let message = format!("The program {stopped}. `furrow start {name}` runs it again.");
        (Error, "fault", Some(message))
    });
    found.splice(1..1, stopped_alone);
    for (index, device) in devices
        .iter()
        .enumerate()
        .filter(|(_, device)| device.enabled)
    {
        let name = &device.name;
        let failing =
            |output: &UnconfirmedOutput| output.device == Some(index) && output.is_failing;
        if device.online {
            let bad = (device.bad_inputs > 0)
                .then(|| bad_inputs(snapshot, index))
                .flatten();
            let bad = bad.map(|inputs| format!("Device {name} has bad inputs: {inputs}."));
            found.push((Warning, "bad_inputs", bad));
            let stuck = stuck_outputs(device, || names_where(outputs, failing));
            found.push((Error, "stuck_outputs", stuck));
        } else if !device.is_waiting() {
            let why = device.last_error.as_ref();
            let why = why.map_or("it does not answer", |error| &error.message);
            let mut lost = format!("Device {name} is offline: {why}");
            let commanded =
                |it: &UnconfirmedOutput| failing(it) && it.may_be_on && !it.must_be_safe;
            if let Some(names) = names_where(outputs, commanded) {
                lost += &format!(". These outputs may be on: {names}.");
            }
            found.push((Error, "device_offline", Some(lost)));
        }
    }
    for (name, service) in &health.services {
        let (severity, state) = if service.is_up {
            (Warning, "has been started again")
        } else {
            (Error, "is down, and furrow keeps trying")
        };
        let failed = |why| format!("The service {name} {state}: {why}");
        found.push((severity, "service", service.failure.as_ref().map(failed)));
        let hindered = |why| format!("The service {name} has a problem: {why}");
        found.push((Error, "service", service.problem.as_ref().map(hindered)));
    }
    let left_on = names_where(outputs, |output| {
        output.must_be_safe && output.device.is_some() && output.is_failing && output.may_be_on
    });
    let left_on = left_on.map(|names| {
        format!("These outputs cannot be made safe, and may be on: {names}. furrow keeps trying.")
    });
    found.push((Error, NOT_SAFE, left_on));
    let abandoned = abandoned(outputs, &health.records).into_iter();
    found.extend(abandoned.map(|message| (Error, ABANDONED, Some(message))));
    let is_all_well = found.iter().all(|(.., message)| message.is_none());
    let alarms = alarms(&health.alarms, is_all_well);
    found.extend(alarms.map(|(severity, message)| (severity, "alarm", Some(message))));
    found.order_by_key(|(severity, ..)| *severity);
    let present = found.into_iter().filter_map(|(severity, kind, message)| {
        Some(Problem {
            severity,
            kind: kind.into(),
            message: message?,
        })
    });
    present.collect()
}

/// The cause of one of furrow's own is a problem already, for as long as it can be seen.
fn alarms(alarms: &AlarmHealth, is_all_well: bool) -> impl Iterator<Item = (Severity, String)> {
    let unseen = alarms.unseen.iter().filter(move |_| is_all_well);
    let named = alarms.of_the_program.iter().chain(unseen);
    let named = named.map(|line| match line.is_urgent {
        true => (Severity::Error, line.text.clone()),
        false => (Severity::Warning, line.text.clone()),
    });
    let more = (alarms.unnamed > 0).then(|| {
        let message = format!("`furrow alarms` lists {} more.", alarms.unnamed);
        (Severity::Warning, message)
    });
    named.chain(more)
}

fn unrecorded(UnrecordedOrder { is_stop, why }: &UnrecordedOrder) -> String {
    let (order, outcome) = if *is_stop {
        ("stop", "run")
    } else {
        ("start", "stop")
    };
    format!(
        "The {order} is not on record ({why}), so a restart would {outcome} the program again. furrow keeps trying."
    )
}

fn clock(snapshot: &Snapshot) -> Option<String> {
    const MESSAGE: &str = "The program goes by the time of day, but the clock is not synchronised, so schedules wait. Check the time server, or with a battery clock set plc.clock = \"rtc\".";
    (snapshot.catalog.uses_wall_time && !snapshot.wall_time_valid).then(|| MESSAGE.into())
}

fn stuck_outputs(device: &Device, names: impl FnOnce() -> Option<String>) -> Option<String> {
    let (name, count) = (&device.name, device.stuck_outputs);
    (count > 0).then(|| {
        let which = names().map_or(". The log names them".into(), |names| format!(": {names}"));
        format!("Device {name} does not follow {count} of its outputs or watchdog writes{which}.")
    })
}

fn bad_inputs(snapshot: &Snapshot, device: usize) -> Option<String> {
    let inputs = (snapshot.catalog.field.inputs.iter()).zip(&snapshot.field.inputs);
    let bad = inputs.filter(|(point, reading)| {
        point.device == device && reading.quality.is_fault_of_the_point()
    });
    name_list(bad.map(|(point, reading)| describe_bad_input(point, reading.quality)))
}

pub fn describe_bad_input(point: &PointInfo, quality: Quality) -> String {
    let name = &point.name;
    match (quality, point.range) {
        (Quality::Implausible, Some([low, high])) => {
            format!("{name} is not within its range of {low} to {high}")
        }
        (Quality::Implausible, None) => {
            format!("{name} gives a value that means no reading, or that its variable cannot hold")
        }
        _ => {
            let why = tags::Quality::from(quality).reason().unwrap_or_default();
            format!("{name} has no reading ({why})")
        }
    }
}

fn overruns(snapshot: &Snapshot) -> Option<String> {
    let (skipped, scans) = (snapshot.stats.overruns, snapshot.stats.scans);
    let tolerated = OVERRUNS_ALWAYS_TOLERATED.max(scans / SCANS_PER_TOLERATED_OVERRUN);
    (skipped > tolerated).then(|| {
        format!("The scan is not keeping its cycle: {skipped} skipped against {scans} run.")
    })
}
