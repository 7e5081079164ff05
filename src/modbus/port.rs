//! The scan thread's end: between the program's variables and the cells. Once built, it neither
//! waits nor allocates.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::cells::{Fit, OutputCell, RunCell};
use super::codec::Encoded;
use super::field::DeviceOutputs;
use super::mapping::{Disabled, Mapping, OutputPoint};
use super::output_status::Outputs;
use super::points::Input;
use super::switchboard::{Mode, Signals, Switchboard};
use super::wiring::Wiring;
use crate::image::{OutputStatus, ProgramFault, Quality, RunState, Snapshot};
use crate::scan::{FieldInputs, FieldPort, Patch};

pub struct Port {
    signals: Arc<Signals>,
    devices: Vec<Device>,
    outputs: Vec<Output>,
    /// The addresses of the `online` and `valid` variables.
    flags: Vec<u32>,
    disabled: Disabled,
    output_status: Arc<dyn OutputStatus>,
    has_been_read: bool,
    /// The list that `Output::is_held_safe` was worked out from.
    faults: Option<Arc<[ProgramFault]>>,
}

struct Device {
    wiring: Wiring,
    seen: u64,
    answers: bool,
    online: Option<u32>,
    runs: Vec<Run>,
    valid_flags: Vec<ValidFlag>,
}

/// Of an output.
struct ValidFlag {
    address: u32,
    cell: Arc<OutputCell>,
    is_refused: bool,
}

struct Run {
    cell: Arc<RunCell>,
    seen: u64,
    quality: Quality,
    values: Box<[u16]>,
    inputs: Vec<Input>,
    /// `patches` and the status are behind the inputs.
    has_news: bool,
    /// All that a scan needs, kept small so that ten thousand points stay in the cache.
    patches: Vec<Patch>,
}

struct Output {
    point: OutputPoint,
    cell: Arc<OutputCell>,
    line_changed: Arc<AtomicBool>,
    /// The variable's bytes at the last scan.
    last: Option<u64>,
    is_held_safe: bool,
}

impl Port {
    /// `wirings` run parallel to the mapping's devices.
    pub fn new(
        mapping: Mapping,
        wirings: &[Wiring],
        unmapped: &[DeviceOutputs],
        board: &Switchboard,
    ) -> Self {
        let output_status = Arc::new(Outputs::new(&mapping, wirings, unmapped));
        let flags = mapping
            .field_map()
            .flags
            .ranges()
            .iter()
            .cloned()
            .flatten()
            .collect();
        let disabled = mapping.disabled();
        let (mut devices, mut outputs) = (Vec::new(), Vec::new());
        for (mapped, wiring) in mapping.devices.into_iter().zip(wirings) {
            let runs = wiring
                .runs
                .iter()
                .zip(&wiring.plan.runs)
                .map(|(cell, block)| Run {
                    cell: Arc::clone(cell),
                    seen: 0,
                    quality: Quality::NotYetRead,
                    values: vec![0; block.count.into()].into(),
                    inputs: Vec::new(),
                    has_news: true,
                    patches: Vec::new(),
                });
            let mut runs: Vec<_> = runs.collect();
            for point in mapped.inputs {
                runs[point.run].inputs.push(Input::new(point));
            }
            for run in &mut runs {
                let most = run.inputs.iter().map(Input::most_patches).sum();
                run.patches.reserve_exact(most);
            }
            let valid_flags = (mapped.outputs.iter())
                .filter_map(|point| {
                    Some(ValidFlag {
                        address: point.valid?,
                        cell: Arc::clone(&wiring.outputs[point.position].cell),
                        is_refused: false,
                    })
                })
                .collect();
            let line_changed = board.change_flag(&wiring.line);
            outputs.extend(mapped.outputs.into_iter().map(|point| Output {
                cell: Arc::clone(&wiring.outputs[point.position].cell),
                point,
                line_changed: Arc::clone(&line_changed),
                last: None,
                is_held_safe: false,
            }));
            let mut device = Device {
                wiring: wiring.clone(),
                seen: 0,
                answers: false,
                online: mapped.online,
                runs,
                valid_flags,
            };
            // After a reload the first scan must find every reading, even if it meets a writer.
            while device.wiring.is_ready() && !device.refresh() {
                std::thread::yield_now();
            }
            devices.push(device);
        }
        Self {
            signals: Arc::clone(&board.signals),
            devices,
            outputs,
            flags,
            disabled,
            output_status,
            has_been_read: false,
            faults: None,
        }
    }

    /// Holds the outputs of stopped programs safe, and lets the others go. Says if the lines have news.
    fn follow_faults(&mut self, snapshot: &Snapshot) -> bool {
        let (programs, faults) = (&snapshot.catalog.programs, &snapshot.program_faults);
        if (self.faults.as_ref()).is_some_and(|known| Arc::ptr_eq(known, faults)) {
            return false;
        }
        self.faults = Some(Arc::clone(faults));
        let mut has_news = false;
        for output in &mut self.outputs {
            let is_held = programs.hold_safe(faults, &output.point.variable.addresses());
            // The cell may have been held by the port before a reload, and be on another line now.
            if is_held || output.cell.is_held_safe() {
                output.forget_wish();
                output.cell.set_held_safe(is_held);
                has_news = true;
            }
            output.is_held_safe = is_held;
        }
        (self.signals.holds_changed).fetch_or(has_news, Ordering::AcqRel);
        has_news
    }
}

impl FieldPort for Port {
    fn ready(&mut self) -> bool {
        self.devices
            .iter_mut()
            .all(|device| device.wiring.is_ready() && device.refresh())
    }

    fn read_inputs(&mut self, inputs: &mut FieldInputs) {
        let FieldInputs {
            patches, status, ..
        } = inputs;
        let mut has_news = !std::mem::replace(&mut self.has_been_read, true);
        if has_news {
            status.outputs = Some(Arc::clone(&self.output_status));
        }
        for (device, shown) in self.devices.iter_mut().zip(&mut status.devices) {
            let was_online = shown.online;
            if let Some(newer) = device.wiring.status.load(&mut device.seen) {
                device.answers = newer.online;
                *shown = newer;
            }
            shown.online = device.answers && device.wiring.plan.device.enabled;
            for run in &mut device.runs {
                run.refresh();
                shown.online &= run.quality != Quality::DeviceLost;
                if std::mem::take(&mut run.has_news) {
                    has_news = true;
                    run.patches.clear();
                    for input in &run.inputs {
                        run.patches.extend(input.patches());
                        status.inputs[input.point.index] = input.reading;
                    }
                }
            }
            for flag in &mut device.valid_flags {
                let is_refused = flag.cell.is_refused();
                has_news |= std::mem::replace(&mut flag.is_refused, is_refused) != is_refused;
            }
            has_news |= shown.online != was_online;
        }
        if !has_news {
            return;
        }
        // A flag that several points or devices share is true only if all of them are good.
        patches.clear();
        patches.extend(self.flags.iter().map(|flag| Patch::flag(*flag, true)));
        for (device, shown) in self.devices.iter().zip(&status.devices) {
            for run in &device.runs {
                patches.extend_from_slice(&run.patches);
            }
            let lost = device.online.filter(|_| !shown.online);
            let flags = device.valid_flags.iter();
            let invalid = flags.filter(|flag| flag.is_refused || !shown.online);
            let cleared = invalid.map(|flag| flag.address).chain(lost);
            patches.extend(cleared.map(|flag| Patch::flag(flag, false)));
        }
        patches.extend_from_slice(&self.disabled.patches);
        for index in &self.disabled.lost_inputs {
            status.inputs[*index].quality = Quality::DeviceLost;
        }
    }

    fn write_outputs(&mut self, snapshot: &Snapshot) {
        let mode = match snapshot.state {
            RunState::Starting => return,
            RunState::Running => Mode::Running,
            RunState::Stopped | RunState::Faulted(_) | RunState::NoGoodState(_) => Mode::Safe,
        };
        let entered = self.signals.mode() != mode;
        let mut changed = false;
        if mode == Mode::Running {
            changed = self.follow_faults(snapshot);
            for output in self.outputs.iter_mut().filter(|it| !it.is_held_safe) {
                changed |= output.follow(&snapshot.memory, snapshot.clock, entered);
            }
            self.signals
                .scans
                .store(snapshot.stats.scans, Ordering::Relaxed);
        }
        if entered || changed {
            self.signals.set_mode(mode);
            self.signals.ring();
        }
    }
}

impl Device {
    /// Whether it has a copy of the device's health and of every run.
    fn refresh(&mut self) -> bool {
        self.runs.iter_mut().for_each(Run::refresh);
        let health = self.wiring.status.load(&mut 0);
        if let Some(health) = &health {
            self.answers = health.online;
        }
        self.runs.is_empty()
            || (health.is_some()
                && self
                    .runs
                    .iter()
                    .all(|run| run.quality != Quality::NotYetRead))
    }
}

impl Run {
    fn refresh(&mut self) {
        let Some((quality, time)) = self.cell.load(&mut self.seen, &mut self.values) else {
            return;
        };
        (self.quality, self.has_news) = (quality, true);
        for input in &mut self.inputs {
            match quality {
                Quality::Good => input.take(&self.values, time),
                _ => input.reading.quality = quality,
            }
        }
    }
}

impl Output {
    /// Nothing that the program asked before its fault may be written after it.
    fn forget_wish(&mut self) {
        let mut wanted = self.cell.load(&mut 0).unwrap_or_default();
        (wanted.value, wanted.stale) = (None, wanted.change);
        self.cell.store(&wanted);
        self.last = None;
    }

    /// Whether the line has news. `resumed` says that the program has just started.
    fn follow(&mut self, memory: &[u8], clock: Duration, resumed: bool) -> bool {
        let bytes = self.point.variable.load(memory);
        if self.last.replace(bytes) == Some(bytes) && !resumed {
            return false;
        }
        let before = self.cell.load(&mut 0).unwrap_or_default();
        let mut wanted = before;
        if resumed {
            (wanted.value, wanted.stale) = (None, wanted.change);
        }
        let encoded = self.point.encode(bytes);
        wanted.fit = match encoded {
            Encoded::Exact(_) => Fit::Exact,
            Encoded::Clamped(_) => Fit::Clamped,
            Encoded::NotANumber => Fit::NotANumber,
        };
        if let Some(raw) = encoded.raw().filter(|raw| wanted.value != Some(*raw)) {
            wanted.previous = wanted.value.replace(raw).unwrap_or(raw);
            wanted.previous_for = clock.saturating_sub(wanted.changed_at);
            wanted.changed_at = clock;
            wanted.change += 1;
        }
        if wanted != before {
            self.cell.store(&wanted);
            self.line_changed.store(true, Ordering::Release);
        }
        wanted != before
    }
}
