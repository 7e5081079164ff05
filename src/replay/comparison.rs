//! Runs another program beside the recorded one, on the same inputs, and notes where their outputs
//! differ.

use std::sync::Arc;

use jiff::Timestamp;
use serde_json::Value as Json;

use super::counterparts::{Loss, Losses};
use super::player::Player;
use super::wiring::wired_variables;
use super::{Replay, ReplayError, Stepped};
use crate::carry::{self, Conversion, Rename, Schedule};
use crate::image::{AddressSet, Catalog, Fault, Flavour, Kind, RunState, Section, Variable};
use crate::recording::Beginning;
use crate::scan::step::{Controller, Scan};
use crate::scan::tape::{Conditions, LONGEST_SILENCE, Step};
use crate::st;

const MOST_DIFFERENCES: usize = 10_000;

/// A program to try on the past.
pub struct Candidate {
    pub program: st::Program,
    pub conditions: Conditions,
    pub renames: Vec<Rename>,
    /// Those that were declared as the recorded program ran. Where it has the new name, one has been made.
    pub earlier_renames: Vec<Rename>,
    /// Patterns of what starts from its initial value, and not from the recorded one.
    pub reinit: Vec<String>,
}

/// From `time`, an output is not as it was recorded. The values are those at that moment.
pub struct Difference {
    pub path: String,
    pub time: Timestamp,
    pub recorded: Json,
    pub replayed: Json,
    /// When the two agree again, or a restart parts the recording. `None` if that is never.
    pub until: Option<Timestamp>,
}

/// A variable that both programs have.
struct Output {
    recorded: Variable,
    own: Variable,
    is_alike: bool,
    conversion: Option<Conversion>,
    safe: Option<[u8; 8]>,
    /// Its place among the differences, while it differs.
    open: Option<usize>,
}

pub struct Comparison {
    candidate: Candidate,
    player: Option<Player>,
    outputs: Vec<Output>,
    /// The recorded program was running before the present step.
    was_running: bool,
    /// In order of time.
    pub differences: Vec<Difference>,
    /// How many more there were.
    pub left_out: usize,
    /// One that the recorded program did not have. The comparison ends there.
    pub fault: Option<(Timestamp, Arc<Fault>)>,
    pub losses: Losses,
    /// Of the latest step.
    time: Option<Timestamp>,
}

impl Comparison {
    pub fn new(candidate: Candidate) -> Self {
        Self {
            candidate,
            player: None,
            outputs: Vec::new(),
            was_running: false,
            differences: Vec::new(),
            left_out: 0,
            fault: None,
            losses: Losses::default(),
            time: None,
        }
    }

    /// The candidate's. `None` before `begin`.
    pub fn controller(&self) -> Option<&Controller> {
        self.player.as_ref().map(|player| &player.controller)
    }

    /// The candidate's, with the wiring that the replay has now.
    pub fn catalog_for(&self, replay: &Replay) -> Result<Arc<Catalog>, ReplayError> {
        Ok(Arc::clone(self.fit(replay.player())?.catalog()))
    }

    fn fit(&self, recorded: &Player) -> Result<Player, ReplayError> {
        let Candidate {
            program,
            conditions,
            renames,
            earlier_renames,
            ..
        } = &self.candidate;
        let recorded = Arc::clone(&recorded.recorded);
        let made = Schedule::new(earlier_renames, &[], &recorded.symbols).made;
        let due = Vec::from_iter(renames.iter().filter(|it| !made.contains(it)).cloned());
        Ok(Player::new(program, conditions, recorded, &due)?)
    }

    /// Gives the candidate the state that the replay has now: as a reload would carry it over, or
    /// at a start of the daemon only what is retained.
    pub fn begin(&mut self, replay: &Replay) -> Result<(), ReplayError> {
        let (recorded, candidate, position) = (replay.player(), &self.candidate, replay.position);
        let is_first = self.player.is_none();
        let fitted =
            (self.player.take()).filter(|it| Arc::ptr_eq(&it.recorded, &recorded.recorded));
        let mut player = fitted.map_or_else(|| self.fit(recorded), Ok)?;
        let fresh = match is_first {
            true => carry::pick(&candidate.program.symbols, &candidate.reinit)?.0,
            false => AddressSet::default(),
        };
        let mut image = player.image_of(recorded, &fresh);
        let stretch = replay.recording.stretches.get(position.stretch);
        if position.step == 0 && stretch.is_some_and(|it| it.began == Beginning::Start) {
            player.catalog().forget_unretained(&mut image);
        }
        let mut saved = Vec::new();
        recorded.controller.save(&mut saved);
        (player.restore(&saved, &image, &recorded.channels.values)).expect("it was saved just now");
        for force in recorded.controller.forces().held() {
            let path = &force.write.variable.path;
            if player.counterparts.alike(path).is_none() {
                self.losses.add(Loss::Order, path);
            }
        }

        for open in self.outputs.iter().filter_map(|it| it.open) {
            if let Some(difference) = self.differences.get_mut(open) {
                difference.until = self.time;
            }
        }
        self.outputs = outputs(recorded, &mut player);
        self.losses.take_from(&mut player.losses);
        self.was_running = *recorded.controller.state() == RunState::Running;
        self.player = Some(player);
        Ok(())
    }

    /// After each step of the replay.
    pub fn follow(&mut self, replay: &Replay, stepped: &Stepped) -> Result<(), ReplayError> {
        let (Some(player), Some((step, has_changes)), None) =
            (&mut self.player, replay.last, &self.fault)
        else {
            return Ok(());
        };
        let recorded = replay.player();
        self.time = Some(stepped.time);
        let rhythm = |it: &Controller| (it.tick(), it.shortest_interval());
        let mut has_faulted = (!self.was_running
            || rhythm(&player.controller) != rhythm(&recorded.controller))
            && scan_until(player, &step);
        self.was_running = *recorded.controller.state() == RunState::Running;
        if !has_faulted {
            if has_changes {
                (player.set_channels(&recorded.channels.values))
                    .expect("both have one description");
            }
            player.take_orders(&replay.acts);
            has_faulted = is_fault(player.step(&step, false, None).scan);
        }
        self.losses.take_from(&mut player.losses);
        if has_faulted && stepped.faulted {
            return self.begin(replay);
        } else if has_faulted {
            let alone = player.controller.program_faults().and_then(|it| it.last());
            let fault = match player.controller.state() {
                RunState::Faulted(fault) => Some(fault),
                _ => alone.map(|it| &it.fault),
            };
            self.fault = fault.map(|fault| (stepped.time, Arc::clone(fault)));
        }

        for output in &mut self.outputs {
            let was = output.on_the_wire(&output.recorded, recorded);
            let is = output.on_the_wire(&output.own, player);
            let values = || {
                [
                    (&output.recorded, recorded, was),
                    (&output.own, &*player, is),
                ]
                .map(json)
            };
            let converted = output.conversion.as_ref().and_then(|it| it.apply(was));
            let differs = match output.is_alike {
                true => was != is,
                false if converted.as_deref() == Some(is) => false,
                false => matches!(values(), [was, is] if was != is),
            };
            match (differs, output.open) {
                (true, None) if self.differences.len() == MOST_DIFFERENCES => {
                    self.left_out += 1;
                    output.open = Some(MOST_DIFFERENCES);
                }
                (true, None) => {
                    let [recorded, replayed] = values();
                    self.differences.push(Difference {
                        path: output.own.path.clone(),
                        time: stepped.time,
                        recorded,
                        replayed,
                        until: None,
                    });
                    output.open = Some(self.differences.len() - 1);
                }
                (false, Some(open)) => {
                    if let Some(difference) = self.differences.get_mut(open) {
                        difference.until = Some(stepped.time);
                    }
                    output.open = None;
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn json((variable, player, bytes): (&Variable, &Player, &[u8])) -> Json {
    let symbols = &player.catalog().symbols;
    let value = symbols.read(variable.ty, bytes);
    value.map_or(Json::Null, |value| symbols.json(variable.ty, &value))
}

fn is_fault(scan: Option<Scan>) -> bool {
    matches!(
        scan,
        Some(Scan::Faulted | Scan::Completed { faults: 1.., .. })
    )
}

/// Runs the scans that are due before a recorded step, which the recorded program had no cause to
/// run. Says whether one faulted.
fn scan_until(player: &mut Player, next: &Step) -> bool {
    player.orders.clear();
    while *player.controller.state() == RunState::Running {
        let monotonic = (player.controller.next_scan()).max(next.monotonic - 2 * LONGEST_SILENCE);
        if monotonic.saturating_add(player.controller.tick()) > next.monotonic {
            break;
        }
        match player.step(&Step { monotonic, ..*next }, false, None).scan {
            None => break,
            scan if is_fault(scan) => return true,
            Some(_) => {}
        }
    }
    false
}

impl Output {
    fn on_the_wire<'a>(&'a self, variable: &Variable, player: &'a Player) -> &'a [u8] {
        let (controller, programs) = (&player.controller, &player.catalog().programs);
        let is_held = |faults: &Arc<[_]>| programs.hold_safe(faults, &variable.addresses());
        let is_safe = controller.state().keeps_outputs_safe()
            || controller.program_faults().is_some_and(is_held);
        let safe = self.safe.as_ref().filter(|_| is_safe && self.is_alike);
        let safe = safe.and_then(|safe| safe.get(..variable.size as usize));
        safe.unwrap_or_else(|| variable.bytes(player.memory()))
    }
}

/// Those that are wired to devices. A site with none has those that its programs declare as outputs,
/// or else all their variables. Each comes with its safe value.
pub fn outputs_of(catalog: &Catalog) -> Vec<(Variable, Option<u64>)> {
    let (symbols, points) = (&catalog.symbols, &catalog.field.outputs);
    let wired = wired_variables(symbols, &catalog.field);
    let mut chosen: Vec<_> = (points.iter())
        .filter_map(|point| Some((wired.get(&point.addresses)?.clone(), point.safe_bytes)))
        .collect();
    if points.is_empty() {
        symbols.walk(&symbols.root(), &mut |variable| {
            let is_declared =
                variable.section == Section::Output || variable.path.starts_with("%Q");
            if is_declared {
                symbols.for_each_leaf(variable, |leaf| chosen.push((leaf.clone(), None)));
            }
            let holds_any = matches!(
                symbols.kind(variable),
                Kind::Record {
                    flavour: Flavour::Program | Flavour::List,
                    ..
                }
            );
            holds_any && !is_declared
        });
    }
    if chosen.is_empty() {
        symbols.for_each_leaf(&symbols.root(), |leaf| {
            let is_value = !leaf.constant && !matches!(symbols.kind(leaf), Kind::Pointer { .. });
            chosen.extend((leaf.exposed && is_value).then(|| (leaf.clone(), None)));
        });
    }
    chosen
}

/// Those that both programs have. The others go among the candidate's losses.
fn outputs(recorded: &Player, candidate: &mut Player) -> Vec<Output> {
    let (symbols, counterparts) = (&*recorded.catalog().symbols, &candidate.counterparts);
    let (theirs, mut outputs) = (&*counterparts.own, Vec::new());
    for (recorded, safe) in outputs_of(recorded.catalog()) {
        let own = counterparts.named(&recorded.path);
        let Some(own) = own.filter(|it| theirs.is_leaf(it.ty)) else {
            candidate.losses.add(Loss::Output, &recorded.path);
            continue;
        };
        let is_alike = symbols.same_layout(recorded.ty, theirs, own.ty);
        let conversion = Conversion::between((symbols, &recorded), (theirs, &own));
        outputs.push(Output {
            is_alike,
            conversion: conversion.filter(|_| !is_alike),
            safe: safe.map(u64::to_le_bytes),
            open: None,
            recorded,
            own,
        });
    }
    outputs
}
