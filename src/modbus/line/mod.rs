//! The owner of one connection. It decides whose request goes next, and keeps the units that are
//! silent from starving the others.

mod agenda;
mod attempts;
mod output;
mod polls;
mod report;
mod retreat;
mod setup;
mod unit;
mod wire;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::sync::mpsc::{UnboundedReceiver, error::TryRecvError};
use tokio::time::{Instant, sleep_until};

use agenda::{Moment, Wish};
use attempts::{Attempts, Rank, Round, backoff};
use output::Output;
pub use retreat::{FirstWave, Retreat};
use unit::{Health, Unit};

use super::link::{Connection, Ending};
use super::switchboard::Signals;
use super::wiring::Wiring;
use crate::settings::devices::Link;

const LONGEST_SLEEP: Duration = Duration::from_secs(1);

/// Probes aim to come round this often, so that a unit is back within ten seconds of answering.
const PROBE_ROUND: Duration = Duration::from_secs(8);

/// A name lookup and a handshake may need longer than a reply does.
const PATIENT_CONNECT: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub enum Command {
    /// These are its devices from now on.
    Adopt(Vec<Wiring>),
    Follow,
    GoSafe(FirstWave),
    /// Only the retired outputs go safe.
    Release(FirstWave),
    /// Go safe, and do nothing else.
    Finish(FirstWave),
}

/// What outputs are driven by.
#[derive(Clone, Default)]
pub enum Drive {
    #[default]
    Nothing,
    Program,
    Safe(Arc<Retreat>),
}

/// How a line is woken and watched.
pub struct Vitals {
    pub changed: Arc<AtomicBool>,
    pub wake: Notify,
    back_by: Mutex<Instant>,
}

impl Vitals {
    /// What a loaded machine, or a serial driver that is closing its port, may add to any step.
    const SLACK: Duration = Duration::from_secs(10);

    pub fn new() -> Self {
        Self {
            changed: Arc::default(),
            wake: Notify::new(),
            back_by: Mutex::new(Instant::now() + Self::SLACK),
        }
    }

    fn busy_for(&self, time: Duration) {
        *self.back_by.lock() = Instant::now() + time + Self::SLACK;
    }

    pub fn is_overdue(&self) -> bool {
        Instant::now() > *self.back_by.lock()
    }
}

struct Line {
    link: Link,
    pause: Duration,
    units: Vec<Unit>,
    drive: Drive,
    finishing: bool,
    round: Round,
    connection: Option<Connection>,
    /// Nothing is sent before this: a late reply may be coming, or connecting is backed off.
    free_at: Instant,
    /// Connections in a row that failed or gave no answer.
    fruitless: u32,
    /// No probe is sent before this while any unit answers.
    probes_at: Instant,
    vitals: Arc<Vitals>,
}

/// Ends when its commands do.
pub async fn run(
    link: Link,
    drive: Drive,
    mut commands: UnboundedReceiver<Command>,
    vitals: Arc<Vitals>,
    signals: Arc<Signals>,
) {
    let now = Instant::now();
    let mut line = Line {
        link,
        pause: Duration::ZERO,
        units: Vec::new(),
        drive,
        finishing: false,
        round: Round::default(),
        connection: None,
        free_at: now,
        fruitless: 0,
        probes_at: now,
        vitals: Arc::clone(&vitals),
    };
    loop {
        match commands.try_recv() {
            Ok(command) => line.obey(command),
            Err(TryRecvError::Disconnected) => return,
            Err(TryRecvError::Empty) => {
                let Some(until) = line.turn(signals.scans.load(Ordering::Relaxed)).await else {
                    continue;
                };
                vitals.busy_for(LONGEST_SLEEP);
                tokio::select! {
                    command = commands.recv() => command.into_iter().for_each(|command| line.obey(command)),
                    () = vitals.wake.notified() => {}
                    () = sleep_until(until) => {}
                }
            }
        }
    }
}

impl Line {
    fn obey(&mut self, command: Command) {
        let outputs = self.units.iter_mut().flat_map(|unit| &mut unit.outputs);
        match &command {
            Command::Adopt(wirings) => self.adopt(wirings),
            Command::Follow => {
                outputs.for_each(Output::follow);
                self.drive = Drive::Program;
            }
            Command::GoSafe(wave) | Command::Finish(wave) => {
                outputs.for_each(|output| output.go_safe(wave.retreat(), Some(wave)));
                // No heartbeat is sent from now on, so none is refused.
                for unit in &mut self.units {
                    unit.beat.attempts = Attempts::default();
                }
                self.drive = Drive::Safe(Arc::clone(wave.retreat()));
                self.finishing |= matches!(command, Command::Finish(_));
            }
            Command::Release(wave) => {
                let retired = outputs.filter(|output| output.cell.is_retired());
                retired.for_each(|output| output.go_safe(wave.retreat(), Some(wave)));
            }
        }
    }

    /// Whatever has the same cell as before carries on as it was.
    fn adopt(&mut self, wirings: &[Wiring]) {
        let mut old_units = std::mem::take(&mut self.units);
        let old_outputs = old_units
            .iter_mut()
            .flat_map(|unit| std::mem::take(&mut unit.outputs));
        let mut old_outputs: HashMap<_, _> = old_outputs
            .map(|output| (Arc::as_ptr(&output.cell), output))
            .collect();
        for wiring in wirings {
            let kept = old_units
                .iter()
                .position(|unit| unit.report.is_of(&wiring.status));
            let mut unit =
                kept.map_or_else(|| Unit::new(wiring), |index| old_units.swap_remove(index));
            unit.replan(wiring);
            for wired in &wiring.outputs {
                let mut output = old_outputs
                    .remove(&Arc::as_ptr(&wired.cell))
                    .unwrap_or_else(|| {
                        let mut output = Output::new(wired.clone());
                        match &self.drive {
                            Drive::Nothing => {}
                            Drive::Program => output.follow(),
                            Drive::Safe(retreat) => output.go_safe(retreat, None),
                        }
                        output
                    });
                output.replan(wired.plan.clone());
                unit.outputs.push(output);
            }
            unit.outputs.sort_by_key(|output| output.plan.slot);
            self.units.push(unit);
        }
        let devices = wirings.iter().map(|wiring| &wiring.plan.device);
        self.pause = devices
            .clone()
            .map(|device| device.pause)
            .max()
            .unwrap_or_default();
        if let Some(link) = devices
            .map(|device| &*device.link)
            .find(|link| **link != self.link)
        {
            (self.link, self.connection) = (link.clone(), None);
        }
    }

    /// Does one thing, or says until when there is nothing to do.
    async fn turn(&mut self, scans: u64) -> Option<Instant> {
        let now = Instant::now();
        let running = matches!(self.drive, Drive::Program);
        let moment = Moment {
            now,
            round: self.round,
            running,
            scans,
            finishing: self.finishing,
        };
        self.units.iter_mut().for_each(|unit| unit.observe(now));
        let (index, wish) = match self.choose(&moment) {
            Ok(chosen) => chosen,
            Err(until) => return Some(until),
        };
        let Some(connection) = &mut self.connection else {
            self.connect(self.units[index].plan.device.timeout).await;
            return None;
        };
        connection.set_pause(self.pause);
        let wasted = self.units[index]
            .perform(wish.task, &moment, connection, &self.vitals)
            .await;
        self.free_at = connection.quiet_until();
        self.round.0 += u64::from(wish.rank == Rank::Routine);
        if let Some(cost) = wasted {
            self.probes_at = now + self.probe_period(cost);
        }
        self.close_if_spent();
        None
    }

    /// The unit and task to serve now, or when to look again.
    fn choose(&self, moment: &Moment) -> Result<(usize, Wish), Instant> {
        let now = moment.now;
        let appointments = |lost: bool| {
            let units = self.units.iter().filter(|unit| unit.is_lost() == lost);
            units
                .flat_map(|unit| &unit.outputs)
                .filter_map(|output| output.appointment(now))
                .filter(|at| *at > now)
                .min()
        };
        let appointment = appointments(false);
        let rationed = !self.finishing
            && self
                .units
                .iter()
                .any(|unit| unit.health == Health::Answering);
        let mut wake = appointment
            .into_iter()
            .chain(appointments(true))
            .fold(now + LONGEST_SLEEP, Instant::min);
        let mut best: Option<(usize, Wish)> = None;
        for (index, unit) in self.units.iter().enumerate() {
            // A probe would stretch another unit's safe pulse or delay.
            if unit.is_lost()
                && appointment.is_some_and(|at| at < now + unit.plan.device.timeout * 2)
            {
                continue;
            }
            let free_at = if unit.is_lost() && rationed {
                self.free_at.max(self.probes_at)
            } else {
                self.free_at
            };
            unit.wishes(moment, |wish| match wish.at.max(free_at) {
                later if later > now => wake = wake.min(later),
                _ if best.is_some_and(|(other, best)| {
                    best.precedence(other) <= wish.precedence(index)
                }) => {}
                _ => best = Some((index, wish)),
            });
        }
        best.ok_or(wake)
    }

    /// Probes take a tenth of the line where they still come round in time, and a fifth at most.
    fn probe_period(&self, cost: Duration) -> Duration {
        let lost = self
            .units
            .iter()
            .filter(|unit| unit.is_lost())
            .count()
            .max(1);
        (cost * 10).min(PROBE_ROUND / lost as u32).max(cost * 5)
    }

    async fn connect(&mut self, timeout: Duration) {
        let timeout = if self.fruitless == 0 || self.finishing {
            timeout
        } else {
            timeout.max(PATIENT_CONNECT)
        };
        self.vitals.busy_for(timeout);
        match Connection::open(&self.link, timeout).await {
            Ok(connection) => self.connection = Some(connection),
            Err(why) => {
                for unit in &mut self.units {
                    unit.report.failure(&why, why.to_string());
                    unit.lose(&why);
                }
                self.back_off();
            }
        }
    }

    fn back_off(&mut self) {
        let wait = backoff(if self.finishing { 0 } else { self.fruitless });
        self.free_at = self.free_at.max(Instant::now() + wait);
        self.fruitless = self.fruitless.saturating_add(1);
    }

    fn close_if_spent(&mut self) {
        let units = || {
            self.units
                .iter()
                .map(|unit| unit.plan.device.unit)
                .collect::<HashSet<_>>()
                .len()
        };
        let Some(ending) = self
            .connection
            .as_ref()
            .and_then(|connection| connection.ending(units))
        else {
            return;
        };
        let answers = self.connection.take().map_or(0, Connection::abort);
        match answers {
            0 => self.back_off(),
            _ => self.fruitless = 0,
        }
        // A device that closes after every reply would never get past its set-up.
        if ending == Ending::Gone && answers > 1 {
            self.units.iter_mut().for_each(Unit::start_afresh);
        }
    }
}
