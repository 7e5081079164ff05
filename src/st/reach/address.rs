//! All the places that an address may lead to.

use std::ops::Range;
use std::rc::Rc;

use crate::image::AddressSet;

/// Beyond this many places, an array is taken as a whole.
const MOST_PLACES: usize = 1 << 16;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Address {
    /// Anywhere, or it is no address at all.
    Unknown,
    /// This offset in the frame of the function that is being followed.
    Frame(u32),
    /// A word in a caller's frame that holds this address, as for an in-out that has a size too.
    Binding(Rc<Address>),
    State(Rc<Places>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Places {
    /// Sorted.
    pub exact: Vec<u32>,
    /// Arrays and strings. It lies anywhere in one, and nothing reached from it lies outside that.
    pub within: AddressSet,
    /// It may also be in a frame or a constant.
    pub or_outside: bool,
}

impl Places {
    /// All that `size` bytes from here may touch.
    pub fn bytes(&self, size: u32) -> impl Iterator<Item = Range<u32>> {
        let exact = (self.exact.iter()).map(move |at| *at..at.saturating_add(size));
        exact.chain(self.within.ranges().iter().cloned())
    }

    /// With these arrays in place of the exact places.
    pub fn spread_over(&self, arrays: impl Iterator<Item = Range<u32>>) -> Address {
        let within = arrays.chain(self.within.ranges().iter().cloned());
        Address::State(Rc::new(Self {
            exact: Vec::new(),
            within: within.collect(),
            or_outside: self.or_outside,
        }))
    }

    pub fn with_exact(&self, exact: impl Iterator<Item = u32>) -> Address {
        let mut exact: Vec<_> = exact.collect();
        exact.sort_unstable();
        exact.dedup();
        Address::State(Rc::new(Self {
            exact,
            within: self.within.clone(),
            or_outside: self.or_outside,
        }))
    }
}

impl Address {
    pub fn at(address: u32) -> Self {
        Places::default().with_exact(std::iter::once(address))
    }

    /// In a frame or a constant, and so no part of the state.
    pub fn outside() -> Self {
        Self::State(Rc::new(Places {
            or_outside: true,
            ..Places::default()
        }))
    }

    /// The address in the state, if it can be only one.
    pub fn only(&self) -> Option<u32> {
        let Self::State(places) = self else {
            return None;
        };
        let is_one = places.exact.len() == 1 && places.within.ranges().is_empty();
        (is_one && !places.or_outside).then(|| places.exact[0])
    }

    pub fn plus(self, bytes: u32) -> Self {
        match self {
            _ if bytes == 0 => self,
            Self::Unknown => Self::Unknown,
            Self::Frame(offset) => Self::Frame(offset.saturating_add(bytes)),
            Self::Binding(_) => Self::outside(),
            Self::State(places) => {
                places.with_exact(places.exact.iter().map(|at| at.saturating_add(bytes)))
            }
        }
    }

    /// Any of the elements at these positions of the array here.
    pub fn elements(self, positions: Range<u32>, stride: u32) -> Self {
        let places = match self {
            Self::Unknown => return Self::Unknown,
            Self::Frame(_) | Self::Binding(_) => return Self::outside(),
            Self::State(places) => places,
        };
        let element = |array: u32, position: u32| array.saturating_add(position * stride);
        let arrays = places.exact.iter().copied();
        if places.exact.len().saturating_mul(positions.len()) > MOST_PLACES {
            let part = |array| element(array, positions.start)..element(array, positions.end);
            return places.spread_over(arrays.map(part));
        }
        let each = |array| positions.clone().map(move |at| element(array, at));
        places.with_exact(arrays.flat_map(each))
    }

    /// Either of the two.
    pub fn or(self, other: &Self) -> Self {
        match (&self, other) {
            _ if self == *other => self,
            (Self::Unknown, _) | (_, Self::Unknown) => Self::Unknown,
            (Self::Frame(_) | Self::Binding(_), _) => Self::outside().or(other),
            (_, Self::Frame(_) | Self::Binding(_)) => self.or(&Self::outside()),
            (Self::State(one), Self::State(other)) => {
                let within = one.within.ranges().iter().chain(other.within.ranges());
                let both = Places {
                    exact: Vec::new(),
                    within: within.cloned().collect(),
                    or_outside: one.or_outside || other.or_outside,
                };
                both.with_exact(one.exact.iter().chain(&other.exact).copied())
            }
        }
    }
}
