//! Keeps track of subscriptions. The library samples nothing itself, and tells us neither when a
//! subscription expires nor when it moves to another session.

use std::any::Any;
use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Weak};
use std::time::Instant;

use opcua::types::{AttributeId, MonitoringMode, StatusCode};
use opcua_server::authenticator::UserToken;
use opcua_server::node_manager::{MonitoredItemUpdateRef, RequestContext};
use opcua_server::{
    CreateMonitoredItem, MonitoredItemHandle, Subscription, SubscriptionCache, SubscriptionState,
};
use tracing::warn;

use super::event_item::EventItem;
use super::event_log::EventLog;
use super::feed::Feed;
use super::item::Item;
use crate::access::User;
use crate::opcua::events::{Event, Notice};
use crate::opcua::limits;
use crate::opcua::security::Logins;
use crate::opcua::space::{Space, View};

pub struct Sampler {
    /// The one in which the items' nodes were found.
    space: Arc<Space>,
    logins: Arc<Logins>,
    /// By number, each with its user. The library drops a session once it is closed and has no subscriptions.
    sessions: HashMap<u32, (Weak<dyn Any + Send + Sync>, UserToken)>,
    /// By subscription, with the session that had it last.
    feeds: HashMap<u32, (u32, Feed)>,
    /// While any item is for events.
    log: Option<EventLog>,
    /// Items that ended with their subscription. The library never frees its entry for those.
    pub leaked_items: usize,
}

impl Sampler {
    pub fn new(space: Arc<Space>, logins: Arc<Logins>) -> Self {
        Self {
            space,
            logins,
            sessions: HashMap::new(),
            feeds: HashMap::new(),
            log: None,
            leaked_items: 0,
        }
    }

    pub fn is_idle(&self) -> bool {
        self.feeds.is_empty()
    }

    pub(super) fn meet(&mut self, context: &RequestContext) {
        self.sessions
            .retain(|_, (session, _)| session.strong_count() > 0);
        let session = Arc::downgrade(&context.session);
        let is_new = self
            .sessions
            .insert(context.session_id, (session, context.token.clone()))
            .is_none();
        if is_new && self.sessions.len() == limits::SESSIONS {
            warn!(
                "OPC UA has {} sessions, and will refuse more; have clients close theirs as they leave",
                limits::SESSIONS
            );
        }
    }

    pub(super) fn create(
        &mut self,
        context: &RequestContext,
        view: &View,
        user: &User,
        requests: &mut [&mut CreateMonitoredItem],
    ) {
        self.follow(view);
        let mut count: usize = self.feeds.values().map(|(_, feed)| feed.len()).sum();
        let mut event_items = self.event_items().count();
        let now = Instant::now();
        for request in requests {
            let (handle, feeds) = (request.handle(), &mut self.feeds);
            let is_for_events =
                request.item_to_monitor().attribute_id == AttributeId::EventNotifier;
            let entry = feeds.entry(handle.subscription_id);
            let feed = || {
                &mut entry
                    .or_insert_with(|| (context.session_id, Feed::default()))
                    .1
            };
            let is_full = count >= limits::MONITORED_ITEMS
                || is_for_events && event_items >= limits::EVENT_ITEMS;
            let outcome = if is_full {
                Err(StatusCode::BadTooManyMonitoredItems)
            } else if is_for_events {
                let log = (self.log).get_or_insert_with(|| EventLog::new(&view.space.alarms));
                EventItem::new(request, &view.space, log).map(|item| {
                    feed().event_items.insert(handle.monitored_item_id, item);
                    event_items += 1;
                })
            } else {
                Item::new(request, view, user, now).map(|item| feed().add(item))
            };
            count += usize::from(outcome.is_ok());
            request.set_status(outcome.err().unwrap_or(StatusCode::Good));
        }
    }

    fn event_items(&self) -> impl Iterator<Item = &EventItem> {
        (self.feeds.values()).flat_map(|(_, feed)| feed.event_items.values())
    }

    /// Has the alarms that stand sent again to one item of a subscription, or to all of them.
    pub(super) fn refresh(
        &mut self,
        context: &RequestContext,
        subscription: u32,
        only: Option<u32>,
    ) -> Result<(), StatusCode> {
        let has_it =
            |session| with_subscription(&context.subscriptions, session, subscription, |_| ());
        if !has_it(context.session_id) {
            return Err(match self.sessions.keys().copied().any(has_it) {
                true => StatusCode::BadUserAccessDenied,
                false => StatusCode::BadSubscriptionIdInvalid,
            });
        }
        let items: Vec<_> = (self.feeds.get_mut(&subscription).into_iter())
            .flat_map(|(_, feed)| &mut feed.event_items)
            .filter(|(id, _)| only.is_none_or(|only| only == **id))
            .collect();
        let Some(log) = self.log.as_mut().filter(|_| !items.is_empty()) else {
            return Err(match only {
                Some(_) => StatusCode::BadMonitoredItemIdInvalid,
                None => StatusCode::BadNothingToDo,
            });
        };
        let events = log.refresh();
        for (_, item) in items {
            item.refresh(log.end(), &events);
        }
        Ok(())
    }

    pub(super) fn modify(&mut self, change: &MonitoredItemUpdateRef) {
        let handle = change.handle();
        if let Some((_, feed)) = self.feeds.get_mut(&handle.subscription_id) {
            feed.modify(handle.monitored_item_id, change.update());
        }
    }

    pub(super) fn set_mode(&mut self, handle: MonitoredItemHandle, mode: MonitoringMode) {
        if let Some((_, feed)) = self.feeds.get_mut(&handle.subscription_id) {
            feed.set_mode(handle.monitored_item_id, mode);
        }
    }

    pub(super) fn delete(&mut self, context: &RequestContext, handle: MonitoredItemHandle) {
        let id = handle.subscription_id;
        // If the whole subscription has gone, the next tick finds that and counts its items.
        let goes_on = with_subscription(&context.subscriptions, context.session_id, id, |_| ());
        if goes_on && let Some((_, feed)) = self.feeds.get_mut(&id) {
            feed.remove(handle.monitored_item_id);
        }
    }

    /// Gives the number of different publishing intervals.
    pub fn tick(&mut self, view: &View, cache: &SubscriptionCache) -> usize {
        self.follow(view);
        let now = Instant::now();
        let mut intervals = BTreeSet::new();
        self.feeds.retain(|&id, (owner, feed)| {
            let mut sessions = [*owner].into_iter().chain(self.sessions.keys().copied());
            let found = sessions.find(|&session| {
                with_subscription(cache, session, id, |it| {
                    intervals.insert(it.publishing_interval());
                    // A login that has ended is sent nothing more.
                    let token = self.sessions.get(&session).map(|(_, token)| token);
                    if let Some(user) = token.and_then(|token| self.logins.user(token).ok()) {
                        feed.tick(it, view, self.log.as_ref(), &user, now);
                    }
                })
            });
            match found {
                Some(session) => *owner = session,
                None => self.leaked_items += feed.len(),
            }
            found.is_some()
        });
        let hindmost = self.event_items().map(|item| item.position).min();
        match hindmost.zip(self.log.as_mut()) {
            Some((position, log)) => log.forget_before(position),
            None => self.log = None,
        }
        intervals.len()
    }

    /// Takes in a reload, and what has happened to the alarms.
    fn follow(&mut self, view: &View) {
        if !Arc::ptr_eq(&self.space, &view.space) {
            self.space = Arc::clone(&view.space);
            self.feeds
                .values_mut()
                .for_each(|(_, feed)| feed.find_nodes(&view.space));
            if let Some(log) = &mut self.log {
                log.add(Event::notice(Notice::Reloaded));
            }
        }
        if let Some(log) = &mut self.log {
            log.catch_up();
        }
    }
}

/// Calls `act` if the session has this subscription and it has not expired, and says whether it did.
fn with_subscription(
    cache: &SubscriptionCache,
    session: u32,
    id: u32,
    act: impl FnOnce(&mut Subscription),
) -> bool {
    cache
        .get_session_subscriptions(session)
        .is_some_and(|subscriptions| {
            let mut subscriptions = subscriptions.lock();
            subscriptions
                .get_mut(id)
                .filter(|it| it.state() != SubscriptionState::Closed)
                .map(act)
                .is_some()
        })
}
