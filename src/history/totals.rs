//! What some samples add up to. Each block carries its own, so a long query unpacks few of them.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::format::{Scale, StoredType, Tick};
use super::samples::Samples;
use crate::image::Value;
use crate::past::{Summary, Typed, ValueType};

/// A meter that falls below this share of its reading has been reset. A smaller fall is a wobble,
/// or a retained total that a power cut took back a little.
const RESET_BELOW: f64 = 0.9;

/// Of good samples alone. It is part of the stored format.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Totals {
    /// In microseconds, as is `on`.
    covered: i64,
    /// Of value over time.
    integral: f64,
    on: i64,
    starts: u64,
    increase: f64,
    raws: Option<Landmarks>,
    /// Where some were forced. A block does not keep it, so one with a force has to be unpacked.
    #[serde(skip)]
    unforced: Option<Rise>,
}

/// What a meter counted. A forced value is no reading of it, and least of all a reset.
#[derive(Clone, Copy, Debug)]
struct Rise {
    increase: f64,
    raws: Option<Landmarks>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Landmarks {
    first: i64,
    last: i64,
    least: i64,
    most: i64,
}

impl Totals {
    /// `within` must not reach beyond where the last sample holds.
    pub fn of(samples: &Samples, scale: Scale, within: Range<Tick>) -> Self {
        let end = samples.ticks.partition_point(|tick| *tick < within.end);
        let places = samples.in_force_at(within.start)..end;
        let all = places.clone();
        // The usual scales get a loop each, since one that asks at every sample is several times slower.
        let mut totals = match scale {
            Scale::Real => Self::add_up(samples, Scale::Real, &within, all),
            Scale::Lreal => Self::add_up(samples, Scale::Lreal, &within, all),
            Scale::Signed => Self::add_up(samples, Scale::Signed, &within, all),
            Scale::Unsigned => Self::add_up(samples, Scale::Unsigned, &within, all),
            Scale::Nanoseconds | Scale::Text => Self::add_up(samples, scale, &within, all),
        };
        let is_forced = |at: &usize| samples.marks[*at].is_forced();
        if places.clone().any(|at| is_forced(&at)) {
            let unforced = places.filter(|at| !is_forced(at));
            totals.unforced = Some(Self::add_up(samples, scale, &within, unforced).rise());
        }
        totals
    }

    #[inline(always)]
    fn add_up(
        samples: &Samples,
        scale: Scale,
        within: &Range<Tick>,
        places: impl Iterator<Item = usize>,
    ) -> Self {
        let mut totals = Self::default();
        for at in places {
            let until = samples
                .ticks
                .get(at + 1)
                .map_or(within.end, |next| within.end.min(*next));
            let held = until - samples.ticks[at].max(within.start);
            if held <= 0 || !samples.marks[at].is_good() {
                continue;
            }
            let raw = samples.raws[at];
            let number = scale.number(raw);
            totals.covered += held;
            totals.integral += number * held as f64;
            totals.on += if number != 0.0 { held } else { 0 };
            let seen = totals.raws.get_or_insert(Landmarks {
                first: raw,
                last: raw,
                least: raw,
                most: raw,
            });
            if scale.change(seen.least, raw) < 0.0 {
                seen.least = raw;
            } else if scale.change(seen.most, raw) > 0.0 {
                seen.most = raw;
            }
            let last = std::mem::replace(&mut seen.last, raw);
            let before = scale.number(last);
            totals.increase += counted(before, number, scale.change(last, raw));
            totals.starts += u64::from(is_start(before, number));
        }
        totals
    }

    fn rise(&self) -> Rise {
        let (increase, raws) = (self.increase, self.raws);
        self.unforced.unwrap_or(Rise { increase, raws })
    }
}

/// What a meter counted between two readings.
#[inline(always)]
fn counted(before: f64, after: f64, change: f64) -> f64 {
    let is_reset = before > 0.0 && after < before * RESET_BELOW;
    if is_reset { after.max(0.0) } else { change }
}

#[inline(always)]
fn is_start(before: f64, after: f64) -> bool {
    before == 0.0 && after != 0.0
}

/// The last good values so far, in this period or any earlier one.
#[derive(Default)]
pub struct Before {
    good: Option<Point>,
    unforced: Option<Point>,
}

impl Before {
    pub fn is_whole(&self) -> bool {
        self.unforced.is_some()
    }

    /// Fills in what it lacks from what came earlier still.
    pub fn or(self, earlier: Self) -> Self {
        Self {
            good: self.good.or(earlier.good),
            unforced: self.unforced.or(earlier.unforced),
        }
    }
}

/// A good value, of whatever type its variable had then.
#[derive(Clone)]
struct Point {
    ty: Arc<StoredType>,
    scale: Scale,
    raw: i64,
    /// Kept only of a text, whose `raw` means nothing outside its block.
    text: Option<Value>,
}

impl Point {
    fn is_number(&self) -> bool {
        self.scale != Scale::Text
    }

    fn number(&self) -> f64 {
        self.scale.number(self.raw)
    }

    fn change_to(&self, next: &Self) -> f64 {
        match self.scale {
            scale if scale == next.scale => scale.change(self.raw, next.raw),
            _ => next.number() - self.number(),
        }
    }

    fn typed(self, last: &mut LastType) -> Typed {
        let LastType(last) = last;
        last.take_if(|(stored, _)| *stored != self.ty);
        let (_, ty) = last.get_or_insert_with(|| (Arc::clone(&self.ty), self.ty.value_type()));
        Typed {
            value: (self.text).unwrap_or_else(|| self.ty.value(self.raw, &[])),
            ty: Arc::clone(ty),
        }
    }
}

/// Spares a query the making of the same type for each of its periods.
#[derive(Default)]
pub struct LastType(Option<(Arc<StoredType>, Arc<ValueType>)>);

/// Gathers the totals of one period, in order of time.
#[derive(Clone, Default)]
pub struct Tally {
    /// Of numbers alone.
    sums: Totals,
    covered: i64,
    least: Option<Point>,
    most: Option<Point>,
    last: Option<Point>,
}

impl Tally {
    /// It moves `before` on.
    pub fn add(
        &mut self,
        totals: &Totals,
        ty: &Arc<StoredType>,
        texts: &[String],
        before: &mut Before,
    ) {
        let Some(raws) = totals.raws else { return };
        let scale = ty.scale();
        let point = |raw| Point {
            ty: Arc::clone(ty),
            scale,
            raw,
            text: (scale == Scale::Text).then(|| ty.value(raw, texts)),
        };
        let (first, last) = (point(raws.first), point(raws.last));
        let (least, most) = (point(raws.least), point(raws.most));
        let rise = totals.rise();
        let good = before.good.replace(last.clone());
        let readings = rise.raws.and_then(|raws| {
            let earlier = before.unforced.replace(point(raws.last));
            Some((earlier.filter(Point::is_number)?, point(raws.first)))
        });
        self.covered += totals.covered;
        self.last = Some(last);
        if !first.is_number() {
            return;
        }
        let sums = &mut self.sums;
        if let Some(good) = good.filter(Point::is_number) {
            sums.starts += u64::from(is_start(good.number(), first.number()));
        }
        if let Some((earlier, next)) = readings {
            sums.increase += counted(earlier.number(), next.number(), earlier.change_to(&next));
        }
        sums.covered += totals.covered;
        sums.integral += totals.integral;
        sums.on += totals.on;
        sums.starts += totals.starts;
        sums.increase += rise.increase;
        if (self.least.as_ref()).is_none_or(|known| known.change_to(&least) < 0.0) {
            self.least = Some(least);
        }
        if (self.most.as_ref()).is_none_or(|known| known.change_to(&most) > 0.0) {
            self.most = Some(most);
        }
    }

    pub fn summary(self, last_type: &mut LastType) -> Summary {
        let duration = |micros: i64| Duration::from_micros(micros.unsigned_abs());
        let (sums, bounds) = (self.sums, self.least.as_ref().zip(self.most.as_ref()));
        Summary {
            covered: duration(self.covered),
            // Rounding must not take the average of a steady value away from it.
            average: bounds.map(|(least, most)| {
                let average = sums.integral / sums.covered as f64;
                if average.is_nan() {
                    return average;
                }
                average.max(least.number()).min(most.number())
            }),
            increase: bounds.map(|_| sums.increase),
            least: self.least.map(|point| point.typed(last_type)),
            most: self.most.map(|point| point.typed(last_type)),
            last: self.last.map(|point| point.typed(last_type)),
            on: duration(sums.on),
            starts: sums.starts,
        }
    }
}
