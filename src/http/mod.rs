//! The operator panel and its API, the status page, `/metrics` and `/healthz`.
//!
//! ```text
//! connections ── guard ── routes ─┬─ assets: the two pages, which hold no data
//!  (TLS)           │              ├─ cards, live, summary: the overview, and its pushed values
//!               visitor           ├─ history, journal, chart: the past
//!                  │              ├─ variables, source, metrics: for the engineer
//!               sessions ─────────┴─ login, orders: all that changes anything
//! ```

mod assets;
mod cards;
mod certificate;
mod chart;
mod check;
mod connections;
mod exposition;
mod guard;
mod history;
mod joined;
mod journal;
mod live;
mod login;
mod metrics;
mod orders;
mod overview;
mod packed;
mod refusal;
mod routes;
mod sent;
mod sessions;
mod site;
mod source;
mod summary;
mod variables;
mod visitor;
mod why;

use std::net::SocketAddr;
use std::sync::{Arc, LazyLock};

use anyhow::Context as _;
use arc_swap::ArcSwapOption;
use tokio::net::TcpListener;
use tokio_rustls::rustls::ServerConfig;

use crate::diagnostic::Diagnostic;
use crate::image::{Catalog, Symbols};
use crate::service::{Commit, Context, Service, Shared, listen};
use crate::settings::http::HttpSettings;
use crate::settings::{Located, Settings};
use crate::tags::{Handle, Hub, Operator, Via};
use sessions::Sessions;
use site::Site;

/// How the log and the journal name what a user does here.
const PANEL: Via = Via {
    name: "http",
    title: "panel",
};

pub struct Server {
    listener: std::net::TcpListener,
    address: SocketAddr,
    /// A reload reads the certificate again, and so takes a renewed one.
    tls: Arc<ArcSwapOption<ServerConfig>>,
    shared: Shared,
    sessions: Arc<Sessions>,
}

pub struct PanelOperator(Operator);

impl Handle for PanelOperator {
    fn from_hub(hub: &Hub, _: Via) -> Self {
        Self(Operator::from_hub(hub, PANEL))
    }
}

impl Service for Server {
    type Tags = PanelOperator;
    const VIA: Via = Via {
        name: PANEL.name,
        title: "the status page",
    };

    fn is_wanted(settings: &Settings) -> bool {
        settings.http.is_some()
    }

    fn writable(settings: &Settings, _: &Symbols) -> Vec<Located<String>> {
        let http = settings.http.iter();
        http.flat_map(|http| http.writable.clone()).collect()
    }

    fn check(settings: &Settings, catalog: &Catalog, problems: &mut Vec<Diagnostic>) {
        if let Some(http) = &settings.http {
            check::check(settings, http, catalog, problems);
        }
    }

    fn keep_until_restart(old: &Settings, new: &mut Settings) -> Vec<&'static str> {
        new.http = match (&old.http, &mut new.http) {
            (None, None) => return Vec::new(),
            (Some(old), Some(new)) => return new.keep_port_of(old),
            (None, Some(_)) => None,
            // The port stays open until then, but lets nothing more be written.
            (Some(old), None) => Some(HttpSettings {
                writable: Vec::new(),
                tokens: Vec::new(),
                ..old.clone()
            }),
        };
        vec!["http.listen"]
    }

    fn bind(settings: &Settings, shared: &Shared) -> anyhow::Result<Self> {
        let http = settings.http.as_ref().context("there is no `[http]`")?;
        let listener = listen(http.listen.0, Self::VIA.title, "http.listen")?;
        LazyLock::force(&metrics::TALLY);
        Ok(Self {
            address: listener.local_addr()?,
            listener,
            tls: Arc::new(ArcSwapOption::new(certificate::load(settings)?)),
            shared: shared.clone(),
            sessions: Arc::default(),
        })
    }

    fn address(&self) -> Option<String> {
        let has_tls = self.tls.load().is_some();
        let scheme = if has_tls { "https" } else { "http" };
        Some(format!("{scheme}://{}/", self.address))
    }

    fn prepare(&self, settings: &Settings, _: &Arc<Catalog>) -> anyhow::Result<Commit> {
        let (in_use, renewed) = (Arc::clone(&self.tls), certificate::load(settings)?);
        Ok(Box::new(move || in_use.store(renewed)))
    }

    async fn run(&self, context: Context<PanelOperator>) -> anyhow::Result<()> {
        let listener = TcpListener::from_std(self.listener.try_clone()?)?;
        let sessions = Arc::clone(&self.sessions);
        let site = Site::new(context.tags.0, context.settings, &self.shared, sessions);
        let serving = connections::serve(listener, &self.tls, routes::router(site));
        context.stop.run_until_cancelled(serving).await;
        Ok(())
    }
}
