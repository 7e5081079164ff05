//! Checks `[mqtt]` against the program, and against the files that it names.

use std::collections::HashSet;
use std::net::IpAddr;

use super::{dial, table};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::mqtt::{IN_THE_CLEAR, NOT_RECORDED};
use crate::diagnostic::codes::settings::WRONG_VALUE;
use crate::image::{Catalog, Pattern};
use crate::service::choice::recorded;
use crate::settings::Settings;
use crate::settings::mqtt::{Backlog, Broker, MqttSettings};

pub fn check(settings: &Settings, catalog: &Catalog, problems: &mut Vec<Diagnostic>) {
    let Some(mqtt) = &settings.mqtt else {
        return;
    };
    let bands = mqtt.deadband.iter().map(|band| &band.var);
    let texts: Vec<_> = mqtt.publish.iter().chain(bands).collect();
    let patterns: Vec<_> = texts.iter().map(|text| Pattern::new(text)).collect();
    for (text, found) in texts.iter().zip(catalog.symbols.select_each(&patterns)) {
        problems.extend(found.err().map(|error| settings.no_match(text, error)));
    }
    problems.extend(unrecorded(settings, mqtt, catalog));
    if let Ok(broker) = mqtt.broker() {
        problems.extend(unprotected(settings, mqtt, &broker));
    }
}

fn unrecorded(settings: &Settings, mqtt: &MqttSettings, catalog: &Catalog) -> Option<Diagnostic> {
    if settings.history.is_none() || mqtt.backlog == Backlog::Off {
        return None;
    }
    let recorded = recorded(settings, catalog).into_iter();
    let recorded: HashSet<_> = recorded.map(|variable| variable.path).collect();
    let mut left_out = table::published(settings, catalog);
    left_out.retain(|variable| !recorded.contains(&variable.path));
    let first = &left_out.first()?.path;
    let more = match left_out.len() - 1 {
        0 => String::new(),
        more => format!(" or {more} more that are published"),
    };
    let message = format!("history does not record `{first}`{more}, so an outage loses changes");
    let mut patterns = mqtt.publish.iter().chain(&mqtt.writable);
    let cause = patterns.find(|text| Pattern::new(text).covers(first));
    let problem = settings.problem(NOT_RECORDED, cause.unwrap_or(&mqtt.url), message);
    Some(problem.help("add what must not be lost to `history.also`"))
}

fn unprotected(settings: &Settings, mqtt: &MqttSettings, broker: &Broker) -> Option<Diagnostic> {
    if broker.has_tls {
        let error = dial::tls_config(settings, mqtt).err()?.to_string();
        let mut files = [&mqtt.key, &mqtt.certificate, &mqtt.ca]
            .into_iter()
            .flatten();
        let named = files.find(|file| error.contains(&*settings.resolve(file).to_string_lossy()));
        return Some(match named {
            Some(file) => settings.problem(WRONG_VALUE, file, error),
            None => settings.problem(WRONG_VALUE, &mqtt.url, error),
        });
    }
    let address = broker.host.parse::<IpAddr>();
    let is_local = address.map_or(broker.host == "localhost", |it| it.is_loopback());
    let message = match (&mqtt.password, mqtt.writable.is_empty()) {
        _ if is_local => return None,
        (_, false) => "anyone on the way to the broker can write to what is `writable`",
        (Some(_), true) => "anyone on the way to the broker can read the password",
        (None, true) => return None,
    };
    let problem = settings.problem(IN_THE_CLEAR, &mqtt.url, message);
    Some(problem.help("use mqtts://"))
}
