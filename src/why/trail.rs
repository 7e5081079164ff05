//! All that a walk saw: each write with the reads behind it, and each condition. It also holds what
//! the branches that were not taken would have done.

use std::ops::Range;

use super::aims::Aim;
use crate::st::ir::{FunctionId, Scalar, SiteId};

/// The branch that stands for what really ran.
pub const RAN: u32 = 0;

#[derive(Clone, Debug)]
pub enum Seen {
    Number(Scalar, u64),
    Text {
        bytes: std::rc::Rc<[u8]>,
        wide: bool,
    },
    /// What `QUALITY` said of the variable.
    Quality(bool),
    /// Of a copy or a clearing.
    Unknown,
}

impl Seen {
    /// Whether the two are known to be the same bytes.
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Number(_, ours), Self::Number(_, theirs)) => ours == theirs,
            (Self::Text { bytes: ours, .. }, Self::Text { bytes: theirs, .. }) => ours == theirs,
            (Self::Quality(ours), Self::Quality(theirs)) => ours == theirs,
            _ => false,
        }
    }
}

/// How much an operand had to do with the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Weight {
    Decides,
    /// An earlier operand was enough, and so would this one have been.
    DecidesToo,
    Idle,
}

#[derive(Clone, Debug)]
pub struct Read {
    pub addresses: Range<u32>,
    pub value: Seen,
    pub weight: Weight,
    pub context: Context,
}

/// Where in the walk something happened.
#[derive(Clone, Copy, Debug)]
pub struct Context {
    /// How many writes had been made.
    pub writes: u32,
    pub call: u32,
    pub branch: u32,
    /// `None` in library code.
    pub site: Option<SiteId>,
}

#[derive(Debug)]
pub struct Write {
    pub addresses: Range<u32>,
    pub value: Seen,
    pub from: Source,
    /// The innermost test that led here.
    pub guard: Option<u32>,
    pub context: Context,
}

#[derive(Clone, Debug)]
pub enum Source {
    Reads(Range<usize>),
    /// From this address, with the reads of its indexes.
    Copy(u32, Range<usize>),
    /// This one of the loops counts.
    Counting(usize),
    /// The start of a call clears its variables.
    NewCall,
}

#[derive(Debug)]
pub struct Test {
    pub reads: Range<usize>,
    /// `None` for the selector of a CASE.
    pub held: Option<bool>,
    pub outer: Option<u32>,
    /// The task whose trigger it is, by its place among the program's.
    pub task: Option<usize>,
    pub context: Context,
}

/// What set the reach of a FOR loop.
pub struct Loop {
    pub bounds: Range<usize>,
    /// The test after which it was left early.
    pub left_after: Option<u32>,
}

/// Code that did not run, and was walked all the same.
#[derive(Debug)]
pub struct Branch {
    pub parent: u32,
    /// `None` for an operand that AND or OR skipped.
    pub barred_by: Option<u32>,
}

#[derive(Debug)]
pub struct Call {
    pub function: FunctionId,
    pub caller: Option<u32>,
    pub called_at: Option<SiteId>,
    /// Which of the walk's runs of a program it is part of.
    pub run: usize,
    pub frame: u32,
    /// Where its locals begin, with eight bytes for each.
    pub locals: u32,
    /// It is not library code.
    pub has_lines: bool,
}

pub struct Trail {
    pub reads: Vec<Read>,
    pub writes: Vec<Write>,
    pub tests: Vec<Test>,
    pub branches: Vec<Branch>,
    pub calls: Vec<Call>,
    pub loops: Vec<Loop>,
    pub aims: Vec<Aim>,
    /// Some branch that was not taken was too long to be walked to its end.
    pub is_partial: bool,
}

pub fn overlap(a: &Range<u32>, b: &Range<u32>) -> bool {
    a.start < b.end && b.start < a.end
}

impl Trail {
    pub fn new() -> Self {
        let ran = Branch {
            parent: RAN,
            barred_by: None,
        };
        Self {
            reads: Vec::new(),
            writes: Vec::new(),
            tests: Vec::new(),
            branches: vec![ran],
            calls: Vec::new(),
            loops: Vec::new(),
            aims: Vec::new(),
            is_partial: false,
        }
    }

    pub fn size(&self) -> usize {
        self.reads.len() + self.writes.len() + self.tests.len() + self.branches.len()
    }

    pub fn call(&self, context: Context) -> &Call {
        &self.calls[context.call as usize]
    }

    pub fn test(&self, id: u32) -> &Test {
        &self.tests[id as usize]
    }

    pub fn operands(&self, write: &Write) -> &[Read] {
        match &write.from {
            Source::Reads(reads) | Source::Copy(_, reads) => &self.reads[reads.clone()],
            _ => &[],
        }
    }

    /// The tests that led to a write, from the innermost out.
    pub fn guards(&self, write: &Write) -> impl Iterator<Item = u32> {
        std::iter::successors(write.guard, |&id| self.test(id).outer)
    }

    /// Whether `inner` is `outer` or lies within it.
    fn lies_in(&self, mut inner: u32, outer: u32) -> bool {
        while inner > outer {
            inner = self.branches[inner as usize].parent;
        }
        inner == outer
    }

    /// From the read back: each write to its variable, and whether it took place.
    fn writes_before(&self, read: &Read) -> impl Iterator<Item = (&Write, bool)> {
        let earlier = self.writes[..read.context.writes as usize].iter().rev();
        let same = earlier.filter(|write| overlap(&write.addresses, &read.addresses));
        same.map(|write| {
            (
                write,
                self.lies_in(read.context.branch, write.context.branch),
            )
        })
    }

    /// The write whose value was read, and the later ones that did not take place, the last first.
    pub fn writers(&self, read: &Read) -> (Option<&Write>, Vec<&Write>) {
        let mut missed = Vec::new();
        for (write, took_place) in self.writes_before(read) {
            if took_place {
                return (Some(write), missed);
            }
            missed.push(write);
        }
        (None, missed)
    }

    /// The tests that kept a write from a read, the outermost first.
    pub fn bars(&self, missed: Context, read: &Read) -> Vec<u32> {
        let (mut branch, mut bars) = (missed.branch, Vec::new());
        while !self.lies_in(read.context.branch, branch) {
            let Branch { parent, barred_by } = self.branches[branch as usize];
            bars.extend(barred_by);
            branch = parent;
        }
        bars.reverse();
        bars
    }

    /// The first write that a test kept from a variable.
    pub fn barred_by(&self, test: u32, addresses: &Range<u32>) -> Option<&Write> {
        let first = self
            .branches
            .iter()
            .position(|it| it.barred_by == Some(test))? as u32;
        let later = self.writes[self.test(test).context.writes as usize..].iter();
        (later.take_while(|write| self.lies_in(write.context.branch, first)))
            .find(|write| overlap(&write.addresses, addresses))
    }

    /// Whether the statement that read the variable went on to give it another value, as a count does.
    pub fn feeds_itself(&self, read: &Read) -> bool {
        let mut later = self.writes[read.context.writes as usize..].iter();
        let next = later.find(|it| it.context.branch == RAN && it.addresses == read.addresses);
        next.is_some_and(|it| it.context.site == read.context.site && !it.value.is(&read.value))
    }

    /// A call, and then those that led to it.
    pub fn calls_to(&self, context: Context) -> impl Iterator<Item = &Call> {
        let caller = |call: &&Call| Some(&self.calls[call.caller? as usize]);
        std::iter::successors(Some(self.call(context)), caller)
    }

    /// In library code, the user's line that called it.
    pub fn users_site(&self, context: Context) -> Option<SiteId> {
        (context.site).or_else(|| self.calls_to(context).find_map(|call| call.called_at))
    }

    /// Adds a run that does nothing, from which the state can be read as the walk left it.
    pub fn end(&mut self, run: usize) -> Context {
        self.calls.push(Call {
            function: FunctionId(0),
            caller: None,
            called_at: None,
            run,
            frame: 0,
            locals: 0,
            has_lines: false,
        });
        Context {
            writes: self.writes.len() as u32,
            call: self.calls.len() as u32 - 1,
            branch: RAN,
            site: None,
        }
    }
}
