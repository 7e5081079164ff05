//! Goes through the blocks of one series and then its stretches in memory, or the other way.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;

use super::Source;
use crate::history::format::{FormatError, SeriesId, Tick, Unopened};
use crate::history::recent::Recent;
use crate::history::samples::Stretch;
use crate::history::store::StoreError;
use crate::history::timeline::Placed;
use crate::past::Direction;
use crate::sorting::Ordered;

/// A short query fetches few blocks, and a long one more at a time.
const BLOCKS_AT_ONCE: std::ops::RangeInclusive<i64> = 4..=256;

/// To pass a row from SQLite's thread costs more than to read it, so it joins them. Each is its
/// `until` and its size, with a space after each, and then its record.
macro_rules! blocks_as_one_row {
    ($order:literal) => {
        concat!(
            "SELECT count(*), CAST(ifnull(group_concat(
                 printf('%d %d ', until, length(record)) || record, ''), '') AS BLOB)
             FROM (SELECT until, ifnull(CAST(record AS BLOB), x'') AS record FROM blocks
                   WHERE series = ? AND until >= ? AND until < ? ORDER BY until ",
            $order,
            " LIMIT ?)"
        )
    };
}

fn take_row<'a>(joined: &mut &'a [u8]) -> Option<(Tick, &'a [u8])> {
    let mut fields = joined.splitn(3, |byte| *byte == b' ');
    let mut number = || str::from_utf8(fields.next()?).ok()?.parse::<i64>().ok();
    let (until, size) = (number()?, number()?);
    let (record, rest) = fields.next()?.split_at_checked(size.try_into().ok()?)?;
    *joined = rest;
    Some((until, record))
}

/// One series at one moment.
pub struct View<'a> {
    pub source: &'a Source,
    pub spans: Vec<Placed>,
    series: SeriesId,
    head: Tick,
    held: Vec<Stretch>,
    /// Later blocks are copies of what is held.
    stored_to: Tick,
}

pub enum Part<'a> {
    Stored(Box<Unopened>),
    /// With where it is known to hold until.
    Held(&'a Stretch, Tick),
}

pub struct Parts<'a> {
    view: &'a View<'a>,
    direction: Direction,
    /// Where the blocks that have not been fetched may end.
    unfetched: Range<Tick>,
    fetched: VecDeque<Part<'a>>,
    held: VecDeque<Part<'a>>,
    at_once: i64,
}

impl<'a> View<'a> {
    /// It leaves out what is held if that is all later than `times`.
    pub fn new(source: &'a Source, recent: &Recent, series: SeriesId, times: &Range<i64>) -> Self {
        let spans = recent.spans();
        let wanted = spans.iter().map(|span| super::ticks_within(span, times));
        let last = wanted
            .filter(|ticks| !ticks.is_empty())
            .map(|it| it.end)
            .max();
        let is_wanted = |stretch: &&Stretch| last.is_some_and(|last| stretch.from() <= last);
        let first = recent.stretches(series).next();
        Self {
            source,
            series,
            head: recent.head,
            held: recent
                .stretches(series)
                .filter(is_wanted)
                .cloned()
                .collect(),
            stored_to: first.map_or(recent.head, Stretch::from),
            spans,
        }
    }

    /// The parts that end within `ends`.
    pub fn parts(&'a self, ends: Range<Tick>, direction: Direction) -> Parts<'a> {
        let held = self.held.iter();
        let held = held.map(|stretch| Part::Held(stretch, stretch.until.unwrap_or(self.head)));
        Parts {
            view: self,
            direction,
            unfetched: ends.start..ends.end.min(self.stored_to + 1),
            fetched: VecDeque::new(),
            held: held.filter(|it| ends.contains(&it.ticks().end)).collect(),
            at_once: *BLOCKS_AT_ONCE.start(),
        }
    }

    /// A tick beyond the end of the part that holds at `tick`, or of the next.
    pub async fn beyond(&'a self, tick: Tick) -> Result<Tick, StoreError> {
        let mut following = self.parts(tick..Tick::MAX, Direction::Forward);
        following.at_once = 1;
        Ok((following.next().await?).map_or(tick, |part| part.ticks().end) + 1)
    }
}

impl Part<'_> {
    pub fn ticks(&self) -> Range<Tick> {
        match self {
            Self::Stored(block) => block.heading.from..block.heading.until,
            Self::Held(stretch, until) => stretch.from()..*until,
        }
    }

    pub fn goes_on(&self) -> bool {
        matches!(self, Self::Held(stretch, _) if stretch.until.is_none())
    }

    pub fn unpack(&self) -> Result<Cow<'_, Stretch>, FormatError> {
        match self {
            Self::Stored(block) => Stretch::of_block(block).map(Cow::Owned),
            Self::Held(stretch, _) => Ok(Cow::Borrowed(stretch)),
        }
    }
}

impl<'a> Parts<'a> {
    pub async fn next(&mut self) -> Result<Option<Part<'a>>, StoreError> {
        if self.direction == Direction::Backward && !self.held.is_empty() {
            return Ok(self.held.pop_back());
        }
        while self.fetched.is_empty() && !self.unfetched.is_empty() {
            self.fetch().await?;
        }
        Ok(self.fetched.pop_front().or_else(|| self.held.pop_front()))
    }

    /// All that the next fetch brings, which is none only at the end.
    pub async fn next_batch(&mut self) -> Result<Vec<Part<'a>>, StoreError> {
        let mut batch = Vec::from_iter(self.next().await?);
        batch.extend(self.fetched.drain(..));
        Ok(batch)
    }

    async fn fetch(&mut self) -> Result<(), StoreError> {
        let statement = match self.direction {
            Direction::Forward => blocks_as_one_row!("ASC"),
            Direction::Backward => blocks_as_one_row!("DESC"),
        };
        let (series, source, ends) = (self.view.series, self.view.source, self.unfetched.clone());
        let arguments = [series.into(), ends.start, ends.end, self.at_once];
        let joined = source.fetch(statement, &arguments).await?.pop();
        let (count, joined) = joined.unwrap_or_default();
        let mut rest = &joined[..];
        let mut rows = Vec::from_iter(std::iter::from_fn(|| take_row(&mut rest)));
        // SQLite does not promise to join them in order.
        rows.order_by_key(|(until, _)| *until);
        if self.direction == Direction::Backward {
            rows.reverse();
        }
        let last = rows.last().map(|(until, _)| *until);
        let last = last.filter(|last| count == self.at_once && ends.contains(last));
        self.unfetched = match (last, self.direction) {
            (None, _) => 0..0,
            (Some(last), Direction::Forward) => last + 1..ends.end,
            (Some(last), Direction::Backward) => ends.start..last,
        };
        self.at_once = (self.at_once * 4).min(*BLOCKS_AT_ONCE.end());
        for (until, row) in rows {
            match Unopened::from_bytes(row.to_vec()) {
                Ok(block) if (block.heading.series, block.heading.until) == (series, until) => {
                    self.fetched.push_back(Part::Stored(block.into()));
                }
                Ok(_) => source.pass_over(&FormatError::Inconsistent),
                Err(flaw) => source.pass_over(&flaw),
            }
        }
        Ok(())
    }
}
