//! One life of the library's server, on a thread and a runtime of its own. Its locks and its
//! cryptography hold up no other adapter, and ending the runtime clears away all that it held.

use std::net::{Ipv4Addr, TcpListener as StdListener};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, anyhow};
use opcua::crypto::SecurityPolicy;
use opcua::types::{BuildInfo, MessageSecurityMode};
use opcua_server::{ServerBuilder, ServerEndpoint, ServerHandle};
use tokio::net::TcpListener;
use tokio::time::MissedTickBehavior;
use tokio_util::sync::CancellationToken;
use tracing::{debug, warn};

use super::gate::Gate;
use super::limits;
use super::security::{Logins, POLICIES, TokenGuard, TrustList};
use super::services::Services;
use crate::scan::Plc;
use crate::settings::opcua::{OpcuaSettings, Security};

const PRODUCT: &str = "furrow";
const PRODUCT_URI: &str = "urn:furrow";
/// The library keeps about 100 bytes of each item of a subscription that has ended. A new
/// generation frees them: early if no client would notice, and otherwise before memory runs short.
const LEAKED_ITEMS_WHEN_IDLE: usize = 10_000;
const LEAKED_ITEMS_AT_MOST: usize = 500_000;

/// What every generation starts from.
pub struct Blueprint {
    pub settings: OpcuaSettings,
    pub listener: StdListener,
    pub port: u16,
    /// As it stands in a URL.
    pub host: String,
    pub application_uri: String,
    pub pki_dir: PathBuf,
    pub trust: Option<TrustList>,
}

impl Blueprint {
    pub fn endpoint(&self) -> String {
        format!("opc.tcp://{}:{}", self.host, self.port)
    }

    /// Serves until `end`, or until a new generation should take over. Sets `pulse` while it is well.
    pub fn run(&self, plc: &Plc, end: &CancellationToken, pulse: &AtomicBool) -> Result<()> {
        let mut builder = tokio::runtime::Builder::new_current_thread();
        let runtime = builder.enable_all().thread_name("opcua-login").build()?;
        runtime
            .block_on(end.run_until_cancelled(self.serve(plc, pulse)))
            .unwrap_or(Ok(()))
    }

    async fn serve(&self, plc: &Plc, pulse: &AtomicBool) -> Result<()> {
        let public = TcpListener::from_std(self.listener.try_clone()?)?;
        let private = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
            .await
            .context("cannot listen on loopback")?;
        // The library's sockets inherit this; it has no setting for it.
        rustix::net::sockopt::set_tcp_nodelay(&private, true)?;
        let gate = Gate::new(
            private.local_addr()?,
            plc.clone(),
            self.settings.security.value.clone(),
            self.trust.clone(),
        );
        let (server, handle) = self
            .library(plc.clone())
            .build()
            .map_err(|why| anyhow!(why))?;
        let services = handle
            .node_managers()
            .get_of_type::<Services>()
            .context("it has lost its node manager")?;
        TokenGuard::install(
            self.settings.anonymous,
            &mut handle.info().type_loaders.write(),
        );

        let accept = async {
            // Once started, the library advertises the port that it listens on.
            while handle.info().port.load(Ordering::Relaxed) == 0 {
                tokio::task::yield_now().await;
            }
            handle.info().port.store(self.port, Ordering::Relaxed);
            gate.run(public).await
        };
        tokio::select! {
            ended = server.run_with(private) => Err(anyhow!(ended.err().unwrap_or_else(|| "it stopped by itself".into()))),
            never = accept => match never {},
            () = sample(&services, &handle, &gate, pulse) => Ok(()),
        }
    }

    fn library(&self, plc: Plc) -> ServerBuilder {
        let logins = Arc::new(Logins::new(&self.settings));
        let mut builder = ServerBuilder::new()
            .application_name(PRODUCT)
            .application_uri(&self.application_uri)
            .product_uri(PRODUCT_URI)
            .build_info(BuildInfo {
                product_uri: PRODUCT_URI.into(),
                product_name: PRODUCT.into(),
                software_version: env!("CARGO_PKG_VERSION").into(),
                ..BuildInfo::default()
            })
            .host(&self.host)
            .port(self.port)
            .discovery_urls(vec![self.endpoint()])
            .pki_dir(&self.pki_dir)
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
            .with_node_manager(|server| Services::new(plc, logins, server));
        for security in self.settings.security.iter() {
            let (mode, policies) = match security {
                Security::Encrypt => (MessageSecurityMode::SignAndEncrypt, POLICIES.as_slice()),
                Security::Sign => (MessageSecurityMode::Sign, POLICIES.as_slice()),
                Security::None => (MessageSecurityMode::None, [SecurityPolicy::None].as_slice()),
            };
            for policy in policies {
                // With no path, not even `/`: node-opcua wants the very URL that its user typed.
                builder = builder.add_endpoint(
                    format!("{mode} {policy}"),
                    ServerEndpoint::new("", *policy, mode, &[]),
                );
            }
        }
        builder
    }
}

/// Returns when the library has leaked enough to be worth replacing.
async fn sample(services: &Services, handle: &ServerHandle, gate: &Arc<Gate>, pulse: &AtomicBool) {
    let mut ticks = tokio::time::interval(limits::TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
    loop {
        ticks.tick().await;
        pulse.store(true, Ordering::Relaxed);
        let mut sampler = services.sampler.lock();
        sampler.tick(&services.view(), handle.subscriptions());
        if sampler.leaked_items >= LEAKED_ITEMS_WHEN_IDLE && sampler.is_idle() && gate.is_empty() {
            return debug!("renewing the idle OPC UA server");
        }
        if sampler.leaked_items >= LEAKED_ITEMS_AT_MOST {
            return warn!(
                "renewing the OPC UA server to free the memory of ended subscriptions; clients must reconnect"
            );
        }
    }
}
