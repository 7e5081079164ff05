//! Reads the literal of a whole array or struct, such as `[1, 2, 3(0)]` or `(open := TRUE)`.

use crate::image::{Bounds, Kind, Symbols, Variable};

/// Keeps one command from holding up a scan.
const MOST_LEAVES: usize = 100_000;

/// Each leaf that `text` gives a value, with its new bytes. An array needs all of its elements; a
/// struct's other members are left as they are.
pub fn parse(
    symbols: &Symbols,
    variable: &Variable,
    text: &str,
) -> Result<Vec<(Variable, Vec<u8>)>, String> {
    let mut reader = Reader {
        symbols,
        leaves: Vec::new(),
    };
    reader.value(variable, text)?;
    Ok(reader.leaves)
}

struct Reader<'a> {
    symbols: &'a Symbols,
    leaves: Vec<(Variable, Vec<u8>)>,
}

impl Reader<'_> {
    fn value(&mut self, variable: &Variable, text: &str) -> Result<(), String> {
        let path = &variable.path;
        if variable.constant {
            return Err(format!("`{path}` is a constant"));
        }
        match self.symbols.kind(variable) {
            Kind::Array { bounds, .. } => self.array(variable, bounds, text),
            Kind::Record { .. } => self.record(variable, text),
            _ if self.leaves.len() == MOST_LEAVES => {
                Err(format!("one command takes at most {MOST_LEAVES} values"))
            }
            _ => {
                let bytes = self
                    .symbols
                    .parse(variable.ty, text)
                    .map_err(|error| format!("`{path}`: {error}"))?;
                self.leaves.push((variable.clone(), bytes));
                Ok(())
            }
        }
    }

    fn array(&mut self, array: &Variable, bounds: &[Bounds], text: &str) -> Result<(), String> {
        let (path, name) = (&array.path, &self.symbols.ty(array.ty).name);
        let count = self.symbols.child_count(array.ty);
        let wrong = || {
            format!(
                "`{path}` is of type {name}: name one element, or give all {count} as in [1, 2, 3(0)]"
            )
        };
        let mut items = list(text, '[', ']').ok_or_else(wrong)?;
        let has_rows = |items: &[&str]| {
            items.len() != count as usize && items.iter().all(|item| item.starts_with('['))
        };
        for _ in 1..bounds.len() {
            if has_rows(&items) {
                let rows: Option<Vec<_>> = items.iter().map(|row| list(row, '[', ']')).collect();
                let rows = rows.filter(|rows| rows.iter().all(|row| row.len() == rows[0].len()));
                items = rows.ok_or_else(wrong)?.concat();
            }
        }
        let runs: Vec<_> = items
            .into_iter()
            .map(|item| repetition(item).unwrap_or((1, item)))
            .collect();
        if runs.iter().map(|(times, _)| u64::from(*times)).sum::<u64>() != u64::from(count) {
            return Err(wrong());
        }
        let values = runs
            .into_iter()
            .flat_map(|(times, text)| std::iter::repeat_n(text, times as usize));
        self.symbols
            .children(array)
            .zip(values)
            .try_for_each(|(element, text)| self.value(&element, text))
    }

    fn record(&mut self, record: &Variable, text: &str) -> Result<(), String> {
        let (path, name) = (&record.path, &self.symbols.ty(record.ty).name);
        let wrong = || {
            format!(
                "`{path}` is of type {name}: name one member, or give some as in (a := 1, b := TRUE)"
            )
        };
        let mut named = Vec::new();
        for item in list(text, '(', ')').ok_or_else(wrong)? {
            let (name, text) = item.split_once(":=").ok_or_else(wrong)?;
            let member = self
                .symbols
                .resolve(&format!("{path}.{}", name.trim()))
                .map_err(|error| error.to_string())?;
            if named.contains(&member.path) {
                return Err(format!("`{}` is given twice", member.path));
            }
            self.value(&member, text.trim())?;
            named.push(member.path);
        }
        Ok(())
    }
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
