//! What each address answers. `openapi.json` describes them.

use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Extension, Json, Router};
use serde::Deserialize;
use serde_json::json;

use super::packed::Packed;
use super::site::Site;
use super::visitor::Visitor;
use super::{
    assets, chart, guard, history, journal, live, login, metrics, orders, overview, source,
    variables,
};
use crate::logging::one_line;
use crate::report::{self, Audience, Status};
use crate::settings::http::Anonymous;

pub fn router(site: Site) -> Router {
    assets::routes()
        .route("/panel/", get(async || Redirect::temporary("../panel")))
        .route("/healthz", get(health))
        .route("/metrics", get(metrics))
        .route("/api/status", get(status))
        .route("/api/variables", get(children))
        .route("/api/search", get(search))
        .route("/api/values", get(values))
        .route("/api/history", get(history::values))
        .route("/api/events", get(history::events))
        .route("/api/session", get(login::session))
        .route("/api/login", post(login::log_in))
        .route("/api/logout", post(login::log_out))
        .route("/api/overview", get(overview::overview))
        .route("/api/recorded", get(overview::recorded))
        .route("/api/live", get(live::live))
        .route("/api/chart", get(chart::chart))
        .route("/api/journal", get(journal::journal))
        .route("/api/source", get(source::source))
        .route("/api/why", get(super::why::why))
        .route("/api/write", post(orders::write))
        .route("/api/force", post(orders::force))
        .route("/api/unforce", post(orders::unforce))
        .route("/api/stop", post(orders::stop))
        .route("/api/start", post(orders::start))
        .route("/api/alarms", get(alarms))
        .route("/api/alarms/acknowledge", post(orders::acknowledge))
        .route("/api/alarms/shelve", post(orders::shelve))
        .route("/api/alarms/unshelve", post(orders::unshelve))
        .fallback((
            StatusCode::NOT_FOUND,
            "There is no such page. Try /, /panel, /metrics or /healthz.\n",
        ))
        .layer(axum::middleware::from_fn_with_state(
            site.clone(),
            guard::guard,
        ))
        .with_state(site)
}

/// A load balancer has no login, so a stranger gets the verdict, though perhaps not its cause.
async fn health(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
) -> (StatusCode, String) {
    let snapshot = site.tags.snapshot();
    let may_read =
        visitor.user.is_some() || site.http(&site.in_force()).anonymous.value == Anonymous::Read;
    match (report::is_healthy(&snapshot), may_read) {
        (Ok(()), true) => (StatusCode::OK, format!("ok: {}\n", snapshot.state.name())),
        (Ok(()), false) => (StatusCode::OK, "ok\n".into()),
        (Err(why), true) => (
            StatusCode::SERVICE_UNAVAILABLE,
            one_line(&why.to_string()) + "\n",
        ),
        (Err(_), false) => (StatusCode::SERVICE_UNAVAILABLE, "not healthy\n".into()),
    }
}

async fn metrics(State(site): State<Site>) -> Response {
    match metrics::render(&site.tags.snapshot()) {
        Ok(text) => ([(header::CONTENT_TYPE, metrics::CONTENT_TYPE)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

async fn status(State(site): State<Site>, head: HeaderMap) -> Response {
    let status = Status::new(&site.tags.snapshot(), Audience::Public);
    Packed::json(&json!(status)).answer(&head)
}

#[derive(Deserialize)]
struct Limit {
    limit: Option<usize>,
}

async fn alarms(State(site): State<Site>, Query(asked): Query<Limit>, head: HeaderMap) -> Response {
    let listed = site.walk(move |site, _| {
        let mut listed = site.alarms.list();
        listed.truncate(asked.limit.unwrap_or(usize::MAX));
        Packed::json(&json!({ "alarms": listed })).answer(&head)
    });
    listed.await.into_response()
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Branch {
    parent: String,
    from: u32,
}

async fn children(State(site): State<Site>, Query(branch): Query<Branch>) -> Response {
    let listed = site.walk(move |_, catalog| {
        let listing = variables::children(catalog, &branch.parent, branch.from);
        (listing.map(Json)).ok_or((StatusCode::NOT_FOUND, "No such variable is published.\n"))
    });
    listed.await.into_response()
}

#[derive(Deserialize)]
struct Search {
    text: String,
}

async fn search(State(site): State<Site>, Query(search): Query<Search>) -> Response {
    let found = site.walk(move |_, catalog| Json(variables::search(catalog, &search.text)));
    found.await.into_response()
}

async fn values(State(site): State<Site>, pairs: history::Pairs) -> Json<Vec<variables::Sample>> {
    let (snapshot, paths) = (site.tags.snapshot(), history::all_of(&pairs, "path"));
    let paths = paths.iter().take(variables::PAGE_LENGTH);
    let samples = paths.filter_map(|path| variables::sample(&snapshot, &site.alarms, path));
    Json(samples.collect())
}
