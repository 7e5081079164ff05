//! The daemon's handle on the saving thread.

use std::sync::Arc;

use anyhow::{Context, anyhow};
use parking_lot::Mutex;
use tokio::sync::{mpsc, oneshot};

use super::alarm;
use super::disk::Disk;
use super::keeper::{Keeper, answer};
use super::ledger::{self, Ledger};
use super::state::State;
use crate::blocking::{Blocking, spawn_blocking};
use crate::carry::Plan;
use crate::image::{AddressSet, Catalog, StoreHealth};
use crate::scan::{Plc, SaveError};
use crate::settings::Settings;

/// The store between [`Store::open`] and the start of the scan.
pub struct Store {
    /// `None` with no good state, when nothing may be saved.
    pub(super) writer: Option<(Ledger, Disk)>,
    pub(super) health: StoreHealth,
}

pub struct Saver {
    plc: Plc,
    working: Option<Working>,
}

struct Working {
    ledger: Arc<Mutex<Ledger>>,
    finish: oneshot::Sender<()>,
    ended: Blocking<anyhow::Result<()>>,
}

impl Store {
    /// Must be called within a tokio runtime.
    pub fn spawn(self, plc: Plc) -> Saver {
        let Self { writer, health } = self;
        plc.report(|all| all.store.clone_from(&health));
        let mut requests = plc.save_requests();
        let Some((ledger, disk)) = writer else {
            tokio::spawn(async move {
                while let Some(request) = requests.recv().await {
                    answer(request, Err(SaveError::NoGoodState));
                }
            });
            return Saver { plc, working: None };
        };
        let ledger = Arc::new(Mutex::new(ledger));
        let (send_event, events) = mpsc::unbounded_channel();
        let keeper = Keeper::new(
            plc.clone(),
            ledger.clone(),
            disk,
            send_event,
            health.last_save.is_some(),
        );
        tokio::spawn(alarm::watch(plc.clone(), health, events));
        let (finish, finishing) = oneshot::channel();
        let ended = spawn_blocking(move || {
            let runtime = tokio::runtime::Builder::new_current_thread()
                .enable_time()
                .build()?;
            runtime.block_on(keeper.run(requests, finishing))
        });
        Saver {
            plc,
            working: Some(Working {
                ledger,
                finish,
                ended,
            }),
        }
    }
}

impl Saver {
    /// The plan that carries the running program's state into `new`, and the image to apply it to,
    /// which holds what the store has for `new`. The settings take effect only if the swap does.
    pub async fn prepare(
        &self,
        settings: &Settings,
        new: &Arc<Catalog>,
        fresh: AddressSet,
    ) -> anyhow::Result<(Plan, Vec<u8>)> {
        let (plc, new, settings) = (self.plc.clone(), new.clone(), settings.retain.clone());
        let ledger = self.working.as_ref().map(|working| working.ledger.clone());
        let prepared = spawn_blocking(move || match ledger {
            Some(ledger) => {
                // Locked first, so that no later snapshot can reach the ledger before this one.
                let mut ledger = ledger.lock();
                ledger.prepare(&plc.snapshot(), &new, settings, fresh)
            }
            None => ledger::plan(&State::default(), &plc.snapshot(), &new, &settings, fresh),
        });
        prepared
            .await
            .context("cannot match the new program with the running one")
    }

    /// The image of a program that is to have `state` in place of all that the store holds. That
    /// takes effect only if the swap does.
    pub async fn prepare_return(
        &self,
        settings: &Settings,
        new: &Arc<Catalog>,
        state: State,
    ) -> anyhow::Result<Vec<u8>> {
        let (plc, new, settings) = (self.plc.clone(), new.clone(), settings.retain.clone());
        let ledger = self.working.as_ref().map(|working| working.ledger.clone());
        let prepared = spawn_blocking(move || {
            let image = state.fit(&new, &settings.renames()).poured.memory;
            if let Some(mut ledger) = ledger.as_ref().map(|ledger| ledger.lock()) {
                ledger.follow(&plc.snapshot());
                ledger.expect(&new, settings, Some(state));
            }
            image
        });
        prepared
            .await
            .context("cannot match the earlier state with its program")
    }

    /// All that the next save would hold. `None` if there is no good state.
    pub async fn state(&self) -> Option<State> {
        let (plc, ledger) = (self.plc.clone(), self.working.as_ref()?.ledger.clone());
        let copied = spawn_blocking(move || {
            let mut ledger = ledger.lock();
            ledger.follow(&plc.snapshot());
            ledger.state.clone()
        });
        copied.await.ok()
    }

    /// Resolves, with the reason, only if the saving thread has died. It is safe to cancel.
    pub async fn failed(&mut self) -> String {
        let Some(working) = &mut self.working else {
            return std::future::pending().await;
        };
        let outcome = (&mut working.ended).await;
        self.working = None;
        let error = outcome
            .map_err(anyhow::Error::from)
            .flatten()
            .err()
            .unwrap_or_else(|| anyhow!("it ended"));
        format!("the saving of retained state has died: {error:#}")
    }

    /// The final save and backup.
    pub async fn finish(self) -> anyhow::Result<()> {
        let Some(Working { finish, ended, .. }) = self.working else {
            return Ok(());
        };
        drop(finish);
        ended.await?
    }
}
