//! `/api/why`: what decided a variable's value at a recorded moment. It shows source, so it is for admins.

use axum::Extension;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::HeaderMap;
use axum::response::Response;
use jiff::Timestamp;
use serde::Deserialize;
use tokio::sync::Semaphore;

use super::packed::Packed;
use super::refusal::Refusal;
use super::site::{Site, WalkFailed};
use super::visitor::Visitor;
use crate::blocking::spawn_blocking;
use crate::past;
use crate::service::{Asked, Unexplained};

/// Each question compiles the program again. One that is under way outlasts its client, and even this service.
static TURN: Semaphore = Semaphore::const_new(1);

#[derive(Deserialize)]
pub struct Question {
    path: String,
    at: Option<String>,
    depth: Option<u32>,
    #[serde(default)]
    library: bool,
}

pub async fn why(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    head: HeaderMap,
    question: Result<Query<Question>, QueryRejection>,
) -> Result<Response, Refusal> {
    visitor.admin()?;
    let (Query(question), settings) = (question?, site.in_force());
    let when = |text: String| past::when(&text, Timestamp::now(), &settings.plc.time_zone());
    let asked = Asked {
        at: question
            .at
            .map(when)
            .transpose()
            .map_err(past::QueryError::from)?,
        path: question.path,
        depth: question.depth,
        opens_library: question.library,
    };
    let explainer = site.explainer.ok_or(Unexplained::NoRecorder)?;
    let turn = TURN.acquire().await;
    site.recorder.flush().await;
    let answer = spawn_blocking(move || {
        let _turn = turn;
        explainer(&settings, asked).map(|answer| Packed::json(&answer))
    });
    Ok(answer.await.map_err(WalkFailed::from)??.answer(&head))
}
