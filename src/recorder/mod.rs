//! The flight recorder as a service: it decides when the scan's tape is read, and when a
//! checkpoint is due. It wakes for nothing else.

mod metrics;
mod shelf;
mod writer;

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::fmt::temporal::DateTimePrinter;
use parking_lot::Mutex;
use tokio::time::{sleep, sleep_until, timeout};
use tracing::{error, info, warn};

use crate::blocking::spawn_blocking;
use crate::recording;
use crate::scan::tape::Conditions;
use crate::service::{Context, Flusher, Service, Shared};
use crate::settings::Settings;
use crate::tags::{Reader, Via};
use writer::Writer;

const CHECKPOINT_EVERY: Duration = Duration::from_secs(300);
/// In bytes. Larger checkpoints come less often, down to one an hour.
const USUAL_CHECKPOINT: usize = 8 << 10;
/// One comes sooner once the scans since the last have taken this long, as a replay will.
const MOST_TO_REPLAY: Duration = Duration::from_secs(1);
const SHORTEST_PAUSE: Duration = Duration::from_millis(20);
const SECOND: Duration = Duration::from_secs(1);
const SLOW: Duration = Duration::from_secs(10);

/// What the scan needs to record a program. `None` if the recorder is off.
pub fn conditions(settings: &Settings) -> Option<Conditions> {
    (settings.recorder.is_some()).then(|| conditions_of(settings))
}

pub fn conditions_of(settings: &Settings) -> Conditions {
    let zone = settings.plc.time_zone();
    Conditions {
        options: settings.compile_options(),
        cycle: settings.plc.cycle.0,
        watchdog: settings.plc.watchdog.0,
        zone: (DateTimePrinter::new().time_zone_to_string(&zone)).unwrap_or_default(),
        also_retained: (settings.retain.also.iter().map(|it| it.value.clone())).collect(),
    }
}

#[derive(Clone, Copy)]
struct Limits {
    keep: Duration,
    max_size: u64,
    interval: Duration,
}

impl Limits {
    fn of(settings: &Settings) -> Self {
        let recorder = settings.recorder.clone().unwrap_or_default();
        Self {
            keep: recorder.keep.0,
            max_size: recorder.max_size.0,
            interval: recorder.interval.0.min(CHECKPOINT_EVERY),
        }
    }

    fn segment_size(self) -> u64 {
        self.max_size / 8
    }

    fn segment_length(self) -> Duration {
        (self.keep / 8).max(SECOND / 2)
    }
}

pub struct FlightRecorder {
    /// It outlasts a run of the service, so that the next goes on with the same tape.
    writer: Arc<Mutex<Writer>>,
    flusher: Flusher,
}

/// How a turn of the writer has ended.
struct Progress {
    failure: Option<String>,
    dropped: u64,
    checkpoint: (Instant, usize),
    is_segment_full: bool,
}

impl Service for FlightRecorder {
    type Tags = Reader;
    const VIA: Via = Via {
        name: "recorder",
        title: "the recorder",
    };
    const STARTS_BEFORE_THE_SCAN: bool = true;
    const TIME_TO_CLOSE: Duration = Duration::from_secs(10);

    fn is_wanted(settings: &Settings) -> bool {
        settings.recorder.is_some()
    }

    fn bind(settings: &Settings, shared: &Shared) -> anyhow::Result<Self> {
        Ok(Self {
            writer: Arc::new(Mutex::new(Writer::new(recording::folder(settings)))),
            flusher: shared.recorder.clone(),
        })
    }

    async fn run(&self, context: Context<Reader>) -> anyhow::Result<()> {
        metrics::show();
        let (tags, stop) = (&context.tags, &context.stop);
        let (mut requests, mut asked) = (self.flusher.requests(), Vec::new());
        let scan_time = || tags.snapshot().stats.duration.sum;
        let (began, mut scan_time_then) = (Instant::now(), scan_time());
        let (mut write_at, mut checkpoint_at) = (began, began + CHECKPOINT_EVERY);
        let mut retry = SECOND;
        loop {
            let (now, is_last) = (Instant::now(), stop.is_cancelled());
            asked.extend(std::iter::from_fn(|| requests.try_recv().ok()));
            let wants_checkpoint = is_last || !asked.is_empty() || now >= checkpoint_at;
            if wants_checkpoint {
                // A scan that hangs, or has no tape any more, leaves just the steps.
                _ = timeout(3 * SECOND, tags.checkpoint()).await;
                scan_time_then = scan_time();
            }
            let limits = Limits::of(&context.settings.borrow());
            let is_due = wants_checkpoint || now >= write_at;
            let progress = self.catch_up(&context, limits, is_due).await?;
            asked.drain(..).for_each(|request| _ = request.send(()));
            report(&context, &progress);
            if is_last {
                return Ok(());
            }

            let (taken, size) = progress.checkpoint;
            if is_due {
                // A daemon that keeps dying soon after its start must still leave a record.
                write_at = Instant::now() + limits.interval.min(SECOND.max(began.elapsed() / 2));
            }
            let usual = CHECKPOINT_EVERY * (size / USUAL_CHECKPOINT).clamp(1, 12) as u32;
            let is_costly = scan_time().saturating_sub(scan_time_then) >= MOST_TO_REPLAY;
            retry = match progress.failure {
                Some(_) if wants_checkpoint => (retry * 2).min(SLOW),
                Some(_) => retry,
                None => SECOND,
            };
            checkpoint_at = taken
                + match progress.failure {
                    Some(_) => retry,
                    None if progress.is_segment_full => SECOND / 4,
                    None if is_costly => (usual / 30).min(limits.segment_length()),
                    None => usual.min(limits.segment_length()),
                };
            if write_at + SECOND >= checkpoint_at && limits.interval > SLOW {
                write_at = write_at.max(checkpoint_at);
            }
            sleep(SHORTEST_PAUSE).await;
            tokio::select! {
                () = stop.cancelled() => {}
                () = sleep_until(write_at.min(checkpoint_at).into()) => {}
                () = tags.tape_has_news() => {}
                Some(request) = requests.recv() => asked.push(request),
            }
        }
    }
}

impl FlightRecorder {
    async fn catch_up(
        &self,
        context: &Context<Reader>,
        limits: Limits,
        is_due: bool,
    ) -> anyhow::Result<Progress> {
        let (writer, tags) = (Arc::clone(&self.writer), context.tags.clone());
        let mut writing = spawn_blocking(move || {
            let mut writer = writer.lock();
            writer.catch_up(&|| tags.next_tape(), limits, is_due);
            Progress {
                failure: writer.failure.as_ref().map(ToString::to_string),
                dropped: std::mem::take(&mut writer.dropped),
                checkpoint: writer.checkpoint,
                is_segment_full: writer.is_segment_full(limits),
            }
        });
        if let Ok(progress) = timeout(SLOW, &mut writing).await {
            return Ok(progress?);
        }
        complain(context, format!("a write has taken over {SLOW:?}"));
        Ok(writing.await?)
    }
}

fn report(context: &Context<Reader>, progress: &Progress) {
    if let Some(why) = &progress.failure {
        return complain(context, why.clone());
    }
    if context.health.0.borrow().is_some() {
        info!("the recording goes on");
    }
    if progress.dropped > 0 {
        warn!(
            "the recording has a gap; steps dropped: {}",
            progress.dropped
        );
    }
    context.health.set(None);
}

fn complain(context: &Context<Reader>, why: String) {
    if context.health.0.borrow().as_ref() != Some(&why) {
        error!("nothing is being recorded for `furrow replay`: {why}");
    }
    context.health.set(Some(why));
}
