//! Stands between the scan thread and tokio, whose wake-ups take locks that the scan must not.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, Thread};

use arc_swap::ArcSwap;
use crossbeam_queue::ArrayQueue;
use tokio::sync::watch;

use super::request::Request;
use crate::image::{Health, Snapshot};

/// On their way to the scan, and on their way back.
pub const MOST_REQUESTS: usize = 256;

/// All that the scan thread shares. None of it locks.
pub struct Exchange {
    pub snapshot: ArcSwap<Snapshot>,
    pub health: ArcSwap<Health>,
    pub wall_time_valid: AtomicBool,
    pub asked: ArrayQueue<Request>,
    pub answered: ArrayQueue<Request>,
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
            ended: AtomicBool::new(false),
        }
    }
}

/// Dropping it, as a panic does too, tells every waiter that the scan has ended.
pub struct Relay {
    thread: Thread,
    exchange: Arc<Exchange>,
}

impl Relay {
    /// The receiver sees a change after each `wake`.
    pub fn spawn(exchange: &Arc<Exchange>) -> std::io::Result<(Self, watch::Receiver<()>)> {
        let (published, changes) = watch::channel(());
        let shared = Arc::clone(exchange);
        let relay = thread::Builder::new()
            .name("scan-relay".into())
            .spawn(move || {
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
                    published.send_replace(());
                }
            })?;
        let (thread, exchange) = (relay.thread().clone(), Arc::clone(exchange));
        Ok((Self { thread, exchange }, changes))
    }

    pub fn wake(&self) {
        self.thread.unpark();
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.exchange.ended.store(true, Ordering::Release);
        self.wake();
    }
}
