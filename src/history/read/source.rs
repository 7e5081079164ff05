//! The readers' connection. Each fetch is short, so that none keeps the writer waiting.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use sqlx::SqliteConnection;
use tempfile::TempDir;
use tokio::sync::mpsc;
use tracing::warn;

use crate::history::format::FormatError;
use crate::history::recent::Recent;
use crate::history::store::{self, StoreError, Wanted};
use crate::history::writer::Request;

pub struct Source {
    file: PathBuf,
    /// It is told of damage. With none, what can be salvaged is read from a temporary copy.
    writer: Option<mpsc::Sender<Request>>,
    open: tokio::sync::Mutex<Open>,
    damaged_records: AtomicU64,
}

#[derive(Default)]
struct Open {
    /// With the inode of its file.
    connection: Option<(SqliteConnection, Option<u64>)>,
    salvage: Option<TempDir>,
}

impl Source {
    pub fn new(file: PathBuf, writer: Option<mpsc::Sender<Request>>) -> Self {
        Self {
            file,
            writer,
            open: tokio::sync::Mutex::default(),
            damaged_records: AtomicU64::new(0),
        }
    }

    pub fn file(&self) -> &Path {
        &self.file
    }

    pub async fn load(&self, wanted: Wanted) -> Result<Recent, StoreError> {
        let mut open = self.open.lock().await;
        loop {
            match async { store::load(self.connect(&mut open).await?, wanted).await }.await {
                Ok(recent) => return Ok(recent),
                Err(flaw) => self.recover(&mut open, flaw).await?,
            }
        }
    }

    /// The records that `statement` selects.
    pub async fn fetch(
        &self,
        statement: &'static str,
        arguments: &[i64],
    ) -> Result<Vec<(i64, Vec<u8>)>, StoreError> {
        let mut open = self.open.lock().await;
        loop {
            let query = (arguments.iter()).fold(sqlx::query_as(statement), |it, one| it.bind(*one));
            match async { Ok(query.fetch_all(self.connect(&mut open).await?).await?) }.await {
                Ok(rows) => return Ok(rows),
                Err(flaw) => self.recover(&mut open, flaw).await?,
            }
        }
    }

    /// Only the first is logged, since every query of its time meets it again.
    pub fn pass_over(&self, flaw: &FormatError) {
        if self.damaged_records.fetch_add(1, Ordering::Relaxed) == 0 {
            let file = self.file.display();
            warn!("a part of {file} is damaged, and reads as a gap: {flaw}");
        }
    }

    async fn connect<'a>(
        &self,
        open: &'a mut Open,
    ) -> Result<&'a mut SqliteConnection, StoreError> {
        let file = (open.salvage.as_ref()).map_or_else(|| self.file.clone(), salvage_in);
        let inode = store::inode(&file);
        let connection = match open.connection.take() {
            Some((connection, own)) if own == inode => connection,
            _ => store::connect_to_read(&file).await?,
        };
        Ok(&mut open.connection.insert((connection, inode)).0)
    }

    /// `Ok` if it is worth trying again.
    async fn recover(&self, open: &mut Open, flaw: StoreError) -> Result<(), StoreError> {
        open.connection = None;
        match (&flaw, &self.writer) {
            // If it is too busy to be told, the next reader tells it.
            (StoreError::Damaged(_), Some(writer)) => drop(writer.try_send(Request::Check)),
            (StoreError::Damaged(_), None) if open.salvage.is_none() => {
                warn!("{} {flaw}; reading all that is whole", self.file.display());
                let folder = open.salvage.insert(TempDir::new()?);
                return store::salvage(&self.file, &salvage_in(folder)).await;
            }
            _ => {}
        }
        Err(flaw)
    }
}

fn salvage_in(folder: &TempDir) -> PathBuf {
    folder.path().join("salvage.db")
}
