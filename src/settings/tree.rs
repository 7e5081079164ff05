//! Settings before they have types: values that know where they were written.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::mistake::{Misread, Mistake};

#[derive(Clone, Debug, Default)]
pub(super) struct Node {
    /// Of its key, or of itself in a list.
    pub key: Range<usize>,
    pub span: Range<usize>,
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Bool(bool),
    Integer(i64),
    Float(f64),
    Text(String),
    /// From the environment, until its key says what it is.
    Untyped(String),
    /// What is left of a secret once it has been read.
    Secret,
    /// The path that `KEY_file` gave for `KEY`.
    SecretFile(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

impl Default for Kind {
    fn default() -> Self {
        Self::Table(Vec::new())
    }
}

/// From a span in one text to its span among all the layers.
type Shift<'a> = &'a dyn Fn(Range<usize>) -> Range<usize>;

impl Node {
    pub fn from_document(table: DeTable<'_>, shift: Shift) -> Result<Self, Misread> {
        Self::from_toml(Spanned::new(0..0, DeValue::Table(table)), shift)
    }

    pub fn from_toml(value: Spanned<DeValue<'_>>, shift: Shift) -> Result<Self, Misread> {
        let span = shift(value.span());
        let refuse = |mistake: Mistake| Misread::from(mistake).at(&span);
        let kind = match value.into_inner() {
            DeValue::Boolean(on) => Kind::Bool(on),
            DeValue::String(text) => Kind::Text(text.into_owned()),
            DeValue::Integer(whole) => {
                let whole = i64::from_str_radix(whole.as_str(), whole.radix());
                Kind::Integer(whole.map_err(|_| refuse(Mistake::HugeNumber))?)
            }
            DeValue::Float(real) => {
                let fits = |number: &f64| !number.is_infinite() || real.as_str().contains("inf");
                let number = real.as_str().parse().ok().filter(fits);
                Kind::Float(number.ok_or_else(|| refuse(Mistake::HugeNumber))?)
            }
            DeValue::Datetime(_) => return Err(refuse(Mistake::Date)),
            DeValue::Array(items) => {
                let items = items.into_iter().map(|item| Self::from_toml(item, shift));
                Kind::List(items.collect::<Result<_, _>>()?)
            }
            DeValue::Table(table) => {
                let mut entries = Vec::new();
                for (key, value) in table {
                    let mut node = Self::from_toml(value, shift)?;
                    node.key = shift(key.span());
                    entries.push((key.into_inner().into_owned(), node));
                }
                Kind::Table(entries)
            }
        };
        let key = span.clone();
        Ok(Self { key, span, kind })
    }

    /// None unless it is a table.
    pub fn entries(&self) -> &[(String, Self)] {
        match &self.kind {
            Kind::Table(entries) => entries,
            _ => &[],
        }
    }

    pub fn get(&self, wanted: &str) -> Option<&Self> {
        let mut entries = self.entries().iter();
        entries.find(|(key, _)| key == wanted).map(|(_, node)| node)
    }

    pub fn get_mut(&mut self, wanted: &str) -> Option<&mut Self> {
        let Kind::Table(entries) = &mut self.kind else {
            return None;
        };
        let mut entries = entries.iter_mut();
        entries.find(|(key, _)| key == wanted).map(|(_, node)| node)
    }

    pub fn retain(&mut self, mut wanted: impl FnMut(&str, &Self) -> bool) {
        if let Kind::Table(entries) = &mut self.kind {
            entries.retain(|(key, node)| wanted(key, node));
        }
    }

    pub fn take(&mut self, wanted: &str) -> Option<Self> {
        let Kind::Table(entries) = &mut self.kind else {
            return None;
        };
        let index = entries.iter().position(|(key, _)| key == wanted)?;
        Some(entries.remove(index).1)
    }

    /// Does nothing unless it is a table.
    pub fn set(&mut self, key: &str, node: Self) {
        self.take(key);
        if let Kind::Table(entries) = &mut self.kind {
            entries.push((key.into(), node));
        }
    }

    /// Another value, as if written in the same place.
    pub fn holding(&self, kind: Kind) -> Self {
        let (key, span) = (self.key.clone(), self.span.clone());
        Self { key, span, kind }
    }

    /// None unless it is a list.
    pub fn items(&self) -> &[Self] {
        match &self.kind {
            Kind::List(items) => items,
            _ => &[],
        }
    }

    pub fn items_mut(&mut self) -> &mut [Self] {
        match &mut self.kind {
            Kind::List(items) => items,
            _ => &mut [],
        }
    }

    pub fn text(&self) -> Option<&str> {
        match &self.kind {
            Kind::Text(text) | Kind::Untyped(text) => Some(text),
            _ => None,
        }
    }

    pub fn name(&self) -> Option<&str> {
        match &self.get("name")?.kind {
            Kind::Text(name) => Some(name),
            _ => None,
        }
    }

    /// Whether a list merges by name.
    pub fn are_named(items: &[Self]) -> bool {
        !items.is_empty() && items.iter().all(|item| item.name().is_some())
    }

    /// The spans of the secrets that have been read.
    pub fn secrets(&self) -> Vec<Range<usize>> {
        match &self.kind {
            Kind::Secret => vec![self.span.clone()],
            Kind::List(items) => items.iter().flat_map(Self::secrets).collect(),
            _ => self
                .entries()
                .iter()
                .flat_map(|(_, node)| node.secrets())
                .collect(),
        }
    }

    /// Secrets are left out.
    pub fn to_toml(&self) -> Option<toml::Value> {
        Some(match &self.kind {
            Kind::Bool(on) => (*on).into(),
            Kind::Integer(whole) => (*whole).into(),
            Kind::Float(real) => (*real).into(),
            Kind::Text(text) | Kind::Untyped(text) => text.as_str().into(),
            Kind::Secret | Kind::SecretFile(_) => return None,
            Kind::List(items) => {
                toml::Value::Array(items.iter().filter_map(Self::to_toml).collect())
            }
            Kind::Table(_) => toml::Value::Table(self.to_table()),
        })
    }

    pub fn to_table(&self) -> toml::Table {
        let entries = self.entries().iter();
        entries
            .filter_map(|(key, node)| Some((key.clone(), node.to_toml()?)))
            .collect()
    }
}
