//! STRING and WSTRING, with lengths and positions in and out of range.

use fastrand::Rng;

use super::{Sheet, comparison, pick};
use crate::engine::seeds;

const CAPACITIES: [usize; 8] = [1, 7, 15, 16, 33, 80, 254, 300];

/// Source text and its value.
type Term = (String, Vec<char>);

struct Writer {
    random: Rng,
    wide: bool,
    /// One for each of `CAPACITIES`.
    variables: Vec<Vec<char>>,
}

/// The part before `position`, the `length` characters from there, and the rest.
fn thirds(text: &[char], length: i32, position: i32) -> [&[char]; 3] {
    let (before, rest) = text.split_at(clamp(position.max(1) - 1, text));
    let (middle, after) = rest.split_at(clamp(length, rest));
    [before, middle, after]
}

fn clamp(count: i32, text: &[char]) -> usize {
    (count.max(0) as usize).min(text.len())
}

impl Writer {
    /// From few letters, so that searches and comparisons often nearly match.
    fn literal(&mut self, length: usize) -> Term {
        let letters: &[char] = if self.wide {
            &['a', 'Ā', 'š']
        } else {
            &['a', 'a', 'b']
        };
        let value: Vec<_> = (0..length)
            .map(|_| pick(&mut self.random, letters))
            .collect();
        let mark = if self.wide { '"' } else { '\'' };
        (format!("{mark}{}{mark}", String::from_iter(&value)), value)
    }

    fn count(&mut self, text: &[char]) -> (String, i32) {
        let count = match self.random.u8(..8) {
            0 => pick(&mut self.random, &[-32767, -1, 0, 32767]),
            _ => self.random.i32(0..text.len() as i32 + 3),
        };
        let hidden = if self.random.bool() { " + zero" } else { "" };
        (format!("{count}{hidden}"), count)
    }

    fn term(&mut self, depth: u32) -> Term {
        if depth == 0 && self.random.u8(..3) == 0 {
            let length = self.random.usize(..20);
            return self.literal(length);
        } else if depth == 0 {
            let number = self.random.usize(..CAPACITIES.len());
            return (format!("s{number}"), self.variables[number].clone());
        }
        let other_depth = self.random.u32(..depth);
        let ((a, x), (b, y)) = (self.term(depth - 1), self.term(other_depth));
        let ((l, length), (p, position)) = (self.count(&x), self.count(&x));
        let [before, middle, after] = thirds(&x, length, position);
        let (head, tail) = x.split_at(clamp(position, &x));
        match self.random.u8(..9) {
            0 => (format!("LEFT({a}, {p})"), head.to_vec()),
            1 => (
                format!("RIGHT({a}, {l})"),
                x[x.len() - clamp(length, &x)..].to_vec(),
            ),
            2 => (format!("MID({a}, {l}, {p})"), middle.to_vec()),
            3 => (format!("INSERT({a}, {b}, {p})"), [head, &y, tail].concat()),
            4 => (format!("DELETE({a}, {l}, {p})"), [before, after].concat()),
            5 => (
                format!("REPLACE({a}, {b}, {l}, {p})"),
                [before, &y, after].concat(),
            ),
            6 => (format!("CONCAT({b}, {a}, {b})"), [&y[..], &x, &y].concat()),
            7 if !self.wide => {
                let number = self.random.i32(-i32::MAX..) >> self.random.u32(..32);
                let digits: Vec<_> = number.to_string().chars().collect();
                (
                    format!("CONCAT({a}, DINT_TO_STRING({number} + big))"),
                    [x, digits].concat(),
                )
            }
            _ => (format!("CONCAT({a}, {b})"), [x, y].concat()),
        }
    }

    fn write_case(&mut self, sheet: &mut Sheet, ty: &str) {
        let depths = [self.random.u32(..3), self.random.u32(..2)];
        let [(a, mut x), (b, y)] = depths.map(|depth| self.term(depth));
        match self.random.u8(..6) {
            0 => sheet.expect("DINT", &format!("LEN({a})"), x.len().into()),
            1 => {
                let found = (0..x.len()).find(|&at| !y.is_empty() && x[at..].starts_with(&y));
                let position = found.map_or(0, |at| at + 1);
                sheet.expect("DINT", &format!("FIND({a}, {b})"), position.into());
            }
            2 => {
                let (operator, holds) = comparison(&mut self.random, x.cmp(&y));
                sheet.expect("BOOL", &format!("{a} {operator} {b}"), holds.into());
            }
            _ => {
                let number = self.random.usize(..CAPACITIES.len());
                x.truncate(CAPACITIES[number]);
                let name = format!("s{number}");
                sheet.assign(&name, &a);
                sheet.expect(&format!("{ty}[300]"), &name, String::from_iter(&x).into());
                self.variables[number] = x;
            }
        }
    }
}

#[test]
fn string_expressions_clamp_and_truncate_only_when_stored() {
    for seed in seeds(4) {
        let mut sheet = Sheet::default();
        let mut writer = Writer {
            random: Rng::with_seed(seed),
            wide: seed % 4 == 3,
            variables: Vec::new(),
        };
        let ty = if writer.wide { "WSTRING" } else { "STRING" };
        sheet.declare("zero", "INT", "0");
        sheet.declare("big", "DINT", "0");
        for (number, capacity) in CAPACITIES.into_iter().enumerate() {
            let (literal, value) = writer.literal(capacity);
            sheet.declare(
                &format!("s{number}"),
                &format!("{ty}[{capacity}]"),
                &literal,
            );
            writer.variables.push(value);
        }
        for _ in 0..120 {
            writer.write_case(&mut sheet, ty);
        }
        sheet.verify(seed);
    }
}
