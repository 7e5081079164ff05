//! Writes a database. Each save is one transaction, and is on the disk when it returns.

use std::path::Path;
use std::time::Duration;

use sqlx::migrate::{MigrateError, Migrator};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteLockingMode, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection, QueryBuilder, SqliteConnection};

use super::format::{Base, SaveRow};

pub static MIGRATIONS: Migrator = sqlx::migrate!();

pub struct Database(SqliteConnection);

pub fn options(file: &Path) -> sqlx::Result<SqliteConnectOptions> {
    // Absolute, or SQLite would take a folder called `file:x` for a URI.
    let options = SqliteConnectOptions::new().filename(std::path::absolute(file)?);
    Ok(options
        .busy_timeout(Duration::from_secs(2))
        .disable_statement_logging())
}

impl Database {
    /// `file` must have been read and found good.
    pub async fn open(file: &Path) -> sqlx::Result<Self> {
        let options = options(file)?
            // Or else SQLite maps the log's index from a file, and harm to that kills the process.
            .locking_mode(SqliteLockingMode::Exclusive)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            // A log that has stopped growing needs no new room on the disk, and no write to its inode.
            // It starts afresh at each backup, so it must stop growing well within the hour.
            .pragma("wal_autocheckpoint", "24")
            .pragma("journal_size_limit", "1048576");
        Self::connect(options).await
    }

    /// Makes a whole new database with no care for power cuts, so `file` must be a temporary name.
    pub async fn build(file: &Path, base: &Base, save: &SaveRow) -> sqlx::Result<()> {
        let options = options(file)?
            .create_if_missing(true)
            .locking_mode(SqliteLockingMode::Exclusive)
            .journal_mode(SqliteJournalMode::Memory);
        let mut database = Self::connect(options.synchronous(SqliteSynchronous::Off)).await?;
        let written = async {
            database.rewrite(base, save).await?;
            // Now, because doing it to the file in use would need a rollback journal.
            sqlx::query("PRAGMA journal_mode = WAL")
                .execute(&mut database.0)
                .await
                .map(drop)
        };
        written.await.and(database.close().await)
    }

    async fn connect(options: SqliteConnectOptions) -> sqlx::Result<Self> {
        let mut connection = options.connect().await?;
        match MIGRATIONS.run(&mut connection).await {
            Ok(()) => Ok(Self(connection)),
            Err(error) => connection.close().await.and(Err(error.into())),
        }
    }

    pub async fn append(&mut self, save: &SaveRow) -> sqlx::Result<()> {
        insert_save(&mut self.0, save).await
    }

    /// Replaces all that it holds. SQLite leaves alone the pages whose rows come out the same.
    pub async fn rewrite(&mut self, base: &Base, save: &SaveRow) -> sqlx::Result<()> {
        const ROWS_AT_ONCE: usize = 250;
        let mut transaction = self.0.begin_with("BEGIN IMMEDIATE").await?;
        sqlx::raw_sql("DELETE FROM saves; DELETE FROM renames")
            .execute(&mut *transaction)
            .await?;
        let surplus =
            sqlx::query("DELETE FROM variables WHERE id >= ?").bind(base.variables.len() as i64);
        surplus.execute(&mut *transaction).await?;
        for (rows, first) in base
            .variables
            .chunks(ROWS_AT_ONCE)
            .zip((0i64..).step_by(ROWS_AT_ONCE))
        {
            let mut query = QueryBuilder::new(
                "INSERT INTO variables (id, path, type, held, dormant, value, initial) ",
            );
            query.push_values(rows.iter().zip(first..), |mut values, (row, id)| {
                values
                    .push_bind(id)
                    .push_bind(&row.path)
                    .push_bind(&row.ty)
                    .push_bind(&row.held);
                values
                    .push_bind(row.dormant)
                    .push_bind(&row.value)
                    .push_bind(&row.initial);
            });
            query.push(
                " ON CONFLICT (id) DO UPDATE SET path = excluded.path, type = excluded.type, held = excluded.held, \
                 dormant = excluded.dormant, value = excluded.value, initial = excluded.initial",
            );
            query
                .build()
                .persistent(false)
                .execute(&mut *transaction)
                .await?;
        }
        for (from, to) in &base.renames {
            let insert = sqlx::query("INSERT INTO renames (old_path, new_path) VALUES (?, ?)");
            insert
                .bind(from)
                .bind(to)
                .execute(&mut *transaction)
                .await?;
        }
        insert_save(&mut transaction, save).await?;
        transaction.commit().await
    }

    pub async fn close(self) -> sqlx::Result<()> {
        self.0.close().await
    }
}

async fn insert_save(connection: &mut SqliteConnection, save: &SaveRow) -> sqlx::Result<()> {
    sqlx::query("INSERT INTO saves (number, clock, wall_time, wall_time_valid, changes, checksum) VALUES (?, ?, ?, ?, ?, ?)")
        .bind(save.number)
        .bind(save.clock)
        .bind(save.wall_time)
        .bind(save.wall_time_valid)
        .bind(&save.changes)
        .bind(save.checksum)
        .execute(connection)
        .await
        .map(drop)
}

/// SQLite's own words, which can quote damaged bytes.
pub fn explain(error: &sqlx::Error) -> String {
    if let sqlx::Error::Migrate(failure) = error
        && let MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _) = &**failure
    {
        return explain(cause);
    }
    match error.as_database_error() {
        Some(error) => {
            String::from_utf8_lossy(error.message().as_bytes()).replace(char::is_control, " ")
        }
        None => error.to_string(),
    }
}
