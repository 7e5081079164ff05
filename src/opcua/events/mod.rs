//! Events, and the alarms of OPC 10000-9 that most of them tell of.
//!
//! The library knows no alarms, and its filters cannot compare a NodeId or a text, and shift the
//! fields after one that they do not know. So filters are evaluated here, and the library only
//! carries the chosen fields; see `stand_in`.

mod event;
mod fields;
mod filter;
mod like;
mod operators;
mod scope;
pub mod stand_in;

pub use event::{Event, Notice, revision_named};
pub use fields::Field;
pub use filter::Filter;
pub use scope::Scope;
