//! Gives the events of earlier runs back to `status`.

use jiff::Timestamp;
use tracing::Level;

use crate::image::Catalog;
use crate::logging;
use crate::past::Event;
use crate::tags;

/// The last event of a run that ended in good order.
pub const SHUTDOWN: &str = "shutdown";

/// The status page shows it to anybody, so it spells no value that is not published.
pub fn for_status(time: Timestamp, event: &Event, catalog: &Catalog) -> logging::Event {
    let is_shown = |path: &String| tags::find(catalog, path).is_some();
    let message = match event.path.as_ref().is_some_and(is_shown) {
        true => event.with_values(),
        false => event.message.clone(),
    };
    let mut levels = [Level::ERROR, Level::WARN].into_iter();
    let level = levels.find(|level| logging::level_name(*level) == event.level);
    logging::Event {
        time: time.try_into().unwrap_or(std::time::UNIX_EPOCH),
        level: level.unwrap_or(Level::INFO),
        message: logging::one_line(&message),
    }
}
