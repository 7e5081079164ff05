//! `furrow status`: the daemon's report, as a person reads it.

use std::time::Duration;

use jiff::Timestamp;

use super::table;
use crate::logging::one_line;
use crate::report::{Device, Service, Severity, Status, Timing};

const EVENTS_SHOWN: usize = 8;

pub fn describe(status: &Status) -> String {
    let sections = [
        verdict(status),
        table(&facts(status), ""),
        section(
            "Programs",
            (status.programs.iter().filter(|_| status.programs.len() > 1))
                .map(|program| vec![program.name.clone(), program.state.clone()]),
        ),
        section(
            "Devices",
            status
                .devices
                .iter()
                .map(|device| device_row(device, &status.time)),
        ),
        section("Services", status.services.iter().map(service_row)),
        section(
            "Forces",
            status.forces.iter().map(|force| {
                let what = format!(
                    "{} := {}",
                    force.path,
                    force.literal.as_deref().unwrap_or("?")
                );
                vec![what, format!("ends in {}", span(force.remaining_seconds))]
            }),
        ),
        section(
            "Recent events",
            status
                .events
                .iter()
                .rev()
                .take(EVENTS_SHOWN)
                .rev()
                .map(|event| {
                    vec![
                        ago(&event.time, &status.time),
                        event.level.clone(),
                        event.message.clone(),
                    ]
                }),
        ),
    ];
    sections
        .into_iter()
        .filter(|section| !section.is_empty())
        .collect::<Vec<_>>()
        .join("\n")
}

fn verdict(status: &Status) -> String {
    let state = if status.starting {
        "starting: waiting for the devices"
    } else {
        &status.state
    };
    let all_is_well = status.problems.is_empty() && !status.starting;
    let mut lines = vec![format!(
        "furrow is {state}.{}",
        if all_is_well { " All is well." } else { "" }
    )];
    for problem in &status.problems {
        let label = if problem.severity == Severity::Error {
            "error"
        } else {
            "warning"
        };
        lines.push(format!("  {label}: {}", problem.message));
    }
    if all_is_well && status.alarms.unacknowledged > 0 {
        lines.push("  note: an earlier alarm is not acknowledged; see `furrow alarms`".into());
    }
    let source = status
        .fault
        .as_ref()
        .and_then(|fault| fault.line.zip(fault.source.as_ref()));
    if let Some((line, source)) = source {
        lines.extend([String::new(), format!("    {line} | {}", source.trim())]);
    }
    if let Some(refusal) = &status.refused_reload {
        lines.push(String::new());
        lines.extend(refusal.lines().map(|line| format!("    {line}")));
    }
    lines.iter().map(|line| one_line(line) + "\n").collect()
}

fn facts(status: &Status) -> Vec<Vec<String>> {
    let Status {
        scan,
        retain,
        version,
        host,
        ..
    } = status;
    let last_save = retain
        .last_save
        .as_ref()
        .map_or("none yet".into(), |time| ago(time, &status.time));
    let hash: String = status.program_hash.chars().take(12).collect();
    let validity = if status.time_valid {
        ""
    } else {
        ", not synchronised"
    };
    let site = &status.site_version;
    let standing = match (site.number, site.trial_seconds_left) {
        (None, _) => "from the site's own files".into(),
        (Some(_), None) => "deployed".into(),
        (Some(_), Some(left)) => format!("on trial for {} more", span(left)),
    };
    let facts = [
        ("Version", format!("{}, {standing}", site.id)),
        (
            "Alarms",
            format!(
                "{} active, {} unacknowledged, {} shelved",
                status.alarms.active, status.alarms.unacknowledged, status.alarms.shelved
            ),
        ),
        (
            "Scans",
            format!(
                "{} on a {} cycle; overruns: {}",
                scan.count,
                milliseconds(scan.cycle_ms),
                scan.overruns
            ),
        ),
        ("Scan time", timing(&scan.duration_ms)),
        ("Lateness", timing(&scan.lateness_ms)),
        (
            "Last save",
            format!(
                "{last_save}; saves: {}, failures: {}",
                retain.saves, retain.failures
            ),
        ),
        (
            "Program",
            format!("{hash}; reloads: {}, faults: {}", scan.reloads, scan.faults),
        ),
        (
            "Gateway",
            format!(
                "{host}, furrow {version}, up for {}",
                span(status.uptime_seconds)
            ),
        ),
        ("Clock", format!("{}{validity}", status.time)),
    ];
    facts
        .into_iter()
        .map(|(name, fact)| vec![name.into(), fact])
        .collect()
}

fn section(title: &str, rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows: Vec<_> = rows.collect();
    if rows.is_empty() {
        String::new()
    } else {
        format!("{title}\n{}", table(&rows, "  "))
    }
}

fn device_row(device: &Device, now: &str) -> Vec<String> {
    let state = match (device.online, device.is_waiting()) {
        _ if !device.enabled => "disabled".into(),
        (true, _) => format!("online, {}", milliseconds(device.latency_ms)),
        (false, false) => "offline".into(),
        (false, true) => "waiting".into(),
    };
    let mut errors = format!("errors: {}", device.errors.values().sum::<u64>());
    if let Some(error) = &device.last_error {
        errors += &format!(", the last {}: {}", ago(&error.time, now), error.message);
    }
    vec![device.name.clone(), state, device.location.clone(), errors]
}

fn service_row(service: &Service) -> Vec<String> {
    vec![
        service.name.clone(),
        if service.up { "up" } else { "down" }.into(),
        service.address.clone().unwrap_or_default(),
        format!("restarts: {}", service.restarts),
    ]
}

fn timing(times: &Timing) -> String {
    let [mean, p99, max] = [times.mean, times.p99, times.max].map(milliseconds);
    format!("mean {mean}, 99% within {p99}, longest {max}")
}

fn milliseconds(count: f64) -> String {
    if count < 1.0 {
        format!("{:.0} µs", count * 1e3)
    } else {
        format!("{} ms", (count * 10.0).round() / 10.0)
    }
}

/// In its two largest units.
pub(super) fn span(seconds: u64) -> String {
    let text = humantime::format_duration(Duration::from_secs(seconds)).to_string();
    text.split(' ').take(2).collect::<Vec<_>>().join(" ")
}

fn ago(time: &str, now: &str) -> String {
    match [time, now].map(str::parse::<Timestamp>) {
        [Ok(time), Ok(now)] if time <= now => format!(
            "{} ago",
            span(now.duration_since(time).as_secs().unsigned_abs())
        ),
        _ => format!("at {time}"),
    }
}
