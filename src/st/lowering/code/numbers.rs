//! The type and the width in which numbers meet.

use super::Value;
use crate::diagnostic::codes::types::BAD_OPERAND;
use crate::image::Elementary;
use crate::st::fold;
use crate::st::ir::{BinaryOp, Expr, ExprKind, Scalar, UnaryOp};
use crate::st::lowering::Lowerer;
use crate::st::report::Sink;
use crate::st::types::{Class, Ty, scalar_of};

/// What some numbers are converted to before an operation on them.
#[derive(Clone, Copy, Debug)]
pub struct Common {
    /// The type that the result is said to have.
    pub ty: Ty,
    pub scalar: Scalar,
    /// Whether the scalar holds every operand. None holds both LINT and ULINT.
    pub is_exact: bool,
}

impl Common {
    pub fn take(self, value: Value) -> Option<Expr> {
        let must_settle = value.ty == Ty::REAL_LITERAL && self.ty != Ty::REAL_LITERAL;
        let expr = value.into_scalar()?;
        Some(if must_settle {
            fold::settle(expr, self.scalar)
        } else {
            fold::convert(expr, self.scalar)
        })
    }

    /// As [`Self::take`], for an operation that cannot wait for its context: literals are LREAL.
    pub fn take_settled(self, value: Value) -> Option<Expr> {
        let is_loose = self.ty == Ty::REAL_LITERAL;
        let expr = self.take(value)?;
        Some(if is_loose {
            fold::settle(expr, self.scalar)
        } else {
            expr
        })
    }

    pub fn binary(self, op: BinaryOp, left: Expr, right: Expr) -> Expr {
        match self.ty {
            Ty::REAL_LITERAL => fold::node(
                self.scalar,
                ExprKind::Binary(op, Box::new(left), Box::new(right)),
            ),
            _ => fold::binary(op, left, right),
        }
    }

    pub fn unary(self, op: UnaryOp, operand: Expr) -> Expr {
        match self.ty {
            Ty::REAL_LITERAL => fold::node(self.scalar, ExprKind::Unary(op, Box::new(operand))),
            _ => fold::unary(op, operand),
        }
    }
}

/// The least of the usual integer types that holds all of a range.
fn type_for(low: i128, high: i128) -> Elementary {
    let holds = |ty: &Elementary| ty.range().contains(&low) && ty.range().contains(&high);
    let usual = [
        Elementary::Int,
        Elementary::Dint,
        Elementary::Udint,
        Elementary::Lint,
    ];
    usual.into_iter().find(holds).unwrap_or(Elementary::Ulint)
}

impl Lowerer<'_, '_> {
    /// `least` is the fewest bytes to compute in. The values must all be numbers.
    pub fn common_number(&self, values: &[&Value], least: u32, hint: Option<Ty>) -> Common {
        let has = |ty| {
            values
                .iter()
                .any(|v| v.ty != Ty::REAL_LITERAL && self.types.same(v.ty, ty))
        };
        let real = |ty, scalar| Common {
            ty,
            scalar,
            is_exact: true,
        };
        if has(Ty::LREAL) {
            return real(Ty::LREAL, Scalar::F64);
        } else if has(Ty::REAL) {
            return real(Ty::REAL, Scalar::F32);
        } else if values.iter().any(|v| v.ty == Ty::REAL_LITERAL) {
            return real(Ty::REAL_LITERAL, Scalar::F64);
        }
        let (mut low, mut high, mut literals) = (0, 0, (0, 0));
        let mut widest: Option<Elementary> = None;
        for value in values {
            if let (Ty::WHOLE_LITERAL, Some(n)) = (value.ty, value.as_integer()) {
                literals = (n.min(literals.0), n.max(literals.1));
            } else if let (Some(ty), Some(expr)) =
                (self.types.elementary(value.ty), value.as_scalar())
            {
                let range = fold::range_of(expr.ty);
                (low, high) = (low.min(*range.start()), high.max(*range.end()));
                let rank = |ty: Elementary| (ty.size(), ty.is_signed());
                widest = widest
                    .filter(|&widest| rank(widest) >= rank(ty))
                    .or(Some(ty));
            }
        }
        let hinted = hint.filter(|&ty| self.types.class(ty) == Class::Integer);
        let hinted = hinted
            .and_then(|ty| self.types.elementary(ty))
            .filter(|_| widest.is_none());
        let has_the_bits = |ty: &Elementary| literals.1.max(-literals.0) >> (8 * ty.size()) == 0;
        let holds_them =
            |ty: &Elementary| ty.range().contains(&literals.0) && ty.range().contains(&literals.1);
        let ty = widest.filter(has_the_bits).or(hinted.filter(holds_them));
        let ty = ty.unwrap_or_else(|| type_for(literals.0, literals.1));
        if widest.is_none() {
            (low, high) = ty.range().into_inner();
        }
        let (low, high) = (low.min(literals.0), high.max(literals.1));
        use Scalar::{I8, I16, I32, I64, U8, U16, U32, U64};
        let mut scalars = [U8, I8, U16, I16, I32, U32, I64, U64].into_iter();
        let scalar = scalars.find(|&scalar| {
            let range = fold::range_of(scalar);
            fold::bytes_in(scalar) >= least && range.contains(&low) && range.contains(&high)
        });
        Common {
            ty: Ty::of(ty),
            scalar: scalar.unwrap_or(U64),
            is_exact: scalar.is_some(),
        }
    }

    /// As [`Self::common_number`], for an operation whose result is always real.
    pub fn common_real(&self, values: &[&Value]) -> Common {
        match self.common_number(values, 4, None) {
            common if fold::is_real(common.scalar) => common,
            _ => Common {
                ty: Ty::REAL_LITERAL,
                scalar: Scalar::F64,
                is_exact: true,
            },
        }
    }

    /// Gives a literal a type: the hinted one if it suits, and otherwise one that loses nothing.
    pub fn concrete(&self, value: Value, hint: Option<Ty>) -> Value {
        let (ty, span) = (value.ty, value.span);
        match (ty, value.as_scalar()) {
            (Ty::WHOLE_LITERAL, Some(expr)) => {
                let common = self.common_number(&[&value], 1, hint);
                Value::scalar(common.ty, fold::convert(expr.clone(), common.scalar), span)
            }
            (Ty::REAL_LITERAL, Some(expr)) => {
                let is_single =
                    hint.is_some_and(|hint| hint != Ty::ERROR && self.types.same(hint, Ty::REAL));
                let (ty, scalar) = if is_single {
                    (Ty::REAL, Scalar::F32)
                } else {
                    (Ty::LREAL, Scalar::F64)
                };
                Value::scalar(ty, fold::settle(expr.clone(), scalar), span)
            }
            _ => value,
        }
    }

    /// An integer wrapped to the width of its own type.
    pub fn in_own_width(&self, value: Value) -> Option<Expr> {
        let scalar = scalar_of(self.types.elementary(value.ty)?);
        Some(fold::convert(value.into_scalar()?, scalar))
    }

    pub fn integer_value(&mut self, value: Value, role: &str) -> Option<Value> {
        let class = self.types.class(value.ty);
        if class == Class::Integer {
            return Some(value);
        }
        let spelt = self.report.spell(value.span);
        let message = format!(
            "`{spelt}` is {}, but {role} must be an integer",
            self.types.name(value.ty)
        );
        let help = match class {
            Class::Aggregate | Class::Interface => {
                "use an integer, such as an INT or a DINT".to_owned()
            }
            _ => format!("convert it, as in `TO_DINT({spelt})`"),
        };
        self.report.refuse(BAD_OPERAND, value.span, message, help)
    }

    /// Brings values of any kind to one type, for comparing them or choosing among them.
    pub fn unify(&mut self, values: Vec<Value>, hint: Option<Ty>) -> Option<(Ty, Vec<Value>)> {
        let classes: Vec<_> = values
            .iter()
            .map(|value| self.types.class(value.ty))
            .collect();
        let is_enum = |value: &Value| self.types.values_of(value.ty).is_some();
        let all_literal = values.iter().all(|value| value.ty == Ty::WHOLE_LITERAL);
        let wants = |class| hint.filter(|&ty| self.types.class(ty) == class);
        let ty = if let Some(ty) = wants(Class::Bool)
            .filter(|_| all_literal && values.iter().all(|v| matches!(v.as_integer(), Some(0 | 1))))
        {
            ty
        } else if classes.iter().all(|class| class.is_number()) && !values.iter().all(is_enum) {
            let common = self.common_number(&values.iter().collect::<Vec<_>>(), 1, hint);
            let take = |value: Value| {
                let span = value.span;
                Some(Value::scalar(common.ty, common.take(value)?, span))
            };
            return Some((
                common.ty,
                values.into_iter().map(take).collect::<Option<_>>()?,
            ));
        } else if classes.iter().all(|class| class.is_textual()) && classes.contains(&Class::Text) {
            let texts = || values.iter().filter_map(|value| self.types.text(value.ty));
            let capacity = texts().map(|(capacity, _)| capacity).fold(1, u32::max);
            let wide = texts().any(|(_, wide)| wide);
            match wants(Class::Char).filter(|_| capacity == 1) {
                Some(ty) => ty,
                None => self.types.string(capacity, wide),
            }
        } else {
            let is_typed =
                |value: &&Value| value.ty != Ty::WHOLE_LITERAL && value.ty != Ty::REAL_LITERAL;
            let is_interface = |value: &&Value| self.types.class(value.ty) == Class::Interface;
            values
                .iter()
                .find(is_interface)
                .or(values.iter().find(is_typed))?
                .ty
        };
        let coerced: Vec<_> = values
            .into_iter()
            .map(|v| self.coerce(v, ty, Sink::Role("the other operand")))
            .collect();
        Some((ty, coerced.into_iter().collect::<Option<_>>()?))
    }
}
