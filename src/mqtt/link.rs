//! One connection in MQTT 3.1.1, and proof of what the broker has had.
//!
//! rumqttc reads and writes the packets. Its client is of no use here, since it does not say when a
//! message of QoS 0 has arrived. A broker reads in order, so its answer to a later ping does.

use std::collections::VecDeque;
use std::io;
use std::time::{Duration, Instant};

use prost::bytes::{Buf, Bytes, BytesMut};
use rumqttc::{
    Connect, ConnectReturnCode, LastWill, Packet, PubAck, Publish, QoS, Subscribe, SubscribeFilter,
    SubscribeReasonCode, mqttbytes,
};
use tokio::io::{AsyncReadExt, AsyncWriteExt, ReadHalf, WriteHalf};
use tokio::time::{sleep_until, timeout};
use tokio_rustls::rustls;

use super::dial::Stream;
use super::dialect::{Delivery, Message};
use super::metrics::METRICS;
use crate::settings::mqtt::{MqttSettings, UrlError};
use crate::tls;

pub const LARGEST_INCOMING: usize = 256 << 10;
/// A long sending has a checkpoint after so many bytes, so that a slow link does not look dead.
const BYTES_PER_CHECKPOINT: usize = 4096;
/// In bytes a second. What is sent is given this long to arrive, on top of the `timeout`.
const SLOWEST_LINK: f64 = 1000.0;
/// For so long after a late answer, what arrives may have waited behind it.
const AFTERMATH: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    #[error(transparent)]
    Url(#[from] UrlError),
    #[error(transparent)]
    Io(io::Error),
    #[error("TLS failed: {0}")]
    Tls(io::Error),
    #[error(transparent)]
    Files(#[from] tls::Error),
    #[error("it has not answered within {0:?}")]
    Silent(Duration),
    #[error("it closed the connection")]
    Closed,
    #[error("it refuses {}", match .0 {
        ConnectReturnCode::RefusedProtocolVersion => "MQTT 3.1.1",
        ConnectReturnCode::BadClientId => "the `client_id`",
        ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized =>
            "the login; see `username`, `password` and `certificate`",
        _ => "clients just now",
    })]
    Refused(ConnectReturnCode),
    #[error("that is not MQTT: {0}")]
    Garbled(#[from] mqttbytes::Error),
    #[error("it sent a packet out of turn")]
    OutOfTurn,
}

impl From<io::Error> for LinkError {
    fn from(error: io::Error) -> Self {
        match error.get_ref() {
            Some(inner) if inner.is::<rustls::Error>() => Self::Tls(error),
            _ if error.kind() == io::ErrorKind::UnexpectedEof => Self::Closed,
            _ => Self::Io(error),
        }
    }
}

pub struct Incoming {
    pub topic: String,
    /// `None` if it was too large to be read.
    pub payload: Option<Bytes>,
    pub is_retained: bool,
}

pub enum Heard<P> {
    Message(Incoming),
    /// The broker has all that was sent before the checkpoint that was given this.
    Proof(P),
    SubscriptionRefused,
}

struct Checkpoint<P> {
    proof: Option<P>,
    sent: Instant,
    /// Since the one before.
    bytes: usize,
    /// The counts that it was sent after.
    numbered: u64,
    pings: u64,
}

pub struct Link<P> {
    reader: ReadHalf<Box<dyn Stream>>,
    writer: WriteHalf<Box<dyn Stream>>,
    input: BytesMut,
    /// Of a message that is too large.
    to_discard: usize,
    output: BytesMut,
    is_flushed: bool,
    keep_alive: Duration,
    timeout: Duration,
    /// How many packets have been sent that the broker acknowledges, and which it has yet to.
    numbered: u64,
    unacknowledged: VecDeque<u64>,
    pings: u64,
    pongs: u64,
    checkpoints: VecDeque<Checkpoint<P>>,
    /// Since the last checkpoint: bytes, and whether any of them will have no acknowledgement.
    unchecked: usize,
    needs_ping: bool,
    last_checkpoint: Instant,
    last_answer: Instant,
    round_trip: Duration,
}

fn packet_id(number: u64) -> u16 {
    (number % u64::from(u16::MAX)) as u16 + 1
}

impl<P> Link<P> {
    /// The session is clean, so the broker keeps no command for later.
    pub async fn open(
        stream: Box<dyn Stream>,
        mqtt: &MqttSettings,
        client_id: String,
        will: Message,
    ) -> Result<Self, LinkError> {
        let ((reader, writer), now) = (tokio::io::split(stream), Instant::now());
        let mut link = Self {
            reader,
            writer,
            input: BytesMut::new(),
            to_discard: 0,
            output: BytesMut::new(),
            is_flushed: true,
            keep_alive: mqtt.keep_alive.0,
            timeout: mqtt.timeout.0,
            numbered: 0,
            unacknowledged: VecDeque::new(),
            pings: 0,
            pongs: 0,
            checkpoints: VecDeque::new(),
            unchecked: 0,
            needs_ping: false,
            last_checkpoint: now,
            last_answer: now,
            round_trip: Duration::ZERO,
        };
        let mut connect = Connect::new(client_id);
        connect.clean_session = true;
        connect.keep_alive = link.keep_alive.as_secs_f64().ceil() as u16;
        let is_kept = will.delivery == Delivery::Retained;
        let will = LastWill::new(will.topic, will.payload, QoS::AtLeastOnce, is_kept);
        connect.last_will = Some(will);
        if let Some(name) = mqtt.username.as_ref().map(|name| name.as_str()) {
            match &mqtt.password {
                Some(password) => connect.set_credentials(name, password.expose().to_owned()),
                None => connect.set_username(name),
            };
        }
        link.put(&Packet::Connect(connect))?;
        let answer = timeout(mqtt.timeout.0, link.first_packet()).await;
        match answer.map_err(|_| LinkError::Silent(mqtt.timeout.0))?? {
            Packet::ConnAck(answer) if answer.code == ConnectReturnCode::Success => Ok(link),
            Packet::ConnAck(answer) => Err(LinkError::Refused(answer.code)),
            _ => Err(LinkError::OutOfTurn),
        }
    }

    async fn first_packet(&mut self) -> Result<Packet, LinkError> {
        loop {
            match Packet::read(&mut self.input, LARGEST_INCOMING) {
                Err(mqttbytes::Error::InsufficientBytes(_)) => self.transfer().await?,
                packet => return Ok(packet?),
            }
        }
    }

    fn put(&mut self, packet: &Packet) -> Result<(), LinkError> {
        packet.write(&mut self.output, usize::MAX)?;
        self.unchecked += packet.size();
        Ok(())
    }

    fn number(&mut self) -> u16 {
        self.numbered += 1;
        self.unacknowledged.push_back(self.numbered);
        packet_id(self.numbered)
    }

    /// The broker then sends what it has retained under these filters, also a second time.
    pub fn subscribe(&mut self, filters: Vec<String>) -> Result<(), LinkError> {
        // At QoS 1 a broker holds retained copies behind its window, and a ping's answer overtakes
        // them. Sparkplug demands it all the same; its commands are one topic, and so one copy.
        let filter = |path: String| match path.ends_with("/set/#") {
            true => SubscribeFilter::new(path, QoS::AtMostOnce),
            false => SubscribeFilter::new(path, QoS::AtLeastOnce),
        };
        let subscribe = Subscribe {
            pkid: self.number(),
            filters: filters.into_iter().map(filter).collect(),
        };
        self.needs_ping = true;
        self.put(&Packet::Subscribe(subscribe))
    }

    /// Gives the bytes that they take. A `checkpoint` must follow.
    pub fn publish(&mut self, messages: Vec<Message>) -> Result<usize, LinkError> {
        let before = self.output.len();
        for message in messages {
            if self.unchecked >= BYTES_PER_CHECKPOINT {
                self.checkpoint(None)?;
            }
            let mut publish = Publish::new(message.topic, QoS::AtMostOnce, message.payload);
            publish.retain = message.delivery == Delivery::Retained;
            match message.delivery {
                Delivery::AtMostOnce => self.needs_ping = true,
                _ => (publish.qos, publish.pkid) = (QoS::AtLeastOnce, self.number()),
            }
            self.put(&Packet::Publish(publish))?;
        }
        Ok(self.output.len() - before)
    }

    pub fn checkpoint(&mut self, proof: Option<P>) -> Result<(), LinkError> {
        let is_covered = !self.checkpoints.is_empty() || !self.unacknowledged.is_empty();
        if std::mem::take(&mut self.needs_ping) || !is_covered {
            self.pings += 1;
            self.put(&Packet::PingReq)?;
        }
        self.last_checkpoint = Instant::now();
        self.checkpoints.push_back(Checkpoint {
            proof,
            sent: self.last_checkpoint,
            bytes: std::mem::take(&mut self.unchecked),
            numbered: self.numbered,
            pings: self.pings,
        });
        Ok(())
    }

    pub fn awaited(&mut self) -> impl Iterator<Item = &mut P> {
        (self.checkpoints.iter_mut()).filter_map(|checkpoint| checkpoint.proof.as_mut())
    }

    /// For how long the broker has owed an answer.
    pub fn waiting(&self) -> Duration {
        (self.checkpoints.front()).map_or(Duration::ZERO, |oldest| oldest.sent.elapsed())
    }

    /// How long a message that arrives now is known to have been held up, at the most.
    pub fn delay(&self) -> Duration {
        match self.last_answer.elapsed() < AFTERMATH {
            true => self.waiting().max(self.round_trip),
            false => self.waiting(),
        }
    }

    /// It also sends, and keeps the connection alive. Cancel-safe.
    pub async fn next(&mut self) -> Result<Heard<P>, LinkError> {
        loop {
            if let Some(proof) = self.take_proof() {
                return Ok(Heard::Proof(proof));
            }
            let due = self.mind_the_time()?;
            match self.take_packet()? {
                Some(Some(heard)) => return Ok(heard),
                Some(None) => continue,
                None => {}
            }
            let is_late = tokio::select! {
                biased;
                moved = self.transfer() => moved.map(|()| false)?,
                () = sleep_until(due.into()) => true,
            };
            if is_late && !self.checkpoints.is_empty() {
                return Err(LinkError::Silent(self.timeout));
            }
        }
    }

    fn take_proof(&mut self) -> Option<P> {
        loop {
            let oldest = self.unacknowledged.front().map_or(u64::MAX, |it| *it);
            let pongs = self.pongs;
            let is_passed = |it: &mut Checkpoint<P>| it.numbered < oldest && it.pings <= pongs;
            let passed = self.checkpoints.pop_front_if(is_passed)?;
            self.round_trip = passed.sent.elapsed();
            if passed.proof.is_some() {
                return passed.proof;
            }
        }
    }

    /// When an answer is overdue, or else a ping is due.
    fn mind_the_time(&mut self) -> Result<Instant, LinkError> {
        let ping_due = self.last_checkpoint + self.keep_alive;
        if self.checkpoints.is_empty() && ping_due <= Instant::now() {
            self.checkpoint(None)?;
            // If the process was frozen, what waits in the socket is at least that old.
            (self.checkpoints.iter_mut()).for_each(|ping| ping.sent = ping_due);
        }
        let Some(oldest) = self.checkpoints.front() else {
            return Ok(ping_due);
        };
        let sending = Duration::from_secs_f64(oldest.bytes as f64 / SLOWEST_LINK);
        Ok(oldest.sent.max(self.last_answer) + self.timeout + sending)
    }

    /// `None` if no whole one has come, and `Some(None)` for one that concerns only the link.
    fn take_packet(&mut self) -> Result<Option<Option<Heard<P>>>, LinkError> {
        let discarded = self.to_discard.min(self.input.len());
        self.input.advance(discarded);
        self.to_discard -= discarded;
        let (publish, is_whole) = match Packet::read(&mut self.input, LARGEST_INCOMING) {
            Ok(Packet::Publish(publish)) => (publish, true),
            Ok(answer) => return self.take_answer(answer).map(Some),
            Err(mqttbytes::Error::InsufficientBytes(_)) => return Ok(None),
            Err(mqttbytes::Error::PayloadSizeLimitExceeded(length)) => {
                match self.take_head(length)? {
                    Some(head) => (head, false),
                    None => return Ok(None),
                }
            }
            Err(error) => return Err(error.into()),
        };
        if publish.qos != QoS::AtMostOnce {
            self.put(&Packet::PubAck(PubAck::new(publish.pkid)))?;
        }
        Ok(Some(Some(Heard::Message(Incoming {
            topic: String::from_utf8_lossy(&publish.topic).into_owned(),
            payload: is_whole.then_some(publish.payload),
            is_retained: publish.retain,
        }))))
    }

    /// Reads the start of a message that is too large, and has the rest dropped. To hang up would
    /// not do: one that is retained would come again with every connection.
    fn take_head(&mut self, length: usize) -> Result<Option<Publish>, LinkError> {
        /// More than any topic, as MQTT spells the length of a packet.
        const KEPT: (usize, [u8; 3]) = (1 << 17, [0x80, 0x80, 0x08]);
        let more_follows = |byte: &&u8| **byte & 0x80 != 0;
        let header = 2 + self.input[1..].iter().take_while(more_follows).count();
        let Some(start) = self.input.get(header..header + KEPT.0) else {
            return Ok(None);
        };
        let mut shortened = BytesMut::from(&[&self.input[..1], &KEPT.1, start].concat()[..]);
        self.to_discard = header + length;
        match Packet::read(&mut shortened, LARGEST_INCOMING)? {
            Packet::Publish(head) => Ok(Some(head)),
            _ => Err(LinkError::OutOfTurn),
        }
    }

    fn take_answer(&mut self, answer: Packet) -> Result<Option<Heard<P>>, LinkError> {
        self.last_answer = Instant::now();
        let (id, is_refused) = match answer {
            Packet::PingResp if self.pongs < self.pings => {
                self.pongs += 1;
                return Ok(None);
            }
            Packet::PubAck(answer) => (answer.pkid, false),
            Packet::SubAck(answer) => {
                let is_refused = (answer.return_codes).contains(&SubscribeReasonCode::Failure);
                (answer.pkid, is_refused)
            }
            _ => return Err(LinkError::OutOfTurn),
        };
        let place = (self.unacknowledged.iter()).position(|number| packet_id(*number) == id);
        self.unacknowledged
            .remove(place.ok_or(LinkError::OutOfTurn)?);
        Ok(is_refused.then_some(Heard::SubscriptionRefused))
    }

    /// Moves some bytes, either way. Cancel-safe.
    async fn transfer(&mut self) -> Result<(), LinkError> {
        let has_output = !self.output.is_empty() || !self.is_flushed;
        let (writer, output) = (&mut self.writer, &mut self.output);
        let writing = async move {
            match output.is_empty() {
                true => writer.flush().await.map(|()| None),
                false => writer.write_buf(output).await.map(Some),
            }
        };
        self.input.reserve(4096);
        tokio::select! {
            biased;
            written = writing, if has_output => match written? {
                Some(0) => return Err(LinkError::Closed),
                written => {
                    self.is_flushed = written.is_none();
                    METRICS.sent_bytes.inc_by(written.unwrap_or(0) as u64);
                }
            },
            read = self.reader.read_buf(&mut self.input) => if read? == 0 {
                return Err(LinkError::Closed);
            },
        }
        Ok(())
    }

    /// The broker then drops the will.
    pub async fn close(mut self) -> Result<(), LinkError> {
        self.put(&Packet::Disconnect)?;
        self.writer.write_all_buf(&mut self.output).await?;
        Ok(self.writer.shutdown().await?)
    }
}
