//! A program of the site's own, as for an SMS modem.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process_group};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::Child;
use tracing::debug;

use super::{Cause, LONGEST_ANSWER};
use crate::durable;
use crate::notify::letter::Letter;
use crate::settings::Settings;
use crate::settings::notify::{Command, PLACEHOLDERS};

/// The values of the `PLACEHOLDERS`, in their order.
fn values(letter: &Letter) -> [String; PLACEHOLDERS.len()] {
    [
        letter.title(),
        letter.headline.clone(),
        letter.site.clone(),
        letter.path.clone(),
        letter.severity.name().into(),
        letter.event.into(),
        letter.id.clone(),
    ]
}

/// Where a program may be: beside the settings if its name has a slash, and else on the `PATH`.
fn places(program: &str, settings: &Settings) -> Vec<PathBuf> {
    if program.contains('/') {
        return vec![settings.resolve(program.as_ref())];
    }
    let folders = std::env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into());
    (std::env::split_paths(&folders).map(|folder| folder.join(program))).collect()
}

fn find(command: &Command, settings: &Settings) -> Option<PathBuf> {
    let is_program = |path: &Path| {
        (path.metadata()).is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    let mut places = places(command.words().first()?, settings).into_iter();
    std::path::absolute(places.find(|path| is_program(path))?).ok()
}

pub fn can_run(command: &Command, settings: &Settings) -> bool {
    find(command, settings).is_some()
}

pub(super) async fn run(
    letter: &Letter,
    command: &Command,
    settings: &Settings,
) -> Result<(), Cause> {
    let missing = || Cause::CannotRun(std::io::ErrorKind::NotFound.into());
    let program = find(command, settings).ok_or_else(missing)?;
    let (words, values) = (command.words(), values(letter));
    let names = PLACEHOLDERS.map(|name| format!("ALARM_{}", name.to_uppercase()));
    let child = tokio::process::Command::new(program)
        .args(words.iter().skip(1).map(|word| fill(word, &values)))
        .envs(names.iter().zip(&values))
        .env_remove("NOTIFY_SOCKET")
        .current_dir(durable::folder_of(&settings.path))
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .process_group(0)
        .spawn();
    let mut family = Family(child.map_err(Cause::CannotRun)?);
    let (input, errors) = (family.0.stdin.take(), family.0.stderr.take());
    let mut said = Vec::new();
    let feed = async {
        // A program need not read it.
        if let Some(mut input) = input
            && let Err(error) = input
                .write_all(format!("{}\n", letter.json).as_bytes())
                .await
        {
            debug!("a command did not take its input: {error}");
        }
    };
    let listen = async {
        let (Some(mut errors), mut piece) = (errors, [0; 512]) else {
            return;
        };
        while let Ok(length @ 1..) = errors.read(&mut piece).await {
            if said.len() < LONGEST_ANSWER {
                said.extend_from_slice(&piece[..length]);
            }
        }
    };
    // Its own end counts, and not that of its pipes, which something that it started may hold.
    let talk = async {
        tokio::join!(feed, listen);
        std::future::pending().await
    };
    let status = tokio::select! {
        biased;
        never = talk => never,
        status = family.0.wait() => status.map_err(Cause::CannotRun)?,
    };
    if status.success() {
        return Ok(());
    }
    let answer = String::from_utf8_lossy(&said).into();
    Err(Cause::Command { status, answer })
}

/// In one pass, so that braces in an alarm's text stay as they are.
fn fill(word: &str, values: &[String]) -> String {
    let mut pieces = word.split('{');
    let mut filled = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let known = piece.split_once('}').and_then(|(name, rest)| {
            let place = PLACEHOLDERS.iter().position(|known| *known == name)?;
            Some([values.get(place)?.as_str(), rest])
        });
        filled.extend(known.unwrap_or(["{", piece]));
    }
    // Nor may that text pass for an option.
    if filled.starts_with('-') && !word.starts_with('-') {
        filled.insert(0, ' ');
    }
    filled
}

/// A command and all that it has started, which are killed if it is given up.
struct Family(Child);

impl Drop for Family {
    fn drop(&mut self) {
        // It has an id only until it has been waited for, so this is no stranger's.
        let id = self
            .0
            .id()
            .and_then(|id| Pid::from_raw(id.try_into().ok()?));
        if let Some(Err(error)) = id.map(|id| kill_process_group(id, Signal::KILL)) {
            debug!("cannot end a command: {error}");
        }
    }
}
