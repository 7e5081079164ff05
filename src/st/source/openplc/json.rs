//! JSON whose every value knows its place in the file.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde_json::value::RawValue;

use crate::diagnostic::codes::charts::BAD_PROJECT;
use crate::diagnostic::{Diagnostic, File};
use crate::st::source::drawing::Text;

/// A member that is missing reads as an empty value at the place of its object.
#[derive(Clone)]
pub struct Json<'a> {
    raw: &'a str,
    file: &'a str,
    members: BTreeMap<String, &'a RawValue>,
}

impl<'a> Json<'a> {
    /// Reads the value that starts at `start`, whatever follows it.
    pub fn parse(file: &'a Arc<File>, start: usize) -> Result<Self, Diagnostic> {
        let text = &file.text[start..];
        let mut reader = serde_json::Deserializer::from_str(text);
        match <&RawValue as serde::Deserialize>::deserialize(&mut reader) {
            Ok(value) => Ok(Self::new(value.get(), &file.text)),
            Err(error) => {
                let above = text
                    .split_inclusive('\n')
                    .take(error.line().saturating_sub(1));
                let at = above.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
                let at = file.text.floor_char_boundary(start + at);
                let told = error.to_string();
                let cause = told.split(" at line ").next().unwrap_or_default();
                let problem =
                    Diagnostic::new(BAD_PROJECT, format!("this JSON is damaged: {cause}"));
                Err(problem
                    .at(file, at..at)
                    .help("save it again from the editor"))
            }
        }
    }

    fn new(raw: &'a str, file: &'a str) -> Self {
        let members = serde_json::from_str(raw).unwrap_or_default();
        Self { raw, file, members }
    }

    pub fn get(&self, key: &str) -> Self {
        let found = self.members.get(key).map(|value| value.get());
        Self::new(found.unwrap_or(&self.raw[..0]), self.file)
    }

    pub fn items(&self) -> Vec<Self> {
        let items: Vec<&RawValue> = serde_json::from_str(self.raw).unwrap_or_default();
        let items = items.into_iter();
        items.map(|it| Self::new(it.get(), self.file)).collect()
    }

    pub fn is_list(&self) -> bool {
        self.raw.starts_with('[')
    }

    pub fn is_object(&self) -> bool {
        self.raw.starts_with('{')
    }

    pub fn whole(&self) -> Range<usize> {
        let start = self.raw.as_ptr().addr() - self.file.as_ptr().addr();
        start..start + self.raw.len()
    }

    /// Its first character.
    pub fn place(&self) -> Range<usize> {
        let start = self.whole().start;
        start..start + self.raw.len().min(1)
    }

    /// Of a string, a number or a boolean. Anything else is empty.
    pub fn text(&self) -> Text {
        let Range { start, end } = self.whole();
        match serde_json::from_str::<String>(self.raw) {
            Ok(text) => Text::new(text.trim(), &(start + 1..end - 1)),
            Err(_) if self.raw.starts_with(['{', '[', 'n']) => Text::new("", &self.place()),
            Err(_) => Text::new(self.raw, &(start..end)),
        }
    }

    pub fn word(&self, key: &str) -> String {
        self.get(key).text().text
    }

    pub fn number(&self, key: &str) -> i64 {
        i64::from(self.word(key).parse::<f64>().unwrap_or(0.0) as i32)
    }
}
