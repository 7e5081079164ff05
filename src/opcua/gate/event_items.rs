//! Checks the filters of items for events in the library's stead, and answers for them.

use std::sync::Arc;

use opcua::types::{
    DataChangeNotification, EventFilter, ExtensionObject, MonitoredItemNotification,
    MonitoringParameters, NotificationMessage, StatusCode, Variant,
};

use crate::opcua::events::{Filter, stand_in};
use crate::opcua::limits::{EVENT_ITEMS, EVENTS_KEPT};

/// What became of the filters of one request, until it is answered.
#[derive(Default)]
pub struct Verdicts(Vec<Verdict>);

struct Verdict {
    /// Of its item in the request.
    position: usize,
    filter: Result<Arc<Filter>, StatusCode>,
    details: ExtensionObject,
}

/// What the results of making and of changing an item have in common.
pub struct Answer<'a> {
    pub status: &'a mut StatusCode,
    pub sampling_interval: &'a mut f64,
    pub queue_size: &'a mut u32,
    pub details: &'a mut ExtensionObject,
}

impl Verdicts {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn take_filter(&mut self, position: usize, parameters: &mut MonitoringParameters) {
        let refuse = |status| (Err(status), ExtensionObject::null());
        let (filter, details) = match parameters.filter.inner_as::<EventFilter>() {
            _ if self.0.len() >= EVENT_ITEMS => refuse(StatusCode::BadTooManyMonitoredItems),
            None if parameters.filter.is_null() => {
                refuse(StatusCode::BadMonitoredItemFilterInvalid)
            }
            None => refuse(StatusCode::BadFilterNotAllowed),
            Some(given) => {
                let (filter, details) = Filter::new(given);
                (filter.map(Arc::new), ExtensionObject::from_message(details))
            }
        };
        match &filter {
            Ok(filter) => stand_in::put_in(parameters, filter),
            Err(_) => stand_in::spoil(parameters),
        }
        self.0.push(Verdict {
            position,
            filter,
            details,
        });
    }

    pub fn answer<T>(self, results: &mut [T], parts: fn(&mut T) -> Answer<'_>) {
        for verdict in self.0 {
            let Some(answer) = results.get_mut(verdict.position).map(parts) else {
                continue;
            };
            if let Err(status) = verdict.filter {
                *answer.status = status;
            }
            *answer.sampling_interval = 0.0;
            *answer.queue_size = EVENTS_KEPT as u32;
            *answer.details = verdict.details;
        }
    }
}

/// Says whether there were any. A list that is left empty stays, as its message has a number of its own.
pub fn drop_first_values(message: &mut NotificationMessage) -> bool {
    let is_filler = |it: &MonitoredItemNotification| match &it.value.value {
        Some(Variant::String(text)) => text.as_ref() == stand_in::NO_VALUE,
        _ => false,
    };
    let mut is_changed = false;
    for data in message.notification_data.iter_mut().flatten() {
        if let Some(changes) = data.inner_as::<DataChangeNotification>()
            && changes.monitored_items.iter().flatten().any(is_filler)
        {
            let mut changes = changes.clone();
            (changes.monitored_items.iter_mut()).for_each(|all| all.retain(|it| !is_filler(it)));
            *data = ExtensionObject::from_message(changes);
            is_changed = true;
        }
    }
    is_changed
}
