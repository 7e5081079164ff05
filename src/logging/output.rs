//! Writes lines on a thread of their own, so that a stuck reader of the log stalls nothing else.

use std::collections::VecDeque;
use std::time::{Duration, SystemTime};

use parking_lot::{Condvar, Mutex, MutexGuard};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;

use super::Event;
use super::line::Style;

const MOST_BYTES_WAITING: usize = 2 << 20;
const LONGEST_FLUSH: Duration = Duration::from_secs(1);

struct Queue {
    lines: VecDeque<String>,
    /// Counts the line that is being written too.
    bytes: usize,
    lost: u64,
    has_writer: bool,
}

static QUEUE: Mutex<Queue> = Mutex::new(Queue {
    lines: VecDeque::new(),
    bytes: 0,
    lost: 0,
    has_writer: false,
});
static FILLED: Condvar = Condvar::new();
static DRAINED: Condvar = Condvar::new();

impl Queue {
    fn push(&mut self, line: String) {
        self.bytes += line.len();
        self.lines.push_back(line);
    }
}

pub fn send(event: &Event, style: Style) {
    let line = style.line(event);
    let mut queue = QUEUE.lock();
    if !queue.has_writer {
        // If no thread can be had now, the lines wait and the next event tries again.
        let writer = std::thread::Builder::new().name("log".into());
        queue.has_writer = writer.spawn(move || write_for_ever(style)).is_ok();
    }
    if queue.bytes + line.len() > MOST_BYTES_WAITING {
        queue.lost += 1;
    } else {
        queue.push(line);
        FILLED.notify_one();
    }
}

/// Waits, though not for long, until every line so far has been written.
pub fn flush() {
    DRAINED.wait_while_for(&mut QUEUE.lock(), |queue| queue.bytes > 0, LONGEST_FLUSH);
}

fn write_for_ever(style: Style) {
    let mut queue = QUEUE.lock();
    loop {
        let Some(line) = queue.lines.pop_front() else {
            DRAINED.notify_all();
            FILLED.wait(&mut queue);
            continue;
        };
        let written = MutexGuard::unlocked(&mut queue, || write_all(line.as_bytes()));
        queue.bytes -= line.len();
        if written.is_err() {
            queue.lost += 1;
        } else if queue.lost > 0 && queue.lines.is_empty() {
            let lost = std::mem::take(&mut queue.lost);
            queue.push(style.line(&Event {
                time: SystemTime::now(),
                level: tracing::Level::WARN,
                message: format!("{lost} log lines were lost while standard error took no more"),
            }));
        }
    }
}

/// Not through `Stderr`, whose lock a blocked write would keep from every other thread.
fn write_all(mut bytes: &[u8]) -> rustix::io::Result<()> {
    let stream = std::io::stderr();
    while !bytes.is_empty() {
        match rustix::io::write(&stream, bytes) {
            Ok(0) => return Err(Errno::IO),
            Ok(count) => bytes = &bytes[count..],
            Err(Errno::INTR) => {}
            Err(Errno::AGAIN) => {
                rustix::io::retry_on_intr(|| {
                    poll(&mut [PollFd::new(&stream, PollFlags::OUT)], None)
                })?;
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
