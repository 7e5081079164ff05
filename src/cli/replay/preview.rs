//! What `deploy` shows of the last day, had the new program been running. It never stops a deploy.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result};

use super::run::Run;
use super::{local, open_site, report};
use crate::recording::Position;
use crate::replay::{Candidate, Comparison};
use crate::settings::Settings;
use crate::{recorder, st};

const DAY: Duration = Duration::from_secs(24 * 3600);
/// So long after its first step it shows what it has found so far. Compiling does not count.
const TIME_TO_REPLAY: Duration = Duration::from_secs(15);
/// And after this long, as when the disk hangs, nothing.
const PATIENCE: Duration = Duration::from_secs(60);

/// `None` if the running site has no recorder.
pub fn preview(running: Settings, next: Settings, reinit: Vec<String>) -> Option<String> {
    running.recorder.as_ref()?;
    let (tell, told) = mpsc::channel();
    let comparing = std::thread::Builder::new().stack_size(8 << 20);
    let comparing = comparing.spawn(move || drop(tell.send(compare(&running, &next, reinit))));
    let outcome = comparing.map_err(anyhow::Error::from).and_then(|_| {
        (told.recv_timeout(PATIENCE)).context("the replay has not come to an end")?
    });
    Some(
        outcome.unwrap_or_else(|why| {
            format!("The new program was not tried on the recording: {why:#}\n")
        }),
    )
}

fn compare(running: &Settings, next: &Settings, reinit: Vec<String>) -> Result<String> {
    let (mut began, zone) = (None, running.plc.time_zone());
    let (recording, conditions) = (open_site(running)?, recorder::conditions_of(next));
    let program = st::compile(&next.sources(), &conditions.options, &mut Vec::new());
    let comparison = Comparison::new(Candidate {
        program: program.context("its sources have changed meanwhile")?,
        conditions,
        renames: next.retain.renames(),
        earlier_renames: running.retain.renames(),
        reinit,
    });
    let mut run = Run::new(&recording, Some(comparison), &zone, Vec::new());
    let mut is_in_time = true;
    let (first, last) = (
        recording.back_from_end(DAY).stretch,
        recording.end().stretch,
    );
    // Against another version, the edits that are live already would show as differences.
    let parts = recording.same_sources(first, last)?;
    for part in &parts {
        let (start, end) = (
            Position::start_of(part.start),
            recording.end_of(part.end - 1),
        );
        run.play(start, end, &mut |_, _| {
            is_in_time = began.get_or_insert_with(Instant::now).elapsed() < TIME_TO_REPLAY;
            Ok(is_in_time)
        })?;
        if !is_in_time || run.comparison.iter().any(|it| it.fault.is_some()) {
            break;
        }
    }
    let (from, to) = run.times.context("no step of it can be replayed")?;
    let mut text = format!(
        "On the recording from {} to {}:\n",
        local(from, &zone),
        local(to, &zone)
    );
    text.extend(
        run.comparison
            .iter()
            .map(|it| report::differences(it, &zone, to)),
    );
    if !is_in_time {
        text +=
            "There was no time for the rest; `furrow replay SOURCE --from -1d` takes all of it.\n";
    }
    if !run.replay.departures.is_empty() {
        text += "The recorded program itself replays differently, so this is unsure; see `furrow replay`.\n";
    }
    if parts.first() != Some(&(first..last + 1)) {
        text += "What was recorded under other versions of the program is left out.\n";
    }
    if wiring(running)? != wiring(next)? {
        text += "The changed mappings are NOT tried: inputs are as the old ones gave them, and outputs are compared before any scale or inversion.\n";
    }
    text.extend(run.all_notes().iter().map(|note| format!("note: {note}\n")));
    Ok(text)
}

fn wiring(settings: &Settings) -> Result<Vec<(String, serde_json::Value)>> {
    let all = settings.listing()?.into_iter();
    let of_devices = all.filter(|it| it.key.starts_with("devices."));
    Ok(of_devices.map(|it| (it.key, it.value)).collect())
}
