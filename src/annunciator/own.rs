//! furrow's own alarms, which are judged from each snapshot.

use std::collections::HashMap;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

use crate::alarm::Severity::{Critical, High, Low, Medium};
use crate::alarm::{Alarm, Now, Origin, Register, Severity};
use crate::image::{Catalog, RunState, Snapshot};
use crate::report::name_list;
use crate::settings::alarms::AlarmSettings;

/// Some faults show only after a few tries. One of those that was active must stay away for so long
/// after a restart, or after its device is back, to have cleared.
const TIME_TO_SHOW: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Fault,
    Stopped,
    Forced,
    SavesFailing,
    Clock,
    PowerCut,
    OutputsLeftOn,
    WentBack,
    FilesPassedOver,
    /// These two have the device's place in the `FieldMap`.
    Offline(usize),
    StuckOutput(usize),
}

/// Those that are not about one device. A kind has a path and a message only by being watched.
#[rustfmt::skip]
const OF_ANY_SITE: [(Kind, &str, Severity, &str); 9] = [
    (Kind::Fault, "Program.Fault", Critical, "The program has faulted"),
    (Kind::Stopped, "Program.Stopped", Medium, "The program is still stopped"),
    (Kind::Forced, "Program.Forced", Medium, "A variable is still forced"),
    (Kind::SavesFailing, "Retain.SavesFailing", High, "Retained state is at risk"),
    (Kind::Clock, "Clock.Untrusted", High, "The clock is not synchronised, so schedules wait"),
    (Kind::PowerCut, "Gateway.PowerCut", Low, "furrow has started again after a power cut or a crash"),
    (Kind::OutputsLeftOn, "Gateway.OutputsLeftOn", Critical, "Outputs that are no longer mapped may be on"),
    (Kind::WentBack, "Gateway.WentBack", High, "A deploy has been undone"),
    (Kind::FilesPassedOver, "Gateway.FilesPassedOver", High, "The site's own files are not what runs"),
];

fn of_device(place: usize, name: &str, line: &str) -> [(Kind, Alarm); 2] {
    let alarm = |kind: &str, state: &str, origin| {
        let (path, message) = (
            format!("Devices.{name}.{kind}"),
            format!("Device {name} {state}"),
        );
        Alarm::new(path, message, High, origin)
    };
    let lost = Origin::LostDevice {
        device: name.into(),
        line: line.into(),
    };
    [
        (Kind::Offline(place), alarm("Offline", "is offline", lost)),
        (
            Kind::StuckOutput(place),
            alarm("StuckOutput", "does not follow its outputs", Origin::Furrow),
        ),
    ]
}

struct Watch {
    kind: Kind,
    path: String,
    /// Without the reason.
    message: String,
    /// Whether its cause is present, and since when by the steady clock that has been so.
    last: Option<(Option<bool>, Duration)>,
}

#[derive(Default)]
pub struct Own {
    /// The place of the first in the register.
    first: usize,
    watches: Vec<Watch>,
    faults: u64,
    was_cut_off: bool,
}

impl Own {
    /// `faults` are those so far.
    pub fn new(was_cut_off: bool, faults: u64) -> Self {
        Self {
            faults,
            was_cut_off,
            ..Self::default()
        }
    }

    /// Those of a site, which are to follow `first` others in the register.
    pub fn define(&mut self, catalog: &Catalog, first: usize) -> Vec<Alarm> {
        let devices = catalog.field.devices.iter().enumerate();
        let devices = devices.filter(|(_, device)| device.enabled);
        let of_devices = devices.flat_map(|(place, it)| of_device(place, &it.name, &it.line));
        let of_any_site = OF_ANY_SITE.map(|(kind, path, severity, message)| {
            (
                kind,
                Alarm::new(path.into(), message.into(), severity, Origin::Furrow),
            )
        });
        let old: HashMap<_, _> = (self.watches.drain(..).map(|it| (it.path, it.last))).collect();
        self.first = first;
        let define = |(kind, alarm): (Kind, Alarm)| {
            self.watches.push(Watch {
                kind,
                path: alarm.path.clone(),
                message: alarm.message.clone(),
                last: old.get(&alarm.path).copied().flatten(),
            });
            alarm
        };
        let kinds = of_any_site.into_iter().chain(of_devices);
        kinds.map(define).collect()
    }

    /// `snapshot` must be of the catalog that they were defined for.
    pub fn look(
        &mut self,
        snapshot: &Snapshot,
        settings: &AlarmSettings,
        register: &mut Register,
        now: Now,
    ) {
        let faults = std::mem::replace(&mut self.faults, snapshot.stats.faults);
        let was_cut_off = std::mem::take(&mut self.was_cut_off);
        for (place, watch) in (self.first..).zip(&mut self.watches) {
            let kind = watch.kind;
            let is_present = kind.is_present(snapshot, settings);
            let same = watch.last.filter(|(last, _)| *last == is_present);
            let since = same.map_or(now.steady, |(_, since)| since);
            watch.last = Some((is_present, since));
            let lasted = now.steady.saturating_sub(since);

            let Alarm { active, known, .. } = *register.alarm(place);
            let verdict = match is_present {
                Some(true) if !active && lasted < kind.delay(settings) => Some(false),
                Some(false) if active && !known && lasted < kind.time_to_show() => None,
                plain => plain,
            };
            // What is over by now is raised and cleared at once.
            let has_happened = match kind {
                Kind::Fault => faults != self.faults,
                Kind::PowerCut => was_cut_off,
                _ => false,
            };
            // An acknowledged fault must not hide another, but one that recurs is the same.
            let is_another = |text: String| !register.alarm(place).message.contains(&text);
            if active && has_happened && snapshot.fault_text().is_some_and(is_another) {
                register.observe(place, Some(false), now);
            }
            if !register.alarm(place).active && (has_happened || verdict == Some(true)) {
                register.reword(place, kind.message(&watch.message, snapshot, settings));
                register.observe(place, Some(true), now);
            }
            register.observe(place, verdict, now);
        }
    }
}

impl Kind {
    /// `None` if the snapshot cannot tell.
    fn is_present(self, snapshot: &Snapshot, settings: &AlarmSettings) -> Option<bool> {
        let state = &snapshot.state;
        match self {
            Self::Fault => match state {
                _ if snapshot.fault_text().is_some() => Some(true),
                // Stopping a program does not mend it.
                RunState::Running => Some(false),
                _ => None,
            },
            Self::Stopped => Some(*state == RunState::Stopped),
            Self::Forced => Some(!snapshot.forces.is_empty()),
            Self::SavesFailing => Some(snapshot.health.store.alarm.is_some()),
            Self::Clock if snapshot.wall_time_valid || !snapshot.catalog.uses_wall_time => {
                Some(false)
            }
            Self::Clock => (time_since_boot() >= settings.clock_after.0).then_some(true),
            Self::PowerCut => Some(false),
            Self::WentBack => Some(snapshot.health.deployment.went_back.is_some()),
            Self::FilesPassedOver => Some(snapshot.health.deployment.files_passed_over.is_some()),
            Self::OutputsLeftOn => Some(
                !snapshot.health.records.unreadable.is_empty()
                    || !self.outputs(snapshot).is_empty(),
            ),
            Self::Offline(place) => {
                let device = snapshot.field.devices.get(place)?;
                let has_been_asked = device.polls > 0 || device.last_error.is_some();
                (device.online || has_been_asked).then_some(!device.online)
            }
            Self::StuckOutput(place) => {
                let device = snapshot.field.devices.get(place)?;
                device.online.then_some(device.stuck_outputs > 0)
            }
        }
    }

    fn delay(self, settings: &AlarmSettings) -> Duration {
        match self {
            Self::Stopped => settings.stopped_after.0,
            Self::Forced => settings.forced_after.0,
            _ => Duration::ZERO,
        }
    }

    fn time_to_show(self) -> Duration {
        match self {
            Self::SavesFailing | Self::OutputsLeftOn | Self::StuckOutput(_) => TIME_TO_SHOW,
            // The first snapshots of a run may come before these are reported.
            Self::WentBack | Self::FilesPassedOver => TIME_TO_SHOW,
            _ => Duration::ZERO,
        }
    }

    /// The names of those that it is about.
    fn outputs(self, snapshot: &Snapshot) -> Vec<String> {
        let mut outputs = snapshot.unconfirmed_outputs();
        outputs.retain(|output| {
            output.is_failing
                && match self {
                    Self::StuckOutput(place) => output.device == Some(place),
                    Self::Offline(place) => output.device == Some(place) && output.may_be_on,
                    _ => output.device.is_none(),
                }
        });
        outputs.into_iter().map(|output| output.name).collect()
    }

    /// With the reason, as far as that is known.
    fn message(self, plain: &str, snapshot: &Snapshot, settings: &AlarmSettings) -> String {
        let delay = humantime::format_duration(self.delay(settings));
        let outputs = || name_list(self.outputs(snapshot));
        let reason = match self {
            Self::Fault => snapshot.fault_text(),
            Self::Stopped => return format!("{plain} after {delay}"),
            Self::Forced => {
                let paths = snapshot.forces.iter().map(|force| &force.variable.path);
                let paths = name_list(paths).unwrap_or_default();
                return format!("{plain} after {delay}: {paths}");
            }
            Self::SavesFailing => snapshot.health.store.alarm.clone(),
            Self::WentBack => snapshot.health.deployment.went_back.clone(),
            Self::FilesPassedOver => snapshot.health.deployment.files_passed_over.clone(),
            Self::Clock | Self::PowerCut => None,
            Self::OutputsLeftOn | Self::StuckOutput(_) => outputs(),
            Self::Offline(place) => {
                let device = snapshot.field.devices.get(place);
                let why = device.and_then(|device| device.last_error.as_ref());
                let why = why.map_or("it does not answer", |(_, why)| why);
                Some(match outputs() {
                    Some(names) => format!("{why}. These outputs may be on: {names}"),
                    None => why.into(),
                })
            }
        };
        match reason {
            Some(reason) => format!("{plain}: {reason}"),
            None => plain.into(),
        }
    }
}

/// A machine that has just booted is given time to reach its time server.
fn time_since_boot() -> Duration {
    Duration::try_from(clock_gettime(ClockId::Monotonic)).unwrap_or_default()
}
