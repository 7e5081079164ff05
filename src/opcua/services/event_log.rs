//! The events that some client has yet to be given. All items share them, and each keeps its place.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use tokio::sync::watch;

use crate::alarm::{self, Alarm, Alarms};
use crate::opcua::events::{Event, Notice};
use crate::opcua::limits::EVENTS_KEPT;
use crate::sorting::Ordered;

pub struct EventLog {
    alarms: Alarms,
    transitions: alarm::Feed,
    changes: watch::Receiver<()>,
    /// Each alarm that is listed, by path, as clients were last told of it.
    told: HashMap<String, Arc<Alarm>>,
    events: VecDeque<Arc<Event>>,
    /// The position of the oldest.
    start: u64,
}

impl EventLog {
    pub fn new(alarms: &Alarms) -> Self {
        let mut log = Self {
            alarms: alarms.clone(),
            changes: alarms.changes(),
            transitions: alarms.feed(alarms.latest()),
            told: HashMap::new(),
            events: VecDeque::new(),
            start: 0,
        };
        log.add_amendments();
        log
    }

    pub fn start(&self) -> u64 {
        self.start
    }

    pub fn end(&self) -> u64 {
        self.start + self.events.len() as u64
    }

    pub fn get(&self, position: u64) -> Option<&Arc<Event>> {
        let index = usize::try_from(position.checked_sub(self.start)?).ok()?;
        self.events.get(index)
    }

    pub fn add(&mut self, event: Event) {
        self.events.push_back(Arc::new(event));
        self.forget_before(self.end().saturating_sub(EVENTS_KEPT as u64));
    }

    pub fn forget_before(&mut self, position: u64) {
        while self.start < position && self.events.pop_front().is_some() {
            self.start += 1;
        }
    }

    /// Takes in all that has happened to the alarms.
    pub fn catch_up(&mut self) {
        let has_changed = self.changes.borrow_and_update().has_changed();
        if let Some(news) = self.transitions.try_next() {
            if news.has_gap {
                self.add(Event::notice(Notice::RefreshRequired));
            }
            for transition in news.transitions {
                let event = Event::of_transition(&transition);
                if let Some(condition) = event.condition() {
                    let alarm = Arc::clone(&condition.alarm);
                    self.told.insert(alarm.path.clone(), alarm);
                }
                self.add(event);
            }
        }
        if has_changed {
            self.add_amendments();
        }
    }

    /// A stop makes an alarm unknown, and a reload may reword it, with no transition.
    fn add_amendments(&mut self) {
        let mut earlier = std::mem::take(&mut self.told);
        for alarm in self.alarms.list() {
            let (path, told) = (earlier.remove_entry(&alarm.path))
                .unwrap_or_else(|| (alarm.path.clone(), Arc::clone(&alarm)));
            let shown = |it: &Alarm| (it.known, it.severity);
            if told.revision == alarm.revision
                && (shown(&told) != shown(&alarm) || told.message != alarm.message)
            {
                self.add(Event::amended(Arc::clone(&alarm)));
            }
            self.told.insert(path, alarm);
        }
    }

    /// The answer to a ConditionRefresh, which belongs at the present end of the log.
    pub fn refresh(&mut self) -> Arc<[Arc<Event>]> {
        self.catch_up();
        let mut standing = self.alarms.list();
        standing.order_by_key(|alarm| alarm.revision);
        (std::iter::once(Event::notice(Notice::RefreshStart)))
            .chain(standing.into_iter().map(Event::repeated))
            .chain([Event::notice(Notice::RefreshEnd)])
            .map(Arc::new)
            .collect()
    }
}
