//! Integers and bit strings.

use fastrand::Rng;
use serde_json::Value;

use super::{Sheet, pick};
use crate::engine::seeds;

#[derive(Clone, Copy, PartialEq)]
pub struct Integer {
    pub name: &'static str,
    bits: u32,
    signed: bool,
}

const fn integer(name: &'static str, bits: u32, signed: bool) -> Integer {
    Integer { name, bits, signed }
}

pub const NUMBERS: [Integer; 8] = [
    integer("SINT", 8, true),
    integer("INT", 16, true),
    integer("DINT", 32, true),
    integer("LINT", 64, true),
    integer("USINT", 8, false),
    integer("UINT", 16, false),
    integer("UDINT", 32, false),
    integer("ULINT", 64, false),
];
const BIT_STRINGS: [Integer; 4] = [
    integer("BYTE", 8, false),
    integer("WORD", 16, false),
    integer("DWORD", 32, false),
    integer("LWORD", 64, false),
];

impl Integer {
    pub fn least(self) -> i128 {
        if self.signed {
            -(1 << (self.bits - 1))
        } else {
            0
        }
    }

    pub fn most(self) -> i128 {
        self.least() + (1 << self.bits) - 1
    }

    fn wrap(self, value: i128) -> i128 {
        value.wrapping_sub(self.least()).rem_euclid(1 << self.bits) + self.least()
    }

    /// Whether an intermediate result is sure to be held exactly: they have at least 32 bits.
    fn carries(self, value: i128) -> bool {
        let wide = if self.bits < 32 { NUMBERS[2] } else { self };
        wide.wrap(value) == value
    }

    pub fn sample(self, random: &mut Rng) -> i128 {
        match random.u8(..6) {
            0 => self.least() + random.i128(0..2),
            1 => self.most() - random.i128(0..2),
            2 | 3 => self.wrap(random.i128(-3..12)),
            _ => self.wrap(random.i128(..) >> random.u32(60..127)),
        }
    }
}

pub fn json(value: i128) -> Value {
    i64::try_from(value).map_or_else(|_| (value as u64).into(), Value::from)
}

/// Source text and its value. Once `exact` is lost, only the bits of the type itself are known.
#[derive(Clone)]
struct Term {
    text: String,
    value: i128,
    exact: bool,
}

fn exactly(text: String, value: i128) -> Term {
    let exact = true;
    Term { text, value, exact }
}

struct Writer {
    random: Rng,
    variables: Vec<(Integer, Term)>,
}

impl Writer {
    fn leaf(&mut self, ty: Integer) -> Term {
        let of_type = self.variables.iter().filter(|(other, _)| *other == ty);
        pick(&mut self.random, &of_type.collect::<Vec<_>>())
            .1
            .clone()
    }

    fn operand(&mut self, ty: Integer, depth: u32, accepts: impl Fn(&Term) -> bool) -> Term {
        let mut attempts = (0..4).map(|_| self.term(ty, depth));
        attempts.find(accepts).unwrap_or_else(|| {
            let value = self.random.i128(1..100);
            exactly(format!("{}#{value}", ty.name), value)
        })
    }

    fn exact(&mut self, ty: Integer, depth: u32) -> Term {
        self.operand(ty, depth, |term| term.exact)
    }

    fn argument(&mut self, ty: Integer, depth: u32) -> Term {
        self.operand(ty, depth, |term| {
            term.exact && ty.wrap(term.value) == term.value
        })
    }

    fn term(&mut self, ty: Integer, depth: u32) -> Term {
        match (depth, self.random.u8(..8)) {
            (0, _) | (_, 0) => self.leaf(ty),
            (_, 1) => self.conversion(ty, depth - 1),
            (_, 2) => self.selection(ty, depth - 1),
            _ if NUMBERS.contains(&ty) => self.arithmetic(ty, depth - 1),
            _ => self.bitwise(ty, depth - 1),
        }
    }

    fn conversion(&mut self, ty: Integer, depth: u32) -> Term {
        let all = NUMBERS.into_iter().chain(BIT_STRINGS);
        let from = pick(
            &mut self.random,
            &all.filter(|&other| other != ty).collect::<Vec<_>>(),
        );
        let a = self.term(from, depth);
        let text = format!("{}_TO_{}({})", from.name, ty.name, a.text);
        exactly(text, ty.wrap(from.wrap(a.value)))
    }

    fn selection(&mut self, ty: Integer, depth: u32) -> Term {
        let [a, b] = [(); 2].map(|()| self.argument(ty, depth));
        let (text, value) = match self.random.u8(..3) {
            0 => (format!("MIN({}, {})", a.text, b.text), a.value.min(b.value)),
            1 => (format!("MAX({}, {})", a.text, b.text), a.value.max(b.value)),
            _ => {
                let (test, holds) = self.comparison(depth);
                let chosen = if holds { b.value } else { a.value };
                (format!("SEL({test}, {}, {})", a.text, b.text), chosen)
            }
        };
        exactly(text, value)
    }

    fn comparison(&mut self, depth: u32) -> (String, bool) {
        let ty = pick(&mut self.random, &NUMBERS);
        let [a, b] = [(); 2].map(|()| self.exact(ty, depth));
        let (operator, holds) = super::comparison(&mut self.random, a.value.cmp(&b.value));
        (format!("({} {operator} {})", a.text, b.text), holds)
    }

    fn arithmetic(&mut self, ty: Integer, depth: u32) -> Term {
        let operator = pick(
            &mut self.random,
            &["+", "-", "*", "+", "-", "*", "/", "MOD"],
        );
        let divides = matches!(operator, "/" | "MOD");
        let a = self.operand(ty, depth, |a| a.exact || !divides);
        let b = self.operand(ty, depth, |b| !divides || (b.exact && b.value != 0));
        let value = match operator {
            "+" => a.value.wrapping_add(b.value),
            "-" => a.value.wrapping_sub(b.value),
            "*" => a.value.wrapping_mul(b.value),
            "/" => a.value / b.value,
            _ => a.value % b.value,
        };
        let text = format!("({} {operator} {})", a.text, b.text);
        // Two literals would make a constant, which is refused if it overflows.
        if !text.contains('v') {
            return a;
        }
        let exact = a.exact && b.exact && ty.carries(value);
        Term { text, value, exact }
    }

    fn bitwise(&mut self, ty: Integer, depth: u32) -> Term {
        let [a, b] = [(); 2].map(|()| self.term(ty, depth));
        let (x, y, width) = (a.value, b.value, ty.bits);
        let count = self.random.u32(..width + 3);
        let turn = count % width;
        let by = match self.random.bool() {
            true => count.to_string(),
            false => format!("vZero + {count}"),
        };
        let (a, b) = (a.text, b.text);
        let (text, value) = match self.random.u8(..8) {
            0 => (format!("({a} AND {b})"), x & y),
            1 => (format!("({a} OR {b})"), x | y),
            2 => (format!("({a} XOR {b})"), x ^ y),
            3 => (format!("(NOT {a})"), !x),
            4 => (format!("SHL({a}, {by})"), x << count),
            5 => (format!("SHR({a}, {by})"), x >> count),
            6 => (format!("ROL({a}, {by})"), x << turn | x >> (width - turn)),
            _ => (format!("ROR({a}, {by})"), x >> turn | x << (width - turn)),
        };
        exactly(text, ty.wrap(value))
    }
}

#[test]
fn integer_expressions_follow_the_rules() {
    for seed in seeds(3) {
        let mut sheet = Sheet::default();
        let mut writer = Writer {
            random: Rng::with_seed(seed),
            variables: Vec::new(),
        };
        let types: Vec<_> = NUMBERS.into_iter().chain(BIT_STRINGS).collect();
        sheet.declare("vZero", "INT", "0");
        for (number, &ty) in types.iter().cycle().take(5 * types.len()).enumerate() {
            let variable = exactly(format!("v{number}"), ty.sample(&mut writer.random));
            sheet.declare(&variable.text, ty.name, &variable.value.to_string());
            writer.variables.push((ty, variable));
        }
        for _ in 0..200 {
            let ty = pick(&mut writer.random, &types);
            // Values that were just assigned are known to the optimiser; the others are not.
            for (_, variable) in writer
                .variables
                .iter_mut()
                .filter(|(other, _)| *other == ty)
            {
                if writer.random.bool() {
                    variable.value = ty.sample(&mut writer.random);
                    sheet.assign(&variable.text, &variable.value.to_string());
                }
            }
            let term = writer.term(ty, 3);
            sheet.expect(ty.name, &term.text, json(ty.wrap(term.value)));
        }
        sheet.verify(seed);
    }
}
