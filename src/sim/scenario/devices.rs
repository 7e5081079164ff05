//! Reads the keys of a step that concern the devices: `online`, `reading` and `expect_wire`.

use std::ops::Range;

use toml::de::DeValue;

use super::read::{Item, Reader};
use super::variables::Entry;
use super::{Expectation, Subject};
use crate::diagnostic::suggest;
use crate::image::{Kind, Value, Variable};
use crate::scan::Reported;

const NO_SETTINGS: &str = "devices come from the settings, so give `-c`, or leave out SOURCE";

impl Reader<'_> {
    pub(super) fn online(&mut self, item: &Item) -> Vec<(usize, bool)> {
        let devices = &self.field.devices;
        let mut changes = Vec::new();
        for (name, value) in self
            .table(item, "online.pump = false")
            .into_iter()
            .flatten()
        {
            let wanted: &str = name.get_ref();
            let Some(device) = devices.iter().position(|device| device.name == wanted) else {
                let names = || devices.iter().map(|device| device.name.as_str());
                let help = match suggest(wanted, names()) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None if devices.is_empty() => NO_SETTINGS.into(),
                    None => format!("the devices are {}", Vec::from_iter(names()).join(", ")),
                };
                let message = format!("there is no device `{}`", wanted.escape_debug());
                self.wrong(name.span(), message, help);
                continue;
            };
            changes.extend(self.flag(Some(value)).map(|online| (device, online)));
        }
        changes
    }

    pub(super) fn readings(&mut self, item: &Item) -> Vec<(usize, Reported)> {
        let entries = self.entries(item, r#"reading."Main.level" = 2.5"#);
        let reading = |(variable, value, key): Entry| {
            let input = self.field.inputs_in(&variable.addresses()).next();
            let input = input.or_else(|| self.not_mapped(&variable, key, "input", "set"))?;
            Some((input, self.reported(&variable, value)?))
        };
        entries.into_iter().filter_map(reading).collect()
    }

    /// A device can give a number that its variable cannot hold.
    fn reported(&mut self, variable: &Variable, item: &Item) -> Option<Reported> {
        let number = match item.get_ref() {
            _ if self.is_text(variable) => None,
            DeValue::Integer(whole) => {
                (i128::from_str_radix(whole.as_str(), whole.radix()).ok()).map(Reported::Whole)
            }
            DeValue::Float(real) => real.as_str().parse().ok().map(Reported::Real),
            _ => None,
        };
        number.or_else(|| match self.value(variable, item)? {
            Value::Bool(on) => Some(Reported::Whole(on.into())),
            Value::Integer(whole) => Some(Reported::Whole(whole)),
            Value::Real(real) => Some(Reported::Real(real.into())),
            Value::Lreal(real) => Some(Reported::Real(real)),
            Value::Text(_) => {
                self.wrong(item.span(), "a reading is a number", "use `set` for text");
                None
            }
        })
    }

    pub(super) fn wire_expectations(&mut self, item: &Item) -> Vec<Expectation> {
        let mut all = Vec::new();
        for expected in self.expectations(item) {
            let outputs = self.field.outputs_in(&expected.variable.addresses());
            let key = expected.place.1.clone();
            if outputs.is_empty() {
                self.not_mapped(&expected.variable, key, "output", "expect");
            } else if self.is_text(&expected.variable) {
                self.wrong(key, "`expect_wire` takes no text", "use `expect`");
            }
            all.extend(outputs.map(|output| Expectation {
                subject: Subject::Wire(output),
                ..expected.clone()
            }));
        }
        all
    }

    fn is_text(&self, variable: &Variable) -> bool {
        matches!(self.symbols.kind(variable), Kind::String { .. })
    }

    pub(super) fn not_mapped(
        &mut self,
        variable: &Variable,
        key: Range<usize>,
        kind: &str,
        instead: &str,
    ) -> Option<usize> {
        let help = match self.field.devices.is_empty() {
            true => NO_SETTINGS.into(),
            false => format!("map it in [[devices]], or use `{instead}`"),
        };
        let message = format!("`{}` is not the {kind} of any device", variable.path);
        self.wrong(key, message, help);
        None
    }
}
