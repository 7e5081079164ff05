//! Runs a recording again, through the same step as the daemon's, and checks it at each checkpoint.

mod comparison;
mod counterparts;
mod departure;
mod player;
mod scenario;
mod wiring;

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

pub use comparison::{Candidate, Comparison};
pub use counterparts::Loss;
pub use departure::Departure;
pub use scenario::ScenarioWriter;

use crate::diagnostic::{Diagnostic, Severity};
use crate::engine::LoadError;
use crate::image::{Catalog, PathError};
use crate::recording::{Act, Block, Frame, Position, ReadError, Recording, timestamp};
use crate::scan::FieldInputs;
use crate::scan::step::{Author, Clocks, Controller, Order, Probe};
use crate::scan::tape::{Checkpoint, Conditions, Malformed, Outcome, Step, read_orders};
use crate::st;
use player::Player;

/// A scan that was in time on the gateway must not be cut short on a slower machine.
const LEAST_WATCHDOG: Duration = Duration::from_secs(60);
const MOST_PLAYERS: usize = 4;

#[derive(Debug, thiserror::Error)]
pub enum ReplayError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(
        "this furrow cannot compile the program that furrow {furrow} recorded, so replay it with that one: {why}"
    )]
    DoesNotCompile { furrow: String, why: String },
    #[error(transparent)]
    Load(#[from] LoadError),
    #[error(transparent)]
    Pattern(#[from] PathError),
}

pub struct Stepped {
    pub position: Position,
    pub time: Timestamp,
    pub clocks: Clocks,
    pub scanned: bool,
    pub faulted: bool,
}

/// All that shows its state needs a `seek` first.
pub struct Replay<'a> {
    pub recording: &'a Recording,
    /// Each with its program's id. The last is in use.
    players: Vec<(u64, Player)>,
    /// Of the next step. At the end of a stretch it is the start of the next.
    position: Position,
    /// Whether the player stands before that step.
    is_entered: bool,
    block: Block,
    /// The block's next step, change and orders.
    next: [usize; 3],
    /// The last step, whether any channel changed in it, and its orders.
    last: Option<(Step, bool)>,
    acts: Vec<(Option<Author>, Act)>,
    /// How many checkpoints it has been held to.
    pub checked: usize,
    pub departures: Vec<Departure>,
}

impl<'a> Replay<'a> {
    pub fn new(recording: &'a Recording) -> Self {
        Self {
            recording,
            players: Vec::new(),
            position: recording.start(),
            is_entered: false,
            block: Block::default(),
            next: [0; 3],
            last: None,
            acts: Vec::new(),
            checked: 0,
            departures: Vec::new(),
        }
    }

    fn player(&self) -> &Player {
        &self.players.last().expect("a seek comes first").1
    }

    fn player_mut(&mut self) -> &mut Player {
        &mut self.players.last_mut().expect("a seek comes first").1
    }

    pub fn position(&self) -> Position {
        self.position
    }

    pub fn controller(&self) -> &Controller {
        &self.player().controller
    }

    pub fn catalog(&self) -> &Arc<Catalog> {
        self.player().catalog()
    }

    pub fn field(&self) -> &FieldInputs {
        &self.player().field
    }

    /// Those of the last step, with their outcomes. A write holds the bytes that it replaced.
    pub fn orders(&self) -> &[Order] {
        &self.player().orders
    }

    pub fn texts(&self) -> st::Texts {
        self.player().recorded.texts()
    }

    pub fn options(&self) -> st::Options {
        self.player().recorded.conditions.options.clone()
    }

    /// The version of furrow that recorded it, if that laid the program out differently.
    pub fn translated_from(&self) -> Option<&str> {
        let player = self.player();
        (!player.is_laid_out_alike).then_some(&player.recorded.furrow)
    }

    /// Goes to just before this step.
    pub fn seek(&mut self, position: Position) -> Result<(), ReplayError> {
        if position.stretch != self.position.stretch || position.step < self.position.step {
            (self.position, self.is_entered) = (Position::start_of(position.stretch), false);
        }
        self.enter()?;
        while self.position < position && self.step()?.is_some() {}
        Ok(())
    }

    /// A checkpoint of the state after a step in the middle of a stretch. `None` unless the replay
    /// goes on from there to agree with a recorded one.
    pub fn vouched_checkpoint(&mut self, last: Position) -> Result<Option<Vec<u8>>, ReplayError> {
        let after = Position {
            step: last.step + 1,
            ..last
        };
        if after.step == self.recording.stretches[last.stretch].steps {
            return Ok(None);
        }
        self.seek(after)?;
        let (player, mut checkpoint) = (self.player(), Vec::new());
        Checkpoint::write(&player.channels.values, &player.controller, &mut checkpoint);
        let (is_alike, checked) = (player.is_laid_out_alike, self.checked);
        while self.position.step != 0 {
            self.step()?;
        }
        let agrees = self.checked > checked && self.departures.is_empty();
        Ok((is_alike && agrees).then_some(checkpoint))
    }

    /// Takes up the checkpoint that the next step follows, if it has not yet.
    fn enter(&mut self) -> Result<(), ReplayError> {
        let (recording, index) = (self.recording, self.position.stretch);
        let Some(stretch) = recording.stretches.get(index).filter(|_| !self.is_entered) else {
            return Ok(());
        };
        let known = self.players.iter().position(|it| it.0 == stretch.program);
        let player = match known {
            Some(place) => self.players.remove(place).1,
            None => self.load(index)?,
        };
        if self.players.len() == MOST_PLAYERS {
            self.players.remove(0);
        }
        self.players.push((stretch.program, player));
        self.take_checkpoint(&stretch.opening, None)?;
        self.player_mut().orders.clear();
        (self.block, self.next, self.is_entered) = (Block::default(), [0; 3], true);
        Ok(())
    }

    fn load(&self, stretch: usize) -> Result<Player, ReplayError> {
        let (recorded, mut problems) = (self.recording.description(stretch)?, Vec::new());
        let options = &recorded.conditions.options;
        let Some(program) = st::compile_tuned(recorded.texts(), options, |_| {}, &mut problems)
        else {
            let error = problems.iter().find(|it| it.severity() == Severity::Error);
            return Err(ReplayError::DoesNotCompile {
                furrow: recorded.furrow,
                why: error.map(Diagnostic::one_line).unwrap_or_default(),
            });
        };
        let conditions = Conditions {
            watchdog: recorded.conditions.watchdog.max(LEAST_WATCHDOG),
            ..recorded.conditions.clone()
        };
        Ok(Player::new(&program, &conditions, Arc::new(recorded), &[])?)
    }

    /// From here on the state is the recorded one, whatever it was.
    fn take_checkpoint(
        &mut self,
        frame: &Frame,
        mut departure: Option<&mut Departure>,
    ) -> Result<(), ReadError> {
        let (bytes, player) = (frame.inflated()?, self.player_mut());
        let mut take = || {
            let checkpoint = Checkpoint::read(&bytes)?;
            let (image, replayed) = (
                player.own_image(checkpoint.memory)?,
                player.controller.state().name(),
            );
            if let Some(departure) = &mut departure {
                let (own, known) = (&player.catalog().symbols, &player.recorded.symbols);
                departure.compare(own, known, [&image, player.memory()]);
            }
            player.restore(checkpoint.controller, &image, &checkpoint.channels)?;
            let recorded = player.controller.state().name();
            if let Some(departure) = departure.as_mut().filter(|_| recorded != replayed) {
                departure.add("the run state", recorded.into(), replayed.into());
            }
            Ok::<_, Malformed>(())
        };
        take().map_err(|why| frame.damaged(why))
    }

    /// `None` at the end of the recording.
    pub fn step(&mut self) -> Result<Option<Stepped>, ReplayError> {
        self.advance(None)
    }

    pub fn step_probed(
        &mut self,
        probe: &mut dyn FnMut(usize, bool, &[u8]),
    ) -> Result<Option<Stepped>, ReplayError> {
        self.advance(Some(probe))
    }

    fn advance(&mut self, probe: Probe) -> Result<Option<Stepped>, ReplayError> {
        self.enter()?;
        let (recording, position) = (self.recording, self.position);
        let Some(stretch) = recording.stretches.get(position.stretch) else {
            return Ok(None);
        };
        if self.next[0] == self.block.steps.len() {
            (self.block, self.next) = (stretch.block_with(position.step)?.0, [0; 3]);
        }
        let step = self.feed().map_err(|why| stretch.opening.damaged(why))?;
        let player = self.player_mut();
        let clocks = player.clocks(&step);
        if step.outcome != Outcome::CutShort {
            player.step(&step, step.outcome == Outcome::Faulted, probe);
        }
        self.position.step += 1;
        if self.position.step == stretch.steps {
            if let Some(closing) = &stretch.closing {
                let mut departure = Departure {
                    after: stretch.from,
                    by: stretch.to,
                    count: 0,
                    values: Vec::new(),
                };
                let is_checked = step.outcome != Outcome::CutShort;
                let taken = self.take_checkpoint(closing, is_checked.then_some(&mut departure));
                // After an error it must not be taken to stand before any step.
                taken.inspect_err(|_| (self.position.step, self.is_entered) = (0, false))?;
                self.checked += usize::from(is_checked);
                self.departures
                    .extend((departure.count > 0).then_some(departure));
            }
            (self.position, self.is_entered) = (Position::start_of(position.stretch + 1), false);
        }
        Ok(Some(Stepped {
            position,
            time: timestamp(self.block.label(&step)),
            clocks,
            scanned: step.outcome != Outcome::NoScan,
            faulted: matches!(step.outcome, Outcome::Faulted | Outcome::CutShort),
        }))
    }

    /// Gives the player all that enters the block's next step.
    fn feed(&mut self) -> Result<Step, Malformed> {
        let [index, change, order] = self.next;
        let (step, changes) = (self.block.steps[index], &self.block.changes[change..]);
        let changed = changes
            .iter()
            .take_while(|it| it.step as usize == index)
            .count();
        let orders = self
            .block
            .orders
            .get(order)
            .filter(|it| it.0 as usize == index);
        self.next = [
            index + 1,
            change + changed,
            order + usize::from(orders.is_some()),
        ];
        self.acts = orders.map_or(Ok(Vec::new()), |it| read_orders(&it.1))?;
        let (_, player) = self.players.last_mut().expect("it has entered a stretch");
        player.change_channels(&changes[..changed])?;
        player.take_orders(&self.acts);
        self.last = Some((step, changed > 0));
        Ok(step)
    }
}
