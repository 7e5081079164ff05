//! One monitored item for events. They wait in the log, and the library is given only as many as
//! its next message can carry, so a flood is late rather than lost.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use opcua::types::{DataValue, MonitoringMode, NodeClass, StatusCode};
use opcua_server::{CreateMonitoredItem, Subscription};

use super::event_log::EventLog;
use crate::opcua::events::{Event, Filter, Notice, Scope, stand_in};
use crate::opcua::space::{Space, View};

/// Then the other items and clients have their turn.
const LONGEST_TURN: Duration = Duration::from_millis(10);

pub struct EventItem {
    id: u32,
    scope: Scope,
    filter: Arc<Filter>,
    /// In the log, of the next event to look at.
    pub position: u64,
    /// Its own events, which come before that one.
    ahead: VecDeque<Arc<Event>>,
    /// Comes once the log has been read up to its position.
    refresh: Option<(u64, Arc<[Arc<Event>]>)>,
    /// Those that the library has been given, and has not published.
    queued: usize,
}

impl EventItem {
    pub fn new(
        request: &mut CreateMonitoredItem,
        space: &Space,
        log: &EventLog,
    ) -> Result<Self, StatusCode> {
        let filter = stand_in::redeem(request.sampling_interval());
        let wanted = request.item_to_monitor();
        let node = (space.find(&wanted.node_id)).ok_or(StatusCode::BadNodeIdUnknown)?;
        if space.class(&node) != NodeClass::Object {
            return Err(StatusCode::BadAttributeIdInvalid);
        }
        if !wanted.index_range.is_none() {
            return Err(StatusCode::BadIndexRangeInvalid);
        }
        request.set_initial_value(DataValue::value_only(stand_in::NO_VALUE));
        Ok(Self {
            id: request.handle().monitored_item_id,
            scope: space.scope(&node).ok_or(StatusCode::BadNotReadable)?,
            filter: filter.ok_or(StatusCode::BadEventFilterInvalid)?,
            position: log.end(),
            ahead: VecDeque::new(),
            refresh: None,
            queued: 0,
        })
    }

    pub fn modify(&mut self, sampling_interval: f64) {
        if let Some(filter) = stand_in::redeem(sampling_interval) {
            self.filter = filter;
        }
    }

    /// It takes the place of one that has not begun.
    pub fn refresh(&mut self, position: u64, events: &Arc<[Arc<Event>]>) {
        self.refresh = Some((position, Arc::clone(events)));
    }

    /// Gives the number that it has queued to be reported.
    pub fn feed(&mut self, subscription: &mut Subscription, log: &EventLog, view: &View) -> usize {
        let Some(item) = subscription.get(&self.id) else {
            return 0;
        };
        let mode = item.monitoring_mode();
        if !item.has_notifications() {
            self.queued = 0;
        }
        if mode == MonitoringMode::Disabled {
            (self.position, self.refresh) = (log.end(), None);
            self.ahead.clear();
            return 0;
        }
        let (before, began) = (self.queued, Instant::now());
        let types = view.server.type_tree.read();
        while self.queued < self.filter.most_at_once()
            && let Some(event) = self.next(log)
        {
            if self.scope.gives(&event)
                && let Some(fields) = self.filter.apply(&event)
            {
                stand_in::notify(subscription, self.id, fields, &*types);
                self.queued += 1;
            }
            if began.elapsed() > LONGEST_TURN {
                break;
            }
        }
        match mode {
            MonitoringMode::Reporting => self.queued - before,
            _ => 0,
        }
    }

    fn next(&mut self, log: &EventLog) -> Option<Arc<Event>> {
        if self.ahead.is_empty() {
            let position = self.position;
            if let Some((_, events)) = self.refresh.take_if(|(due, _)| *due <= position) {
                self.ahead = events.iter().cloned().collect();
            } else if position < log.start() {
                self.position = log.start();
                let notices = [Notice::Overflow, Notice::RefreshRequired];
                self.ahead = notices.map(Event::notice).map(Arc::new).into();
            }
        }
        self.ahead.pop_front().or_else(|| {
            let event = log.get(self.position)?;
            self.position += 1;
            Some(Arc::clone(event))
        })
    }
}
