//! Removes the stores to a function's frame that nothing reads. A structure that is passed by value
//! goes through several temporaries, and most loads from them have been answered from registers.

use std::collections::HashSet;
use std::ops::Range;

use super::abi::Host;
use super::flow::{Address, Callee, Label, Op, Stmt, VECTOR_SIZE, size_of};

/// So many bytes at the start of a frame are followed. The rest are taken to be read.
const FOLLOWED: u32 = 2048;

/// The frame of a function that is not recursive.
#[derive(Debug)]
pub struct Frame {
    pub start: u32,
    pub size: u32,
    /// The addresses with a base from which a load might reach it.
    pub reached_from: HashSet<Address>,
    /// A function that returns an address may have returned one in here.
    pub outlives_call: bool,
}

/// The bytes whose present values may yet be read.
#[derive(Clone, Copy)]
struct Live([u64; FOLLOWED as usize / 64]);

impl Live {
    const NONE: Self = Self([0; _]);
    const ALL: Self = Self([u64::MAX; _]);

    fn has(&self, byte: u32) -> bool {
        self.0[byte as usize / 64] >> (byte % 64) & 1 == 1
    }

    fn set(&mut self, bytes: Range<u32>, is_live: bool) {
        for byte in bytes {
            let word = &mut self.0[byte as usize / 64];
            *word = *word & !(1 << (byte % 64)) | u64::from(is_live) << (byte % 64);
        }
    }

    fn or(self, other: Self) -> Self {
        Self(std::array::from_fn(|n| self.0[n] | other.0[n]))
    }
}

/// Gives whether it removed any.
pub fn drop_unread(body: &mut Vec<Stmt>, frame: &Frame) -> bool {
    let mut walk = Walk {
        frame,
        labels: Vec::new(),
        removes: true,
        has_removed: false,
    };
    let at_end = match frame.outlives_call {
        true => Live::ALL,
        false => Live::NONE,
    };
    walk.block(body, at_end);
    walk.has_removed
}

/// Goes backwards through the code.
struct Walk<'f> {
    frame: &'f Frame,
    /// What is live where each open label leads.
    labels: Vec<(Label, Live)>,
    /// False on the first pass over a loop, which only finds what is live at its head.
    removes: bool,
    has_removed: bool,
}

impl Walk<'_> {
    /// Those of the bytes that are followed, counted from the start of the frame.
    fn followed(&self, address: Address, size: u32) -> Range<u32> {
        let most = self.frame.size.min(FOLLOWED);
        let within = |at: u32| at.saturating_sub(self.frame.start).min(most);
        match address.base {
            None => within(address.offset)..within(address.offset.saturating_add(size)),
            Some(_) => 0..0,
        }
    }

    fn is_unread(&self, live: &Live, address: Address, size: u32) -> bool {
        let mut bytes = self.followed(address, size);
        self.removes && bytes.len() == size as usize && !bytes.any(|byte| live.has(byte))
    }

    fn read(&self, live: &mut Live, address: Address, size: u32) {
        match self.frame.reached_from.contains(&address) {
            true => *live = Live::ALL,
            false => live.set(self.followed(address, size), true),
        }
    }

    /// Gives what is live at its start, from what is live at its end.
    fn block(&mut self, code: &mut Vec<Stmt>, mut live: Live) -> Live {
        let stays = code
            .iter_mut()
            .rev()
            .map(|stmt| self.statement(stmt, &mut live));
        let mut stays: Vec<_> = stays.collect();
        if stays.contains(&false) {
            self.has_removed = true;
            code.retain(|_| stays.pop() == Some(true));
        }
        live
    }

    fn labelled(&mut self, target: (Label, Live), code: &mut Vec<Stmt>, live: Live) -> Live {
        self.labels.push(target);
        let live = self.block(code, live);
        self.labels.pop();
        live
    }

    /// Gives whether it is needed.
    fn statement(&mut self, stmt: &mut Stmt, live: &mut Live) -> bool {
        match stmt {
            Stmt::Let(_, Op::Load(scalar, from)) => self.read(live, *from, size_of(*scalar)),
            Stmt::Let(..) | Stmt::Set(..) | Stmt::SetGlobal(..) => {}
            &mut Stmt::Store(scalar, to, _) => {
                if self.is_unread(live, to, size_of(scalar)) {
                    return false;
                }
                live.set(self.followed(to, size_of(scalar)), false);
            }
            Stmt::Move { to, from, size } => {
                let mut needed = *size;
                while needed > 0 && self.is_unread(live, to.plus(needed - VECTOR_SIZE), VECTOR_SIZE)
                {
                    needed -= VECTOR_SIZE;
                }
                if needed == 0 {
                    return false;
                }
                *size = needed;
                live.set(self.followed(*to, needed), false);
                self.read(live, *from, needed);
            }
            Stmt::Call {
                callee: Callee::Host(Host::Fault | Host::Poll | Host::PollAhead | Host::Maths),
                ..
            } => {}
            Stmt::Call { .. } => *live = Live::ALL,
            Stmt::If(..) | Stmt::Switch { .. } => {
                let arms = stmt.bodies_mut().iter_mut();
                *live = arms.fold(Live::NONE, |all, arm| all.or(self.block(arm, *live)));
            }
            Stmt::Block(label, body) => *live = self.labelled((*label, *live), body, *live),
            Stmt::Loop(label, body) => {
                let removes = std::mem::replace(&mut self.removes, false);
                let mut at_head = self.labelled((*label, Live::NONE), body, *live);
                self.removes = removes;
                if removes {
                    at_head = self.labelled((*label, at_head), body, *live);
                }
                *live = at_head;
            }
            Stmt::Jump(label) => {
                let target = self.labels.iter().rfind(|(open, _)| open == label);
                *live = target.expect("jumps lead to open labels").1;
            }
            Stmt::Unreachable => *live = Live::NONE,
        }
        true
    }
}
