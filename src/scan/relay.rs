//! Stands between the scan thread and tokio, whose wake-ups take locks that the scan must not.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, Thread};
use std::time::Instant;

use arc_swap::{ArcSwap, ArcSwapOption};
use crossbeam_queue::ArrayQueue;
use tokio::sync::oneshot::error::TryRecvError;
use tokio::sync::{Notify, mpsc, oneshot, watch};

use super::changes::{MOST_READERS, Tap};
use super::looks::LOOK_EVERY;
use super::messages::Messages;
use super::request::Request;
use super::tape::Tape;
use super::{SaveError, SaveRequest};
use crate::image::{Health, Snapshot};

/// On their way to the scan, and on their way back.
pub const MOST_REQUESTS: usize = 256;
/// One for each reload that a hung recorder has not caught up with.
const MOST_TAPES: usize = 8;

/// All that the scan thread shares. Nothing that it touches locks.
pub struct Exchange {
    pub snapshot: ArcSwap<Snapshot>,
    pub health: ArcSwap<Health>,
    pub wall_time_valid: AtomicBool,
    pub asked: ArrayQueue<Request>,
    pub answered: ArrayQueue<Request>,
    /// Those whose readers have gone, to be freed off the scan thread.
    pub spent_taps: ArrayQueue<Tap>,
    pub saver: ArcSwapOption<mpsc::UnboundedSender<SaveRequest>>,
    /// The program has asked for a save, which the saver has not been told of yet.
    pub save_wanted: AtomicBool,
    pub messages: Messages,
    /// Those that the scan has taken up, and the recorder not yet.
    pub tapes: ArrayQueue<Arc<Tape>>,
    pub checkpoint_wanted: AtomicBool,
    /// The scan sets it, and the relay passes it on to `tape_news`, which locks.
    pub tape_is_urgent: AtomicBool,
    pub tape_news: Notify,
    /// Tells the scan thread to end, or says that it has.
    pub ended: AtomicBool,
}

impl Exchange {
    pub fn new(first: Arc<Snapshot>) -> Self {
        Self {
            health: ArcSwap::new(Arc::clone(&first.health)),
            wall_time_valid: AtomicBool::new(first.wall_time_valid),
            snapshot: ArcSwap::new(first),
            asked: ArrayQueue::new(MOST_REQUESTS),
            answered: ArrayQueue::new(MOST_REQUESTS),
            spent_taps: ArrayQueue::new(MOST_READERS),
            saver: ArcSwapOption::empty(),
            save_wanted: AtomicBool::new(false),
            messages: Messages::new(),
            tapes: ArrayQueue::new(MOST_TAPES),
            checkpoint_wanted: AtomicBool::new(false),
            tape_is_urgent: AtomicBool::new(false),
            tape_news: Notify::new(),
            ended: AtomicBool::new(false),
        }
    }
}

/// Dropping it, as a panic does too, tells every waiter that the scan has ended.
pub struct Relay {
    thread: Thread,
    exchange: Arc<Exchange>,
}

#[derive(Clone)]
pub struct Wakes {
    pub each: watch::Receiver<()>,
    /// Those at which a look is due.
    pub paced: watch::Receiver<()>,
}

impl Relay {
    pub fn spawn(exchange: &Arc<Exchange>) -> std::io::Result<(Self, Wakes)> {
        let (published, each) = watch::channel(());
        let (look, paced) = watch::channel(());
        let shared = Arc::clone(exchange);
        let relay = thread::Builder::new()
            .name("scan-relay".into())
            .spawn(move || {
                let (mut saving, mut looked) = (None, Instant::now());
                while !shared.ended.load(Ordering::Acquire) {
                    thread::park();
                    while let Some(Request {
                        action,
                        outcome,
                        reply,
                    }) = shared.answered.pop()
                    {
                        // One who stopped waiting knows already that the outcome is open.
                        drop(reply.send((action, outcome)));
                    }
                    if looked.elapsed() >= LOOK_EVERY || shared.messages.are_many() {
                        looked = Instant::now();
                        look.send_replace(());
                    }
                    published.send_replace(());
                    while shared.spent_taps.pop().is_some() {}
                    if shared.tape_is_urgent.swap(false, Ordering::AcqRel) {
                        shared.tape_news.notify_one();
                    }
                    if shared.save_wanted.load(Ordering::Acquire) {
                        ask_for_save(&shared, &mut saving);
                    }
                }
            })?;
        let (thread, exchange) = (relay.thread().clone(), Arc::clone(exchange));
        Ok((Self { thread, exchange }, Wakes { each, paced }))
    }

    pub fn wake(&self) {
        self.thread.unpark();
    }
}

/// One at a time, so that a disk that hangs piles nothing up. The saver reports its own failures.
fn ask_for_save(
    exchange: &Exchange,
    saving: &mut Option<oneshot::Receiver<Result<(), SaveError>>>,
) {
    let earlier = saving.as_mut().map(oneshot::Receiver::try_recv);
    if matches!(earlier, Some(Err(TryRecvError::Empty))) {
        return;
    }
    *saving = exchange.saver.load().as_ref().and_then(|saver| {
        let (request, answer) = oneshot::channel();
        // A swap, so that the saver sees the snapshot of the very last request.
        exchange.save_wanted.swap(false, Ordering::AcqRel);
        saver.send(request).ok().map(|()| answer)
    });
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.exchange.ended.store(true, Ordering::Release);
        self.wake();
    }
}
