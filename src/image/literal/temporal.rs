//! Durations, dates and times of day, all counted in nanoseconds.

use std::fmt;

use jiff::civil::Date;

use super::LiteralError;
use super::number::{has_decimal_comma, split_sign};
use crate::image::Elementary;

const SECOND: i64 = 1_000_000_000;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;
const EPOCH: Date = Date::constant(1970, 1, 1);

const UNITS: [(&str, i64); 7] = [
    ("d", DAY),
    ("h", HOUR),
    ("m", MINUTE),
    ("s", SECOND),
    ("ms", 1_000_000),
    ("us", 1_000),
    ("ns", 1),
];

/// The type that a word before `#` stands for, if it is a time or a date.
pub fn temporal_prefix(word: &str) -> Option<Elementary> {
    const SHORT_FORMS: [(&str, Elementary); 7] = [
        ("T", Elementary::Time),
        ("LT", Elementary::Ltime),
        ("D", Elementary::Date),
        ("LD", Elementary::Ldate),
        ("S5T", Elementary::Time),
        ("S5TIME", Elementary::Time),
        ("DTL", Elementary::Ldt),
    ];
    let mut forms = SHORT_FORMS.into_iter();
    let short = forms.find_map(|(form, ty)| form.eq_ignore_ascii_case(word).then_some(ty));
    short.or_else(|| Elementary::named(word).filter(|ty| ty.is_temporal()))
}

/// Reads a whole literal with its prefix: `T#1h2m`, `D#2025-03-01`, `TOD#6:30`, `DT#…`.
pub fn parse_temporal(literal: &str) -> Result<(Elementary, i64), LiteralError> {
    let (prefix, text) = literal.split_once('#').ok_or(LiteralError::Prefix)?;
    let ty = temporal_prefix(prefix).ok_or(LiteralError::Prefix)?;
    let text = text.trim_start_matches(' ');
    if has_decimal_comma(text) {
        return Err(LiteralError::DecimalComma);
    }
    let nanoseconds = match ty {
        Elementary::Date | Elementary::Ldate => since_epoch(date(text)?, 0)?,
        Elementary::Tod | Elementary::Ltod => time_of_day(text).ok_or(LiteralError::TimeOfDay)?,
        Elementary::Dt | Elementary::Ldt => {
            let (day, time) = text.rsplit_once('-').ok_or(LiteralError::Date)?;
            let time = time_of_day(time).ok_or(LiteralError::TimeOfDay)?;
            since_epoch(date(day)?, time)?
        }
        _ => duration(text)?,
    };
    Ok((ty, nanoseconds))
}

fn duration(text: &str) -> Result<i64, LiteralError> {
    let (negative, mut rest) = split_sign(text);
    let mut smaller_units = UNITS.iter();
    let mut total = 0_i128;
    loop {
        let (amount, after) = split_while(rest, |c| !c.is_ascii_alphabetic());
        let (unit, after) = split_while(after, |c| c.is_ascii_alphabetic());
        let found = smaller_units.find(|(name, _)| name.eq_ignore_ascii_case(unit));
        let part = found.and_then(|&(_, length)| scaled(amount, length));
        total = total.saturating_add(part.ok_or(LiteralError::Duration)?);
        if after.is_empty() {
            let signed = if negative { -total } else { total };
            return i64::try_from(signed).map_err(|_| LiteralError::DurationRange);
        }
        rest = after;
    }
}

fn split_while(text: &str, belongs: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !belongs(c)).unwrap_or(text.len()))
}

/// A decimal such as `1.25` times `unit`, exactly, rounded to the nearest nanosecond.
fn scaled(amount: &str, unit: i64) -> Option<i128> {
    const FINEST: i128 = 10_i128.pow(20);
    let (whole, fraction) = amount.split_once('.').unwrap_or((amount, ""));
    let (mut numerator, mut denominator) = (0_i128, 1_i128);
    for digit in fraction.chars().filter(|&c| c != '_') {
        let digit = i128::from(digit.to_digit(10)?);
        if denominator < FINEST {
            numerator = numerator * 10 + digit;
            denominator *= 10;
        }
    }
    let unit = i128::from(unit);
    let part = (numerator * unit + denominator / 2) / denominator;
    Some(digits(whole)?.saturating_mul(unit).saturating_add(part))
}

/// Decimal digits and underscores. A number too large to hold saturates.
fn digits(text: &str) -> Option<i128> {
    let mut value = None;
    for digit in text.chars().filter(|&c| c != '_') {
        let shifted = value.unwrap_or(0_i128).saturating_mul(10);
        value = Some(shifted.saturating_add(digit.to_digit(10)?.into()));
    }
    value
}

fn date(text: &str) -> Result<Date, LiteralError> {
    let read = || {
        let mut fields = text.splitn(3, '-').map(digits);
        let year = fields.next()??.try_into().ok()?;
        let month = fields.next()??.try_into().ok()?;
        let day = fields.next()??.try_into().ok()?;
        Date::new(year, month, day).ok()
    };
    read().ok_or(LiteralError::Date)
}

fn since_epoch(date: Date, time_of_day: i64) -> Result<i64, LiteralError> {
    let nanoseconds = date.duration_since(EPOCH).as_nanos() + i128::from(time_of_day);
    i64::try_from(nanoseconds).map_err(|_| LiteralError::DateRange)
}

/// The seconds may be left out.
fn time_of_day(text: &str) -> Option<i64> {
    let mut fields = text.splitn(3, ':');
    let hours = digits(fields.next()?).filter(|&hours| hours < 24)?;
    let minutes = digits(fields.next()?).filter(|&minutes| minutes < 60)?;
    let seconds = fields.next().map_or(Some(0), |text| scaled(text, SECOND));
    let seconds = seconds.filter(|&seconds| seconds < MINUTE.into())?;
    Some(hours as i64 * HOUR + minutes as i64 * MINUTE + seconds as i64)
}

/// Writes the literal that [`parse_temporal`] reads back.
pub fn write_temporal(out: &mut impl fmt::Write, ty: Elementary, ns: i64) -> fmt::Result {
    let prefix = match ty {
        Elementary::Time => "T",
        Elementary::Date => "D",
        _ => ty.name(),
    };
    write!(out, "{prefix}#")?;
    match ty {
        Elementary::Date | Elementary::Ldate => write_date(out, ns),
        Elementary::Tod | Elementary::Ltod => write_time_of_day(out, ns),
        Elementary::Dt | Elementary::Ldt => {
            write_date(out, ns)?;
            out.write_char('-')?;
            write_time_of_day(out, ns)
        }
        _ => write_duration(out, ns),
    }
}

fn write_duration(out: &mut impl fmt::Write, ns: i64) -> fmt::Result {
    if ns == 0 {
        return out.write_str("0s");
    }
    if ns < 0 {
        out.write_char('-')?;
    }
    let mut rest = ns.unsigned_abs();
    for (name, length) in UNITS {
        let length = length.unsigned_abs();
        if rest >= length {
            write!(out, "{}{name}", rest / length)?;
            rest %= length;
        }
    }
    Ok(())
}

fn write_date(out: &mut impl fmt::Write, ns: i64) -> fmt::Result {
    let date = EPOCH.saturating_add(jiff::SignedDuration::from_hours(ns.div_euclid(DAY) * 24));
    let (year, month, day) = (date.year(), date.month(), date.day());
    write!(out, "{year:04}-{month:02}-{day:02}")
}

fn write_time_of_day(out: &mut impl fmt::Write, ns: i64) -> fmt::Result {
    let ns = ns.rem_euclid(DAY);
    let (hours, minutes, seconds) = (ns / HOUR, ns / MINUTE % 60, ns / SECOND % 60);
    write!(out, "{hours:02}:{minutes:02}:{seconds:02}")?;
    match ns % SECOND {
        0 => Ok(()),
        part if part % 1_000_000 == 0 => write!(out, ".{:03}", part / 1_000_000),
        part if part % 1_000 == 0 => write!(out, ".{:06}", part / 1_000),
        part => write!(out, ".{part:09}"),
    }
}
