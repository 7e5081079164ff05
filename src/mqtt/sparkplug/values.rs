//! ST's values as Sparkplug's, and back.

use serde_json::{Number, Value as Json};

use super::payload::{Attribute, DataType, Datum, Metric};
use crate::image::{Elementary, Kind, Value};
use crate::mqtt::commands::Refusal;
use crate::mqtt::table::{Point, Table};
use crate::past::{Sample, Typed, ValueType};
use crate::tags::{Description, Grade};

pub fn datatype(ty: &ValueType) -> DataType {
    use Elementary::*;
    let (Kind::Elementary(base) | Kind::Subrange { base, .. }) = ty.declared().kind else {
        return DataType::String;
    };
    match base {
        Bool => DataType::Boolean,
        Sint => DataType::Int8,
        Int => DataType::Int16,
        Dint => DataType::Int32,
        Lint | Time | Ltime | Tod | Ltod => DataType::Int64,
        Usint | Byte => DataType::UInt8,
        Uint | Word => DataType::UInt16,
        Udint | Dword => DataType::UInt32,
        Ulint | Lword => DataType::UInt64,
        Real => DataType::Float,
        Lreal => DataType::Double,
        Date | Ldate | Dt | Ldt => DataType::DateTime,
        Char | Wchar => DataType::String,
    }
}

/// For a time or a date, the nanoseconds that 1 stands for.
fn nanos_in_one(ty: &ValueType) -> Option<i128> {
    match ty.declared().kind {
        _ if datatype(ty) == DataType::DateTime => Some(1_000_000),
        Kind::Elementary(base) if base.is_temporal() => Some(base.nanos_in_range_unit().into()),
        _ => None,
    }
}

/// A negative number fills all 32 or 64 bits, whatever its type.
fn datum(typed: &Typed) -> Datum {
    match (&typed.value, datatype(&typed.ty)) {
        (_, DataType::String) => match typed.json() {
            Json::String(text) => Datum::Text(text),
            other => Datum::Text(other.to_string()),
        },
        (Value::Bool(on), _) => Datum::Boolean(*on),
        (Value::Real(real), _) => Datum::Float(*real),
        (Value::Lreal(real), _) => Datum::Double(*real),
        (Value::Text(text), _) => Datum::Text(text.clone()),
        (Value::Integer(whole), DataType::Int64 | DataType::UInt64 | DataType::DateTime) => {
            Datum::Long(whole.div_euclid(nanos_in_one(&typed.ty).unwrap_or(1)) as u64)
        }
        (Value::Integer(whole), _) => Datum::Int(*whole as u32),
    }
}

pub fn millis(time: jiff::Timestamp) -> u64 {
    time.as_millisecond().try_into().unwrap_or(0)
}

/// With no name or alias. It has a type only if the variable had another one then.
pub fn metric(point: &Point, sample: &Sample) -> Metric {
    let typed = sample.reading.as_ref().map(|reading| &reading.typed);
    let then = typed.map(|typed| datatype(&typed.ty));
    Metric {
        timestamp: Some(millis(sample.time)),
        datatype: (then.filter(|then| *then != datatype(&point.ty))).map(|then| then as u32),
        is_null: typed.is_none().then_some(true),
        value: typed.map(datum),
        ..Metric::default()
    }
}

pub fn add_quality(metric: &mut Metric, grade: Grade) {
    let code = match grade {
        Grade::Good => 192,
        Grade::Uncertain => 500,
        Grade::Bad => 0,
    };
    metric.add_property("Quality", Attribute::Int(code));
}

/// By the names that Ignition knows.
pub fn describe(metric: &mut Metric, table: &Table, index: usize) {
    let (point, variable) = (&table.points[index], &table.watched.variables[index]);
    let description = Description::of(table.catalog(), variable);
    metric.name = Some(point.path.clone());
    metric.datatype = Some(datatype(&point.ty) as u32);
    let unit = match (nanos_in_one(&point.ty), datatype(&point.ty)) {
        (Some(1), _) => Some("ns"),
        (Some(_), DataType::Int64) => Some("ms"),
        _ => description.unit,
    };
    let documentation = description.label.as_deref().or(description.comment);
    for (key, text) in [("engUnit", unit), ("documentation", documentation)] {
        if let Some(text) = text {
            metric.add_property(key, Attribute::Text(text.into()));
        }
    }
    if let Some([low, high]) = description.range {
        metric.add_property("engLow", Attribute::Double(low));
        metric.add_property("engHigh", Attribute::Double(high));
    }
    let is_read_only = !table.is_writable(variable);
    metric.add_property("readOnly", Attribute::Boolean(is_read_only));
}

/// What a command gives a point, as JSON would spell it. The write then checks type and range.
pub fn given(point: &Point, metric: &Metric) -> Result<Json, Refusal> {
    let named = metric.datatype.filter(|named| *named != 0);
    let is = |ty: DataType| named.unwrap_or(datatype(&point.ty) as u32) == ty as u32;
    let is_signed = [
        DataType::Int8,
        DataType::Int16,
        DataType::Int32,
        DataType::Int64,
    ]
    .into_iter()
    .chain([DataType::DateTime])
    .any(is);
    let real = |real: f64| {
        Number::from_f64(real)
            .map(Json::from)
            .ok_or(Refusal::NoValue)
    };
    let value = metric
        .value
        .as_ref()
        .filter(|_| metric.is_null != Some(true));
    let whole: i128 = match *value.ok_or(Refusal::NoValue)? {
        Datum::Boolean(on) => return Ok(on.into()),
        Datum::Text(ref text) => return Ok(text.as_str().into()),
        // By way of its shortest decimal, so that 0.1 stays 0.1 in an LREAL.
        Datum::Float(float) => return real(float.to_string().parse().unwrap_or(f64::NAN)),
        Datum::Double(double) => return real(double),
        // Some senders fill only the bits of the type.
        Datum::Int(bits @ ..=0xFF) if is(DataType::Int8) => (bits as i8).into(),
        Datum::Int(bits @ ..=0xFFFF) if is(DataType::Int16) => (bits as i16).into(),
        Datum::Int(bits) if is_signed => bits.cast_signed().into(),
        Datum::Int(bits) => bits.into(),
        Datum::Long(bits) if is_signed => bits.cast_signed().into(),
        Datum::Long(bits) => bits.into(),
    };
    let Some(nanos) = nanos_in_one(&point.ty) else {
        return Number::from_i128(whole)
            .map(Json::from)
            .ok_or(Refusal::NoValue);
    };
    let nanos = i64::try_from(whole * nanos).map_err(|_| Refusal::NoValue)?;
    let is_time_of_day = matches!(
        point.ty.declared().kind,
        Kind::Elementary(Elementary::Tod | Elementary::Ltod)
    );
    // Its spelling would wrap round midnight.
    if is_time_of_day && !(0..86_400_000_000_000).contains(&nanos) {
        return Err(Refusal::NoValue);
    }
    let typed = Typed {
        value: Value::Integer(nanos.into()),
        ty: point.ty.clone(),
    };
    Ok(typed.json())
}
