//! The store and its queries, against a plain list of what was recorded.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use jiff::Timestamp;
use tempfile::TempDir;

use super::format::{Basis, Boot, Columns, Mark, Scale, StoredType};
use super::samples::Samples;
use super::save::Scope;
use super::timeline::{Clock, Timeline};
use super::writer::Writer;
use super::{Archive, Backfill};
use crate::image::{Elementary, Value};
use crate::past::{Direction, History};
use crate::tags::Quality;

const SECOND: i64 = 1_000_000;
const HOUR: i64 = 3600 * SECOND;
/// 2026-06-01.
const JUNE: i64 = 1_780_272_000 * SECOND;
const PATH: &str = "Main.x";
/// The one value that is forced, and never comes otherwise.
const FORCED: i16 = 9;

/// A time, and the value with whether it is good, unless a gap begins.
type Row = (i64, Option<(f64, bool)>);

fn at(micros: i64) -> Timestamp {
    Timestamp::from_microsecond(micros).unwrap()
}

fn clock(tick: i64, time: i64, is_valid: bool) -> Clock {
    Clock {
        tick,
        time,
        is_valid,
    }
}

fn number(value: &Value) -> f64 {
    match *value {
        Value::Integer(whole) => whole as f64,
        Value::Real(real) => real.into(),
        _ => panic!("{value:?}"),
    }
}

async fn page_through(
    history: &dyn History,
    path: &str,
    times: std::ops::Range<i64>,
    direction: Direction,
    most: usize,
) -> Vec<Row> {
    let (mut rows, mut left) = (Vec::new(), times);
    loop {
        let page = history.samples(path, at(left.start)..at(left.end), direction, most);
        let page = page.await.unwrap();
        for sample in &page {
            let time = sample.time.as_microsecond();
            let reading = sample.reading.as_ref();
            let reading = reading.map(|it| (number(&it.typed.value), it.quality == Quality::Good));
            rows.push((time, reading));
            match direction {
                Direction::Forward => left.start = time + 1,
                Direction::Backward => left.end = time,
            }
        }
        if page.len() < most {
            rows.sort_by_key(|row| row.0);
            return rows;
        }
    }
}

/// Records at random, with gaps, changes of type and saves of every kind. Gives the end too.
async fn record_at_random(random: &mut fastrand::Rng, file: &Path) -> (Archive, Vec<Row>, i64) {
    let (archive, mut writer) = (Archive::new(file.into(), None), Writer::new(file.into()));
    let types = [Elementary::Int, Elementary::Real].map(|it| Arc::new(StoredType::plain(it)));
    let (mut rows, mut ty, mut last) = (Vec::<Row>::new(), 0, None);
    (archive.recent.lock().timeline).begin_span(0, clock(0, JUNE, true), None);
    let series = archive.recent.lock().names.adopt(PATH);
    for step in 1..=3000 {
        let tick = step * SECOND;
        let scope = {
            let mut recent = archive.recent.lock();
            ty ^= usize::from(random.u32(..1500) == 0);
            if random.u32(..1500) == 0 {
                recent.close_one(series, tick);
                rows.extend(last.take().map(|_| (JUNE + tick, None)));
            } else {
                let (whole, is_good) = (random.i16(0..6), random.u8(..20) > 0);
                let whole = [whole, FORCED][usize::from(random.u32(..700) == 0)];
                let value = [Value::Integer(whole.into()), Value::Real(whole.into())];
                let quality = [Quality::DeviceLost, Quality::Good][usize::from(is_good)];
                let sample = (tick, &value[ty], Mark::new(quality, whole == FORCED));
                recent.record(series, &types[ty], 0.0, sample);
                if last.replace((ty, whole, is_good)) != last {
                    rows.push((JUNE + tick, Some((whole.into(), is_good))));
                }
            }
            recent.head = tick + [1, SECOND / 2, SECOND - 1][random.usize(..3)];
            match random.u32(..1200) {
                _ if step == 3000 => Scope::News,
                0 => Scope::Seal,
                1..4 => Scope::News,
                _ => continue,
            }
        };
        let save = archive.recent.lock().take_save(scope);
        let written = writer.write(&save.pack(u64::MAX).unwrap(), u64::MAX).await;
        archive.recent.lock().saved(0, written.unwrap().horizon);
    }
    let end = JUNE + archive.recent.lock().head;
    (archive, rows, end)
}

async fn compare(history: &dyn History, rows: &[Row], end: i64, random: &mut fastrand::Rng) {
    let mut moment = || JUNE + random.i64(-2..6004) * SECOND / 2;
    for round in 0..6_usize {
        let mut edges: Vec<_> = (0..5)
            .map(|_| moment())
            .chain([JUNE - 1, end + 1])
            .collect();
        edges.sort_unstable();
        edges.dedup();
        let edges = &edges[round.min(2)..edges.len() - round % 2];
        let times = edges[0]..edges[edges.len() - 1];
        let wanted = rows.iter().filter(|row| times.contains(&row.0));
        let wanted: Vec<_> = wanted.copied().collect();
        for direction in [Direction::Forward, Direction::Backward] {
            let read = page_through(history, PATH, times.clone(), direction, 150 + round * 300);
            assert_eq!(read.await, wanted, "{direction:?} {times:?}");
        }

        let stamps: Vec<_> = edges.iter().copied().map(at).collect();
        let summaries = history.summaries(PATH, &stamps).await.unwrap();
        for (summary, &[from, to]) in summaries.iter().zip(edges.array_windows()) {
            let (mut covered, mut on, mut sum, mut starts, mut rise) = (0, 0, 0.0, 0, 0.0);
            let (mut before, mut reading_before, mut most) = (None, None, None::<f64>);
            let ends = rows.iter().skip(1).map(|row| row.0).chain([end]);
            for (&(time, reading), until) in rows.iter().zip(ends) {
                let Some((value, true)) = reading else {
                    continue;
                };
                let held = (until.min(to) - time.max(from)).max(0);
                covered += held;
                on += held * i64::from(value != 0.0);
                sum += value * held as f64;
                most = most
                    .into_iter()
                    .chain((held > 0).then_some(value))
                    .reduce(f64::max);
                let is_within = |_: &f64| (from..to).contains(&time);
                if let Some(before) = before.replace(value).filter(is_within) {
                    starts += u64::from(before == 0.0 && value != 0.0);
                }
                if value != f64::from(FORCED)
                    && let Some(before) = reading_before.replace(value).filter(is_within)
                {
                    rise += if value < before {
                        value
                    } else {
                        value - before
                    };
                }
            }
            let micros = |time: std::time::Duration| time.as_micros() as i64;
            assert_eq!((micros(summary.covered), micros(summary.on)), (covered, on));
            assert_eq!(summary.starts, starts);
            assert_eq!(summary.increase, most.map(|_| rise));
            assert_eq!(summary.average, most.map(|_| sum / covered as f64));
            assert_eq!(summary.most.as_ref().map(|it| number(&it.value)), most);
        }
    }
}

#[tokio::test]
async fn queries_agree_with_a_plain_list_from_memory_and_from_the_file() {
    for seed in 0..8 {
        let (folder, random) = (TempDir::new().unwrap(), &mut fastrand::Rng::with_seed(seed));
        let file = folder.path().join("history.db");
        let (live, mut rows, end) = record_at_random(random, &file).await;
        compare(&live, &rows, end, random).await;
        rows.push((end, None));
        let stored = super::open(&file, false, super::Wanted::All)
            .await
            .unwrap()
            .unwrap();
        compare(&*stored, &rows, end, random).await;
    }
}

#[test]
fn every_bit_of_a_value_comes_back() {
    let mut random = fastrand::Rng::with_seed(1);
    let odd = [
        0,
        1 << 31,
        0x7FC0_0001,
        0xFF80_0000,
        1,
        i64::MIN,
        i64::MAX,
        -1,
    ];
    for scale in [Scale::Signed, Scale::Real, Scale::Lreal] {
        for (count, kinds) in [(5, 5), (200, 12), (200, 200)] {
            let pool: Vec<_> = (odd.into_iter().chain((0..kinds).map(|_| random.i64(..))))
                .map(|raw| {
                    if scale == Scale::Real {
                        raw & 0xFFFF_FFFF
                    } else {
                        raw
                    }
                })
                .collect();
            let mut samples = Samples::default();
            for (tick, raw) in (0..count).zip(pool.iter().cycle()) {
                samples.push(tick, Ok(*raw), Mark::new(Quality::Good, tick == 3));
            }
            let back = Columns::pack(&samples, scale).unwrap().unpack().unwrap();
            assert_eq!((back.raws, back.marks), (samples.raws, samples.marks));
        }
    }
}

/// A 16-bit register in hundredths, that swings over the day, with noise of 3 steps.
async fn write_sensors(file: &Path, paths: &[&str], start: i64, samples: i64) {
    let (mut past, mut random) = (Backfill::new(file, at(start)), fastrand::Rng::with_seed(7));
    for step in 0..samples {
        let time = at(start + step * 10 * SECOND);
        for path in paths {
            let noise = (0..12).map(|_| random.f64() - 0.5).sum::<f64>() * 3.0;
            let register = 2000.0 + 600.0 * (step as f64 / 8640.0 * std::f64::consts::TAU).sin();
            let value = Value::Real(((register + noise).round() * 0.01) as f32);
            past.record(time, path, &value, Quality::Good);
        }
        if step % 8640 == 8639 || step == samples - 1 {
            past.save(at(start + (step + 1) * 10 * SECOND))
                .await
                .unwrap();
        }
    }
}

#[tokio::test]
async fn damage_to_any_page_loses_only_the_blocks_on_it() {
    let folder = TempDir::new().unwrap();
    let (file, paths) = (folder.path().join("history.db"), ["Main.a", "Main.b"]);
    write_sensors(&file, &paths, JUNE, 6000).await;
    let read = async || {
        let history = super::open(&file, false, super::Wanted::All)
            .await
            .unwrap()
            .unwrap();
        let mut all = Vec::new();
        for path in paths {
            let times = JUNE..JUNE + 24 * HOUR;
            all.push(page_through(&*history, path, times, Direction::Forward, 9999).await);
        }
        all
    };
    let (whole, bytes) = (read().await, fs::read(&file).unwrap());
    for page in 0..bytes.len() / 1024 {
        let mut damaged = bytes.clone();
        damaged[page * 1024..][..1024].fill(0xA5);
        fs::write(&file, damaged).unwrap();
        let mut writer = Writer::new(file.clone());
        writer.load().await.unwrap();
        writer.close().await;
        let mut lost = 0;
        for (left, whole) in read().await.iter().zip(&whole) {
            let mut kept = 0;
            for row in left.iter().filter(|row| row.1.is_some()) {
                // After a gap comes the value then in force, which need not have changed just then.
                let place = whole.partition_point(|it| it.0 <= row.0) - 1;
                assert_eq!(whole[place].1, row.1, "page {page}");
                // What follows a value is the true next one, or else a gap. A save ends a block
                // between two samples, so the gap may begin before that one, but never after.
                let next = left[left.partition_point(|it| it.0 <= row.0)];
                let true_next = whole[place + 1];
                let is_gap = next.1.is_none() && next.0 <= true_next.0;
                assert!(
                    next == true_next || is_gap,
                    "page {page}: {next:?}, not {true_next:?}"
                );
                kept += usize::from(whole[place] == *row);
            }
            lost += whole.len() - 1 - kept;
        }
        // A leaf of a table has the starts of several rows, and any other page a part of one at most.
        let blocks = match bytes[page * 1024..] {
            [13, _, _, _, rows, ..] => usize::from(rows),
            [2 | 5 | 10 | b'S', ..] => 0,
            _ => 1,
        };
        // The samples of each path make five blocks.
        assert!(lost <= blocks * 6000 / 5, "page {page} lost {lost}");
    }
}

fn starts(timeline: &Timeline, end: i64) -> Vec<i64> {
    let placed = timeline.placed(0..end);
    placed.iter().map(|span| span.times().start).collect()
}

#[test]
fn runs_that_never_knew_the_time_are_put_beside_those_that_did() {
    let boot = |id: &str, zero| {
        let id = id.into();
        Some(Boot { id, zero })
    };
    let mut timeline = Timeline::default();
    timeline.begin_span(0, clock(0, 5 * SECOND, false), boot("a", 0));
    timeline.begin_span(HOUR, clock(HOUR, 5 * SECOND, false), boot("b", HOUR));
    // The same boot, after two hours with furrow down.
    timeline.begin_span(2 * HOUR, clock(2 * HOUR, 3 * HOUR, false), boot("b", -HOUR));
    timeline.observe(clock(3 * HOUR, JUNE, true), 3 * HOUR);
    timeline.begin_span(4 * HOUR, clock(4 * HOUR, SECOND, true), boot("c", 4 * HOUR));
    let hours = [-5, -4, -1, 1].map(|hours| JUNE + hours * HOUR);
    assert_eq!(starts(&timeline, 5 * HOUR), hours);
    let bases = timeline.take_unsaved(true).into_iter().map(|it| it.basis);
    let (guess, known) = (Basis::Estimated, Basis::Settled);
    assert_eq!(Vec::from_iter(bases), [guess, known, known, guess]);
}

#[test]
fn only_a_clock_that_can_be_relied_on_makes_the_past_expire() {
    let expiry = |is_valid, is_stepped| {
        let (mut timeline, later) = (Timeline::default(), JUNE + 1000 * HOUR);
        timeline.begin_span(0, clock(0, JUNE, true), None);
        let first = if is_stepped { JUNE + HOUR } else { later };
        timeline.begin_span(HOUR, clock(HOUR, first, is_valid), None);
        timeline.observe(clock(2 * HOUR, later + HOUR, is_valid), 2 * HOUR);
        timeline.expiry(3 * HOUR, 10 * HOUR)
    };
    assert_eq!(expiry(true, false), HOUR);
    assert!(expiry(false, false) < 0);
    assert!(expiry(true, true) < 0);
}
