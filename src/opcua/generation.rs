//! One life of the library's server, on a thread and a runtime of its own. Its locks and its
//! cryptography hold up nothing else, and ending the runtime clears away all that it held.

use std::net::{Ipv4Addr, TcpListener as StdListener};
use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use futures_util::FutureExt;
use opcua::crypto::SecurityPolicy;
use opcua::types::{BuildInfo, MessageSecurityMode, VariableId, Variant};
use opcua_server::{ServerBuilder, ServerEndpoint, ServerHandle};
use rand::Rng;
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, watch};
use tokio::time::{MissedTickBehavior, timeout};
use tokio_util::sync::CancellationToken;
use tracing::{debug, warn};

use super::gate::{Gate, dial_out};
use super::limits;
use super::security::{Logins, POLICIES, TokenGuard, TrustList, pair_for_library};
use super::services::Services;
use crate::access::Users;
use crate::alarm::Alarms;
use crate::past;
use crate::service::Health;
use crate::settings::Settings;
use crate::settings::opcua::{OpcuaSettings, Security};
use crate::tags::Writer;

const PRODUCT: &str = "furrow";
const PRODUCT_URI: &str = "urn:furrow";
/// The library keeps about 100 bytes of each item of a subscription that has ended, until its
/// generation ends. After this many, the generation retires: it takes no new connection, and ends
/// with its last one.
const LEAKED_ITEMS_TO_RETIRE: usize = 10_000;
/// A generation ends even on its clients before memory runs short.
const LEAKED_ITEMS_AT_MOST: usize = 500_000;
/// How often a server with nobody to serve is given a turn.
const DOZE: Duration = Duration::from_secs(1);

/// What a generation and its supervisor know of each other.
pub struct Life {
    /// Cancelled by the supervisor.
    pub end: CancellationToken,
    /// Cancelled by the generation, when it wants a successor.
    pub retired: CancellationToken,
    /// Set by the generation while it is well.
    pub pulse: AtomicBool,
    /// Each retired generation holds a place.
    pub places: Arc<Semaphore>,
    pub settings: watch::Receiver<Arc<Settings>>,
    pub health: Health,
}

/// What every generation starts from.
pub struct Blueprint {
    pub settings: OpcuaSettings,
    pub listener: StdListener,
    pub users: Arc<Users>,
    pub history: past::Slot,
    pub alarms: Alarms,
    /// The one that clients are told.
    pub port: u16,
    /// As it stands in a URL.
    pub host: String,
    pub application_uri: String,
    pub pki_dir: PathBuf,
    pub trust: Option<TrustList>,
}

impl Blueprint {
    pub fn endpoint(&self) -> String {
        format!(
            "opc.tcp://{}:{}{}",
            self.host,
            self.port,
            self.settings.path()
        )
    }

    /// Serves until it is ended, or has leaked enough to be replaced.
    pub fn run(&self, tags: &Writer, life: &Life) -> Result<()> {
        let mut builder = tokio::runtime::Builder::new_current_thread();
        let runtime = builder.enable_all().thread_name("opcua-login").build()?;
        runtime
            .block_on(life.end.run_until_cancelled(self.serve(tags, life)))
            .unwrap_or(Ok(()))
    }

    async fn serve(&self, tags: &Writer, life: &Life) -> Result<()> {
        let public = TcpListener::from_std(self.listener.try_clone()?)?;
        let private = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
            .await
            .context("cannot listen on loopback")?;
        // The library's sockets inherit this; it has no setting for it.
        rustix::net::sockopt::set_tcp_nodelay(&private, true)?;
        let logins = Arc::new(Logins::new(
            Arc::clone(&self.users),
            life.settings.clone(),
            (**tags).clone(),
        ));
        let (server, handle) = self
            .library(tags.clone(), Arc::clone(&logins))
            .build()
            .map_err(|why| anyhow!(why))?;
        let gate = Gate::new(
            private.local_addr()?,
            handle.clone(),
            self.endpoint(),
            Arc::clone(&logins),
            self.settings.security.value.clone(),
            self.trust.clone(),
        );
        let services = handle
            .node_managers()
            .get_of_type::<Services>()
            .context("it has lost its node manager")?;
        TokenGuard::install(logins, &mut handle.info().type_loaders.write());
        // A client that comes back must not find another's subscription under its old number.
        let first_subscription = rand::thread_rng().gen_range(1..1 << 30);
        (handle.info().subscription_id_handle).set_next(first_subscription);

        let accept = async {
            // Once started, the library advertises the port that it listens on.
            while handle.info().port.load(Ordering::Relaxed) == 0 {
                tokio::task::yield_now().await;
            }
            handle.info().port.store(self.port, Ordering::Relaxed);
            tokio::select! {
                biased;
                () = life.retired.cancelled() => std::future::pending().await,
                never = gate.run(public) => never,
                never = dial_out(&gate, &life.health) => never,
            }
        };
        let work = async {
            tokio::select! {
                ended = server.run_with(private) => Err(anyhow!(ended.err().unwrap_or_else(|| "it stopped by itself".into()))),
                () = sample(&services, &handle, &gate, life) => Ok(()),
            }
        };
        let is_idle =
            || gate.is_empty() && services.sampler.lock().is_idle() && !has_subscriptions(&handle);
        tokio::select! {
            outcome = dozing(work, is_idle, &gate) => outcome,
            never = accept => match never {},
        }
    }

    fn library(&self, tags: Writer, logins: Arc<Logins>) -> ServerBuilder {
        let (certificate, key) = pair_for_library(&self.pki_dir);
        let (history, alarms) = (self.history.clone(), self.alarms.clone());
        let mut builder = ServerBuilder::new()
            .application_name(PRODUCT)
            .application_uri(&self.application_uri)
            .product_uri(PRODUCT_URI)
            .build_info(BuildInfo {
                product_uri: PRODUCT_URI.into(),
                product_name: PRODUCT.into(),
                manufacturer_name: PRODUCT.into(),
                build_number: env!("CARGO_PKG_VERSION").into(),
                software_version: env!("CARGO_PKG_VERSION").into(),
                ..BuildInfo::default()
            })
            .host(&self.host)
            .port(self.port)
            .discovery_urls(vec![self.endpoint()])
            .pki_dir(&self.pki_dir)
            .certificate_path(certificate)
            .private_key_path(key)
            .diagnostics_enabled(true)
            // The gate checks the dates, and knows whether the clock can be trusted.
            .check_cert_time(false)
            .limits(limits::of_library())
            .hello_timeout(limits::HANDSHAKE_TIME.as_secs() as u32)
            .max_session_timeout_ms(limits::SESSION_TIMEOUT.as_millis() as u64)
            .max_secure_channel_token_lifetime_ms(limits::CHANNEL_LIFETIME.as_millis() as u32)
            .subscription_poll_interval_ms(limits::TICK.as_millis() as u64)
            // A Publish with no timeout of its own must be able to wait for any keep-alive.
            .publish_timeout_default_ms(u32::MAX.into())
            .with_authenticator(logins.clone())
            .with_node_manager(|server| Services::new(tags, logins, history, alarms, server));
        for security in self.settings.security.iter() {
            let (mode, policies) = match security {
                Security::Encrypt => (MessageSecurityMode::SignAndEncrypt, POLICIES.as_slice()),
                Security::Sign => (MessageSecurityMode::Sign, POLICIES.as_slice()),
                Security::None => (MessageSecurityMode::None, [SecurityPolicy::None].as_slice()),
            };
            for policy in policies {
                // With no `/` added: node-opcua wants the very URL that its user typed.
                builder = builder.add_endpoint(
                    format!("{mode} {policy}"),
                    ServerEndpoint::new(self.settings.path(), *policy, mode, &[]),
                );
            }
        }
        builder
    }
}

/// The library's tick cannot be turned off, and with no client it would be most of what a site
/// costs. So while there is none, `work` is hardly polled.
async fn dozing<T>(work: impl Future<Output = T>, is_idle: impl Fn() -> bool, gate: &Gate) -> T {
    let mut work = pin!(work);
    loop {
        if let Ok(outcome) = timeout(DOZE, &mut work).await {
            return outcome;
        }
        while is_idle() && timeout(DOZE, gate.arrivals.notified()).await.is_err() {
            if let Some(outcome) = (&mut work).now_or_never() {
                return outcome;
            }
        }
    }
}

fn has_subscriptions(handle: &ServerHandle) -> bool {
    let id = VariableId::Server_ServerDiagnostics_ServerDiagnosticsSummary_CurrentSubscriptionCount;
    let count = handle.info().diagnostics.get(id).and_then(|it| it.value);
    count != Some(Variant::UInt32(0))
}

/// Returns when the generation should end, to free what the library has leaked.
async fn sample(services: &Services, handle: &ServerHandle, gate: &Arc<Gate>, life: &Life) {
    let mut ticks = tokio::time::interval(limits::TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
    let mut place = None;
    loop {
        ticks.tick().await;
        life.pulse.store(true, Ordering::Relaxed);
        let mut sampler = services.sampler.lock();
        let intervals = sampler.tick(&services.view(), handle.subscriptions());
        (handle.info().diagnostics).set_publishing_interval_count(intervals as u32);
        if sampler.leaked_items >= LEAKED_ITEMS_AT_MOST {
            return warn!(
                "renewing the OPC UA server to free the memory of ended subscriptions; clients must reconnect"
            );
        }
        if sampler.leaked_items < LEAKED_ITEMS_TO_RETIRE {
            continue;
        }
        if gate.is_empty() {
            // Until it retires, a client that has lost its connection can come back to its subscriptions.
            if place.is_some() || sampler.is_idle() {
                return debug!("renewing the idle OPC UA server");
            }
        } else if place.is_none()
            && let Ok(free) = life.places.try_acquire()
        {
            debug!("renewing the OPC UA server for new connections");
            place = Some(free);
            life.retired.cancel();
        }
    }
}
