//! Checks `[history]` against the program.

use crate::alarm::declared;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::settings::WRONG_VALUE;
use crate::image::{Catalog, Pattern};
use crate::service::choice::choose;
use crate::settings::Settings;

/// What a series takes of `max_size` even if it never changes.
const ROOM_PER_SERIES: u64 = 2000;

pub fn check(settings: &Settings, catalog: &Catalog, problems: &mut Vec<Diagnostic>) {
    let Some(history) = &settings.history else {
        return;
    };
    let bands = history.deadband.iter().map(|band| &band.var);
    let texts: Vec<_> = (history.record.iter().chain(&history.also).chain(bands)).collect();
    let patterns: Vec<_> = texts.iter().map(|text| Pattern::new(text)).collect();
    for (text, found) in texts.iter().zip(catalog.symbols.select_each(&patterns)) {
        problems.extend(found.err().map(|error| settings.no_match(text, error)));
    }
    let mut count = choose(history, catalog).len() as u64;
    // A site whose `max_size` was chosen before alarms were recorded must still start.
    if history.record.is_empty() {
        let (symbols, alarms) = (&catalog.symbols, declared(&catalog.symbols));
        let flags = alarms.iter().flat_map(|alarm| alarm.flags(symbols));
        count = count.saturating_sub(flags.count() as u64);
    }
    if history.max_size.0 < count * ROOM_PER_SERIES {
        let message = format!("`max_size` is too small for the {count} values that are recorded");
        let least = (count * ROOM_PER_SERIES).div_ceil(1_000_000);
        let problem = settings.problem(WRONG_VALUE, &history.max_size, message);
        problems.push(problem.help(format!("give at least \"{least}MB\", or record less")));
    }
}
