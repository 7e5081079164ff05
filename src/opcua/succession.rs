//! Keeps one generation of the server taking connections, and sees the retired ones out.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use tokio::sync::{Semaphore, oneshot};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;
use tracing::error;

use super::generation::{Blueprint, Life};
use crate::scan::Plc;

const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(2);
/// With no sign of life for this long, a generation counts as hung.
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
/// A hung thread cannot be ended, only left behind.
const MOST_HANGS: usize = 3;
/// Each costs a thread for as long as one of its clients stays.
const MOST_RETIRED: usize = 4;

enum Ending {
    Renewed,
    Failed,
    Hung,
}

/// Returns only to give up. Dropping it ends every generation.
pub async fn supervise(blueprint: &Arc<Blueprint>, plc: &Plc) -> Result<()> {
    let places = Arc::new(Semaphore::new(MOST_RETIRED));
    let mut retired: Vec<AbortOnDropHandle<Ending>> = Vec::new();
    let mut hangs = 0;
    while hangs < MOST_HANGS {
        let life = Arc::new(Life {
            end: CancellationToken::new(),
            retired: CancellationToken::new(),
            pulse: AtomicBool::new(false),
            places: Arc::clone(&places),
        });
        let watched = watch(Arc::clone(blueprint), plc.clone(), Arc::clone(&life));
        let mut watched = Box::pin(watched);
        match life.retired.run_until_cancelled(&mut watched).await {
            None => {
                retired.retain(|watched| !watched.is_finished());
                retired.push(AbortOnDropHandle::new(tokio::spawn(watched)));
            }
            Some(Ending::Renewed) => {}
            Some(Ending::Failed) => tokio::time::sleep(PAUSE_AFTER_FAILURE).await,
            Some(Ending::Hung) => hangs += 1,
        }
    }
    bail!("it has hung {MOST_HANGS} times")
}

/// Runs one generation on its own thread, and logs a bad end.
async fn watch(blueprint: Arc<Blueprint>, plc: Plc, life: Arc<Life>) -> Ending {
    let failed = |why: anyhow::Error| {
        error!("the OPC UA server failed, and is started again: {why:#}");
        Ending::Failed
    };
    let _end_it = life.end.clone().drop_guard();
    let (report, mut outcome) = oneshot::channel();
    let its_life = Arc::clone(&life);
    let thread = std::thread::Builder::new().name("opcua".into());
    if let Err(error) = thread.spawn(move || report.send(blueprint.run(&plc, &its_life))) {
        return failed(error.into());
    }
    loop {
        match timeout(LONGEST_SILENCE, &mut outcome).await {
            Ok(Ok(Ok(()))) => return Ending::Renewed,
            Ok(Ok(Err(why))) => return failed(why),
            Ok(Err(_)) => return failed(anyhow!("it panicked")),
            Err(_) if life.pulse.swap(false, Ordering::Relaxed) => {}
            Err(_) => {
                error!("the OPC UA server has hung for {LONGEST_SILENCE:?}");
                return Ending::Hung;
            }
        }
    }
}
