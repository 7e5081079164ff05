//! Adds a series up by periods. A block, or a page of one, that lies within one period is not unpacked.

use std::ops::Range;
use std::sync::Arc;

use futures_util::future::join;

use super::parts::{Part, View};
use super::ticks_within;
use crate::history::format::{FormatError, Pages, Scale, StoredType, Tick};
use crate::history::samples::Samples;
use crate::history::store::StoreError;
use crate::history::totals::{Before, LastType, Tally, Totals};
use crate::past::{Direction, Summary};

/// `edges` are times, and `times` runs from the first to the last.
pub async fn summaries(
    view: &View<'_>,
    edges: &[i64],
    times: &Range<i64>,
) -> Result<Vec<Summary>, StoreError> {
    let mut tallies = vec![Tally::default(); edges.len() - 1];
    let (mut before, mut read_to) = (Before::default(), None);
    for span in &view.spans {
        let ticks = ticks_within(span, times);
        if ticks.is_empty() {
            continue;
        }
        if read_to.replace(ticks.end) != Some(ticks.start) {
            before = last_good_before(view, ticks.start).await?;
        }
        let ends = ticks.start + 1..view.beyond(ticks.end).await?;
        let mut parts = view.parts(ends, Direction::Forward);
        let mut share_out = |part: Part<'_>| {
            let covers = part.ticks();
            let covers = covers.start.max(ticks.start)..covers.end.min(ticks.end);
            let following = edges.partition_point(|edge| edge - span.offset <= covers.start);
            let first = following.saturating_sub(1);
            let shares = edges[first..].array_windows().map(|[start, end]| {
                covers.start.max(start - span.offset)..covers.end.min(end - span.offset)
            });
            let shares = shares.take_while(|share| share.start < covers.end);
            add(view, &part, shares.zip(&mut tallies[first..]), &mut before);
        };
        let mut batch = parts.next_batch().await?;
        while !batch.is_empty() {
            // SQLite's thread reads the next blocks while this one adds these up.
            let adding = async { batch.into_iter().for_each(&mut share_out) };
            batch = join(parts.next_batch(), adding).await.0?;
        }
    }
    let mut last_type = LastType::default();
    let summary = |tally: Tally| tally.summary(&mut last_type);
    Ok(tallies.into_iter().map(summary).collect())
}

/// Adds each share of the part to its tally.
fn add<'a>(
    view: &View<'_>,
    part: &Part<'_>,
    shares: impl Iterator<Item = (Range<Tick>, &'a mut Tally)>,
    before: &mut Before,
) {
    let (mut shares, ticks) = (shares.peekable(), part.ticks());
    let Some((first, tally)) = shares.peek_mut() else {
        return;
    };
    let pages = match part {
        // One that cannot be read is reported when it is unpacked.
        Part::Stored(stored)
            if stored.heading.ty.scale() != Scale::Text
                && stored.has_forced().is_ok_and(|has| !has) =>
        {
            let ty = Arc::new(stored.heading.ty.clone());
            if *first == ticks {
                return tally.add(&stored.heading.totals, &ty, &[], before);
            }
            stored.pages().map(|pages| pages.zip(Some(ty)))
        }
        _ => Ok(None),
    };
    let added = pages.and_then(|pages| match pages {
        Some((pages, ty)) => add_pages(&pages, ticks.start, &ty, shares, before),
        None => part.unpack().map(|stretch| {
            for (share, tally) in shares {
                let totals = Totals::of(&stretch.samples, stretch.ty.scale(), share);
                tally.add(&totals, &stretch.ty, &stretch.samples.texts, before);
            }
        }),
    });
    if let Err(flaw) = added {
        view.source.pass_over(&flaw);
    }
}

fn add_pages<'a>(
    pages: &Pages,
    from: Tick,
    ty: &Arc<StoredType>,
    shares: impl Iterator<Item = (Range<Tick>, &'a mut Tally)>,
    before: &mut Before,
) -> Result<(), FormatError> {
    let (mut samples, mut unpacked) = (Samples::default(), None);
    for (share, tally) in shares {
        for (number, (ticks, totals)) in pages.outline(from).enumerate() {
            let within = share.start.max(ticks.start)..share.end.min(ticks.end);
            if within == ticks {
                tally.add(totals, ty, &[], before);
            } else if !within.is_empty() {
                if unpacked.replace(number) != Some(number) {
                    samples = pages.unpack_pages(number..number + 1)?;
                }
                tally.add(&Totals::of(&samples, ty.scale(), within), ty, &[], before);
            }
        }
    }
    Ok(())
}

/// A meter's rise, and a start, are told from it.
async fn last_good_before(view: &View<'_>, tick: Tick) -> Result<Before, StoreError> {
    let horizon = view.spans.first().map_or(tick, |span| span.ticks.start);
    let mut parts = view.parts(horizon + 1..view.beyond(tick).await?, Direction::Backward);
    let mut found = Before::default();
    while !found.is_whole()
        && let Some(part) = parts.next().await?
    {
        let share = part.ticks().start.max(horizon)..part.ticks().end.min(tick);
        let (mut tally, mut earlier) = (Tally::default(), Before::default());
        add(view, &part, [(share, &mut tally)].into_iter(), &mut earlier);
        found = found.or(earlier);
    }
    Ok(found)
}
