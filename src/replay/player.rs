//! A controller that is fed from a recording. Its program need not be the recorded one.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use jiff::tz::TimeZone;

use super::counterparts::{Counterparts, Loss, Losses};
use super::wiring::Wiring;
use crate::carry::{self, Rename};
use crate::engine::{Engine, LoadError};
use crate::image::{AddressSet, Catalog, FieldMap, Pattern, Programs, RunState, Symbols};
use crate::recording::{Act, Change, Description};
use crate::scan::step::{
    self, Author, Clocks, Command, Controller, Downtime, Inputs, Order, PowerOn, Probe, Program,
};
use crate::scan::tape::{Channels, Conditions, Malformed, Step};
use crate::scan::{FieldInputs, Patch, Runner, WallClock};
use crate::st;

pub type Acts = [(Option<Author>, Act)];

pub struct Player {
    pub controller: Controller,
    pub recorded: Arc<Description>,
    /// The recorded images are images of this program too.
    pub is_laid_out_alike: bool,
    renames: Vec<Rename>,
    pub counterparts: Counterparts,
    pub losses: Losses,
    wiring: Wiring,
    pub channels: Channels,
    /// Where each slot of the channels is in this program.
    slots: Vec<Option<Range<u32>>>,
    pub field: FieldInputs,
    /// Those of the last step.
    pub orders: Vec<Order>,
}

/// Enough of one to name the values of an image.
fn bare_catalog(symbols: &Arc<Symbols>, initial: Box<[u8]>) -> Catalog {
    Catalog {
        symbols: Arc::clone(symbols),
        initial,
        hash: String::new(),
        sources: Vec::new(),
        version: String::new(),
        retained: AddressSet::default(),
        published: Default::default(),
        writable: Default::default(),
        assigned: Default::default(),
        programs: Programs::default(),
        uses_wall_time: false,
        field: FieldMap::default(),
    }
}

impl Player {
    pub fn new(
        program: &st::Program,
        conditions: &Conditions,
        recorded: Arc<Description>,
        renames: &[Rename],
    ) -> Result<Self, LoadError> {
        let (engine, symbols) = (
            Engine::load(program, conditions.watchdog)?,
            &program.symbols,
        );
        let is_laid_out_alike =
            renames.is_empty() && recorded.is_laid_out_as(symbols, engine.state());
        let counterparts = Counterparts::new(&recorded.symbols, symbols, renames);
        let (moved, mut losses) = (
            (!is_laid_out_alike).then_some(&counterparts),
            Losses::default(),
        );
        let (wiring, field) = Wiring::new(&recorded.field, moved, &mut losses);
        let also = Vec::from_iter(conditions.also_retained.iter().map(|it| Pattern::new(it)));
        let also = symbols.select_each(&also).into_iter().flatten().flatten();
        let catalog = Arc::new(Catalog {
            hash: program.hash.clone(),
            sources: program.sources.clone(),
            retained: symbols.retained_addresses(&Vec::from_iter(also)),
            assigned: program.assigned.clone(),
            programs: Programs::new(
                program.instances.clone(),
                conditions.options.trace_writes,
                &field,
            ),
            uses_wall_time: program.uses_wall_time,
            field,
            ..bare_catalog(symbols, engine.state().into())
        });
        let (channels, field) = (
            Channels::new(&recorded.field),
            FieldInputs::new(&catalog.field),
        );
        let runner = Runner::new(engine, &program.tasks, conditions.cycle);
        let power_on = PowerOn {
            state: RunState::Starting,
            clock: 0,
            downtime: Downtime::Unknown,
            from_backup: false,
        };
        let program = Program::new(runner, catalog, WallClock::new(TimeZone::UTC));
        Ok(Self {
            controller: Controller::new(program, power_on),
            slots: channels.slots.iter().map(|it| wiring.place(it)).collect(),
            recorded,
            is_laid_out_alike,
            renames: renames.to_vec(),
            counterparts,
            losses,
            wiring,
            channels,
            field,
            orders: Vec::new(),
        })
    }

    pub fn catalog(&self) -> &Arc<Catalog> {
        self.controller.program().catalog()
    }

    pub fn memory(&self) -> &[u8] {
        self.controller.program().memory()
    }

    /// A recorded image as this program holds it.
    pub fn own_image<'a>(&self, recorded: &'a [u8]) -> Result<Cow<'a, [u8]>, Malformed> {
        if recorded.len() != self.recorded.size as usize {
            return Err(Malformed);
        } else if self.is_laid_out_alike {
            return Ok(recorded.into());
        }
        let old = bare_catalog(&self.recorded.symbols, recorded.into());
        let image = carry::translate(
            (&old, recorded),
            self.catalog(),
            &[],
            &AddressSet::default(),
        );
        Ok(image.into())
    }

    /// The same of the image that another player has now.
    pub fn image_of(&self, other: &Self, fresh: &AddressSet) -> Vec<u8> {
        if self.is_laid_out_alike && other.is_laid_out_alike && fresh.ranges().is_empty() {
            return other.memory().to_vec();
        }
        carry::translate(
            (other.catalog(), other.memory()),
            self.catalog(),
            &self.renames,
            fresh,
        )
    }

    pub fn restore(
        &mut self,
        controller: &[u8],
        image: &[u8],
        channels: &[u64],
    ) -> Result<(), Malformed> {
        let find = |path: &str| self.counterparts.alike(path);
        self.controller.restore(controller, image, &find)?;
        self.set_channels(channels)
    }

    pub fn set_channels(&mut self, values: &[u64]) -> Result<(), Malformed> {
        if values.len() != self.channels.values.len() {
            return Err(Malformed);
        }
        self.channels.values.copy_from_slice(values);
        self.follow_channels();
        Ok(())
    }

    pub fn change_channels(&mut self, changes: &[Change]) -> Result<(), Malformed> {
        for change in changes {
            let value = self.channels.values.get_mut(change.channel as usize);
            *value.ok_or(Malformed)? = change.value;
        }
        if !changes.is_empty() {
            self.follow_channels();
        }
        Ok(())
    }

    fn follow_channels(&mut self) {
        let (channels, field) = (&self.channels, &mut self.field);
        field.ready = channels.field_is_ready();
        field.patches.clear();
        for (slot, addresses) in self.slots.iter().enumerate() {
            if let (Some(addresses), Some(bytes)) = (addresses, channels.bytes(slot)) {
                match self.wiring.value(&channels.slots[slot], bytes) {
                    Ok(bytes) => field.patches.push(Patch::new(addresses.clone(), bytes)),
                    Err(path) => self.losses.add(Loss::Reading, path),
                }
            }
        }
        for (reading, recorded) in field.status.inputs.iter_mut().zip(&self.wiring.inputs) {
            reading.quality = channels.quality(*recorded);
        }
        self.controller.fix_utc_offset(channels.utc_offset());
    }

    pub fn clocks(&self, step: &Step) -> Clocks {
        Clocks {
            monotonic: step.monotonic,
            utc: step.utc(),
            utc_valid: self.channels.wall_time_is_valid(),
        }
    }

    /// For the next step. What this program has no variable for goes among its losses.
    pub fn take_orders(&mut self, acts: &Acts) {
        self.orders.clear();
        for (by, act) in acts {
            let orders = self.commands(act).into_iter().map(|command| Order {
                by: by.clone().map(Arc::new),
                ..command.into()
            });
            self.orders.extend(orders);
        }
    }

    fn commands(&mut self, act: &Act) -> Vec<Command> {
        let (counterparts, losses) = (&self.counterparts, &mut self.losses);
        match act {
            Act::Stop => vec![Command::Stop],
            Act::Start => vec![Command::Start],
            Act::StartProgram(name) => {
                let programs = &self.controller.program().catalog().programs;
                Vec::from_iter(programs.find(name).map(Command::StartProgram))
            }
            Act::Restart => vec![Command::Restart],
            Act::Write(given) => {
                let mut writes = Vec::new();
                for (path, bytes) in given {
                    let own = counterparts.writes(path, bytes, losses);
                    writes.extend(own.into_iter().map(step::PendingWrite::from));
                }
                vec![Command::Change(step::Change::Write(writes))]
            }
            Act::Force(path, bytes, length) => {
                let force = |write| Command::Change(step::Change::Force(write, *length));
                let writes = counterparts.writes(path, bytes, losses);
                writes.into_iter().map(force).collect()
            }
            Act::Unforce(path) => {
                let parts = counterparts.parts(path).into_iter();
                let own = parts.filter_map(|part| counterparts.named(&part.path));
                let unforce = |variable| Command::Change(step::Change::Unforce(variable));
                own.map(unforce).collect()
            }
        }
    }

    /// Only with `may_roll_back` is the image whole after a fault, since that costs a copy.
    pub fn step(&mut self, step: &Step, may_roll_back: bool, probe: Probe) -> step::Outputs {
        let previous = may_roll_back.then(|| self.memory().to_vec());
        let inputs = Inputs {
            clocks: self.clocks(step),
            field: &self.field,
            orders: &mut self.orders,
        };
        (self.controller).step_probed(inputs, previous.as_deref(), probe)
    }
}
