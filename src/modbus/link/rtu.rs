//! Picks the reply to a request out of an RTU stream, where frames have no marks and no ids.

use std::collections::HashMap;
use std::ops::Range;
use std::time::Duration;

use crc::{CRC_16_MODBUS, Crc};
use tokio::time::Instant;

use super::{FRAME_ROOM, Failure, Request, Stream};

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

/// Bounds the memory of replies, which reloads and commissioning could otherwise grow for ever.
const MOST_REMEMBERED: usize = 4096;

pub struct Framer {
    byte_time: Duration,
    /// Each unit's last reply, and how long that took.
    last_from: HashMap<u8, (Vec<u8>, Duration)>,
    /// The last reply to each read.
    last_for: HashMap<Vec<u8>, Vec<u8>>,
}

enum Search {
    Found(Range<usize>),
    Corrupt,
    Nothing,
}

impl Framer {
    pub fn new(byte_time: Duration) -> Self {
        Self {
            byte_time,
            last_from: HashMap::new(),
            last_for: HashMap::new(),
        }
    }

    pub async fn exchange(
        &mut self,
        stream: &mut Stream,
        sent: &[u8],
        request: &Request,
        timeout: Duration,
    ) -> Result<Vec<u8>, Failure> {
        let start = Instant::now();
        let wire_time = self.byte_time * request.rtu_bytes();
        let deadline = start + wire_time + timeout;
        stream.send(sent, deadline).await?;
        let mut reply = receive(stream, sent, deadline).await?;
        let mut took = start.elapsed();

        // A frame just like the unit's last may be a repeat of it, with the true reply behind.
        let unit = sent[0];
        while let Some((last, usual)) = self.last_from.get(&unit)
            && reply == *last
            && !self.suits(sent, request, &reply)
        {
            let grace = Instant::now() + wire_time + *usual * 2 + Duration::from_millis(50);
            match receive(stream, sent, deadline.min(grace)).await {
                Ok(next) => (reply, took) = (next, start.elapsed()),
                Err(Failure::Timeout) => break,
                Err(failure) => return Err(failure),
            }
        }
        if self.last_for.len() >= MOST_REMEMBERED {
            self.last_for.clear();
        }
        if matches!(request, Request::Read(_)) {
            self.last_for.insert(sent.to_vec(), reply.clone());
        }
        self.last_from.insert(unit, (reply.clone(), took));
        Ok(reply)
    }

    /// Whether the frame is known to be right for this request, even if it is a repeat.
    fn suits(&self, sent: &[u8], request: &Request, frame: &[u8]) -> bool {
        match request {
            Request::Read(_) => self.last_for.get(sent).is_some_and(|known| known == frame),
            Request::WriteSingle(..) | Request::WriteMultiple(..) => {
                frame.get(..6) == sent.get(..6)
            }
        }
    }
}

async fn receive(stream: &mut Stream, sent: &[u8], deadline: Instant) -> Result<Vec<u8>, Failure> {
    loop {
        match search(&stream.received, sent) {
            Search::Found(frame) => {
                return Ok(stream
                    .received
                    .drain(..frame.end)
                    .skip(frame.start)
                    .collect());
            }
            Search::Corrupt | Search::Nothing if stream.received.starts_with(sent) => {
                return Err(Failure::BadReply(
                    "is the request itself: turn off the adapter's echo",
                ));
            }
            Search::Corrupt => return Err(Failure::BadReply("has a wrong CRC")),
            Search::Nothing => {}
        }
        if stream.received.len() > 2 * FRAME_ROOM || !stream.receive(deadline).await? {
            return Err(match stream.received.first() {
                None => Failure::Timeout,
                Some(unit) if *unit == sent[0] => Failure::BadReply("is cut short or garbled"),
                Some(_) => Failure::BadReply("is garbled or from another unit"),
            });
        }
    }
}

/// Passes over noise, such as the stray byte of a driver that turns round, and other units' frames.
fn search(bytes: &[u8], sent: &[u8]) -> Search {
    let mut result = Search::Nothing;
    for start in 0..bytes.len() {
        let length = match bytes[start..] {
            [unit, ..] if unit != sent[0] => continue,
            [_, function, ..] if function & 0x7F != sent[1] => continue,
            [_, 0x80..=0xFF, ..] => 5,
            [_, 1..=4, count, ..] => 5 + usize::from(count),
            [_, 5..=0x7F, ..] => 8,
            _ => return Search::Nothing,
        };
        let Some((body, crc)) = bytes
            .get(start..start + length)
            .and_then(<[u8]>::split_last_chunk)
        else {
            return Search::Nothing;
        };
        if CRC.checksum(body) == u16::from_le_bytes(*crc) {
            let echoed = start > 0 && bytes.starts_with(sent);
            return if echoed {
                Search::Corrupt
            } else {
                Search::Found(start..start + length)
            };
        }
        result = Search::Corrupt;
    }
    result
}
