//! How ST values travel: the built-in types that OPC 30000 gives them.

use std::time::{SystemTime, UNIX_EPOCH};

use opcua::types::{DateTime, Variant, VariantScalarTypeId as Builtin};

use crate::image::{Elementary, Kind, Value, ValueError};

const NANOS_PER_MILLI: i128 = 1_000_000;
const NANOS_PER_TICK: i128 = 100;
const NANOS_PER_DAY: i128 = 86_400_000_000_000;
/// From 1601, where OPC UA starts counting, to 1970.
pub const TICKS_TO_UNIX_EPOCH: i128 = 116_444_736_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wire {
    Elementary(Elementary),
    /// An Int32 under an Enumeration.
    Enum,
    Text,
}

impl Wire {
    /// `None` for what is not a single value, and for pointers.
    pub fn of(kind: &Kind) -> Option<Self> {
        match kind {
            Kind::Enum { values, .. } if values.iter().all(|(_, n)| i32::try_from(*n).is_ok()) => {
                Some(Self::Enum)
            }
            Kind::Elementary(base) | Kind::Subrange { base, .. } | Kind::Enum { base, .. } => {
                Some(Self::Elementary(*base))
            }
            Kind::String { .. } => Some(Self::Text),
            Kind::Array { .. } | Kind::Record { .. } | Kind::Pointer { .. } => None,
        }
    }

    pub fn builtin(self) -> Builtin {
        use Elementary::*;
        match self {
            Self::Enum => Builtin::Int32,
            Self::Text => Builtin::String,
            Self::Elementary(base) => match base {
                Bool => Builtin::Boolean,
                Sint => Builtin::SByte,
                Int => Builtin::Int16,
                Dint => Builtin::Int32,
                Lint | Time | Ltime | Ltod | Ldate | Ldt => Builtin::Int64,
                Usint | Byte | Char => Builtin::Byte,
                Uint | Word | Wchar => Builtin::UInt16,
                Udint | Dword | Tod => Builtin::UInt32,
                Ulint | Lword => Builtin::UInt64,
                Real => Builtin::Float,
                Lreal => Builtin::Double,
                Date | Dt => Builtin::DateTime,
            },
        }
    }

    /// Of a time that travels as a plain number.
    pub fn unit(self) -> Option<&'static str> {
        use Elementary::*;
        match self {
            Self::Elementary(Time | Tod) => Some("ms"),
            Self::Elementary(Ltime | Ltod | Ldate | Ldt) => Some("ns"),
            _ => None,
        }
    }

    /// What a step of 1 on the wire is in the image.
    fn step(self) -> i128 {
        if self.unit() == Some("ms") {
            NANOS_PER_MILLI
        } else {
            1
        }
    }

    pub fn variant(self, value: Value) -> Variant {
        let number = match value {
            Value::Bool(on) => return on.into(),
            Value::Real(real) => return real.into(),
            Value::Lreal(real) => return real.into(),
            Value::Text(text) => return text.into(),
            Value::Integer(number) if self.step() == 1 => number,
            Value::Integer(nanos) => nanos / self.step(),
        };
        match self.builtin() {
            Builtin::SByte => (number as i8).into(),
            Builtin::Int16 => (number as i16).into(),
            Builtin::Int32 => (number as i32).into(),
            Builtin::Byte => (number as u8).into(),
            Builtin::UInt16 => (number as u16).into(),
            Builtin::UInt32 => (number as u32).into(),
            Builtin::UInt64 => (number as u64).into(),
            Builtin::DateTime => date_time(number).into(),
            _ => (number as i64).into(),
        }
    }

    /// Takes the variable's own built-in type and no other, as the standard asks.
    pub fn value(self, variant: &Variant) -> Result<Value, ValueError> {
        let wrong_type = || {
            let given = variant
                .scalar_type_id()
                .map_or("nothing".into(), |ty| ty.to_string());
            let list = if variant.is_array() {
                "an array of "
            } else {
                ""
            };
            ValueError::WrongType(format!(
                "it takes {}, and was sent {list}{given}",
                self.builtin()
            ))
        };
        if variant.scalar_type_id() != Some(self.builtin()) {
            return Err(wrong_type());
        }
        let whole = |number: i128| Value::Integer(number * self.step());
        let value = match variant {
            _ if is_nan(variant) => {
                return Err(ValueError::OutOfRange("NaN is not a number".into()));
            }
            Variant::Boolean(on) => Value::Bool(*on),
            Variant::Float(real) => Value::Real(*real),
            Variant::Double(real) => Value::Lreal(*real),
            Variant::String(text) => Value::Text(text.as_ref().to_owned()),
            Variant::SByte(number) => whole((*number).into()),
            Variant::Int16(number) => whole((*number).into()),
            Variant::Int32(number) => whole((*number).into()),
            Variant::Int64(number) => whole((*number).into()),
            Variant::Byte(number) => whole((*number).into()),
            Variant::UInt16(number) => whole((*number).into()),
            Variant::UInt32(number) => whole((*number).into()),
            Variant::UInt64(number) => whole((*number).into()),
            Variant::DateTime(time) => {
                let nanos =
                    (i128::from(time.checked_ticks()) - TICKS_TO_UNIX_EPOCH) * NANOS_PER_TICK;
                if self == Self::Elementary(Elementary::Date) && nanos % NANOS_PER_DAY != 0 {
                    return Err(ValueError::OutOfRange(
                        "a DATE must be midnight in UTC".into(),
                    ));
                }
                Value::Integer(nanos)
            }
            _ => return Err(wrong_type()),
        };
        self.check_time(&value, variant).map(|()| value)
    }

    /// Times are nanoseconds from here on, so one that does not fit is refused as it was sent.
    fn check_time(self, value: &Value, sent: &Variant) -> Result<(), ValueError> {
        let (Self::Elementary(base), Value::Integer(nanos)) = (self, value) else {
            return Ok(());
        };
        let range = match base {
            Elementary::Tod | Elementary::Ltod => 0..=NANOS_PER_DAY - 1,
            _ => base.range(),
        };
        if !base.is_temporal() || range.contains(nanos) {
            return Ok(());
        }
        let [low, high] = [*range.start(), *range.end()].map(|it| self.variant(Value::Integer(it)));
        let unit = self
            .unit()
            .map(|unit| format!(" {unit}"))
            .unwrap_or_default();
        Err(ValueError::OutOfRange(format!(
            "{sent}{unit} is outside {}, {low} to {high}{unit}",
            base.name()
        )))
    }
}

pub fn is_nan(variant: &Variant) -> bool {
    match variant {
        Variant::Float(real) => real.is_nan(),
        Variant::Double(real) => real.is_nan(),
        _ => false,
    }
}

pub fn date_time(unix_nanos: i128) -> DateTime {
    let ticks = unix_nanos.div_euclid(NANOS_PER_TICK) + TICKS_TO_UNIX_EPOCH;
    DateTime::from(i64::try_from(ticks).unwrap_or(i64::MAX))
}

pub fn timestamp(time: SystemTime) -> DateTime {
    date_time(
        time.duration_since(UNIX_EPOCH)
            .unwrap_or_default()
            .as_nanos() as i128,
    )
}
