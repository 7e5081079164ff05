//! What `deploy` shows of the last day, had the new program been running. It never stops a deploy.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result};

use super::run::Run;
use super::{local, open_site, report};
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
        reinit,
    });
    let mut run = Run::new(&recording, Some(comparison), &zone, Vec::new());
    let mut is_in_time = true;
    run.play(
        recording.back_from_end(DAY),
        recording.end(),
        &mut |_, _| {
            is_in_time = began.get_or_insert_with(Instant::now).elapsed() < TIME_TO_REPLAY;
            Ok(is_in_time)
        },
    )?;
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
    text.extend(run.notes.iter().map(|note| format!("note: {note}\n")));
    Ok(text)
}
