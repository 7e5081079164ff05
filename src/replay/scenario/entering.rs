//! The steps of a scenario that repeat what entered a recorded step.

use std::fmt::Write as _;

use super::ScenarioWriter;
use super::spelling::{exactly, quoted};
use crate::image::{Quality, SystemValue, Variable};
use crate::recording::{Act, timestamp};
use crate::replay::{Replay, Stepped};
use crate::scan::step::{Change, Command};
use crate::sorting::IntoMap;

impl ScenarioWriter {
    pub(super) fn orders(&mut self, replay: &Replay, tick: u64) {
        let symbols = &self.catalog.symbols;
        let assign = |key: &str, variable: &Variable, bytes: &[u8]| {
            let (mut text, start) = (String::new(), variable.address);
            symbols.for_each_leaf(variable, |leaf| {
                let part = leaf
                    .address
                    .checked_sub(start)
                    .and_then(|at| bytes.get(at as usize..)?.get(..leaf.size as usize));
                if let Some(part) = part {
                    _ = writeln!(
                        text,
                        "{key}.{} = {}",
                        quoted(&leaf.path),
                        exactly(symbols, leaf, part)
                    );
                }
            });
            text
        };
        for (order, (by, act)) in replay.orders().iter().zip(&replay.acts) {
            let text = match (&order.command, act) {
                _ if order.outcome.is_err() => continue,
                (_, Act::Stop) => "running = false\n".into(),
                (_, Act::Start) => "running = true\n".into(),
                (_, Act::StartProgram(name)) if self.catalog.programs.stop_alone => {
                    format!("start = [{}]\n", quoted(name))
                }
                (_, Act::StartProgram(_)) => "running = true\n".into(),
                (Command::Change(Change::Write(done)), Act::Write(given)) => {
                    let applied = done.iter().zip(given).filter(|it| it.0.forced.is_none());
                    // A later write to the same variable replaces the earlier, as TOML takes no key twice.
                    let applied = applied
                        .map(|(done, given)| {
                            (&given.0, assign("set", &done.write.variable, &given.1))
                        })
                        .into_map();
                    applied.into_values().collect()
                }
                // It ends where the recorded one did.
                (Command::Change(Change::Force(write, _)), _) => {
                    assign("force", &write.variable, &write.bytes) + "force_for = \"1000d\"\n"
                }
                _ => continue,
            };
            let note = by.as_ref().map(|by| {
                format!(
                    "note = {}\n",
                    quoted(&format!("by {} through {}", by.user, by.via))
                )
            });
            self.steps.push((tick, note.unwrap_or_default() + &text));
        }
    }

    /// The wall clock and the field.
    pub(super) fn tell(&mut self, replay: &Replay, stepped: &Stepped, tick: u64) {
        let (mut text, clocks, symbols) = (String::new(), stepped.clocks, &self.catalog.symbols);
        let wall = (clocks.utc.saturating_sub(self.time(tick)), clocks.utc_valid);
        if stepped.scanned && self.wall != Some(wall) {
            _ = writeln!(text, "wall_time = \"{}\"", timestamp(clocks.utc));
            if self
                .wall
                .replace(wall)
                .is_none_or(|known| known.1 != wall.1)
            {
                _ = writeln!(text, "wall_time_valid = {}", wall.1);
            }
        }
        let field = replay.field();
        for input in &mut self.inputs {
            let (addresses, mut bytes) = (input.variable.addresses(), Vec::new());
            let first =
                (field.patches).partition_point(|it| it.addresses().start < addresses.start);
            for patch in field.patches[first..]
                .iter()
                .take_while(|it| it.addresses().end <= addresses.end)
            {
                bytes.extend(&patch.bytes().to_le_bytes()[..patch.addresses().len()]);
            }
            if bytes.len() == addresses.len() && bytes != input.bytes {
                let (path, value) = (
                    quoted(&input.variable.path),
                    exactly(symbols, &input.variable, &bytes),
                );
                _ = writeln!(text, "input.{path} = {value}");
                input.bytes = bytes;
            }
        }
        if SystemValue::QualityMap.get(&self.catalog.initial) != 0 {
            let are_good = Vec::from_iter(
                field
                    .status
                    .inputs
                    .iter()
                    .map(|it| it.quality == Quality::Good),
            );
            for (place, point) in self.catalog.field.inputs.iter().enumerate() {
                let is_news = self.are_good.get(place) != are_good.get(place);
                if is_news
                    && let Some(input) = self
                        .inputs
                        .iter()
                        .find(|it| it.variable.addresses() == point.addresses)
                {
                    _ = writeln!(
                        text,
                        "good.{} = {}",
                        quoted(&input.variable.path),
                        are_good[place]
                    );
                }
            }
            self.are_good = are_good;
        }
        self.steps
            .extend((!text.is_empty()).then_some((tick, text)));
    }
}
