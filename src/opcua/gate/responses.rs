//! Mends the answers in which the library departs from the standard.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::Ordering;

use opcua::crypto::random;
use opcua::types::{
    ActivateSessionResponse, CreateMonitoredItemsResponse, CreateSessionResponse,
    DataChangeNotification, ExtensionObject, ModifyMonitoredItemsResponse,
    MonitoredItemNotification, ObjectId, PublishResponse, RepublishResponse, StatusCodeInfoType,
};
use opcua_server::Subscription;

use super::editor::{Corrections, Message};
use super::event_items::{Answer, drop_first_values};
use super::sessions::Sessions;

const CREATED: ObjectId = ObjectId::CreateSessionResponse_Encoding_DefaultBinary;
const ACTIVATED: ObjectId = ObjectId::ActivateSessionResponse_Encoding_DefaultBinary;
const PUBLISHED: ObjectId = ObjectId::PublishResponse_Encoding_DefaultBinary;
const REPUBLISHED: ObjectId = ObjectId::RepublishResponse_Encoding_DefaultBinary;
const ITEMS_CREATED: ObjectId = ObjectId::CreateMonitoredItemsResponse_Encoding_DefaultBinary;
const ITEMS_MODIFIED: ObjectId = ObjectId::ModifyMonitoredItemsResponse_Encoding_DefaultBinary;
const FAULT: ObjectId = ObjectId::ServiceFault_Encoding_DefaultBinary;

/// The least that OPC 10000-4 allows, with or without security.
const NONCE_BYTES: usize = 32;

pub struct Responses<'a, 'gate> {
    pub sessions: &'a mut Sessions<'gate>,
    pub is_secure: bool,
}

impl Responses<'_, '_> {
    fn may_overflow(&self) -> bool {
        self.sessions.gate.has_queues.load(Ordering::Relaxed)
    }

    fn has_events(&self) -> bool {
        self.sessions.gate.has_events.load(Ordering::Relaxed)
    }

    fn answer_for_filters(&mut self, message: &mut Message) {
        /// The two kinds of result have these parts alike, and no trait.
        macro_rules! answer {
            ($verdicts:ident, $response:ty) => {
                message.edit(|response: &mut $response| {
                    let results = response.results.as_deref_mut().unwrap_or_default();
                    $verdicts.answer(results, |result| Answer {
                        status: &mut result.status_code,
                        sampling_interval: &mut result.revised_sampling_interval,
                        queue_size: &mut result.revised_queue_size,
                        details: &mut result.filter_result,
                    });
                    true
                })
            };
        }
        let verdicts = self.sessions.verdicts.remove(&message.request_id);
        let verdicts = verdicts.unwrap_or_default();
        match message.kind {
            ITEMS_CREATED => answer!(verdicts, CreateMonitoredItemsResponse),
            _ => answer!(verdicts, ModifyMonitoredItemsResponse),
        }
    }

    fn mend_notifications(&self, message: &mut Message) {
        message.edit(|response: &mut PublishResponse| {
            let mut is_changed = drop_first_values(&mut response.notification_message);
            let all = &mut response.notification_message.notification_data;
            for data in all.iter_mut().flatten() {
                let Some(changes) = data.inner_as::<DataChangeNotification>() else {
                    continue;
                };
                if !changes.monitored_items.iter().flatten().any(has_overflow) {
                    continue;
                }
                let mut changes = changes.clone();
                let values = changes.monitored_items.as_deref_mut().unwrap_or_default();
                is_changed |= (self.sessions)
                    .with_any_subscription(response.subscription_id, |it| {
                        mark_overflows(values, it)
                    });
                *data = ExtensionObject::from_message(changes);
            }
            is_changed
        });
    }
}

impl Corrections for Responses<'_, '_> {
    fn is_watching(&self) -> bool {
        !self.sessions.unanswered.is_empty() || self.may_overflow() || self.has_events()
    }

    fn wants(&mut self, kind: ObjectId, request_id: u32) -> bool {
        if self.sessions.unanswered.remove(&request_id) && kind == FAULT {
            self.sessions.gate.count_refused_session();
        }
        match kind {
            CREATED => self.sessions.stand_in.nonces.contains_key(&request_id),
            ACTIVATED => !self.is_secure,
            PUBLISHED => self.may_overflow() || self.has_events(),
            REPUBLISHED => self.has_events(),
            ITEMS_CREATED | ITEMS_MODIFIED => self.sessions.verdicts.contains_key(&request_id),
            _ => {
                self.sessions.verdicts.remove(&request_id);
                self.sessions.stand_in.nonces.remove(&request_id);
                false
            }
        }
    }

    fn correct(&mut self, message: &mut Message) {
        let request_id = message.request_id;
        match message.kind {
            CREATED => message.edit(|response: &mut CreateSessionResponse| {
                (self.sessions.stand_in.created(request_id, response)).is_some()
            }),
            // Nothing is signed with it on such a channel, so the library need not know it.
            ACTIVATED => message.edit(|response: &mut ActivateSessionResponse| {
                response.server_nonce = random::byte_string(NONCE_BYTES);
                true
            }),
            REPUBLISHED => message.edit(|response: &mut RepublishResponse| {
                drop_first_values(&mut response.notification_message)
            }),
            PUBLISHED => self.mend_notifications(message),
            _ => self.answer_for_filters(message),
        }
    }
}

fn has_overflow(notification: &MonitoredItemNotification) -> bool {
    notification.value.status().overflow()
}

/// The mark belongs on the value that follows the gap, with the InfoType that gives the bit its
/// meaning: 0x480 in all. The library sets 0x80 on each value that it adds to a full queue.
fn mark_overflows(values: &mut [MonitoredItemNotification], subscription: &Subscription) {
    let overflowed: HashSet<_> = (values.iter())
        .filter(|value| has_overflow(value))
        .map(|value| value.client_handle)
        .collect();
    // For each queue that drops its oldest, whether its first value is still to be marked.
    let mut gap_in_front: HashMap<_, _> = (subscription.items())
        .filter(|item| overflowed.contains(&item.client_handle()))
        .filter(|item| item.discard_oldest() || item.queue_size() == 1)
        .map(|item| (item.client_handle(), item.queue_size() > 1))
        .collect();
    for notification in values {
        if !overflowed.contains(&notification.client_handle) {
            continue;
        }
        let follows_gap = (gap_in_front.get_mut(&notification.client_handle))
            .map_or(has_overflow(notification), std::mem::take);
        let status = notification.value.status();
        notification.value.status = Some(if follows_gap {
            (status.set_info_type(StatusCodeInfoType::DataValue)).set_overflow(true)
        } else {
            status.set_overflow(false)
        });
    }
}
