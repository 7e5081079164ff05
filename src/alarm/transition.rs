//! A change in the state of one alarm.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Alarm;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Event {
    Raised,
    /// Its cause has gone. It may still want acknowledging.
    Cleared,
    Acknowledged,
    Shelved,
    /// By somebody, or because its time was up.
    Unshelved,
    /// It was listed, and the program or the settings no longer have it.
    Removed,
}

impl Event {
    pub fn name(self) -> &'static str {
        match self {
            Self::Raised => "raised",
            Self::Cleared => "cleared",
            Self::Acknowledged => "acknowledged",
            Self::Shelved => "shelved",
            Self::Unshelved => "unshelved",
            Self::Removed => "removed",
        }
    }
}

/// It is stored as this JSON, which is the alarm's with a few fields more.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transition {
    /// It rises with each transition of a site, and leaps at a restart.
    pub number: u64,
    /// No other transition of any site has it. It holds only hex digits and a dash.
    pub id: String,
    pub event: Event,
    #[serde(with = "super::time")]
    pub time: Timestamp,
    pub user: Option<String>,
    /// Such as `opcua`, or `program` for the pin `acknowledge`.
    pub via: Option<String>,
    /// As it stood afterwards.
    #[serde(flatten)]
    pub alarm: Alarm,
}

impl Transition {
    /// Such as "alarm Main.dry was acknowledged by user grower through opcua".
    pub fn in_words(&self) -> String {
        let until = match (self.event, self.alarm.shelved_until) {
            (Event::Shelved, Some(until)) => format!(" until {until:.0}"),
            _ => String::new(),
        };
        let by = match (&self.user, &self.via) {
            (Some(user), Some(via)) => format!(" by user {user} through {via}"),
            (None, Some(via)) => format!(" by the {via}"),
            (_, None) => String::new(),
        };
        let (path, event) = (&self.alarm.path, self.event.name());
        format!("alarm {path} was {event}{until}{by}")
    }
}
