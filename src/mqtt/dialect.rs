//! What a format must say and understand. It does no I/O, and `session` does the rest.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::commands::{Answer, Command};
use super::json::JsonTopics;
use super::link::Incoming;
use super::sparkplug::EdgeNode;
use super::table::Table;
use crate::past::Sample;
use crate::settings::mqtt::{Format, MqttSettings};

#[derive(Clone)]
pub struct Message {
    pub topic: String,
    pub payload: Vec<u8>,
    pub delivery: Delivery,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    AtMostOnce,
    AtLeastOnce,
    /// At least once too.
    Retained,
}

/// Something to tell the broker.
pub enum News {
    /// With its place in the table.
    Value(usize, Sample),
    Event(Timestamp, Json),
    Alarms(AlarmList),
    Answer(Answer),
}

/// News that waits to be sent.
pub struct Item {
    pub taken: Instant,
    pub news: News,
}

#[derive(Clone, Default, PartialEq, Serialize)]
pub struct AlarmList {
    /// These two leave out the shelved.
    pub active: usize,
    pub unacknowledged: usize,
    pub alarms: Vec<Json>,
}

/// All that is told at the start of a session, and again on request and after a reload.
pub struct Birth<'a> {
    pub table: &'a Table,
    pub alarms: &'a AlarmList,
    /// With the backlog first, its start: values that it will tell of must wait for it.
    pub backlog_from: Option<Timestamp>,
}

impl Birth<'_> {
    /// The start of the backlog, if the value at this place of the table waits for that.
    pub fn withholds(&self, index: usize) -> Option<Timestamp> {
        (self.backlog_from).filter(|from| self.table.points[index].sample.time >= *from)
    }
}

/// What the broker may have retained, so that it can be taken back once the program has lost it.
#[derive(Clone, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Retained {
    pub topic: String,
    pub paths: BTreeSet<String>,
    /// Home Assistant's platform for each entity, by its key.
    pub entities: BTreeMap<String, String>,
}

impl Retained {
    /// Sparkplug retains nothing, and needs no file for that.
    pub fn is_in_use(&self) -> bool {
        !self.topic.is_empty()
    }
}

/// What a message from the broker asks for.
pub enum Request {
    Command(Command),
    Birth,
    Send(Message),
    /// The primary host has gone, so the session must end.
    Leave,
}

pub trait Dialect {
    /// What makes this gateway itself to the broker.
    fn identity(&self) -> String;

    /// Begins a connection, and gives its will. `number` rises by one with each.
    fn begin(&mut self, number: u8) -> Message;

    fn command_filter(&self) -> String;

    /// Any other that it subscribes to.
    fn state_filter(&self) -> Option<String>;

    /// The host that must come online before the birth.
    fn awaited_host(&self) -> Option<&str> {
        None
    }

    /// It adds to `retained`, and takes back what no longer belongs there.
    fn birth(&mut self, birth: &Birth, retained: &mut Retained) -> Vec<Message>;

    /// The broker has had the birth, and so retains nothing but what that names.
    fn born(&self, _table: &Table, _retained: &mut Retained) {}

    fn live(&mut self, table: &Table, news: Vec<News>) -> Vec<Message>;

    fn backlog(&mut self, table: &Table, news: Vec<News>) -> Vec<Message>;

    fn hear(&mut self, table: &Table, message: &Incoming) -> Vec<Request>;
}

pub fn of(mqtt: &MqttSettings) -> Box<dyn Dialect> {
    match mqtt.format.value {
        Format::Json => Box::new(JsonTopics::new(mqtt)),
        Format::Sparkplug => Box::new(EdgeNode::new(mqtt)),
    }
}
