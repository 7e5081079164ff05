//! Carries what the program says with `LogEvent` off the scan thread, with no lock or allocation.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Instant, SystemTime};

use crossbeam_queue::ArrayQueue;

use crate::image::{SystemValue, literal};

/// These two are as `LogEvent` declares its list.
const MOST_IN_A_SCAN: usize = 32;
const BYTES: usize = 256;
const MOST_WAITING: usize = 256;

pub struct Message {
    pub time: SystemTime,
    pub taken: Instant,
    bytes: [u8; BYTES],
}

impl Message {
    pub fn text(&self) -> String {
        let text = self.bytes.split(|byte| *byte == 0).next();
        literal::decode_narrow(text.unwrap_or_default()).into_owned()
    }
}

pub struct Messages {
    waiting: ArrayQueue<Message>,
    dropped: AtomicU64,
}

impl Messages {
    pub fn new() -> Self {
        Self {
            waiting: ArrayQueue::new(MOST_WAITING),
            dropped: AtomicU64::new(0),
        }
    }

    /// They should be taken before the next look is due, or some may be dropped.
    pub fn are_many(&self) -> bool {
        self.waiting.len() > MOST_WAITING / 4
    }

    /// Those of the scan that has just left `memory`.
    pub fn gather(&self, memory: &[u8], time: SystemTime, taken: Instant) {
        let count = SystemValue::MessageCount.get(memory) as u32 as usize;
        if count == 0 {
            return;
        }
        let list = memory.get(SystemValue::MessageList.get(memory) as u32 as usize..);
        let texts = list.unwrap_or_default().as_chunks().0.iter();
        let mut dropped = count;
        for &bytes in texts.take(count.min(MOST_IN_A_SCAN)) {
            dropped -= usize::from(self.waiting.push(Message { time, taken, bytes }).is_ok());
        }
        self.dropped.fetch_add(dropped as u64, Ordering::Relaxed);
    }

    /// With how many there was no room for.
    pub fn take(&self) -> (Vec<Message>, u64) {
        let waiting = std::iter::from_fn(|| self.waiting.pop()).take(MOST_WAITING);
        (waiting.collect(), self.dropped.swap(0, Ordering::Relaxed))
    }
}
