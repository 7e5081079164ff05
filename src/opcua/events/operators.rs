//! The operators of a where clause. An empty value is unknown, as NULL is in SQL.

use std::borrow::Cow;
use std::cmp::Ordering;

use opcua::types::{FilterOperator as Operator, StatusCode, Variant, VariantScalarTypeId};

use super::Event;
use super::like::is_like;
use crate::opcua::space::Standard;

/// Whether it can be evaluated with so many operands.
pub fn check(operator: Operator, operands: usize) -> Result<(), StatusCode> {
    let fits = match operator {
        Operator::InView | Operator::RelatedTo => {
            return Err(StatusCode::BadFilterOperatorUnsupported);
        }
        Operator::IsNull | Operator::Not | Operator::OfType => operands == 1,
        Operator::Between => operands == 3,
        Operator::InList => operands >= 2,
        _ => operands == 2,
    };
    (fits.then_some(())).ok_or(StatusCode::BadFilterOperandCountMismatch)
}

/// Only such a literal is taken, as each is copied and matched for every event.
pub fn is_small_scalar(value: &Variant, most_bytes: usize) -> bool {
    match value {
        Variant::ByteString(bytes) => bytes.len() <= most_bytes,
        Variant::Array(_)
        | Variant::Variant(_)
        | Variant::DataValue(_)
        | Variant::DiagnosticInfo(_)
        | Variant::ExtensionObject(_)
        | Variant::XmlElement(_) => false,
        _ => text(value).is_none_or(|text| text.len() <= most_bytes),
    }
}

pub fn evaluate(operator: Operator, operands: &[Variant], event: &Event) -> Variant {
    let holds = |a, b, test: fn(Ordering) -> bool| compare(a, b).is_some_and(test);
    let bits = |a, b, join: fn(i64, i64) -> i64| {
        let (a, b) = whole_number(a).zip(whole_number(b))?;
        Some(join(a, b))
    };
    match (operator, operands) {
        (Operator::IsNull, [value]) => is_null(value).into(),
        (Operator::And, [a, b]) => decided_by(false, a, b).into(),
        (Operator::Or, [a, b]) => decided_by(true, a, b).into(),
        (Operator::InList, [value, list @ ..]) if !value.is_empty() => {
            (list.iter().any(|it| holds(value, it, Ordering::is_eq))).into()
        }
        _ if operands.iter().any(Variant::is_empty) => Variant::Empty,
        (Operator::Not, [value]) => truth(value).map(|it| !it).into(),
        (Operator::Equals, [a, b]) => holds(a, b, Ordering::is_eq).into(),
        (Operator::GreaterThan, [a, b]) => holds(a, b, Ordering::is_gt).into(),
        (Operator::LessThan, [a, b]) => holds(a, b, Ordering::is_lt).into(),
        (Operator::GreaterThanOrEqual, [a, b]) => holds(a, b, Ordering::is_ge).into(),
        (Operator::LessThanOrEqual, [a, b]) => holds(a, b, Ordering::is_le).into(),
        (Operator::Between, [value, low, high]) => {
            (holds(value, low, Ordering::is_ge) && holds(value, high, Ordering::is_le)).into()
        }
        (Operator::Like, [value, pattern]) => (text(value).zip(text(pattern)))
            .is_some_and(|(value, pattern)| is_like(&value, &pattern))
            .into(),
        (Operator::Cast, [value, Variant::NodeId(ty)]) => {
            VariantScalarTypeId::try_from(&**ty).map_or(Variant::Empty, |ty| value.cast(ty))
        }
        (Operator::OfType, [Variant::NodeId(ty)]) => {
            (Standard::find(ty).is_some_and(|ty| event.kind().is_a(ty))).into()
        }
        (Operator::BitwiseAnd, [a, b]) => bits(a, b, |a, b| a & b).into(),
        (Operator::BitwiseOr, [a, b]) => bits(a, b, |a, b| a | b).into(),
        _ => Variant::Empty,
    }
}

/// Clients look for the main branch of a condition by asking whether its BranchId is null.
fn is_null(value: &Variant) -> bool {
    match value {
        Variant::NodeId(id) => id.is_null(),
        _ => value.is_empty(),
    }
}

/// One operand that is `decisive` decides, even if the other is unknown.
fn decided_by(decisive: bool, a: &Variant, b: &Variant) -> Option<bool> {
    let both = [truth(a), truth(b)];
    match both.contains(&Some(decisive)) {
        true => Some(decisive),
        false => both[0].and(both[1]),
    }
}

fn truth(value: &Variant) -> Option<bool> {
    match value.convert(VariantScalarTypeId::Boolean) {
        Variant::Boolean(truth) => Some(truth),
        _ => None,
    }
}

/// `None` if they differ and have no order.
fn compare(a: &Variant, b: &Variant) -> Option<Ordering> {
    match (a, b) {
        _ if a == b => Some(Ordering::Equal),
        (Variant::NodeId(_), Variant::NodeId(_)) => None,
        (Variant::DateTime(a), Variant::DateTime(b)) => Some(a.cmp(b)),
        _ => match text(a).zip(text(b)) {
            Some((a, b)) => Some(a.cmp(&b)),
            None => number(a)?.partial_cmp(&number(b)?),
        },
    }
}

fn text(value: &Variant) -> Option<Cow<'_, str>> {
    Some(match value {
        Variant::String(text) => Cow::Borrowed(text.as_ref()),
        Variant::LocalizedText(it) => Cow::Borrowed(it.text.as_ref()),
        Variant::QualifiedName(it) => Cow::Borrowed(it.name.as_ref()),
        Variant::NodeId(id) => id.to_string().into(),
        Variant::ExpandedNodeId(id) => id.node_id.to_string().into(),
        _ => return None,
    })
}

/// No field of an event has a number that this would round.
fn number(value: &Variant) -> Option<f64> {
    match value {
        Variant::StatusCode(status) => Some(status.bits().into()),
        Variant::Boolean(_) | Variant::String(_) => match truth(value) {
            Some(truth) => Some(u8::from(truth).into()),
            None => text(value)?.parse().ok(),
        },
        _ => value.as_f64(),
    }
}

fn whole_number(value: &Variant) -> Option<i64> {
    let number = number(value).filter(|number| number.fract() == 0.0);
    number.map(|number| number as i64)
}
