//! The reason for one variable's value, as far as the scene in hand tells it.

use super::Inquiry;
use crate::image::{FieldMap, Quality, RunState, SystemValue, Variable};
use crate::recording::Act;
use crate::why::WhyError;
use crate::why::answer::Reason;
use crate::why::leads::Leads;
use crate::why::names::{Named, operand, spoken_type};
use crate::why::rewind::Step;
use crate::why::scene::{Origin, Scene};
use crate::why::search::{Sought, Watched};
use crate::why::trail::{Read, Seen, Source};

impl Inquiry<'_> {
    /// Gives a cause if the variable is an output that is held safe, whatever the program last wanted.
    pub(super) fn if_not_running(
        &mut self,
        scene: &Scene,
        step: &Step,
        variable: &Variable,
    ) -> Result<Option<usize>, WhyError> {
        let (catalog, addresses) = (&scene.program.catalog, variable.addresses());
        let writes_it = |program: usize| catalog.programs.all[program].writes.overlaps(&addresses);
        let own_fault = step.program_faults.iter().find(|it| writes_it(it.program));
        let mut order = None;
        let state = match (&step.state, own_fault) {
            (_, Some(fault)) => fault.to_string(),
            (RunState::Running, None) => return Ok(None),
            (RunState::Starting, _) => {
                self.note("the program was waiting for its devices' first readings".into());
                return Ok(None);
            }
            (RunState::Stopped, _) => {
                let is_stop = |act: &Act| matches!(act, Act::Stop);
                order = self.rewinder.last_order(step.position, is_stop)?;
                "the program was stopped".into()
            }
            (RunState::Faulted(fault), _) => format!("the program had faulted: {fault}"),
            (RunState::NoGoodState(_), _) => "there was no good retained state".into(),
        };
        let outputs = &catalog.field.outputs[catalog.field.outputs_in(&addresses)];
        let safe = outputs
            .iter()
            .find_map(|it| it.safe_bytes)
            .map(u64::to_le_bytes);
        let safe = safe.as_ref().and_then(|bytes| bytes.get(..addresses.len()));
        let path = variable.path.clone();
        let Some(safe) = safe.and_then(|it| operand(scene.symbols(), path, variable.ty, it)) else {
            self.note(format!("nothing was being worked out, as {state}"));
            return Ok(None);
        };
        let cause = self.add(Some(safe), order.as_ref().map_or(step.time, |it| it.time));
        let by = order.and_then(|it| it.by);
        self.causes[cause].reason = Reason::Safe { state, by };
        Ok(Some(cause))
    }

    /// `with_missed` adds what has kept it from being written since.
    pub(super) fn variable<'s>(
        &mut self,
        scene: &'s Scene,
        read: &Read,
        named: &Named,
        at: (usize, u32),
        with_missed: bool,
    ) -> Result<Leads<'s>, WhyError> {
        let (catalog, run) = (&scene.program.catalog, scene.run(read.context));
        let (mut leads, step) = (Leads::new(scene, Some(read)), &*run.step);
        let (mut origin, mut missed) = scene.origin(read);
        if let Seen::Quality(_) = read.value {
            missed.clear();
            origin = match catalog.field.inputs_in(&read.addresses).next() {
                _ if matches!(origin, Origin::Forced(_)) => origin,
                Some(point) => Origin::Input(point),
                None => Origin::FieldFlag,
            };
        }
        let (mut time, mut watched) = (step.time, None);
        let reason = match (origin, &named.variable) {
            (Origin::Program(write), variable) => {
                time = scene.step(write.context).time;
                let block = variable.as_ref().filter(|_| write.context.site.is_none());
                let block = block.and_then(|it| leads.add_block(it, read));
                leads.add_write(write, read);
                // As a button is, which the program takes back after it has looked at it.
                let is_cleared = matches!(&write.from, Source::Reads(reads) if reads.is_empty())
                    && write.guard.is_none()
                    && write.context.site.is_some()
                    && !std::ptr::eq(scene.run(write.context), run);
                let cleared = variable.as_ref().filter(|_| is_cleared);
                watched = cleared.map(|it| Watched::Overwritten(it.bytes(&run.before).into()));
                match (write.context.site, variable) {
                    (Some(site), _) if !matches!(write.from, Source::NewCall) => {
                        Reason::Statement(scene.line(site))
                    }
                    (_, None)
                        if scene.trail.call(write.context).has_lines
                            || matches!(write.from, Source::NewCall) =>
                    {
                        Reason::Fresh
                    }
                    _ => Reason::Block {
                        name: spoken_type(
                            block.unwrap_or_else(|| scene.function_name(write.context)),
                        ),
                        called_at: scene
                            .trail
                            .users_site(write.context)
                            .map(|it| scene.line(it)),
                    },
                }
            }
            (Origin::System, _) => {
                use SystemValue::{Clock, Cycle, Utc, UtcOffset, WallTimeValid};
                let clocks =
                    [Clock, Cycle, Utc, UtcOffset, WallTimeValid].map(SystemValue::address);
                match clocks.contains(&read.addresses.start) {
                    true => Reason::Clock,
                    false => Reason::StartUp,
                }
            }
            (Origin::Input(point), _) => {
                let quality = step.qualities.get(point).copied().unwrap_or_default();
                let device = &catalog.field.devices[catalog.field.inputs[point].device];
                watched = (quality != Quality::Good).then_some(Watched::Quality(quality));
                let device = device.name.clone();
                Reason::Input { device, quality }
            }
            (Origin::FieldFlag, _) => {
                let is_off = matches!(read.value, Seen::Number(_, 0));
                watched = is_off.then_some(Watched::Lowered);
                flag(&catalog.field, step, read.addresses.start, is_off)
            }
            (Origin::Forced(path), _) => {
                let is_it = |act: &Act| matches!(act, Act::Force(forced, ..) if forced.eq_ignore_ascii_case(path));
                let order = self.rewinder.last_order(step.position, is_it)?;
                time = order.as_ref().map_or(time, |it| it.time);
                Reason::Forced(order.and_then(|it| it.by))
            }
            (Origin::Written(order), _) => {
                time = order.time;
                Reason::Written(order.by.clone())
            }
            (Origin::Earlier, None) => Reason::Fresh,
            (Origin::Earlier, Some(variable)) if variable.constant => Reason::Constant,
            (Origin::Earlier, Some(variable)) => {
                let bytes = variable.bytes(&run.before);
                // A block that has done something need not say why it has not undone it.
                if bytes != variable.bytes(&catalog.initial) {
                    missed.retain(|write| write.context.site.is_some());
                }
                if with_missed && catalog.assigned.ever.overlaps(&read.addresses) {
                    leads.add_aimed_past(read);
                }
                let timer = leads.add_timer(variable, read);
                let timed = missed.iter().find(|write| write.context.site.is_none());
                if let Some((name, write)) = timer.zip(timed) {
                    let site = scene.trail.users_site(write.context);
                    let called_at = site.map(|it| scene.line(it));
                    Reason::Block { name, called_at }
                } else if scene.is_bool(variable) || !scene.trail.feeds_itself(read) {
                    watched = Some(Watched::Bytes(bytes.into()));
                    Reason::NotSearched
                } else {
                    Reason::Carried
                }
            }
        };
        if with_missed {
            leads.add_missed(&missed, read);
        }
        if let Some((value, variable)) = watched.zip(named.variable.as_ref()) {
            let sought = Sought {
                path: variable.path.clone(),
                value,
                since: step.position,
                cause: at,
            };
            self.sought.push((sought, step.position.stretch));
        }
        let cause = &mut self.causes[at.0];
        (cause.reason, cause.time) = (reason, time);
        Ok(leads)
    }
}

/// Where devices share a flag that is off, those are named whose readings are bad.
fn flag(field: &FieldMap, step: &Step, address: u32, is_off: bool) -> Reason {
    let (mut all, mut bad, mut quality) = (Vec::new(), Vec::new(), None);
    for owner in field.flag_owners.iter().filter(|it| it.flag == address) {
        let mut readings = field.inputs.iter().zip(&step.qualities);
        let cause = readings.find(|(point, quality)| match &owner.input {
            Some(input) => point.addresses == *input && **quality != Quality::Good,
            None => point.device == owner.device && **quality == Quality::DeviceLost,
        });
        let name = &field.devices[owner.device].name;
        all.push(name.clone());
        if let Some((_, why)) = cause.filter(|_| is_off) {
            bad.push(name.clone());
            quality = quality.or(Some(*why));
        }
    }
    let mut devices = if bad.is_empty() { all } else { bad };
    devices.dedup();
    Reason::FieldFlag {
        devices,
        is_off,
        quality,
    }
}
