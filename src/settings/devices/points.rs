//! What a device's entry says about its inputs, outputs and other addresses.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Deserializer, de};

use super::{Block, Checker, DAY, Format, MILLISECOND, MINUTE, Order, Slot, Table, located};
use crate::diagnostic::codes::devices::MANUAL_ADDRESS;
use crate::diagnostic::codes::settings::MISSING_KEY;
use crate::settings::{Located, Period};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constant {
    Bool(bool),
    Whole(i64),
    Real(f64),
}

/// How registers hold a number. The program sees `raw * scale + offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Encoding {
    pub format: Format,
    pub order: Order,
    pub scale: f64,
    pub offset: f64,
}

impl Encoding {
    pub fn plain(format: Format, order: Order) -> Self {
        Self {
            format,
            order,
            scale: 1.0,
            offset: 0.0,
        }
    }

    pub fn is_scaled(&self) -> bool {
        self.scale != 1.0 || self.offset != 0.0
    }
}

/// One point, or a run of like points at consecutive addresses.
#[derive(Clone, Debug)]
pub struct Points {
    pub var: Located<String>,
    pub first: Located<Slot>,
    pub count: Option<u16>,
    /// A coil or a bit is a `u16` that is 0 or 1.
    pub encoding: Encoding,
    pub range: Option<[f64; 2]>,
    /// Of measurement, such as `bar`.
    pub unit: Option<String>,
}

impl Points {
    pub fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        let first = self.first.value;
        (0..self.count.unwrap_or(1)).filter_map(move |steps| first.advanced(steps))
    }
}

#[derive(Clone, Debug)]
pub struct Input {
    pub points: Points,
    /// `None` holds the last good value.
    pub on_loss: Option<Located<Constant>>,
    pub valid: Option<Located<String>>,
}

#[derive(Clone, Debug)]
pub struct Output {
    pub points: Points,
    pub safe: Safe,
    pub safe_delay: Duration,
    pub read_back: bool,
    pub refresh: Option<Duration>,
}

#[derive(Clone, Debug)]
pub enum Safe {
    Zero,
    Value(Located<Constant>),
    Hold,
    Pulse(Duration),
}

#[derive(Clone, Debug, PartialEq)]
pub struct FixedWrite {
    pub slot: Located<Slot>,
    pub encoding: Encoding,
    pub value: Located<Constant>,
}

#[derive(Clone, Debug)]
pub struct Heartbeat {
    pub slot: Located<Slot>,
    pub every: Duration,
    /// With none, a coil toggles and a register counts.
    pub value: Option<u16>,
}

/// A value, or `"hold"` as `None`.
#[derive(Clone, Copy)]
struct ValueOrHold(Option<Constant>);

impl<'de> Deserialize<'de> for ValueOrHold {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Option<Constant>;

            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("true, false, a number or \"hold\"")
            }

            fn visit_bool<E>(self, on: bool) -> Result<Self::Value, E> {
                Ok(Some(Constant::Bool(on)))
            }

            fn visit_i64<E>(self, whole: i64) -> Result<Self::Value, E> {
                Ok(Some(Constant::Whole(whole)))
            }

            fn visit_f64<E>(self, real: f64) -> Result<Self::Value, E> {
                Ok(Some(Constant::Real(real)))
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
                match text {
                    "hold" => Ok(None),
                    _ => Err(E::invalid_value(de::Unexpected::Str(text), &self)),
                }
            }
        }
        deserializer.deserialize_any(Visitor).map(Self)
    }
}

/// Declares an entry with the keys that inputs and outputs share. Serde's `flatten` would lose
/// both the places of values and the refusal of unknown keys.
macro_rules! point_entry {
    ($name:ident { $($key:ident: $ty:ty,)* }) => {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        pub(super) struct $name {
            var: Located<String>,
            table: Located<Table>,
            address: Located<i64>,
            count: Option<Located<i64>>,
            format: Option<Located<Format>>,
            bit: Option<Located<i64>>,
            order: Option<Located<Order>>,
            scale: Option<Located<f64>>,
            offset: Option<Located<f64>>,
            range: Option<Located<Vec<f64>>>,
            unit: Option<String>,
            $($key: Option<Located<$ty>>,)*
        }

        impl $name {
            fn points(&self, checker: &mut Checker) -> Option<Points> {
                let first = checker.slot(&self.table, &self.address, &self.format, &self.bit)?;
                if first.is_boolean() {
                    checker.forbid("order", &self.order, "a single bit");
                    checker.forbid("scale", &self.scale, "a single bit");
                    checker.forbid("offset", &self.offset, "a single bit");
                    checker.forbid("range", &self.range, "a single bit");
                }
                Some(Points {
                    var: self.var.clone(),
                    count: checker.count(&first, &self.count)?,
                    encoding: checker.scaled(plain(&self.format, &self.order), &self.scale, &self.offset),
                    range: self.range.as_ref().and_then(|range| checker.range(range)),
                    unit: self.unit.clone(),
                    first,
                })
            }
        }
    };
}

point_entry!(InputEntry {
    on_loss: ValueOrHold,
    valid: String,
});

point_entry!(OutputEntry {
    safe: ValueOrHold,
    safe_delay: Period,
    safe_pulse: Period,
    read_back: bool,
    refresh: Period,
});

impl InputEntry {
    pub(super) fn check(self, checker: &mut Checker) -> Option<Input> {
        let points = self.points(checker)?;
        let on_loss = self
            .on_loss
            .and_then(|given| checker.constant("on_loss", &given, *points.first));
        Some(Input {
            points,
            on_loss,
            valid: self.valid,
        })
    }
}

impl OutputEntry {
    pub(super) fn check(self, checker: &mut Checker) -> Option<Output> {
        checker.writable(&self.table)?;
        let points = self.points(checker)?;
        let value = self
            .safe
            .as_ref()
            .map(|given| checker.constant("safe", given, *points.first));
        let pulse = checker.time("safe_pulse", &self.safe_pulse, MILLISECOND, 10 * MINUTE);
        if !points.first.is_boolean() {
            checker.forbid("safe_pulse", &self.safe_pulse, "a number");
        }
        let is_off = |value: &Located<Constant>| {
            matches!(**value, Constant::Bool(false) | Constant::Whole(0))
        };
        if value
            .as_ref()
            .is_some_and(|value| !value.as_ref().is_some_and(is_off))
        {
            checker.forbid(
                "safe_pulse",
                &self.safe_pulse,
                "an output whose `safe` is not off",
            );
        }
        let safe = match (pulse, value) {
            (Some(length), _) => Safe::Pulse(length),
            (None, Some(Some(value))) => Safe::Value(value),
            (None, Some(None)) => Safe::Hold,
            (None, None) => Safe::Zero,
        };
        Some(Output {
            points,
            safe,
            safe_delay: checker
                .time("safe_delay", &self.safe_delay, Duration::ZERO, 60 * MINUTE)
                .unwrap_or_default(),
            read_back: self
                .read_back
                .map_or(*self.table == Table::Coil, |given| *given),
            refresh: checker.time("refresh", &self.refresh, MILLISECOND, DAY),
        })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct BlockEntry {
    table: Table,
    address: Located<i64>,
    count: Located<i64>,
}

impl BlockEntry {
    pub(super) fn check(&self, checker: &mut Checker) -> Option<Located<Block>> {
        let address = checker.address(&self.address)?;
        let most = self
            .table
            .longest_read()
            .min((u16::MAX - address).saturating_add(1));
        let count = checker.number("count", &Some(self.count.clone()), 1, most)?;
        Some(located(
            Block {
                table: self.table,
                address,
                count,
            },
            &self.address,
        ))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SetupEntry {
    table: Located<Table>,
    address: Located<i64>,
    value: Located<ValueOrHold>,
    format: Option<Located<Format>>,
    bit: Option<Located<i64>>,
    order: Option<Located<Order>>,
}

impl SetupEntry {
    pub(super) fn check(&self, checker: &mut Checker) -> Option<FixedWrite> {
        checker.writable(&self.table)?;
        let implied = implied_format(*self.table).filter(|_| self.bit.is_none());
        let slot = checker.slot(
            &self.table,
            &self.address,
            &self.format.clone().or(implied),
            &self.bit,
        )?;
        if self.value.0.is_none() {
            checker.wrong(
                &self.value,
                "a set-up write cannot hold",
                "give the value to write",
            );
        }
        let value = checker.constant("value", &self.value, *slot)?;
        Some(FixedWrite {
            slot,
            encoding: plain(&self.format, &self.order),
            value,
        })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct HeartbeatEntry {
    table: Located<Table>,
    address: Located<i64>,
    every: Option<Located<Period>>,
    value: Option<Located<ValueOrHold>>,
}

impl HeartbeatEntry {
    pub(super) fn check(&self, checker: &mut Checker) -> Option<Heartbeat> {
        checker.writable(&self.table)?;
        let slot = checker.slot(
            &self.table,
            &self.address,
            &implied_format(*self.table),
            &None,
        )?;
        let value = self.value.as_ref().and_then(|given| {
            let whole = match checker.constant("value", given, *slot).map(|value| *value) {
                Some(Constant::Bool(on)) => Some(on.into()),
                Some(Constant::Whole(whole)) => u16::try_from(whole).ok(),
                Some(Constant::Real(_)) | None => None,
            };
            if whole.is_none() {
                checker.wrong(
                    given,
                    "the heartbeat cannot write this",
                    "give true, false or a number up to 65535",
                );
            }
            whole
        });
        let every = checker
            .time("every", &self.every, 10 * MILLISECOND, DAY)
            .unwrap_or(1000 * MILLISECOND);
        Some(Heartbeat { slot, every, value })
    }
}

fn implied_format(table: Table) -> Option<Located<Format>> {
    (!table.holds_bits()).then(|| Format::U16.into())
}

fn plain(format: &Option<Located<Format>>, order: &Option<Located<Order>>) -> Encoding {
    Encoding::plain(
        format.as_deref().copied().unwrap_or(Format::U16),
        order.as_deref().copied().unwrap_or_default(),
    )
}

impl Checker<'_> {
    fn writable(&mut self, table: &Located<Table>) -> Option<()> {
        let instead = match **table {
            Table::Coil | Table::Holding => return Some(()),
            Table::Discrete => "coil",
            Table::Input => "holding",
        };
        let message = format!("the table `{}` cannot be written", table.name());
        self.wrong(table, message, format!("did you mean `{instead}`?"));
        None
    }

    fn address(&mut self, given: &Located<i64>) -> Option<u16> {
        let number = given.value;
        let address = u16::try_from(number).ok();
        let meant = Table::from_manual(number).map(|(table, address)| {
            format!(
                "a manual's {number} is table = \"{}\", address = {address}",
                table.name()
            )
        });
        let in_hex = self
            .settings
            .file
            .text
            .get(given.span.clone())
            .is_some_and(|text| text.starts_with("0x"));
        match (address, meant) {
            (None, meant) => {
                let help =
                    meant.unwrap_or_else(|| "give the number on the wire, from 0 to 65535".into());
                self.wrong(given, format!("`address` cannot be {number}"), help);
            }
            (Some(_), Some(meant)) if !in_hex => {
                let message = format!(
                    "address {number} looks like a number from a manual, not the one on the wire"
                );
                self.report(
                    MANUAL_ADDRESS,
                    given,
                    message,
                    format!("{meant}; if {number} is right, write it as {number:#X}"),
                );
            }
            (Some(_), _) => {}
        }
        address
    }

    fn slot(
        &mut self,
        table: &Located<Table>,
        address: &Located<i64>,
        format: &Option<Located<Format>>,
        bit: &Option<Located<i64>>,
    ) -> Option<Located<Slot>> {
        let mut slot = Slot {
            block: Block {
                table: **table,
                address: self.address(address)?,
                count: 1,
            },
            bit: None,
        };
        if table.holds_bits() {
            self.forbid("format", format, "a coil or a discrete input");
            self.forbid("bit", bit, "a coil or a discrete input");
        } else if bit.is_some() {
            self.forbid("format", format, "a single `bit`");
            slot.bit = Some(self.number("bit", bit, 0, 15)?);
        } else if let Some(format) = format {
            slot.block.count = format.registers();
        } else {
            let help =
                "add a format (i16, u16, i32, u32, f32, i64, u64 or f64), as in format = \"u16\"";
            self.report(
                MISSING_KEY,
                table,
                "a register needs `format` or `bit`",
                help,
            );
            return None;
        }
        Some(located(slot, address)).filter(|slot| self.ends_in_table(slot, 1))
    }

    fn count(
        &mut self,
        first: &Located<Slot>,
        given: &Option<Located<i64>>,
    ) -> Option<Option<u16>> {
        if given.is_none() {
            return Some(None);
        }
        let count = self.number("count", given, 1, u16::MAX)?;
        self.ends_in_table(first, count).then_some(Some(count))
    }

    fn ends_in_table(&mut self, first: &Located<Slot>, count: u16) -> bool {
        let fits = first.advanced(count - 1).is_some();
        if !fits {
            self.wrong(
                first,
                "this runs past address 65535, the end of the table",
                "lower `address` or `count`",
            );
        }
        fits
    }

    fn scaled(
        &mut self,
        plain: Encoding,
        scale: &Option<Located<f64>>,
        offset: &Option<Located<f64>>,
    ) -> Encoding {
        if let Some(scale) = scale.as_ref().filter(|scale| !scale.is_normal()) {
            self.wrong(
                scale,
                format!("`scale` cannot be {}", scale.value),
                "give what one count is worth, such as 0.1",
            );
        }
        if let Some(offset) = offset.as_ref().filter(|offset| !offset.is_finite()) {
            self.wrong(
                offset,
                format!("`offset` cannot be {}", offset.value),
                "give the value that a count of 0 means",
            );
        }
        Encoding {
            scale: scale.as_deref().copied().unwrap_or(1.0),
            offset: offset.as_deref().copied().unwrap_or(0.0),
            ..plain
        }
    }

    fn range(&mut self, given: &Located<Vec<f64>>) -> Option<[f64; 2]> {
        let range = <[f64; 2]>::try_from(given.as_slice())
            .ok()
            .filter(|[low, high]| low <= high);
        if range.is_none() {
            self.wrong(
                given,
                "`range` is not a lowest and a highest value",
                "write it as in range = [0, 16]",
            );
        }
        range
    }

    /// `None` for `"hold"`.
    fn constant(
        &mut self,
        key: &str,
        given: &Located<ValueOrHold>,
        slot: Slot,
    ) -> Option<Located<Constant>> {
        let constant = given.0?;
        match (constant, slot.is_boolean()) {
            (Constant::Bool(_) | Constant::Whole(0 | 1), true)
            | (Constant::Whole(_) | Constant::Real(_), false) => {}
            (_, true) => self.wrong(
                given,
                format!("`{key}` is a number, but {slot} is on or off"),
                "give true or false",
            ),
            (_, false) => self.wrong(
                given,
                format!("`{key}` is true or false, but {slot} holds a number"),
                "give a number",
            ),
        }
        Some(located(constant, given))
    }
}
