//! An outbox on the disk: one small file for each recipient, replaced whole.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tracing::error;

use super::outbox::Outbox;
use super::sieve::Moment;
use crate::durable;
use crate::settings::notify::Recipient;

const ENDING: &str = ".json";

/// A field may be added with a default, but never renamed.
#[derive(Serialize, Deserialize)]
struct Stored<O> {
    clock: Moment,
    /// The time of day then, in milliseconds.
    saved_at: i64,
    outbox: O,
}

pub fn file(folder: &Path, name: &str) -> PathBuf {
    folder.join(file_name(name))
}

fn file_name(name: &str) -> String {
    String::from_iter(url::form_urlencoded::byte_serialize(name.as_bytes())) + ENDING
}

/// Removes drafts, and the outboxes of those that the settings no longer name.
pub fn tidy(folder: &Path, recipients: &[Recipient]) -> io::Result<()> {
    let is_wanted = |file: &str| recipients.iter().any(|it| file_name(&it.name) == file);
    durable::sweep(folder, |file| {
        durable::is_draft(file) || file.ends_with(ENDING) && !is_wanted(file)
    })
}

/// With its clock, moved on by the time that furrow was down. A time of day that has gone back
/// adds nothing, and one that has leapt only makes a message early.
pub fn load(path: &Path) -> Option<(Outbox, Moment)> {
    let read =
        || -> io::Result<Stored<Outbox>> { Ok(serde_json::from_slice(&std::fs::read(path)?)?) };
    match read() {
        Ok(stored) => {
            let down = (Timestamp::now().as_millisecond()).saturating_sub(stored.saved_at);
            let down = Duration::from_millis(u64::try_from(down).unwrap_or(0));
            Some((stored.outbox, stored.clock.plus(down)))
        }
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => {
            let aside = path.with_extension("damaged");
            let fate = match std::fs::rename(path, &aside) {
                Ok(()) => format!("it is kept as {}", aside.display()),
                Err(error) => format!("nor can it be set aside: {error}"),
            };
            error!(
                "cannot read {} ({error}); {fate}. Unacknowledged alarms are told again",
                path.display()
            );
            None
        }
    }
}

pub fn encode(outbox: &Outbox, clock: Moment) -> io::Result<Vec<u8>> {
    Ok(serde_json::to_vec(&Stored {
        clock,
        saved_at: Timestamp::now().as_millisecond(),
        outbox,
    })?)
}

pub fn save(path: &Path, contents: &[u8]) -> io::Result<()> {
    let folder = durable::folder_of(path);
    if !folder.is_dir() {
        std::fs::create_dir_all(folder)?;
        durable::sync_folder_of(folder)?;
    }
    durable::replace(path, contents)
}
