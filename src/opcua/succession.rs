//! Keeps one generation of the server taking connections, and sees the retired ones out.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use tokio::sync::{Semaphore, oneshot};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;
use tracing::error;

use super::generation::{Blueprint, Life};
use crate::service::Context;
use crate::tags::Writer;

/// With no sign of life for this long, a generation counts as hung.
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
/// Each costs a thread for as long as one of its clients stays.
const MOST_RETIRED: usize = 4;
/// A hung thread cannot be ended, only left behind.
const MOST_HUNG: usize = 3;

/// Returns when the generation that takes connections fails. Dropping it ends every generation.
pub async fn serve(blueprint: &Arc<Blueprint>, context: &Context<Writer>) -> Result<()> {
    // Each thread of an earlier run that has not ended still holds the blueprint.
    let hung = Arc::strong_count(blueprint) - 1;
    ensure!(hung < MOST_HUNG, "{hung} of its threads are hung");
    let places = Arc::new(Semaphore::new(MOST_RETIRED));
    let mut retired: Vec<AbortOnDropHandle<()>> = Vec::new();
    loop {
        let life = Arc::new(Life {
            end: CancellationToken::new(),
            retired: CancellationToken::new(),
            pulse: AtomicBool::new(false),
            places: Arc::clone(&places),
            settings: context.settings.clone(),
            health: context.health.clone(),
        });
        let watched = watch(
            Arc::clone(blueprint),
            context.tags.clone(),
            Arc::clone(&life),
        );
        let mut watched = Box::pin(watched);
        if let Some(renewed) = life.retired.run_until_cancelled(&mut watched).await {
            renewed?;
            continue;
        }
        retired.retain(|watched| !watched.is_finished());
        retired.push(AbortOnDropHandle::new(tokio::spawn(async {
            if let Err(why) = watched.await {
                error!("some OPC UA clients must reconnect, as their server failed: {why:#}");
            }
        })));
    }
}

/// Runs one generation on its own thread. `Ok` if it has ended to be renewed.
async fn watch(blueprint: Arc<Blueprint>, tags: Writer, life: Arc<Life>) -> Result<()> {
    let _end_it = life.end.clone().drop_guard();
    let (report, mut outcome) = oneshot::channel();
    let its_life = Arc::clone(&life);
    let thread = std::thread::Builder::new().name("opcua-server".into());
    thread.spawn(move || report.send(blueprint.run(&tags, &its_life)))?;
    loop {
        match timeout(LONGEST_SILENCE, &mut outcome).await {
            Ok(Ok(outcome)) => return outcome,
            Ok(Err(_)) => bail!("it panicked"),
            Err(_) if life.pulse.swap(false, Ordering::Relaxed) => {}
            Err(_) => bail!("it has not answered for {LONGEST_SILENCE:?}"),
        }
    }
}
