//! Builds IR expressions, and computes those whose operands are constant.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use crate::st::ir::{
    BinaryOp, Comparison, Expr, ExprKind, LocalId, NAN, Place, Scalar, Stmt, Target, Text,
    TextKind, UnaryOp,
};

pub fn bytes_in(scalar: Scalar) -> u32 {
    match scalar {
        Scalar::I8 | Scalar::U8 => 1,
        Scalar::I16 | Scalar::U16 => 2,
        Scalar::I32 | Scalar::U32 | Scalar::F32 => 4,
        Scalar::I64 | Scalar::U64 | Scalar::F64 => 8,
    }
}

pub fn is_real(scalar: Scalar) -> bool {
    matches!(scalar, Scalar::F32 | Scalar::F64)
}

pub fn range_of(scalar: Scalar) -> RangeInclusive<i128> {
    let bits = 8 * bytes_in(scalar);
    match scalar {
        Scalar::U8 | Scalar::U16 | Scalar::U32 | Scalar::U64 => 0..=(1 << bits) - 1,
        _ => -(1 << (bits - 1))..=(1 << (bits - 1)) - 1,
    }
}

pub fn node(ty: Scalar, kind: ExprKind) -> Expr {
    Expr { ty, kind }
}

/// The value, wrapped or rounded to the scalar.
pub fn integer(ty: Scalar, value: impl Into<i128>) -> Expr {
    let value: i128 = value.into();
    match ty {
        Scalar::F32 => real(ty, f64::from(value as f32)),
        Scalar::F64 => real(ty, value as f64),
        _ => {
            let (low, mask) = (*range_of(ty).start(), (1 << (8 * bytes_in(ty))) - 1);
            node(
                ty,
                ExprKind::Integer((value.wrapping_sub(low) & mask) + low),
            )
        }
    }
}

pub fn real(ty: Scalar, value: f64) -> Expr {
    let single = f64::from(value as f32);
    node(
        ty,
        ExprKind::Real(if ty == Scalar::F32 { single } else { value }),
    )
}

/// With the one NaN that generated code gives too, whichever processor compiles it.
fn computed(ty: Scalar, value: f64) -> Expr {
    real(ty, if value.is_nan() { NAN } else { value })
}

pub fn boolean(value: bool) -> Expr {
    integer(Scalar::U8, value)
}

pub fn as_integer(expr: &Expr) -> Option<i128> {
    match expr.kind {
        ExprKind::Integer(value) => Some(value),
        _ => None,
    }
}

pub fn is_constant(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Integer(_) | ExprKind::Real(_))
}

pub fn to_bytes(expr: &Expr) -> Option<Vec<u8>> {
    Some(match (&expr.kind, expr.ty) {
        (ExprKind::Integer(value), ty) => value.to_le_bytes()[..bytes_in(ty) as usize].to_vec(),
        (ExprKind::Real(value), Scalar::F32) => (*value as f32).to_le_bytes().to_vec(),
        (ExprKind::Real(value), _) => value.to_le_bytes().to_vec(),
        _ => return None,
    })
}

pub fn from_bytes(ty: Scalar, bytes: &[u8]) -> Option<Expr> {
    let size = bytes_in(ty) as usize;
    let mut word = [0; 8];
    word[..size].copy_from_slice(bytes.get(..size)?);
    let bits = u64::from_le_bytes(word);
    Some(match ty {
        Scalar::F32 => real(ty, f32::from_bits(bits as u32).into()),
        Scalar::F64 => real(ty, f64::from_bits(bits)),
        _ => integer(ty, bits),
    })
}

pub fn convert(expr: Expr, to: Scalar) -> Expr {
    match expr.kind {
        ExprKind::Integer(value) => integer(to, value),
        ExprKind::Real(value) if is_real(to) => real(to, value),
        ExprKind::Real(value) => {
            let (low, high) = range_of(to).into_inner();
            integer(to, (value as i128).clamp(low, high))
        }
        _ if expr.ty == to => expr,
        _ => node(to, ExprKind::Convert(Box::new(expr))),
    }
}

pub fn reinterpret(expr: Expr, to: Scalar) -> Expr {
    let folded = to_bytes(&expr).and_then(|bytes| from_bytes(to, &bytes));
    folded.unwrap_or_else(|| node(to, ExprKind::Reinterpret(Box::new(expr))))
}

pub fn unary(op: UnaryOp, operand: Expr) -> Expr {
    let ty = operand.ty;
    match (&operand.kind, op) {
        (ExprKind::Integer(value), UnaryOp::Negate) => integer(ty, -value),
        (ExprKind::Integer(value), UnaryOp::Complement) => integer(ty, !value),
        (ExprKind::Integer(value), UnaryOp::Not) => boolean(*value == 0),
        (ExprKind::Integer(value), UnaryOp::Abs) => integer(ty, value.abs()),
        (&ExprKind::Real(value), _) => computed(ty, real_function(op)(value)),
        _ => node(ty, ExprKind::Unary(op, Box::new(operand))),
    }
}

fn real_function(op: UnaryOp) -> fn(f64) -> f64 {
    match op {
        UnaryOp::Negate | UnaryOp::Complement | UnaryOp::Not => |x| -x,
        UnaryOp::Abs => f64::abs,
        UnaryOp::Sqrt => f64::sqrt,
        UnaryOp::Round => f64::round_ties_even,
        UnaryOp::Floor => f64::floor,
        UnaryOp::Ln => libm::log,
        UnaryOp::Log => libm::log10,
        UnaryOp::Exp => libm::exp,
        UnaryOp::Sin => libm::sin,
        UnaryOp::Cos => libm::cos,
        UnaryOp::Tan => libm::tan,
        UnaryOp::Asin => libm::asin,
        UnaryOp::Acos => libm::acos,
        UnaryOp::Atan => libm::atan,
    }
}

pub fn not(operand: Expr) -> Expr {
    unary(UnaryOp::Not, operand)
}

pub fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    let ty = left.ty;
    let folded = match (&left.kind, &right.kind) {
        (&ExprKind::Integer(a), &ExprKind::Integer(b)) => {
            on_integers(op, a, b, 8 * bytes_in(ty)).map(|value| integer(ty, value))
        }
        (&ExprKind::Real(a), &ExprKind::Real(b)) => {
            on_reals(op, a, b).map(|value| computed(ty, value))
        }
        _ => None,
    };
    folded.unwrap_or_else(|| node(ty, ExprKind::Binary(op, Box::new(left), Box::new(right))))
}

/// With a constant of the left operand's scalar on the right.
pub fn binary_with(op: BinaryOp, left: Expr, right: impl Into<i128>) -> Expr {
    let right = integer(left.ty, right);
    binary(op, left, right)
}

/// Exact for operands of up to 64 bits, but for products, whose low bits are right.
pub fn on_integers(op: BinaryOp, a: i128, b: i128, bits: u32) -> Option<i128> {
    let unsigned = a as u128 & ((1 << bits) - 1);
    let shift = u32::try_from(b).ok().filter(|&count| count < bits);
    let turn = b.rem_euclid(bits.into()) as u32;
    Some(match op {
        BinaryOp::Add => a.wrapping_add(b),
        BinaryOp::Subtract => a.wrapping_sub(b),
        BinaryOp::Multiply => a.wrapping_mul(b),
        BinaryOp::Divide => a.checked_div(b)?,
        BinaryOp::Remainder => a.checked_rem(b)?,
        BinaryOp::Min => a.min(b),
        BinaryOp::Max => a.max(b),
        BinaryOp::And | BinaryOp::AndThen => a & b,
        BinaryOp::Or | BinaryOp::OrElse => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::ShiftLeft => shift.map_or(0, |count| unsigned << count) as i128,
        BinaryOp::ShiftRight => shift.map_or(0, |count| unsigned >> count) as i128,
        BinaryOp::RotateLeft => (unsigned << turn | unsigned >> (bits - turn)) as i128,
        BinaryOp::RotateRight => (unsigned >> turn | unsigned << (bits - turn)) as i128,
        BinaryOp::Power | BinaryOp::Atan2 => return None,
    })
}

fn on_reals(op: BinaryOp, a: f64, b: f64) -> Option<f64> {
    Some(match op {
        BinaryOp::Add => a + b,
        BinaryOp::Subtract => a - b,
        BinaryOp::Multiply => a * b,
        BinaryOp::Divide => a / b,
        BinaryOp::Remainder => a % b,
        BinaryOp::Power => libm::pow(a, b),
        BinaryOp::Atan2 => libm::atan2(a, b),
        BinaryOp::Min if b < a => b,
        BinaryOp::Max if b > a => b,
        BinaryOp::Min | BinaryOp::Max => a,
        _ => return None,
    })
}

/// Whether a comparison holds for operands in this order. NaN has none.
/// Joins conditions as a balanced tree, so that many do not nest deeply.
pub fn joined(op: BinaryOp, mut conditions: Vec<Expr>) -> Option<Expr> {
    if conditions.len() <= 1 {
        return conditions.pop();
    }
    let half = conditions.split_off(conditions.len() / 2);
    Some(binary(op, joined(op, conditions)?, joined(op, half)?))
}

pub fn holds(comparison: Comparison, order: Option<Ordering>) -> bool {
    match comparison {
        Comparison::Equal => order.is_some_and(Ordering::is_eq),
        Comparison::NotEqual => !order.is_some_and(Ordering::is_eq),
        Comparison::Less => order.is_some_and(Ordering::is_lt),
        Comparison::LessOrEqual => order.is_some_and(Ordering::is_le),
        Comparison::Greater => order.is_some_and(Ordering::is_gt),
        Comparison::GreaterOrEqual => order.is_some_and(Ordering::is_ge),
    }
}

pub fn compare(comparison: Comparison, left: Expr, right: Expr) -> Expr {
    let order = match (&left.kind, &right.kind) {
        (ExprKind::Integer(a), ExprKind::Integer(b)) => a.partial_cmp(b),
        (ExprKind::Real(a), ExprKind::Real(b)) => a.partial_cmp(b),
        _ => {
            let kind = ExprKind::Compare(comparison, Box::new(left), Box::new(right));
            return node(Scalar::U8, kind);
        }
    };
    boolean(holds(comparison, order))
}

pub fn compare_with(comparison: Comparison, left: Expr, right: impl Into<i128>) -> Expr {
    let right = integer(left.ty, right);
    compare(comparison, left, right)
}

pub fn choose(condition: Expr, if_true: Expr, if_false: Expr) -> Expr {
    match as_integer(&condition) {
        Some(0) => if_false,
        Some(_) => if_true,
        None => {
            let ty = if_true.ty;
            let [condition, if_true, if_false] = [condition, if_true, if_false].map(Box::new);
            node(ty, ExprKind::Choose(condition, if_true, if_false))
        }
    }
}

pub fn after(statements: Vec<Stmt>, expr: Expr) -> Expr {
    if statements.is_empty() {
        return expr;
    }
    node(expr.ty, ExprKind::After(statements, Box::new(expr)))
}

/// Rebuilds arithmetic on real literals, which is kept unfolded until now, in its context's width.
pub fn settle(expr: Expr, to: Scalar) -> Expr {
    match expr.kind {
        ExprKind::Unary(op, operand) => unary(op, settle(*operand, to)),
        ExprKind::Binary(op, left, right) => binary(op, settle(*left, to), settle(*right, to)),
        ExprKind::Convert(operand) => convert(*operand, to),
        ExprKind::Choose(condition, if_true, if_false) => {
            choose(*condition, settle(*if_true, to), settle(*if_false, to))
        }
        ExprKind::After(statements, value) => after(statements, settle(*value, to)),
        _ => convert(expr, to),
    }
}

pub fn local(id: LocalId, ty: Scalar) -> Expr {
    node(ty, ExprKind::Load(Target::Local(id)))
}

pub fn load(place: Place, ty: Scalar) -> Expr {
    node(ty, ExprKind::Load(Target::Memory(place)))
}

pub fn address(place: Place) -> Expr {
    match place {
        Place::At(address) => *address,
        _ => node(Scalar::U32, ExprKind::Address(place)),
    }
}

/// As [`address`], but a null pointer is passed on and does not fault.
pub fn unchecked_address(place: Place) -> Expr {
    match place {
        Place::Deref { pointer, .. } => *pointer,
        _ => address(place),
    }
}

pub fn at(address: Expr) -> Place {
    match address.kind {
        ExprKind::Address(place) => place,
        _ => Place::At(Box::new(address)),
    }
}

pub fn deref(pointer: Expr, size: u32) -> Place {
    let pointer = Box::new(pointer);
    Place::Deref { pointer, size }
}

pub fn field(place: Place, offset: u32) -> Place {
    match place {
        _ if offset == 0 && !matches!(place, Place::Deref { .. }) => place,
        Place::Static(start) => Place::Static(start.wrapping_add(offset)),
        Place::Field {
            base,
            offset: start,
        } => Place::Field {
            base,
            offset: start.wrapping_add(offset),
        },
        _ => Place::Field {
            base: Box::new(place),
            offset,
        },
    }
}

pub fn text(wide: bool, kind: TextKind) -> Text {
    Text { wide, kind }
}

pub fn text_after(statements: Vec<Stmt>, inner: Text) -> Text {
    if statements.is_empty() {
        return inner;
    }
    text(inner.wide, TextKind::After(statements, Box::new(inner)))
}

pub fn unit_size(wide: bool) -> u32 {
    if wide { 2 } else { 1 }
}

pub fn wide_bytes(units: impl IntoIterator<Item = u16>) -> Vec<u8> {
    units.into_iter().flat_map(u16::to_le_bytes).collect()
}

/// The bytes before the first zero unit.
pub fn until_zero(bytes: &[u8], wide: bool) -> &[u8] {
    let size = unit_size(wide) as usize;
    let units = bytes.chunks_exact(size);
    let length = units
        .take_while(|unit| unit.iter().any(|&b| b != 0))
        .count();
    &bytes[..length * size]
}

/// The same text in the given width.
pub fn recode(from: Text, wide: bool) -> Text {
    let kind = match &from.kind {
        _ if from.wide == wide => return from,
        TextKind::Literal(bytes) if wide && let Ok(valid) = std::str::from_utf8(bytes) => {
            TextKind::Literal(wide_bytes(valid.encode_utf16()))
        }
        TextKind::Literal(bytes) if !wide => {
            let units = bytes
                .as_chunks()
                .0
                .iter()
                .map(|&pair| u16::from_le_bytes(pair));
            TextKind::Literal(String::from_utf16_lossy(&units.collect::<Vec<_>>()).into_bytes())
        }
        _ => TextKind::Recode(Box::new(from)),
    };
    text(wide, kind)
}

pub fn concat(wide: bool, parts: Vec<Text>) -> Text {
    let mut joined: Vec<Text> = Vec::new();
    for part in parts {
        match (joined.last_mut().map(|last| &mut last.kind), part.kind) {
            (Some(TextKind::Literal(before)), TextKind::Literal(bytes)) => before.extend(bytes),
            (_, TextKind::Concat(inner)) => joined.extend(inner),
            (_, kind) => joined.push(text(wide, kind)),
        }
    }
    match <[Text; 1]>::try_from(joined) {
        Ok([only]) => only,
        Err(joined) => text(wide, TextKind::Concat(joined)),
    }
}

pub fn length(of: Text) -> Expr {
    match &of.kind {
        TextKind::Literal(bytes) => integer(Scalar::I32, bytes.len() as u32 / unit_size(of.wide)),
        _ => node(Scalar::I32, ExprKind::Length(Box::new(of))),
    }
}

pub fn first_unit(of: Text) -> Expr {
    let ty = if of.wide { Scalar::U16 } else { Scalar::U8 };
    match &of.kind {
        TextKind::Literal(bytes) => from_bytes(ty, bytes).unwrap_or_else(|| integer(ty, 0)),
        _ => node(ty, ExprKind::FirstUnit(Box::new(of))),
    }
}
