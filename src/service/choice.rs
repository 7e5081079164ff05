//! What history records of a program and MQTT publishes, and with what deadband.

use std::collections::HashSet;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use crate::alarm::declared;
use crate::image::{Catalog, Kind, Pattern, Selection, Variable};
use crate::settings::Settings;
use crate::settings::history::{Deadband, HistorySettings};
use crate::tags::Select;

/// The settings that came with each program. The scan swaps programs a moment before the new
/// settings are in force, and a reload that is refused leaves the old ones.
pub struct Editions {
    /// For the program that the service began with.
    first: Arc<Settings>,
    later: Mutex<Vec<(Weak<Catalog>, Arc<Settings>)>>,
}

impl Editions {
    pub fn new(first: &Settings) -> Arc<Self> {
        Arc::new(Self {
            first: Arc::new(first.clone()),
            later: Mutex::default(),
        })
    }

    pub fn add(&self, catalog: &Arc<Catalog>, settings: &Settings) {
        let mut later = self.later.lock();
        later.retain(|(catalog, _)| catalog.strong_count() > 0);
        later.push((Arc::downgrade(catalog), Arc::new(settings.clone())));
    }

    pub fn of(&self, catalog: &Catalog) -> Arc<Settings> {
        let later = self.later.lock();
        let found = later.iter().find(|it| std::ptr::eq(it.0.as_ptr(), catalog));
        Arc::clone(found.map_or(&self.first, |(_, settings)| settings))
    }

    /// Picks from whatever program runs, by the settings that came with it.
    pub fn chooser(self: &Arc<Self>, pick: fn(&Settings, &Catalog) -> Vec<Variable>) -> Select {
        let editions = Arc::clone(self);
        Box::new(move |catalog| pick(&editions.of(catalog), catalog))
    }
}

/// Nothing, if history is off.
pub fn recorded(settings: &Settings, catalog: &Catalog) -> Vec<Variable> {
    (settings.history.as_ref()).map_or_else(Vec::new, |history| choose(history, catalog))
}

/// Single values, each once. `check` has refused patterns that match nothing.
pub fn choose(settings: &HistorySettings, catalog: &Catalog) -> Vec<Variable> {
    let (symbols, field) = (&catalog.symbols, &catalog.field);
    let mut wholes = Vec::new();
    if settings.record.is_empty() {
        symbols.walk(&symbols.root(), &mut |variable| {
            let (path, addresses) = (&variable.path, variable.addresses());
            let is_wanted = catalog.writable.values().any(|it| it.covers(path))
                || symbols.is_leaf(variable.ty)
                    && (field.sets(&addresses) || !field.outputs_in(&addresses).is_empty());
            wholes.extend(is_wanted.then(|| variable.clone()));
            !is_wanted && !variable.hidden
        });
        wholes.extend(declared(symbols).iter().flat_map(|it| it.flags(symbols)));
    }
    let patterns = settings.record.iter().chain(&settings.also);
    let patterns: Vec<_> = patterns.map(|text| Pattern::new(text)).collect();
    wholes.extend(
        catalog
            .symbols
            .select_each(&patterns)
            .into_iter()
            .flatten()
            .flatten(),
    );

    let (mut chosen, mut paths) = (Vec::new(), HashSet::new());
    for whole in &wholes {
        symbols.for_each_leaf(whole, |leaf| {
            let is_storable = !matches!(symbols.kind(leaf), Kind::Pointer { .. });
            if is_storable && paths.insert(leaf.path.clone()) {
                chosen.push(leaf.clone());
            }
        });
    }
    chosen
}

/// One for each of `variables`, which is 0 if it has none.
pub fn deadbands(given: &[Deadband], catalog: &Catalog, variables: &[Variable]) -> Vec<f64> {
    let patterns = given.iter().map(|it| Pattern::new(&it.var));
    let picked = catalog.symbols.select_each(&patterns.collect::<Vec<_>>());
    let picked = picked.iter().map(|found| found.iter().flatten().collect());
    let bands: Vec<(Selection, _)> = picked.zip(given).collect();
    let of = |variable: &Variable| {
        let latest = bands
            .iter()
            .rfind(|(picked, _)| picked.covers(&variable.path));
        // A pattern meant for readings must not swallow the pulses of a flag beside them.
        let applies = |_: &_| is_quantity(catalog.symbols.kind(variable));
        latest
            .filter(applies)
            .map_or(0.0, |(_, band)| band.by.value)
    };
    variables.iter().map(of).collect()
}

/// Whether a small change of it means little, as that of a BOOL, an enum or some bits never does.
fn is_quantity(kind: &Kind) -> bool {
    matches!(kind, Kind::Elementary(base) | Kind::Subrange { base, .. }
        if base.is_integer() || base.is_real() || base.is_temporal())
}
