//! Reads and writes the ST spelling of numbers, times, dates and strings.
//!
//! The scan thread converts with these too, so numbers and times never allocate.

mod number;
mod string;
mod temporal;

pub use number::{parse_integer, parse_real, write_lreal, write_real};
pub use string::{decode_narrow, parse_string, parse_wide_string, quote};
pub use temporal::{parse_temporal, temporal_prefix, write_temporal};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LiteralError {
    #[error("expected a whole number, such as 42 or 16#2A")]
    Integer,
    #[error("the base before `#` must be 2, 8, 10 or 16")]
    Base,
    #[error("`{digit}` is not a digit in base {base}")]
    Digit { digit: char, base: u32 },
    #[error("expected a number, such as 1.5 or 2.0e-3")]
    Real,
    #[error("decimals are written with a point, not a comma")]
    DecimalComma,
    #[error("the number is too large")]
    TooLarge,
    #[error("expected a time or date with its prefix, such as T#5s, D#2025-03-01 or TOD#06:30:00")]
    Prefix,
    #[error("expected a duration such as T#1h30m, with d, h, m, s, ms, us and ns in that order")]
    Duration,
    #[error("a duration can be at most 106751 days")]
    DurationRange,
    #[error("expected a day of the calendar as year-month-day, such as 2025-03-01")]
    Date,
    #[error("a date must lie between 1677-09-22 and 2262-04-11")]
    DateRange,
    #[error("expected a time of day from 00:00:00 to 23:59:59")]
    TimeOfDay,
    #[error("expected text between a pair of {0} marks")]
    Quotes(char),
    #[error("`$` must be followed by $, a quote, L, N, P, R, T or {0} hexadecimal digits")]
    Escape(usize),
}

#[cfg(test)]
mod tests;
