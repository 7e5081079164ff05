//! Stable sorting through one copy of the algorithm. `sort_by` and `sort_by_key` are compiled anew
//! for each call, at about 8 KB, and furrow has some eighty calls, none of them hot.

use std::cmp::Ordering;
use std::collections::BTreeMap;

pub trait Ordered<T> {
    fn order_by(&mut self, compare: impl FnMut(&T, &T) -> Ordering);

    fn order_by_key<K: Ord>(&mut self, mut key: impl FnMut(&T) -> K) {
        self.order_by(|one, other| key(one).cmp(&key(other)));
    }
}

impl<T> Ordered<T> for [T] {
    fn order_by(&mut self, mut compare: impl FnMut(&T, &T) -> Ordering) {
        if self.len() > 1 {
            let order = order_of(self.len(), &mut |a, b| compare(&self[a], &self[b]));
            arrange(order, &mut |a, b| self.swap(a, b));
        }
    }
}

pub trait IntoMap<K: Ord, V>: Iterator<Item = (K, V)> + Sized {
    /// As `collect`, which would bring a sort of its own.
    fn into_map(self) -> BTreeMap<K, V> {
        let mut map = BTreeMap::new();
        map.extend(self);
        map
    }
}

impl<K: Ord, V, I: Iterator<Item = (K, V)>> IntoMap<K, V> for I {}

/// For each place, the present place of the item that belongs there.
#[inline(never)]
fn order_of(count: usize, compare: &mut dyn FnMut(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    order.sort_by(|a, b| compare(*a, *b));
    order
}

/// Goes round each cycle of `order` once.
#[inline(never)]
fn arrange(mut order: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..order.len() {
        let mut place = start;
        loop {
            let source = std::mem::replace(&mut order[place], place);
            if source == start {
                break;
            }
            swap(place, source);
            place = source;
        }
    }
}

#[cfg(test)]
#[path = "../tests/unit/sorting.rs"]
mod tests;
