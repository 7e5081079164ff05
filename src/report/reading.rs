//! One variable's value, with what a person needs to judge it.

use serde::{Deserialize, Serialize};

use crate::image::{Quality, Snapshot, Variable};

#[derive(Debug, Serialize, Deserialize)]
pub struct Reading {
    pub path: String,
    pub value: serde_json::Value,
    /// The value as ST spells it.
    pub literal: String,
    pub unit: Option<String>,
    pub forced: bool,
    /// Why the field input that feeds it cannot be trusted.
    pub bad: Option<String>,
}

impl Reading {
    /// `None` for an array or a record.
    pub fn take(snapshot: &Snapshot, variable: &Variable) -> Option<Self> {
        let value = snapshot.value(variable)?;
        let (symbols, field) = (&snapshot.catalog.symbols, &snapshot.catalog.field);
        let addresses = variable.addresses();
        let inputs = field.inputs_in(&addresses);
        let mut points = field.inputs[inputs.clone()]
            .iter()
            .chain(&field.outputs[field.outputs_in(&addresses)]);
        let declared_unit = symbols.notes(variable).and_then(|notes| notes.unit.clone());
        let mut readings = snapshot.field.inputs.get(inputs).into_iter().flatten();
        Some(Self {
            path: variable.path.clone(),
            value: symbols.json(variable.ty, &value),
            literal: symbols.literal(variable.ty, &value),
            unit: declared_unit.or_else(|| points.find_map(|point| point.unit.clone())),
            forced: snapshot.force_on(&addresses).is_some(),
            bad: readings
                .find_map(|reading| doubt(reading.quality))
                .map(String::from),
        })
    }
}

fn doubt(quality: Quality) -> Option<&'static str> {
    match quality {
        Quality::Good => None,
        Quality::NotYetRead => Some("not yet read"),
        Quality::DeviceLost => Some("device lost"),
        Quality::Refused => Some("refused by the device"),
        Quality::Implausible => Some("implausible"),
    }
}
