//! Which variable of another program stands for a recorded one, and what could not be handed to it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::carry::{Conversion, Rename, Renames, Schedule};
use crate::image::{Kind, Symbols, Variable};
use crate::scan::Write;

/// What a program goes without, or is not held to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Loss {
    Input,
    Reading,
    Order,
    Output,
}

/// By the recorded paths.
#[derive(Default)]
pub struct Losses(pub BTreeMap<Loss, BTreeSet<String>>);

impl Losses {
    pub fn add(&mut self, loss: Loss, path: &str) {
        self.0.entry(loss).or_default().insert(path.into());
    }

    pub fn take_from(&mut self, other: &mut Self) {
        while let Some((loss, paths)) = other.0.pop_first() {
            self.0.entry(loss).or_default().extend(paths);
        }
    }
}

pub struct Counterparts {
    pub recorded: Arc<Symbols>,
    pub own: Arc<Symbols>,
    renames: Renames,
    has_renames: bool,
}

impl Counterparts {
    pub fn new(recorded: &Arc<Symbols>, own: &Arc<Symbols>, renames: &[Rename]) -> Self {
        Self {
            recorded: Arc::clone(recorded),
            own: Arc::clone(own),
            renames: Schedule::new(renames, &[], own).due,
            has_renames: !renames.is_empty(),
        }
    }

    /// Whatever its type.
    pub fn named(&self, recorded: &str) -> Option<Variable> {
        self.own.find(&self.renames.target(recorded))
    }

    /// Only if its bytes mean the same.
    pub fn alike(&self, recorded: &str) -> Option<Variable> {
        let (was, is) = (self.recorded.find(recorded)?, self.named(recorded)?);
        // Another program would give a pointer's bytes another meaning, but one laid out alike does not.
        let is_same_pointer =
            matches!(self.own.kind(&is), Kind::Pointer { .. }) && was.addresses() == is.addresses();
        let is_alike = !is.constant && self.recorded.same_layout(was.ty, &self.own, is.ty);
        (is_same_pointer || is_alike).then_some(is)
    }

    /// Of a single value.
    pub fn converted(&self, recorded: &Variable) -> Option<(Variable, Conversion)> {
        let own = self.named(&recorded.path).filter(|it| !it.constant)?;
        let conversion = Conversion::between((&self.recorded, recorded), (&self.own, &own))?;
        Some((own, conversion))
    }

    /// The variable whole, or else its single values, each of which may have gone its own way.
    pub fn parts(&self, recorded: &str) -> Vec<Variable> {
        let Some(whole) = self.recorded.find(recorded) else {
            return Vec::new();
        };
        if !self.has_renames && self.alike(recorded).is_some() {
            return vec![whole];
        }
        let mut leaves = Vec::new();
        (self.recorded).for_each_leaf(&whole, |leaf| leaves.push(leaf.clone()));
        leaves
    }

    /// What a recorded write or force comes to.
    pub fn writes(&self, path: &str, bytes: &[u8], losses: &mut Losses) -> Vec<Write> {
        let whole = self.recorded.find(path);
        let whole = whole.filter(|it| it.size as usize == bytes.len());
        let write = |part: &Variable| {
            let start = part.address.checked_sub(whole.as_ref()?.address)? as usize;
            let bytes = bytes.get(start..)?.get(..part.size as usize)?;
            let (variable, bytes) = match self.alike(&part.path) {
                Some(variable) => (variable, bytes.to_vec()),
                None => {
                    let (variable, conversion) = self.converted(part)?;
                    (variable, conversion.apply(bytes)?)
                }
            };
            Some(Write { variable, bytes })
        };
        let mut writes = Vec::new();
        for part in self.parts(path) {
            match write(&part) {
                Some(write) => writes.push(write),
                None => losses.add(Loss::Order, &part.path),
            }
        }
        writes
    }
}
