//! One recorded step, walked: where each value that it read had come from.

use std::ops::Range;
use std::rc::Rc;

use super::WhyError;
use super::rewind::{Compiled, Run, Step, written};
use super::trail::{Context, Read, Seen, Source, Trail, Weight, Write, overlap};
use super::walk::{Stop, Trigger, Walker};
use crate::image::{FIRST_ADDRESS, Kind, Symbols, Value, Variable};
use crate::recording::RecordedOrder;
use crate::st::ir::Scalar;

/// Bytes that differ between the walk and the engine, of which the variables are looked up.
const MOST_COMPARED: usize = 256;

pub struct Scene {
    pub program: Rc<Compiled>,
    /// The last two runs of each program, and one that stands for the end of the step.
    pub runs: Vec<Run>,
    pub trail: Trail,
    /// A variable that the walk left otherwise than the engine.
    pub departure: Option<String>,
    end: Context,
}

pub enum Origin<'a> {
    Program(&'a Write),
    System,
    /// By its place among the field's inputs.
    Input(usize),
    FieldFlag,
    /// By the force on this path.
    Forced(&'a str),
    Written(&'a RecordedOrder),
    /// Nothing in the scene wrote it.
    Earlier,
}

impl Scene {
    pub fn walk(program: Rc<Compiled>, runs: Vec<Run>) -> Result<Self, WhyError> {
        let (mut walker, mut departure) = (Walker::new(&program.module), None);
        let failed = |stop| match stop {
            Stop::TooLong => WhyError::ScanTooLong,
            Stop::Fault => WhyError::WalkFailed,
        };
        let last = &runs[runs.len() - 1].step;
        let present = runs.partition_point(|it| !Rc::ptr_eq(&it.step, last));
        for (place, run) in runs.iter().enumerate() {
            if place == present {
                for (entry, trigger) in program.waiting(&runs[present..]) {
                    (walker.try_run(entry, &run.before, trigger)).map_err(failed)?;
                }
            }
            let Some((entry, by_engine)) = &run.outcome else {
                continue;
            };
            let trigger = program.trigger_of(*entry, &run.before);
            let walked = walker.run(*entry, &run.before, trigger).map_err(failed)?;
            let symbols = &program.catalog.symbols;
            departure = departure.or_else(|| first_difference(symbols, walked, by_engine));
        }
        let mut trail = walker.finish();
        Ok(Self {
            end: trail.end(runs.len() - 1),
            program,
            runs,
            trail,
            departure,
        })
    }

    pub fn symbols(&self) -> &Symbols {
        &self.program.catalog.symbols
    }

    pub fn run(&self, context: Context) -> &Run {
        &self.runs[self.trail.call(context).run]
    }

    pub fn step(&self, context: Context) -> &Step {
        &self.run(context).step
    }

    pub fn is_state(&self, addresses: &Range<u32>) -> bool {
        addresses.end as usize <= self.program.module.initial_state.len()
    }

    /// As if the program had read the variable after all else.
    pub fn last_look(&self, variable: &Variable) -> Read {
        self.look(variable, self.end)
    }

    fn look(&self, variable: &Variable, context: Context) -> Read {
        let bytes = variable.bytes(&self.run(context).before);
        let value = match self.symbols().kind(variable) {
            &Kind::String { wide, .. } => Seen::Text {
                bytes: crate::st::fold::until_zero(bytes, wide).into(),
                wide,
            },
            _ => {
                let bits = bytes.iter().rfold(0, |bits, &it| bits << 8 | u64::from(it));
                Seen::Number(Scalar::U64, bits)
            }
        };
        Read {
            addresses: variable.addresses(),
            value,
            weight: Weight::Decides,
            context,
        }
    }

    /// Also gives the writes that did not take place since, and might have mattered, the last first.
    pub fn origin(&self, read: &Read) -> (Origin<'_>, Vec<&Write>) {
        let (write, mut missed) = self.trail.writers(read);
        missed.retain(|it| {
            let is_computed = it.context.site.is_some() && !self.trail.operands(it).is_empty();
            !matches!(it.from, Source::Counting(_)) && (is_computed || !it.value.is(&read.value))
        });
        if !self.is_state(&read.addresses) {
            return (write.map_or(Origin::Earlier, Origin::Program), missed);
        }
        let (run, addresses) = (self.run(read.context), &read.addresses);
        let range = addresses.start as usize..addresses.end as usize;
        let is_of_run = |it: &Write| std::ptr::eq(self.run(it.context), run);
        let is_of_step = |it: &Write| Rc::ptr_eq(&self.run(it.context).step, &run.step);
        let has_lasted = |it: &Write| {
            let left = self.run(it.context).outcome.as_ref();
            left.is_some_and(|(_, left)| left[range.clone()] == run.before[range.clone()])
        };
        let write = write.filter(|it| is_of_run(it) || has_lasted(it));
        let field = &self.program.catalog.field;
        let force = (run.step.forces.iter()).find(|it| overlap(&it.addresses(), addresses));

        let origin = match (write, force) {
            (Some(write), _) if is_of_run(write) => Origin::Program(write),
            (_, Some(force)) => return (Origin::Forced(&force.path), Vec::new()),
            (Some(write), _) if is_of_step(write) => Origin::Program(write),
            _ if addresses.start < FIRST_ADDRESS => Origin::System,
            _ if let Some(point) = field.inputs_in(addresses).next() => Origin::Input(point),
            _ if field.flags.overlaps(addresses) => Origin::FieldFlag,
            _ if let Some(order) = (run.step.orders.iter()).rfind(|it| {
                written(self.symbols(), it, addresses) == Some(&run.before[range.clone()])
            }) =>
            {
                Origin::Written(order)
            }
            // A statement that reads its own last result only hands on what was once decided.
            (Some(write), _) if write.context.site.is_none() => Origin::Program(write),
            (Some(write), _) if write.context.site != read.context.site => Origin::Program(write),
            _ => Origin::Earlier,
        };
        (origin, missed)
    }

    /// Another output of a block, as its last call before `read` left it.
    pub fn output(&self, block: &Variable, name: &str, read: &Read) -> Option<Read> {
        let index = self.symbols().member_index(block.ty, name)?;
        let output = self.symbols().child(block, index)?;
        let mut look = self.look(&output, read.context);
        if let Some(write) = self.trail.writers(&look).0 {
            look.value = write.value.clone();
        }
        (look.addresses != read.addresses).then_some(look)
    }
}

impl Compiled {
    /// The trigger that has started this entry, if its interval has not.
    fn trigger_of(&self, entry: usize, state: &[u8]) -> Option<Trigger> {
        let task = (self.tasks.iter()).position(|it| it.entries.contains(&entry))?;
        let address = self.tasks[task].trigger?;
        let is_on = state.get(address as usize).is_some_and(|it| *it != 0);
        (is_on || self.tasks[task].interval.is_none()).then_some(Trigger { task, address })
    }

    /// The entries that only a trigger starts, and that are not among these runs.
    fn waiting(&self, runs: &[Run]) -> Vec<(usize, Trigger)> {
        let has_run = |entry: usize| {
            runs.iter()
                .flat_map(|it| &it.outcome)
                .any(|it| it.0 == entry)
        };
        let mut waiting = Vec::new();
        for (task, own) in self.tasks.iter().enumerate() {
            if let (Some(address), None) = (own.trigger, own.interval) {
                let entries = own.entries.iter().filter(|entry| !has_run(**entry));
                waiting.extend(entries.map(|entry| (*entry, Trigger { task, address })));
            }
        }
        waiting
    }
}

/// Addresses are passed over, since the walk has its calls' variables elsewhere.
fn first_difference(symbols: &Symbols, walked: &[u8], by_engine: &[u8]) -> Option<String> {
    let pairs = walked.iter().zip(by_engine).zip(0..);
    let unlike = pairs.filter(|((ours, theirs), _)| ours != theirs);
    let mut leaves = (unlike.take(MOST_COMPARED)).filter_map(|(_, at)| symbols.covering(at).pop());
    let differs = |leaf: &Variable| {
        let [ours, theirs] = [walked, by_engine].map(|it| symbols.read(leaf.ty, leaf.bytes(it)));
        match (ours, theirs) {
            _ if leaf.hidden || matches!(symbols.kind(leaf), Kind::Pointer { .. }) => false,
            (Some(Value::Real(a)), Some(Value::Real(b))) if a.is_nan() => !b.is_nan(),
            (Some(Value::Lreal(a)), Some(Value::Lreal(b))) if a.is_nan() => !b.is_nan(),
            (ours, theirs) => ours != theirs,
        }
    };
    leaves.find(differs).map(|leaf| leaf.path)
}
