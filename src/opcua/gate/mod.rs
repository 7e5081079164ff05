//! Stands between the network and the library, which listens on a private loopback port.
//!
//! The library takes any number of connections, collects frames of any size, lets strangers use up
//! its sessions and exercise the private key, and does not say who it refused. The `screen` sees to
//! all that. It also departs from the standard where it offers no hook, so the gate shares the keys
//! of each `channel`, and corrects a few `requests` and `responses` as they pass.

mod channel;
mod editor;
mod event_items;
mod frame;
mod passage;
mod relay;
mod requests;
mod responses;
mod reverse;
mod screen;
mod sessions;
mod stand_in;

use std::collections::{HashSet, VecDeque};
use std::convert::Infallible;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use opcua::core::comms::url::is_opc_ua_binary_url;
use opcua::types::{ContextOwned, NamespaceMap, UAString};
use opcua_server::{ServerHandle, ServerInfo};
use parking_lot::Mutex;
use tokio::net::TcpListener;
use tokio::sync::{Notify, Semaphore};
use tokio_util::sync::CancellationToken;
use tracing::warn;

use super::limits::{CONNECTIONS, NEWCOMERS};
use super::refusal::Refusal;
use super::security::{Logins, TrustList};
use crate::settings::opcua::Security;

pub use reverse::dial_out;

/// Clients try again every few seconds, so each refusal is logged once in this time.
const QUIET_TIME: Duration = Duration::from_secs(60);
const MOST_LINES_IN_QUIET_TIME: usize = 100;
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_secs(1);

/// Why a connection is over.
enum End {
    /// One side hung up, or it sat idle. That is nobody's fault.
    Closed,
    Refused(Refusal),
}

impl From<std::io::Error> for End {
    fn from(_: std::io::Error) -> Self {
        Self::Closed
    }
}

impl From<Refusal> for End {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

pub struct Gate {
    library: SocketAddr,
    server: ServerHandle,
    /// The URL that clients are told.
    endpoint: String,
    logins: Arc<Logins>,
    security: Vec<Security>,
    /// `None` when furrow has no certificate of its own.
    trust: Option<TrustList>,
    connections: Semaphore,
    /// Told of each connection, whichever side dialled.
    pub arrivals: Notify,
    session_timeouts: Mutex<sessions::Timeouts>,
    real_clients: Mutex<stand_in::RealClients>,
    /// Whether any item has had a queue that can overflow.
    has_queues: AtomicBool,
    /// Whether any item has been for events.
    has_events: AtomicBool,
    logged: Mutex<(Instant, HashSet<String>)>,
}

impl Gate {
    pub fn new(
        library: SocketAddr,
        server: ServerHandle,
        endpoint: String,
        logins: Arc<Logins>,
        security: Vec<Security>,
        trust: Option<TrustList>,
    ) -> Arc<Self> {
        let logged = Mutex::new((Instant::now(), HashSet::new()));
        Arc::new(Self {
            library,
            server,
            endpoint,
            logins,
            security,
            trust,
            connections: Semaphore::new(CONNECTIONS),
            arrivals: Notify::new(),
            session_timeouts: Mutex::default(),
            real_clients: Mutex::default(),
            has_queues: AtomicBool::new(false),
            has_events: AtomicBool::new(false),
            logged,
        })
    }

    /// Each connection holds the gate, so this counts newcomers too.
    pub fn is_empty(self: &Arc<Self>) -> bool {
        Arc::strong_count(self) == 1
    }

    pub async fn run(self: &Arc<Self>, listener: TcpListener) -> Infallible {
        let mut newcomers = VecDeque::<CancellationToken>::new();
        loop {
            let (client, peer) = match listener.accept().await {
                Ok(accepted) => accepted,
                Err(error) => {
                    self.log_once(format!("cannot accept an OPC UA connection: {error}"));
                    tokio::time::sleep(PAUSE_AFTER_FAILED_ACCEPT).await;
                    continue;
                }
            };
            newcomers.retain(|place| !place.is_cancelled());
            if newcomers.len() >= NEWCOMERS
                && let Some(oldest) = newcomers.pop_front()
            {
                oldest.cancel();
            }
            let (gate, place) = (Arc::clone(self), CancellationToken::new());
            newcomers.push_back(place.clone());
            tokio::spawn(async move { relay::serve(&gate, client, peer, place, None).await });
            // Lets the one that lost its place close before another is taken.
            tokio::task::yield_now().await;
        }
    }

    /// The library takes only its own path. There is one server here, so any that a client gives means it.
    fn own_url_for(&self, url: &UAString) -> Option<&str> {
        is_opc_ua_binary_url(url.as_ref()).then_some(self.endpoint.as_str())
    }

    fn count_refused_session(&self) {
        (self.server.info().diagnostics).inc_security_rejected_session_count();
    }

    fn log(&self, peer: IpAddr, refusal: &Refusal) {
        self.log_once(format!(
            "refused the OPC UA client at {}: {refusal}",
            peer.to_canonical()
        ));
    }

    fn log_once(&self, line: String) {
        let (since, lines) = &mut *self.logged.lock();
        if since.elapsed() > QUIET_TIME {
            *since = Instant::now();
            lines.clear();
        }
        if lines.len() < MOST_LINES_IN_QUIET_TIME && !lines.contains(&line) {
            warn!("{line}");
            lines.insert(line);
        }
    }
}

/// With the library's limits, and none of furrow's own decoders.
fn encoding(server: &ServerInfo) -> ContextOwned {
    ContextOwned::new_default(NamespaceMap::new(), server.decoding_options())
}
