//! The routes that change the plant. `tags` and `alarm` check the user's rights, and journal each.

use std::time::Duration;

use axum::extract::State;
use axum::{Extension, Json};
use serde::Deserialize;
use serde_json::{Value, json};

use super::PANEL;
use super::refusal::Refusal;
use super::sent::Sent;
use super::site::Site;
use super::visitor::Visitor;
use crate::alarm::Handling;
use crate::settings::Period;
use crate::tags::{Durability, Given, OrderKind};

type Answer = Result<Json<Value>, Refusal>;
/// A stranger hears of the login before anything about the body.
type Body<T> = Result<Sent<T>, Refusal>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Write {
    path: String,
    value: Value,
}

pub async fn write(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    body: Body<Write>,
) -> Answer {
    let (user, Sent(Write { path, value })) = (visitor.known()?, body?);
    let written = site.tags.write(user, &path, Given::Json(&value)).await?;
    let saved = match written.durability {
        Durability::NotDurable(why) => return Err(Refusal::NotSaved { path, why }),
        Durability::Durable => true,
        Durability::NotRetained => false,
    };
    Ok(Json(json!({
        "path": written.path,
        "literal": written.literal,
        "saved": saved,
        "overwritten": written.is_overwritten,
    })))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Force {
    path: String,
    value: Value,
    r#for: Option<Period>,
}

pub async fn force(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    body: Body<Force>,
) -> Answer {
    let (user, Sent(force)) = (visitor.admin()?, body?);
    let time = force.r#for.map_or(Duration::from_secs(3600), |it| it.0);
    if time.is_zero() {
        return Err(Refusal::OutOfBounds("a force must last for some time"));
    }
    let given = Given::Json(&force.value);
    let forced = site.tags.force(user, &force.path, given, time).await?;
    let warning = forced.outside_range.map(|outside| outside.to_string());
    Ok(Json(
        json!({"path": forced.path, "literal": forced.literal, "warning": warning}),
    ))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Named {
    path: String,
}

pub async fn unforce(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    body: Body<Named>,
) -> Answer {
    let (user, Sent(Named { path })) = (visitor.admin()?, body?);
    let paths = site.tags.unforce(user, &path).await?;
    Ok(Json(json!({ "paths": paths })))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Nothing {}

pub async fn stop(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    body: Body<Nothing>,
) -> Answer {
    let (user, _) = (visitor.admin()?, body?);
    let message = site.tags.order(user, OrderKind::Stop).await?;
    Ok(Json(json!({ "message": message })))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Start {
    /// One that has stopped alone.
    program: Option<String>,
}

pub async fn start(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    body: Body<Start>,
) -> Answer {
    let (user, Sent(Start { program })) = (visitor.admin()?, body?);
    let starting = site.tags.order_with(user, OrderKind::Start, json!(program));
    let message = starting.await?;
    Ok(Json(json!({ "message": message })))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Acknowledge {
    path: String,
    comment: Option<String>,
    occurrence: Option<u64>,
}

pub async fn acknowledge(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    body: Body<Acknowledge>,
) -> Answer {
    visitor.known()?;
    let Sent(asked) = body?;
    let handling = Handling::Acknowledge {
        comment: asked.comment,
        occurrence: asked.occurrence,
    };
    handle(&site, &visitor, &asked.path, handling).await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shelve {
    path: String,
    r#for: Period,
}

pub async fn shelve(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    body: Body<Shelve>,
) -> Answer {
    visitor.known()?;
    let Sent(Shelve { path, r#for }) = body?;
    handle(&site, &visitor, &path, Handling::Shelve(r#for.0)).await
}

pub async fn unshelve(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    body: Body<Named>,
) -> Answer {
    visitor.known()?;
    let Sent(Named { path }) = body?;
    handle(&site, &visitor, &path, Handling::Unshelve).await
}

async fn handle(site: &Site, visitor: &Visitor, pattern: &str, handling: Handling) -> Answer {
    let user = visitor.known()?;
    let paths = site.alarms.handle(user, PANEL, pattern, handling).await?;
    Ok(Json(json!({ "paths": paths })))
}
