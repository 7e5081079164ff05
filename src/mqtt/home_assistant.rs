//! Home Assistant's discovery: one device, with an entity for each value that is published.

use std::collections::BTreeMap;

use serde_json::{Map, Value as Json, json};

use super::dialect::{Delivery, Message};
use super::json::{Topics, message};
use super::link::Incoming;
use super::table::Table;
use crate::image::{Elementary, Kind, Variable};
use crate::settings::mqtt::MqttSettings;
use crate::sorting::IntoMap;
use crate::tags::Description;

const VALUE: &str = "{{ value_json.value }}";
const ON_OR_OFF: &str = "{{ 'true' if value_json.value else 'false' }}";
const AS_JSON: &str = "{{ value | tojson }}";
const UNLESS_BAD: &str = "{{ 'offline' if value_json.quality == 'bad' else 'online' }}";
/// Home Assistant takes no longer state.
const LONGEST_TEXT: u32 = 255;
/// Each with its own spelling of the unit, where only one thing is measured in it.
const DEVICE_CLASSES: [(&str, &[&str]); 6] = [
    ("temperature", &["°C", "°F"]),
    ("pressure", &["bar", "mbar", "kPa", "hPa", "psi"]),
    ("voltage", &["V", "mV"]),
    ("current", &["A", "mA"]),
    ("power", &["W", "kW"]),
    ("frequency", &["Hz"]),
];

pub struct Discovery {
    is_on: bool,
    prefix: String,
    topics: Topics,
    id: String,
}

/// In the few characters that an id may have. The checksum keeps `a.b_c` apart from `a_b.c`.
fn id_of(name: &str) -> String {
    let plain = name.replace(|it: char| !it.is_ascii_alphanumeric(), "_");
    format!("{plain}_{:08x}", crc32fast::hash(name.as_bytes()))
}

impl Discovery {
    pub fn new(mqtt: &MqttSettings, topics: Topics) -> Self {
        Self {
            is_on: mqtt.homeassistant.value,
            prefix: mqtt.discovery_prefix.value.clone(),
            id: id_of(&topics.0),
            topics,
        }
    }

    pub fn status_topic(&self) -> Option<String> {
        self.is_on.then(|| format!("{}/status", self.prefix))
    }

    pub fn platforms(&self, table: &Table) -> BTreeMap<String, String> {
        let platform = |entity: Json| entity["platform"].as_str().unwrap_or_default().to_owned();
        let entities = self.entities(table).into_iter();
        entities.map(|(key, it)| (key, platform(it))).into_map()
    }

    /// An entity goes only if it is named once more, with nothing but its platform.
    pub fn announce(&self, table: &Table, earlier: &BTreeMap<String, String>) -> Vec<Message> {
        if !self.is_on {
            let remove_device = || self.config("");
            return Vec::from_iter((!earlier.is_empty()).then(remove_device));
        }
        let entities = self.entities(table);
        let mut with_gone = entities.clone();
        for (key, platform) in earlier {
            (with_gone.entry(key)).or_insert_with(|| json!({ "platform": platform }));
        }
        let removal = (with_gone.len() > entities.len()).then_some(with_gone);
        let all = removal.into_iter().chain([entities]);
        all.map(|entities| self.device(entities)).collect()
    }

    /// Home Assistant says `online` when it has started. One that is retained is old news.
    pub fn answer(&self, table: &Table, message: &Incoming) -> Option<Message> {
        let has_started = self.status_topic().as_ref() == Some(&message.topic)
            && !message.is_retained
            && message.payload.as_deref() == Some(b"online");
        has_started.then(|| self.device(self.entities(table)))
    }

    fn config(&self, payload: impl ToString) -> Message {
        let topic = format!("{}/device/{}/config", self.prefix, self.id);
        message(topic, payload, Delivery::Retained)
    }

    fn device(&self, entities: Map<String, Json>) -> Message {
        let version = env!("CARGO_PKG_VERSION");
        self.config(json!({
            "device": {
                "identifiers": [self.id],
                "name": self.topics.0.replace('/', " "),
                "model": "furrow",
                "sw_version": version,
            },
            "origin": {"name": "furrow", "sw_version": version},
            "components": entities,
        }))
    }

    fn entities(&self, table: &Table) -> Map<String, Json> {
        if !self.is_on {
            return Map::new();
        }
        let variables = &table.watched.variables;
        let described = variables
            .iter()
            .map(|it| Description::of(table.catalog(), it));
        let described: Vec<_> = described.collect();
        let mut uses = BTreeMap::new();
        for label in described.iter().filter_map(|it| it.label.as_deref()) {
            *uses.entry(label).or_insert(0) += 1;
        }
        let entity = |(variable, description): (&Variable, &Description)| {
            let path = &variable.path;
            let mut entity = self.entity(table, variable, description);
            // Each instance of a block has the same labels.
            entity["name"] = match description.label.as_deref() {
                Some(label) if uses[label] == 1 => label.into(),
                Some(label) => {
                    format!("{label} ({})", crate::image::path_text::parent(path)).into()
                }
                None => path.as_str().into(),
            };
            self.keyed(&id_of(&path.to_lowercase()), entity)
        };
        let alarms = json!({
            "platform": "binary_sensor",
            "name": "Alarm",
            "device_class": "problem",
            "state_topic": self.topics.named("alarms"),
            "value_template": "{{ 'ON' if value_json.active else 'OFF' }}",
            "json_attributes_topic": self.topics.named("alarms"),
            "json_attributes_template":
                "{{ {'messages': value_json.alarms | map(attribute='message') | list} | tojson }}",
            "availability": [{"topic": self.topics.named("status")}],
        });
        let entities = variables.iter().zip(&described).map(entity);
        entities.chain([self.keyed("alarm", alarms)]).collect()
    }

    /// A value that becomes writable is another entity, so the platform is part of its key.
    fn keyed(&self, id: &str, mut entity: Json) -> (String, Json) {
        let key = format!("{}_{id}", entity["platform"].as_str().unwrap_or_default());
        entity["unique_id"] = format!("{}_{id}", self.id).into();
        (key, entity)
    }

    fn entity(&self, table: &Table, variable: &Variable, description: &Description) -> Json {
        let is_writable = table.is_writable(variable);
        let either = |control, display| if is_writable { control } else { display };
        let mut entity = match table.catalog().symbols.kind(variable) {
            Kind::Elementary(Elementary::Bool) => json!({
                "platform": either("switch", "binary_sensor"),
                "value_template": ON_OR_OFF,
                "payload_on": "true",
                "payload_off": "false",
            }),
            Kind::Enum { values, .. } => {
                let options: Vec<_> = values.iter().map(|(name, _)| name).collect();
                match is_writable {
                    true => {
                        json!({"platform": "select", "options": options, "command_template": AS_JSON})
                    }
                    false => {
                        json!({"platform": "sensor", "options": options, "device_class": "enum"})
                    }
                }
            }
            Kind::Elementary(base) | Kind::Subrange { base, .. }
                if base.is_integer() || base.is_real() || base.is_bit_string() =>
            {
                number(*base, description, is_writable)
            }
            Kind::String { capacity, .. } if is_writable => {
                let most = LONGEST_TEXT.min(*capacity);
                json!({"platform": "text", "max": most, "command_template": AS_JSON})
            }
            _ if is_writable => json!({"platform": "text", "command_template": AS_JSON}),
            _ => json!({"platform": "sensor"}),
        };
        let state = self.topics.of("values", &variable.path);
        if entity["value_template"].is_null() {
            entity["value_template"] = VALUE.into();
        }
        if is_writable {
            entity["command_topic"] = self.topics.of("set", &variable.path).into();
        }
        entity["availability_mode"] = "all".into();
        entity["availability"] = json!([
            {"topic": self.topics.named("status")},
            {"topic": state, "value_template": UNLESS_BAD},
        ]);
        entity["state_topic"] = state.into();
        entity
    }
}

fn number(base: Elementary, description: &Description, is_writable: bool) -> Json {
    // With no range, Home Assistant would take only 1 to 100.
    let (step, widest) = match base.is_real() {
        true => (0.001, [-1e9, 1e9]),
        false => (
            1.0,
            [*base.range().start() as f64, *base.range().end() as f64],
        ),
    };
    let [min, max] = description.range.unwrap_or(widest);
    let mut entity = match is_writable {
        true => json!({"platform": "number", "min": min, "max": max, "step": step, "mode": "box"}),
        false => json!({"platform": "sensor", "state_class": "measurement"}),
    };
    // What JSON has no number for is spelt as text, which is no state for these.
    entity["value_template"] =
        "{{ value_json.value if value_json.value is number else None }}".into();
    if let Some(unit) = description.unit {
        entity["unit_of_measurement"] = unit.into();
        if let Some((class, _)) = DEVICE_CLASSES.iter().find(|it| it.1.contains(&unit)) {
            entity["device_class"] = (*class).into();
        }
    }
    entity
}
