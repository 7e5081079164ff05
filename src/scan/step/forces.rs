//! The values that operators hold against the program, the field and SCADA.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::Write;
use super::checkpoint::Locate;
use super::contested::Contested;
use super::runner::{Between, Probe, run_probed};
use crate::engine::Engine;
use crate::image::{Catalog, Fault, MadeSafe, Overlay, Symbols, Variable};
use crate::scan::tape::{Malformed, Sink, Source};
use crate::scan::{Refusal, nanos};

/// Longer than any gateway lasts, and short enough to add to any clock.
const LONGEST_FORCE: Duration = Duration::from_secs(50 * 365 * 24 * 3600);
/// How many of the outputs that were last made safe are remembered by name.
const MOST_NAMED: usize = 64;

#[derive(Clone, Default)]
pub struct Forces {
    /// No two overlap.
    held: Vec<Held>,
    /// Values whose forces have ended while the program wrote the same. Each stands until just
    /// before the program next decides it, so that an output does not dip and a seal-in does not
    /// hold itself. The flag says that this has happened in the scan under way.
    fading: Vec<(Contested, bool)>,
    /// Rises when a force is placed, moved or ended.
    pub revision: u64,
    pub made_safe: Arc<MadeSafe>,
}

#[derive(Clone)]
pub struct Held {
    pub write: Write,
    /// By the monotonic clock.
    pub until: i64,
    displaced: Vec<u8>,
    contested: Vec<Contested>,
}

impl Write {
    fn apply(&self, memory: &mut [u8]) {
        self.variable.bytes_mut(memory).copy_from_slice(&self.bytes);
    }
}

impl Held {
    fn new(catalog: &Catalog, write: Write, until: i64, memory: &mut [u8]) -> Self {
        let displaced = write.variable.bytes(memory).to_vec();
        let mut contested = Vec::new();
        catalog.symbols.for_each_leaf(&write.variable, |leaf| {
            // A located member lies outside its record, and so is not forced with it.
            let start = leaf.address.checked_sub(write.variable.address);
            let part = start.map(|start| start as usize..(start + leaf.size) as usize);
            if let Some(part) = part.filter(|part| part.end <= displaced.len()) {
                let (forced, displaced) = (&write.bytes[part.clone()], &displaced[part]);
                contested.extend(Contested::new(catalog, leaf, forced, displaced));
            }
        });
        write.apply(memory);
        Self {
            write,
            until,
            displaced,
            contested,
        }
    }

    pub fn overlaps(&self, addresses: &Range<u32>) -> bool {
        overlap(&self.write.variable, addresses)
    }

    /// Calls `put` with each address and the bytes that a restart is to find there.
    fn unforced(&self, mut put: impl FnMut(u32, &[u8])) {
        put(self.write.variable.address, &self.displaced);
        for leaf in &self.contested {
            put(leaf.variable.address, leaf.to_save());
        }
    }

    fn lift(&self, memory: &mut [u8]) {
        self.unforced(|at, bytes| memory[at as usize..][..bytes.len()].copy_from_slice(bytes));
    }
}

impl Forces {
    pub fn held(&self) -> &[Held] {
        &self.held
    }

    /// Whether a scan can leave them out of account.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.held.is_empty() && self.fading.is_empty()
    }

    pub fn on(&self, addresses: &Range<u32>) -> Option<&Held> {
        self.held.iter().find(|force| force.overlaps(addresses))
    }

    pub fn hold(&self, memory: &mut [u8]) {
        self.held.iter().for_each(|force| force.write.apply(memory));
    }

    /// What to lay over the image so that it holds no forced value.
    pub fn unforced(&self, overlay: &mut Overlay) {
        overlay.clear();
        for force in &self.held {
            force.unforced(|address, bytes| overlay.push(address, bytes));
        }
        for (leaf, _) in &self.fading {
            overlay.push(leaf.variable.address, leaf.at_end());
        }
    }

    pub fn add(
        &mut self,
        catalog: &Catalog,
        write: &Write,
        (now, duration): (i64, Duration),
        memory: &mut [u8],
    ) -> Result<(), Refusal> {
        let addresses = write.variable.addresses();
        if let Some(other) = self.on(&addresses) {
            if other.write.variable.addresses() != addresses {
                return Err(Refusal::Forced(other.write.variable.path.clone()));
            }
            other.lift(memory);
        }
        self.held.retain(|force| !force.overlaps(&addresses));
        self.finish_fading(&addresses, memory);
        let until = now.saturating_add(nanos(duration.min(LONGEST_FORCE)));
        self.held
            .push(Held::new(catalog, write.clone(), until, memory));
        self.revision += 1;
        Ok(())
    }

    /// Ends the forces that `ends` picks, and says whether there were any.
    pub fn release(&mut self, memory: &mut [u8], ends: impl Fn(&Held) -> bool) -> bool {
        let before = self.held.len();
        for force in self.held.extract_if(.., |force| ends(force)) {
            let variable = &force.write.variable;
            variable.bytes_mut(memory).copy_from_slice(&force.displaced);
            for leaf in force.contested {
                if leaf.fades() {
                    leaf.variable
                        .bytes_mut(memory)
                        .copy_from_slice(&leaf.forced);
                    self.fading.push((leaf, false));
                    continue;
                }
                leaf.end(memory);
                if leaf.ends_made_safe() {
                    note(&mut self.made_safe, &leaf.variable);
                }
            }
        }
        let any = self.held.len() != before;
        self.revision += u64::from(any);
        any
    }

    /// Ends at once what is fading at these addresses.
    pub fn finish_fading(&mut self, addresses: &Range<u32>, memory: &mut [u8]) {
        self.finish_fading_of(|variable| overlap(variable, addresses), memory);
    }

    pub fn finish_fading_of(&mut self, picks: impl Fn(&Variable) -> bool, memory: &mut [u8]) {
        let is_there = |(leaf, _): &mut (Contested, bool)| picks(&leaf.variable);
        for (leaf, _) in self.fading.extract_if(.., is_there) {
            leaf.end(memory);
        }
    }

    pub fn complete_scan(&mut self, memory: &[u8]) {
        self.leaves().for_each(Contested::complete_scan);
        for (leaf, _) in self.fading.extract_if(.., |(_, is_done)| *is_done) {
            if leaf.ends_made_safe() && leaf.variable.bytes(memory) == leaf.at_end() {
                note(&mut self.made_safe, &leaf.variable);
            }
        }
    }

    pub fn abandon_scan(&mut self) {
        self.leaves().for_each(Contested::abandon_scan);
    }

    fn leaves(&mut self) -> impl Iterator<Item = &mut Contested> {
        self.held.iter_mut().flat_map(|force| &mut force.contested)
    }

    /// Takes every forced value out of the image, until [`Self::hold`] or [`Self::moved`].
    pub fn lift(&self, memory: &mut [u8]) {
        self.held.iter().for_each(|force| force.lift(memory));
    }

    pub(super) fn save(&self, out: &mut dyn Sink) {
        out.count(self.held.len());
        for force in &self.held {
            out.text(&force.write.variable.path);
            out.bytes(&force.write.bytes);
            out.bytes(&force.displaced);
            out.signed(force.until);
            out.count(force.contested.len());
            force.contested.iter().for_each(|leaf| leaf.save(out));
        }
        out.count(self.fading.len());
        self.fading.iter().for_each(|(leaf, _)| leaf.save(out));
    }

    /// Those that the program has no place for are left out.
    pub(super) fn read(
        source: &mut Source,
        catalog: &Catalog,
        locate: Locate,
    ) -> Result<Self, Malformed> {
        let leaves = |source: &mut Source| {
            let leaves = source.list(|it| Contested::read(it, catalog, locate))?;
            Ok::<Vec<_>, Malformed>(leaves.into_iter().flatten().collect())
        };
        let held = source.list(|source| {
            let variable = locate(source.text()?);
            let (bytes, displaced) = (source.bytes()?.to_vec(), source.bytes()?.to_vec());
            let (until, contested) = (source.time()?, leaves(source)?);
            let fits = |it: &Variable| [bytes.len(), displaced.len()] == [it.size as usize; 2];
            Ok(variable.filter(fits).map(|variable| Held {
                write: Write { variable, bytes },
                until,
                displaced,
                contested,
            }))
        })?;
        Ok(Self {
            held: held.into_iter().flatten().collect(),
            fading: leaves(source)?.into_iter().map(|it| (it, false)).collect(),
            ..Self::default()
        })
    }

    /// The same forces, placed on an image of `new` that holds none. Those that it has no place
    /// for are left out.
    pub fn moved(&self, old: &Symbols, new: &Catalog, memory: &mut [u8]) -> Self {
        let mut fading = Vec::new();
        for (leaf, _) in &self.fading {
            let Some(variable) = counterpart(&leaf.variable, old, &new.symbols) else {
                continue;
            };
            match leaf.moved(new, &variable) {
                Some(leaf) => fading.push((leaf, false)),
                None => variable.bytes_mut(memory).copy_from_slice(leaf.at_end()),
            }
        }
        let place = |force: &Held| {
            let write = Write {
                variable: counterpart(&force.write.variable, old, &new.symbols)?,
                bytes: force.write.bytes.clone(),
            };
            Some(Held::new(new, write, force.until, memory))
        };
        Self {
            held: self.held.iter().filter_map(place).collect(),
            fading,
            revision: self.revision + 1,
            made_safe: Arc::clone(&self.made_safe),
        }
    }
}

/// Runs the programs of one scan, which the first fault ends.
pub(super) struct AllTogether<'a, 'p>(pub &'a mut Forces, pub Probe<'p>);

impl Between for AllTogether<'_, '_> {
    #[inline]
    fn run(&mut self, entry: usize, engine: &mut Engine) -> Result<(), Fault> {
        let Self(forces, probe) = self;
        forces.before_program(entry, engine);
        run_probed(entry, engine, probe)?;
        forces.after_program(entry, engine);
        Ok(())
    }
}

impl Forces {
    #[inline]
    pub(super) fn before_program(&mut self, entry: usize, engine: &mut Engine) {
        for (leaf, is_done) in &mut self.fading {
            if !*is_done && leaf.is_rewritten_by(entry) {
                leaf.end(engine.state_mut());
                *is_done = true;
            }
        }
    }

    #[inline]
    pub(super) fn after_program(&mut self, entry: usize, engine: &mut Engine) {
        for force in &mut self.held {
            let memory = engine.state_mut();
            for leaf in &mut force.contested {
                leaf.observe(entry, memory);
            }
            force.write.apply(memory);
        }
    }
}

fn overlap(variable: &Variable, addresses: &Range<u32>) -> bool {
    let own = variable.addresses();
    own.start < addresses.end && addresses.start < own.end
}

fn note(made_safe: &mut Arc<MadeSafe>, output: &Variable) {
    let MadeSafe { count, latest } = Arc::make_mut(made_safe);
    *count += 1;
    if latest.len() == MOST_NAMED {
        latest.remove(0);
    }
    latest.push(output.path.clone());
}

/// The variable of the new program that has this one's path, and gives its bytes the same meaning.
pub fn counterpart(variable: &Variable, old: &Symbols, new: &Symbols) -> Option<Variable> {
    let found = new.find(&variable.path)?;
    (!found.constant && old.same_layout(variable.ty, new, found.ty)).then_some(found)
}
