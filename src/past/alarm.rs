//! A transition of an alarm as a line of the journal, and back.

use serde_json::Value as Json;
use tracing::Level;

use super::Event;
use super::journal::plain;
use crate::alarm::{self, Severity, Transition};

const KINDS: [(alarm::Event, &str); 6] = [
    (alarm::Event::Raised, "alarm"),
    (alarm::Event::Cleared, "alarm_cleared"),
    (alarm::Event::Acknowledged, "ack"),
    (alarm::Event::Shelved, "shelve"),
    (alarm::Event::Unshelved, "unshelve"),
    (alarm::Event::Removed, "alarm_removed"),
];
/// Keys of a transition's JSON that an event has itself, or that repeat another.
const IMPLIED: [&str; 8] = [
    "path",
    "user",
    "via",
    "event",
    "message",
    "time",
    "revision",
    "revised_by",
];
/// The alarm's message, where `message` is the whole sentence.
const TEXT: &str = "text";

impl From<&Transition> for Event {
    fn from(transition: &Transition) -> Self {
        let Transition { event, alarm, .. } = transition;
        let level = match (event, alarm.severity) {
            (alarm::Event::Raised, Severity::High | Severity::Critical) => Level::ERROR,
            (alarm::Event::Raised, _) => Level::WARN,
            _ => Level::INFO,
        };
        let kind = KINDS.iter().find(|(known, _)| known == event);
        let mut message = format!("{}: {}", transition.in_words(), alarm.message);
        if let (alarm::Event::Acknowledged, Some(comment)) = (event, &alarm.comment) {
            message += &format!("; comment: {comment}");
        }
        let mut told = plain(kind.map_or("alarm", |(_, kind)| kind), level, message);
        if let Ok(Json::Object(all)) = serde_json::to_value(transition) {
            told.more = all;
        }
        (told.more).retain(|key, value| !value.is_null() && !IMPLIED.contains(&key.as_str()));
        told.more.insert(TEXT.into(), alarm.message.clone().into());
        Self {
            path: Some(alarm.path.clone()),
            user: transition.user.clone(),
            via: transition.via.clone(),
            ..told
        }
    }
}

impl Event {
    /// `None` unless it tells of an alarm.
    pub fn transition(&self) -> Option<Transition> {
        let (event, _) = KINDS.iter().find(|(_, kind)| *kind == self.kind)?;
        let mut all = self.more.clone();
        let values: [Json; IMPLIED.len()] = [
            self.path.clone().into(),
            self.user.clone().into(),
            self.via.clone().into(),
            event.name().into(),
            all.remove(TEXT)?,
            all.get("revised")?.clone(),
            all.get("number")?.clone(),
            self.user.clone().into(),
        ];
        all.extend(IMPLIED.map(String::from).into_iter().zip(values));
        serde_json::from_value(all.into()).ok()
    }
}
