//! Where each record goes.

use sqlx::{QueryBuilder, Sqlite, SqliteConnection};

use crate::history::format::{Block, FormatError, Record, SeriesId};

const EVENT: &str = "REPLACE INTO events VALUES (?, ?)";
const EVENTS_AT_ONCE: usize = 200;

pub struct Row {
    statement: &'static str,
    key: i64,
    series: Option<SeriesId>,
    pub(super) record: Vec<u8>,
}

impl Row {
    pub fn of(record: &Record) -> Result<Self, FormatError> {
        let (statement, key) = match record {
            Record::Block(Block { until, .. }) | Record::PagedBlock(Block { until, .. }) => (
                "REPLACE INTO blocks (until, record, series) VALUES (?, ?, ?)",
                *until,
            ),
            Record::Tail(tail) => ("REPLACE INTO tail VALUES (?, ?)", tail.from),
            Record::Event(tick, _) => (EVENT, *tick),
            Record::Span(span) => ("REPLACE INTO spans VALUES (?, ?)", span.start),
            Record::Series(series, _) => ("REPLACE INTO series VALUES (?, ?)", (*series).into()),
            Record::Renames(_) => ("REPLACE INTO renames VALUES (?, ?)", 0),
        };
        Ok(Self {
            statement,
            key,
            series: match record {
                Record::Block(Block { series, .. }) | Record::PagedBlock(Block { series, .. }) => {
                    Some(*series)
                }
                _ => None,
            },
            record: record.to_bytes()?,
        })
    }

    /// Each statement is a trip to SQLite's thread, so a flood of events goes many at a time.
    pub(super) async fn insert_all(
        rows: &[Self],
        connection: &mut SqliteConnection,
    ) -> sqlx::Result<()> {
        let are_events = |a: &Self, b: &Self| a.statement == EVENT && b.statement == EVENT;
        let runs: Vec<_> = rows.chunk_by(are_events).collect();
        for run in runs {
            let (whole, rest) = run.as_chunks::<EVENTS_AT_ONCE>();
            for events in whole {
                let mut statement = QueryBuilder::<Sqlite>::new("REPLACE INTO events ");
                statement.push_values(events, |mut values, event| {
                    values.push_bind(event.key).push_bind(&event.record);
                });
                statement.build().execute(&mut *connection).await?;
            }
            for row in rest {
                row.insert(connection).await?;
            }
        }
        Ok(())
    }

    pub(super) async fn insert(&self, connection: &mut SqliteConnection) -> sqlx::Result<()> {
        let query = sqlx::query(self.statement)
            .bind(self.key)
            .bind(&self.record);
        let query = match self.series {
            Some(series) => query.bind(series),
            None => query,
        };
        query.execute(connection).await.map(drop)
    }
}
