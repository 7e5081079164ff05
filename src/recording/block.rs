//! Steps that follow each other, with all that entered them. They are stored a column at a time,
//! so that clocks which tick evenly take next to nothing.

use std::ops::Range;

use super::column;
use super::frame::{Extent, Heading, deflate, inflate};
use crate::scan::tape::{Malformed, Outcome, Sink, Source, Step};
use crate::sorting::Ordered;

/// Of steps, and of changes. The recorder ends a block long before.
const MOST: usize = 1 << 22;
pub(super) const MILLISECOND: i64 = 1_000_000;

#[derive(Default)]
pub struct Block {
    pub steps: Vec<Step>,
    /// These two are in order of their steps.
    pub changes: Vec<Change>,
    pub orders: Vec<(u32, Vec<u8>)>,
    /// What its clock later proved to be behind by, in nanoseconds.
    pub(super) correction: i64,
}

#[derive(Clone, Copy)]
pub struct Change {
    pub step: u32,
    pub channel: u32,
    pub value: u64,
}

impl Block {
    /// The time that one of its steps goes by, which is a whole millisecond.
    pub fn label(&self, step: &Step) -> i64 {
        let time = step.utc().saturating_add(self.correction);
        time.saturating_sub(time.rem_euclid(MILLISECOND))
    }

    pub fn changes_in(&self, steps: &Range<usize>) -> &[Change] {
        let first = |step: usize| (self.changes).partition_point(|it| (it.step as usize) < step);
        &self.changes[first(steps.start)..first(steps.end)]
    }

    pub fn orders_in(&self, steps: &Range<usize>) -> &[(u32, Vec<u8>)] {
        let first = |step: usize| (self.orders).partition_point(|it| (it.0 as usize) < step);
        &self.orders[first(steps.start)..first(steps.end)]
    }

    /// A frame of some of its steps, at least one. `first` is the number of its own first step.
    pub fn frame(&self, first: u64, part: Range<usize>) -> Vec<u8> {
        let (steps, start, mut body) = (&self.steps[part.clone()], part.start as u32, Vec::new());
        let columns: [fn(&Step) -> i64; 3] =
            [|it| it.monotonic, |it| it.ahead, |it| it.outcome as i64];
        for of in columns {
            column::pack(&Vec::from_iter(steps.iter().map(of)), false, &mut body);
        }

        let mut changes = self.changes_in(&part).to_vec();
        changes.sort_unstable_by_key(|it| (it.channel, it.step));
        let channels = || changes.chunk_by(|one, next| one.channel == next.channel);
        body.count(channels().count());
        for channel in channels() {
            body.number(channel[0].channel.into());
            body.count(channel.len());
            let when = channel.iter().map(|it| i64::from(it.step - start));
            column::pack(&Vec::from_iter(when), false, &mut body);
            let values = channel.iter().map(|it| it.value.cast_signed());
            column::pack(&Vec::from_iter(values), true, &mut body);
        }

        let (orders, mut listed) = (self.orders_in(&part), Vec::new());
        if !orders.is_empty() {
            listed.count(orders.len());
            for (step, orders) in orders {
                listed.number((step - start).into());
                listed.bytes(orders);
            }
            body.raw(&deflate(&listed));
        }

        let scans = steps.iter().filter(|it| it.outcome != Outcome::NoScan);
        let label = |step: &Step| self.label(step);
        let extent = Extent {
            first: first + u64::from(start),
            count: steps.len() as u32,
            scans: scans.count() as u32,
            from: steps.iter().map(label).min().unwrap_or_default(),
            to: steps.iter().map(label).max().unwrap_or_default(),
        };
        Heading::Steps(extent).frame(&body)
    }

    pub fn read(body: &[u8], count: u32) -> Result<Self, Malformed> {
        let (source, count) = (&mut Source(body), count as usize);
        let (mut block, sure) = (Self::default(), |it: bool| {
            it.then_some(()).ok_or(Malformed)
        });
        sure(count <= MOST)?;
        let (monotonic, ahead) = (
            column::unpack(source, count)?,
            column::unpack(source, count)?,
        );
        let clocks = monotonic.into_iter().zip(ahead);
        for ((monotonic, ahead), outcome) in clocks.zip(column::unpack(source, count)?) {
            sure(monotonic >= 0)?;
            block.steps.push(Step {
                monotonic,
                ahead,
                outcome: *Outcome::ALL.get(outcome as usize).ok_or(Malformed)?,
            });
        }

        for _ in 0..source.count()? {
            let (channel, changed) = (source.small()?, source.small()? as usize);
            sure(changed <= MOST - block.changes.len())?;
            let when = column::unpack(source, changed)?.into_iter();
            let change = |(step, value): (i64, i64)| Change {
                step: step as u32,
                channel,
                value: value.cast_unsigned(),
            };
            (block.changes).extend(when.zip(column::unpack(source, changed)?).map(change));
        }
        block.changes.order_by_key(|it| it.step);

        if !source.0.is_empty() {
            let listed = inflate(source.0)?;
            block.orders = Source(&listed).list(|it| Ok((it.small()?, it.bytes()?.to_vec())))?;
        }
        sure(block.orders.is_sorted_by_key(|it| it.0))?;
        sure(block.orders.last().is_none_or(|it| (it.0 as usize) < count))?;
        Ok(block)
    }
}
