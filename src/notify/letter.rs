//! A message in words for people, and in JSON for programs.

use serde_json::{Value, json};

use super::message::{Message, Notice};
use crate::alarm::{Event, Severity};
use crate::logging::one_line;
use crate::settings::Settings;
use crate::settings::notify::Recipient;

/// In bytes. ntfy makes an attachment of more than 4096, and Telegram refuses it.
const LONGEST_TEXT: usize = 3500;
const LONGEST_HEADLINE: usize = 400;
const LONGEST_SITE: usize = 100;
/// Of a summary's alarms, so many are spelt out in its text.
const MOST_LINES: usize = 15;

/// Control characters are spelt out in all but `json`, so each part is safe in a header.
pub struct Letter {
    pub id: String,
    pub event: &'static str,
    pub severity: Severity,
    pub path: String,
    pub site: String,
    pub headline: String,
    /// The headline, and a few lines more.
    pub body: String,
    pub json: Value,
}

impl Letter {
    pub fn new(message: &Message, recipient: &Recipient, settings: &Settings) -> Self {
        let machine = || rustix::system::uname().nodename().to_string_lossy().into();
        let site: String = recipient.site.clone().unwrap_or_else(machine);
        let (id, time, notices) = (message.id(), message.time(), message.notices());
        let first = notices.first().map(|notice| &notice.transition);
        let severities = notices.iter().map(|it| it.transition.alarm.severity);
        let severity = severities.max().unwrap_or(Severity::Low);
        let (event, path) = match (message, first) {
            (Message::One(_) | Message::Line { .. }, Some(first)) => {
                (first.event.name(), first.alarm.path.as_str())
            }
            (Message::Alive { .. }, _) => ("alive", "Notify.Alive"),
            (Message::Test { .. }, _) => ("test", "Notify.Test"),
            _ => ("flood", "Notify.Flood"),
        };
        let headline = headline(message);

        // Whatever it is about, it has the fields of an alarm.
        let mut json = json!({
            "site": site, "event": event, "id": id, "time": time.to_string(),
            "path": path, "message": headline, "severity": severity,
            "active": notices.iter().any(|it| it.transition.alarm.active),
            "acknowledged": notices.iter().all(|it| it.transition.alarm.acknowledged),
            "shelved_until": null, "since": time.to_string(),
        });
        if let (Value::Object(all), Value::Object(own)) = (&mut json, own_fields(message)) {
            all.extend(own);
        }

        let local = time.to_zoned_datetime(settings.plc.time_zone());
        let local = local.strftime("%Y-%m-%d %H:%M:%S %Z");
        let headline = shortened(one_line(&headline), LONGEST_HEADLINE);
        let mut lines = vec![headline.clone()];
        if let Message::One(_) = message {
            lines.push(format!(
                "{} alarm {}, {local}",
                severity.name(),
                one_line(path)
            ));
        } else {
            lines.push(local.to_string());
            let named = notices.iter().take(MOST_LINES);
            lines.extend(named.map(|notice| format!("- {}", one_line(&sentence(notice)))));
            if message.count() > MOST_LINES {
                lines.push(format!("and {} more", message.count() - MOST_LINES));
            }
        }
        Self {
            id,
            event,
            severity,
            path: one_line(path),
            site: shortened(one_line(&site), LONGEST_SITE),
            headline,
            body: shortened(lines.join("\n"), LONGEST_TEXT),
            json,
        }
    }

    /// One line, for a subject or an SMS.
    pub fn title(&self) -> String {
        format!("{}: {}", self.site, self.headline)
    }

    pub fn text(&self) -> String {
        format!("{}: {}", self.site, self.body)
    }
}

fn headline(message: &Message) -> String {
    let count = message.count();
    match message {
        Message::One(notice) => sentence(notice),
        Message::Line { line, notices } => {
            let state = match notices.first().map(|notice| notice.transition.event) {
                Some(Event::Cleared) => "answer again",
                Some(Event::Acknowledged) => "are acknowledged as lost",
                _ => "do not answer",
            };
            format!("{count} devices on {line} {state}")
        }
        Message::Flood { notices, .. } => {
            let mut raised = notices
                .iter()
                .filter(|it| it.transition.event == Event::Raised);
            let worst = raised.next().or(notices.first()).map(sentence);
            format!(
                "{count} changes of alarms, among them: {}",
                worst.unwrap_or_default()
            )
        }
        Message::Alive {
            state,
            active,
            unacknowledged,
            ..
        } => format!(
            "Still alive, and {state}. Alarms: {active} active, {unacknowledged} unacknowledged"
        ),
        Message::Test { .. } => "A test from furrow. Alarms will come this way".into(),
    }
}

fn sentence(notice: &Notice) -> String {
    let (transition, alarm) = (&notice.transition, &notice.transition.alarm);
    let lead = match (transition.event, &transition.user) {
        (Event::Cleared, _) if alarm.acknowledged => "Cleared: ".into(),
        (Event::Acknowledged, Some(user)) => format!("Acknowledged by {user}: "),
        (Event::Acknowledged, None) => "Acknowledged: ".into(),
        (Event::Unshelved, _) if alarm.active => "Off the shelf and still active: ".into(),
        // A latch holds its pump off until somebody acknowledges it, so this is no all-clear.
        _ if !alarm.active && !alarm.acknowledged => "Cause gone, but not acknowledged: ".into(),
        _ => String::new(),
    };
    let chatter = match (notice.chattering, notice.repeats) {
        (false, _) => String::new(),
        (true, 0) => " (it comes and goes, so messages about it will be fewer)".into(),
        (true, 1) => " (raised once since the last message)".into(),
        (true, repeats) => format!(" (raised {repeats} times since the last message)"),
    };
    format!("{lead}{}{chatter}", alarm.message)
}

fn own_fields(message: &Message) -> Value {
    let in_brief = |notice: &Notice| {
        let (transition, alarm) = (&notice.transition, &notice.transition.alarm);
        json!({
            "id": transition.id, "event": transition.event, "time": transition.time.to_string(),
            "path": alarm.path, "message": alarm.message, "severity": alarm.severity,
        })
    };
    let alarms = Vec::from_iter(message.notices().iter().map(in_brief));
    match message {
        Message::One(notice) => {
            let mut fields = json!(notice.transition);
            fields["chattering"] = notice.chattering.into();
            fields["repeats"] = notice.repeats.into();
            fields
        }
        Message::Line { line, .. } => {
            json!({ "line": line, "count": alarms.len(), "alarms": alarms })
        }
        Message::Flood { count, .. } => json!({ "count": count, "alarms": alarms }),
        Message::Alive {
            state,
            active,
            unacknowledged,
            ..
        } => {
            json!({ "state": state, "active_alarms": active, "unacknowledged_alarms": unacknowledged })
        }
        Message::Test { .. } => json!({}),
    }
}

pub fn shortened(mut text: String, most: usize) -> String {
    if text.len() > most {
        text.truncate(text.floor_char_boundary(most));
        text.push_str("...");
    }
    text
}
