//! Tells people of alarms. Each `[[notify]]` has a `courier`, which hears the alarms' feed, lets
//! its `outbox` decide what is worth a message, and sends that as a `letter` over a `channel`.

mod channel;
mod courier;
#[cfg(test)]
#[path = "../../tests/unit/fuzz/stored/outbox.rs"]
mod fuzz;
mod letter;
mod message;
mod metrics;
mod outbox;
mod sieve;
mod store;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use parking_lot::Mutex;
use tracing::warn;

use crate::alarm::Alarms;
use crate::blocking::spawn_blocking;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::settings::CANNOT_NOTIFY;
use crate::image::Catalog;
use crate::service::{Context, Service, Shared};
use crate::settings::Settings;
use crate::settings::notify::{Recipient, Route};
use crate::tags::{Reader, Via};
use crate::tls;
use courier::{Courier, Office};
use letter::Letter;
use message::Message;

pub use channel::Failure;

pub struct Notifier {
    alarms: Alarms,
    folder: PathBuf,
    /// The last transition before this service was bound, until its first run takes it.
    bound_after: Mutex<Option<u64>>,
}

impl Service for Notifier {
    type Tags = Reader;
    const VIA: Via = Via {
        name: "notify",
        title: "notification",
    };
    const STARTS_BEFORE_THE_SCAN: bool = true;
    const TIME_TO_CLOSE: Duration = Duration::from_secs(6);

    fn is_wanted(settings: &Settings) -> bool {
        !settings.notify.is_empty()
    }

    /// Only warnings, since a file that is missing here must not keep the plant from running.
    fn check(settings: &Settings, _: &Catalog, problems: &mut Vec<Diagnostic>) {
        for recipient in &settings.notify {
            let name = &recipient.name;
            let message = |why: &dyn std::fmt::Display| {
                format!("no message can reach `{}`: {why}", name.value)
            };
            if let Some(Route::Command(command)) = recipient.route() {
                if !channel::can_run(command, settings) {
                    let why = "its program is not there, or may not be run";
                    problems.push(settings.problem(CANNOT_NOTIFY, command, message(&why)));
                }
            } else if recipient.uses_tls() {
                let ca_file = channel::ca_file(recipient, settings);
                if let Err(why) = tls::client_config(ca_file.as_deref(), None) {
                    problems.push(match &recipient.ca {
                        Some(key) => settings.problem(CANNOT_NOTIFY, key, message(&why)),
                        None => settings.problem(CANNOT_NOTIFY, name, message(&why)),
                    });
                }
            }
        }
    }

    fn bind(settings: &Settings, shared: &Shared) -> anyhow::Result<Self> {
        Ok(Self {
            alarms: shared.alarms.clone(),
            folder: settings.state_dir().join("notify"),
            bound_after: Mutex::new(Some(shared.alarms.latest())),
        })
    }

    async fn run(&self, context: Context<Reader>) -> anyhow::Result<()> {
        let mut settings = context.settings.clone();
        let (folder, first) = (self.folder.clone(), Arc::clone(&settings.borrow()));
        if let Err(error) = spawn_blocking(move || store::tidy(&folder, &first.notify)).await? {
            warn!("cannot tidy {}: {error}", self.folder.display());
        }
        let office = Office {
            context: &context,
            alarms: &self.alarms,
            folder: &self.folder,
            problems: RefCell::default(),
        };
        let (mut couriers, mut served) = (FuturesUnordered::new(), BTreeSet::new());
        while !context.stop.is_cancelled() {
            let bound_after = self.bound_after.lock().take();
            let after = bound_after.unwrap_or_else(|| self.alarms.latest());
            let in_force = Arc::clone(&settings.borrow_and_update());
            for recipient in &in_force.notify {
                if served.insert(recipient.name.value.clone()) {
                    couriers.push(Courier::serve(&office, recipient.clone(), after));
                }
            }
            tokio::select! {
                () = context.stop.cancelled() => {}
                Ok(()) = settings.changed() => {}
                Some(name) = couriers.next() => drop(served.take(&name)),
            }
        }
        while couriers.next().await.is_some() {}
        Ok(())
    }
}

/// Sends a trial message at once, whatever the recipient's severity and delay.
pub async fn send_test(recipient: &Recipient, settings: &Settings) -> Result<(), Failure> {
    let letter = Letter::new(&Message::test(), recipient, settings);
    channel::send(&letter, recipient, settings).await
}
