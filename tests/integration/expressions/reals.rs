//! Reals, which must match to the last bit.

use fastrand::Rng;

use super::integers::{NUMBERS, json};
use super::{Sheet, comparison, pick};
use crate::engine::seeds;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Real {
    Short,
    Long,
}

impl Real {
    fn name(self) -> &'static str {
        if self == Self::Short { "REAL" } else { "LREAL" }
    }

    /// Rounding twice, through 64 bits, is exact for the five basic operations.
    fn round(self, value: f64) -> f64 {
        if self == Self::Short {
            f64::from(value as f32)
        } else {
            value
        }
    }

    fn sample(self, random: &mut Rng) -> f64 {
        self.round(match random.u8(..3) {
            0 => f64::from(random.i32(-20..20)) / 2.0,
            1 => (random.f64() - 0.5) * 1000.0,
            _ => (random.f64() - 0.5) * 10f64.powi(random.i32(-12..22)),
        })
    }
}

type Term = (String, f64);

struct Writer {
    random: Rng,
    variables: Vec<(Real, Term)>,
    /// One for each of `NUMBERS`.
    integers: Vec<i128>,
}

impl Writer {
    fn term(&mut self, ty: Real, depth: u32) -> Term {
        if depth > 0 {
            let (text, value) = self.operation(ty, depth - 1);
            if ty.round(value).is_finite() {
                return (text, ty.round(value));
            }
        }
        let of_type: Vec<_> = self.variables.iter().filter(|v| v.0 == ty).collect();
        pick(&mut self.random, &of_type).1.clone()
    }

    fn operation(&mut self, ty: Real, depth: u32) -> Term {
        let (a, x) = self.term(ty, depth);
        let (b, y) = match self.random.u8(..4) {
            0 => {
                let literal = f64::from(self.random.u16(1..)) / 100.0;
                (format!("{literal:?}"), ty.round(literal))
            }
            _ => self.term(ty, depth),
        };
        match self.random.u8(..14) {
            0 | 1 => (format!("({a} + {b})"), x + y),
            2 | 3 => (format!("({a} - {b})"), x - y),
            4 | 5 => (format!("({a} * {b})"), x * y),
            6 => (format!("({a} / {b})"), x / y),
            7 => (format!("(-{a})"), -x),
            8 => (format!("SQRT(ABS({a}))"), x.abs().sqrt()),
            9 => (format!("MIN({a}, {b})"), x.min(y)),
            10 => (format!("MAX({a}, {b})"), x.max(y)),
            11 => {
                let (operator, holds) = comparison(&mut self.random, x.partial_cmp(&y).unwrap());
                (
                    format!("SEL({a} {operator} {b}, {a}, {b})"),
                    if holds { y } else { x },
                )
            }
            12 => {
                let from = if ty == Real::Short {
                    Real::Long
                } else {
                    Real::Short
                };
                let (c, z) = self.term(from, depth);
                (format!("{}_TO_{}({c})", from.name(), ty.name()), z)
            }
            _ => {
                let number = self.random.usize(..NUMBERS.len());
                let text = format!("{}_TO_{}(n{number})", NUMBERS[number].name, ty.name());
                let whole = self.integers[number];
                (
                    text,
                    if ty == Real::Short {
                        f64::from(whole as f32)
                    } else {
                        whole as f64
                    },
                )
            }
        }
    }
}

#[test]
fn real_expressions_round_at_every_step() {
    const TYPES: [Real; 2] = [Real::Short, Real::Long];
    for seed in seeds(2) {
        let mut sheet = Sheet::default();
        let mut random = Rng::with_seed(seed);
        let integers: Vec<_> = NUMBERS.iter().map(|ty| ty.sample(&mut random)).collect();
        for (number, (ty, value)) in NUMBERS.iter().zip(&integers).enumerate() {
            sheet.declare(&format!("n{number}"), ty.name, &value.to_string());
        }
        let mut variables = Vec::new();
        for (number, ty) in TYPES.into_iter().cycle().take(24).enumerate() {
            let (name, value) = (format!("v{number}"), ty.sample(&mut random));
            sheet.declare(&name, ty.name(), &format!("{value:.20e}"));
            variables.push((ty, (name, value)));
        }
        let mut writer = Writer {
            random,
            variables,
            integers,
        };
        for _ in 0..200 {
            let (ty, depth) = (pick(&mut writer.random, &TYPES), writer.random.u32(..4));
            let (text, value) = writer.term(ty, depth);
            if writer.random.u8(..3) > 0 {
                sheet.expect(ty.name(), &text, value.into());
                continue;
            }
            let to = pick(&mut writer.random, &NUMBERS);
            let whole = (value.round_ties_even() as i128).clamp(to.least(), to.most());
            let text = format!("{}_TO_{}({text})", ty.name(), to.name);
            sheet.expect(to.name, &text, json(whole));
        }
        sheet.verify(seed);
    }
}
