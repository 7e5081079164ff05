//! Keeps the file within `keep` and `max_size`, and off the last of the disk. The oldest goes first.

use sqlx::{AssertSqlSafe, SqliteConnection};

use super::salvage::DAMAGED;
use super::{PAGE, Rows, Store, StoreError, Stored, beside};
use crate::durable::spare_on_disk;
use crate::history::format::Tick;

/// A smaller file gives up nothing to a full disk, since it would soon have nothing left.
const WORTH_RECYCLING: u64 = 16_000_000;
/// The most of `max_size` that is set aside for SQLite's journal.
const JOURNAL_ROOM: u64 = 16_000_000;
/// What a row takes beside its record, in keys and indexes.
const PER_ROW: u64 = 64;

fn journal_room(max_size: u64) -> u64 {
    JOURNAL_ROOM.min(max_size / 4)
}

/// What the file itself may take.
fn allowed(max_size: u64) -> u64 {
    max_size - journal_room(max_size)
}

impl Rows {
    /// The bytes of the file that they take, at most.
    fn needed(&self) -> u64 {
        let sizes = self.rows.iter().map(|row| row.record.len() as u64);
        sizes.map(|size| size + size / 4 + PER_ROW).sum::<u64>() + 4 * PAGE as u64
    }

    pub fn fit(&self, max_size: u64) -> bool {
        self.needed() <= allowed(max_size) / 2
    }
}

impl Store {
    pub(super) async fn make_room(
        &mut self,
        rows: &Rows,
        max_size: u64,
    ) -> Result<Stored, StoreError> {
        let (needed, allowed) = (rows.needed(), allowed(max_size));
        if !rows.fit(max_size) {
            return Err(StoreError::TooSmall(needed));
        }
        let limit = format!("PRAGMA journal_size_limit = {}", journal_room(max_size) / 4);
        self.run(limit).await?;

        let (size, used) = self.sizes().await?;
        let damaged = beside(&self.file, DAMAGED);
        if (damaged.metadata()).is_ok_and(|found| found.len() + used + needed > allowed) {
            std::fs::remove_file(damaged)?;
        }
        let on_disk = size + spare_on_disk(&self.file)?;
        let is_cramped = on_disk < allowed && used + needed > on_disk;
        if is_cramped && size < WORTH_RECYCLING {
            return Err(StoreError::DiskFull);
        }
        let mut horizon = rows.horizon;
        let freed = match rows.replace_tail {
            true => self.tail_bytes().await?,
            false => 0,
        };
        while self.sizes().await?.1 + needed > allowed.min(on_disk) + freed {
            // An event from the time of the tail stays, since newer samples would expire with it.
            let oldest = sqlx::query_scalar(
                "SELECT min(tick) FROM (
                   SELECT max(until) AS tick FROM (SELECT until FROM blocks ORDER BY until LIMIT ?1)
                   UNION ALL SELECT max(id) + 1 FROM (SELECT id FROM events
                     WHERE id < coalesce((SELECT min(id) FROM tail), id + 1) ORDER BY id LIMIT ?1))",
            );
            // Enough at once that this is seldom needed, and little enough not to be missed.
            let count = (allowed / 100_000).clamp(4, 256) as i64;
            let oldest: Option<Tick> = oldest.bind(count).fetch_one(&mut self.connection).await?;
            let Some(oldest) = oldest else { break };
            horizon = horizon.max(oldest);
            self.run("BEGIN IMMEDIATE".into()).await?;
            expire_some(&mut self.connection, horizon).await?;
            self.run("COMMIT".into()).await?;
        }
        Ok(Stored {
            horizon,
            is_cramped,
            bytes: size,
        })
    }

    /// Gives back the free pages beyond `max_size`, in steps, so that the journal stays small.
    pub(super) async fn shrink(&mut self, max_size: u64) -> sqlx::Result<()> {
        let pages_at_once = journal_room(max_size) / 4 / PAGE as u64 + 1;
        let is_too_big = |(size, used): (u64, u64)| size > allowed(max_size) && size > used;
        let mut sizes = self.sizes().await?;
        while is_too_big(sizes) {
            let shrinking = format!("PRAGMA incremental_vacuum({pages_at_once})");
            self.run(shrinking).await?;
            if std::mem::replace(&mut sizes, self.sizes().await?) == sizes {
                break;
            }
        }
        Ok(())
    }

    async fn tail_bytes(&mut self) -> sqlx::Result<u64> {
        let sum = sqlx::query_scalar("SELECT coalesce(sum(length(record)), 0) FROM tail");
        let bytes: i64 = sum.fetch_one(&mut self.connection).await?;
        Ok(bytes.unsigned_abs())
    }

    /// Of the file, and of the part of it that is in use.
    async fn sizes(&mut self) -> sqlx::Result<(u64, u64)> {
        let counts = sqlx::query_as(
            "SELECT page_count, freelist_count FROM pragma_page_count, pragma_freelist_count",
        );
        let (all, free): (u64, u64) = counts.fetch_one(&mut self.connection).await?;
        Ok((all * PAGE as u64, all.saturating_sub(free) * PAGE as u64))
    }

    async fn run(&mut self, statement: String) -> sqlx::Result<()> {
        let running = sqlx::raw_sql(AssertSqlSafe(statement)).execute(&mut self.connection);
        running.await.map(drop)
    }
}

/// A bounded number of rows. Readers pass over any that are left for next time.
pub(super) async fn expire_some(
    connection: &mut SqliteConnection,
    horizon: Tick,
) -> sqlx::Result<()> {
    for statement in [
        "DELETE FROM blocks WHERE id IN
           (SELECT id FROM blocks WHERE until <= ?1 ORDER BY until LIMIT 4096)",
        "DELETE FROM events WHERE id IN (SELECT id FROM events WHERE id < ?1 ORDER BY id LIMIT 4096)",
        "DELETE FROM spans WHERE id < (SELECT max(id) FROM spans WHERE id <= ?1)",
    ] {
        let deleting = sqlx::query(statement).bind(horizon);
        deleting.execute(&mut *connection).await?;
    }
    Ok(())
}
