//! The daemon's main loop: signals, orders, restarts after a fault, and the death of any part.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::{mpsc, watch};
use tokio::time::sleep_until;
use tokio_util::sync::CancellationToken;
use tracing::{debug, error, info};

use super::events::Events;
use super::orders::{Running, Stopper};
use super::restart::BackOff;
use super::systemd::{self, MoreTime, NotifyState};
use crate::image::RunState;
use crate::scan::Plc;
use crate::settings::OnFault;
use crate::tags::{Done, Order, OrderError, OrderKind};

const LONGEST_BETWEEN_LOOKS: Duration = Duration::from_millis(250);
/// Beyond the program's own watchdog, before the scan thread counts as hung.
const SCAN_PATIENCE: Duration = Duration::from_secs(10);

/// The loss of a part that the daemon cannot do without.
#[derive(Debug, thiserror::Error)]
pub enum Death {
    #[error("the scan thread has died")]
    ScanDied,
    #[error("the scan thread has not answered for {0:?}")]
    ScanHung(Duration),
    #[error("the watch on the scan has failed: {0}")]
    WatchFailed(tokio::task::JoinError),
    /// In the words of the part itself.
    #[error("{0}")]
    Part(String),
}

pub struct Signals {
    terminate: Signal,
    interrupt: Signal,
    hang_up: Signal,
    /// One that ends the daemon came during a reload.
    is_ending: bool,
}

impl Signals {
    pub fn new() -> std::io::Result<Self> {
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
            hang_up: signal(SignalKind::hangup())?,
            is_ending: false,
        })
    }

    pub async fn termination(&mut self) {
        either(&mut self.terminate, &mut self.interrupt).await;
    }
}

async fn either(one: &mut Signal, other: &mut Signal) {
    tokio::select! {
        _ = one.recv() => {}
        _ = other.recv() => {}
    }
}

/// Serves stops while the first scan waits for the devices. False if the daemon is to end instead.
pub async fn wait_until_begun(
    running: &Running,
    signals: &mut Signals,
    orders: &mut Orders,
) -> bool {
    let (stopper, done) = (running.stopper(), CancellationToken::new());
    let begun = (running.plc)
        .wait_for(|snapshot| snapshot.state != RunState::Starting && snapshot.sequence > 0);
    let waiting = async {
        let _done = done.drop_guard_ref();
        tokio::select! {
            biased;
            () = signals.termination() => false,
            _ = begun => true,
        }
    };
    tokio::join!(waiting, orders.serve_stops(&stopper, &done)).0
}

/// Returns when the daemon is to shut down.
pub async fn supervise(
    running: &mut Running,
    mut signals: Signals,
    orders: &mut Orders,
) -> Result<(), Death> {
    let plc = running.plc.clone();
    let (longest_scan, allowance) = watch::channel(running.settings.plc.watchdog.0);
    let (fault_count, mut faults) = watch::channel(0);
    // A task, so that it goes on during a long reload.
    let mut scan_died = tokio::spawn(watch_scan(plc.clone(), allowance, fault_count));
    let mut back_off = BackOff::default();
    let mut restart_at = None;
    loop {
        let restart_due = async move {
            sleep_until(restart_at?).await;
            Some(())
        };
        tokio::select! {
            biased;
            () = either(&mut signals.terminate, &mut signals.interrupt) => break Ok(()),
            died = &mut scan_died => break Err(died.unwrap_or_else(Death::WatchFailed)),
            died = running.field.failed() => break Err(Death::Part(died)),
            died = running.saver.failed() => break Err(Death::Part(died)),
            // Its outcome is in the log and the alarm; a signal has nobody to answer.
            _ = signals.hang_up.recv() => {
                let reload = async |it: &mut Running| it.change_site(OrderKind::Reload, Default::default()).await;
                drop(switch(running, &mut signals, orders, reload).await);
            }
            () = running.deployment.is_due(&plc) => {
                switch(running, &mut signals, orders, Running::follow_trial).await;
            }
            Some(mut order) = orders.next() => match order.kind {
                OrderKind::Stop => {
                    let outcome = running.stopper().stop(&order).await;
                    answer(order, outcome);
                }
                OrderKind::Start if orders.has_stop() => answer(order, Err(OrderError::Overtaken)),
                // It waits for the devices' first polls, and must not outrun the end of the daemon.
                OrderKind::Start => {
                    let program = order.details.take();
                    tokio::select! {
                        biased;
                        () = signals.termination() => break Ok(()),
                        outcome = running.start(program.as_str()) => answer(order, outcome),
                    }
                }
                _ => {
                    let (kind, details) = (order.kind.clone(), order.details.take());
                    let change = async |it: &mut Running| it.change_site(kind, details).await;
                    answer(order, switch(running, &mut signals, orders, change).await);
                }
            },
            Ok(()) = faults.changed() => restart_at = None,
            Some(()) = restart_due => {
                restart_at = None;
                if let Err(refusal) = plc.restart().await {
                    error!("cannot restart the program: {refusal}");
                }
            }
        }
        if signals.is_ending {
            break Ok(());
        }
        longest_scan.send_replace(running.settings.plc.watchdog.0);
        let snapshot = plc.snapshot();
        let has_faulted = matches!(snapshot.state, RunState::Faulted(_));
        if !has_faulted || *running.settings.plc.on_fault != OnFault::Restart {
            restart_at = None;
        } else if restart_at.is_none() && snapshot.stats.faults == *faults.borrow_and_update() {
            let now = Instant::now();
            let pause = back_off.pause_after_fault(now);
            info!("the program restarts in {pause:?}");
            restart_at = Some((now + pause).into());
        }
    }
}

pub struct Orders {
    /// Those that came during start-up or a reload.
    waiting: VecDeque<Order>,
    new: mpsc::Receiver<Order>,
}

impl Orders {
    pub fn new(new: mpsc::Receiver<Order>) -> Self {
        Self {
            waiting: VecDeque::new(),
            new,
        }
    }

    async fn next(&mut self) -> Option<Order> {
        match self.waiting.pop_front() {
            Some(order) => Some(order),
            None => self.new.recv().await,
        }
    }

    /// Whether a stop waits for its turn.
    fn has_stop(&mut self) -> bool {
        self.waiting
            .extend(std::iter::from_fn(|| self.new.try_recv().ok()));
        (self.waiting.iter()).any(|order| matches!(order.kind, OrderKind::Stop))
    }

    /// Carries out each stop at once, and keeps the other orders for later.
    async fn serve_stops(&mut self, stopper: &Stopper, until: &CancellationToken) {
        let mut earlier = std::mem::take(&mut self.waiting).into_iter();
        while let Some(order) = match earlier.next() {
            Some(order) => Some(order),
            None => until.run_until_cancelled(self.new.recv()).await.flatten(),
        } {
            if !matches!(order.kind, OrderKind::Stop) {
                self.waiting.push_back(order);
                continue;
            }
            for earlier in std::mem::take(&mut self.waiting) {
                match earlier.kind {
                    OrderKind::Start => answer(earlier, Err(OrderError::Overtaken)),
                    _ => self.waiting.push_back(earlier),
                }
            }
            let outcome = stopper.stop(&order).await;
            answer(order, outcome);
        }
    }
}

fn answer(order: Order, outcome: Result<Done, OrderError>) {
    if let Err(outcome) = order.reply.send(outcome) {
        debug!("nobody waited for this answer: {outcome:?}");
    }
}

/// A switch cannot be left half done, but neither a stop nor the end of the daemon waits for it.
async fn switch<T>(
    running: &mut Running,
    signals: &mut Signals,
    orders: &mut Orders,
    work: impl AsyncFnOnce(&mut Running) -> T,
) -> T {
    let (plc, stopper, done) = (
        running.plc.clone(),
        running.stopper(),
        CancellationToken::new(),
    );
    let reloading = async {
        let _done = done.drop_guard_ref();
        work(running).await
    };
    let ending = async {
        if done
            .run_until_cancelled(signals.termination())
            .await
            .is_some()
        {
            signals.is_ending = true;
            // The reload may be waiting for an output's `safe_delay`.
            let _more_time = MoreTime::ask();
            if let Err(refusal) = plc.stop().await {
                error!("cannot stop the program: {refusal}");
            }
            done.cancelled().await;
        }
    };
    tokio::join!(reloading, ending, orders.serve_stops(&stopper, &done)).0
}

/// Logs the scan's events and feeds the service manager's watchdog, for as long as the scan thread
/// answers. Then says what became of it.
async fn watch_scan(
    plc: Plc,
    longest_scan: watch::Receiver<Duration>,
    faults: watch::Sender<u64>,
) -> Death {
    let feed_every = sd_notify::watchdog_enabled().map(|limit| limit / 4);
    let mut fed = None;
    let mut events = Events::default();
    let (mut sequence, mut silence) = (0, Duration::ZERO);
    let longest = feed_every.map_or(LONGEST_BETWEEN_LOOKS, |period| {
        period.clamp(Duration::from_millis(1), LONGEST_BETWEEN_LOOKS)
    });
    let mut looks = plc.looks(longest);
    // Programs that stop alone have a whole allowance each.
    let mut allowances = 1;
    while silence < *longest_scan.borrow() * allowances + SCAN_PATIENCE {
        let began = Instant::now();
        looks.next().await;
        if plc.has_ended() {
            return Death::ScanDied;
        }
        let snapshot = plc.snapshot();
        if std::mem::replace(&mut sequence, snapshot.sequence) == sequence {
            // Counted in looks, so that a freeze of the whole process is not blamed on the scan.
            silence += began.elapsed().min(longest);
            continue;
        }
        silence = Duration::ZERO;
        let programs = &snapshot.catalog.programs;
        allowances = if programs.stop_alone {
            programs.all.len() as u32
        } else {
            1
        };
        // Nobody follows the faults once the supervisor has returned.
        events.observe(&snapshot, faults.is_closed());
        faults.send_if_modified(|count| {
            std::mem::replace(count, snapshot.stats.faults) != snapshot.stats.faults
        });
        if feed_every.is_some_and(|period| fed.is_none_or(|at: Instant| at.elapsed() >= period)) {
            systemd::notify(&[NotifyState::Watchdog]);
            fed = Some(Instant::now());
        }
    }
    Death::ScanHung(silence)
}
