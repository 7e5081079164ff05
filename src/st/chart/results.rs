//! The types that wires can have, and those that the standard functions give.

use crate::image::Elementary;
use crate::sorting::Ordered;
use crate::st::syntax::ast::*;

#[derive(Clone, Copy)]
pub enum Ty<'t> {
    Elementary(Elementary),
    /// Of the usual length.
    Text {
        wide: bool,
    },
    /// A number that takes its type from where it goes.
    Literal {
        real: bool,
    },
    /// Any other, as its declaration has it.
    Written(&'t TypeSpec),
    /// A program, or `THIS`.
    Inside(&'t Pou),
}

pub const BOOL: Ty = Ty::Elementary(Elementary::Bool);

impl Ty<'_> {
    pub fn of_literal(literal: &Literal) -> Self {
        match literal {
            Literal::Bool(_) => BOOL,
            Literal::Integer(_) => Self::Literal { real: false },
            Literal::Real(_) => Self::Literal { real: true },
            Literal::Temporal(elementary, _) => Self::Elementary(*elementary),
            Literal::String(_) => Self::Text { wide: false },
            Literal::WideString(_) => Self::Text { wide: true },
        }
    }

    pub fn of_width(width: Width) -> Self {
        Self::Elementary(match width {
            Width::Bit => Elementary::Bool,
            Width::Byte => Elementary::Byte,
            Width::Word => Elementary::Word,
            Width::Dword => Elementary::Dword,
            Width::Lword => Elementary::Lword,
        })
    }

    pub fn is_literal(self) -> bool {
        matches!(self, Self::Literal { .. })
    }

    pub fn is(self, test: fn(Elementary) -> bool) -> bool {
        matches!(self, Self::Elementary(elementary) if test(elementary))
    }

    /// As a declaration would say it.
    pub fn spelling(self) -> Option<String> {
        Some(match self {
            Self::Elementary(elementary) => elementary.name().into(),
            Self::Text { wide } => string(wide).into(),
            Self::Literal { real } => if real { "LREAL" } else { "DINT" }.into(),
            Self::Written(spec) => spelling(spec)?,
            Self::Inside(_) => return None,
        })
    }
}

fn string(wide: bool) -> &'static str {
    if wide { "WSTRING" } else { "STRING" }
}

fn spelling(spec: &TypeSpec) -> Option<String> {
    Some(match &spec.kind {
        TypeKind::Named(name) => {
            let parts = name.qualifiers.iter().chain([&name.name]).map(word);
            parts.collect::<Option<Vec<_>>>()?.join(".")
        }
        TypeKind::String { wide, capacity } => match capacity {
            Some(capacity) => format!("{}[{}]", string(*wide), constant(capacity)?),
            None => string(*wide).into(),
        },
        TypeKind::Array { bounds, element } => {
            let range = |(low, high): &(Expr, Expr)| Some(constant(low)? + ".." + &constant(high)?);
            let bounds: Vec<_> = bounds.iter().map(range).collect::<Option<_>>()?;
            format!("ARRAY[{}] OF {}", bounds.join(", "), spelling(element)?)
        }
        TypeKind::Pointer(target) => format!("POINTER TO {}", spelling(target)?),
        TypeKind::TypedPointer(target) => format!("REF_TO {}", spelling(target)?),
        _ => return None,
    })
}

fn word(name: &Name) -> Option<String> {
    super::operands::is_word(&name.text).then(|| name.text.to_string())
}

fn constant(expression: &Expr) -> Option<String> {
    Some(match &expression.kind {
        ExprKind::Literal(Literal::Integer(number)) => number.to_string(),
        ExprKind::Name(name) => word(name)?,
        ExprKind::Member(base, name) => format!("{}.{}", constant(base)?, word(name)?),
        ExprKind::Unary(UnaryOp::Negate, inner) => format!("-{}", constant(inner)?),
        ExprKind::Parenthesised(inner) => format!("({})", constant(inner)?),
        ExprKind::Chain(first, links) => {
            links.iter().try_fold(constant(first)?, |left, link| {
                let sign = match link.op {
                    BinaryOp::Add => '+',
                    BinaryOp::Subtract => '-',
                    BinaryOp::Multiply => '*',
                    _ => return None,
                };
                Some(format!("{left} {sign} {}", constant(&link.operand)?))
            })?
        }
        _ => return None,
    })
}

/// The type that holds the values of both. A time wins over the number that scales it.
pub fn wider<'t>(left: Option<Ty<'t>>, right: Option<Ty<'t>>) -> Option<Ty<'t>> {
    use Elementary::{Dint, Int, Lint, Real};
    let (Some(left), Some(right)) = (left, right) else {
        return left.or(right);
    };
    Some(match (left, right) {
        (Ty::Literal { real: true }, other) | (other, Ty::Literal { real: true })
            if other.is(Elementary::is_integer) =>
        {
            Ty::Elementary(Real)
        }
        (Ty::Literal { real: false }, other) | (other, Ty::Literal { real: false }) => other,
        (Ty::Literal { .. } | Ty::Text { .. }, other) | (other, Ty::Literal { .. }) => other,
        (Ty::Elementary(a), Ty::Elementary(b)) => {
            let rank = |it: Elementary| (is_moment(it), it.is_temporal(), it.is_real(), it.size());
            let (most, least) = if rank(b) > rank(a) { (b, a) } else { (a, b) };
            let holds_both = |it: &Elementary| {
                let (all, a, b) = (it.range(), a.range(), b.range());
                all.start() <= a.start().min(b.start()) && all.end() >= a.end().max(b.end())
            };
            Ty::Elementary(match most.is_integer() && least.is_integer() {
                true => [most, Int, Dint, Lint]
                    .into_iter()
                    .find(holds_both)
                    .unwrap_or(most),
                false => most,
            })
        }
        _ => left,
    })
}

/// A date or a time of day.
fn is_moment(elementary: Elementary) -> bool {
    elementary.is_temporal() && !matches!(elementary, Elementary::Time | Elementary::Ltime)
}

pub fn of_operator<'t>(
    op: BinaryOp,
    left: Option<Ty<'t>>,
    right: Option<Ty<'t>>,
) -> Option<Ty<'t>> {
    use BinaryOp::*;
    let name = match op {
        Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual => "EQ",
        Subtract => "SUB",
        Power => "EXPT",
        _ => "ADD",
    };
    of_function(name, vec![("", left), ("", right)])
}

/// A standard function's name without the types that some add to it, as in `ADD_INT`.
pub fn stem(name: &str) -> String {
    let mut name = name.to_ascii_uppercase();
    while let Some((stem, last)) = name.rsplit_once('_')
        && (Elementary::named(last).is_some() || last.ends_with("STRING"))
    {
        name.truncate(stem.len());
    }
    name
}

/// Whether the function gives a value of the type of its inputs.
pub fn keeps_type(name: &str) -> bool {
    #[rustfmt::skip]
    const NAMES: [&str; 16] = [
        "ADD", "SUB", "MUL", "DIV", "MOD", "AND", "OR", "XOR", "NOT", "MOVE", "MIN", "MAX", "LIMIT",
        "ABS", "SEL", "MUX",
    ];
    NAMES.contains(&&*stem(name))
}

/// What a conversion gives, from its name.
fn converted(name: &str) -> Option<Ty<'static>> {
    let name = format!("_{}", name.to_ascii_uppercase());
    let (_, target) = name
        .split_once("_TO_")
        .or_else(|| name.split_once("_TRUNC_"))?;
    match target.trim_start_matches("BCD_") {
        text @ ("STRING" | "WSTRING") => Some(Ty::Text {
            wide: text == "WSTRING",
        }),
        "BCD" if name.contains("DINT") => Some(Ty::Elementary(Elementary::Dword)),
        "BCD" => Some(Ty::Elementary(Elementary::Word)),
        target => Elementary::named(target).map(Ty::Elementary),
    }
}

/// Each input comes with the name of its pin, if that is known. A literal or no type at all
/// leaves the choice to where the result goes.
pub fn of_function<'t>(name: &str, mut inputs: Vec<(&str, Option<Ty<'t>>)>) -> Option<Ty<'t>> {
    let named = |it: Elementary| Some(Ty::Elementary(it));
    let is_any = |pin: &str, all: &[&str]| all.iter().any(|it| it.eq_ignore_ascii_case(pin));
    inputs.retain(|(pin, _)| !is_any(pin, &["EN"]));
    inputs.order_by_key(|(pin, _)| !is_any(pin, &["G", "K", "IN", "IN1"]));
    let inputs: Vec<_> = inputs.into_iter().map(|(_, ty)| ty).collect();
    let widest = |from: usize| inputs.iter().skip(from).copied().fold(None, wider);
    let first = inputs.first().copied().flatten();
    let are_moments = inputs
        .iter()
        .all(|ty| ty.is_some_and(|ty| ty.is(is_moment)));

    if let Some(converted) = converted(name) {
        return Some(converted);
    }
    let stem = stem(name);
    match &*stem {
        "GT" | "GE" | "EQ" | "LE" | "LT" | "NE" | "IS_VALID" | "IS_VALID_BCD" | "__ISVALIDREF"
        | "__QUERYINTERFACE" | "__QUERYPOINTER" => Some(BOOL),
        "SEL" | "MUX" => widest(1),
        "SUB" | "T_DIFF" | "T_SUB" if are_moments => named(Elementary::Time),
        "CONCAT" | "T_COMBINE" if are_moments => named(Elementary::Dt),
        "SHL" | "SHR" | "ROL" | "ROR" => first,
        "LEN" | "FIND" | "WLEN" | "WFIND" => named(Elementary::Int),
        "TIME" | "LTIME" => Elementary::named(&stem).map(Ty::Elementary),
        "LEFT" | "RIGHT" | "MID" | "CONCAT" | "INSERT" | "DELETE" | "REPLACE" => {
            let is_wide = |ty: &Ty| ty.spelling().is_some_and(|it| it.starts_with("WSTRING"));
            let wide = inputs.iter().flatten().any(is_wide);
            Some(Ty::Text { wide })
        }
        "SQRT" | "LN" | "LOG" | "EXP" | "EXPT" | "SIN" | "COS" | "TAN" | "ASIN" | "ACOS"
        | "ATAN" | "ATAN2" | "NORM_X" => {
            (first.filter(|ty| ty.is(Elementary::is_real))).or(Some(Ty::Literal { real: true }))
        }
        "TRUNC" | "ROUND" | "FLOOR" | "CEIL" | "SIZEOF" | "XSIZEOF" | "LOWER_BOUND"
        | "UPPER_BOUND" | "ADR" | "REF" | "QUALITY" => None,
        _ => widest(0),
    }
}
