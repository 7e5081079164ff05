//! History in the order in which it was recorded, for whoever passes all of it on. Times of day
//! will not do for that, since setting the clock moves them and can make them overlap.

use std::ops::Range;
use std::time::Instant;

use async_trait::async_trait;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Event, Sample, Unavailable};

/// Microseconds of recording, through all runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Place(pub i64);

/// How far the present recording has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    /// Tells it from every other. The next one uses again the places that this one has not stored.
    pub run: u64,
    pub began: Place,
    /// Nothing more will come before it.
    pub complete_to: Place,
    /// All before it is on the disk.
    pub stored_to: Place,
}

impl Progress {
    pub fn at_start(run: u64, began: Place) -> Self {
        Self {
            run,
            began,
            complete_to: began,
            stored_to: began,
        }
    }
}

/// A page that has fewer than `most` is the last.
#[async_trait]
pub trait InOrder {
    fn progress(&self) -> Progress;

    /// What happened at `moment` is recorded here, or else less than two milliseconds later.
    fn place_of(&self, moment: Instant) -> Place;

    fn time_of(&self, place: Place) -> Timestamp;

    async fn samples_in_order(
        &self,
        path: &str,
        places: Range<Place>,
        most: usize,
    ) -> Result<Vec<(Place, Sample)>, Unavailable>;

    async fn events_in_order(
        &self,
        places: Range<Place>,
        most: usize,
    ) -> Result<Vec<(Place, Event)>, Unavailable>;
}
