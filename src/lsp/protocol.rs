//! The protocol's places, which count lines from 0 and columns in UTF-16, and its errors.

use std::ops::Range;

use lsp_server::ErrorCode;
use serde_json::{Value, json};

use super::rename::Refusal;
use crate::diagnostic::File;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("furrow does not offer this")]
    UnknownMethod,
    #[error("`{0}` is missing or of the wrong type")]
    Parameter(&'static str),
    #[error("`initialize` must come first")]
    TooEarly,
    #[error("the server has been shut down")]
    TooLate,
    #[error("the file has changed since")]
    Overtaken,
    #[error("the request was cancelled")]
    Cancelled,
    #[error("this is a defect in furrow; please report it with the program")]
    Defect,
    #[error("cannot keep a copy of the library's file for the editor to show: {0}")]
    NoLibraryCopy(std::io::Error),
    #[error("not formatted: {0}")]
    NotFormatted(String),
    #[error(transparent)]
    NotRenamed(#[from] Refusal),
}

impl Error {
    pub fn code(&self) -> i32 {
        (match self {
            Self::UnknownMethod => ErrorCode::MethodNotFound,
            Self::Parameter(_) => ErrorCode::InvalidParams,
            Self::TooEarly => ErrorCode::ServerNotInitialized,
            Self::TooLate => ErrorCode::InvalidRequest,
            Self::Overtaken => ErrorCode::ContentModified,
            Self::Cancelled => ErrorCode::RequestCanceled,
            Self::Defect => ErrorCode::InternalError,
            _ => ErrorCode::RequestFailed,
        }) as i32
    }
}

pub type Answer = Result<Value, Error>;

/// The text at a JSON pointer.
pub fn text_at<'a>(params: &'a Value, pointer: &'static str) -> Result<&'a str, Error> {
    let found = params.pointer(pointer).and_then(Value::as_str);
    found.ok_or(Error::Parameter(pointer))
}

/// The byte at a position. One past the end of its line, or of the text, means that end.
pub fn offset(text: &str, position: &Value) -> Result<usize, Error> {
    let number = |key| position[key].as_u64().ok_or(Error::Parameter(key));
    let (line, mut units) = (number("line")?, number("character")?);
    let before = text.split_inclusive('\n').zip(0..line);
    let start: usize = before.map(|(line, _)| line.len()).sum();
    for (at, c) in text[start..].char_indices() {
        match units.checked_sub(c.len_utf16() as u64) {
            Some(left) if c != '\n' => units = left,
            _ => return Ok(start + at),
        }
    }
    Ok(text.len())
}

pub fn range(file: &File, bytes: Range<usize>) -> Value {
    let position = |offset: usize| {
        let offset = file.text.floor_char_boundary(offset);
        let before = &file.text[file.line_range(offset).start..offset];
        let character = match before.is_ascii() {
            true => before.len(),
            false => before.encode_utf16().count(),
        };
        json!({"line": file.line(offset) - 1, "character": character})
    };
    json!({"start": position(bytes.start), "end": position(bytes.end.max(bytes.start))})
}
