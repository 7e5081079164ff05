//! The types that wires can have, and those that the standard functions give. The rules are those
//! of `lowering/standard`, so that a result which is kept in a variable loses nothing.

use crate::image::Elementary;
use crate::sorting::Ordered;
use crate::st::syntax::ast::*;
use crate::st::types::DEFAULT_STRING_CAPACITY;

/// Joining makes a text no longer than this, so that a row of boxes cannot double it without end.
const LONGEST_JOINED: u32 = 0xFFFF;

#[derive(Clone, Copy)]
pub enum Ty<'t> {
    Elementary(Elementary),
    /// An integer that was computed in a larger type, and is cut only when it is stored.
    Uncut {
        own: Elementary,
        room: Elementary,
    },
    Text {
        wide: bool,
        capacity: u32,
    },
    /// The next three take their type from where they go. This one is made of literals, and lies
    /// between these two.
    Whole(i128, i128),
    /// As TRUNC gives it.
    AnyWhole,
    /// Made of real literals and of integers.
    AnyReal,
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
            Literal::Integer(number) => Self::Whole(*number, *number),
            Literal::Real(_) => Self::AnyReal,
            Literal::Temporal(elementary, _) => Self::Elementary(*elementary),
            Literal::String(text) => Self::text(false, text.len()),
            Literal::WideString(text) => Self::text(true, text.len()),
        }
    }

    pub fn text(wide: bool, length: usize) -> Self {
        let capacity = length.try_into().unwrap_or(u32::MAX);
        Self::Text { wide, capacity }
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
        matches!(self, Self::Whole(..) | Self::AnyWhole | Self::AnyReal)
    }

    /// As a variable would have it.
    pub fn cut(self) -> Self {
        match self {
            Self::Uncut { own, .. } => Self::Elementary(own),
            other => other,
        }
    }

    pub fn elementary(self) -> Option<Elementary> {
        match self.cut() {
            Self::Elementary(elementary) => Some(elementary),
            _ => None,
        }
    }

    pub fn is(self, test: fn(Elementary) -> bool) -> bool {
        self.elementary().is_some_and(test)
    }

    /// The values that an integer can have here.
    fn bounds(self) -> Option<(i128, i128)> {
        match self {
            Self::Whole(low, high) => Some((low, high)),
            Self::Elementary(it) | Self::Uncut { room: it, .. } => {
                is_whole(it).then(|| it.range().into_inner())
            }
            _ => None,
        }
    }

    /// Whether both are integers, and this has all values of the other.
    pub fn holds(self, other: Self) -> bool {
        let both = self.bounds().zip(other.bounds());
        both.is_some_and(|(own, other)| own.0 <= other.0 && own.1 >= other.1)
    }

    fn capacity(self) -> u32 {
        match self {
            Self::Text { capacity, .. } => capacity,
            _ => 1,
        }
    }

    /// As a declaration would say it.
    pub fn spelling(self) -> Option<String> {
        Some(match self {
            Self::Elementary(it) | Self::Uncut { room: it, .. } => it.name().into(),
            Self::Text { wide, capacity } if capacity > DEFAULT_STRING_CAPACITY => {
                format!("{}[{capacity}]", string(wide))
            }
            Self::Text { wide, .. } => string(wide).into(),
            Self::Whole(..) => holding(Elementary::Int, &[self]).name().into(),
            Self::AnyWhole => "DINT".into(),
            Self::AnyReal => "LREAL".into(),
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

pub fn is_whole(elementary: Elementary) -> bool {
    elementary.is_integer() || elementary.is_bit_string()
}

/// `least`, or else the first larger type that has all the values of these integers.
fn holding(least: Elementary, all: &[Ty]) -> Elementary {
    use Elementary::{Dint, Int, Lint, Ulint};
    let suits = |it: &Elementary| {
        it.size() >= least.size() && all.iter().all(|ty| Ty::Elementary(*it).holds(*ty))
    };
    let found = [least, Int, Dint, Lint, Ulint].into_iter().find(suits);
    found.unwrap_or(least)
}

/// An integer of the type `own`, with room for all of these.
fn uncut(own: Elementary, all: &[Ty]) -> Ty<'static> {
    match holding(own, all) {
        room if room == own => Ty::Elementary(own),
        room => Ty::Uncut { own, room },
    }
}

/// The type that holds the values of both. A time wins over the number that scales it.
pub fn wider<'t>(left: Option<Ty<'t>>, right: Option<Ty<'t>>) -> Option<Ty<'t>> {
    use Ty::{AnyReal, AnyWhole, Text, Whole};
    let (Some(left), Some(right)) = (left, right) else {
        return (left.or(right)).filter(|ty| !matches!(ty, Whole(..)));
    };
    Some(match (left, right) {
        (Whole(a, b), Whole(c, d)) => Whole(a.min(c), b.max(d)),
        (AnyReal, other) | (other, AnyReal) if other.is_literal() || other.is(is_whole) => AnyReal,
        (Whole(low, high), other) | (other, Whole(low, high))
            if let Some(own) = other.elementary().filter(|it| is_whole(*it)) =>
        {
            // A mask such as 16#FF00 suits an INT.
            let own = match high.max(low.saturating_neg()) >> (8 * own.size()) {
                0 => own,
                _ => holding(own, &[other.cut(), Whole(low, high)]),
            };
            uncut(own, &[left, right])
        }
        (Whole(..), other) | (other, Whole(..)) => other,
        (AnyWhole | AnyReal, other) | (other, AnyWhole | AnyReal) => other,
        (Text { wide, .. }, other) | (other, Text { wide, .. }) => Text {
            wide: wide || matches!(other, Text { wide: true, .. }),
            capacity: left.capacity().max(right.capacity()),
        },
        _ if let Some((a, b)) = left.elementary().zip(right.elementary()) => {
            let rank = |it: Elementary| (is_moment(it), it.is_temporal(), it.is_real(), it.size());
            let most = if rank(b) > rank(a) { b } else { a };
            let own = match a.is_integer() && b.is_integer() {
                true => holding(most, &[left.cut(), right.cut()]),
                false => most,
            };
            match is_whole(a) && is_whole(b) {
                true => uncut(own, &[left, right]),
                false => Ty::Elementary(own),
            }
        }
        _ => left,
    })
}

pub fn widest<'t>(all: &[Option<Ty<'t>>]) -> Option<Ty<'t>> {
    all.iter().copied().reduce(wider).flatten()
}

/// What one step of ADD, SUB, MUL, DIV or MOD gives. Integers are computed in 32 bits at least.
fn computed<'t>(name: &str, left: Option<Ty<'t>>, right: Option<Ty<'t>>) -> Option<Ty<'t>> {
    use Elementary::{Dint, Dt, Lint, Time};
    let both = |test| {
        [left, right]
            .iter()
            .all(|it| it.is_some_and(|it| it.is(test)))
    };
    let ty = wider(left, right)?;
    Some(match (left, right) {
        (Some(Ty::Whole(a, b)), Some(Ty::Whole(c, d))) => {
            let operation: fn(i128, i128) -> Option<i128> = match name {
                "ADD" => i128::checked_add,
                "SUB" => i128::checked_sub,
                "MUL" => i128::checked_mul,
                "DIV" if c > 0 || d < 0 => i128::checked_div,
                _ => return Some(ty),
            };
            let corners = [(a, c), (a, d), (b, c), (b, d)].map(|(x, y)| operation(x, y));
            let (low, high) = (corners.iter().min()?, corners.iter().flatten().max()?);
            Ty::Whole((*low)?, *high)
        }
        _ if both(is_moment) => Ty::Elementary(if name == "SUB" { Time } else { Dt }),
        _ if name == "DIV" && both(Elementary::is_temporal) => Ty::Elementary(Lint),
        _ if let Some(own) = ty.elementary().filter(|it| is_whole(*it)) => {
            // The product of two unsigned 16-bit numbers can pass a signed 32-bit one.
            let most = |it: Option<Ty>| match it?.bounds()? {
                (0.., high @ ..=0xFFFF) => Some(high),
                _ => None,
            };
            let product = most(left).zip(most(right)).filter(|_| name == "MUL");
            let product = Ty::Whole(0, product.map_or(0, |(a, b)| a * b));
            let least = if own.size() < 4 { Dint } else { own };
            uncut(own, &[ty, product, Ty::Elementary(least)])
        }
        _ => ty,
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
        Add => "ADD",
        Subtract => "SUB",
        Multiply => "MUL",
        Divide => "DIV",
        Modulo => "MOD",
        Power => "EXPT",
        _ => "AND",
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

#[rustfmt::skip]
const ON_REALS: [&str; 15] = [
    "SQRT", "LN", "LOG", "EXP", "EXPT", "SIN", "COS", "TAN", "ASIN", "ACOS", "ATAN", "ATAN2", "SQR",
    "FRAC", "NORM_X",
];

/// Whether the function gives a value of the type of its inputs, if those are reals.
pub fn keeps_type(name: &str) -> bool {
    #[rustfmt::skip]
    const NAMES: [&str; 17] = [
        "ADD", "SUB", "MUL", "DIV", "MOD", "AND", "OR", "XOR", "NOT", "MOVE", "MIN", "MAX", "LIMIT",
        "ABS", "NEG", "SEL", "MUX",
    ];
    let stem = stem(name);
    NAMES.contains(&&*stem) || ON_REALS.contains(&&*stem)
}

/// What a conversion gives, from its name.
fn converted(name: &str, input: Option<Ty>) -> Option<Ty<'static>> {
    let name = format!("_{}", name.to_ascii_uppercase());
    let (_, target) = name
        .split_once("_TO_")
        .or_else(|| name.split_once("_TRUNC_"))?;
    match target.trim_start_matches("BCD_") {
        text @ ("STRING" | "WSTRING") => Some(Ty::Text {
            wide: text == "WSTRING",
            capacity: match input {
                Some(Ty::Text { capacity, .. }) => capacity,
                _ => DEFAULT_STRING_CAPACITY,
            },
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
    let first = inputs.first().copied().flatten();
    if let Some(converted) = converted(name, first) {
        return Some(converted);
    }
    let are_moments = inputs
        .iter()
        .all(|ty| ty.is_some_and(|ty| ty.is(is_moment)));
    let capacities = || (inputs.iter().flatten()).map(|ty| ty.capacity());
    let in_turn = |name| {
        let step = |left, right| computed(name, left, right);
        inputs.iter().copied().reduce(step).flatten()
    };
    let stem = stem(name);
    match &*stem {
        "GT" | "GE" | "EQ" | "LE" | "LT" | "NE" | "IS_VALID" | "IS_VALID_BCD" | "QUALITY"
        | "__ISVALIDREF" | "__QUERYINTERFACE" | "__QUERYPOINTER" => Some(BOOL),
        "SEL" | "MUX" => widest(inputs.get(1..)?),
        name @ ("ADD" | "SUB" | "MUL" | "DIV" | "MOD") => in_turn(name),
        "T_DIFF" | "T_SUB" => in_turn("SUB"),
        "NEG" => computed("SUB", Some(Ty::Whole(0, 0)), first),
        "ABS" => wider(first, computed("SUB", Some(Ty::Whole(0, 0)), first)),
        "CONCAT" | "T_COMBINE" if are_moments => named(Elementary::Dt),
        "NOT" => first.map(Ty::cut).filter(|ty| !ty.is_literal()),
        "SHL" | "SHR" | "ROL" | "ROR" | "SWAP" => match first? {
            Ty::Whole(..) => Some(Ty::AnyWhole),
            other => Some(other.cut()),
        },
        "LEN" | "FIND" | "WLEN" | "WFIND" => match capacities().any(|it| it > 0x7FFF) {
            true => named(Elementary::Dint),
            false => named(Elementary::Int),
        },
        "TIME" | "LTIME" => Elementary::named(&stem).map(Ty::Elementary),
        "LEFT" | "RIGHT" | "MID" | "CONCAT" | "INSERT" | "DELETE" | "REPLACE" | "WLEFT"
        | "WRIGHT" | "WMID" | "WCONCAT" | "WINSERT" | "WDELETE" | "WREPLACE" => {
            let is_wide = |ty: &Ty| ty.spelling().is_some_and(|it| it.starts_with("WSTRING"));
            let most = capacities().fold(LONGEST_JOINED, u32::max);
            Some(Ty::Text {
                wide: inputs.iter().flatten().any(is_wide),
                capacity: capacities().fold(0, u32::saturating_add).min(most),
            })
        }
        // These two give an integer where one is wanted.
        "EXPT" if matches!(inputs[..], [Some(Ty::Whole(..)), Some(Ty::Whole(0.., _))]) => None,
        "SCALE_X" if first.is_some_and(|ty| ty.bounds().is_some()) => None,
        name if ON_REALS.contains(&name) => wider(widest(&inputs), Some(Ty::AnyReal)),
        "TRUNC" | "SIZEOF" | "XSIZEOF" | "LOWER_BOUND" | "UPPER_BOUND" => Some(Ty::AnyWhole),
        "ROUND" | "FLOOR" | "CEIL" | "ADR" | "REF" => None,
        _ => widest(&inputs),
    }
}
