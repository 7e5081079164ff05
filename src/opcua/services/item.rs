//! One monitored item. The library loses changes in two ways, and this steers round each:
//!
//! - It paces by source timestamp, and forgets or restamps what comes too soon or after the clock
//!   has stepped back. So pacing is done here, on the monotonic clock.
//! - It flags an overflow when it replaces the entry of a queue of one, which is the usual size.
//!
//! The gate has seen to it that each item has a filter and an interval of its own.

use std::time::{Duration, Instant};

use opcua::types::{
    DataValue, DateTime, MonitoredItemModifyResult, MonitoringMode, NumericRange, StatusCode,
    Variant,
};
use opcua_server::node_manager::ParsedReadValueId;
use opcua_server::{CreateMonitoredItem, Subscription};

use super::read_one;
use crate::access::User;
use crate::opcua::space::{Node, Space, View, is_nan};

/// Keeps sums of instants and whatever a client asks for far from overflow.
const LONGEST_INTERVAL: Duration = Duration::from_secs(366 * 24 * 3600);

pub struct Item {
    pub id: u32,
    wanted: ParsedReadValueId,
    /// `None` while the running program has no such node.
    node: Option<Node>,
    mode: MonitoringMode,
    /// Whether the filter may take a new source timestamp alone for a change.
    follows_time: bool,
    interval: Duration,
    queue_of_one: bool,
    due: Instant,
    /// The last that the library was given.
    last: DataValue,
    /// No earlier than the source timestamp that the library paces by.
    stamp: Option<DateTime>,
}

impl Item {
    pub fn new(
        request: &mut CreateMonitoredItem,
        view: &View,
        user: &User,
        now: Instant,
    ) -> Result<Self, StatusCode> {
        let wanted = request.item_to_monitor().clone();
        let node = view.space.find(&wanted.node_id);
        let first = read_one(view, node.as_ref(), &wanted, user)?;
        if matches!(wanted.index_range, NumericRange::MultipleRanges(_)) {
            return Err(StatusCode::BadIndexRangeInvalid);
        }
        // The filter's type is private to the library, which leaves only its debug text.
        let filter = format!("{:?}", request.filter());
        if filter.starts_with("EventFilter") {
            return Err(StatusCode::BadFilterNotAllowed);
        }
        let interval = interval_of(request.sampling_interval());
        let mut item = Self {
            id: request.handle().monitored_item_id,
            wanted,
            node,
            mode: request.monitoring_mode(),
            follows_time: filter.contains("StatusValueTimestamp"),
            interval,
            queue_of_one: request.queue_size() == 1,
            due: now + interval,
            stamp: first.source_timestamp,
            last: first,
        };
        request.set_initial_value(item.for_library(item.last.clone(), DateTime::now()));
        if item.mode == MonitoringMode::Disabled {
            // The library takes no value from a disabled item.
            item.last = DataValue::default();
        }
        Ok(item)
    }

    pub fn is_reporting(&self) -> bool {
        self.mode == MonitoringMode::Reporting
    }

    pub fn find_node(&mut self, space: &Space) {
        // A condition goes by its name alone, and its alarm may come a moment after the program.
        if !matches!(self.node, Some(Node::Condition(_))) {
            self.node = space.find(&self.wanted.node_id);
        }
    }

    pub fn modify(&mut self, revised: &MonitoredItemModifyResult) {
        self.interval = interval_of(revised.revised_sampling_interval);
        self.queue_of_one = revised.revised_queue_size == 1;
        self.due = Instant::now();
        // We are not told the new filter, and this way serves any.
        self.follows_time = true;
    }

    pub fn set_mode(&mut self, mode: MonitoringMode) {
        self.due = Instant::now();
        self.mode = mode;
    }

    /// A queue of one is filled just before it is published, so that it holds a fresh value.
    pub fn is_due(&self, now: Instant, about_to_publish: bool) -> bool {
        self.mode != MonitoringMode::Disabled
            && self.due <= now
            && (about_to_publish || !self.queue_of_one)
    }

    /// Offers the present value if it is news, and says whether a notification is queued.
    pub fn sample(
        &mut self,
        subscription: &mut Subscription,
        view: &View,
        user: &User,
        now: Instant,
    ) -> bool {
        if self.queue_of_one && self.is_reporting() && self.is_queued(subscription) {
            return false;
        }
        let read = read_one(view, self.node.as_ref(), &self.wanted, user);
        let mut sample = read.unwrap_or_else(|status| DataValue {
            status: Some(status),
            ..DataValue::default()
        });
        let interval = self.interval;
        let same_value = is_same(sample.value.as_ref(), self.last.value.as_ref());
        let same_time = !self.follows_time || sample.source_timestamp == self.last.source_timestamp;
        let same_status = sample.status == self.last.status;
        if same_value && same_time && same_status {
            self.due = now + interval;
            return false;
        }

        let read_at = sample.source_timestamp;
        if let Some((new, old)) = read_at.zip(self.stamp) {
            let is_spaced =
                |time: &DateTime| (*time - old).to_std().is_ok_and(|gap| gap >= interval);
            if !is_spaced(&new) {
                // The next scan or poll will bring a later one.
                if new >= old && now < self.due + interval || same_value && same_status {
                    return false;
                }
                // A reading that is older than its new status takes the time of that.
                sample.source_timestamp =
                    Some(DateTime::now()).filter(|now| !same_status && is_spaced(now));
            }
        }
        self.due = now + interval;
        self.last = DataValue {
            source_timestamp: read_at,
            ..sample.clone()
        };
        self.offer(subscription, sample)
    }

    fn offer(&mut self, subscription: &mut Subscription, sample: DataValue) -> bool {
        let (now, stamp, was_queued) = (
            DateTime::now(),
            sample.source_timestamp,
            self.is_queued(subscription),
        );
        subscription.notify_data_value(&self.id, self.for_library(sample, now), &now);
        let is_queued = self.is_queued(subscription);
        // A deadband may have dropped it, and then the library still paces by an earlier value.
        self.stamp = if is_queued && !was_queued {
            stamp
        } else {
            self.stamp.max(stamp)
        };
        is_queued
    }

    fn is_queued(&self, subscription: &Subscription) -> bool {
        subscription
            .get(&self.id)
            .is_some_and(|item| item.has_notifications())
    }

    /// The library applies the index range again, so the slice is put where that will find it.
    fn for_library(&self, mut sample: DataValue, now: DateTime) -> DataValue {
        sample.server_timestamp = Some(now);
        if let NumericRange::Index(start) | NumericRange::Range(start, _) = self.wanted.index_range
        {
            match &mut sample.value {
                Some(Variant::Array(array)) => {
                    array
                        .values
                        .splice(..0, std::iter::repeat_n(Variant::Empty, start as usize));
                }
                other => *other = None,
            }
        }
        sample
    }
}

fn interval_of(millis: f64) -> Duration {
    Duration::from_secs_f64((millis / 1e3).max(0.0).min(LONGEST_INTERVAL.as_secs_f64()))
}

fn is_same(a: Option<&Variant>, b: Option<&Variant>) -> bool {
    match a
        .and_then(Variant::as_array)
        .zip(b.and_then(Variant::as_array))
    {
        Some((a, b)) => {
            a.len() == b.len()
                && a.iter()
                    .zip(b)
                    .all(|(a, b)| a == b || is_nan(a) && is_nan(b))
        }
        None => a == b,
    }
}
