//! Answers that cost a slow link as little as may be: compressed, and not sent twice.

use axum::body::Bytes;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use miniz_oxide::deflate::core::{self as deflate, CompressorOxide, TDEFLFlush, TDEFLStatus};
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
        if takes_gzip(asked) && self.gzip.len() < self.plain.len() {
            let coding = [(header::CONTENT_ENCODING, "gzip")];
            return (about, coding, self.gzip.clone()).into_response();
        }
        (about, self.plain.clone()).into_response()
    }
}

pub fn takes_gzip(asked: &HeaderMap) -> bool {
    let codings = text(asked, "accept-encoding").unwrap_or_default();
    codings.split(',').any(|coding| coding.trim() == "gzip")
}

/// Gzip in which each message can be read as soon as it has come. Only the first, which is the long
/// one, is compressed, since a compressor for each viewer would hold some 300 KB.
#[derive(Default)]
pub struct GzipStream {
    has_begun: bool,
    checksum: crc32fast::Hasher,
    length: u32,
}

impl GzipStream {
    pub fn pack(&mut self, message: &[u8]) -> Vec<u8> {
        self.checksum.update(message);
        self.length = self.length.wrapping_add(message.len() as u32);
        if std::mem::replace(&mut self.has_begun, true) {
            return stored_blocks(message);
        }
        let blocks = compressed_blocks(message).unwrap_or_else(|| stored_blocks(message));
        [&GZIP_HEADER[..], &blocks[..]].concat()
    }

    pub fn end(mut self) -> Vec<u8> {
        const EMPTY_LAST_BLOCK: [u8; 5] = [1, 0, 0, 0xff, 0xff];
        let mut rest = self.pack(&[]);
        rest.extend(EMPTY_LAST_BLOCK);
        rest.extend(self.checksum.finalize().to_le_bytes());
        rest.extend(self.length.to_le_bytes());
        rest
    }
}

/// They end on a whole byte, and leave the stream open.
fn compressed_blocks(plain: &[u8]) -> Option<Vec<u8>> {
    let flags = deflate::create_comp_flags_from_zip_params(LEVEL.into(), 0, 0);
    let (mut compressor, mut blocks) = (CompressorOxide::new(flags), Vec::new());
    let keep = |bytes: &[u8]| {
        blocks.extend_from_slice(bytes);
        true
    };
    let outcome = deflate::compress_to_output(&mut compressor, plain, TDEFLFlush::Sync, keep);
    (outcome == (TDEFLStatus::Okay, plain.len())).then_some(blocks)
}

fn stored_blocks(plain: &[u8]) -> Vec<u8> {
    let mut blocks = Vec::new();
    for part in plain.chunks(u16::MAX.into()) {
        let length = part.len() as u16;
        blocks.push(0);
        blocks.extend(length.to_le_bytes());
        blocks.extend((!length).to_le_bytes());
        blocks.extend_from_slice(part);
    }
    blocks
}
