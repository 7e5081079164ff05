//! One pass over a part of a recording, with or without another program beside the recorded one.

use std::sync::Arc;

use anyhow::{Result, anyhow};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::local;
use crate::image::Catalog;
use crate::recording::{Beginning, Position, Recording};
use crate::replay::{Comparison, Loss, Replay, ReplayError, ScenarioWriter, Stepped};
use crate::report::name_list;
use crate::scan::step::Controller;

const MOST_NOTES: usize = 20;

/// Sees each step, and says whether to go on.
type Look<'a> = &'a mut dyn FnMut(&Run, &Stepped) -> Result<bool>;

pub struct Run<'a> {
    pub replay: Replay<'a>,
    pub comparison: Option<Comparison>,
    pub scenario: Option<ScenarioWriter>,
    pub zone: &'a TimeZone,
    pub scans: u64,
    /// Of the first step and the latest.
    pub times: Option<(Timestamp, Timestamp)>,
    /// The latest step is not the one after the step before.
    pub is_after_break: bool,
    pub notes: Vec<String>,
}

impl<'a> Run<'a> {
    pub fn new(
        recording: &'a Recording,
        comparison: Option<Comparison>,
        zone: &'a TimeZone,
        notes: Vec<String>,
    ) -> Self {
        Self {
            replay: Replay::new(recording),
            comparison,
            scenario: None,
            zone,
            scans: 0,
            times: None,
            is_after_break: false,
            notes,
        }
    }

    /// The one whose values are shown.
    pub fn controller(&self) -> &Controller {
        let candidate = self.comparison.as_ref().and_then(Comparison::controller);
        candidate.unwrap_or_else(|| self.replay.controller())
    }

    /// Counts the scans before this stretch as if they had been run.
    pub fn skip_to(&mut self, stretch: usize) {
        let earlier = &self.replay.recording.stretches[..stretch];
        self.scans += earlier.iter().map(|it| it.scans()).sum::<u64>();
    }

    /// That of the program whose values would be shown there.
    pub fn catalog_at(&mut self, position: Position) -> Result<Arc<Catalog>> {
        self.replay.seek(Position::start_of(position.stretch))?;
        match &self.comparison {
            Some(comparison) => Ok(comparison.catalog_for(&self.replay)?),
            None => Ok(Arc::clone(self.replay.catalog())),
        }
    }

    /// A stretch that is damaged is passed over, unless it is the last.
    pub fn play(&mut self, mut next: Position, last: Position, look: Look) -> Result<()> {
        let recording = self.replay.recording;
        let mut follows_on = false;
        while next <= last {
            let stretch = &recording.stretches[next.stretch];
            let is_resumed = follows_on && stretch.began == Beginning::CarriedOn;
            self.is_after_break =
                !follows_on || matches!(stretch.began, Beginning::Start | Beginning::Gap);
            if let (Some((_, to)), Beginning::Gap) = (self.times, stretch.began) {
                let (from, to) = (local(to, self.zone), local(stretch.from, self.zone));
                self.note(format!("the recording has a gap from {from} to {to}"));
            }
            let end = last.min(recording.end_of(next.stretch));
            follows_on = match self.play_stretch((next, end), is_resumed, look) {
                Ok(true) => true,
                Ok(false) => return Ok(()),
                Err(error) => match error.downcast_ref() {
                    Some(ReplayError::Read(why)) if end < last => {
                        let (from, to) =
                            (local(stretch.from, self.zone), local(stretch.to, self.zone));
                        self.note(format!("{why}, so there is a gap between {from} and {to}"));
                        false
                    }
                    _ => return Err(error),
                },
            };
            next = Position::start_of(next.stretch + 1);
        }
        Ok(())
    }

    /// Says whether to go on.
    fn play_stretch(
        &mut self,
        (first, last): (Position, Position),
        is_resumed: bool,
        look: Look,
    ) -> Result<bool> {
        self.replay.seek(first)?;
        if let Some(furrow) = self.replay.translated_from() {
            self.note(format!(
                "furrow {furrow} recorded this with another library or layout, so its state is taken over by path"
            ));
        }
        if let Some(comparison) = self.comparison.as_mut().filter(|_| !is_resumed) {
            comparison.begin(&self.replay)?;
        }
        for step in first.step..=last.step {
            if let Some(scenario) = &mut self.scenario {
                scenario.before_step(&self.replay, step == first.step && !is_resumed);
            }
            let stepped = self
                .replay
                .step()?
                .ok_or_else(|| anyhow!("the recording ends early"))?;
            self.scans += u64::from(stepped.scanned);
            self.times = Some((self.times.map_or(stepped.time, |it| it.0), stepped.time));
            if let Some(comparison) = &mut self.comparison {
                comparison.follow(&self.replay, &stepped)?;
                if comparison.fault.is_some() {
                    return Ok(false);
                }
            }
            if let Some(scenario) = &mut self.scenario {
                scenario.after_step(&self.replay, &stepped)?;
            }
            if !look(self, &stepped)? {
                return Ok(false);
            }
            self.is_after_break = false;
        }
        Ok(true)
    }

    /// Runs on to the next checkpoint, which alone can vouch for what came before it.
    pub fn check_the_rest(&mut self) {
        while self.replay.position().step != 0 {
            if let Err(why) = self.replay.step() {
                return self.note(format!("the last part cannot be checked: {why}"));
            }
        }
    }

    /// With all that the other program has gone without.
    pub fn all_notes(&self) -> Vec<String> {
        let losses = self.comparison.iter().flat_map(|it| &it.losses.0);
        let losses = losses.filter_map(|(loss, paths)| {
            let what = match loss {
                Loss::Input => "has no variable for these recorded inputs, and was not fed them",
                Loss::Reading => "was not fed some readings of these, as they do not fit its types",
                Loss::Order => "was not given some writes or forces of these, for want of a variable that they fit",
                Loss::Output => "lacks these outputs, so they were not compared",
            };
            Some(format!("the new program {what}: {}", name_list(paths)?))
        });
        self.notes.iter().cloned().chain(losses).collect()
    }

    fn note(&mut self, note: String) {
        if self.notes.len() < MOST_NOTES && !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}
