//! A device's inputs, outputs and other addresses, once checked.

use std::time::Duration;

use super::{Format, Order, Slot};
use crate::settings::Located;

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
