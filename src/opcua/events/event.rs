//! One event: a state of an alarm, or a notice from the server.

use std::sync::Arc;

use jiff::Timestamp;
use opcua::crypto::random;
use opcua::types::ByteString;

use crate::alarm::{self, Alarm, Transition};
use crate::opcua::space::{ALARM_TYPE, Standard, standard};

pub struct Event {
    pub id: ByteString,
    pub time: Timestamp,
    pub subject: Subject,
}

pub enum Subject {
    Condition(Condition),
    Notice(Notice),
}

pub struct Condition {
    pub alarm: Arc<Alarm>,
    pub is_removed: bool,
    /// The time that is left of a shelving counts from here.
    pub as_of: Timestamp,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notice {
    /// Tells clients that keep a copy of the tree to browse again.
    Reloaded,
    RefreshStart,
    RefreshEnd,
    RefreshRequired,
    Overflow,
}

impl Event {
    pub fn of_transition(transition: &Transition) -> Self {
        let alarm = Arc::new(transition.alarm.clone());
        Self {
            id: event_id(&alarm, 0),
            time: transition.time,
            subject: Subject::Condition(Condition {
                alarm,
                is_removed: transition.event == alarm::Event::Removed,
                as_of: transition.time,
            }),
        }
    }

    /// The alarm's latest event, once more.
    pub fn repeated(alarm: Arc<Alarm>) -> Self {
        let now = Timestamp::now();
        Self {
            id: event_id(&alarm, 0),
            time: alarm.revised.unwrap_or(now),
            subject: Subject::Condition(Condition {
                alarm,
                is_removed: false,
                as_of: now,
            }),
        }
    }

    /// For a change that is no transition, as when an alarm becomes unknown.
    pub fn amended(alarm: Arc<Alarm>) -> Self {
        Self {
            id: event_id(&alarm, rand::random::<u32>().max(1)),
            time: Timestamp::now(),
            ..Self::repeated(alarm)
        }
    }

    pub fn notice(notice: Notice) -> Self {
        Self {
            id: random::byte_string(16),
            time: Timestamp::now(),
            subject: Subject::Notice(notice),
        }
    }

    pub fn condition(&self) -> Option<&Condition> {
        match &self.subject {
            Subject::Condition(condition) => Some(condition),
            Subject::Notice(_) => None,
        }
    }

    pub fn kind(&self) -> Standard {
        let Subject::Notice(notice) = self.subject else {
            return ALARM_TYPE;
        };
        match notice {
            Notice::Reloaded => standard!(ObjectTypeId::GeneralModelChangeEventType),
            Notice::RefreshStart => standard!(ObjectTypeId::RefreshStartEventType),
            Notice::RefreshEnd => standard!(ObjectTypeId::RefreshEndEventType),
            Notice::RefreshRequired => standard!(ObjectTypeId::RefreshRequiredEventType),
            Notice::Overflow => standard!(ObjectTypeId::EventQueueOverflowEventType),
        }
    }

    pub fn message(&self) -> &str {
        match &self.subject {
            Subject::Condition(condition) => &condition.alarm.message,
            Subject::Notice(Notice::Reloaded) => "The program was reloaded",
            Subject::Notice(Notice::RefreshStart) => "The alarms that stand follow",
            Subject::Notice(Notice::RefreshEnd) => "Those were all the alarms that stand",
            Subject::Notice(Notice::RefreshRequired) => "Call ConditionRefresh to catch up",
            Subject::Notice(Notice::Overflow) => "Events were lost",
        }
    }

    /// Whether a client gets it whatever its item watches, and whatever its where clause says.
    pub fn concerns_everybody(&self) -> bool {
        matches!(self.subject, Subject::Notice(notice) if notice != Notice::Reloaded)
    }
}

/// It is worked out from the alarm alone, so it means the same in every session and after a restart.
fn event_id(alarm: &Alarm, amendment: u32) -> ByteString {
    let mut bytes = alarm.revision.to_be_bytes().to_vec();
    bytes.extend(mark_of(alarm));
    bytes.extend(amendment.to_be_bytes());
    bytes.into()
}

fn mark_of(alarm: &Alarm) -> [u8; 4] {
    crc32fast::hash(alarm.path.to_lowercase().as_bytes()).to_be_bytes()
}

/// The revision that an EventId tells of, if it is one of this alarm's.
pub fn revision_named(id: &[u8], alarm: &Alarm) -> Option<u64> {
    let (revision, rest) = id.split_first_chunk::<8>()?;
    let revision = u64::from_be_bytes(*revision);
    let is_its_own = rest.len() == 8 && rest.starts_with(&mark_of(alarm));
    (is_its_own && revision <= alarm.revision).then_some(revision)
}
