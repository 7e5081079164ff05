//! The stretches of history that the broker is not known to have.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::past::Place;
use crate::sorting::Ordered;

/// Beyond this many, the two closest become one, which costs only repeats.
const MOST_STRETCHES: usize = 64;
const END: Place = Place(i64::MAX);

/// In order, and apart. The last has no end, since it is owed all that is yet to come.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Owed(Vec<Range<Place>>);

impl Owed {
    pub fn add_from(&mut self, start: Place) {
        self.add(&Self(vec![start..END]));
    }

    pub fn add(&mut self, more: &Self) {
        let mut all = [&self.0[..], &more.0[..]].concat();
        all.order_by_key(|stretch| stretch.start);
        self.0.clear();
        for stretch in all.into_iter().filter(|stretch| !stretch.is_empty()) {
            match self.0.last_mut() {
                Some(last) if stretch.start <= last.end => last.end = last.end.max(stretch.end),
                _ => self.0.push(stretch),
            }
        }
        self.bound();
    }

    pub fn settle(&mut self, sent: &Range<Place>) {
        if sent.is_empty() {
            return;
        }
        let remains = |it: &Range<Place>| {
            [
                it.start..it.end.min(sent.start),
                it.start.max(sent.end)..it.end,
            ]
        };
        let left = self.0.iter().flat_map(remains);
        self.0 = left.filter(|stretch| !stretch.is_empty()).collect();
        self.bound();
    }

    /// Oldest first.
    pub fn before(&self, end: Place) -> impl Iterator<Item = Range<Place>> {
        let cut = self.0.iter().map(move |it| it.start..it.end.min(end));
        cut.filter(|stretch| !stretch.is_empty())
    }

    fn bound(&mut self) {
        let apart =
            |all: &[Range<Place>], at: usize| (all[at].start.0).saturating_sub(all[at - 1].end.0);
        while self.0.len() > MOST_STRETCHES
            && let Some(later) = (1..self.0.len()).min_by_key(|at| apart(&self.0, *at))
        {
            self.0[later - 1].end = self.0.remove(later).end;
        }
    }
}
