//! What furrow asks of a device, and what counts as the right answer.

use std::{fmt, io};

use tokio_modbus::{ExceptionCode, Request as Call, Response};

use crate::settings::devices::{Block, Table};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request {
    Read(Block),
    /// FC05 or FC06, of a block of one.
    WriteSingle(Block, u16),
    /// FC15 or FC16.
    WriteMultiple(Block, Vec<u16>),
}

impl Request {
    pub(super) fn to_library(&self) -> Call<'_> {
        match self {
            Self::Read(block) => match block.table {
                Table::Coil => Call::ReadCoils(block.address, block.count),
                Table::Discrete => Call::ReadDiscreteInputs(block.address, block.count),
                Table::Input => Call::ReadInputRegisters(block.address, block.count),
                Table::Holding => Call::ReadHoldingRegisters(block.address, block.count),
            },
            Self::WriteSingle(block, value) => match block.table {
                Table::Coil => Call::WriteSingleCoil(block.address, *value != 0),
                _ => Call::WriteSingleRegister(block.address, *value),
            },
            Self::WriteMultiple(block, values) => match block.table {
                Table::Coil => Call::WriteMultipleCoils(
                    block.address,
                    values.iter().map(|on| *on != 0).collect(),
                ),
                _ => Call::WriteMultipleRegisters(block.address, values.into()),
            },
        }
    }

    /// The library checks neither the length of data nor the echo of a write.
    pub(super) fn check(&self, response: Response) -> Result<Vec<u16>, Failure> {
        let wrong_length = Err(Failure::BadReply("has the wrong length"));
        let echoed = match (self, response) {
            (Self::Read(block), Response::ReadCoils(bits) | Response::ReadDiscreteInputs(bits)) => {
                let count = usize::from(block.count);
                return match bits.len() == count.next_multiple_of(8) {
                    true => Ok(bits.into_iter().take(count).map(u16::from).collect()),
                    false => wrong_length,
                };
            }
            (
                Self::Read(block),
                Response::ReadInputRegisters(words) | Response::ReadHoldingRegisters(words),
            ) => {
                return if words.len() == usize::from(block.count) {
                    Ok(words)
                } else {
                    wrong_length
                };
            }
            (Self::WriteSingle(block, value), Response::WriteSingleCoil(address, on)) => {
                (address, u16::from(on)) == (block.address, *value)
            }
            (Self::WriteSingle(block, value), Response::WriteSingleRegister(address, word)) => {
                (address, word) == (block.address, *value)
            }
            (
                Self::WriteMultiple(block, _),
                Response::WriteMultipleCoils(address, count)
                | Response::WriteMultipleRegisters(address, count),
            ) => (address, count) == (block.address, block.count),
            _ => false,
        };
        echoed
            .then(Vec::new)
            .ok_or(Failure::BadReply("does not echo the write"))
    }

    /// The bytes of its RTU frame and of the reply together.
    pub fn rtu_bytes(&self) -> u32 {
        let data = |block: &Block| match block.table.holds_bits() {
            true => u32::from(block.count).div_ceil(8),
            false => u32::from(block.count) * 2,
        };
        match self {
            Self::Read(block) => 8 + 5 + data(block),
            Self::WriteSingle(..) => 8 + 8,
            Self::WriteMultiple(block, _) => 9 + data(block) + 8,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    Connection(String),
    Timeout,
    /// Completes "the reply ...".
    BadReply(&'static str),
    Exception(ExceptionCode),
}

impl Failure {
    /// Whether the unit itself answered. A gateway has two exceptions for saying that it did not.
    pub fn is_refusal(&self) -> bool {
        use ExceptionCode::{GatewayPathUnavailable, GatewayTargetDevice};
        matches!(self, Self::Exception(code) if !matches!(code, GatewayPathUnavailable | GatewayTargetDevice))
    }

    pub fn is_busy(&self) -> bool {
        matches!(
            self,
            Self::Exception(ExceptionCode::Acknowledge | ExceptionCode::ServerDeviceBusy)
        )
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Connection(error.to_string())
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Connection(why) => out.write_str(why),
            Self::Timeout => out.write_str("no reply in time"),
            Self::BadReply(why) => write!(out, "the reply {why}"),
            Self::Exception(code) => {
                write!(
                    out,
                    "exception {} ({})",
                    u8::from(*code),
                    code.to_string().to_lowercase()
                )
            }
        }
    }
}

impl std::error::Error for Failure {}

impl fmt::Display for Request {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read(block) => write!(out, "reading {block}"),
            Self::WriteSingle(block, _) | Self::WriteMultiple(block, _) => {
                write!(out, "writing {block}")
            }
        }
    }
}
