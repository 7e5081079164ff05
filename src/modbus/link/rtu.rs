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

/// Added to a unit's usual delay when listening for a second frame from it.
const GRACE: Duration = Duration::from_millis(30);

pub struct Framer {
    byte_time: Duration,
    units: HashMap<u8, History>,
    /// The last reply to each read.
    last_for: HashMap<Vec<u8>, Vec<u8>>,
}

#[derive(Default)]
struct History {
    last_reply: Vec<u8>,
    /// How long that took.
    delay: Duration,
    /// Otherwise a reply may still come, perhaps to a request from before this connection.
    is_paid_up: bool,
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
            units: HashMap::new(),
            last_for: HashMap::new(),
        }
    }

    /// Replies to two reads of one length look alike. So a frame that could be an old one, sent
    /// late or sent twice, is believed only when no other comes after it.
    pub async fn exchange(
        &mut self,
        stream: &mut Stream,
        sent: &[u8],
        request: &Request,
        timeout: Duration,
    ) -> Result<Vec<u8>, Failure> {
        let unit = sent[0];
        let history = self.units.entry(unit).or_default();
        let owes_reply = !std::mem::take(&mut history.is_paid_up);
        let wire_time = self.byte_time * request.rtu_bytes();
        let grace = timeout.min(history.delay * 2 + GRACE) + wire_time;

        let start = Instant::now();
        let mut reply = ask(stream, sent, start + wire_time + timeout).await?;
        let delay = start.elapsed();
        let is_read = matches!(request, Request::Read(_));
        if (is_read && owes_reply) || self.may_be_repeat(sent, request, &reply) {
            reply = last_reply(stream, sent, Instant::now() + grace)
                .await?
                .unwrap_or(reply);
        }
        if is_read && self.may_be_repeat(sent, request, &reply) {
            // Either two blocks hold the same values, or the true reply is late or lost.
            stream.settle(timeout).await?;
            let again = ask(stream, sent, Instant::now() + wire_time + timeout).await?;
            if std::mem::replace(&mut reply, again) != reply {
                stream.keep_quiet(timeout);
            }
        }

        if self.last_for.len() >= MOST_REMEMBERED {
            self.last_for.clear();
        }
        if is_read {
            self.last_for.insert(sent.to_vec(), reply.clone());
        }
        self.units.insert(
            unit,
            History {
                last_reply: reply.clone(),
                delay,
                // A write is not listened after, as its echo says what it answers.
                is_paid_up: is_read || !owes_reply,
            },
        );
        Ok(reply)
    }

    /// Whether the frame is just like the unit's last, and is not known to be right all the same.
    fn may_be_repeat(&self, sent: &[u8], request: &Request, frame: &[u8]) -> bool {
        let suits = || match request {
            Request::Read(_) => self.last_for.get(sent).is_some_and(|known| known == frame),
            Request::WriteSingle(..) | Request::WriteMultiple(..) => {
                frame.get(..6) == sent.get(..6)
            }
        };
        self.units
            .get(&sent[0])
            .is_some_and(|unit| unit.last_reply == frame)
            && !suits()
    }
}

async fn ask(stream: &mut Stream, sent: &[u8], deadline: Instant) -> Result<Vec<u8>, Failure> {
    stream.send(sent, deadline).await?;
    receive(stream, sent, deadline).await
}

/// The last of any further replies that come before the deadline.
async fn last_reply(
    stream: &mut Stream,
    sent: &[u8],
    deadline: Instant,
) -> Result<Option<Vec<u8>>, Failure> {
    let mut last = None;
    loop {
        match receive(stream, sent, deadline).await {
            Ok(reply) => last = Some(reply),
            Err(Failure::Timeout) => return Ok(last),
            Err(failure) => return Err(failure),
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
