//! A little JSON in the state folder. A disk that fails or hangs does not stop the sending.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::timeout;
use tracing::{info, warn};

use crate::blocking::{Blocking, spawn_blocking};
use crate::durable;

const PATIENCE: Duration = Duration::from_secs(2);

pub struct StateFile<T> {
    path: PathBuf,
    /// What it holds, or will.
    written: Option<T>,
    slow_write: Option<Blocking<io::Result<()>>>,
    is_failing: bool,
}

impl<T: Clone + PartialEq + Serialize + DeserializeOwned> StateFile<T> {
    /// With what it holds: `None` if there is no file, and `if_damaged` if it cannot be read.
    pub async fn open(path: PathBuf, if_damaged: T) -> (Self, Option<T>) {
        let bytes = tokio::fs::read(&path).await;
        let read = bytes.and_then(|bytes| Ok(serde_json::from_slice::<T>(&bytes)?));
        let (written, contents) = match read {
            Ok(contents) => (Some(contents.clone()), Some(contents)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => (None, None),
            Err(error) => {
                warn!(
                    "{} cannot be read, and is made anew: {error}",
                    path.display()
                );
                (None, Some(if_damaged))
            }
        };
        let file = Self {
            path,
            written,
            slow_write: None,
            is_failing: false,
        };
        (file, contents)
    }

    /// It writes nothing if nothing has changed.
    pub async fn save(&mut self, contents: &T) {
        if self.written.as_ref() == Some(contents) {
            return;
        }
        let saved = self.write(contents).await;
        let path = self.path.display();
        match (&saved, self.is_failing) {
            (Err(error), false) => warn!("cannot write {path}, so MQTT may repeat itself: {error}"),
            (Ok(()), true) => info!("{path} is being written again"),
            _ => {}
        }
        self.is_failing = saved.is_err();
        self.written = saved.ok().map(|()| contents.clone());
    }

    async fn write(&mut self, contents: &T) -> io::Result<()> {
        if self.slow_write.as_ref().is_some_and(|it| !it.is_finished()) {
            return Err(io::ErrorKind::TimedOut.into());
        }
        let (path, bytes) = (self.path.clone(), serde_json::to_vec(contents)?);
        let writing = spawn_blocking(move || durable::replace(&path, &bytes));
        timeout(PATIENCE, self.slow_write.insert(writing)).await??
    }
}
