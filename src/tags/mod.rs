//! The only way from a protocol to the plant. It knows no protocol, so each rule stands once: what
//! is shown, how it is described, how far a value can be trusted, and who may change it.
//!
//! A service gets the least of three handles that will do: a [`Reader`], a [`Writer`] or an
//! [`Operator`]. Each does all that the one before it does.

mod alarms;
mod description;
mod error;
mod exposure;
mod given;
mod happenings;
mod hub;
mod journal;
mod operator;
mod order;
mod range;
mod sample;
mod spelling;
mod subscription;
mod tape;
mod write;

pub use alarms::AlarmTags;
pub use description::Description;
pub use error::WriteError;
pub use exposure::{find, is_shown, is_shown_whole, is_writable};
pub use given::Given;
pub use hub::{Handle, Hub, LocalOperator, Reader};
pub use journal::{Action, Entry, Heard, Journal};
pub use operator::{Forced, Operator};
pub use order::{Done, Order, OrderError, OrderKind, Unchanged};
pub use sample::{Grade, Quality, Sample, Trust};
pub use subscription::{Change, Subscription, Update};
pub use write::{Batch, Writer};

pub use crate::access::Via;
pub use crate::scan::{Durability, EarlyWatch, Looks, Refusal, SaveError, Select, Watched};
