//! The OPC UA server. A connection passes the `gate` to reach async-opcua, which calls `services`
//! to answer from the `space` of nodes.

mod check;
mod gate;
mod generation;
mod limits;
mod refusal;
mod security;
mod services;
mod space;
mod succession;

use std::io::ErrorKind;
use std::net::Ipv6Addr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow};
use tokio::net::TcpListener;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tracing::info;

use crate::image::RunState;
use crate::scan::Plc;
use crate::settings::Settings;
use crate::settings::opcua::{Anonymous, Security};
use generation::Blueprint;
use security::{Identity, machine_name};

pub use check::check;
pub use security::{Client, TrustList, hash_password, pki_dir};

/// Clients wait this long at most for the first scan, so that their first values are real ones.
const LONGEST_WAIT_FOR_START: Duration = Duration::from_secs(2);

pub struct Server {
    blueprint: Arc<Blueprint>,
    _identity: Option<Identity>,
}

impl Server {
    /// Binds the port, and makes or checks the certificate.
    pub async fn bind(settings: &Settings) -> Result<Self> {
        let table = &settings.opcua;
        let listener = TcpListener::bind(table.listen.0).await.map_err(|error| {
            let why = match error.kind() {
                ErrorKind::AddrInUse => "the port is in use".into(),
                ErrorKind::AddrNotAvailable => "this machine has no such address".into(),
                _ => error.to_string(),
            };
            anyhow!(
                "cannot listen for OPC UA on {}: {why}; change `opcua.listen`",
                table.listen.0
            )
        })?;

        let (pki_dir, named_host) = (pki_dir(settings), table.host());
        let mut identity = None;
        if table
            .security
            .iter()
            .any(|security| *security != Security::None)
        {
            let (folder, host) = (pki_dir.clone(), named_host.clone());
            identity =
                tokio::task::spawn_blocking(move || Identity::establish(&folder, host.as_deref()))
                    .await?;
        }
        if table.users.is_empty() && table.anonymous == Anonymous::Deny {
            info!(
                "nobody can log in over OPC UA yet; add `[[opcua.users]]` with a hash from `furrow opcua hash-password`"
            );
        }

        let host = named_host.unwrap_or_else(machine_name);
        let blueprint = Blueprint {
            settings: table.clone(),
            port: listener.local_addr()?.port(),
            listener: listener.into_std()?,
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
                .map(|it| TrustList::new(it.folder.clone(), settings)),
        };
        Ok(Self {
            blueprint: Arc::new(blueprint),
            _identity: identity,
        })
    }

    pub fn endpoint(&self) -> String {
        self.blueprint.endpoint()
    }

    /// Serves until `stop`, and starts afresh if the library fails or hangs.
    pub async fn serve(self, plc: Plc, stop: CancellationToken) -> Result<()> {
        let serve = async {
            let started = plc.wait_for(|snapshot| snapshot.state != RunState::Starting);
            if timeout(LONGEST_WAIT_FOR_START, started).await.is_err() {
                tracing::debug!("serving OPC UA before the first scan");
            }
            succession::supervise(&self.blueprint, &plc).await
        };
        stop.run_until_cancelled(serve).await.unwrap_or(Ok(()))
    }
}
