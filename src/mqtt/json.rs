//! JSON, with a topic for each value.

use std::fmt::Write;

use jiff::Timestamp;
use serde_json::{Map, Value as Json, json};

use super::commands::{Command, Refusal};
use super::dialect::{Birth, Delivery, Dialect, Message, News, Request, Retained};
use super::home_assistant::Discovery;
use super::link::Incoming;
use super::table::Table;
use crate::past::Sample;
use crate::settings::mqtt::MqttSettings;

/// They mean something in a topic, and a quoted name may hold them.
const RESERVED: [(char, &str); 3] = [('+', "%2B"), ('#', "%23"), ('/', "%2F")];

pub struct JsonTopics {
    topics: Topics,
    discovery: Discovery,
}

/// All of one gateway's topics, by their common start.
#[derive(Clone)]
pub struct Topics(pub String);

impl Topics {
    pub fn named(&self, name: &str) -> String {
        format!("{}/{name}", self.0)
    }

    pub fn of(&self, kind: &str, path: &str) -> String {
        let mut topic = format!("{}/{kind}/", self.0);
        for character in path.chars() {
            // A broker hangs up on a control character.
            match character.is_control() || RESERVED.iter().any(|it| it.0 == character) {
                true => _ = write!(topic, "%{:02X}", u32::from(character)),
                false => topic.push(character),
            }
        }
        topic
    }

    fn path_to_set(&self, topic: &str) -> Option<String> {
        let path = topic.strip_prefix(&self.named("set/"))?.to_owned();
        let restore =
            |path: String, (plain, code): &(char, &str)| path.replace(code, &plain.to_string());
        Some(RESERVED.iter().fold(path, restore))
    }
}

pub fn message(topic: String, payload: impl ToString, delivery: Delivery) -> Message {
    Message {
        topic,
        payload: payload.to_string().into_bytes(),
        delivery,
    }
}

/// As a row of `furrow history --json`.
fn row(sample: &Sample) -> Json {
    let reading = sample.reading.as_ref();
    let mut row = json!({
        "time": sample.time.to_string(),
        "value": reading.map(|reading| reading.typed.json()),
        "quality": sample.grade(),
    });
    if let Some(reason) = reading.and_then(|reading| reading.quality.reason()) {
        row["reason"] = reason.into();
    }
    if reading.is_some_and(|reading| reading.forced) {
        row["forced"] = true.into();
    }
    if sample.time_is_estimated {
        row["time_estimated"] = true.into();
    }
    row
}

impl JsonTopics {
    pub fn new(mqtt: &MqttSettings) -> Self {
        let topics = Topics(mqtt.topic.value.clone());
        Self {
            discovery: Discovery::new(mqtt, topics.clone()),
            topics,
        }
    }

    fn status(&self, word: &str) -> Message {
        message(self.topics.named("status"), word, Delivery::Retained)
    }

    fn tell(&self, table: &Table, news: News, is_live: bool) -> Message {
        use Delivery::{AtLeastOnce, Retained};
        let topics = &self.topics;
        match news {
            News::Value(index, sample) => {
                let path = &table.points[index].path;
                match is_live {
                    true => message(topics.of("values", path), row(&sample), Retained),
                    false => message(topics.of("backlog", path), row(&sample), AtLeastOnce),
                }
            }
            News::Event(_, event) if is_live => message(topics.named("events"), event, AtLeastOnce),
            News::Event(_, event) => message(topics.named("events/backlog"), event, AtLeastOnce),
            News::Alarms(list) => message(topics.named("alarms"), json!(list), Retained),
            News::Answer(it) => message(topics.of("result", &it.path), it.json, AtLeastOnce),
        }
    }
}

impl Dialect for JsonTopics {
    fn identity(&self) -> String {
        self.topics.0.clone()
    }

    fn begin(&mut self, _: u8) -> Message {
        self.status("offline")
    }

    fn command_filter(&self) -> String {
        self.topics.named("set/#")
    }

    fn state_filter(&self) -> Option<String> {
        self.discovery.status_topic()
    }

    /// `online` comes last, so that whoever sees it sees no value from before the outage.
    fn birth(&mut self, birth: &Birth, retained: &mut Retained) -> Vec<Message> {
        let table = birth.table;
        // A gateway that was copied from another must leave that one's topics alone.
        if retained.topic != self.topics.0 {
            *retained = Retained::default();
        }
        let mut now = Retained::default();
        self.born(table, &mut now);
        let mut messages = self.discovery.announce(table, &retained.entities);
        let gone = retained.paths.difference(&now.paths);
        let take_back =
            |path: &String| message(self.topics.of("values", path), "", Delivery::Retained);
        messages.extend(gone.map(take_back));
        retained.topic = now.topic;
        retained.paths.extend(now.paths);
        retained.entities.extend(now.entities);

        let shown = (0..table.points.len()).filter(|index| birth.withholds(*index).is_none());
        let values = shown.map(|index| News::Value(index, table.points[index].sample.clone()));
        let news = values.chain([News::Alarms(birth.alarms.clone())]);
        messages.extend(self.live(table, news.collect()));
        messages.push(self.status("online"));
        messages
    }

    fn born(&self, table: &Table, retained: &mut Retained) {
        *retained = Retained {
            topic: self.topics.0.clone(),
            paths: table.points.iter().map(|it| it.path.clone()).collect(),
            entities: self.discovery.platforms(table),
        };
    }

    fn live(&mut self, table: &Table, news: Vec<News>) -> Vec<Message> {
        (news.into_iter().map(|it| self.tell(table, it, true))).collect()
    }

    fn backlog(&mut self, table: &Table, news: Vec<News>) -> Vec<Message> {
        (news.into_iter().map(|it| self.tell(table, it, false))).collect()
    }

    fn hear(&mut self, table: &Table, message: &Incoming) -> Vec<Request> {
        let Some(path) = self.topics.path_to_set(&message.topic) else {
            let again = self.discovery.answer(table, message);
            return again.into_iter().map(Request::Send).collect();
        };
        // The answer's topic must not be longer than MQTT allows.
        let path = format!("{path:.1000}");
        let command = command(table, &path, message);
        let command = command.unwrap_or_else(|why| Command::refused(path, why));
        vec![Request::Command(command)]
    }
}

const LONGEST_ID: usize = 256;

fn command(table: &Table, path: &str, message: &Incoming) -> Result<Command, Refusal> {
    let payload = message.payload.as_ref().ok_or(Refusal::TooLarge)?;
    let value: Json =
        serde_json::from_slice(payload).map_err(|error| Refusal::NotJson(error.into()))?;
    let is_envelope = |fields: &Map<String, Json>| {
        let member = format!("{path}.value");
        fields.contains_key("value") && table.catalog().symbols.find(&member).is_none()
    };
    let (value, time, id) = match value {
        Json::Object(mut fields) if is_envelope(&fields) => {
            let [value, time, id] = ["value", "time", "id"].map(|key| fields.remove(key));
            let time = match fields.keys().next() {
                Some(key) => Err(Refusal::UnknownKey(format!("{key:.50}"))),
                None => time.as_ref().map(moment).transpose(),
            };
            match time {
                Ok(time) => (Ok(value.unwrap_or_default()), time, id),
                Err(refusal) => (Err(refusal), None, id),
            }
        }
        value => (Ok(value), None, None),
    };
    // The id waits in memory with its answer.
    let (value, id) = match id {
        Some(id) if id.to_string().len() > LONGEST_ID => (Err(Refusal::LongId(LONGEST_ID)), None),
        id => (value, id),
    };
    Ok(Command {
        writes: vec![(path.into(), value)],
        time,
        id,
    })
}

fn moment(time: &Json) -> Result<Timestamp, Refusal> {
    let parsed = match time {
        Json::String(text) => text.parse().ok(),
        other => (other.as_i64()).and_then(|it| Timestamp::from_millisecond(it).ok()),
    };
    parsed.ok_or(Refusal::NoTime)
}
