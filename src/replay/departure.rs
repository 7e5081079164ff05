//! Holds a replay to a checkpoint, which says what the program really came to.

use jiff::Timestamp;
use serde_json::Value as Json;

use crate::image::{Kind, Symbols, Value};

const MOST_NAMED: usize = 5;

/// The replay is not what happened, from somewhere between these two times.
pub struct Departure {
    pub after: Timestamp,
    pub by: Timestamp,
    /// How many values differ, and the first few: each path, as recorded and as replayed.
    pub count: usize,
    pub values: Vec<(String, Json, Json)>,
}

impl Departure {
    pub fn add(&mut self, path: &str, recorded: Json, replayed: Json) {
        self.count += 1;
        if self.values.len() < MOST_NAMED {
            self.values.push((path.into(), recorded, replayed));
        }
    }

    /// `known` has the variables that were recorded, which may be fewer.
    pub(super) fn compare(
        &mut self,
        symbols: &Symbols,
        known: &Symbols,
        [recorded, replayed]: [&[u8]; 2],
    ) {
        if recorded == replayed {
            return;
        }
        // Processors differ in the bits of the NaN that they make.
        let is_nan = |value: &Value| match value {
            Value::Real(real) => real.is_nan(),
            Value::Lreal(real) => real.is_nan(),
            _ => false,
        };
        symbols.walk(&symbols.root(), &mut |leaf| {
            if symbols.is_leaf(leaf.ty)
                && !matches!(symbols.kind(leaf), Kind::Pointer { .. })
                && leaf.bytes(recorded) != leaf.bytes(replayed)
                && known.find(&leaf.path).is_some()
                && let [Some(was), Some(is)] =
                    [recorded, replayed].map(|it| symbols.read(leaf.ty, leaf.bytes(it)))
                && !(is_nan(&was) && is_nan(&is))
                && (was != is || !matches!(was, Value::Text(_)))
            {
                self.add(
                    &leaf.path,
                    symbols.json(leaf.ty, &was),
                    symbols.json(leaf.ty, &is),
                );
            }
            true
        });
    }
}
