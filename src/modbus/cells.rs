//! What the scan thread and the lines share. Each value has one writer, and the scan never waits.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering, fence};
use std::time::{Duration, SystemTime};

use arc_swap::ArcSwapOption;

use super::codec::Raw;
use crate::image::{DEVICE_ERROR_KINDS, DeviceStatus, Quality};

/// A sequence lock: words that change together. A reader that meets the writer keeps its old copy.
struct Words {
    /// Odd during a write, and 0 before the first.
    version: AtomicU64,
    words: Box<[AtomicU64]>,
}

impl Words {
    fn new(length: usize) -> Self {
        Self {
            version: AtomicU64::new(0),
            words: (0..length).map(|_| AtomicU64::new(0)).collect(),
        }
    }

    fn store(&self, values: impl IntoIterator<Item = u64>) {
        let version = self.version.load(Ordering::Relaxed);
        self.version.store(version + 1, Ordering::Relaxed);
        fence(Ordering::Release);
        for (word, value) in self.words.iter().zip(values) {
            word.store(value, Ordering::Relaxed);
        }
        self.version.store(version + 2, Ordering::Release);
    }

    /// What `read` makes of a whole version that is newer than `seen`.
    fn load<T>(
        &self,
        seen: &mut u64,
        read: impl FnOnce(&mut dyn FnMut() -> u64) -> T,
    ) -> Option<T> {
        let version = self.version.load(Ordering::Acquire);
        if version == *seen || version % 2 == 1 {
            return None;
        }
        let mut words = self.words.iter();
        let value = read(&mut || words.next().map_or(0, |word| word.load(Ordering::Relaxed)));
        fence(Ordering::Acquire);
        (self.version.load(Ordering::Relaxed) == version).then(|| {
            *seen = version;
            value
        })
    }

    fn is_written(&self) -> bool {
        self.version.load(Ordering::Acquire) >= 2
    }
}

fn nanos(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}

fn time_to_word(time: SystemTime) -> u64 {
    nanos(
        time.duration_since(SystemTime::UNIX_EPOCH)
            .unwrap_or_default(),
    )
}

fn word_to_time(word: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_nanos(word)
}

/// The latest reading of one run of addresses.
pub struct RunCell(Words);

impl RunCell {
    const QUALITIES: [Quality; 3] = [Quality::Good, Quality::Refused, Quality::DeviceLost];

    pub fn new(count: u16) -> Self {
        Self(Words::new(2 + usize::from(count)))
    }

    pub fn store(&self, values: &[u16], time: SystemTime) {
        self.0.store(
            [0, time_to_word(time)]
                .into_iter()
                .chain(values.iter().map(|value| u64::from(*value))),
        );
    }

    pub fn mark_refused(&self) {
        self.0.store([1]);
    }

    pub fn mark_lost(&self) {
        self.0.store([2]);
    }

    /// Whether a request for it has come to an end, one way or another.
    pub fn is_settled(&self) -> bool {
        self.0.is_written()
    }

    /// `values` mean something only if this gives `Quality::Good`.
    pub fn load(&self, seen: &mut u64, values: &mut [u16]) -> Option<(Quality, SystemTime)> {
        self.0.load(seen, |next| {
            let head = (Self::QUALITIES[next() as usize], word_to_time(next()));
            values.fill_with(|| next() as u16);
            head
        })
    }
}

/// What the program asks of an output, with enough of its past to play a pulse that a line missed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wanted {
    /// `None` until the program has given a number since it last started.
    pub value: Option<Raw>,
    /// The number of the change that gave `value`.
    pub change: u64,
    /// Changes up to this one were made before the program last started.
    pub stale: u64,
    pub previous: Raw,
    /// How long `previous` stood.
    pub previous_for: Duration,
    /// By the PLC clock.
    pub changed_at: Duration,
    pub fit: Fit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fit {
    #[default]
    Exact,
    Clamped,
    NotANumber,
}

/// What a line has found out about an output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Feedback {
    /// What the device last acknowledged or read back, unless a write since may have changed it.
    pub held: Option<Raw>,
    /// The number of the sequence in which the device has confirmed the safe value, or 0.
    pub safe_in: u64,
    /// The same for one in which it has acknowledged that, and a read-back is still to come.
    pub acknowledged_in: u64,
    /// The same for one in which the latest try came to nothing.
    pub failed_in: u64,
    pub is_offline: bool,
    /// The device refuses it, or reads back another value.
    pub is_refused: bool,
}

pub struct OutputCell {
    wanted: Words,
    feedback: Words,
    /// A copy for the scan thread, which cannot wait for a writer.
    is_refused: AtomicBool,
    may_be_on: AtomicBool,
    is_held_safe: AtomicBool,
    is_unmapped: AtomicBool,
    is_given_up: AtomicBool,
}

impl Default for OutputCell {
    fn default() -> Self {
        let feedback = Words::new(7);
        feedback.store([]);
        Self {
            wanted: Words::new(8),
            feedback,
            is_refused: AtomicBool::new(false),
            may_be_on: AtomicBool::new(false),
            is_held_safe: AtomicBool::new(false),
            is_unmapped: AtomicBool::new(false),
            is_given_up: AtomicBool::new(false),
        }
    }
}

impl OutputCell {
    pub fn store(&self, wanted: &Wanted) {
        self.wanted.store([
            wanted.value.unwrap_or(0),
            wanted.value.is_some().into(),
            wanted.change,
            wanted.stale,
            wanted.previous,
            nanos(wanted.previous_for),
            nanos(wanted.changed_at),
            wanted.fit as u64,
        ]);
    }

    pub fn load(&self, seen: &mut u64) -> Option<Wanted> {
        self.wanted.load(seen, |next| Wanted {
            value: optional(next(), next()),
            change: next(),
            stale: next(),
            previous: next(),
            previous_for: Duration::from_nanos(next()),
            changed_at: Duration::from_nanos(next()),
            fit: [Fit::Exact, Fit::Clamped, Fit::NotANumber][next() as usize],
        })
    }

    pub fn publish(&self, feedback: Feedback) {
        if self.feedback() != feedback {
            self.feedback.store([
                feedback.held.unwrap_or(0),
                feedback.held.is_some().into(),
                feedback.safe_in,
                feedback.acknowledged_in,
                feedback.failed_in,
                feedback.is_offline.into(),
                feedback.is_refused.into(),
            ]);
            (self.is_refused).store(feedback.is_refused, Ordering::Release);
        }
    }

    /// Waits out a writer, so it is not for the scan thread.
    pub fn feedback(&self) -> Feedback {
        loop {
            let read = self.feedback.load(&mut 0, |next| Feedback {
                held: optional(next(), next()),
                safe_in: next(),
                acknowledged_in: next(),
                failed_in: next(),
                is_offline: next() != 0,
                is_refused: next() != 0,
            });
            match read {
                Some(feedback) => return feedback,
                None => std::thread::yield_now(),
            }
        }
    }

    pub fn is_refused(&self) -> bool {
        self.is_refused.load(Ordering::Acquire)
    }

    /// Whether this run or an earlier one may have left it at another value than its safe one.
    pub fn may_be_on(&self) -> bool {
        self.may_be_on.load(Ordering::Acquire)
    }

    pub fn set_may_be_on(&self, may_be_on: bool) {
        self.may_be_on.store(may_be_on, Ordering::Release);
    }

    /// Whether a fault has stopped its program, while others run on.
    pub fn is_held_safe(&self) -> bool {
        self.is_held_safe.load(Ordering::Acquire)
    }

    pub fn set_held_safe(&self, is_held: bool) {
        self.is_held_safe.store(is_held, Ordering::Release);
    }

    /// From now on it is made safe once, and then left alone.
    pub fn unmap(&self) {
        self.is_unmapped.store(true, Ordering::Release);
    }

    pub fn is_unmapped(&self) -> bool {
        self.is_unmapped.load(Ordering::Acquire)
    }

    /// For one that is unmapped, and that a person has taken over.
    pub fn give_up(&self) {
        self.is_given_up.store(true, Ordering::Release);
    }

    pub fn is_given_up(&self) -> bool {
        self.is_given_up.load(Ordering::Acquire)
    }
}

pub struct Message(pub Arc<str>);

/// A device's health and counts.
pub struct DeviceCell {
    counts: Words,
    last_error: ArcSwapOption<Message>,
    /// Its first poll has ended, or it has been found lost.
    pub known: AtomicBool,
}

impl Default for DeviceCell {
    fn default() -> Self {
        Self {
            counts: Words::new(9 + DEVICE_ERROR_KINDS.len()),
            last_error: ArcSwapOption::empty(),
            known: AtomicBool::new(false),
        }
    }
}

impl DeviceCell {
    /// Comes before the `store` that has the error's time.
    pub fn store_error(&self, message: Arc<Message>) {
        self.last_error.store(Some(message));
    }

    pub fn store(&self, status: &DeviceStatus) {
        let head = [
            status.online.into(),
            status.requests,
            status.polls,
            nanos(status.latency),
            nanos(status.total_latency),
            status.answered,
            status.pending_outputs.into(),
            status.stuck_outputs.into(),
            status
                .last_error
                .as_ref()
                .map_or(0, |(time, _)| time_to_word(*time).max(1)),
        ];
        self.counts.store(head.into_iter().chain(status.errors));
    }

    pub fn load(&self, seen: &mut u64) -> Option<DeviceStatus> {
        let message = || {
            self.last_error
                .load()
                .as_ref()
                .map(|message| Arc::clone(&message.0))
        };
        self.counts.load(seen, |next| DeviceStatus {
            online: next() != 0,
            requests: next(),
            polls: next(),
            latency: Duration::from_nanos(next()),
            total_latency: Duration::from_nanos(next()),
            answered: next(),
            pending_outputs: next() as u32,
            stuck_outputs: next() as u32,
            last_error: Some(next())
                .filter(|time| *time != 0)
                .and_then(|time| Some((word_to_time(time), message()?))),
            errors: std::array::from_fn(|_| next()),
        })
    }
}

/// From a value and the flag that follows it.
fn optional(value: u64, is_some: u64) -> Option<u64> {
    (is_some != 0).then_some(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_never_sees_half_of_a_reading() {
        let cell = RunCell::new(64);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                (1..=20_000).for_each(|value| cell.store(&[value; 64], SystemTime::UNIX_EPOCH))
            });
            let (mut seen, mut values) = (0, [0; 64]);
            loop {
                if cell.load(&mut seen, &mut values).is_some() {
                    assert_eq!(values, [values[0]; 64]);
                    if values[0] == 20_000 {
                        break;
                    }
                }
            }
        });
    }
}
