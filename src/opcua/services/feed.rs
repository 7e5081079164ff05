//! Feeds one subscription at the pace at which its client takes what is published.

use std::collections::BTreeMap;
use std::time::Instant;

use opcua::types::{MonitoredItemModifyResult, MonitoringMode};
use opcua_server::{Subscription, SubscriptionState};

use super::event_item::EventItem;
use super::event_log::EventLog;
use super::item::Item;
use crate::access::User;
use crate::opcua::limits::TICK;
use crate::opcua::space::{Space, View};

/// A round of changes that is too big for one message waits in the library as several. After this
/// many extra ones, sampling pauses until the client has taken them all.
const MOST_EXTRA_MESSAGES: usize = 8;

#[derive(Default)]
pub struct Feed {
    items: BTreeMap<u32, Item>,
    pub event_items: BTreeMap<u32, EventItem>,
    /// An item with a notification queued. When that has gone, the subscription has published.
    witness: Option<u32>,
    published_at: Option<Instant>,
    /// Notifications queued since then.
    queued: usize,
    /// Notifications that did not fit the first message of their round, and may still be waiting.
    backlog: usize,
    /// An item was switched to reporting, and owes the client its value even if that is the same.
    resend: bool,
}

impl Feed {
    pub fn len(&self) -> usize {
        self.items.len() + self.event_items.len()
    }

    pub fn add(&mut self, item: Item) {
        if item.is_reporting() {
            self.witness = Some(item.id);
            self.queued += 1;
        }
        self.items.insert(item.id, item);
    }

    pub fn remove(&mut self, id: u32) {
        self.items.remove(&id);
        self.event_items.remove(&id);
    }

    pub fn modify(&mut self, id: u32, revised: &MonitoredItemModifyResult) {
        if let Some(item) = self.items.get_mut(&id) {
            item.modify(revised);
        }
        if let Some(item) = self.event_items.get_mut(&id) {
            item.modify(revised.revised_sampling_interval);
        }
    }

    pub fn set_mode(&mut self, id: u32, mode: MonitoringMode) {
        if let Some(item) = self.items.get_mut(&id) {
            self.resend |= mode == MonitoringMode::Reporting && !item.is_reporting();
            item.set_mode(mode);
        }
    }

    pub fn find_nodes(&mut self, space: &Space) {
        self.items
            .values_mut()
            .for_each(|item| item.find_node(space));
    }

    pub fn tick(
        &mut self,
        subscription: &mut Subscription,
        view: &View,
        log: Option<&EventLog>,
        user: &User,
        now: Instant,
    ) {
        self.observe(subscription, now);
        if self.backlog > MOST_EXTRA_MESSAGES * subscription.max_notifications_per_publish() {
            return;
        }
        // The library's tick and ours are out of step, so the next publish is known only roughly.
        let waited =
            |published_at| now - published_at + 3 * TICK >= subscription.publishing_interval();
        let about_to_publish = self.resend || self.published_at.is_none_or(waited);
        for item in self.items.values_mut() {
            if item.is_due(now, about_to_publish)
                && item.sample(subscription, view, user, now)
                && item.is_reporting()
            {
                self.witness = Some(item.id);
                self.queued += 1;
            }
        }
        for (id, item) in &mut self.event_items {
            let queued = log.map_or(0, |log| item.feed(subscription, log, view));
            if queued > 0 {
                self.witness = Some(*id);
                self.queued += queued;
            }
        }
        if std::mem::take(&mut self.resend) {
            subscription.set_resend_data();
        }
    }

    fn observe(&mut self, subscription: &Subscription, now: Instant) {
        let is_waiting = |id: &u32| {
            subscription
                .get(id)
                .is_some_and(|item| item.is_reporting() && item.has_notifications())
        };
        if self.witness.take_if(|id| !is_waiting(id)).is_some() {
            self.published_at = Some(now);
            self.backlog += std::mem::take(&mut self.queued)
                .saturating_sub(subscription.max_notifications_per_publish());
        }
        // A subscription enters this state only with no message left to send.
        if subscription.state() == SubscriptionState::KeepAlive {
            self.backlog = 0;
        }
    }
}
