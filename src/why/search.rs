//! Goes back through the recording, a stretch at a time, for when each value was last another.

use jiff::Timestamp;

use super::WhyError;
use super::answer::Operand;
use super::names::operand;
use super::rewind::{Rewinder, written};
use crate::image::{Catalog, Quality, Variable};
use crate::recording::{Act, Beginning, Position, RecordedOrder};

/// A value that is older than the scan that read it.
pub struct Sought {
    pub path: String,
    pub value: Watched,
    /// It is known to have been so from here on.
    pub since: Position,
    /// What the search is for: a cause, and its depth.
    pub cause: (usize, u32),
}

pub enum Watched {
    Bytes(Vec<u8>),
    /// Of a field input.
    Quality(Quality),
    /// An `online` or `valid` flag that is off.
    Lowered,
    /// The program sets it to these bytes in every scan. What is sought is a write of others.
    Overwritten(Vec<u8>),
}

pub enum Found {
    /// This step wrote it, or gave it another value.
    Step(Position, Timestamp),
    /// This order wrote that value, which did not last.
    Overwritten(Box<RecordedOrder>, Operand),
    /// No program or write did.
    Outside {
        has_restarted: bool,
        was_forced: bool,
    },
    /// It has been so since this stretch began, and not before.
    Beginning { stretch: usize, is_initial: bool },
    /// It was so all through the stretch.
    Earlier,
}

/// What one stretch shows of one value.
struct Watch<'a> {
    sought: &'a Sought,
    variable: Variable,
    /// The steps before this one count.
    end: u64,
    is_so: bool,
    was_forced: bool,
    latest: Option<(u64, Timestamp)>,
}

impl Watch<'_> {
    fn holds(&self, rewinder: &Rewinder, catalog: &Catalog) -> bool {
        match &self.sought.value {
            Watched::Bytes(bytes) => self.variable.bytes(rewinder.memory()) == bytes,
            Watched::Lowered => self.variable.bytes(rewinder.memory()) == [0],
            Watched::Overwritten(_) => true,
            Watched::Quality(quality) => {
                let points = catalog.field.inputs_in(&self.variable.addresses());
                let readings = rewinder.replay.field().status.inputs.get(points);
                readings.is_some_and(|all| all.iter().any(|it| it.quality == *quality))
            }
        }
    }
}

impl Rewinder<'_> {
    /// Each of `all` is known from within this stretch or from the start of the next.
    pub fn search<'s>(
        &mut self,
        stretch: usize,
        all: &'s [Sought],
    ) -> Result<Vec<Found>, WhyError> {
        self.replay.seek(Position { stretch, step: 0 })?;
        let (catalog, recording) = (self.replay.catalog().clone(), self.recording);
        let (orders, steps) = (
            recording.orders(stretch)?,
            recording.stretches[stretch].steps,
        );
        let is_joined = (recording.stretches.get(stretch + 1))
            .is_some_and(|next| matches!(next.began, Beginning::CarriedOn));

        // What only orders can change needs no replay, so a setpoint is traced through a week at once.
        let mut must_run = 0;
        let watch = |sought: &'s Sought| {
            let Sought {
                path, since, value, ..
            } = sought;
            let is_within = since.stretch == stretch;
            let mut watch = Watch {
                sought,
                variable: catalog.symbols.find(path)?,
                end: if is_within { since.step } else { steps },
                is_so: false,
                was_forced: false,
                latest: None,
            };
            watch.is_so = watch.holds(self, &catalog);
            let addresses = watch.variable.addresses();
            if let Watched::Bytes(_) = value {
                // A write of other bytes counts too, since its own scan may have put these back.
                let mut early = orders.iter().filter(|it| it.step < watch.end);
                let order = early.rfind(|it| written(&catalog.symbols, it, &addresses).is_some());
                watch.latest = order.map(|it| (it.step, it.time));
            }
            let is_still = watch.is_so
                && orders.is_empty()
                && (is_within || is_joined)
                && !catalog.assigned.ever.overlaps(&addresses)
                && !catalog.field.sets(&addresses);
            if !is_still && !matches!(value, Watched::Overwritten(_)) {
                must_run = must_run.max(watch.end);
            }
            Some(watch)
        };
        let mut watches: Vec<Option<Watch>> = all.iter().map(watch).collect();

        for step in 0..must_run {
            let time = self.replay.step()?.ok_or(WhyError::WalkFailed)?.time;
            for watch in watches.iter_mut().flatten().filter(|it| step < it.end) {
                let is_so = watch.holds(self, &catalog);
                if is_so && !watch.is_so {
                    watch.latest = watch.latest.max(Some((step, time)));
                } else if !is_so {
                    let forces = self.replay.controller().forces();
                    watch.was_forced = forces.on(&watch.variable.addresses()).is_some();
                }
                watch.is_so = is_so;
            }
        }

        let found = |watch: Option<Watch>| {
            let Some(watch) = watch else {
                return Found::Beginning {
                    stretch: stretch + 1,
                    is_initial: true,
                };
            };
            if let Watched::Overwritten(bytes) = &watch.sought.value {
                let (symbols, variable) = (&catalog.symbols, &watch.variable);
                let mut early = orders.iter().rev().filter(|it| it.step <= watch.end);
                let overwritten = early.find_map(|order| {
                    let other = written(symbols, order, &variable.addresses());
                    let other = other.filter(|it| *it != bytes.as_slice())?;
                    let value = operand(symbols, variable.path.clone(), variable.ty, other)?;
                    Some(Found::Overwritten(order.clone().into(), value))
                });
                if let Some(overwritten) = overwritten {
                    return overwritten;
                }
            }
            let is_initial = matches!(&watch.sought.value,
                Watched::Bytes(bytes) if bytes == watch.variable.bytes(&catalog.initial));
            let starts_afresh = matches!(recording.stretches[stretch].began, Beginning::Start)
                && !catalog.retained.overlaps(&watch.variable.addresses());
            match watch.latest {
                _ if !watch.is_so && (watch.sought.since.stretch == stretch || is_joined) => {
                    let mut own = orders.iter().filter(|it| it.step == watch.end);
                    Found::Outside {
                        has_restarted: own.any(|it| matches!(it.act, Act::Restart)),
                        was_forced: watch.was_forced,
                    }
                }
                _ if !watch.is_so => Found::Beginning {
                    stretch: stretch + 1,
                    is_initial,
                },
                Some((step, time)) => Found::Step(Position { stretch, step }, time),
                None if starts_afresh || stretch == 0 => Found::Beginning {
                    stretch,
                    is_initial,
                },
                None => Found::Earlier,
            }
        };
        Ok(watches.into_iter().map(found).collect())
    }
}
