//! Answers that cost a slow link as little as may be: compressed, and not sent twice.

use axum::body::Bytes;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use sha2::{Digest, Sha256};

use super::visitor::text;

/// Deflate, with no name or time, from Unix.
const GZIP_HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3];
const LEVEL: u8 = 6;

pub struct Packed {
    kind: &'static str,
    plain: Bytes,
    gzip: Bytes,
    tag: String,
}

impl Packed {
    pub fn new(kind: &'static str, plain: impl Into<Bytes>) -> Self {
        let plain: Bytes = plain.into();
        let mut gzip = GZIP_HEADER.to_vec();
        gzip.extend(miniz_oxide::deflate::compress_to_vec(&plain, LEVEL));
        gzip.extend(crc32fast::hash(&plain).to_le_bytes());
        gzip.extend((plain.len() as u32).to_le_bytes());
        let hash = format!("{:x}", Sha256::digest(&plain));
        Self {
            kind,
            tag: format!("W/\"{hash:.20}\""),
            plain,
            gzip: gzip.into(),
        }
    }

    pub fn json(value: &serde_json::Value) -> Self {
        Self::new("application/json", value.to_string())
    }

    /// For what a browser may keep, so long as it asks each time whether that is still good.
    pub fn answer_or_confirm(&self, asked: &HeaderMap) -> Response {
        let keeping = [
            (header::ETAG, self.tag.as_str()),
            (header::CACHE_CONTROL, "private, no-cache"),
        ];
        if text(asked, "if-none-match") == Some(self.tag.as_str()) {
            return (StatusCode::NOT_MODIFIED, keeping).into_response();
        }
        (keeping, self.answer(asked)).into_response()
    }

    pub fn answer(&self, asked: &HeaderMap) -> Response {
        let about = [
            (header::CONTENT_TYPE, self.kind),
            (header::VARY, "accept-encoding"),
        ];
        let mut codings = text(asked, "accept-encoding")
            .unwrap_or_default()
            .split(',');
        if codings.any(|coding| coding.trim() == "gzip") && self.gzip.len() < self.plain.len() {
            let coding = [(header::CONTENT_ENCODING, "gzip")];
            return (about, coding, self.gzip.clone()).into_response();
        }
        (about, self.plain.clone()).into_response()
    }
}
