//! Keeps one service running, and says how it is.
//!
//! ```text
//!            fails, panics or hangs
//!   running ───────────────────────► down
//!      ▲                               │ a pause that doubles, up to a minute
//!      └───────────────────────────────┘
//! ```

use std::any::Any;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use tokio::sync::{oneshot, watch};
use tokio::task::JoinHandle;
use tokio::time::{MissedTickBehavior, sleep, timeout};
use tokio_util::sync::CancellationToken;
use tracing::{debug, error, info};

use super::erased::Bound;
use crate::daemon::restart::BackOff;
use crate::image::ServiceHealth;
use crate::scan::Plc;
use crate::service::{Context, Health};
use crate::settings::Settings;
use crate::tags::Hub;

const HEARTBEAT: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// A failure stays a problem until a run has lasted this long, so that one that recurs is seen.
const STEADY_RUN: Duration = Duration::from_secs(60);
/// A hung thread cannot be ended, only left behind with all that it holds.
const MOST_HUNG_THREADS: usize = 3;

#[derive(Clone)]
pub struct Surroundings {
    pub plc: Plc,
    pub tags: Hub,
    pub settings: watch::Receiver<Arc<Settings>>,
    /// Heartbeats missed in a row before a service counts as hung. Counting them, and not seconds,
    /// spares a process that was frozen as a whole.
    pub patience: u32,
}

pub struct Keeper {
    pub service: Arc<dyn Bound>,
    stop: CancellationToken,
    task: JoinHandle<()>,
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("{0:#}")]
    Failed(anyhow::Error),
    #[error("it ended by itself")]
    Ended,
    #[error("it panicked: {0}")]
    Panicked(String),
    #[error("it has not answered for {0} s")]
    Hung(u32),
    #[error("it cannot have a thread: {0}")]
    NoThread(#[from] io::Error),
}

impl Keeper {
    pub fn start(service: Arc<dyn Bound>, surroundings: Surroundings) -> Self {
        let stop = CancellationToken::new();
        let watch = Watch {
            health: ServiceHealth {
                address: service.address(),
                is_up: true,
                ..ServiceHealth::default()
            },
            service: Arc::clone(&service),
            surroundings,
            stop: stop.clone(),
            threads: Vec::new(),
        };
        watch.report();
        Self {
            service,
            stop,
            task: tokio::spawn(watch.keep_running()),
        }
    }

    pub async fn close(self) {
        self.stop.cancel();
        if let Err(error) = self.task.await {
            error!("the watch on {} failed: {error}", self.service.via().title);
        }
    }
}

struct Watch {
    service: Arc<dyn Bound>,
    surroundings: Surroundings,
    stop: CancellationToken,
    health: ServiceHealth,
    /// Those of past runs that have not ended.
    threads: Vec<thread::JoinHandle<()>>,
}

impl Watch {
    async fn keep_running(mut self) {
        let (via, stop) = (self.service.via(), self.stop.clone());
        let mut back_off = BackOff::up_to(LONGEST_PAUSE);
        while let Err(failure) = self.run_once().await {
            error!("{} is down, and control goes on: {failure}", via.title);
            self.health.is_up = false;
            self.health.failure = Some(failure.to_string());
            self.health.problem = None;
            self.report();
            let pause = back_off.pause_after_fault(Instant::now());
            if stop.run_until_cancelled(self.wait(pause)).await.is_none() {
                break;
            }
            info!("{} is started again", via.title);
            self.health.is_up = true;
            self.health.restarts += 1;
            self.report();
        }
        (self.surroundings.plc).report(|health| drop(health.services.remove(via.name)));
    }

    async fn wait(&mut self, pause: Duration) {
        loop {
            sleep(pause).await;
            self.threads.retain(|thread| !thread.is_finished());
            if self.threads.len() < MOST_HUNG_THREADS {
                return;
            }
        }
    }

    /// `Ok` once it has been told to stop.
    async fn run_once(&mut self) -> Result<(), Failure> {
        let stop = self.stop.child_token();
        // A hung run that comes to life again must not serve beside its successor.
        let _stop_it = stop.drop_guard_ref();
        let (health, mut problem) = watch::channel(None);
        let missed = Arc::new(AtomicU32::new(0));
        let context = Context {
            tags: self.surroundings.tags.clone(),
            settings: self.surroundings.settings.clone(),
            stop: stop.clone(),
            health: Health(health),
        };
        let mut ended = self.spawn(context, Arc::clone(&missed))?;
        let began = Instant::now();
        let mut beats = tokio::time::interval_at((began + HEARTBEAT).into(), HEARTBEAT);
        beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                biased;
                () = self.stop.cancelled() => break,
                failure = &mut ended => return Err(failure.unwrap_or(Failure::Ended)),
                Ok(()) = problem.changed() => {
                    self.health.problem.clone_from(&problem.borrow_and_update());
                    self.report();
                }
                _ = beats.tick() => {
                    if missed.fetch_add(1, Ordering::Relaxed) >= self.surroundings.patience {
                        return Err(Failure::Hung(self.surroundings.patience));
                    }
                    // A reload can send one that dials out somewhere else.
                    if self.health.address != self.service.address() {
                        self.health.address = self.service.address();
                        self.report();
                    }
                    if began.elapsed() > STEADY_RUN && self.health.failure.take().is_some() {
                        self.report();
                    }
                }
            }
        }
        let title = self.service.via().title;
        match timeout(self.service.time_to_close(), ended).await {
            Ok(Ok(Failure::Ended) | Err(_)) => {}
            Ok(Ok(failure)) => error!("{title} did not close well: {failure}"),
            Err(_) => debug!("{title} is slow to close, and is left behind"),
        }
        Ok(())
    }

    fn spawn(
        &mut self,
        context: Context<Hub>,
        missed: Arc<AtomicU32>,
    ) -> io::Result<oneshot::Receiver<Failure>> {
        let (tell, ended) = oneshot::channel();
        let (service, name) = (Arc::clone(&self.service), self.service.via().name);
        let thread = thread::Builder::new().name(name.into()).spawn(move || {
            let run = AssertUnwindSafe(move || run_here(&*service, context, &missed));
            let failure =
                catch_unwind(run).unwrap_or_else(|panic| Failure::Panicked(text(&*panic)));
            if let Err(failure) = tell.send(failure) {
                debug!("a run of {name} that was given up is over: {failure}");
            }
        })?;
        self.threads.push(thread);
        Ok(ended)
    }

    fn report(&self) {
        let name = self.service.via().name;
        (self.surroundings.plc).report(|all| drop(all.services.insert(name, self.health.clone())));
    }
}

fn run_here(service: &dyn Bound, context: Context<Hub>, missed: &AtomicU32) -> Failure {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = match builder.enable_all().thread_name(service.via().name).build() {
        Ok(runtime) => runtime,
        Err(error) => return error.into(),
    };
    let beating = async {
        loop {
            missed.store(0, Ordering::Relaxed);
            sleep(HEARTBEAT / 2).await;
        }
    };
    let outcome = runtime.block_on(async {
        tokio::select! {
            outcome = service.run(context) => outcome,
            never = beating => never,
        }
    });
    runtime.shutdown_background();
    outcome.map_or_else(Failure::Failed, |()| Failure::Ended)
}

fn text(panic: &(dyn Any + Send)) -> String {
    let literal = panic.downcast_ref::<&str>().copied();
    let formatted = || panic.downcast_ref::<String>().map(String::as_str);
    literal
        .or_else(formatted)
        .unwrap_or("no reason given")
        .into()
}
