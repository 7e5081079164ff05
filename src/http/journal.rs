//! `/api/journal`: the events, newest first, a page at a time.

use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::HeaderMap;
use axum::response::Response;
use serde::Deserialize;
use serde_json::json;

use super::history::{Pairs, all_of, is_public};
use super::packed::Packed;
use super::refusal::Refusal;
use super::site::Site;
use crate::past::{Direction, Event, Limits};

const PAGE_LENGTH: usize = 50;
const READ_AT_ONCE: usize = 256;
/// A search that finds little answers after this many reads, and says where it got to.
const MOST_READS: usize = 80;

#[derive(Deserialize)]
pub struct Asked {
    from: Option<String>,
    to: Option<String>,
    #[serde(default)]
    text: String,
}

pub async fn journal(
    State(site): State<Site>,
    asked: Result<Query<Asked>, QueryRejection>,
    pairs: Pairs,
    head: HeaderMap,
) -> Result<Response, Refusal> {
    let (Query(asked), (history, zone)) = (asked?, site.open_history()?);
    let limits = Limits::parse(&*history, &zone, asked.from.as_deref(), asked.to.as_deref())?;
    let (kinds, catalog) = (all_of(&pairs, "kind"), site.catalog());
    let text = asked.text.to_lowercase();
    let is_wanted = |event: &Event| {
        (kinds.is_empty() || kinds.contains(&event.kind))
            && is_public(event, &catalog)
            && holds_words(event, &text)
    };
    let (mut range, mut events) = (limits.range(&*history), Vec::new());
    let mut has_more = range.start < range.end;
    for _ in 0..MOST_READS {
        if !has_more || events.len() == PAGE_LENGTH {
            break;
        }
        let _turn = site.history_turns.acquire().await;
        tokio::task::yield_now().await;
        let read = history.events(range.clone(), Direction::Backward, READ_AT_ONCE);
        let read = read.await?;
        has_more = read.len() == READ_AT_ONCE;
        for (time, event) in read.iter().filter(|(_, event)| is_wanted(event)) {
            if events.len() == PAGE_LENGTH {
                has_more = true;
                break;
            }
            let mut row = json!(event);
            row["time"] = time.to_string().into();
            events.push(row);
            range.end = *time;
        }
        if let Some((oldest, _)) = read.last().filter(|_| events.len() < PAGE_LENGTH) {
            range.end = *oldest;
        }
    }
    let next = has_more.then(|| range.end.to_string());
    Ok(Packed::json(&json!({"events": events, "next": next})).answer(&head))
}

fn holds_words(event: &Event, words: &str) -> bool {
    let [path, user] = [&event.path, &event.user].map(|it| it.as_deref().unwrap_or_default());
    let told = format!("{} {} {path} {user}", event.kind, event.message).to_lowercase();
    words.split_whitespace().all(|word| told.contains(word))
}
