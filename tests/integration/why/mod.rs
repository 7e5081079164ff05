//! `furrow why`, on what real daemons have recorded.

mod absences;
mod farm;
mod language;
mod outside;
mod route;

use serde_json::Value;

use crate::support::Site;

const SETTINGS: &str = "cycle = '50ms'\nclock = 'rtc'\ntimezone = 'UTC'\n[recorder]\n";

/// An answer, as JSON.
struct Why(Value);

impl Why {
    /// The walk must agree with the engine, and nothing else may limit the answer.
    #[track_caller]
    fn ask(site: &Site, arguments: &[&str]) -> Self {
        let answer = Self::with_notes(site, &[arguments, &["--search", "10m"]].concat());
        assert_eq!(answer.0["notes"], serde_json::json!([]), "{:#}", answer.0);
        answer
    }

    #[track_caller]
    fn with_notes(site: &Site, arguments: &[&str]) -> Self {
        Self(site.ok(&[&["why", "--json"], arguments].concat()).json())
    }

    fn root(&self) -> &Value {
        &self.0["cause"]
    }

    /// Each before those that it rests on.
    fn causes(&self) -> Vec<&Value> {
        let (mut all, mut waiting) = (Vec::new(), vec![self.root()]);
        while let Some(cause) = waiting.pop() {
            all.push(cause);
            waiting.extend(cause["because"].as_array().into_iter().flatten().rev());
        }
        all
    }

    fn blames(&self, path: &str) -> bool {
        self.causes().iter().any(|cause| cause["path"] == path)
    }

    /// The first cause that has all these fields.
    #[track_caller]
    fn has(&self, fields: Value) -> &Value {
        let fields = fields.as_object().unwrap();
        let fits = |cause: &&Value| fields.iter().all(|(key, value)| cause[key] == *value);
        let found = self.causes().into_iter().find(fits);
        found.unwrap_or_else(|| panic!("no cause has {fields:?}: {:#}", self.0))
    }
}

#[track_caller]
fn line_of(program: &str, text: &str) -> usize {
    1 + program.lines().position(|it| it.contains(text)).unwrap()
}

fn time_of(cause: &Value) -> jiff::Timestamp {
    cause["time"].as_str().unwrap().parse().unwrap()
}
