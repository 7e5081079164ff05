//! What is known of the state: the addresses that its words may hold, and where its arrays end.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::address::{Address, Places};
use crate::image::{AddressSet, Kind, POINTER_SIZE, Section, Symbols};

pub struct Memory<'a> {
    symbols: &'a Symbols,
    /// All that any code stores in each word. A block's in-outs are bound through these.
    words: BTreeMap<u32, Address>,
    /// The same for words that are known only to lie in some array.
    arrays: HashMap<AddressSet, Address>,
    has_news: bool,
    layouts: HashMap<u32, Layout>,
}

/// Of the variables that start at one address.
#[derive(Clone, Copy, Default)]
struct Layout {
    /// Of the longest array or string.
    array_end: Option<u32>,
    text_size: Option<u32>,
    is_in_out: bool,
}

/// Says whether that was news.
fn add(known: &mut Address, value: &Address) -> bool {
    let before = known.clone();
    *known = before.clone().or(value);
    *known != before
}

impl<'a> Memory<'a> {
    pub fn new(symbols: &'a Symbols) -> Self {
        Self {
            symbols,
            words: BTreeMap::new(),
            arrays: HashMap::new(),
            has_news: false,
            layouts: HashMap::new(),
        }
    }

    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    pub fn store(&mut self, to: &Places, value: &Address) {
        let mut is_new = false;
        let mut first = || {
            is_new = true;
            value.clone()
        };
        for at in &to.exact {
            self.has_news |= add(self.words.entry(*at).or_insert_with(&mut first), value);
        }
        if !to.within.ranges().is_empty() {
            let known = self.arrays.entry(to.within.clone()).or_insert_with(first);
            self.has_news |= add(known, value);
        }
        self.has_news |= is_new;
    }

    /// A copy of an instance brings its bindings with it.
    pub fn overwrite(&mut self, bytes: &Range<u32>) {
        let words = self.words.range_mut(bytes.clone()).map(|(_, known)| known);
        let arrays = (self.arrays.iter_mut()).filter(|(array, _)| array.overlaps(bytes));
        for known in words.chain(arrays.map(|(_, known)| known)) {
            self.has_news |= add(known, &Address::Unknown);
        }
    }

    pub fn load(&self, from: &Places) -> Address {
        if from.or_outside {
            return Address::Unknown;
        }
        let words = (from.bytes(1)).flat_map(|bytes| self.words.range(bytes).map(|(_, it)| it));
        let arrays = (self.arrays.iter())
            .filter(|(array, _)| from.bytes(POINTER_SIZE).any(|bytes| array.overlaps(&bytes)));
        let mut all = words.chain(arrays.map(|(_, known)| known));
        let first = all.next().cloned().unwrap_or(Address::Unknown);
        all.fold(first, Address::or)
    }

    /// Whether it is where a block keeps the address of an in-out.
    pub fn is_in_out(&mut self, place: &Places) -> bool {
        place.within.ranges().is_empty() && place.exact.iter().all(|at| self.layout(*at).is_in_out)
    }

    /// Any element of the array or string that starts here.
    pub fn any_element(&mut self, start: &Places, stride: Option<u32>) -> Address {
        let mut found = start.with_exact(std::iter::empty());
        for &at in &start.exact {
            let Some(end) = self.layout(at).array_end else {
                return Address::Unknown;
            };
            found = found.or(&match stride {
                Some(stride) => Address::at(at).elements(0..(end - at) / stride, stride),
                None => start.spread_over(std::iter::once(at..end)),
            });
        }
        found
    }

    /// An in-out may be given a shorter string than it declares, and then keeps to that.
    pub fn text_size(&mut self, address: u32, declared: u32) -> u32 {
        (self.layout(address).text_size).map_or(declared, |size| size.min(declared))
    }

    fn layout(&mut self, address: u32) -> Layout {
        let symbols = self.symbols;
        *self.layouts.entry(address).or_insert_with(|| {
            let mut layout = Layout::default();
            let covering = symbols.covering(address);
            for variable in covering.iter().filter(|it| it.address == address) {
                let (kind, end) = (symbols.kind(variable), variable.addresses().end);
                layout.is_in_out |= variable.section == Section::InOut;
                if matches!(kind, Kind::Array { .. } | Kind::String { .. }) {
                    layout.array_end = layout.array_end.max(Some(end));
                }
                if matches!(kind, Kind::String { .. }) {
                    layout.text_size = layout.text_size.max(Some(variable.size));
                }
            }
            layout
        })
    }
}
