//! The keys of a step that a stretch of a recording needs: `resume`, `state`, `input` and `good`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use toml::de::DeValue;

use super::read::{Item, Reader};
use super::variables::Entry;
use crate::carry;
use crate::image::{Kind, Variable};
use crate::scan::Write;
use crate::scan::tape::{Sink, Source};

const VERSION: u64 = 1;

/// A running controller, apart from its variables: clocks, tasks, forces and faults.
#[derive(Debug)]
pub struct Resume {
    /// In nanoseconds, at the scan that follows.
    pub monotonic: i64,
    /// For `Controller::restore`.
    pub controller: Vec<u8>,
}

#[derive(Debug, thiserror::Error)]
#[error("this is not as `furrow replay --scenario` wrote it")]
pub struct NotAsWritten;

impl Resume {
    pub fn to_text(&self) -> String {
        let mut bytes = Vec::new();
        bytes.number(VERSION);
        bytes.signed(self.monotonic);
        bytes.raw(&self.controller);
        STANDARD.encode(bytes)
    }

    pub(super) fn parse(text: &str) -> Result<Self, NotAsWritten> {
        let bytes = STANDARD.decode(text).or(Err(NotAsWritten))?;
        let mut source = Source(&bytes);
        let (Ok(VERSION), Ok(monotonic)) = (source.number(), source.time()) else {
            return Err(NotAsWritten);
        };
        Ok(Self {
            monotonic,
            controller: source.0.to_vec(),
        })
    }
}

impl Reader<'_> {
    /// It has hidden variables too. Those that the program has since lost are passed over.
    pub(super) fn state(&mut self, item: &Item) -> Vec<Write> {
        let (symbols, mut writes) = (self.symbols, Vec::new());
        let table = self.table(item, r#"state."Main.count" = 3"#);
        for (path, value) in table.into_iter().flatten() {
            let Some(variable) = symbols.find(path.get_ref()).filter(|it| !it.constant) else {
                continue;
            };
            let bytes = match (symbols.kind(&variable), value.get_ref()) {
                (Kind::Pointer { .. }, DeValue::String(target)) => {
                    let address = carry::address_of(symbols, &variable, target);
                    address.map(|address| address.to_le_bytes().to_vec())
                }
                _ => self.bytes(&variable, value),
            };
            writes.extend(bytes.map(|bytes| Write { variable, bytes }));
        }
        writes
    }

    pub(super) fn qualities(&mut self, item: &Item) -> Vec<(usize, bool)> {
        let entries = self.entries(item, r#"good."Main.level" = false"#);
        let quality = |(variable, value, key): Entry| {
            let input = self.field.inputs_in(&variable.addresses()).next();
            let input = input.or_else(|| self.not_mapped(&variable, key, "input", "set"))?;
            Some((input, self.flag(Some(value))?))
        };
        entries.into_iter().filter_map(quality).collect()
    }

    /// For a value that has no literal, such as a NaN or an enum's stray number.
    pub(super) fn raw_bytes(&mut self, variable: &Variable, item: &Item) -> Option<Vec<u8>> {
        let byte = |it: &Item| {
            let whole = it.get_ref().as_integer()?;
            u8::from_str_radix(whole.as_str(), whole.radix()).ok()
        };
        let bytes = item
            .get_ref()
            .as_array()
            .and_then(|list| list.iter().map(byte).collect());
        let bytes = bytes.filter(|it: &Vec<u8>| it.len() == variable.size as usize);
        if bytes.is_none() {
            let help = format!("give {} numbers from 0 to 255", variable.size);
            self.wrong(
                item.span(),
                format!("these are not the bytes of `{}`", variable.path),
                help,
            );
        }
        bytes
    }
}
