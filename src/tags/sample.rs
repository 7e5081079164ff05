//! A value, how far it can be trusted, and when it was so.

use std::ops::Range;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::image::{self, RunState, Snapshot, Standing, Value, Variable};

#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    pub value: Value,
    pub quality: Quality,
    /// When a good input was read from its device; for all else, the time of the scan.
    pub time: SystemTime,
    pub forced: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quality {
    Good,
    /// No scan has computed it yet.
    Starting,
    /// The program is stopped or has faulted, so this is what its last scan left.
    Stopped,
    /// The retained state could not be restored.
    NoGoodState,
    NotYetRead,
    DeviceLost,
    Refused,
    Implausible,
    NotANumber,
}

/// A quality in the three words that every protocol has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Grade {
    Good,
    Uncertain,
    Bad,
}

/// All of a sample but its value, for any run of addresses, such as a slice of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trust {
    pub quality: Quality,
    pub time: SystemTime,
    pub forced: bool,
}

impl Sample {
    /// `None` for an array or a record.
    pub fn take(snapshot: &Snapshot, variable: &Variable) -> Option<Self> {
        let value = snapshot.value(variable)?;
        Some(Self::new(value, Trust::of(snapshot, &variable.addresses())))
    }

    pub(super) fn new(value: Value, trust: Trust) -> Self {
        Self {
            quality: trust.quality.unless_nan(is_nan(&value)),
            value,
            time: trust.time,
            forced: trust.forced,
        }
    }
}

impl Trust {
    pub fn of(snapshot: &Snapshot, addresses: &Range<u32>) -> Self {
        let field = &snapshot.catalog.field;
        let mut trust = Self {
            quality: Quality::Good,
            time: snapshot.wall_time,
            forced: snapshot.force_on(addresses).is_some(),
        };
        let (mut read_at, mut from_field) = (None, 0);
        for index in field.inputs_in(addresses) {
            let point = &field.inputs[index].addresses;
            if trust.forced && snapshot.force_on(point).is_some() {
                continue;
            }
            let reading = snapshot.field.inputs.get(index);
            let reading = reading.copied().unwrap_or_default();
            trust.quality = reading.quality.into();
            if trust.quality != Quality::Good {
                return trust;
            }
            read_at = read_at.into_iter().chain(reading.read_at).min();
            from_field += point.len();
        }
        // The field keeps these fresh whether the program runs or not.
        if from_field < addresses.len() && !field.flags.overlaps(addresses) {
            trust.quality = Quality::of_program(snapshot.state_at(addresses));
        }
        trust.time = read_at.unwrap_or(trust.time);
        trust
    }
}

impl Quality {
    /// Of the field inputs at these addresses, whether or not a force hides them.
    pub fn of_inputs(snapshot: &Snapshot, addresses: &Range<u32>) -> Self {
        let inputs = snapshot.catalog.field.inputs_in(addresses);
        let readings = snapshot.field.inputs.get(inputs).into_iter().flatten();
        (readings.map(|reading| reading.quality.into()))
            .find(|quality| *quality != Self::Good)
            .unwrap_or(Self::Good)
    }

    /// Of all that the field does not set.
    pub(super) fn of_program(state: &RunState) -> Self {
        Standing::new(None, false, state).into()
    }

    /// NaN slips through every limit and deadband unseen, so it counts as bad.
    pub fn unless_nan(self, is_nan: bool) -> Self {
        match self.grade() {
            Grade::Good | Grade::Uncertain if is_nan => Self::NotANumber,
            _ => self,
        }
    }

    pub fn grade(self) -> Grade {
        match self {
            Self::Good => Grade::Good,
            Self::Starting | Self::Stopped => Grade::Uncertain,
            _ => Grade::Bad,
        }
    }

    /// For people; `None` if it is good.
    pub fn reason(self) -> Option<&'static str> {
        Some(match self {
            Self::Good => return None,
            Self::Starting => "not yet computed",
            Self::Stopped => "the program is not running",
            Self::NoGoodState => "no good retained state",
            Self::NotYetRead => "not yet read",
            Self::DeviceLost => "device lost",
            Self::Refused => "refused by the device",
            Self::Implausible => "implausible",
            Self::NotANumber => "not a number",
        })
    }
}

impl From<Standing> for Quality {
    fn from(standing: Standing) -> Self {
        match standing {
            Standing::Good | Standing::Forced => Self::Good,
            Standing::Input(reading) => reading.into(),
            Standing::Starting => Self::Starting,
            Standing::Stopped => Self::Stopped,
            Standing::NoGoodState => Self::NoGoodState,
        }
    }
}

impl From<image::Quality> for Quality {
    fn from(reading: image::Quality) -> Self {
        match reading {
            image::Quality::Good => Self::Good,
            image::Quality::NotYetRead => Self::NotYetRead,
            image::Quality::DeviceLost => Self::DeviceLost,
            image::Quality::Refused => Self::Refused,
            image::Quality::Implausible => Self::Implausible,
        }
    }
}

pub(super) fn is_nan(value: &Value) -> bool {
    match value {
        Value::Real(real) => real.is_nan(),
        Value::Lreal(real) => real.is_nan(),
        _ => false,
    }
}
