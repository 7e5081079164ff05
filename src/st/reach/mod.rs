//! Works out all that each program instance can write, so that a fault can stop it alone.
//!
//! Unlike `assignments`, which may guess, this must never leave out a write: a scan is undone and
//! outputs go safe by it. So it follows each call with its own arguments, and gives up on a program
//! that writes through an address which the compiler did not make itself.

mod address;
mod memory;
mod walk;

use std::sync::Arc;

use super::Site;
use super::ir::Module;
use crate::image::{Flavour, Kind, ProgramInstance, Symbols};
use crate::sorting::Ordered;
use memory::Memory;
use walk::Walk;

/// Why it is not known what a program writes.
#[derive(Clone, Debug)]
pub struct Untraced {
    pub program: Arc<str>,
    pub reason: Obstacle,
    pub site: Option<Site>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// Or a reference or an interface.
    Pointer,
    TooManyCalls,
}

/// Puts a namespace before the name of each instance that is in one.
pub fn name_by_path(programs: &mut [ProgramInstance], symbols: &Symbols) {
    symbols.walk(&symbols.root(), &mut |variable| {
        let Kind::Record { flavour, .. } = symbols.kind(variable) else {
            return false;
        };
        let is_it = |program: &&mut ProgramInstance| {
            let space = variable.path.strip_suffix(&*program.name);
            program.addresses == variable.addresses() && space.is_some_and(|it| it.ends_with('.'))
        };
        if let (Flavour::Program, Some(program)) = (flavour, programs.iter_mut().find(is_it)) {
            program.name = variable.path.as_str().into();
        }
        matches!(flavour, Flavour::List)
    });
}

/// Fills in what each program writes and reads.
pub fn trace(
    programs: &mut [ProgramInstance],
    module: &Module,
    symbols: &Symbols,
    sites: &[Site],
) -> Vec<Untraced> {
    let mut memory = Memory::new(symbols);
    // A method may use an in-out that is bound further on, so go round until nothing more is learnt.
    loop {
        let mut untraced = Vec::new();
        Walk::new(module, &mut memory).through(module.initialiser.as_slice());
        for program in &mut *programs {
            let entries = &module.entries[program.entries.clone()];
            let found = Walk::new(module, &mut memory).through(entries);
            program.writes = found.writes.into_iter().collect();
            // What the library's functions keep for themselves has no path, and is nobody's result.
            let mut reads = found.reads;
            reads.order_by_key(|range| range.start);
            reads.dedup();
            reads.retain(|range| !symbols.covering(range.start).is_empty());
            program.reads = reads.into_iter().collect();
            untraced.extend(found.obstacle.map(|(reason, site)| Untraced {
                program: Arc::clone(&program.name),
                reason,
                site: site.and_then(|site| sites.get(site.0 as usize)).cloned(),
            }));
        }
        if !memory.take_news() {
            return untraced;
        }
    }
}
