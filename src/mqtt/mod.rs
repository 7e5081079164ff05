//! An MQTT client, for a site that nothing can connect to. docs/mqtt.md has what it sends.
//!
//! ```text
//!   tags, alarms ─► plant ────┐         ┌─ dialect: json, with home_assistant, or sparkplug
//!   history ──────► backlog ──┼─ session ─► link ─► broker
//!   tags ◄───────── commands ◄┘    │
//!                               bookmark: the parts of history that the broker may lack
//! ```
//!
//! `client` makes one session after another. Nothing is queued through an outage: the bookmark
//! moves only on proof from the broker, and the rest is read from history.

mod backlog;
mod bookmark;
mod check;
mod client;
mod commands;
mod dial;
mod dialect;
mod home_assistant;
mod json;
mod link;
mod metrics;
mod owed;
mod plant;
mod session;
mod sparkplug;
mod state_file;
mod table;

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use crate::diagnostic::Diagnostic;
use crate::image::{Catalog, Symbols};
use crate::service::choice::Editions;
use crate::service::{Commit, Context, Service, Shared};
use crate::settings::{Located, Settings};
use crate::tags::{EarlyWatch, Select, Via, Writer};

pub struct Uplink {
    shared: Shared,
    editions: Arc<Editions>,
    /// Until the first run takes it.
    early: Mutex<Option<plant::Early>>,
    address: Arc<Mutex<Option<String>>>,
}

fn address_in(settings: &Settings) -> Option<String> {
    Some(settings.mqtt.as_ref()?.broker().ok()?.to_string())
}

impl Service for Uplink {
    type Tags = Writer;
    const VIA: Via = Via {
        name: "mqtt",
        title: "MQTT",
    };
    const TIME_TO_CLOSE: Duration = Duration::from_secs(5);

    fn is_wanted(settings: &Settings) -> bool {
        settings.mqtt.is_some()
    }

    fn writable(settings: &Settings, _: &Symbols) -> Vec<Located<String>> {
        (settings.mqtt.as_ref()).map_or_else(Vec::new, |mqtt| mqtt.writable.clone())
    }

    fn check(settings: &Settings, catalog: &Catalog, problems: &mut Vec<Diagnostic>) {
        check::check(settings, catalog, problems);
    }

    fn bind(settings: &Settings, shared: &Shared) -> anyhow::Result<Self> {
        metrics::show();
        Ok(Self {
            shared: shared.clone(),
            editions: Editions::new(settings),
            early: Mutex::default(),
            address: Arc::new(address_in(settings).into()),
        })
    }

    fn watch_from_first_scan(&self, watch: &mut dyn FnMut(Select) -> EarlyWatch) {
        *self.early.lock() = Some(plant::Early {
            watch: watch(self.editions.chooser(table::published)),
            transition: self.shared.alarms.latest(),
        });
    }

    fn address(&self) -> Option<String> {
        self.address.lock().clone()
    }

    fn prepare(&self, settings: &Settings, catalog: &Arc<Catalog>) -> anyhow::Result<Commit> {
        self.editions.add(catalog, settings);
        let (shown, address) = (Arc::clone(&self.address), address_in(settings));
        Ok(Box::new(move || *shown.lock() = address))
    }

    async fn run(&self, context: Context<Writer>) -> anyhow::Result<()> {
        let early = self.early.lock().take();
        let starting = client::Client::start(&context, &self.shared, &self.editions, early);
        match context.stop.run_until_cancelled(starting).await {
            Some(client) => client?.run().await,
            None => Ok(()),
        }
    }
}
