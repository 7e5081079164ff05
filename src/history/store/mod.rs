//! The database file, and its one writer. Each save is one transaction, on the disk when it returns.
//!
//! It has a rollback journal and no write-ahead log. A log needs memory that is shared through a
//! file, and damage to that file would kill the whole daemon.

mod error;
mod load;
mod room;
mod row;
mod salvage;

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use sqlx::migrate::Migrator;
use sqlx::sqlite::{SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection, SqliteConnection};

pub use error::StoreError;
pub use load::{Wanted, load};
pub use row::Row;
pub use salvage::{repair, salvage};

use super::format::Tick;

static MIGRATIONS: Migrator = sqlx::migrate!("src/history/migrations");

/// Small, since a save writes each page that it touches twice. Salvage relies on it.
const PAGE: usize = 1024;
const PATIENCE: Duration = Duration::from_secs(5);
const JOURNAL: &str = "-journal";

pub struct Rows {
    pub rows: Vec<Row>,
    pub replace_tail: bool,
    /// What ends before it is deleted.
    pub horizon: Tick,
}

pub struct Stored {
    /// Later than was asked, if room had to be made.
    pub horizon: Tick,
    /// Room was made because the disk is nearly full, and not because of `max_size`.
    pub is_cramped: bool,
    pub bytes: u64,
}

pub struct Store {
    connection: SqliteConnection,
    file: PathBuf,
    inode: Option<u64>,
}

fn options(file: &Path) -> Result<SqliteConnectOptions, StoreError> {
    // Absolute, or SQLite would take a folder called `file:x` for a URI.
    let options = SqliteConnectOptions::new().filename(std::path::absolute(file)?);
    let options = options.journal_mode(SqliteJournalMode::Persist);
    Ok(options.busy_timeout(PATIENCE).disable_statement_logging())
}

/// It may write only to undo a save that a power cut left half done.
pub async fn connect_to_read(file: &Path) -> Result<SqliteConnection, StoreError> {
    Ok(options(file)?.row_buffer_size(256).connect().await?)
}

/// Tells a file from one that has taken its name.
pub fn inode(file: &Path) -> Option<u64> {
    file.metadata().ok().map(|found| found.ino())
}

fn beside(file: &Path, suffix: &str) -> PathBuf {
    let mut name = file.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Reads the whole file, a table at a time.
pub async fn check(file: &Path) -> Result<(), StoreError> {
    let mut connection = connect_to_read(file).await?;
    let verdict = sqlx::query_scalar::<_, Vec<u8>>("PRAGMA integrity_check(1)");
    match &verdict.fetch_one(&mut connection).await?[..] {
        b"ok" => Ok(connection.close().await?),
        flaw => Err(StoreError::Damaged(error::printable(flaw))),
    }
}

/// Writes a consistent copy, which must not exist yet.
pub async fn copy(file: &Path, target: &Path) -> Result<(), StoreError> {
    let mut connection = connect_to_read(file).await?;
    let target = std::path::absolute(target)?.into_os_string();
    let copying = sqlx::query("VACUUM INTO CAST(? AS TEXT)").bind(target.into_encoded_bytes());
    copying.execute(&mut connection).await?;
    Ok(connection.close().await?)
}

impl Store {
    /// Makes the file if there is none.
    pub async fn open(file: &Path) -> Result<Self, StoreError> {
        let options = (options(file)?.create_if_missing(true))
            .page_size(PAGE as u32)
            .synchronous(SqliteSynchronous::Full);
        // Setting it writes, which a full disk would refuse.
        let options = match file.metadata() {
            Ok(found) if found.len() > 0 => options,
            _ => options.auto_vacuum(SqliteAutoVacuum::Incremental),
        };
        let mut connection = options.connect().await?;
        MIGRATIONS.run(&mut connection).await?;
        Ok(Self {
            connection,
            file: file.into(),
            inode: inode(file),
        })
    }

    pub fn connection(&mut self) -> &mut SqliteConnection {
        &mut self.connection
    }

    /// Writes would go on succeeding after the file was deleted.
    pub fn is_in_place(&self) -> bool {
        inode(&self.file) == self.inode
    }

    /// Doing it again does no harm.
    pub async fn write(&mut self, rows: &Rows, max_size: u64) -> Result<Stored, StoreError> {
        let mut stored = self.make_room(rows, max_size).await?;
        let mut transaction = self.connection.begin_with("BEGIN IMMEDIATE").await?;
        if rows.replace_tail {
            let clearing = sqlx::query("DELETE FROM tail");
            clearing.execute(&mut *transaction).await?;
        }
        Row::insert_all(&rows.rows, &mut transaction).await?;
        room::expire_some(&mut transaction, stored.horizon).await?;
        transaction.commit().await?;
        self.shrink(max_size).await?;
        stored.bytes = self.file.metadata()?.len();
        Ok(stored)
    }

    pub async fn close(self) -> Result<(), StoreError> {
        Ok(self.connection.close().await?)
    }
}
