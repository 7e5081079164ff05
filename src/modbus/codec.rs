//! Turns registers into numbers and back: formats, byte orders, scale and offset.

use std::fmt;
use std::ops::RangeInclusive;

use crate::settings::devices::{Constant, Encoding, Format, Order};

/// The registers of one value, with the first in the lowest 16 bits. A coil or a bit is 0 or 1.
pub type Raw = u64;

pub fn pack(words: &[u16]) -> Raw {
    (words.iter().rev()).fold(0, |raw, word| raw << 16 | Raw::from(*word))
}

pub fn unpack(raw: Raw, count: u16) -> impl Iterator<Item = u16> {
    (0..count).map(move |index| (raw >> (16 * index)) as u16)
}

/// Whole numbers stay whole, since a float cannot hold every 64-bit count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Whole(i128),
    Real(f64),
}

impl Number {
    pub fn real(self) -> f64 {
        match self {
            Self::Whole(whole) => whole as f64,
            Self::Real(real) => real,
        }
    }

    /// `None` for NaN.
    pub fn rounded(self) -> Option<i128> {
        match self {
            Self::Whole(whole) => Some(whole),
            Self::Real(real) => (!real.is_nan()).then(|| real.round() as i128),
        }
    }
}

impl From<Constant> for Number {
    fn from(constant: Constant) -> Self {
        match constant {
            Constant::Bool(on) => Self::Whole(on.into()),
            Constant::Whole(whole) => Self::Whole(whole.into()),
            Constant::Real(real) => Self::Real(real),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(whole) => whole.fmt(out),
            Self::Real(real) => real.fmt(out),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoded {
    Exact(Raw),
    /// The nearest that fits.
    Clamped(Raw),
    NotANumber,
}

impl Encoded {
    pub fn raw(self) -> Option<Raw> {
        match self {
            Self::Exact(raw) | Self::Clamped(raw) => Some(raw),
            Self::NotANumber => None,
        }
    }
}

pub fn decode(encoding: &Encoding, raw: Raw) -> Number {
    let bits = reorder(encoding, raw);
    let number = match encoding.format {
        Format::I16 => Number::Whole((bits as i16).into()),
        Format::I32 => Number::Whole((bits as i32).into()),
        Format::I64 => Number::Whole((bits as i64).into()),
        Format::U16 | Format::U32 | Format::U64 => Number::Whole(bits.into()),
        Format::F32 => Number::Real(f32::from_bits(bits as u32).into()),
        Format::F64 => Number::Real(f64::from_bits(bits)),
    };
    match encoding.is_scaled() {
        true => Number::Real(number.real() * encoding.scale + encoding.offset),
        false => number,
    }
}

pub fn encode(encoding: &Encoding, number: Number) -> Encoded {
    let number = match encoding.is_scaled() {
        true => Number::Real((number.real() - encoding.offset) / encoding.scale),
        false => number,
    };
    let Some(whole) = number.rounded() else {
        return Encoded::NotANumber;
    };
    let real = number.real();
    let (bits, fits) = match encoding.format {
        Format::F32 => {
            let single = real as f32;
            (
                single.clamp(f32::MIN, f32::MAX).to_bits().into(),
                single.is_finite(),
            )
        }
        Format::F64 => (real.clamp(f64::MIN, f64::MAX).to_bits(), real.is_finite()),
        format => {
            let range = whole_range(format);
            (
                whole.clamp(*range.start(), *range.end()) as u64,
                range.contains(&whole),
            )
        }
    };
    let raw = reorder(encoding, bits);
    if fits {
        Encoded::Exact(raw)
    } else {
        Encoded::Clamped(raw)
    }
}

fn whole_range(format: Format) -> RangeInclusive<i128> {
    let size = 1 << (16 * format.registers());
    match format.is_signed() {
        true => -size / 2..=size / 2 - 1,
        false => 0..=size - 1,
    }
}

/// Goes between a value's bits and its `Raw`. It is its own inverse.
fn reorder(encoding: &Encoding, bits: u64) -> u64 {
    let count = encoding.format.registers();
    let high_word_first = matches!(encoding.order, Order::Abcd | Order::Badc);
    let low_byte_first = matches!(encoding.order, Order::Badc | Order::Dcba);
    (unpack(bits, count).zip(0..)).fold(0, |result, (word, index)| {
        let word = if low_byte_first {
            word.swap_bytes()
        } else {
            word
        };
        let position = if high_word_first {
            count - 1 - index
        } else {
            index
        };
        result | u64::from(word) << (16 * position)
    })
}
