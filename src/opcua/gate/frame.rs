//! The frames of OPC UA over TCP, as far as they can be read without keys.

use std::io;

use opcua::core::comms::message_chunk::{MessageChunkType, MessageIsFinalType};
use opcua::core::comms::security_header::AsymmetricSecurityHeader;
use opcua::core::comms::tcp_types::{ErrorMessage, HelloMessage};
use opcua::types::{
    DecodingOptions, ObjectId, SimpleBinaryDecodable, SimpleBinaryEncodable, StatusCode,
};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use super::{End, Gate, Refusal};
use crate::opcua::limits::{CHUNK_BYTES, STALL_TIME};

const HEADER_BYTES: usize = 8;
/// After the header and the channel's id.
const SECURITY_HEADER_AT: usize = 12;
/// After those, the token's id and the sequence header.
const BODY_AT: usize = 24;
/// Of a `Message`, under every policy that is offered.
const SIGNATURE_BYTES: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Hello,
    Acknowledge,
    Error,
    Open,
    Message,
    Close,
}

pub struct Frame {
    pub kind: Kind,
    bytes: Vec<u8>,
}

impl Frame {
    /// Checks the stated size first: the library would collect up to 4 GiB before it did.
    pub async fn read(from: &mut (impl AsyncRead + Unpin)) -> Result<Self, End> {
        let mut header = [0; HEADER_BYTES];
        from.read_exact(&mut header).await?;
        let [tag @ .., chunk_type, a, b, c, d] = header;
        let kind = match (&tag, chunk_type) {
            (b"HEL", b'F') => Kind::Hello,
            (b"ACK", b'F') => Kind::Acknowledge,
            (b"ERR", b'F') => Kind::Error,
            (b"OPN", b'F') => Kind::Open,
            (b"CLO", b'F') => Kind::Close,
            (b"MSG", b'F' | b'C' | b'A') => Kind::Message,
            _ => return Err(Refusal::garbage().into()),
        };
        let size = u32::from_le_bytes([a, b, c, d]) as usize;
        if !(SECURITY_HEADER_AT..=CHUNK_BYTES).contains(&size) {
            let cause = format!(
                "it sent a frame whose size is not within {SECURITY_HEADER_AT} to {CHUNK_BYTES} bytes"
            );
            return Err(Refusal::new(StatusCode::BadTcpMessageTooLarge, cause).into());
        }
        let mut bytes = vec![0; size];
        bytes[..HEADER_BYTES].copy_from_slice(&header);
        from.read_exact(&mut bytes[HEADER_BYTES..]).await?;
        Ok(Self { kind, bytes })
    }

    pub fn error(status: StatusCode, reason: &str) -> io::Result<Self> {
        let mut bytes = Vec::new();
        ErrorMessage::new(status, reason).encode(&mut bytes)?;
        Ok(Self {
            kind: Kind::Error,
            bytes,
        })
    }

    pub async fn write(&self, to: &mut (impl AsyncWrite + Unpin)) -> Result<(), End> {
        let stalled = |_| {
            Refusal::new(
                StatusCode::BadTimeout,
                format!("it has read nothing for {STALL_TIME:?}"),
            )
        };
        Ok(tokio::time::timeout(STALL_TIME, to.write_all(&self.bytes))
            .await
            .map_err(stalled)??)
    }

    /// A frame of the same kind.
    pub fn with_bytes(&self, bytes: Vec<u8>) -> Self {
        let kind = self.kind;
        Self { kind, bytes }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Of an `Open` or a `Message`, in the library's terms.
    pub fn chunk_type(&self) -> (MessageChunkType, MessageIsFinalType) {
        match self.kind {
            Kind::Open => (
                MessageChunkType::OpenSecureChannel,
                MessageIsFinalType::Final,
            ),
            _ if self.is_continued() => {
                (MessageChunkType::Message, MessageIsFinalType::Intermediate)
            }
            _ => (MessageChunkType::Message, MessageIsFinalType::Final),
        }
    }

    /// The library takes this for granted.
    pub fn has_room_for_signature(&self) -> bool {
        self.size() >= BODY_AT + SIGNATURE_BYTES
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// Whether more of its message follows.
    pub fn is_continued(&self) -> bool {
        self.bytes[3] == b'C'
    }

    /// Whether it ends a message that its sender has given up.
    pub fn is_aborted(&self) -> bool {
        self.bytes[3] == b'A'
    }

    /// Of an `Open`, where it stands in clear; and what follows it.
    pub fn security_header(&self) -> Option<(AsymmetricSecurityHeader, &[u8])> {
        let mut rest = &self.bytes[SECURITY_HEADER_AT..];
        let header = AsymmetricSecurityHeader::decode(&mut rest, &DecodingOptions::default());
        Some((header.ok()?, rest))
    }

    /// Of a `Hello`: the same, for furrow's own URL. `None` if it is unfit, as the library will say.
    pub fn readdressed(&self, gate: &Gate) -> Option<Self> {
        let hello = HelloMessage::decode(&mut self.bytes.as_slice(), &DecodingOptions::default());
        let hello = hello.ok().filter(HelloMessage::is_endpoint_valid_length)?;
        let mut own = HelloMessage::new(
            gate.own_url_for(&hello.endpoint_url)?,
            hello.send_buffer_size as usize,
            hello.receive_buffer_size as usize,
            hello.max_message_size as usize,
            hello.max_chunk_count as usize,
        );
        own.protocol_version = hello.protocol_version;
        let mut bytes = Vec::new();
        own.encode(&mut bytes).ok()?;
        Some(self.with_bytes(bytes))
    }

    /// Of an `Error`.
    pub fn error_message(&self) -> Option<ErrorMessage> {
        ErrorMessage::decode(&mut self.bytes.as_slice(), &DecodingOptions::default()).ok()
    }

    /// Whether this is a whole `Message`, not encrypted, that holds such a request.
    pub fn asks_for(&self, request: ObjectId) -> bool {
        let id = (request as u32).to_le_bytes();
        let (short_form, long_form) = ([1, 0, id[0], id[1]], [2, 0, 0, id[0], id[1], id[2], id[3]]);
        let body = self.bytes.get(BODY_AT..).unwrap_or_default();
        !self.is_continued()
            && !self.is_aborted()
            && (body.starts_with(&short_form) || body.starts_with(&long_form))
    }
}
