//! Reverse connect, as in OPC 10000-6, 7.1.3: the gate dials a client that cannot reach it, and says
//! who it is. From the client's Hello on, the connection is like any other.
//!
//! ```text
//!   dial ──► ReverseHello ──► spare ──► Hello ──► relay, in a task of its own
//!    ▲ │                        │                   │ once it has a channel, or has ended
//!    │ ▼ refused                ▼ closed            ▼
//!    └─┴────────────────────────┴───────────────────┘ a pause, which doubles until a call succeeds
//! ```

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use opcua::core::comms::tcp_types::ReverseHelloMessage;
use opcua::types::SimpleBinaryEncodable;
use rand::Rng;
use rustix::net::sockopt;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tracing::{debug, info, warn};

use super::frame::{Frame, Kind};
use super::{Gate, relay};
use crate::opcua::limits::HANDSHAKE_TIME;
use crate::service::{Health, back_off, dial, host_of};
use crate::settings::opcua::ReverseTarget;
use crate::text::shown;

const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A client that keeps a spare connection this long, and then closes it, is well.
const STEADY_SPARE: Duration = Duration::from_secs(10);
const FAILURES_TO_SHOW: u32 = 3;
/// A spare carries nothing, so only the kernel's probes keep a carrier's NAT open, and find it dead.
const PROBE_AFTER: Duration = Duration::from_secs(60);
const PROBE_EVERY: Duration = Duration::from_secs(15);
const PROBES: u32 = 4;

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("{0}")]
    Link(#[from] io::Error),
    #[error("it hung up")]
    HungUp,
    #[error("it answered {0}")]
    Declined(String),
    #[error("it does not speak OPC UA")]
    Garbage,
    #[error("it left or was refused before it had a secure channel")]
    NoChannel,
}

/// What the dialers of all the targets share.
struct Exchange<'a> {
    gate: &'a Arc<Gate>,
    health: &'a Health,
    problems: RefCell<BTreeMap<String, String>>,
}

/// Dials each of `opcua.reverse`, as reloads change them. Dropping it leaves the clients that it has.
pub async fn dial_out(gate: &Arc<Gate>, health: &Health) -> Infallible {
    let exchange = Exchange {
        gate,
        health,
        problems: RefCell::default(),
    };
    health.set(None);
    let mut settings = gate.logins.settings.clone();
    let (mut dialers, mut dialled) = (FuturesUnordered::new(), BTreeSet::new());
    loop {
        let targets = settings.borrow_and_update().opcua.reverse.clone();
        for target in targets {
            if dialled.insert(target.clone()) {
                dialers.push(exchange.serve(target));
            }
        }
        tokio::select! {
            Ok(()) = settings.changed() => {}
            Some(target) = dialers.next() => drop(dialled.take(&target)),
            else => std::future::pending::<()>().await,
        }
    }
}

async fn until_dropped(gate: &Gate, target: &ReverseTarget) {
    let mut settings = gate.logins.settings.clone();
    let is_over = settings
        .wait_for(|it| !it.opcua.reverse.contains(target))
        .await
        .is_err();
    if is_over {
        std::future::pending().await
    }
}

impl Exchange<'_> {
    async fn serve(&self, target: ReverseTarget) -> ReverseTarget {
        tokio::select! {
            () = until_dropped(self.gate, &target) => {}
            never = self.keep_dialling(&target) => match never {},
        }
        self.report(&target, None);
        target
    }

    fn report(&self, target: &ReverseTarget, failure: Option<&Failure>) {
        let mut problems = self.problems.borrow_mut();
        let problem = failure.map(|why| format!("reverse connect to {} fails: {why}", target.0));
        match (problems.remove(target.0.as_str()), &problem) {
            (None, Some(problem)) => warn!("OPC UA {problem}; furrow keeps trying"),
            (Some(_), None) => info!("OPC UA reverse connect to {} no longer fails", target.0),
            _ => {}
        }
        problems.extend(problem.map(|problem| (target.0.to_string(), problem)));
        let all = Vec::from_iter(problems.values().map(String::as_str)).join("; ");
        self.health.set(Some(all).filter(|all| !all.is_empty()));
    }

    async fn keep_dialling(&self, target: &ReverseTarget) -> Infallible {
        // Each connection in use holds a receiver.
        let in_use = watch::Sender::new(());
        let mut failures = 0_u32;
        loop {
            match self.call(target, &in_use).await {
                Ok(()) => failures = 0,
                Err(why) => {
                    debug!("OPC UA reverse connect to {} failed: {why}", target.0);
                    failures = failures.saturating_add(1);
                    // Some clients stop listening once they have a connection.
                    if failures >= FAILURES_TO_SHOW && in_use.is_closed() {
                        self.report(target, Some(&why));
                    }
                }
            }
            // By chance a little shorter, so that a fleet does not call all at once.
            let pause = back_off(failures.saturating_sub(1), LONGEST_PAUSE);
            let pause = pause.mul_f64(rand::thread_rng().gen_range(0.75..=1.0));
            if in_use.is_closed() {
                sleep(pause).await;
            } else if timeout(pause, in_use.closed()).await.is_ok() {
                failures = 0;
                sleep(FIRST_PAUSE).await;
            }
        }
    }

    /// Returns once it is time for another spare.
    async fn call(
        &self,
        target: &ReverseTarget,
        in_use: &watch::Sender<()>,
    ) -> Result<(), Failure> {
        let mut client = dial(host_of(&target.0), target.port()).await?;
        let (peer, began) = (client.peer_addr()?, Instant::now());
        self.introduce(&mut client).await?;
        let mut first = [0];
        let waited = match timeout(STEADY_SPARE, client.peek(&mut first)).await {
            Ok(waited) => waited,
            Err(_) => {
                self.report(target, None);
                client.peek(&mut first).await
            }
        };
        let has_hung_up = !matches!(waited, Ok(1));
        if has_hung_up || first != *b"H" {
            let failure = match timeout(HANDSHAKE_TIME, Frame::read(&mut client)).await {
                Ok(Ok(frame)) if frame.kind == Kind::Error => {
                    let error = frame.error_message().ok_or(Failure::Garbage)?;
                    Failure::Declined(format!("{}, {}", error.error, shown(error.reason.as_ref())))
                }
                _ if has_hung_up => Failure::HungUp,
                _ => Failure::Garbage,
            };
            return (began.elapsed() >= STEADY_SPARE)
                .then_some(())
                .ok_or(failure);
        }

        let (gate, place) = (Arc::clone(self.gate), CancellationToken::new());
        let (its_place, its_target, user) = (place.clone(), target.clone(), in_use.subscribe());
        let admitted = CancellationToken::new();
        let is_admitted = admitted.clone();
        tokio::spawn(async move {
            tokio::select! {
                () = relay::serve(&gate, client, peer, its_place, Some(is_admitted)) => {}
                () = until_dropped(&gate, &its_target) => {}
            }
            drop(user);
        });
        place.cancelled().await;
        if !admitted.is_cancelled() {
            return Err(Failure::NoChannel);
        }
        self.report(target, None);
        Ok(())
    }

    async fn introduce(&self, client: &mut TcpStream) -> io::Result<()> {
        sockopt::set_socket_keepalive(&*client, true)?;
        sockopt::set_tcp_keepidle(&*client, PROBE_AFTER)?;
        sockopt::set_tcp_keepintvl(&*client, PROBE_EVERY)?;
        sockopt::set_tcp_keepcnt(&*client, PROBES)?;
        let uri = self.gate.server.info().application_uri.as_ref();
        let mut hello = Vec::new();
        ReverseHelloMessage::new(uri, &self.gate.endpoint).encode(&mut hello)?;
        client.write_all(&hello).await
    }
}
