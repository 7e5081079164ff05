//! Reads the `set` and `expect` tables of a step, whose keys are paths or patterns.

use std::ops::Range;
use std::sync::Arc;

use toml::de::{DeTable, DeValue};

use super::read::{Item, Reader};
use super::{Expectation, Subject};
use crate::image::{Kind, Pattern, Value, Variable};
use crate::scan::Write;
use crate::sim::condition::Condition;
use crate::sorting::Ordered;

/// A leaf, what is written for it, and where its key stands.
pub(super) type Entry<'t, 'i> = (Variable, &'t Item<'i>, Range<usize>);

impl Reader<'_> {
    pub(super) fn assignments(&mut self, item: &Item) -> Vec<Write> {
        let entries = self.entries(item, r#"set."Main.level" = 2.5"#);
        let assignment = |(variable, value, key): Entry| {
            if variable.constant {
                self.wrong(
                    key,
                    format!("`{}` is a constant", variable.path),
                    "only variables can be set",
                );
                return None;
            }
            self.bytes(&variable, value)
                .map(|bytes| Write { variable, bytes })
        };
        entries.into_iter().filter_map(assignment).collect()
    }

    pub(super) fn expectations(&mut self, item: &Item) -> Vec<Expectation> {
        let entries = self.entries(item, r#"expect."Main.pump" = true"#);
        let expectation = |(variable, value, key): Entry| {
            let condition = match value.get_ref() {
                DeValue::Table(bounds) => self.range(&variable, bounds, value.span())?,
                _ => Condition::Equal(self.value(&variable, value)?),
            };
            let place = (Arc::clone(self.file), key);
            Some(Expectation {
                variable,
                subject: Subject::Variable,
                condition,
                place,
            })
        };
        entries.into_iter().filter_map(expectation).collect()
    }

    fn range(
        &mut self,
        variable: &Variable,
        bounds: &DeTable,
        span: Range<usize>,
    ) -> Option<Condition> {
        self.allow_only(bounds, &["min", "max"]);
        if bounds.is_empty() {
            self.wrong(
                span,
                "this range has no ends",
                "write { min = 1.0, max = 2.0 }, or just one of the two",
            );
        }
        let [min, max] = ["min", "max"].map(|end| self.value(variable, bounds.get(end)?));
        (min.is_some() || max.is_some()).then_some(Condition::Between { min, max })
    }

    pub(super) fn entries<'t, 'i>(
        &mut self,
        item: &'t Item<'i>,
        example: &str,
    ) -> Vec<Entry<'t, 'i>> {
        let mut entries = Vec::new();
        if let Some(table) = self.table(item, example) {
            self.collect_members("", table, &mut entries);
        }
        entries
    }

    /// TOML reads an unquoted `Main.pump` as a table in a table, so the path is put together again.
    fn collect_members<'t, 'i>(
        &mut self,
        prefix: &str,
        table: &'t DeTable<'i>,
        entries: &mut Vec<Entry<'t, 'i>>,
    ) {
        let mut members: Vec<_> = table.iter().collect();
        members.order_by_key(|(key, _)| key.span().start);
        for (key, value) in members {
            match self
                .symbols
                .select(&Pattern::new(&format!("{prefix}{}", key.get_ref())))
            {
                Ok(variables) => {
                    for variable in variables {
                        self.collect(variable, value, key.span(), entries);
                    }
                }
                Err(error) => self.unknown_variable(key.span(), error),
            }
        }
    }

    fn collect<'t, 'i>(
        &mut self,
        variable: Variable,
        item: &'t Item<'i>,
        key: Range<usize>,
        entries: &mut Vec<Entry<'t, 'i>>,
    ) {
        let symbols = self.symbols;
        match (symbols.kind(&variable), item.get_ref()) {
            (Kind::Record { .. }, DeValue::Table(members)) => {
                self.collect_members(&format!("{}.", variable.path), members, entries);
            }
            (Kind::Array { .. }, DeValue::Array(items)) => {
                let count = symbols.child_count(variable.ty);
                if items.len() != count as usize {
                    let message = format!(
                        "`{}` has {count} elements, not {}",
                        variable.path,
                        items.len()
                    );
                    return self.wrong(
                        item.span(),
                        message,
                        "give every element, or name one by its index",
                    );
                }
                for (element, item) in symbols.children(&variable).zip(items) {
                    self.collect(element, item, item.span(), entries);
                }
            }
            _ => entries.push((variable, item, key)),
        }
    }

    pub(super) fn value(&mut self, variable: &Variable, item: &Item) -> Option<Value> {
        self.symbols.read(variable.ty, &self.bytes(variable, item)?)
    }

    pub(super) fn bytes(&mut self, variable: &Variable, item: &Item) -> Option<Vec<u8>> {
        let (symbols, ty) = (self.symbols, variable.ty);
        let bytes = match item.get_ref() {
            DeValue::String(text) if matches!(symbols.kind(variable), Kind::String { .. }) => {
                symbols.encode(ty, &Value::Text(text.to_string()))
            }
            DeValue::String(text) => symbols.parse(ty, text),
            DeValue::Integer(whole) if whole.radix() != 10 => {
                symbols.parse(ty, &format!("{}#{}", whole.radix(), whole.as_str()))
            }
            DeValue::Datetime(moment) => symbols.parse(ty, &moment.to_string().replace('T', "-")),
            DeValue::Table(table) if table.len() == 1 && table.contains_key("bytes") => {
                return self.raw_bytes(variable, table.get("bytes")?);
            }
            DeValue::Table(_) | DeValue::Array(_) if symbols.is_leaf(ty) => {
                let message = format!("`{}` takes a single value", variable.path);
                self.wrong(
                    item.span(),
                    message,
                    format!("give one of type {}", symbols.ty(ty).name),
                );
                return None;
            }
            _ => symbols.parse(ty, self.file.text.get(item.span()).unwrap_or_default()),
        };
        let refuse = |error: crate::image::ValueError| {
            let help = format!("`{}` is of type {}", variable.path, symbols.ty(ty).name);
            self.wrong(item.span(), error.to_string(), help);
        };
        bytes.map_err(refuse).ok()
    }
}
