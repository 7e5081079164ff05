//! Puts the journal's entries into words.

use serde_json::Value as Json;
use tracing::Level;

use super::Event;
use crate::logging;
use crate::tags::{Action, Entry};

pub fn plain(kind: &str, level: Level, message: String) -> Event {
    Event {
        kind: kind.into(),
        level: logging::level_name(level).into(),
        message,
        ..Event::default()
    }
}

pub fn describe(entry: &Entry) -> Event {
    let by = match (&entry.user, entry.via) {
        (Some(user), Some(via)) => format!(" by user {user} through {via}"),
        _ => String::new(),
    };
    let info = |kind, message| plain(kind, Level::INFO, message);
    let change = |event, path: &str, old: &Json, new: &Json| Event {
        path: Some(path.into()),
        old: old.clone(),
        new: new.clone(),
        ..event
    };
    let event = match &entry.action {
        Action::Write { path, old, new } => {
            change(info("write", format!("{path} was set{by}")), path, old, new)
        }
        Action::Force {
            path,
            old,
            new,
            duration,
        } => {
            let lasting = humantime::format_duration(*duration);
            let message = format!("{path} was forced for {lasting}{by}");
            let mut event = change(plain("force", Level::WARN, message), path, old, new);
            (event.more).insert("seconds".into(), duration.as_secs_f64().into());
            event
        }
        Action::Unforce { path } => {
            let ended = if by.is_empty() { "has" } else { "was" };
            let event = info("unforce", format!("the force on {path} {ended} ended{by}"));
            change(event, path, &Json::Null, &Json::Null)
        }
        Action::Order { kind, failure } => match (kind.name(), failure) {
            (name, None) => info(name, format!("`{name}` was ordered{by}")),
            (name, Some(why)) => {
                let message = format!("`{name}` was ordered{by}, and failed: {why}");
                plain("refused", Level::WARN, message)
            }
        },
        Action::Happened(happening) => {
            let ordered = if by.is_empty() { "" } else { ", as ordered" };
            let message = format!("{}{ordered}{by}", happening.message);
            let more = happening.details.iter();
            Event {
                path: happening.path.clone(),
                more: more.map(|(key, it)| ((*key).into(), it.clone())).collect(),
                ..plain(happening.kind, happening.level, message)
            }
        }
    };
    Event {
        user: entry.user.clone(),
        via: entry.via.map(Into::into),
        ..event
    }
}
