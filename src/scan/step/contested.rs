//! A forced value that the program writes too, and what the program would have it be.
//!
//! The force is in place when a program starts, so a write of any other value shows at its end.
//! A write of the forced value itself does not. Then an old value could open a valve that the
//! program has since shut, so in doubt an output takes its safe value and a BOOL is FALSE.

use super::checkpoint::Locate;
use crate::image::{Catalog, Elementary, Kind, Variable};
use crate::scan::tape::{Malformed, Sink, Source};

#[derive(Clone)]
pub struct Contested {
    pub variable: Variable,
    pub forced: Vec<u8>,
    displaced: Vec<u8>,
    is_output: bool,
    is_retained: bool,
    /// What it takes in doubt, if it has such a value.
    safe: Option<Vec<u8>>,
    /// The programs that write it on every run.
    rewriters: Vec<usize>,
    latest: Wish,
    /// As of the last completed scan.
    completed: Wish,
}

#[derive(Clone)]
struct Wish {
    /// The last that the program was seen to write, or else those from before the force.
    bytes: Vec<u8>,
    was_written: bool,
    /// A program has run since that may have written the forced value.
    is_in_doubt: bool,
    /// It did write that, but perhaps only because it had read it, as a seal-in does.
    is_echoed: bool,
}

impl Wish {
    fn copy(&mut self, other: &Self) {
        self.bytes.copy_from_slice(&other.bytes);
        self.was_written = other.was_written;
        (self.is_in_doubt, self.is_echoed) = (other.is_in_doubt, other.is_echoed);
    }
}

impl Contested {
    /// `None` unless the program writes this leaf and the field does not.
    pub fn new(
        catalog: &Catalog,
        leaf: &Variable,
        forced: &[u8],
        displaced: &[u8],
    ) -> Option<Self> {
        let addresses = leaf.addresses();
        if !catalog.assigned.ever.overlaps(&addresses) || catalog.field.sets(&addresses) {
            return None;
        }
        let outputs = &catalog.field.outputs[catalog.field.outputs_in(&addresses)];
        let is_bool = matches!(
            catalog.symbols.kind(leaf),
            Kind::Elementary(Elementary::Bool)
        );
        let safe = outputs.iter().find_map(|output| output.safe_bytes);
        let safe = safe.or(is_bool.then_some(0));
        let wish = Wish {
            bytes: displaced.to_vec(),
            was_written: false,
            is_in_doubt: false,
            is_echoed: false,
        };
        Some(Self {
            variable: leaf.clone(),
            forced: forced.to_vec(),
            displaced: displaced.to_vec(),
            is_output: !outputs.is_empty(),
            is_retained: catalog.retained.overlaps(&addresses),
            safe: safe.and_then(|bits| Some(bits.to_le_bytes().get(..forced.len())?.to_vec())),
            rewriters: catalog.assigned.rewriters(&addresses),
            latest: wish.clone(),
            completed: wish,
        })
    }

    /// The same in a reloaded program, if that too writes it on every run.
    pub fn moved(&self, catalog: &Catalog, variable: &Variable) -> Option<Self> {
        let rewriters = catalog.assigned.rewriters(&variable.addresses());
        (!rewriters.is_empty()).then(|| Self {
            variable: variable.clone(),
            rewriters,
            ..self.clone()
        })
    }

    /// Between two scans.
    pub fn save(&self, out: &mut dyn Sink) {
        let wish = &self.completed;
        out.text(&self.variable.path);
        for bytes in [&self.forced, &self.displaced, &wish.bytes] {
            out.bytes(bytes);
        }
        for flag in [wish.was_written, wish.is_in_doubt, wish.is_echoed] {
            out.flag(flag);
        }
    }

    pub fn read(
        source: &mut Source,
        catalog: &Catalog,
        locate: Locate,
    ) -> Result<Option<Self>, Malformed> {
        let (leaf, forced, displaced) = (locate(source.text()?), source.bytes()?, source.bytes()?);
        let wish = Wish {
            bytes: source.bytes()?.to_vec(),
            was_written: source.flag()?,
            is_in_doubt: source.flag()?,
            is_echoed: source.flag()?,
        };
        let lengths = [forced.len(), displaced.len(), wish.bytes.len()];
        let leaf = leaf.filter(|leaf| lengths == [leaf.size as usize; 3]);
        let fresh = leaf.and_then(|leaf| Self::new(catalog, &leaf, forced, displaced));
        Ok(fresh.map(|fresh| Self {
            latest: wish.clone(),
            completed: wish,
            ..fresh
        }))
    }

    /// Looks at what the program `entry` has left.
    pub fn observe(&mut self, entry: usize, memory: &[u8]) {
        let (left, wish) = (self.variable.bytes(memory), &mut self.latest);
        if left != self.forced {
            wish.bytes.copy_from_slice(left);
            (wish.was_written, wish.is_in_doubt, wish.is_echoed) = (true, false, false);
        } else if self.rewriters.is_empty() || self.rewriters.contains(&entry) {
            (wish.is_in_doubt, wish.is_echoed) = (true, !self.rewriters.is_empty());
        }
    }

    pub fn is_rewritten_by(&self, entry: usize) -> bool {
        self.rewriters.contains(&entry)
    }

    /// Whether the forced value is the program's last word too, and is to stand until its next.
    pub fn fades(&self) -> bool {
        self.completed.is_echoed && self.at_end() != self.forced
    }

    pub fn end(&self, memory: &mut [u8]) {
        self.variable
            .bytes_mut(memory)
            .copy_from_slice(self.at_end());
    }

    pub fn complete_scan(&mut self) {
        self.completed.copy(&self.latest);
    }

    pub fn abandon_scan(&mut self) {
        self.latest.copy(&self.completed);
    }

    /// The safe value, if it has to stand in for what the program wants.
    fn stand_in(&self) -> Option<&[u8]> {
        let wish = &self.completed;
        let is_known = !wish.is_in_doubt || wish.bytes == self.forced;
        self.safe.as_deref().filter(|_| !is_known)
    }

    /// Whether it is an output that ends at its safe value for want of knowing better.
    pub fn ends_made_safe(&self) -> bool {
        self.is_output && self.stand_in().is_some()
    }

    /// What a restart is to find.
    pub fn to_save(&self) -> &[u8] {
        if self.is_output || self.safe.is_some() {
            self.stand_in().unwrap_or(&self.completed.bytes)
        } else {
            // What the program wrote to a count or a total was worked out from the forced value.
            &self.displaced
        }
    }

    /// What it holds when the force ends.
    pub fn at_end(&self) -> &[u8] {
        let wish = &self.completed;
        let is_left_to_program =
            !self.is_output && !self.is_retained && !wish.was_written && wish.is_in_doubt;
        if is_left_to_program {
            &self.forced
        } else {
            self.stand_in().unwrap_or(&wish.bytes)
        }
    }
}
