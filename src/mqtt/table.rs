//! What is published of one program, each with the last sample that passed its deadband.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use jiff::Timestamp;

use crate::image::{Catalog, Kind, Value, Variable};
use crate::past::{Reading, Sample, Typed, ValueType};
use crate::service::Service;
use crate::service::choice::{choose, deadbands};
use crate::settings::Settings;
use crate::settings::history::HistorySettings;
use crate::settings::mqtt::MqttSettings;
use crate::tags::{self, Quality, Watched};

pub struct Table {
    pub watched: Arc<Watched>,
    /// Those that came with the program.
    pub settings: Arc<Settings>,
    pub mqtt: MqttSettings,
    /// One for each of `watched`.
    pub points: Vec<Point>,
}

pub struct Point {
    pub path: String,
    pub ty: Arc<ValueType>,
    /// It has no reading while nothing has given the variable a value.
    pub sample: Sample,
    pub taken: Instant,
    deadband: f64,
}

/// What is writable is published too, since whoever writes it must see it.
pub fn published(settings: &Settings, catalog: &Catalog) -> Vec<Variable> {
    let Some(mqtt) = &settings.mqtt else {
        return Vec::new();
    };
    let mut rule = match &settings.history {
        Some(history) if mqtt.publish.is_empty() => history.clone(),
        _ => HistorySettings {
            record: mqtt.publish.clone(),
            ..HistorySettings::default()
        },
    };
    rule.also.extend(mqtt.writable.iter().cloned());
    choose(&rule, catalog)
}

impl Table {
    /// `None` if these settings turn MQTT off. A point that `earlier` has keeps its sample, so
    /// that a reload gives no value a new time.
    pub fn new(
        watched: Arc<Watched>,
        settings: Arc<Settings>,
        earlier: Option<&Self>,
        (time, taken): (Timestamp, Instant),
    ) -> Option<Self> {
        let (mqtt, catalog) = (settings.mqtt.clone()?, &watched.catalog);
        let of_history = settings.history.iter().flat_map(|it| &it.deadband);
        let bands: Vec<_> = of_history.chain(&mqtt.deadband).cloned().collect();
        let earlier = earlier.iter().flat_map(|table| &table.points);
        let earlier: HashMap<_, _> = earlier.map(|point| (&point.path, point)).collect();
        let mut types = HashMap::new();
        let point = |(variable, deadband): (&Variable, f64)| {
            let declared = catalog.symbols.ty(variable.ty);
            let ty = types.entry(variable.ty);
            let ty = ty.or_insert_with(|| Arc::new(ValueType::new(declared.clone())));
            let same = (earlier.get(&variable.path)).filter(|it| it.ty.declared() == declared);
            let none = Sample {
                time,
                reading: None,
                time_is_estimated: false,
            };
            Point {
                path: variable.path.clone(),
                ty: Arc::clone(ty),
                sample: same.map_or(none, |same| same.sample.clone()),
                taken: same.map_or(taken, |same| same.taken),
                deadband,
            }
        };
        let bands = deadbands(&bands, catalog, &watched.variables);
        let points = watched.variables.iter().zip(bands).map(point).collect();
        Some(Self {
            watched,
            settings,
            mqtt,
            points,
        })
    }

    pub fn catalog(&self) -> &Catalog {
        &self.watched.catalog
    }

    pub fn is_writable(&self, variable: &Variable) -> bool {
        tags::is_writable(self.catalog(), super::Uplink::VIA.name, variable)
    }
}

impl Point {
    /// Whether it is news. The rule is history's, so the backlog has what would have been sent.
    pub fn take(&mut self, new: tags::Sample, time: Timestamp, taken: Instant) -> bool {
        let has_value = !matches!(new.quality, Quality::Starting | Quality::NotYetRead);
        let is_news = match &self.sample.reading {
            None => has_value,
            Some(old) => {
                (old.quality, old.forced) != (new.quality, new.forced)
                    || !self.is_near(&old.typed.value, &new.value)
            }
        };
        if is_news {
            self.taken = taken;
            self.sample.time = time;
            self.sample.reading = has_value.then(|| Reading {
                typed: Typed {
                    value: new.value,
                    ty: Arc::clone(&self.ty),
                },
                quality: new.quality,
                forced: new.forced,
            });
        }
        is_news
    }

    fn is_near(&self, old: &Value, new: &Value) -> bool {
        let near = |old: f64, new: f64| {
            old.to_bits() == new.to_bits() || (new - old).abs() < self.deadband
        };
        match (old, new, &self.ty.declared().kind) {
            (Value::Real(old), Value::Real(new), _) => near((*old).into(), (*new).into()),
            (Value::Lreal(old), Value::Lreal(new), _) => near(*old, *new),
            (Value::Integer(old), Value::Integer(new), kind) => {
                let is_time = matches!(kind, Kind::Elementary(base) if base.is_temporal());
                near(0.0, (new - old) as f64 / if is_time { 1e9 } else { 1.0 })
            }
            _ => old == new,
        }
    }
}
