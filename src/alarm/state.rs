//! One alarm, as it stands.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use crate::image::Severity;

/// It is stored and shown as this JSON, so a field may be added but never renamed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alarm {
    /// Its variable's, such as `Main.beds[2].dry`, or one such as `Devices.pump.Offline`.
    pub path: String,
    pub message: String,
    pub severity: Severity,
    /// Its cause is present, or was when that was last known.
    pub active: bool,
    pub acknowledged: bool,
    #[serde(default, with = "super::time::or_null")]
    pub shelved_until: Option<Timestamp>,
    /// When it was last raised, if ever.
    #[serde(default, with = "super::time::or_null")]
    pub since: Option<Timestamp>,
    /// False while its cause cannot be seen, as when the program is stopped.
    pub known: bool,
    #[serde(flatten)]
    pub origin: Origin,
    /// Who acknowledged it since it was last raised, and what they said.
    pub acknowledged_by: Option<String>,
    pub comment: Option<String>,
    /// The number of the transition that last raised it, and of its latest of any kind; else 0.
    pub occurrence: u64,
    pub revision: u64,
    /// When that latest transition was, and who made it.
    #[serde(default, with = "super::time::or_null")]
    pub revised: Option<Timestamp>,
    pub revised_by: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "origin", rename_all = "snake_case")]
pub enum Origin {
    /// The program declares it.
    Program,
    /// The device does not answer. Those that share a serial port or a connection have one `line`.
    LostDevice { device: String, line: String },
    /// Any other of furrow's own.
    Furrow,
}

impl Alarm {
    /// One that has never been raised.
    pub fn new(path: String, message: String, severity: Severity, origin: Origin) -> Self {
        Self {
            path,
            message,
            severity,
            active: false,
            acknowledged: true,
            shelved_until: None,
            since: None,
            known: true,
            origin,
            acknowledged_by: None,
            comment: None,
            occurrence: 0,
            revision: 0,
            revised: None,
            revised_by: None,
        }
    }

    /// Whether it is active, unacknowledged or shelved.
    pub fn is_listed(&self) -> bool {
        self.active || !self.acknowledged || self.is_shelved()
    }

    /// Such as "active, unacknowledged".
    pub fn state_in_words(&self) -> String {
        let cause = match (self.active, self.known) {
            (true, true) => "active",
            (true, false) => "active when last known",
            (false, false) => "unknown",
            (false, true) if self.acknowledged => "normal",
            (false, true) => "cleared",
        };
        let acknowledgement = match self.acknowledged {
            true if self.active => ", acknowledged",
            true => "",
            false => ", unacknowledged",
        };
        let shelving = if self.is_shelved() { ", shelved" } else { "" };
        [cause, acknowledgement, shelving].concat()
    }

    pub fn is_shelved(&self) -> bool {
        self.shelved_until.is_some()
    }
}
