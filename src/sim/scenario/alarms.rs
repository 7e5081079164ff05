//! Reads the keys of a step that concern alarms: `acknowledge` and `expect_alarm`.

use std::ops::Range;
use std::sync::Arc;

use toml::de::DeTable;

use super::read::{Item, Reader};
use super::{Expectation, Subject};
use crate::alarm::{Declared, declared};
use crate::diagnostic::suggest;
use crate::image::{Pattern, Value};
use crate::sim::condition::Condition;

const EXAMPLE: &str =
    r#"expect_alarm."Main.dry" = true, or { active = true, acknowledged = false }"#;
const KEYS: [&str; 3] = ["active", "acknowledged", "known"];

/// What a scenario can ask of an alarm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aspect {
    Active,
    Acknowledged,
    Known,
}

impl Aspect {
    const ALL: [Self; KEYS.len()] = [Self::Active, Self::Acknowledged, Self::Known];

    pub fn in_words(self, is_so: bool) -> String {
        let not = if is_so { "" } else { "not " };
        format!("{not}{}", KEYS[self as usize])
    }
}

impl Reader<'_> {
    /// By their places among those that the program declares.
    pub(super) fn alarms_to_acknowledge(&mut self, item: Option<&Item>) -> Vec<usize> {
        let mut places = Vec::new();
        for pattern in self.list(item, r#"acknowledge = ["Main.dry"], or ["*"]"#) {
            if let Some(text) = self.parsed(Some(pattern), str::parse::<String>) {
                places.extend(self.select_alarms(&text, pattern.span()));
            }
        }
        places
    }

    pub(super) fn alarm_expectations(&mut self, item: &Item) -> Vec<Expectation> {
        let mut all = Vec::new();
        if let Some(table) = self.table(item, EXAMPLE) {
            self.collect_alarms("", table, &mut all);
        }
        all
    }

    /// TOML reads an unquoted `Main.dry` as a table in a table, so the path is put together again.
    fn collect_alarms(&mut self, prefix: &str, table: &DeTable, all: &mut Vec<Expectation>) {
        for (key, item) in table {
            let name: &str = key.get_ref();
            let joined = match prefix {
                "" => name.to_owned(),
                _ => format!("{prefix}.{name}"),
            };
            if let Some(inner) = item.get_ref().as_table() {
                if inner.is_empty() {
                    self.wrong(
                        item.span(),
                        "this expects nothing",
                        format!("write {EXAMPLE}"),
                    );
                }
                self.collect_alarms(&joined, inner, all);
                continue;
            }
            let is_alarm = |it: &Declared| it.alarm.path.eq_ignore_ascii_case(&joined);
            let aspect = KEYS.iter().position(|key| *key == name);
            let (pattern, aspect) = match aspect.filter(|_| !self.alarms().iter().any(is_alarm)) {
                Some(aspect) if !prefix.is_empty() => (prefix, Aspect::ALL[aspect]),
                _ => (joined.as_str(), Aspect::Active),
            };
            let places = self.select_alarms(pattern, key.span());
            let Some(is_so) = self.flag(Some(item)) else {
                continue;
            };
            all.extend(places.into_iter().map(|place| {
                let Declared { alarm, variables } = &self.alarms()[place];
                let mut variable = variables[0].clone();
                variable.path.clone_from(&alarm.path);
                Expectation {
                    variable,
                    subject: Subject::Alarm(place, aspect),
                    condition: Condition::Equal(Value::Bool(is_so)),
                    place: (Arc::clone(self.file), key.span()),
                }
            }));
        }
    }

    fn alarms(&self) -> &[Declared] {
        self.alarms.get_or_init(|| declared(self.symbols))
    }

    fn select_alarms(&mut self, text: &str, span: Range<usize>) -> Vec<usize> {
        let pattern = Pattern::new(text);
        let paths = || self.alarms().iter().map(|it| it.alarm.path.as_str());
        let matching = paths().enumerate().filter(|(_, path)| pattern.covers(path));
        let places: Vec<_> = matching.map(|(place, _)| place).collect();
        if places.is_empty() {
            let help = match suggest(text, paths()) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("`furrow check --json` lists them; write {EXAMPLE}"),
            };
            let message = format!("the program has no alarm `{}`", text.escape_debug());
            self.wrong(span, message, help);
        }
        places
    }
}
