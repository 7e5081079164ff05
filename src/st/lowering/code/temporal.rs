//! Arithmetic on durations, dates and times of day, which are all counts of nanoseconds.

use super::Value;
use crate::image::Elementary;
use crate::st::ir::{BinaryOp, Expr, Scalar, UnaryOp};
use crate::st::lowering::Lowerer;
use crate::st::report::Sink;
use crate::st::types::{Class, Ty};
use crate::st::{Dialect, fold};

const MICROSECOND: i64 = 1_000;
pub const MILLISECOND: i64 = 1_000_000;
pub const SECOND: i64 = 1_000_000_000;
pub const DAY: i64 = 86_400 * SECOND;

/// The time since the last midnight, also before 1970.
pub fn time_of_day(nanoseconds: Expr) -> Expr {
    let signed = fold::binary_with(BinaryOp::Remainder, nanoseconds, DAY);
    fold::binary_with(
        BinaryOp::Remainder,
        fold::binary_with(BinaryOp::Add, signed, DAY),
        DAY,
    )
}

/// `a * b` or `a / b` in nanoseconds. With a REAL it is rounded to the microsecond, since what is
/// finer is the noise of its 24 bits.
pub fn scale_duration(op: BinaryOp, a: Expr, b: Expr) -> Expr {
    if !fold::is_real(a.ty) && !fold::is_real(b.ty) {
        return fold::binary(
            op,
            fold::convert(a, Scalar::I64),
            fold::convert(b, Scalar::I64),
        );
    }
    let is_single = a.ty == Scalar::F32 || b.ty == Scalar::F32;
    let exact = fold::binary(
        op,
        fold::convert(a, Scalar::F64),
        fold::convert(b, Scalar::F64),
    );
    let rounded = if is_single {
        let steps = fold::unary(
            UnaryOp::Round,
            fold::binary_with(BinaryOp::Divide, exact, MICROSECOND),
        );
        fold::binary_with(BinaryOp::Multiply, steps, MICROSECOND)
    } else {
        fold::unary(UnaryOp::Round, exact)
    };
    fold::convert(rounded, Scalar::I64)
}

impl Lowerer<'_, '_> {
    /// The type of an operation on times, if the standard has it.
    pub fn temporal_result(&self, op: BinaryOp, left: &Value, right: &Value) -> Option<Ty> {
        use BinaryOp::{Add, Divide, Multiply, Remainder, Subtract};
        use Class::{Date, DateAndTime, Duration, TimeOfDay};
        use Elementary::{Dt, Ldate, Ldt, Ltime, Ltod};
        let is_long = [left, right].iter().any(|v| {
            matches!(
                self.types.elementary(v.ty),
                Some(Ltime | Ldate | Ltod | Ldt)
            )
        });
        let duration = if is_long { Ty::of(Ltime) } else { Ty::TIME };
        Some(
            match (self.types.class(left.ty), op, self.types.class(right.ty)) {
                (Duration, Add | Subtract | Remainder, Duration) => duration,
                (Duration, Divide, Duration) => Ty::LINT,
                (Duration, Multiply | Divide, number) if number.is_number() => duration,
                (number, Multiply, Duration) if number.is_number() => duration,
                (TimeOfDay | DateAndTime | Date, Add | Subtract, Duration) => left.ty,
                (Duration, Add, TimeOfDay | DateAndTime) => right.ty,
                (Date, Add, TimeOfDay) => Ty::of(if is_long { Ldt } else { Dt }),
                (a @ (TimeOfDay | DateAndTime | Date), Subtract, b) if a == b => duration,
                _ => return None,
            },
        )
    }

    /// To an S7, an integer beside a TIME is a count of milliseconds.
    pub fn milliseconds_beside_time(
        &mut self,
        left: Value,
        right: Value,
    ) -> Option<(Value, Value)> {
        let is_pair = |time: &Value, count: &Value| {
            self.body.dialect == Dialect::Siemens
                && self.types.elementary(time.ty) == Some(Elementary::Time)
                && self.types.class(count.ty) == Class::Integer
        };
        let sink = Sink::Role("the other operand");
        Some(match (is_pair(&left, &right), is_pair(&right, &left)) {
            (true, _) => (left, self.coerce(right, Ty::TIME, sink)?),
            (_, true) => (self.coerce(left, Ty::TIME, sink)?, right),
            _ => (left, right),
        })
    }

    pub fn on_times(
        &mut self,
        op: BinaryOp,
        result: Ty,
        left: Value,
        right: Value,
    ) -> Option<Expr> {
        let [left, right] = [left, right].map(|value| self.concrete(value, None).into_scalar());
        let nanoseconds = scale_duration(op, left?, right?);
        Some(match self.types.class(result) {
            Class::TimeOfDay => time_of_day(nanoseconds),
            Class::Date => self.start_of_day(nanoseconds),
            _ => nanoseconds,
        })
    }

    pub fn start_of_day(&mut self, nanoseconds: Expr) -> Expr {
        let mut code = Vec::new();
        let moment = self.keep(nanoseconds, &mut code);
        fold::after(
            code,
            fold::binary(BinaryOp::Subtract, moment.clone(), time_of_day(moment)),
        )
    }
}
