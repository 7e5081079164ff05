//! `/api/login`, `/api/logout` and `/api/session`.

use axum::extract::State;
use axum::http::header::SET_COOKIE;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde::Deserialize;
use serde_json::{Value, json};

use super::PANEL;
use super::metrics::TALLY;
use super::refusal::Refusal;
use super::sent::Sent;
use super::site::Site;
use super::visitor::{COOKIE, Proof, Visitor};
use crate::access::User;

#[derive(Deserialize)]
pub struct Credentials {
    name: String,
    password: String,
}

pub async fn log_in(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    Sent(Credentials { name, password }): Sent<Credentials>,
) -> Result<impl IntoResponse, Refusal> {
    if !visitor.is_private {
        TALLY.refused_logins.inc();
        return Err(Refusal::NotPrivate("a password"));
    }
    let login = site.users.log_in(PANEL, &name, &password).await.ok();
    let Some((login, user)) = login.and_then(|login| Some((login, site.users.user(login)?))) else {
        TALLY.refused_logins.inc();
        return Err(Refusal::WrongLogin);
    };
    end_session(&site, &visitor);
    let length = site.http(&site.in_force()).session.value.0;
    let cookie = cookie(
        &visitor,
        &site.sessions.begin(login, length),
        length.as_secs(),
    );
    Ok(([(SET_COOKIE, cookie)], Json(describe(&user))))
}

pub async fn log_out(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
) -> impl IntoResponse {
    end_session(&site, &visitor);
    ([(SET_COOKIE, cookie(&visitor, "", 0))], Json(json!({})))
}

pub async fn session(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
) -> Json<Value> {
    let settings = site.in_force();
    let http = site.http(&settings);
    Json(json!({
        "user": visitor.user.as_deref().map(describe),
        "anonymous": http.anonymous,
        "may_log_in": visitor.is_private,
        "title": http.title,
    }))
}

fn describe(user: &User) -> Value {
    json!({"name": user.name, "role": user.role})
}

fn end_session(site: &Site, visitor: &Visitor) {
    if let Proof::Session(session) = &visitor.proof {
        site.sessions.end(session);
    }
}

fn cookie(visitor: &Visitor, secret: &str, seconds: u64) -> String {
    let secure = if visitor.is_https { "; Secure" } else { "" };
    format!("{COOKIE}={secret}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Strict{secure}")
}
