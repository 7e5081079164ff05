//! Picks the reply to a request out of a Modbus TCP stream, by its transaction id.

use std::time::Duration;

use tokio::time::Instant;

use super::{Failure, Stream};

/// The transaction id, the protocol id and the length of the rest.
const HEADER: usize = 6;

/// How many requests ago a late or repeated reply may have been asked for.
const OLDEST: u16 = 256;

const BAD_HEADER: Failure = Failure::BadReply("has a wrong header");

pub async fn exchange(
    stream: &mut Stream,
    sent: &[u8],
    timeout: Duration,
) -> Result<Vec<u8>, Failure> {
    let id = word(sent, 0).ok_or(BAD_HEADER)?;
    // What came before the request cannot be its reply, whatever its id.
    let mut early = stream.received.len();
    let deadline = Instant::now() + timeout;
    stream.send(sent, deadline).await?;
    loop {
        while let Some(length) = whole_frame(&stream.received, id)? {
            let frame: Vec<u8> = stream.received.drain(..length).collect();
            if early == 0 && word(&frame, 0) == Some(id) {
                // If what follows is no frame, this one was cut short and took its start.
                whole_frame(&stream.received, id)?;
                return Ok(frame);
            }
            early = early.saturating_sub(length);
        }
        if !stream.receive(deadline).await? {
            return Err(match stream.received.is_empty() {
                true => Failure::Timeout,
                false => Failure::BadReply("is cut short"),
            });
        }
    }
}

/// The length of the first frame, once all of it is there.
fn whole_frame(bytes: &[u8], newest_id: u16) -> Result<Option<usize>, Failure> {
    let plausible = word(bytes, 0).is_none_or(|id| newest_id.wrapping_sub(id) <= OLDEST)
        && word(bytes, 2).is_none_or(|protocol| protocol == 0)
        && word(bytes, 4).is_none_or(|length| (3..=254).contains(&length));
    if !plausible {
        return Err(BAD_HEADER);
    }
    let length = word(bytes, 4).map(|rest| HEADER + usize::from(rest));
    Ok(length.filter(|length| *length <= bytes.len()))
}

fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}
