//! Turns a new value, in whichever form a protocol has it, into the bytes of variables.

use std::collections::HashSet;

use serde_json::Value as Json;

use super::WriteError;
use crate::image::{Bounds, Elementary, Kind, Symbols, Value, ValueError, Variable};
use crate::scan::{Refusal, Write};

/// Keeps one command from holding up a scan.
const MOST_LEAVES: usize = 100_000;

/// An array needs all of its elements; a struct's other members are left as they are.
#[derive(Clone, Copy, Debug)]
pub enum Given<'a> {
    /// An ST literal, such as `T#5m`, `[1, 2, 3(0)]` or `(open := TRUE)`.
    Text(&'a str),
    /// Spelt as `Symbols::json` spells it, with arrays and objects for arrays and structs.
    Json(&'a Json),
    /// For a single value, or for each element of an array of them.
    Values(&'a [Value]),
    /// For some elements of an array of single values, each with its position.
    Elements(&'a [(u32, Value)]),
}

impl Given<'_> {
    /// Each write is to a single value, or to an array of them.
    pub(super) fn writes(
        self,
        symbols: &Symbols,
        variable: &Variable,
    ) -> Result<Vec<Write>, WriteError> {
        let mut encoder = Encoder {
            symbols,
            writes: Vec::new(),
        };
        match self {
            Self::Text(text) => encoder.text(variable, text)?,
            Self::Json(json) => encoder.json(variable, json)?,
            Self::Values(values) => encoder.values(variable, values)?,
            Self::Elements(elements) => {
                for (position, value) in elements {
                    let element = (symbols.child(variable, *position))
                        .filter(|_| matches!(symbols.kind(variable), Kind::Array { .. }))
                        .ok_or_else(|| encoder.not_an_array(variable, JSON_ARRAY))?;
                    encoder.leaf(&element, encode(symbols, &element, value))?;
                }
            }
        }
        Ok(encoder.writes)
    }
}

const ST_ARRAY: &str = "[1, 2, 3(0)]";
const ST_RECORD: &str = "(a := 1, b := TRUE)";
const JSON_ARRAY: &str = "[1, 2, 3]";
const JSON_RECORD: &str = r#"{"a": 1, "b": true}"#;

struct Encoder<'a> {
    symbols: &'a Symbols,
    writes: Vec<Write>,
}

impl Encoder<'_> {
    fn text(&mut self, variable: &Variable, text: &str) -> Result<(), WriteError> {
        let symbols = self.symbols;
        refuse_constant(variable)?;
        match symbols.kind(variable) {
            Kind::Array { bounds, .. } => {
                let runs = runs(text, bounds, symbols.child_count(variable.ty))
                    .ok_or_else(|| self.not_an_array(variable, ST_ARRAY))?;
                let texts = (runs.into_iter())
                    .flat_map(|(times, text)| std::iter::repeat_n(text, times as usize));
                (symbols.children(variable).zip(texts))
                    .try_for_each(|(element, text)| self.text(&element, text))
            }
            Kind::Record { .. } => {
                let members = list(text, '(', ')')
                    .and_then(|items| items.iter().map(|item| item.split_once(":=")).collect())
                    .ok_or_else(|| self.not_a_record(variable, ST_RECORD))?;
                self.members(variable, members, |encoder, member, text| {
                    encoder.text(member, text.trim())
                })
            }
            _ => self.leaf(variable, symbols.parse(variable.ty, text)),
        }
    }

    fn json(&mut self, variable: &Variable, json: &Json) -> Result<(), WriteError> {
        let symbols = self.symbols;
        refuse_constant(variable)?;
        match symbols.kind(variable) {
            Kind::Array { bounds, .. } => {
                let count = symbols.child_count(variable.ty) as usize;
                let items = (rows_joined(json, bounds))
                    .or_else(|| json.as_array().map(|items| items.iter().collect()))
                    .filter(|items| items.len() == count)
                    .ok_or_else(|| self.not_an_array(variable, JSON_ARRAY))?;
                (symbols.children(variable).zip(items))
                    .try_for_each(|(element, item)| self.json(&element, item))
            }
            Kind::Record { .. } => {
                let members = (json.as_object().filter(|members| !members.is_empty()))
                    .ok_or_else(|| self.not_a_record(variable, JSON_RECORD))?;
                let members = members.iter().map(|(name, item)| (name.as_str(), item));
                self.members(variable, members.collect(), Self::json)
            }
            _ => self.leaf(variable, encode_json(symbols, variable, json)),
        }
    }

    /// An array stays in one piece, so that a large one costs no path for each element.
    fn values(&mut self, variable: &Variable, values: &[Value]) -> Result<(), WriteError> {
        let symbols = self.symbols;
        refuse_constant(variable)?;
        let (single, count) = match symbols.kind(variable) {
            Kind::Array { .. } => (symbols.child(variable, 0), symbols.child_count(variable.ty)),
            _ => (Some(variable.clone()), 1),
        };
        let single = (single.filter(|_| values.len() == count as usize))
            .ok_or_else(|| self.not_an_array(variable, JSON_ARRAY))?;
        let mut bytes = Vec::with_capacity(variable.size as usize);
        let encoded = values.iter().try_for_each(|value| {
            encode(symbols, &single, value).map(|one| bytes.extend_from_slice(&one))
        });
        self.leaf(variable, encoded.map(|()| bytes))
    }

    fn members<T>(
        &mut self,
        record: &Variable,
        members: Vec<(&str, T)>,
        each: impl Fn(&mut Self, &Variable, T) -> Result<(), WriteError>,
    ) -> Result<(), WriteError> {
        let mut named = HashSet::new();
        for (name, value) in members {
            let member = (self.symbols).resolve(&format!("{}.{}", record.path, name.trim()))?;
            if !named.insert(member.path.clone()) {
                return Err(WriteError::GivenTwice(member.path));
            }
            each(self, &member, value)?;
        }
        Ok(())
    }

    fn leaf(
        &mut self,
        variable: &Variable,
        bytes: Result<Vec<u8>, ValueError>,
    ) -> Result<(), WriteError> {
        if self.writes.len() == MOST_LEAVES {
            return Err(WriteError::TooManyToWrite(MOST_LEAVES));
        }
        let bytes = bytes.map_err(|error| WriteError::Value {
            path: variable.path.clone(),
            error,
        })?;
        let variable = variable.clone();
        self.writes.push(Write { variable, bytes });
        Ok(())
    }

    fn not_an_array(&self, array: &Variable, example: &'static str) -> WriteError {
        WriteError::NotAnArray {
            path: array.path.clone(),
            ty: self.symbols.ty(array.ty).name.clone(),
            count: self.symbols.child_count(array.ty),
            example,
        }
    }

    fn not_a_record(&self, record: &Variable, example: &'static str) -> WriteError {
        WriteError::NotARecord {
            path: record.path.clone(),
            ty: self.symbols.ty(record.ty).name.clone(),
            example,
        }
    }
}

pub(super) fn refuse_constant(variable: &Variable) -> Result<(), WriteError> {
    if variable.constant {
        return Err(Refusal::Constant(variable.path.clone()).into());
    }
    Ok(())
}

fn encode(symbols: &Symbols, variable: &Variable, value: &Value) -> Result<Vec<u8>, ValueError> {
    if super::sample::is_nan(value) {
        return Err(ValueError::OutOfRange("NaN is not a number".into()));
    }
    symbols.encode(variable.ty, value)
}

fn encode_json(symbols: &Symbols, leaf: &Variable, json: &Json) -> Result<Vec<u8>, ValueError> {
    use Elementary::{Char, Wchar};
    let ty = symbols.ty(leaf.ty);
    let is_text = matches!(
        ty.kind,
        Kind::String { .. } | Kind::Elementary(Char | Wchar)
    );
    match (json, &ty.kind) {
        // Quotes in it are part of the text.
        (Json::String(text), Kind::String { .. }) => {
            symbols.encode(leaf.ty, &Value::Text(text.clone()))
        }
        (Json::String(text), Kind::Elementary(base)) if is_text => {
            symbols.parse(leaf.ty, &crate::image::literal::quote(text, *base == Wchar))
        }
        (Json::String(text), _) => symbols.parse(leaf.ty, text),
        (Json::Bool(on), _) => symbols.encode(leaf.ty, &Value::Bool(*on)),
        (Json::Number(number), _) if !is_text => {
            // Many senders spell every number as a real.
            let text = number.to_string();
            symbols.parse(leaf.ty, text.strip_suffix(".0").unwrap_or(&text))
        }
        _ => Err(ValueError::WrongType(format!(
            "the value is not of type {}",
            ty.name
        ))),
    }
}

/// The elements of an array that is given row by row, with just these bounds.
fn rows_joined<'a>(json: &'a Json, bounds: &[Bounds]) -> Option<Vec<&'a Json>> {
    bounds.iter().try_fold(vec![json], |rows, bounds| {
        let fits = |row: &&Vec<Json>| row.len() == bounds.count as usize;
        let rows = rows.into_iter().map(|row| row.as_array().filter(fits));
        let rows: Vec<_> = rows.collect::<Option<_>>()?;
        Some(rows.into_iter().flatten().collect())
    })
}

/// The `count` elements of an array's literal, as runs of one text.
fn runs<'a>(text: &'a str, bounds: &[Bounds], count: u32) -> Option<Vec<(u32, &'a str)>> {
    let mut items = list(text, '[', ']')?;
    for _ in 1..bounds.len() {
        if items.len() != count as usize && items.iter().all(|item| item.starts_with('[')) {
            let rows: Option<Vec<_>> = items.iter().map(|row| list(row, '[', ']')).collect();
            let rows = rows.filter(|rows| rows.iter().all(|row| row.len() == rows[0].len()));
            items = rows?.concat();
        }
    }
    let runs: Vec<_> = (items.into_iter())
        .map(|item| repetition(item).unwrap_or((1, item)))
        .collect();
    let given: u64 = runs.iter().map(|(times, _)| u64::from(*times)).sum();
    (given == u64::from(count)).then_some(runs)
}

/// `3(0)` is three zeros.
fn repetition(item: &str) -> Option<(u32, &str)> {
    let (times, value) = item.strip_suffix(')')?.split_once('(')?;
    Some((times.trim().parse().ok()?, value.trim()))
}

/// The items between two brackets, split at the commas that are in no inner bracket or string.
fn list(text: &str, opening: char, closing: char) -> Option<Vec<&str>> {
    let inside = text.trim().strip_prefix(opening)?.strip_suffix(closing)?;
    let (mut items, mut start, mut depth, mut quote) = (Vec::new(), 0, 0_usize, None);
    let mut characters = inside.char_indices();
    while let Some((at, character)) = characters.next() {
        match (quote, character) {
            (Some(_), '$') => _ = characters.next(),
            (Some(open), _) if open == character => quote = None,
            (None, '\'' | '"') => quote = Some(character),
            (None, '[' | '(') => depth += 1,
            (None, ']' | ')') => depth = depth.checked_sub(1)?,
            (None, ',') if depth == 0 => {
                items.push(inside[start..at].trim());
                start = at + 1;
            }
            _ => {}
        }
    }
    items.push(inside[start..].trim());
    (depth == 0 && quote.is_none() && !items.contains(&"")).then_some(items)
}
