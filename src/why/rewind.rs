//! Has the replay run up to a step, and takes from it all that a [`Scene`] is made of.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use jiff::Timestamp;

use super::WhyError;
use super::scene::Scene;
use crate::image::{Catalog, ProgramFault, Quality, RunState, Symbols, Variable};
use crate::recording::{Act, Beginning, Position, RecordedOrder, Recording};
use crate::replay::Replay;
use crate::st;

/// So early in a stretch, the last run of a slow task may lie in the one before.
const EARLY_STEPS: u64 = 100;

/// A recorded program, with its trees.
pub struct Compiled {
    pub catalog: Arc<Catalog>,
    pub module: st::ir::Module,
    pub sites: Vec<st::Site>,
    pub tasks: Vec<st::Task>,
}

/// All that stood around the programs in one step.
pub struct Step {
    pub position: Position,
    pub time: Timestamp,
    pub orders: Vec<RecordedOrder>,
    /// Of each of the field's inputs.
    pub qualities: Vec<Quality>,
    pub forces: Vec<Variable>,
    pub state: RunState,
    pub program_faults: Arc<[ProgramFault]>,
}

/// One run of one program.
pub struct Run {
    pub step: Rc<Step>,
    pub before: Box<[u8]>,
    /// Its entry of the module, and the state that the engine left.
    pub outcome: Option<(usize, Box<[u8]>)>,
}

pub struct Rewinder<'a> {
    pub recording: &'a Recording,
    pub replay: Replay<'a>,
    opens_library: bool,
    compiled: Option<Rc<Compiled>>,
}

/// What the order writes there.
pub fn written<'o>(
    symbols: &Symbols,
    order: &'o RecordedOrder,
    at: &Range<u32>,
) -> Option<&'o [u8]> {
    let Act::Write(writes) = &order.act else {
        return None;
    };
    writes.iter().rev().find_map(|(path, bytes)| {
        let start = at.start.checked_sub(symbols.find(path)?.address)? as usize;
        bytes.get(start..)?.get(..at.len())
    })
}

impl<'a> Rewinder<'a> {
    pub fn new(recording: &'a Recording, opens_library: bool) -> Self {
        Self {
            recording,
            replay: Replay::new(recording),
            opens_library,
            compiled: None,
        }
    }

    pub fn scene(&mut self, position: Position) -> Result<Scene, WhyError> {
        let latest = self.latest_runs(position)?;
        let first = latest.values().map(|it| it[0]).min().unwrap_or(position);
        self.replay.seek(first)?;
        let mut runs = Vec::new();
        loop {
            let at = self.replay.position();
            let is_wanted = |entry| latest.get(&entry).is_some_and(|it| it.contains(&at));
            let (mut before, mut ran) = (None, Vec::new());
            let mut probe = |entry: usize, is_after: bool, state: &[u8]| match is_after {
                _ if !is_wanted(entry) => {}
                false => before = Some(Box::<[u8]>::from(state)),
                true => ran.extend(before.take().map(|it| (it, (entry, Box::from(state))))),
            };
            let stepped = self.replay.step_probed(&mut probe)?;
            let stepped = stepped.ok_or(WhyError::WalkFailed)?;
            let is_last = stepped.position >= position;
            if ran.is_empty() && !is_last {
                continue;
            }
            let step = Rc::new(self.step(stepped.position, stepped.time)?);
            // A fault that stops all of them takes the whole scan back.
            if stepped.faulted && !self.replay.catalog().programs.stop_alone {
                ran.clear();
            }
            runs.extend(ran.into_iter().map(|(before, outcome)| Run {
                step: Rc::clone(&step),
                before,
                outcome: Some(outcome),
            }));
            if is_last {
                runs.push(Run {
                    step,
                    before: self.memory().into(),
                    outcome: None,
                });
                return Scene::walk(self.compiled()?, runs);
            }
        }
    }

    pub fn memory(&self) -> &[u8] {
        self.replay.controller().program().memory()
    }

    /// The last two of each entry, up to and with that step. A value that a run reads before it is set
    /// again comes from the one before.
    fn latest_runs(&mut self, end: Position) -> Result<HashMap<usize, [Position; 2]>, WhyError> {
        let carries_on = matches!(
            self.recording.stretches[end.stretch].began,
            Beginning::CarriedOn
        );
        let stretch =
            (end.stretch).saturating_sub(usize::from(carries_on && end.step < EARLY_STEPS));
        self.replay.seek(Position { stretch, step: 0 })?;
        let mut latest = HashMap::new();
        while let at = self.replay.position()
            && at <= end
        {
            let mut probe = |entry: usize, is_after: bool, _: &[u8]| {
                if is_after {
                    let runs = latest.entry(entry).or_insert([at; 2]);
                    *runs = [runs[1], at];
                }
            };
            if self.replay.step_probed(&mut probe)?.is_none() {
                break;
            }
        }
        Ok(latest)
    }

    fn step(&self, position: Position, time: Timestamp) -> Result<Step, WhyError> {
        let (controller, field) = (self.replay.controller(), self.replay.field());
        let mut orders = self.recording.orders(position.stretch)?;
        orders.retain(|order| order.step == position.step);
        let forces = controller.forces().held().iter();
        Ok(Step {
            position,
            time,
            orders,
            qualities: field.status.inputs.iter().map(|it| it.quality).collect(),
            forces: forces.map(|it| it.write.variable.clone()).collect(),
            state: controller.state().clone(),
            program_faults: controller.program_faults().cloned().unwrap_or_default(),
        })
    }

    fn compiled(&mut self) -> Result<Rc<Compiled>, WhyError> {
        let catalog = Arc::clone(self.replay.catalog());
        let known = self.compiled.take();
        let compiled = match known.filter(|it| Arc::ptr_eq(&it.catalog, &catalog)) {
            Some(compiled) => compiled,
            None => {
                let options = st::Options {
                    library_sites: self.opens_library,
                    trace_writes: false,
                    ..self.replay.options()
                };
                // The replay has compiled the same texts, so there can only be warnings.
                let trees = st::trees(self.replay.texts(), &options, &mut Vec::new());
                let (program, module) = trees.ok_or(WhyError::WalkFailed)?;
                Rc::new(Compiled {
                    catalog,
                    module,
                    sites: program.sites,
                    tasks: program.tasks,
                })
            }
        };
        Ok(Rc::clone(self.compiled.insert(compiled)))
    }

    /// The latest such order, at `end` or before it.
    pub fn last_order(
        &self,
        end: Position,
        is_it: impl Fn(&Act) -> bool,
    ) -> Result<Option<RecordedOrder>, WhyError> {
        for stretch in (0..=end.stretch).rev() {
            let is_in_time = |step| Position { stretch, step } <= end;
            let mut orders = self.recording.orders(stretch)?.into_iter();
            if let Some(order) = orders.rfind(|it| is_in_time(it.step) && is_it(&it.act)) {
                return Ok(Some(order));
            }
            // An order that was lost may have been a later one than any that is found.
            if matches!(self.recording.stretches[stretch].began, Beginning::Gap) {
                break;
            }
        }
        Ok(None)
    }
}
