//! How a filter gets past the library, which would keep it to itself.
//!
//! The gate takes the client's filter out of the request. In its place it puts one that passes every
//! event and selects as many fields, and in place of the sampling interval, which means nothing for
//! events, a ticket. The library shows that to the sampler, which redeems it for the filter.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Weak};

use opcua::types::event_field::EventField;
use opcua::types::{
    AttributeId, ContentFilter, ContentFilterElement, DateTime, EventFilter, ExtensionObject,
    MonitoringParameters, NodeId, NumericRange, QualifiedName, SimpleAttributeOperand, Variant,
};
use opcua_nodes::TypeTree;
use opcua_server::Subscription;
use parking_lot::Mutex;

use super::Filter;
use crate::opcua::limits::{LIBRARY_QUEUE, TICK};
use crate::opcua::space::BASE_EVENT_TYPE;

/// The library gives an item for events a first value too. It is given this text, and the gate
/// drops it. No ST string can hold it, since each ends at its first zero.
pub const NO_VALUE: &str = "\0no value";

static TICKETS: Mutex<BTreeMap<u64, Weak<Filter>>> = Mutex::new(BTreeMap::new());
static ISSUED: AtomicU32 = AtomicU32::new(0);

/// The ticket is good for as long as the caller holds the filter.
pub fn put_in(parameters: &mut MonitoringParameters, filter: &Arc<Filter>) {
    // The library would round a shorter interval up.
    let ticket = TICK.as_millis() as u64 + u64::from(ISSUED.fetch_add(1, Ordering::Relaxed));
    let mut tickets = TICKETS.lock();
    tickets.retain(|_, filter| filter.strong_count() > 0);
    tickets.insert(ticket, Arc::downgrade(filter));
    let any_field = SimpleAttributeOperand {
        type_definition_id: BASE_EVENT_TYPE.id(),
        browse_path: Some(Vec::new()),
        attribute_id: AttributeId::Value as u32,
        index_range: NumericRange::None,
    };
    parameters.filter = ExtensionObject::from_message(EventFilter {
        select_clauses: Some(vec![any_field; filter.width()]),
        where_clause: ContentFilter::default(),
    });
    parameters.sampling_interval = ticket as f64;
    parameters.queue_size = LIBRARY_QUEUE as u32;
}

/// Has the library refuse the item, or the change to it.
pub fn spoil(parameters: &mut MonitoringParameters) {
    let elements = Some(vec![ContentFilterElement::default()]);
    parameters.filter = ExtensionObject::from_message(EventFilter {
        select_clauses: None,
        where_clause: ContentFilter { elements },
    });
}

pub fn redeem(sampling_interval: f64) -> Option<Arc<Filter>> {
    let ticket = sampling_interval as u64;
    TICKETS.lock().remove(&ticket)?.upgrade()
}

/// Queues an event with just these fields.
pub fn notify(
    subscription: &mut Subscription,
    item: u32,
    fields: Vec<Variant>,
    types: &dyn TypeTree,
) {
    let chosen = Chosen {
        fields: RefCell::new(fields.into_iter()),
        time: DateTime::null(),
        kind: NodeId::null(),
    };
    subscription.notify_event(&item, &chosen, types);
}

/// The library asks for each field once, in order. It has no use for the time or the kind.
struct Chosen {
    fields: RefCell<std::vec::IntoIter<Variant>>,
    time: DateTime,
    kind: NodeId,
}

impl EventField for Chosen {
    fn get_value(&self, _: AttributeId, _: &NumericRange, _: &[QualifiedName]) -> Variant {
        self.fields.borrow_mut().next().unwrap_or_default()
    }
}

impl opcua_nodes::Event for Chosen {
    fn get_field(
        &self,
        _kind: &NodeId,
        attribute: AttributeId,
        range: &NumericRange,
        path: &[QualifiedName],
    ) -> Variant {
        self.get_value(attribute, range, path)
    }

    fn time(&self) -> &DateTime {
        &self.time
    }

    fn event_type_id(&self) -> &NodeId {
        &self.kind
    }
}
