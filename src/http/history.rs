//! `/api/history` and `/api/events`, which tell only of variables that are published now.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{self, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use jiff::tz::TimeZone;
use serde::Deserialize;

use super::site::Site;
use crate::image::Catalog;
use crate::past::{
    Aggregate, Detail, Event, Export, Format, History, Layout, Limits, Query, QueryError,
    Unavailable,
};
use crate::tags;

/// Each takes a pass over all that is recorded.
const MOST_PATTERNS: usize = 200;

/// All that may be given once.
#[derive(Deserialize)]
pub struct Asked {
    from: Option<String>,
    to: Option<String>,
    every: Option<String>,
    aggregate: Option<Aggregate>,
    #[serde(default)]
    opening: bool,
    format: Option<Format>,
}

pub type Pairs = extract::Query<Vec<(String, String)>>;

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("history is off; a line `[history]` in the settings turns it on")]
    Off,
    #[error("history is not open; /api/status says why")]
    NotOpen,
    #[error("give from 1 to {MOST_PATTERNS} patterns, as in ?path=Main.pressure")]
    Patterns,
    #[error(transparent)]
    Query(#[from] QueryError),
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
}

impl Refusal {
    pub fn status(&self) -> StatusCode {
        match self {
            Self::Off | Self::Query(QueryError::NoMatch { .. }) => StatusCode::NOT_FOUND,
            Self::Patterns | Self::Query(_) => StatusCode::BAD_REQUEST,
            Self::NotOpen | Self::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.status(), format!("{self}\n")).into_response()
    }
}

pub fn all_of(pairs: &Pairs, wanted: &str) -> Vec<String> {
    let given = pairs.iter().filter(|(key, _)| key == wanted);
    given.map(|(_, value)| value.clone()).collect()
}

pub async fn values(
    State(site): State<Site>,
    extract::Query(asked): extract::Query<Asked>,
    pairs: Pairs,
) -> Result<Response, Refusal> {
    let (history, zone) = site.open_history()?;
    let patterns = all_of(&pairs, "path");
    if !(1..=MOST_PATTERNS).contains(&patterns.len()) {
        return Err(Refusal::Patterns);
    }
    let catalog = Arc::clone(&site.tags.snapshot().catalog);
    let shown = shown_paths(&*history, &catalog);
    let detail = Detail::parse(asked.every.as_deref(), asked.aggregate, asked.opening)?;
    let range = asked.limits(&*history, &zone)?.range(&*history);
    let query = Query::new(&patterns, &shown, range, detail)?;
    let export = Export::values(history, query, Layout::new(asked.format(), zone));
    site.send(export, asked.format()).await
}

pub async fn events(
    State(site): State<Site>,
    extract::Query(asked): extract::Query<Asked>,
    pairs: Pairs,
) -> Result<Response, Refusal> {
    let (history, zone) = site.open_history()?;
    let (kinds, catalog) = (
        all_of(&pairs, "kind"),
        Arc::clone(&site.tags.snapshot().catalog),
    );
    let is_wanted = move |event: &Event| {
        (kinds.is_empty() || kinds.contains(&event.kind)) && is_public(event, &catalog)
    };
    let range = asked.limits(&*history, &zone)?.range(&*history);
    let layout = Layout::new(asked.format(), zone);
    (site.send(
        Export::events(history, range, is_wanted, layout),
        asked.format(),
    ))
    .await
}

pub fn shown_paths(history: &dyn History, catalog: &Catalog) -> Vec<String> {
    let mut shown = history.paths();
    shown.retain(|path| tags::find(catalog, path).is_some());
    shown
}

/// Every alarm is shown, whether or not its variable is.
pub fn is_public(event: &Event, catalog: &Catalog) -> bool {
    (event.path.as_ref()).is_none_or(|path| tags::find(catalog, path).is_some())
        || event.transition().is_some()
}

impl Asked {
    fn limits(&self, history: &dyn History, zone: &TimeZone) -> Result<Limits, QueryError> {
        Limits::parse(history, zone, self.from.as_deref(), self.to.as_deref())
    }

    fn format(&self) -> Format {
        self.format.unwrap_or(Format::Json)
    }
}

impl Site {
    pub fn open_history(&self) -> Result<(Arc<dyn History>, TimeZone), Refusal> {
        let settings = self.settings.borrow();
        settings.history.as_ref().ok_or(Refusal::Off)?;
        let history = self.history.get().ok_or(Refusal::NotOpen)?;
        Ok((history, settings.plc.time_zone()))
    }

    /// A failure after the first page can only cut the response off, which a client sees.
    async fn send(self, mut export: Export, format: Format) -> Result<Response, Refusal> {
        let first = self.next_page(&mut export).await?;
        let pages = stream::try_unfold((self, export, first), async |(site, mut export, first)| {
            let page = match first {
                Some(page) => Some(page),
                None => site.next_page(&mut export).await?,
            };
            Ok::<_, Unavailable>(page.map(|page| (page, (site, export, None))))
        });
        let kind = match format {
            Format::Csv => "text/csv; charset=utf-8",
            Format::Json | Format::Table => "application/json",
        };
        Ok(([(header::CONTENT_TYPE, kind)], Body::from_stream(pages)).into_response())
    }

    async fn next_page(&self, export: &mut Export) -> Result<Option<String>, Unavailable> {
        let _turn = self.history_turns.acquire().await;
        tokio::task::yield_now().await;
        export.next().await
    }
}
