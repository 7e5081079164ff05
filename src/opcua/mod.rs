//! The OPC UA server. A connection passes the `gate` to reach async-opcua, which calls `services`
//! to answer from the `space` of nodes.

mod events;
mod gate;
mod generation;
mod history;
mod limits;
mod refusal;
mod security;
mod services;
mod space;
mod succession;

use std::net::Ipv6Addr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use tokio::time::timeout;
use tracing::info;

use crate::diagnostic::Diagnostic;
use crate::image::{Catalog, RunState, Symbols};
use crate::service::{Context, Service, Shared, listen};
use crate::settings::opcua::{Anonymous, Security};
use crate::settings::{Located, Settings};
use crate::tags::{Via, Writer};
use crate::tls::self_signed::machine_name;
use generation::Blueprint;
use security::Identity;
use security::Pair;

pub use security::{Client, TrustList, pki_dir};

const VIA: Via = Via {
    name: "opcua",
    title: "OPC UA",
};

/// Clients wait this long at most for the first scan, so that their first values are real ones.
const LONGEST_WAIT_FOR_START: Duration = Duration::from_secs(2);

pub struct Server {
    blueprint: Arc<Blueprint>,
    _identity: Option<Identity>,
}

impl Service for Server {
    type Tags = Writer;
    const VIA: Via = VIA;

    fn writable(settings: &Settings, _: &Symbols) -> Vec<Located<String>> {
        settings.opcua.writable.clone()
    }

    fn check(settings: &Settings, _: &Catalog, problems: &mut Vec<Diagnostic>) {
        security::check(settings, problems);
    }

    fn keep_until_restart(old: &Settings, new: &mut Settings) -> Vec<&'static str> {
        old.opcua.keep_until_restart(&mut new.opcua)
    }

    /// It also makes or checks the certificate.
    fn bind(settings: &Settings, shared: &Shared) -> Result<Self> {
        let table = &settings.opcua;
        let listener = listen(table.listen.0, VIA.title, "opcua.listen")?;
        let (pki_dir, named_host) = (pki_dir(settings), table.host());
        let is_secure = table.security.iter().any(|it| *it != Security::None);
        let supplied = Pair::read(settings)?;
        let identity = is_secure
            .then(|| Identity::establish(&pki_dir, named_host.as_deref(), supplied.as_ref()));
        let identity = identity.flatten();
        if settings.all_users().next().is_none() && table.anonymous == Anonymous::Deny {
            info!("nobody can log in over OPC UA yet; add a user with `furrow user add`");
        }

        let host = named_host.unwrap_or_else(machine_name);
        let local = listener.local_addr()?;
        if table.advertised_port.is_some() {
            info!("OPC UA listens on {local}");
        }
        let blueprint = Blueprint {
            settings: table.clone(),
            port: table.advertised_port.map_or(local.port(), u16::from),
            listener,
            users: Arc::clone(&shared.users),
            history: shared.history.clone(),
            alarms: shared.alarms.clone(),
            host: if host.parse::<Ipv6Addr>().is_ok() {
                format!("[{host}]")
            } else {
                host
            },
            application_uri: identity
                .as_ref()
                .map_or_else(security::default_application_uri, |it| {
                    it.application_uri.clone()
                }),
            pki_dir: identity.as_ref().map_or(pki_dir, |it| it.folder.clone()),
            trust: identity
                .as_ref()
                .map(|it| TrustList::new(it.folder.clone())),
        };
        Ok(Self {
            blueprint: Arc::new(blueprint),
            _identity: identity,
        })
    }

    fn address(&self) -> Option<String> {
        Some(self.blueprint.endpoint())
    }

    async fn run(&self, context: Context<Writer>) -> Result<()> {
        let Context { tags, stop, .. } = &context;
        let serve = async {
            let started = tags.wait_for(|snapshot| snapshot.state != RunState::Starting);
            if timeout(LONGEST_WAIT_FOR_START, started).await.is_err() {
                tracing::debug!("serving OPC UA before the first scan");
            }
            succession::serve(&self.blueprint, &context).await
        };
        stop.run_until_cancelled(serve).await.unwrap_or(Ok(()))
    }
}
