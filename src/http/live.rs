//! `/api/live`: pushes what has changed, as server-sent events.
//!
//! A message is made only when the connection can take it, and holds the latest values, so nothing
//! queues up here behind a slow link. The stream ends at a reload and with its session; the browser
//! then asks again, and is judged again.

use std::collections::HashSet;
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use axum::Extension;
use axum::body::Body;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use jiff::Timestamp;
use serde_json::{Map, Value as Json, json};

use super::cards::Overview;
use super::connections::Peer;
use super::history::{Pairs, all_of};
use super::metrics::TALLY;
use super::packed::{GzipStream, takes_gzip};
use super::refusal::Refusal;
use super::site::Site;
use super::summary::Summary;
use super::visitor::Visitor;
use super::{PANEL, sent, source, variables};
use crate::image::{Catalog, Snapshot, Variable};
use crate::report::Reading;
use crate::settings::Settings;
use crate::tags::{self, Quality, Sample, Trust};

const LOOK_EVERY: Duration = Duration::from_millis(100);
/// Silence for much longer tells the browser that the link is lost.
const HEARTBEAT: Duration = Duration::from_secs(1);
const CLOCK_EVERY: Duration = Duration::from_secs(30);

/// Beyond this many bytes a second, after a burst, values that never rest are sent less often.
const THRIFTY_RATE: f64 = 700.0;
const BURST: f64 = 1500.0;
/// Values that change more slowly than `HECTIC` have this much more, and so go first.
const RESERVE: f64 = 1000.0;
const HECTIC: Duration = Duration::from_millis(250);
const LONGEST_HOLD: Duration = Duration::from_secs(2);
/// A value is restless once it has changed this many times more than once a second.
const RESTLESS: f64 = 5.0;

pub async fn live(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    Extension(peer): Extension<Peer>,
    pairs: Pairs,
    asked: HeaderMap,
) -> Result<Response, Refusal> {
    let (settings, its_visitor) = (site.in_force(), visitor.clone());
    let chosen = site.walk(move |site, catalog| {
        let variables = choose(&site.in_force(), catalog, &its_visitor, &pairs)?;
        Ok::<_, Refusal>((Arc::clone(catalog), variables))
    });
    let (catalog, variables) = chosen.await??;
    peer.is_watching.store(true, Ordering::Relaxed);
    let viewer = Viewer::new(site, visitor, settings, catalog, variables);
    let gzip = takes_gzip(&asked).then(GzipStream::default);
    let coding = gzip.is_some().then_some([("content-encoding", "gzip")]);
    let messages = stream::unfold(Some((viewer, gzip)), |state| async move {
        let (mut viewer, mut gzip) = state?;
        let Some(message) = viewer.next().await else {
            return Some((Ok::<_, Infallible>(gzip?.end()), None));
        };
        let bytes = match &mut gzip {
            Some(gzip) => gzip.pack(message.as_bytes()),
            None => message.into_bytes(),
        };
        Some((Ok(bytes), Some((viewer, gzip))))
    });
    let headers = [
        ("content-type", "text/event-stream"),
        ("vary", "accept-encoding"),
        // Or nginx would hold the messages back.
        ("x-accel-buffering", "no"),
    ];
    Ok((headers, coding, Body::from_stream(messages)).into_response())
}

fn choose(
    settings: &Settings,
    catalog: &Catalog,
    visitor: &Visitor,
    pairs: &Pairs,
) -> Result<Vec<Variable>, Refusal> {
    let (mut chosen, paths) = (Vec::new(), all_of(pairs, "path"));
    if paths.len() > variables::PAGE_LENGTH {
        return Err(Refusal::OutOfBounds("give at most 200 paths"));
    }
    for path in paths {
        let found = tags::find(catalog, &path).filter(|it| catalog.symbols.is_leaf(it.ty));
        chosen.push(found.ok_or(Refusal::NoSuchVariable(path))?);
    }
    if !all_of(pairs, "overview").is_empty() {
        let overview = Overview::new(catalog, &settings.panel, visitor.user.is_some());
        chosen.extend(overview.into_values());
    }
    if let Some(instance) = all_of(pairs, "instance").pop() {
        visitor.admin()?;
        chosen.extend(source::values_in(catalog, &instance));
    }
    let mut seen = HashSet::new();
    chosen.retain(|variable| seen.insert(variable.path.clone()));
    Ok(chosen)
}

struct Viewer {
    site: Site,
    visitor: Visitor,
    settings: Arc<Settings>,
    catalog: Arc<Catalog>,
    values: Vec<Followed>,
    summary: Summary,
    /// `None` before the first message.
    sent: Option<Instant>,
    clock_sent: Option<Instant>,
    looked: Instant,
    /// Bytes that were sent beyond the thrifty rate.
    excess: f64,
}

struct Followed {
    variable: Variable,
    is_output: bool,
    /// Somebody may be waiting to see it change.
    is_setting: bool,
    bytes: Vec<u8>,
    standing: Option<(Quality, bool)>,
    wire: Option<String>,
    /// It has changed since it was sent.
    is_owed: bool,
    sent: Instant,
    changed: Instant,
    /// Between its last two changes.
    pause: Duration,
    unrest: f64,
}

impl Viewer {
    fn new(
        site: Site,
        visitor: Visitor,
        settings: Arc<Settings>,
        catalog: Arc<Catalog>,
        variables: Vec<Variable>,
    ) -> Self {
        TALLY.viewers.inc();
        let now = Instant::now();
        let follow = |variable: Variable| Followed {
            is_output: !catalog.field.outputs_in(&variable.addresses()).is_empty(),
            is_setting: tags::is_writable(&catalog, PANEL.name, &variable),
            variable,
            bytes: Vec::new(),
            standing: None,
            wire: None,
            is_owed: false,
            sent: now,
            changed: now,
            pause: Duration::MAX,
            unrest: 0.0,
        };
        Self {
            values: variables.into_iter().map(follow).collect(),
            site,
            visitor,
            settings,
            catalog,
            summary: Summary::default(),
            sent: None,
            clock_sent: None,
            looked: now,
            excess: 0.0,
        }
    }

    async fn next(&mut self) -> Option<String> {
        loop {
            if self.sent.is_some() {
                tokio::time::sleep(LOOK_EVERY).await;
            }
            let snapshot = self.site.tags.snapshot();
            if !Arc::ptr_eq(&snapshot.catalog, &self.catalog)
                || !Arc::ptr_eq(&self.site.in_force(), &self.settings)
                || self.visitor.has_left(&self.site)
            {
                return None;
            }
            let mut news = self.look(&snapshot);
            if news.is_empty() && self.sent.is_some_and(|sent| sent.elapsed() < HEARTBEAT) {
                continue;
            }
            news.insert("tick".into(), sent::tick().into());
            let message = format!("data:{}\n\n", Json::Object(news));
            if self.sent.replace(self.looked).is_some() {
                self.excess = (self.excess + message.len() as f64).min(BURST * 4.0);
            }
            return Some(message);
        }
    }

    fn look(&mut self, snapshot: &Snapshot) -> Map<String, Json> {
        let now = Instant::now();
        let passed = (now - std::mem::replace(&mut self.looked, now)).as_secs_f64();
        self.excess = (self.excess - passed * THRIFTY_RATE).max(0.0);
        let mut news = Map::new();
        if self.sent.is_none() {
            let paths = self.values.iter().map(|it| it.variable.path.as_str());
            news.insert("paths".into(), paths.collect());
        }
        if self.clock_sent.is_none_or(|sent| now - sent >= CLOCK_EVERY) {
            self.clock_sent = Some(now);
            news.insert("clock".into(), clock(&self.settings));
        }
        let summary = self.site.summaries.latest(snapshot);
        for (name, new, old) in [
            ("status", &summary.status, &self.summary.status),
            ("alarms", &summary.alarms, &self.summary.alarms),
        ] {
            if !Arc::ptr_eq(new, old) {
                news.insert(name.into(), Json::clone(new));
            }
        }
        self.summary = summary;

        let mut values = Map::new();
        for (index, value) in self.values.iter_mut().enumerate() {
            let is_urgent = value.look(snapshot, now, passed);
            let reserve = if value.pause < HECTIC { 0.0 } else { RESERVE };
            let is_thrifty = self.excess > BURST + reserve;
            let may_wait = is_thrifty && !is_urgent && now - value.sent < LONGEST_HOLD;
            if value.is_owed && !may_wait {
                (value.is_owed, value.sent) = (false, now);
                values.insert(index.to_string(), value.json(snapshot));
            }
        }
        if !values.is_empty() {
            news.insert("values".into(), values.into());
        }
        news
    }
}

impl Drop for Viewer {
    fn drop(&mut self) {
        TALLY.viewers.dec();
    }
}

fn clock(settings: &Settings) -> Json {
    let (zone, now) = (settings.plc.time_zone(), Timestamp::now());
    json!({
        "time": now.as_millisecond(),
        "zone": zone.iana_name(),
        "offset": zone.to_offset(now).seconds(),
    })
}

impl Followed {
    /// Says whether a change must go at once.
    fn look(&mut self, snapshot: &Snapshot, now: Instant, seconds_passed: f64) -> bool {
        let trust = Trust::of(snapshot, &self.variable.addresses());
        let standing = Some((trust.quality, trust.forced));
        let has_new_standing = std::mem::replace(&mut self.standing, standing) != standing;
        let reading = (self.is_output).then(|| Reading::take(snapshot, &self.variable));
        let wire = reading.flatten().and_then(|it| Some(it.wire?.text));
        let bytes = self.variable.bytes(&snapshot.memory);
        self.unrest = (self.unrest - seconds_passed).max(0.0);
        if has_new_standing || self.bytes != bytes || self.wire != wire {
            bytes.clone_into(&mut self.bytes);
            (self.wire, self.is_owed) = (wire, true);
            self.pause = now - std::mem::replace(&mut self.changed, now);
            self.unrest = (self.unrest + 1.0).min(RESTLESS + 2.0);
        }
        has_new_standing || self.is_setting || self.unrest <= RESTLESS
    }

    /// The bare value, unless there is more to say.
    fn json(&self, snapshot: &Snapshot) -> Json {
        let Some(sample) = Sample::take(snapshot, &self.variable) else {
            return Json::Null;
        };
        let value = (snapshot.catalog.symbols).json(self.variable.ty, &sample.value);
        if sample.quality == Quality::Good && !sample.forced && self.wire.is_none() {
            return value;
        }
        json!({
            "value": value,
            "quality": sample.quality.grade(),
            "reason": sample.quality.reason(),
            "forced": sample.forced,
            "wire": self.wire,
        })
    }
}
