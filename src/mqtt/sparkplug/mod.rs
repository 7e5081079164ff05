//! An edge node of Sparkplug B 3.0. It has no devices: every value is a metric of the node.

mod payload;
mod values;

use std::collections::HashMap;

use jiff::Timestamp;
use prost::Message as _;
use serde::Deserialize;
use serde_json::json;
use tracing::warn;

use super::commands::{Command, Refusal};
use super::dialect::{AlarmList, Birth, Delivery, Dialect, Message, News, Request, Retained};
use super::link::Incoming;
use super::table::Table;
use crate::past::Sample;
use crate::settings::Located;
use crate::settings::mqtt::MqttSettings;
use crate::sorting::Ordered;
use crate::tags::Grade;
use payload::{DataType, Datum, Metric, Payload};
use values::{add_quality, millis};

const REBIRTH: &str = "Node Control/Rebirth";
const BIRTH_NUMBER: &str = "bdSeq";
/// So that a message stays within what brokers take.
const MOST_METRICS: usize = 1000;

/// The node's own metrics, each by its alias.
#[derive(Clone, Copy)]
enum Own {
    BirthNumber = 1,
    ActiveAlarms,
    UnacknowledgedAlarms,
    AlarmList,
    Event,
    Answer,
}

impl Own {
    const FIRST_FREE_ALIAS: u64 = 10;

    fn metric(self, time: Timestamp, value: Datum) -> Metric {
        Metric {
            alias: Some(self as u64),
            timestamp: Some(millis(time)),
            value: Some(value),
            ..Metric::default()
        }
    }
}

pub struct EdgeNode {
    group: String,
    node: String,
    host: Option<Host>,
    birth_number: u8,
    next_seq: u8,
    /// By path. None is used again, so a command from before a reload cannot reach another variable.
    aliases: HashMap<String, u64>,
    /// For each point of the last birth: its alias, and whether it was last told of as good.
    told: Vec<(u64, bool)>,
    /// Its path for each alias of the last birth.
    paths: HashMap<u64, String>,
}

struct Host {
    id: String,
    is_online: bool,
    /// Of the last state that was heeded.
    timestamp: u64,
}

#[derive(Deserialize)]
struct State {
    online: bool,
    timestamp: u64,
}

fn declared(name: &str, datatype: DataType, metric: Metric) -> Metric {
    Metric {
        name: Some(name.into()),
        datatype: Some(datatype as u32),
        ..metric
    }
}

fn alarm_metrics(list: &AlarmList, now: Timestamp) -> [Metric; 3] {
    [
        Own::ActiveAlarms.metric(now, Datum::Int(list.active as u32)),
        Own::UnacknowledgedAlarms.metric(now, Datum::Int(list.unacknowledged as u32)),
        Own::AlarmList.metric(now, Datum::Text(json!(list.alarms).to_string())),
    ]
}

impl EdgeNode {
    pub fn new(mqtt: &MqttSettings) -> Self {
        let text = |id: &Option<Located<String>>| id.as_ref().map(|id| id.value.clone());
        Self {
            group: text(&mqtt.group).unwrap_or_default(),
            node: text(&mqtt.node).unwrap_or_default(),
            host: text(&mqtt.primary_host).map(|id| Host {
                id,
                is_online: false,
                timestamp: 0,
            }),
            birth_number: 0,
            next_seq: 0,
            aliases: HashMap::new(),
            told: Vec::new(),
            paths: HashMap::new(),
        }
    }

    fn topic(&self, kind: &str) -> String {
        format!("spBv1.0/{}/{kind}/{}", self.group, self.node)
    }

    fn message(&mut self, kind: &str, metrics: Vec<Metric>) -> Message {
        let payload = Payload {
            timestamp: Some(millis(Timestamp::now())),
            metrics,
            seq: Some(self.next_seq.into()),
        };
        self.next_seq = self.next_seq.wrapping_add(1);
        Message {
            topic: self.topic(kind),
            payload: payload.encode_to_vec(),
            delivery: Delivery::AtMostOnce,
        }
    }

    fn birth_number(&self, now: Timestamp) -> Metric {
        let metric = Own::BirthNumber.metric(now, Datum::Long(self.birth_number.into()));
        declared(BIRTH_NUMBER, DataType::Int64, metric)
    }

    /// Within a message times must not go back, so another begins where they would.
    fn data(&mut self, metrics: Vec<Metric>) -> Vec<Message> {
        let runs = metrics.chunk_by(|a, b| a.timestamp <= b.timestamp);
        let parts = runs.flat_map(|run| run.chunks(MOST_METRICS));
        parts.map(|it| self.message("NDATA", it.to_vec())).collect()
    }

    /// Quality is left out while it stays good, which is what its absence means.
    fn value(&mut self, table: &Table, index: usize, sample: &Sample, is_live: bool) -> Metric {
        let (alias, was_good) = &mut self.told[index];
        let mut metric = values::metric(&table.points[index], sample);
        metric.alias = Some(*alias);
        let is_good = sample.grade() == Grade::Good;
        let has_mended = is_live && !std::mem::replace(was_good, is_good);
        if !is_good || has_mended {
            add_quality(&mut metric, sample.grade());
        }
        metric
    }

    fn metrics(&mut self, table: &Table, news: Vec<News>, is_live: bool) -> Vec<Metric> {
        let mut metrics = Vec::new();
        for news in news {
            match news {
                News::Value(index, sample) => {
                    metrics.push(self.value(table, index, &sample, is_live))
                }
                News::Event(time, event) => {
                    metrics.push(Own::Event.metric(time, Datum::Text(event.to_string())));
                }
                News::Alarms(list) => metrics.extend(alarm_metrics(&list, Timestamp::now())),
                News::Answer(answer) => {
                    // A host shows what it wrote until it hears what the value is.
                    let mut points = table.points.iter().enumerate();
                    if let Some((index, point)) = points.find(|it| it.1.path == answer.path)
                        && point.taken < answer.asked
                    {
                        metrics.push(self.value(table, index, &point.sample, true));
                    }
                    let text = Datum::Text(answer.json.to_string());
                    metrics.push(Own::Answer.metric(answer.time, text));
                }
            }
        }
        metrics
    }

    fn hear_state(&mut self, payload: &[u8]) -> Option<Request> {
        let host = self.host.as_mut()?;
        match serde_json::from_slice::<State>(payload) {
            Ok(state) if state.timestamp >= host.timestamp => {
                (host.is_online, host.timestamp) = (state.online, state.timestamp);
                return (!state.online).then_some(Request::Leave);
            }
            Ok(_) => warn!("MQTT ignores a state of the primary host that is older than the last"),
            Err(error) => warn!("MQTT ignores a state that is not of Sparkplug 3.0: {error}"),
        }
        None
    }

    fn hear_command(&self, table: &Table, message: &Incoming) -> Result<Vec<Request>, Refusal> {
        let payload = Payload::decode(message.payload.clone().ok_or(Refusal::TooLarge)?)?;
        let is_rebirth = |metric: &&Metric| metric.name.as_deref() == Some(REBIRTH);
        let (rebirths, writes): (Vec<_>, Vec<_>) = payload.metrics.iter().partition(is_rebirth);
        // Whatever its age, since a host whose clock is wrong must still get its birth.
        let is_asked = |metric: &&Metric| metric.value == Some(Datum::Boolean(true));
        let birth = rebirths.iter().any(is_asked) && !message.is_retained;
        let points: HashMap<_, _> = table.points.iter().map(|it| (&it.path, it)).collect();
        let write = |metric: &Metric| {
            let by_alias = || self.paths.get(&metric.alias?);
            let name = metric.name.as_ref().filter(|name| !name.is_empty());
            let name = name.or_else(by_alias);
            let point = name.and_then(|name| points.get(name));
            let value = point.ok_or(Refusal::NoSuchMetric);
            let unknown = || format!("alias {}", metric.alias.unwrap_or_default());
            let path = name.map_or_else(unknown, |name| format!("{name:.1000}"));
            (path, value.and_then(|point| values::given(point, metric)))
        };
        // The metric's own time may be that of the value that the host last saw.
        let of_metrics = || writes.iter().filter_map(|metric| metric.timestamp).min();
        let time = payload.timestamp.or_else(of_metrics).map(|millis| {
            let time = i64::try_from(millis).ok().map(Timestamp::from_millisecond);
            time.and_then(Result::ok).ok_or(Refusal::NoTime)
        });
        if writes.len() > MOST_METRICS {
            return Err(Refusal::Busy);
        }
        let command = Command {
            time: time.transpose()?,
            writes: writes.iter().copied().map(write).collect(),
            id: None,
        };
        let command = (!writes.is_empty()).then_some(Request::Command(command));
        Ok(birth
            .then_some(Request::Birth)
            .into_iter()
            .chain(command)
            .collect())
    }
}

impl Dialect for EdgeNode {
    fn identity(&self) -> String {
        self.topic("NBIRTH")
    }

    fn begin(&mut self, number: u8) -> Message {
        self.birth_number = number;
        if let Some(host) = &mut self.host {
            host.is_online = false;
        }
        let now = Timestamp::now();
        let death = Payload {
            timestamp: Some(millis(now)),
            metrics: vec![Metric {
                alias: None,
                ..self.birth_number(now)
            }],
            seq: None,
        };
        Message {
            topic: self.topic("NDEATH"),
            payload: death.encode_to_vec(),
            delivery: Delivery::AtLeastOnce,
        }
    }

    fn command_filter(&self) -> String {
        self.topic("NCMD")
    }

    fn state_filter(&self) -> Option<String> {
        Some(format!("spBv1.0/STATE/{}", self.host.as_ref()?.id))
    }

    fn awaited_host(&self) -> Option<&str> {
        let host = self.host.as_ref().filter(|host| !host.is_online);
        host.map(|host| host.id.as_str())
    }

    fn birth(&mut self, birth: &Birth, _: &mut Retained) -> Vec<Message> {
        let (table, now) = (birth.table, Timestamp::now());
        let rebirth = Metric {
            timestamp: Some(millis(now)),
            value: Some(Datum::Boolean(false)),
            ..Metric::default()
        };
        let [active, unacknowledged, list] = alarm_metrics(birth.alarms, now);
        let nothing = |own: Own| own.metric(now, Datum::Text(String::new()));
        let mut metrics = vec![
            self.birth_number(now),
            declared(REBIRTH, DataType::Boolean, rebirth),
            declared("Alarms/Active", DataType::Int32, active),
            declared("Alarms/Unacknowledged", DataType::Int32, unacknowledged),
            declared("Alarms/List", DataType::String, list),
            declared("Node Info/Event", DataType::String, nothing(Own::Event)),
            declared("Node Info/Result", DataType::String, nothing(Own::Answer)),
        ];
        self.told.clear();
        self.paths.clear();
        for (index, point) in table.points.iter().enumerate() {
            let free = Own::FIRST_FREE_ALIAS + self.aliases.len() as u64;
            let alias = *self.aliases.entry(point.path.clone()).or_insert(free);
            let unknown = birth.withholds(index).map(|time| Sample {
                time,
                reading: None,
                time_is_estimated: false,
            });
            let sample = unknown.as_ref().unwrap_or(&point.sample);
            let grade = unknown
                .as_ref()
                .map_or(sample.grade(), |_| Grade::Uncertain);
            let mut metric = values::metric(point, sample);
            metric.alias = Some(alias);
            values::describe(&mut metric, table, index);
            add_quality(&mut metric, grade);
            metrics.push(metric);
            self.told.push((alias, grade == Grade::Good));
            self.paths.insert(alias, point.path.clone());
        }
        metrics.order_by_key(|metric| metric.timestamp);
        self.next_seq = 0;
        vec![self.message("NBIRTH", metrics)]
    }

    fn live(&mut self, table: &Table, news: Vec<News>) -> Vec<Message> {
        let metrics = self.metrics(table, news, true);
        self.data(metrics)
    }

    fn backlog(&mut self, table: &Table, news: Vec<News>) -> Vec<Message> {
        let mut metrics = self.metrics(table, news, false);
        (metrics.iter_mut()).for_each(|metric| metric.is_historical = Some(true));
        self.data(metrics)
    }

    fn hear(&mut self, table: &Table, message: &Incoming) -> Vec<Request> {
        if message.topic == self.command_filter() {
            let refuse = |why| vec![Request::Command(Command::refused(String::new(), why))];
            return self.hear_command(table, message).unwrap_or_else(refuse);
        }
        let is_state = self.state_filter().as_ref() == Some(&message.topic);
        let state = message.payload.as_ref().filter(|_| is_state);
        Vec::from_iter(state.and_then(|state| self.hear_state(state)))
    }
}
