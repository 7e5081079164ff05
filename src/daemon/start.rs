//! Start-up. All that can be refused comes before any output or stored value is touched.

use std::sync::Arc;

use anyhow::Context;
use futures_util::FutureExt;
use tokio::runtime::{Builder, Handle};
use tokio::sync::{mpsc, oneshot};
use tracing::{info, warn};

use super::claim::Claim;
use super::deployment::{self, Deployment};
use super::orders::Running;
use super::services::{Services, Waiting};
use super::supervise::{Orders, Signals, supervise, wait_until_begun};
use super::systemd::{self, NotifyState};
use super::{Addresses, RunError, Site, priority, records, time_sync};
use crate::blocking::spawn_blocking;
use crate::modbus::commissioning;
use crate::retain::Store;
use crate::scan::{self, Boot, Loaded, Plc, WallClock};
use crate::settings::{ClockSource, Settings};
use crate::tags::Hub;

/// Runs the site until SIGTERM or SIGINT. `ready` is called, within a tokio runtime, once it is up.
pub fn run(settings: Settings, ready: impl FnOnce(Plc, Addresses)) -> Result<(), RunError> {
    // The supervisor has this thread to itself, so that no load or hang elsewhere can stall it.
    let supervisor = Builder::new_current_thread().enable_all().build();
    let supervisor = supervisor.context("cannot start the supervisor")?;
    // For the saves, and for writes, which must outlast the service that took them.
    let workers = Builder::new_multi_thread()
        .worker_threads(2)
        .thread_name("workers")
        .enable_all()
        .build()
        .context("cannot start the workers' threads")?;
    let outcome = supervisor.block_on(start(settings, workers.handle(), ready));
    workers.shutdown_background();
    supervisor.shutdown_background();
    outcome
}

/// A site that has run before is claimed first, so that it can be stopped while it compiles. On a
/// new one, a wrong program leaves no folder behind.
async fn build_and_claim(settings: Settings) -> Result<(Site, Deployment, Claim), RunError> {
    let claim = (settings.state_dir().is_dir())
        .then(|| Claim::take(&settings))
        .transpose()?;
    let building = spawn_blocking(|| deployment::boot(settings));
    let built = match &claim {
        Some(claim) => claim.serve_stops_during(building).await,
        None => building.await,
    };
    let (site, deployment) =
        (built.context("cannot build the site")?).map_err(RunError::Refused)?;
    let claim = claim.map_or_else(|| Claim::take(&site.settings), Ok)?;
    Ok((site, deployment, claim))
}

async fn start(
    settings: Settings,
    workers: &Handle,
    ready: impl FnOnce(Plc, Addresses),
) -> Result<(), RunError> {
    let mut signals = Signals::new().context("cannot handle signals")?;
    let (site, deployment, claim) = build_and_claim(settings).await?;
    let Site {
        settings,
        catalog,
        runner,
        mapping,
        accounts,
        warnings,
        ..
    } = site;
    let preparing = async {
        let to_bind = settings.clone();
        let bound = spawn_blocking(move || Waiting::bind(&to_bind, accounts)).await??;
        let fresh = deployment.owed_reinit(&catalog);
        let stored = Store::open(&settings, &catalog, &fresh).await?;
        warnings
            .iter()
            .for_each(|warning| warn!("{}", warning.one_line()));
        let wall_time_valid =
            settings.plc.clock == ClockSource::Rtc || time_sync::is_synchronised().await;
        let field = records::open_field(mapping, &settings).await?;
        anyhow::Ok((bound, stored, wall_time_valid, field))
    };
    let (bound, (store, restored), wall_time_valid, (field, port, records)) =
        claim.serve_stops_during(preparing).await?;
    let Claim {
        lock: _lock,
        control,
        stop_record,
    } = claim;

    let mut loaded = Loaded::new(
        runner,
        Arc::clone(&catalog),
        port,
        WallClock::new(settings.plc.time_zone()),
    );
    bound.watch_from_first_scan(&mut loaded);
    loaded.record(crate::recorder::conditions(&settings));
    drop(catalog);
    // A daemon that has been told to end switches nothing on first.
    let is_ending = signals.termination().now_or_never().is_some();
    let boot = Boot {
        restored,
        stopped: is_ending || stop_record.is_stopped(),
        wall_time_valid,
    };
    let plc = spawn_scan(loaded, boot).await?;
    let saver = {
        let _within = workers.enter();
        store.spawn(plc.clone())
    };
    records.show_on(&plc);
    tokio::spawn(stop_record.clone().keep_up(plc.clone()));
    if !wall_time_valid {
        info!(
            "wall time is not valid until the clock is synchronised; set plc.clock = \"rtc\" to trust it as it is"
        );
        tokio::spawn(time_sync::await_synchronisation(plc.clone()));
    }
    let (send_order, orders) = mpsc::channel(16);
    let mut orders = Orders::new(orders);
    let tags = Hub::new(plc.clone(), send_order, workers.clone());
    let lines = field.requester();
    let control = control.with_lines(move |task, uid| {
        let lines = lines.clone();
        async move { anyhow::Ok(commissioning::carry_out(&lines, task, uid).await?) }
    });
    let mut running = Running {
        services: Services::new(
            bound.with(|it| control.sharing(it)),
            &settings,
            plc.clone(),
            tags,
        ),
        settings,
        plc: plc.clone(),
        field,
        saver,
        records,
        stop_record,
        deployment,
    };
    running.deployment.show_on(&plc);

    let mut death = None;
    if !is_ending && wait_until_begun(&running, &mut signals, &mut orders).await {
        running.settle_state().await;
        running.services.start_the_rest();
        announce(&plc);
        {
            let _within = workers.enter();
            ready(plc, running.services.addresses());
        }
        running.deployment.note_started().await;
        let outcome = supervise(&mut running, signals, &mut orders).await;
        death = outcome.err();
    }
    drop(orders);
    let shortfalls = running.shut_down(death).await;
    if shortfalls.is_empty() {
        Ok(())
    } else {
        Err(RunError::Ended(shortfalls))
    }
}

async fn spawn_scan(loaded: Loaded, boot: Boot) -> anyhow::Result<Plc> {
    let (tell, raised) = oneshot::channel();
    let raise = move || drop(tell.send(priority::raise_this_thread()));
    let plc = scan::spawn(loaded, boot, raise).context("cannot start the scan thread")?;
    if let Err(why) = raised.await.context("the scan thread has died")? {
        info!(
            "the scan runs without real-time priority ({why}); LimitRTPRIO= in the unit grants it"
        );
    }
    Ok(plc)
}

fn announce(plc: &Plc) {
    let snapshot = plc.snapshot();
    info!(
        "furrow {} is ready with program {:.12}",
        env!("CARGO_PKG_VERSION"),
        snapshot.catalog.hash
    );
    systemd::notify(&[
        NotifyState::Ready,
        NotifyState::Status(&systemd::status_line(&snapshot)),
    ]);
}
