//! Reads all but the blocks and events into memory.

use futures_util::TryStreamExt;
use sqlx::{Connection, SqliteConnection};
use tracing::warn;

use super::{MIGRATIONS, StoreError};
use crate::history::format::{Record, Tick};
use crate::history::recent::Recent;
use crate::history::timeline::Timeline;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    All,
    /// No names and no samples, of which a large site has many.
    EventsOnly,
}

/// Stretches that went on at the last save are left open.
pub async fn load(connection: &mut SqliteConnection, wanted: Wanted) -> Result<Recent, StoreError> {
    let mut transaction = connection.begin().await?;
    let version = sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations");
    let version: Option<i64> = version.fetch_one(&mut *transaction).await?;
    if let Some(newer) = version.filter(|version| !MIGRATIONS.version_exists(*version)) {
        return Err(StoreError::Newer(newer));
    }
    let (mut recent, mut spans) = (Recent::default(), Vec::new());
    let names = ["SELECT record FROM series", "SELECT record FROM renames"];
    let names = names.into_iter().filter(|_| wanted == Wanted::All);
    for statement in names.chain(["SELECT record FROM spans ORDER BY id"]) {
        let mut rows = sqlx::query_scalar::<_, Vec<u8>>(statement).fetch(&mut *transaction);
        while let Some(row) = rows.try_next().await? {
            match Record::from_bytes(&row) {
                Ok(Record::Series(series, path)) => recent.names.learn(series, &path, true),
                Ok(Record::Renames(made)) => recent.names.learn_renames(&made),
                Ok(Record::Span(span)) => spans.push(span),
                // Salvage gets it back from the blocks that need it.
                _ => return Err(StoreError::Damaged("a name or a time is unreadable".into())),
            }
        }
    }
    let tail = sqlx::query_scalar::<_, Vec<u8>>(match wanted {
        Wanted::All => "SELECT record FROM tail ORDER BY id",
        Wanted::EventsOnly => "SELECT record FROM tail ORDER BY id DESC",
    });
    let mut rows = tail.fetch(&mut *transaction);
    while let Some(row) = rows.try_next().await? {
        let replayed = Record::from_bytes(&row).and_then(|record| match record {
            Record::Tail(tail) if wanted == Wanted::EventsOnly => {
                (recent.head, recent.horizon) = (tail.until, tail.horizon);
                Ok(())
            }
            Record::Tail(tail) => recent.replay(tail),
            _ => Err(crate::history::format::FormatError::Inconsistent),
        });
        match replayed {
            Ok(()) if wanted == Wanted::EventsOnly => break,
            Ok(()) => {}
            Err(flaw) => warn!("one save of history is damaged, and reads as a gap: {flaw}"),
        }
    }
    drop(rows);
    let latest =
        sqlx::query_as("SELECT (SELECT max(until) FROM blocks), (SELECT max(id) FROM events)");
    let (block, event): (Option<Tick>, Option<Tick>) = latest.fetch_one(&mut *transaction).await?;
    let span = spans.last().map(|span| span.start);
    if let Some(later) = block.max(span).filter(|tick| *tick > recent.head) {
        recent.close(recent.head, |_| true);
        recent.head = later;
    }
    recent.last_event = event.unwrap_or_default();
    recent.timeline = Timeline::new(spans);
    transaction.rollback().await?;
    Ok(recent)
}
