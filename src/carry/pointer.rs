//! Names what a pointer points to, and finds it again in another program.
//!
//! A target is empty for null, a path for a variable of the pointer's own type, `path+3` for the
//! bytes of any other variable, and `?` for an address that no variable covers.

use std::collections::HashMap;

use super::Leaf;
use crate::image::{Flavour, Kind, Section, Symbols, TypeId, Variable};
use crate::sorting::Ordered;

const NOWHERE: &str = "?";

/// What a pointer is declared to point to; `None` for an interface value.
type Pointee = Option<TypeId>;

/// Remembers its answers, as many pointers tend to share a few targets.
pub struct Targets<'a> {
    symbols: &'a Symbols,
    known: HashMap<(u32, Pointee), String>,
}

impl<'a> Targets<'a> {
    pub fn new(symbols: &'a Symbols) -> Self {
        Self {
            symbols,
            known: HashMap::new(),
        }
    }

    pub(super) fn name(&mut self, pointer: &Leaf, bytes: &[u8]) -> String {
        let (address, pointee) = (read_address(bytes), pointee(pointer));
        let known = self.known.entry((address, pointee));
        known
            .or_insert_with(|| name(self.symbols, address, pointee))
            .clone()
    }
}

pub(super) fn read_address(bytes: &[u8]) -> u32 {
    bytes
        .first_chunk()
        .map_or(0, |bytes| u32::from_le_bytes(*bytes))
}

/// A target's path, and the rest of its text.
pub(super) fn split(target: &str) -> (&str, &str) {
    let offset = target
        .rfind('+')
        .filter(|at| target[at + 1..].parse::<u32>().is_ok());
    target.split_at(offset.unwrap_or(target.len()))
}

/// The address of `target` for this pointer, unless it is gone or is now something else.
pub(super) fn find(symbols: &Symbols, pointer: &Leaf, target: &str) -> Option<u32> {
    locate(symbols, pointee(pointer), target)
}

/// The same for a variable that is a pointer.
pub fn address_of(symbols: &Symbols, pointer: &Variable, target: &str) -> Option<u32> {
    locate(symbols, pointee_of(symbols.kind(pointer)), target)
}

/// What such a variable points to, when it holds these bytes.
pub fn target_of(symbols: &Symbols, pointer: &Variable, bytes: &[u8]) -> String {
    name(
        symbols,
        read_address(bytes),
        pointee_of(symbols.kind(pointer)),
    )
}

fn locate(symbols: &Symbols, pointee: Pointee, target: &str) -> Option<u32> {
    if target.is_empty() {
        return Some(0);
    }
    let (path, offset) = split(target);
    let variable = symbols.find(path)?;
    match offset.parse::<u32>() {
        Ok(offset) => (offset < variable.size).then(|| variable.address + offset),
        Err(_) => suits(symbols, &variable, pointee).then_some(variable.address),
    }
}

/// Why [`find`] found nothing.
pub(super) fn why_lost(target: &str) -> String {
    match split(target).0 {
        NOWHERE => "it pointed to no variable".into(),
        path => format!("{path}, which it pointed to, is gone or is of another type"),
    }
}

fn pointee(pointer: &Leaf) -> Pointee {
    pointee_of(pointer.kind())
}

fn pointee_of(kind: &Kind) -> Pointee {
    match kind {
        Kind::Pointer { target } => *target,
        _ => None,
    }
}

fn name(symbols: &Symbols, address: u32, pointee: Pointee) -> String {
    if address == 0 {
        return String::new();
    }
    let mut covering = symbols.covering(address);
    // A variable declared AT a location may move, and its pointers should go with it.
    covering.order_by_key(|variable| variable.section == Section::Located);
    let starting = || {
        covering
            .iter()
            .filter(|variable| variable.address == address)
    };
    let exact = starting().find(|variable| Some(variable.ty) == pointee);
    if let Some(variable) =
        exact.or_else(|| starting().find(|variable| suits(symbols, variable, pointee)))
    {
        return variable.path.clone();
    }
    let is_data = |variable: &&Variable| {
        !matches!(
            flavour(symbols, variable.ty),
            Some(Flavour::Program | Flavour::List)
        )
    };
    let innermost = || {
        covering
            .iter()
            .filter(is_data)
            .min_by_key(|variable| variable.size)
    };
    match starting().find(is_data).or_else(innermost) {
        Some(variable) => format!("{}+{}", variable.path, address - variable.address),
        None => NOWHERE.into(),
    }
}

fn suits(symbols: &Symbols, variable: &Variable, pointee: Pointee) -> bool {
    let Some(pointee) = pointee else {
        return flavour(symbols, variable.ty) == Some(Flavour::Block);
    };
    let members = |ty| {
        symbols
            .members(ty)
            .iter()
            .map(|member| (&member.name, member.ty, member.position))
    };
    let extends = flavour(symbols, pointee).is_some()
        && flavour(symbols, pointee) == flavour(symbols, variable.ty)
        && members(variable.ty)
            .take(symbols.members(pointee).len())
            .eq(members(pointee));
    extends || symbols.ty(pointee).kind == *symbols.kind(variable)
}

fn flavour(symbols: &Symbols, ty: TypeId) -> Option<Flavour> {
    match symbols.ty(ty).kind {
        Kind::Record { flavour, .. } => Some(flavour),
        _ => None,
    }
}
