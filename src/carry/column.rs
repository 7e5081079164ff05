//! A program's state as columns: one for each declared leaf, spanning the arrays round it.

use std::collections::HashMap;

use super::path::{Grid, Runs, count};
use super::{Leaf, Path};
use crate::image::{
    AddressSet, Catalog, Elementary, Flavour, Kind, Position, Section, Symbols, TypeId,
};

#[derive(Clone, Debug)]
pub struct Column {
    pub(super) path: Path,
    pub(super) leaf: Leaf,
    /// The address of each value.
    pub(super) grid: Grid,
    /// The positions that count. `retain.also` can name some elements of an array and not others.
    pub(super) held: AddressSet,
    /// A location such as `%MW0`, which gives way to a variable declared AT it.
    pub(super) located: bool,
    /// An in-out's pointer, which each call sets afresh.
    pub(super) in_out: bool,
}

impl Column {
    /// All but constants, in order of declaration.
    pub(super) fn all(symbols: &Symbols) -> Vec<Self> {
        Walker::columns(symbols, None)
    }

    pub fn retained(catalog: &Catalog) -> Vec<Self> {
        Walker::columns(&catalog.symbols, Some(&catalog.retained))
    }

    /// How many values it has.
    pub fn count(&self) -> usize {
        count(&self.held)
    }

    pub(super) fn address(&self, position: usize) -> usize {
        self.grid.point(&self.path.bounds, position)
    }

    pub(super) fn addresses(&self) -> impl Iterator<Item = usize> + use<> {
        self.grid.clone().points(&self.path.bounds)
    }

    /// All its values as one slice, where nothing lies between them.
    pub(super) fn packed<'a>(&self, memory: &'a [u8]) -> Option<&'a [u8]> {
        let mut length = self.leaf.size();
        for (bounds, stride) in self.path.bounds.iter().zip(&self.grid.strides).rev() {
            if *stride != length {
                return None;
            }
            length *= bounds.count as usize;
        }
        Some(&memory[self.grid.start..][..length])
    }

    pub(super) fn gather(&self, memory: &[u8]) -> Vec<u8> {
        if let Some(values) = self.packed(memory) {
            return values.into();
        }
        let size = self.leaf.size();
        let mut values = Vec::with_capacity(self.path.count() * size);
        self.addresses()
            .for_each(|at| values.extend_from_slice(&memory[at..at + size]));
        values
    }

    /// Columns share bytes in a union and at a location. The one written last wins, so that is
    /// the one whose type has not changed, and the named variable.
    pub(super) fn write_order(&self, same_type: bool) -> impl Ord + use<> {
        (!self.located, same_type)
    }
}

/// Where the walk stands.
#[derive(Clone, Default)]
struct Place {
    path: Path,
    grid: Grid,
    located: bool,
    in_out: bool,
    in_union: bool,
}

struct Walker<'a> {
    symbols: &'a Symbols,
    only: Option<&'a AddressSet>,
    leaves: HashMap<(TypeId, bool), Option<Leaf>>,
    columns: Vec<Column>,
}

impl<'a> Walker<'a> {
    fn columns(symbols: &'a Symbols, only: Option<&'a AddressSet>) -> Vec<Column> {
        let mut walker = Self {
            symbols,
            only,
            leaves: HashMap::new(),
            columns: Vec::new(),
        };
        walker.visit(symbols.root().ty, Place::default());
        walker.columns
    }

    fn visit(&mut self, ty: TypeId, mut place: Place) {
        let symbols = self.symbols;
        match &symbols.ty(ty).kind {
            Kind::Array { .. } if symbols.child_count(ty) == 0 => {}
            Kind::Array { element, bounds } => {
                let mut stride =
                    symbols.child_count(ty) as usize * symbols.ty(*element).size as usize;
                for dimension in bounds {
                    stride /= dimension.count as usize;
                    place.grid.strides.push(stride);
                }
                place.path.bounds.extend(bounds);
                place
                    .path
                    .template
                    .extend(["[", &",".repeat(bounds.len() - 1), "]"]);
                self.visit(*element, place);
            }
            Kind::Record { flavour, members } => {
                if !place.path.template.is_empty() {
                    place.path.template.push('.');
                }
                place.in_union |= *flavour == Flavour::Union;
                for member in members.iter().filter(|member| !member.constant) {
                    let mut inner = place.clone();
                    inner.path.template.push_str(&member.name);
                    inner.located |= member.section == Section::Located;
                    inner.in_out |= member.section == Section::InOut;
                    match member.position {
                        Position::Offset(offset) => inner.grid.start += offset as usize,
                        Position::Address(address) => {
                            inner.grid.start = address as usize;
                            inner.grid.strides.fill(0);
                        }
                    }
                    self.visit(member.ty, inner);
                }
            }
            _ => self.add(ty, place),
        }
    }

    fn add(&mut self, ty: TypeId, place: Place) {
        let Place {
            path,
            grid,
            located,
            in_out,
            in_union,
        } = place;
        let declared = self.symbols.ty(ty);
        let leaf = self
            .leaves
            .entry((ty, in_union))
            .or_insert_with(|| match &declared.kind {
                // Nothing says whether a union holds its pointer or another member just now.
                Kind::Pointer { .. } if in_union => Some(Leaf::elementary(Elementary::Dword)),
                kind => Leaf::new(kind.clone()),
            });
        let Some(leaf) = leaf.clone() else { return };
        let span =
            grid.start as u32..(grid.point(&path.bounds, path.count() - 1) + leaf.size()) as u32;
        let held = match self.only {
            Some(only) if !only.overlaps(&span) => return,
            Some(only) if !covers(only, &span) => {
                let addresses = grid.clone().points(&path.bounds).enumerate();
                Runs::of(
                    addresses
                        .filter(|(_, at)| only.contains(*at as u32))
                        .map(|(position, _)| position),
                )
            }
            _ => path.all_positions(),
        };
        if !held.ranges().is_empty() {
            self.columns.push(Column {
                path,
                leaf,
                grid,
                held,
                located,
                in_out,
            });
        }
    }
}

fn covers(set: &AddressSet, span: &std::ops::Range<u32>) -> bool {
    let first = set
        .ranges()
        .partition_point(|range| range.end <= span.start);
    set.ranges()
        .get(first)
        .is_some_and(|range| range.start <= span.start && span.end <= range.end)
}
