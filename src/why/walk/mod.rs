//! Goes through a program's trees for one scan, from the state that the engine had, and leaves a
//! [`Trail`]. It goes into the branches that were not taken too, and then undoes what they did.
//!
//! It has no arithmetic of its own: that is the compiler's, and the engine's for text.

mod expression;
mod statement;
mod text;

use std::ops::Range;

use super::trail::{Branch, Call, Context, RAN, Read, Seen, Source, Test, Trail, Weight, Write};
use crate::st::ir::{FunctionId, LocalId, Module, Scalar, SiteId};

/// Entries of the trail, past which no more branches are tried, and past which the walk fails.
const MOST_TO_TRY: usize = 250_000;
const MOST_ENTRIES: usize = 400_000;
/// A loop that did not run might never end.
const STATEMENTS_FOR_A_BRANCH: u32 = 40_000;
const DEEPEST: u32 = 1200;
const MOST_STACK: usize = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Fault,
    TooLong,
}

type Walked<T> = Result<T, Stop>;

/// The BOOL whose rising edge runs a task.
#[derive(Clone, Copy)]
pub struct Trigger {
    pub task: usize,
    pub address: u32,
}

/// How a statement ends.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    Next,
    Exit,
    Continue,
    Return,
}

pub struct Walker<'a> {
    module: &'a Module,
    /// The state, the constants, and then the calls under way.
    memory: Vec<u8>,
    constants: Vec<u32>,
    stack: usize,
    trail: Trail,
    /// The reads of the statements under way.
    pending: Vec<Read>,
    position: Position,
    /// The test that led to the latest jump.
    jumped_after: Option<u32>,
    /// What the branches that are being tried have overwritten: addresses, and their bytes in a row.
    undo: (Vec<Range<usize>>, Vec<u8>),
    statements_left: u32,
}

#[derive(Clone, Copy)]
struct Position {
    run: usize,
    call: Option<u32>,
    branch: u32,
    guard: Option<u32>,
    site: Option<SiteId>,
    depth: u32,
}

impl<'a> Walker<'a> {
    pub fn new(module: &'a Module) -> Self {
        let mut memory = vec![0; module.initial_state.len()];
        let mut constants = Vec::new();
        for bytes in &module.constants {
            constants.push(memory.len() as u32);
            memory.extend(bytes);
            memory.resize(memory.len().next_multiple_of(8), 0);
        }
        Self {
            module,
            stack: memory.len(),
            memory,
            constants,
            trail: Trail::new(),
            pending: Vec::new(),
            position: Position {
                run: 0,
                call: None,
                branch: RAN,
                guard: None,
                site: None,
                depth: 0,
            },
            jumped_after: None,
            undo: Default::default(),
            statements_left: 0,
        }
    }

    /// Walks one of the module's entries, and gives the state that it leaves.
    pub fn run(&mut self, entry: usize, state: &[u8], trigger: Option<Trigger>) -> Walked<&[u8]> {
        let call = self.begin(entry, state, trigger.map(|it| (it, true)))?;
        self.run_body(call)?;
        self.end();
        self.position.run += 1;
        Ok(&self.memory[..state.len()])
    }

    /// Walks one that its trigger did not start, as a part of the run that comes next.
    pub fn try_run(&mut self, entry: usize, state: &[u8], trigger: Trigger) -> Walked<()> {
        let call = self.begin(entry, state, Some((trigger, false)))?;
        self.try_out(self.position.guard, |walker| walker.run_body(call));
        self.end();
        Ok(())
    }

    /// A trigger comes with whether it has risen.
    fn begin(
        &mut self,
        entry: usize,
        state: &[u8],
        trigger: Option<(Trigger, bool)>,
    ) -> Walked<u32> {
        let size = self.module.initial_state.len();
        let function = self.module.entries.get(entry);
        let function = function
            .filter(|_| state.len() == size)
            .ok_or(Stop::Fault)?;
        self.memory[..size].copy_from_slice(state);
        let call = self.enter(*function)?;
        if let Some((Trigger { task, address }, has_risen)) = trigger {
            let mark = self.pending.len();
            self.position.call = Some(call);
            self.load(address, Scalar::U8)?;
            let test = self.note_test(mark, Some(has_risen));
            self.trail.tests[test as usize].task = Some(task);
        }
        Ok(call)
    }

    fn end(&mut self) {
        self.memory.truncate(self.stack);
        (self.position.call, self.position.guard) = (None, None);
    }

    pub fn finish(self) -> Trail {
        self.trail
    }

    fn context(&self) -> Context {
        Context {
            writes: self.trail.writes.len() as u32,
            call: self.position.call.unwrap_or(0),
            branch: self.position.branch,
            site: self.position.site,
        }
    }

    fn is_trying(&self) -> bool {
        self.position.branch != RAN
    }

    /// Counts so many statements against the limits.
    fn spend(&mut self, statements: u32) -> Walked<()> {
        if self.is_trying() {
            let left = self.statements_left.checked_sub(statements);
            let left = left.filter(|_| self.trail.size() < MOST_TO_TRY);
            self.statements_left = left.ok_or(Stop::TooLong)?;
        }
        let is_within = self.trail.size() < MOST_ENTRIES && self.position.depth < DEEPEST;
        is_within.then_some(()).ok_or(Stop::TooLong)
    }

    /// Walks code that did not run. `None` if that would fault, or takes too long.
    fn try_out<T>(
        &mut self,
        barred_by: Option<u32>,
        walk: impl FnOnce(&mut Self) -> Walked<T>,
    ) -> Option<T> {
        if self.trail.size() >= MOST_TO_TRY {
            self.trail.is_partial = true;
            return None;
        }
        if !self.is_trying() {
            self.statements_left = STATEMENTS_FOR_A_BRANCH;
        }
        let (position, jumped_after) = (self.position, self.jumped_after);
        let (undone, top, pending) = (self.undo.0.len(), self.memory.len(), self.pending.len());
        self.position.branch = self.trail.branches.len() as u32;
        let parent = position.branch;
        self.trail.branches.push(Branch { parent, barred_by });

        let outcome = walk(self);

        let (places, bytes) = &mut self.undo;
        for place in places.drain(undone..).rev() {
            let start = bytes.len() - place.len();
            // The variables of a call that has ended are gone.
            if let Some(place) = self.memory.get_mut(place) {
                place.copy_from_slice(&bytes[start..]);
            }
            bytes.truncate(start);
        }
        self.memory.truncate(top);
        (self.position, self.jumped_after) = (position, jumped_after);
        if let Err(stop) = outcome {
            self.pending.truncate(pending);
            self.trail.is_partial |= stop == Stop::TooLong;
        }
        outcome.ok()
    }

    /// Makes room for a function's variables.
    fn enter(&mut self, id: FunctionId) -> Walked<u32> {
        let function = &self.module.functions[id.0 as usize];
        let frame = self.memory.len();
        let locals = frame + (function.frame_size as usize).next_multiple_of(8);
        let end = locals + 8 * function.locals.len();
        if end - self.stack > MOST_STACK {
            return Err(Stop::TooLong);
        }
        self.memory.resize(end, 0);
        self.trail.calls.push(Call {
            function: id,
            caller: self.position.call,
            called_at: self.position.site,
            run: self.position.run,
            frame: frame as u32,
            locals: locals as u32,
            has_lines: false,
        });
        self.note_write(frame as u32..end as u32, Seen::Unknown, Source::NewCall);
        Ok(self.trail.calls.len() as u32 - 1)
    }

    fn run_body(&mut self, call: u32) -> Walked<()> {
        let (outer, module) = (self.position, self.module);
        let function = self.trail.calls[call as usize].function;
        self.position.call = Some(call);
        self.block(&module.functions[function.0 as usize].body)?;
        self.position = outer;
        Ok(())
    }

    fn local_in(&self, call: u32, local: LocalId) -> u32 {
        self.trail.calls[call as usize].locals + 8 * local.0
    }

    fn bytes(&self, address: u32, size: u32) -> Walked<&[u8]> {
        let end = address.checked_add(size).ok_or(Stop::Fault)?;
        (self.memory.get(address as usize..end as usize)).ok_or(Stop::Fault)
    }

    fn store(&mut self, address: u32, bytes: &[u8], value: Seen, from: Source) -> Walked<()> {
        let size = bytes.len() as u32;
        self.bytes(address, size)?;
        self.spend(size / 64)?;
        let place = address as usize..address as usize + bytes.len();
        if self.is_trying() {
            self.undo.1.extend(&self.memory[place.clone()]);
            self.undo.0.push(place.clone());
        }
        self.memory[place].copy_from_slice(bytes);
        self.note_write(address..address + size, value, from);
        Ok(())
    }

    fn note_write(&mut self, addresses: Range<u32>, value: Seen, from: Source) {
        self.trail.writes.push(Write {
            addresses,
            value,
            from,
            guard: self.position.guard,
            context: self.context(),
        });
    }

    fn note_read(&mut self, addresses: Range<u32>, value: Seen) {
        self.pending.push(Read {
            addresses,
            value,
            weight: Weight::Decides,
            context: self.context(),
        });
    }

    /// The test becomes the guard of what follows.
    fn note_test(&mut self, mark: usize, held: Option<bool>) -> u32 {
        let test = Test {
            reads: self.reads_since(mark),
            held,
            outer: self.position.guard,
            task: None,
            context: self.context(),
        };
        let id = self.trail.tests.len() as u32;
        self.trail.tests.push(test);
        self.position.guard = Some(id);
        id
    }

    /// Moves the pending reads from `mark` on to the trail.
    fn reads_since(&mut self, mark: usize) -> Range<usize> {
        let start = self.trail.reads.len();
        self.trail.reads.extend(self.pending.drain(mark..));
        start..self.trail.reads.len()
    }
}
