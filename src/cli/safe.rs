//! `furrow safe`.

use std::collections::HashSet;
use std::io::Write;

use anyhow::anyhow;
use tracing::warn;

use super::{Context, Outcome, failure};
use crate::daemon::{LockError, SiteLock};
use crate::modbus;
use crate::settings::Settings;
use crate::settings::devices::{Safe, Slot};

pub fn run(context: &Context) -> Outcome {
    let settings = settings(context)?;
    let _lock = match SiteLock::acquire(&settings) {
        Ok(lock) => Some(lock),
        Err(LockError::Held(folder)) => {
            let folder = folder.display();
            return Err(anyhow!("furrow is running on {folder} and drives the outputs; `furrow stop` makes them safe").into());
        }
        // A broken disk is no reason to leave a valve open, and no daemon can start on it.
        Err(error @ LockError::Unusable { .. }) if !is_denied(&error) => {
            warn!("{error}");
            None
        }
        Err(error) => return Err(anyhow!(error).into()),
    };
    let mut outputs = written_outputs(&settings);
    let mut unconfirmed = Vec::new();
    // A daemon that crashed after an edit was driving what the file no longer names.
    if let Some(last) = settings.predecessor() {
        let named = outputs.len();
        outputs.extend(written_outputs(&last));
        if outputs.len() > named {
            warn!("the last settings that ran had other outputs, so those are made safe first");
            unconfirmed = modbus::drive_safe(&last)?;
        }
    }
    let earlier = unconfirmed.clone();
    let remaining = modbus::drive_safe(&settings)?.into_iter();
    unconfirmed.extend(remaining.filter(|output| !earlier.contains(output)));
    crate::logging::flush();
    let mut out = std::io::stdout().lock();
    for output in &unconfirmed {
        writeln!(out, "not confirmed: {output}")?;
    }
    let total = outputs.len();
    if !unconfirmed.is_empty() {
        return Err(anyhow!(
            "{} of {total} outputs are not confirmed safe: {}",
            unconfirmed.len(),
            unconfirmed.join(", ")
        )
        .into());
    }
    Ok(writeln!(
        out,
        "Outputs confirmed safe: {total} of {total}."
    )?)
}

/// Where each output that has a safe value lies: its device's location, and its place there.
fn written_outputs(settings: &Settings) -> HashSet<(String, Slot)> {
    let mut places = HashSet::new();
    for device in &settings.devices {
        let written = device
            .outputs
            .iter()
            .filter(|output| !matches!(output.safe, Safe::Hold));
        let slots = written.flat_map(|output| output.points.slots());
        places.extend(slots.map(|slot| (device.location(), slot)));
    }
    places
}

/// A folder that is there but closed to this user may well belong to a running daemon.
fn is_denied(error: &LockError) -> bool {
    matches!(error, LockError::Unusable { verb, error, .. } if *verb != "create" && error.kind() == std::io::ErrorKind::PermissionDenied)
}

fn settings(context: &Context) -> Result<Settings, super::Failure> {
    let path = match context.settings_path() {
        Ok(path) => path,
        // The file itself may be what is gone.
        Err(error) => return Ok(Settings::last_run("furrow.toml".as_ref()).ok_or(error)?),
    };
    Settings::load(&path).or_else(|problems| {
        let Some(last) = Settings::last_run(&path) else {
            return Err(problems.into());
        };
        failure::show(&problems);
        warn!(
            "{} cannot be used; falling back on the last settings that ran",
            path.display()
        );
        Ok(last)
    })
}
