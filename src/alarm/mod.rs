//! What an alarm is, which a program has, and their state machine. It knows no file and no protocol:
//! the annunciator keeps the alarms, and every other service is handed [`Alarms`] at wiring.

mod board;
mod declared;
mod feed;
mod register;
mod request;
mod state;
mod time;
mod transition;

pub use board::{Alarms, Desk};
pub use declared::{Declared, Signal, declared};
pub use feed::{Feed, News};
pub use register::{By, Latch, Memo, Note, Now, Register};
pub use request::{AlarmError, Handling, LONGEST_SHELVING, Request};
pub use state::{Alarm, Origin, Severity};
pub use transition::{Event, Transition};
