//! The reasons for values that are older than the scans that read them.

use std::time::Instant;

use super::Inquiry;
use crate::recording::{Beginning, Position};
use crate::why::WhyError;
use crate::why::answer::Reason;
use crate::why::leads::Lead;
use crate::why::search::{Found, Sought, Watched};

/// Going back to an earlier scan counts as so many levels.
const STEP_BACK: u32 = 2;

impl Inquiry<'_> {
    /// Searches the newest stretch that any value is sought in, until none is or the time is up.
    pub(super) fn go_back(&mut self) -> Result<(), WhyError> {
        let began = Instant::now();
        while let Some(stretch) = self.sought.iter().map(|(_, next)| *next).max() {
            if began.elapsed() > self.question.patience {
                self.note(
                    "the search for earlier causes ran out of time; --search allows more".into(),
                );
                break;
            }
            let all = self.sought.extract_if(.., |(_, next)| *next == stretch);
            let all: Vec<_> = all.map(|(sought, _)| sought).collect();
            match self.rewinder.search(stretch, &all) {
                Ok(found) => {
                    for (sought, found) in all.into_iter().zip(found) {
                        self.settle(sought, found, stretch)?;
                    }
                }
                Err(why) => self.note(format!("the search for earlier causes has ended: {why}")),
            }
        }
        Ok(())
    }

    fn settle(
        &mut self,
        mut sought: Sought,
        found: Found,
        searched: usize,
    ) -> Result<(), WhyError> {
        let ((id, depth), stretches) = (sought.cause, &self.rewinder.recording.stretches);
        let cause = &mut self.causes[id];
        let wants_only_time = matches!(sought.value, Watched::Quality(_) | Watched::Lowered);
        let wants_write = matches!(sought.value, Watched::Overwritten(_));
        let reason = match found {
            Found::Overwritten(order, value) => {
                let write = self.add(Some(value), order.time);
                self.causes[write].reason = Reason::Overwritten(order.by);
                self.causes[id].because.push(write);
                return Ok(());
            }
            Found::Earlier if wants_write => {
                self.sought.push((sought, searched - 1));
                return Ok(());
            }
            _ if wants_write => return Ok(()),
            Found::Earlier => {
                let stretch = &stretches[searched];
                cause.time = stretch.from;
                if matches!(stretch.began, Beginning::Gap) {
                    let (path, end) = (&sought.path, stretch.from);
                    self.note(format!("`{path}` may have changed and changed back in a gap of the recording, which ends at {end:.0}"));
                }
                sought.since = Position {
                    stretch: searched,
                    step: 0,
                };
                self.sought.push((sought, searched - 1));
                return Ok(());
            }
            Found::Step(position, time) => {
                cause.time = time;
                if wants_only_time {
                    return Ok(());
                }
                let scene = self.scene(position)?;
                let read = scene
                    .symbols()
                    .find(&sought.path)
                    .map(|it| scene.last_look(&it));
                let named = read.as_ref().and_then(|read| scene.name(read));
                let (read, named) = read.zip(named).ok_or(WhyError::WalkFailed)?;
                return self.explain(&scene, Lead::Remembered(read, named), id, depth + STEP_BACK);
            }
            Found::Outside {
                has_restarted: true,
                ..
            } => Reason::Initial,
            Found::Outside {
                was_forced: true, ..
            } => Reason::ForceEnded,
            Found::Outside { .. } => Reason::Unknown,
            Found::Beginning {
                stretch,
                is_initial,
            } => {
                cause.time = stretches[stretch].from;
                match stretches[stretch].began {
                    Beginning::Start if is_initial => Reason::Initial,
                    _ if stretch == 0 => Reason::BeforeRecording { is_initial },
                    Beginning::Start => Reason::Restored,
                    Beginning::Reload => Reason::Reloaded,
                    Beginning::Gap | Beginning::CarriedOn => Reason::InGap,
                }
            }
        };
        if !wants_only_time {
            cause.reason = reason;
        }
        Ok(())
    }
}
