//! Lets whole messages be changed on their way in one direction.
//!
//! A changed message keeps its number of frames, so every other frame keeps its sequence number and
//! can pass untouched.

use opcua::types::{BinaryDecodable, BinaryEncodable, Context, NodeId, ObjectId};

use super::Refusal;
use super::channel::{Channel, Chunk, Way};
use super::frame::Frame;

/// What is to be changed in the messages that go one way.
pub trait Corrections {
    /// Whether a message could need a change now. If not, it is not even decrypted.
    fn is_watching(&self) -> bool;
    /// Whether to hold this message back until it is whole.
    fn wants(&mut self, kind: ObjectId, request_id: u32) -> bool;
    fn correct(&mut self, message: &mut Message);
}

pub struct Message<'a> {
    pub kind: ObjectId,
    pub request_id: u32,
    context: &'a Context<'a>,
    /// With the id of its kind in front.
    bytes: Vec<u8>,
    is_changed: bool,
}

impl Message<'_> {
    /// `None` if it is malformed. It then passes as it is, for its receiver to refuse.
    pub fn read<T: BinaryDecodable>(&self) -> Option<T> {
        let mut bytes = self.bytes.as_slice();
        NodeId::decode(&mut bytes, self.context).ok()?;
        T::decode(&mut bytes, self.context).ok()
    }

    /// `change` says whether it changed anything.
    pub fn edit<T: BinaryDecodable + BinaryEncodable>(
        &mut self,
        change: impl FnOnce(&mut T) -> bool,
    ) {
        let Some(mut content) = self.read::<T>() else {
            return;
        };
        let mut bytes = Vec::new();
        if change(&mut content)
            && (NodeId::from(self.kind).encode(&mut bytes, self.context))
                .and_then(|()| content.encode(&mut bytes, self.context))
                .is_ok()
        {
            (self.bytes, self.is_changed) = (bytes, true);
        }
    }
}

enum State {
    BetweenMessages,
    Passing,
    Holding(ObjectId, Vec<(Frame, Chunk)>),
}

pub struct Editor {
    way: Way,
    state: State,
}

impl Editor {
    pub fn new(way: Way) -> Self {
        let state = State::BetweenMessages;
        Self { way, state }
    }

    /// Takes the next frame of a message, and gives those that are ready to go on.
    pub fn take(
        &mut self,
        frame: Frame,
        channel: &Channel,
        context: &Context,
        corrections: &mut impl Corrections,
    ) -> Result<Vec<Frame>, Refusal> {
        let is_continued = frame.is_continued();
        let after = if is_continued {
            State::Passing
        } else {
            State::BetweenMessages
        };
        let unseal = || (channel.unseal(self.way, &frame)).filter(|_| !frame.is_aborted());
        let (kind, mut held, chunk) = match std::mem::replace(&mut self.state, after) {
            State::BetweenMessages if corrections.is_watching() => {
                let wanted = unseal().and_then(|chunk| {
                    let id = NodeId::decode(&mut chunk.body(), context).ok()?;
                    let kind = id.as_object_id().ok()?;
                    let request_id = chunk.info.sequence_header.request_id;
                    corrections.wants(kind, request_id).then_some((kind, chunk))
                });
                match wanted {
                    Some((kind, chunk)) => (kind, Vec::new(), chunk),
                    None => return Ok(vec![frame]),
                }
            }
            State::BetweenMessages | State::Passing => return Ok(vec![frame]),
            State::Holding(kind, held) => match unseal() {
                Some(chunk) => (kind, held, chunk),
                None => return Ok(untouched(held).chain([frame]).collect()),
            },
        };
        let request_id = chunk.info.sequence_header.request_id;
        held.push((frame, chunk));
        if is_continued {
            self.state = State::Holding(kind, held);
            return Ok(Vec::new());
        }

        let bodies: Vec<_> = held.iter().map(|(_, chunk)| chunk.body()).collect();
        let mut message = Message {
            kind,
            request_id,
            context,
            bytes: bodies.concat(),
            is_changed: false,
        };
        corrections.correct(&mut message);
        if !message.is_changed {
            return Ok(untouched(held).collect());
        }
        // In equal parts, so that a message that has not grown has no larger frame than before.
        let boundary =
            |index: usize| (message.bytes.len() as u64 * index as u64 / held.len() as u64) as usize;
        let seal = |(index, (frame, chunk)): (usize, &(Frame, Chunk))| {
            let body = &message.bytes[boundary(index)..boundary(index + 1)];
            channel.seal(self.way, frame, &chunk.info.sequence_header, body)
        };
        held.iter().enumerate().map(seal).collect()
    }
}

fn untouched(held: Vec<(Frame, Chunk)>) -> impl Iterator<Item = Frame> {
    held.into_iter().map(|(frame, _)| frame)
}
