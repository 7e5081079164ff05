//! Whole numbers and reals.

use std::fmt;

use super::LiteralError;

/// Room for a real with underscores in it, which must be copied to be read.
const LONGEST_GROUPED_REAL: usize = 400;

/// Whether the text starts with a minus, and the text after any sign.
pub(super) fn split_sign(text: &str) -> (bool, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// Reads `-12`, `1_000` or `16#FF`.
pub fn parse_integer(text: &str) -> Result<i128, LiteralError> {
    let (negative, unsigned) = split_sign(text);
    let (base, digits) = match unsigned.split_once('#') {
        None => (10, unsigned),
        Some(("2", digits)) => (2, digits),
        Some(("8", digits)) => (8, digits),
        Some(("10", digits)) => (10, digits),
        Some(("16", digits)) => (16, digits),
        Some(_) => return Err(LiteralError::Base),
    };
    let mut value = None;
    for digit in digits.chars().filter(|&c| c != '_') {
        let next = digit.to_digit(base).ok_or(match base {
            10 => LiteralError::Integer,
            _ => LiteralError::Digit { digit, base },
        })?;
        let shifted = value.unwrap_or(0_i128).checked_mul(base.into());
        let sum = shifted.and_then(|shifted| shifted.checked_add(next.into()));
        value = Some(sum.ok_or(LiteralError::TooLarge)?);
    }
    let value = value.ok_or(LiteralError::Integer)?;
    Ok(if negative { -value } else { value })
}

/// Reads `1.5`, `-2e3`, `1_000.25` or `7`. The result is always finite.
pub fn parse_real(text: &str) -> Result<f64, LiteralError> {
    if has_decimal_comma(text) {
        return Err(LiteralError::DecimalComma);
    }
    let starts_as_number = |c: char| c.is_ascii_digit() || c == '.';
    if !split_sign(text).1.starts_with(starts_as_number) {
        return Err(LiteralError::Real);
    }
    let value: f64 = if text.contains('_') {
        parse_grouped_real(text)
    } else {
        text.parse().ok()
    }
    .ok_or(LiteralError::Real)?;
    if value.is_finite() {
        Ok(value)
    } else {
        Err(LiteralError::TooLarge)
    }
}

fn parse_grouped_real(text: &str) -> Option<f64> {
    let mut buffer = [0; LONGEST_GROUPED_REAL];
    let mut length = 0;
    for byte in text.bytes().filter(|&byte| byte != b'_') {
        *buffer.get_mut(length)? = byte;
        length += 1;
    }
    str::from_utf8(&buffer[..length]).ok()?.parse().ok()
}

pub(super) fn has_decimal_comma(text: &str) -> bool {
    let mut triples = text.as_bytes().windows(3);
    triples.any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit())
}

/// The shortest text that reads back as the same REAL, always with a point or an exponent.
pub fn write_real(out: &mut impl fmt::Write, value: f32) -> fmt::Result {
    write!(out, "{value:?}")
}

/// As [`write_real`], for an LREAL.
pub fn write_lreal(out: &mut impl fmt::Write, value: f64) -> fmt::Result {
    write!(out, "{value:?}")
}
