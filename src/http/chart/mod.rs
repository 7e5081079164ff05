//! `/api/chart`: recorded values, drawn at the size asked for. A year costs no more bytes than an hour.

mod picture;
mod ticks;

use std::ops::Range;
use std::time::Duration;

use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::HeaderMap;
use axum::response::Response;
use jiff::{SignedDuration, Timestamp};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::history::{Pairs, all_of};
use super::overview::Sort;
use super::packed::Packed;
use super::refusal::Refusal;
use super::site::Site;
use crate::image::{Kind, Value};
use crate::past::{Limits, Summary, Typed};
use crate::tags::{self, Description};

const PIXELS_PER_COLUMN: u32 = 2;
const LONGEST_RANGE: SignedDuration = SignedDuration::from_hours(24 * 366 * 20);
/// Beyond this the library's search for round numbers does not end.
const LARGEST_DRAWN: f64 = 1e30;

#[derive(Deserialize)]
pub struct Asked {
    from: Option<String>,
    to: Option<String>,
    width: Option<u32>,
    /// Of each strip of lines.
    height: Option<u32>,
}

struct Series {
    path: String,
    title: String,
    unit: String,
    sort: Sort,
    /// The time that a column of the picture spans, and what it did in each.
    column: Duration,
    columns: Vec<Summary>,
}

pub async fn chart(
    State(site): State<Site>,
    asked: Result<Query<Asked>, QueryRejection>,
    pairs: Pairs,
    head: HeaderMap,
) -> Result<Response, Refusal> {
    let (Query(asked), (history, zone)) = (asked?, site.open_history()?);
    let (paths, titles) = (all_of(&pairs, "path"), all_of(&pairs, "title"));
    if !(1..=picture::COLOURS.len()).contains(&paths.len()) {
        return Err(Refusal::OutOfBounds("give from 1 to 8 paths"));
    }
    let from = asked.from.as_deref().unwrap_or("-1d");
    let to = asked.to.as_deref().unwrap_or("now");
    let range = Limits::parse(&*history, &zone, Some(from), Some(to))?.range(&*history);
    let length = range.end.duration_since(range.start);
    if !(SignedDuration::from_secs(1)..=LONGEST_RANGE).contains(&length) {
        return Err(Refusal::OutOfBounds("give from a second to 20 years"));
    }
    let width = asked.width.unwrap_or(800).clamp(200, 2400);
    let height = asked.height.unwrap_or(180).clamp(80, 800);
    let plot = picture::plot_within(width);
    let edges = edges(&range, (plot.end - plot.start) / PIXELS_PER_COLUMN);

    let (catalog, mut all) = (site.catalog(), Vec::new());
    for (number, path) in paths.into_iter().enumerate() {
        let found = tags::find(&catalog, &path).filter(|it| catalog.symbols.is_leaf(it.ty));
        let variable = found.ok_or(Refusal::NoSuchVariable(path))?;
        let _turn = site.history_turns.acquire().await;
        tokio::task::yield_now().await;
        let columns = history.summaries(&variable.path, &edges).await?;
        let (described, sort) = (
            Description::of(&catalog, &variable),
            Sort::of(catalog.symbols.kind(&variable)),
        );
        let usual_unit = if sort == Sort::Duration { "s" } else { "" };
        let title = titles.get(number).map(String::as_str);
        let title = title.or(described.label.as_deref());
        all.push(Series {
            title: title.unwrap_or(&variable.path).into(),
            unit: described.unit.unwrap_or(usual_unit).into(),
            path: variable.path.clone(),
            sort,
            column: length.unsigned_abs() / (edges.len() as u32 - 1),
            columns,
        });
    }
    let ticks = ticks::within(&range, &zone, plot.end - plot.start);
    let answer = json!({
        "from": range.start.as_millisecond(),
        "to": range.end.as_millisecond(),
        "left": plot.start,
        "right": plot.end,
        "series": all.iter().map(|it| it.figures(length)).collect::<Vec<_>>(),
        "svg": picture::draw(&all, &ticks, width, height)?,
    });
    Ok(Packed::json(&answer).answer(&head))
}

fn edges(range: &Range<Timestamp>, columns: u32) -> Vec<Timestamp> {
    let micros = range.end.duration_since(range.start).as_micros();
    let edge = |number: u32| {
        let into = micros * i128::from(number) / i128::from(columns);
        range.start + SignedDuration::from_micros(into as i64)
    };
    (0..=columns).map(edge).collect()
}

impl Series {
    fn is_line(&self) -> bool {
        matches!(self.sort, Sort::Integer | Sort::Real | Sort::Duration)
    }

    fn limits(&self) -> Option<(f64, f64)> {
        let all = self.columns.iter().filter_map(Spread::of);
        all.map(|spread| (spread.least, spread.most))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    /// The picture in numbers, for a legend and a screen reader.
    fn figures(&self, length: SignedDuration) -> Json {
        let sum = |of: fn(&Summary) -> f64| self.columns.iter().map(of).sum::<f64>();
        let covered = sum(|it| it.covered.as_secs_f64());
        let integral = sum(|it| it.average.unwrap_or(0.0) * it.covered.as_secs_f64());
        let limits = self.limits().filter(|_| self.is_line());
        json!({
            "path": self.path,
            "least": limits.map(|limits| limits.0),
            "most": limits.map(|limits| limits.1),
            "average": limits.map(|_| integral / covered),
            "on_seconds": (self.sort == Sort::Switch).then(|| sum(|it| it.on.as_secs_f64())),
            "coverage": (covered / length.as_secs_f64()).min(1.0),
        })
    }
}

/// A number's values within one column.
#[derive(Clone, Copy)]
struct Spread {
    least: f64,
    average: f64,
    most: f64,
}

impl Spread {
    fn of(column: &Summary) -> Option<Self> {
        let drawable = |real: f64| (real.abs() < LARGEST_DRAWN).then_some(real);
        Some(Self {
            least: drawable(number(column.least.as_ref()?)?)?,
            average: drawable(column.average?)?,
            most: drawable(number(column.most.as_ref()?)?)?,
        })
    }
}

/// A time counts as its seconds, as it does in an average.
fn number(typed: &Typed) -> Option<f64> {
    match (&typed.value, &typed.ty.declared().kind) {
        (Value::Integer(nanos), Kind::Elementary(base)) if base.is_temporal() => {
            Some(*nanos as f64 / 1e9)
        }
        _ => typed.json().as_f64(),
    }
}
