//! Why a write or a force was not made.

use crate::image::{PathError, ValueError};
use crate::scan::Refusal;

#[derive(Clone, Debug, thiserror::Error)]
pub enum WriteError {
    #[error(transparent)]
    Path(#[from] PathError),
    #[error("no variable `{}` is published", .0.escape_debug())]
    NotPublished(String),
    #[error(
        "`{path}` is not writable; to allow it, add it to `{via}.writable` and run `furrow reload`"
    )]
    NotWritable { path: String, via: &'static str },
    #[error("user {user} may only read; to allow more, change the role in the settings")]
    ReadOnlyUser { user: String },
    #[error("`{path}` is not in the `writable` of user {user}")]
    NotThisUser { path: String, user: String },
    #[error("user {user} may not force; that takes the role \"admin\"")]
    NotAdmin { user: String },
    #[error("`{0}` is set from the field on every scan; hold it with `furrow force`")]
    SetByField(String),
    #[error("`{path}`: {error}")]
    Value { path: String, error: ValueError },
    #[error("`{path}`: {value} is outside its range, {low} to {high}")]
    OutsideRange {
        path: String,
        value: String,
        low: String,
        high: String,
    },
    #[error("`{path}` is of type {ty}: name one element, or give all {count} as in {example}")]
    NotAnArray {
        path: String,
        ty: String,
        count: u32,
        example: &'static str,
    },
    #[error("`{path}` is of type {ty}: name one member, or give some as in {example}")]
    NotARecord {
        path: String,
        ty: String,
        example: &'static str,
    },
    #[error("`{0}` is given twice")]
    GivenTwice(String),
    #[error("one command takes at most {0} values")]
    TooManyToWrite(usize),
    #[error("one command forces at most {0} values")]
    TooManyToForce(usize),
    #[error(transparent)]
    Scan(#[from] Refusal),
}
