//! Puts requests into the form in which the library serves them as the standard says.

use std::sync::atomic::Ordering;
use std::time::Duration;

use opcua::types::{
    ActivateSessionRequest, AttributeId, CreateMonitoredItemsRequest, CreateSessionRequest,
    CreateSubscriptionRequest, DataChangeFilter, DataChangeTrigger, DeadbandType, ExtensionObject,
    ModifyMonitoredItemsRequest, ModifySubscriptionRequest, MonitoringParameters, ObjectId,
    RequestHeader,
};

use super::editor::{Corrections, Message};
use super::event_items::Verdicts;
use super::sessions::Sessions;
use crate::opcua::limits::{
    DEFAULT_KEEP_ALIVE, QUEUED_VALUES, SESSION_TIMEOUT, SHORTEST_SESSION_TIMEOUT, TICK,
};

const CREATE_SESSION: ObjectId = ObjectId::CreateSessionRequest_Encoding_DefaultBinary;
const ACTIVATE_SESSION: ObjectId = ObjectId::ActivateSessionRequest_Encoding_DefaultBinary;
const CREATE_SUBSCRIPTION: ObjectId = ObjectId::CreateSubscriptionRequest_Encoding_DefaultBinary;
const MODIFY_SUBSCRIPTION: ObjectId = ObjectId::ModifySubscriptionRequest_Encoding_DefaultBinary;
const CREATE_ITEMS: ObjectId = ObjectId::CreateMonitoredItemsRequest_Encoding_DefaultBinary;
const MODIFY_ITEMS: ObjectId = ObjectId::ModifyMonitoredItemsRequest_Encoding_DefaultBinary;

pub struct Requests<'a, 'gate>(pub &'a mut Sessions<'gate>);

impl Corrections for Requests<'_, '_> {
    fn is_watching(&self) -> bool {
        true
    }

    fn wants(&mut self, kind: ObjectId, request_id: u32) -> bool {
        match kind {
            CREATE_SESSION | ACTIVATE_SESSION => {
                self.0.unanswered.insert(request_id);
                true
            }
            CREATE_SUBSCRIPTION | MODIFY_SUBSCRIPTION | CREATE_ITEMS | MODIFY_ITEMS => true,
            _ => false,
        }
    }

    fn correct(&mut self, message: &mut Message) {
        let (sessions, mut verdicts) = (&mut *self.0, Verdicts::default());
        let request_id = message.request_id;
        match message.kind {
            CREATE_SESSION => message.edit(|request: &mut CreateSessionRequest| {
                let timeout = session_timeout(request.requested_session_timeout);
                request.requested_session_timeout = millis(timeout);
                sessions.creating(timeout);
                sessions.stand_in.create(request_id, request);
                if let Some(own) = sessions.gate.own_url_for(&request.endpoint_url) {
                    request.endpoint_url = own.into();
                }
                true
            }),
            ACTIVATE_SESSION => {
                if let Some(header) = message.read::<RequestHeader>() {
                    sessions.activating(&header.authentication_token);
                }
                message.edit(|request: &mut ActivateSessionRequest| {
                    sessions.stand_in.activate(request).is_some()
                });
            }
            CREATE_SUBSCRIPTION => message.edit(|request: &mut CreateSubscriptionRequest| {
                fit_keep_alive(
                    sessions.timeout(&request.request_header),
                    &mut request.requested_publishing_interval,
                    &mut request.requested_max_keep_alive_count,
                )
            }),
            MODIFY_SUBSCRIPTION => message.edit(|request: &mut ModifySubscriptionRequest| {
                fit_keep_alive(
                    sessions.timeout(&request.request_header),
                    &mut request.requested_publishing_interval,
                    &mut request.requested_max_keep_alive_count,
                )
            }),
            CREATE_ITEMS => message.edit(|request: &mut CreateMonitoredItemsRequest| {
                let (header, id) = (&request.request_header, request.subscription_id);
                sessions.with_subscription(header, id, |subscription| {
                    for (at, item) in request.items_to_create.iter_mut().flatten().enumerate() {
                        let parameters = &mut item.requested_parameters;
                        if item.item_to_monitor.attribute_id == AttributeId::EventNotifier as u32 {
                            verdicts.take_filter(at, parameters);
                        } else {
                            spell_out(parameters, subscription.publishing_interval(), sessions);
                        }
                    }
                })
            }),
            MODIFY_ITEMS => message.edit(|request: &mut ModifyMonitoredItemsRequest| {
                let (header, id) = (&request.request_header, request.subscription_id);
                sessions.with_subscription(header, id, |subscription| {
                    for (at, item) in request.items_to_modify.iter_mut().flatten().enumerate() {
                        let parameters = &mut item.requested_parameters;
                        let known = subscription.get(&item.monitored_item_id);
                        match known.map(|it| it.item_to_monitor().attribute_id) {
                            Some(AttributeId::EventNotifier) => {
                                verdicts.take_filter(at, parameters)
                            }
                            _ => {
                                spell_out(parameters, subscription.publishing_interval(), sessions)
                            }
                        }
                    }
                })
            }),
            _ => {}
        }
        if !verdicts.is_empty() {
            sessions.gate.has_events.store(true, Ordering::Relaxed);
            sessions.verdicts.insert(request_id, verdicts);
        }
    }
}

fn millis(time: Duration) -> f64 {
    time.as_millis() as f64
}

/// The library would answer a request for no timeout with a timeout of 0.
fn session_timeout(requested_millis: f64) -> Duration {
    match Duration::try_from_secs_f64(requested_millis / 1e3) {
        Ok(Duration::ZERO) | Err(_) => SESSION_TIMEOUT,
        Ok(timeout) => timeout.clamp(SHORTEST_SESSION_TIMEOUT, SESSION_TIMEOUT),
    }
}

/// A client that only subscribes sends a request when it gets an answer, so a keep-alive has to come
/// well before its session times out. Says whether it changed anything.
fn fit_keep_alive(session_timeout: Duration, interval_millis: &mut f64, count: &mut u32) -> bool {
    let (longest_silence, tick) = (millis(session_timeout) * 0.75, millis(TICK));
    // The library waits one interval more than the count, and may end each a tick late.
    let interval = interval_millis.max(tick).min(longest_silence / 2.0 - tick);
    let most = (longest_silence / (interval + tick)) as u32 - 1;
    let asked = if *count == 0 {
        DEFAULT_KEEP_ALIVE
    } else {
        *count
    };
    let fits = *interval_millis <= interval && asked <= most;
    (*interval_millis, *count) = (interval, asked.min(most));
    !fits
}

/// Writes out the standard's defaults. Left to itself, the library ignores a change of status in an
/// item with no filter, and gives every value of an item with no interval the time of the first.
fn spell_out(item: &mut MonitoringParameters, publishing_interval: Duration, sessions: &Sessions) {
    if item.filter.is_null() {
        item.filter = ExtensionObject::from_message(DataChangeFilter {
            trigger: DataChangeTrigger::StatusValue,
            deadband_type: DeadbandType::None as u32,
            deadband_value: 0.0,
        });
    }
    if !(0.0..f64::INFINITY).contains(&item.sampling_interval) {
        item.sampling_interval = millis(publishing_interval);
    }
    item.queue_size = item.queue_size.min(QUEUED_VALUES);
    if item.queue_size > 1 {
        sessions.gate.has_queues.store(true, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_subscription_is_silent_for_as_long_as_its_session_lasts() {
        let odd = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -1.0, 0.0, 0.5];
        let times = || odd.into_iter().chain([21.0, 100.0, 999.0, 6e4, 3e5, 1e300]);
        for timeout in times().map(session_timeout) {
            for (mut interval, mut count) in
                times().flat_map(|time| [0, 1, 10, 3000, u32::MAX].map(|count| (time, count)))
            {
                fit_keep_alive(timeout, &mut interval, &mut count);
                let silence = (f64::from(count) + 1.0) * (interval + millis(TICK));
                assert!(count >= 1 && interval >= millis(TICK));
                assert!(silence < millis(timeout), "{count} of {interval} ms");
            }
        }
    }
}
