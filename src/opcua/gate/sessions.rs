//! What the gate knows of the sessions that one connection carries.

use std::any::Any;
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Weak};
use std::time::Duration;

use opcua::types::{NodeId, RequestHeader};
use opcua_server::Subscription;
use opcua_server::authenticator::UserToken;

use super::Gate;
use super::event_items::Verdicts;
use super::stand_in::StandIn;
use crate::opcua::limits::SESSION_TIMEOUT;

/// The timeout of each session by its token, for as long as the library holds the session. The
/// library does not tell it, and a session may move to another connection.
pub type Timeouts = HashMap<NodeId, (Weak<dyn Any + Send + Sync>, Duration)>;

pub struct Sessions<'gate> {
    pub gate: &'gate Gate,
    pub stand_in: StandIn<'gate>,
    /// The ids of the requests to create or activate one that are under way.
    pub unanswered: HashSet<u32>,
    /// By id, for the requests under way that have items for events.
    pub verdicts: HashMap<u32, Verdicts>,
    /// Of those that were created here.
    shortest_timeout: Duration,
    /// The tokens of those that the client has tried to activate here.
    tokens: Vec<NodeId>,
}

impl<'gate> Sessions<'gate> {
    pub fn new(gate: &'gate Gate) -> Self {
        Self {
            gate,
            stand_in: StandIn::new(gate),
            unanswered: HashSet::new(),
            verdicts: HashMap::new(),
            shortest_timeout: SESSION_TIMEOUT,
            tokens: Vec::new(),
        }
    }

    pub fn creating(&mut self, timeout: Duration) {
        self.shortest_timeout = self.shortest_timeout.min(timeout);
    }

    /// A session is first activated on the connection that created it.
    pub fn activating(&mut self, token: &NodeId) {
        let all = self.gate.server.session_manager().read();
        let Some(session) = all.find_by_token(token) else {
            return;
        };
        self.tokens
            .retain(|other| other != token && all.find_by_token(other).is_some());
        self.tokens.push(token.clone());
        let mut timeouts = self.gate.session_timeouts.lock();
        timeouts.retain(|_, (session, _)| session.strong_count() > 0);
        let session = Arc::downgrade(&session);
        (timeouts.entry(token.clone())).or_insert((session, self.shortest_timeout));
    }

    pub fn has_user(&self, is_wanted: impl Fn(&UserToken) -> bool) -> bool {
        let all = self.gate.server.session_manager().read();
        let mut sessions = self.tokens.iter().filter_map(|it| all.find_by_token(it));
        sessions.any(|session| session.read().user_token().is_some_and(&is_wanted))
    }

    pub fn timeout(&self, request: &RequestHeader) -> Duration {
        let timeouts = self.gate.session_timeouts.lock();
        (timeouts.get(&request.authentication_token)).map_or(SESSION_TIMEOUT, |(_, it)| *it)
    }

    /// Calls `act` if the session that asks has this subscription, and says whether it did.
    pub fn with_subscription(
        &self,
        request: &RequestHeader,
        id: u32,
        act: impl FnOnce(&Subscription),
    ) -> bool {
        self.with_subscription_of(&request.authentication_token, id, act)
    }

    /// The same, for whichever session of this connection has it.
    pub fn with_any_subscription(&self, id: u32, mut act: impl FnMut(&Subscription)) -> bool {
        (self.tokens.iter()).any(|token| self.with_subscription_of(token, id, &mut act))
    }

    fn with_subscription_of(
        &self,
        token: &NodeId,
        id: u32,
        act: impl FnOnce(&Subscription),
    ) -> bool {
        let server = &self.gate.server;
        let session = server.session_manager().read().find_by_token(token);
        let number = session.map(|session| session.read().session_id_numeric());
        number
            .and_then(|number| server.subscriptions().get_session_subscriptions(number))
            .is_some_and(|subscriptions| subscriptions.lock().get(id).map(act).is_some())
    }
}
