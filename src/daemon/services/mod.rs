//! The list of services, and their start, reload and end.

mod erased;
mod keeper;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::watch;
use tokio::time::timeout;
use tracing::info;

pub use erased::Kind;
pub use keeper::{Keeper, Surroundings};

use crate::access::Account;
use crate::blocking::spawn_blocking;
use crate::image::Catalog;
use crate::scan::{Loaded, Plc};
use crate::service::{Commit, Service, Shared};
use crate::settings::Settings;
use crate::sorting::IntoMap;
use crate::tags::Hub;
use crate::{history, http, modbus_server, opcua};
use erased::Bound;

/// The control socket is a service too, but is bound with the site's lock, before the program is built.
pub const ALL: &[Kind] = &[
    // First, so that the others find the alarms of the last run when they are bound.
    Kind::of::<crate::annunciator::Annunciator>(),
    Kind::of::<history::Recording>(),
    Kind::of::<crate::recorder::FlightRecorder>(),
    Kind::of::<crate::notify::Notifier>(),
    Kind::of::<opcua::Server>(),
    Kind::of::<http::Server>(),
    Kind::of::<modbus_server::Server>(),
    Kind::of::<crate::mqtt::Uplink>(),
];

/// Seconds that a service may block its thread before it counts as hung.
const PATIENCE: u32 = 30;
/// For each phase of a reload. A service that takes longer does not hold up the new program.
const TIME_TO_RELOAD: Duration = Duration::from_secs(30);

pub fn wanted_services(settings: &Settings) -> impl Iterator<Item = &'static Kind> {
    ALL.iter().filter(|kind| (kind.is_wanted)(settings))
}

/// Where each service can be reached, by its name.
pub type Addresses = BTreeMap<&'static str, String>;

/// Services that hold their ports, and do not run yet.
#[derive(Default)]
pub struct Waiting {
    shared: Shared,
    services: Vec<Arc<dyn Bound>>,
}

impl Waiting {
    /// It blocks.
    pub fn bind(settings: &Settings, accounts: Vec<Account>) -> anyhow::Result<Self> {
        let shared = Shared {
            explainer: Some(crate::why::for_service),
            ..Shared::default()
        };
        shared.users.replace(accounts);
        let wanted = wanted_services(settings);
        let services = wanted.map(|kind| (kind.bind)(settings, &shared));
        Ok(Self {
            services: services.collect::<Result<_, _>>()?,
            shared,
        })
    }

    pub fn watch_from_first_scan(&self, first: &mut Loaded) {
        (self.services.iter()).for_each(|service| service.watch_from_first_scan(first));
    }

    /// For one that had to be bound before the rest.
    pub fn with<S: Service>(mut self, service: impl FnOnce(&Shared) -> S) -> Self {
        self.services.push(Arc::new(service(&self.shared)));
        self
    }
}

pub struct Services {
    surroundings: Surroundings,
    settings: watch::Sender<Arc<Settings>>,
    waiting: Waiting,
    running: Vec<Keeper>,
}

/// The first phase of a reload. Dropping it undoes nothing, since nothing has changed.
pub struct Prepared {
    settings: Arc<Settings>,
    commits: Vec<(&'static str, Commit)>,
    added: Vec<Arc<dyn Bound>>,
    /// The titles of those that did not answer.
    silent: Vec<&'static str>,
}

impl Services {
    /// Starts those that do not wait for the first scan.
    pub fn new(waiting: Waiting, settings: &Settings, plc: Plc, tags: Hub) -> Self {
        let (settings, in_force) = watch::channel(Arc::new(settings.clone()));
        let mut services = Self {
            surroundings: Surroundings {
                plc,
                tags,
                settings: in_force,
                patience: PATIENCE,
            },
            settings,
            waiting,
            running: Vec::new(),
        };
        services.start_where(|service| service.starts_before_the_scan());
        services
    }

    pub fn start_the_rest(&mut self) {
        self.start_where(|_| true);
    }

    fn start_where(&mut self, is_due: impl Fn(&dyn Bound) -> bool) {
        for service in (self.waiting.services).extract_if(.., |service| is_due(&**service)) {
            if let Some(address) = service.address() {
                info!("{} is at {address}", service.via().title);
            }
            (self.running).push(Keeper::start(service, self.surroundings.clone()));
        }
    }

    pub fn addresses(&self) -> Addresses {
        let services = self.running.iter().map(|keeper| &keeper.service);
        let addresses = services.filter_map(|it| Some((it.via().name, it.address()?)));
        addresses.into_map()
    }

    /// Binds those that the new settings add, and lets each of the others refuse.
    pub async fn prepare(
        &self,
        settings: &Settings,
        catalog: &Arc<Catalog>,
    ) -> anyhow::Result<Prepared> {
        let mut prepared = Prepared {
            settings: Arc::new(settings.clone()),
            commits: Vec::new(),
            added: Vec::new(),
            silent: Vec::new(),
        };
        for kind in wanted_services(settings) {
            let (settings, title) = (Arc::clone(&prepared.settings), kind.via.title);
            let Some(keeper) = self.running.iter().find(|it| it.service.via() == kind.via) else {
                let shared = self.waiting.shared.clone();
                let bound = in_time(move || (kind.bind)(&settings, &shared)).await;
                let bound = bound.unwrap_or_else(|| Err(anyhow::anyhow!("{title} does not start")));
                prepared.added.push(bound?);
                continue;
            };
            let (service, catalog) = (Arc::clone(&keeper.service), Arc::clone(catalog));
            match in_time(move || service.prepare(&settings, &catalog)).await {
                Some(commit) => prepared.commits.push((title, commit?)),
                None => prepared.silent.push(title),
            }
        }
        Ok(prepared)
    }

    /// The second phase, once the new program runs. Gives notes for whoever ordered it.
    pub async fn commit(&mut self, prepared: Prepared, accounts: Vec<Account>) -> Vec<String> {
        let Prepared {
            settings,
            commits,
            added,
            mut silent,
        } = prepared;
        self.waiting.shared.users.replace(accounts);
        for (title, commit) in commits {
            if in_time(commit).await.is_none() {
                silent.push(title);
            }
        }
        let is_dropped = |keeper: &mut Keeper| {
            let mut kinds = ALL.iter();
            kinds.any(|kind| kind.via == keeper.service.via() && !(kind.is_wanted)(&settings))
        };
        join_all(self.running.extract_if(.., is_dropped).map(Keeper::close)).await;
        self.settings.send_replace(settings);
        self.waiting.services = added;
        self.start_the_rest();
        let note = |title| format!("{title} did not take the reload, and may need a restart");
        silent.into_iter().map(note).collect()
    }

    pub async fn close(self) {
        join_all(self.running.into_iter().map(Keeper::close)).await;
    }
}

/// `None` if it hangs or panics; the log has the panic.
async fn in_time<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    timeout(TIME_TO_RELOAD, spawn_blocking(work))
        .await
        .ok()?
        .ok()
}
