//! The frames that reach the OPC UA gate, and the requests of a session.

use std::io::{Read, Write};
use std::net::Shutdown;

use opcua::types::*;

use super::{assert_unharmed, campaign, site, start};
use crate::opcua::gate::Socket;
use crate::support::Daemon;
use crate::support::scada::{OPEN, node};

/// Where a message's body starts in its frame, after the tag and the size.
const BODY_AT: usize = 16;

fn encoded(value: &impl BinaryEncodable) -> Vec<u8> {
    value.encode_to_vec(&ContextOwned::default().context())
}

fn decoded<T: BinaryDecodable>(bytes: &mut &[u8]) -> Option<T> {
    T::decode(bytes, &ContextOwned::default().context()).ok()
}

/// A request's type in two bytes, and then all of it but its header.
fn bare(request: impl BinaryEncodable + MessageInfo) -> Vec<u8> {
    let kind = (MessageInfo::type_id(&request) as u16).to_le_bytes();
    let header = encoded(&RequestHeader::default()).len();
    [&kind, &encoded(&request)[header..]].concat()
}

fn frame(tag: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [tag, &(body.len() as u32 + 8).to_le_bytes(), body].concat()
}

struct Channel {
    socket: Socket,
    token: ChannelSecurityToken,
    number: u32,
    header: RequestHeader,
}

impl Channel {
    fn open(daemon: &Daemon) -> Self {
        let mut socket = Socket::open(daemon, "None", &[]);
        socket.0.set_nodelay(true).unwrap();
        let answer = socket.expect(b"OPNF");
        let mut rest = &answer[4..];
        for _security_header in 0..3 {
            decoded::<ByteString>(&mut rest).unwrap();
        }
        rest = &rest[8..];
        decoded::<NodeId>(&mut rest).unwrap();
        let opened: OpenSecureChannelResponse = decoded(&mut rest).unwrap();
        Self {
            socket,
            token: opened.security_token,
            number: 1,
            header: RequestHeader::default(),
        }
    }

    fn message(&mut self, request: &[u8]) -> Vec<u8> {
        self.number += 1;
        let ids = [
            self.token.channel_id,
            self.token.token_id,
            self.number,
            self.number,
        ];
        let (kind, rest) = request.split_at(request.len().min(2));
        let head = [&ids.map(u32::to_le_bytes).concat()[..], &[1, 0], kind];
        frame(
            b"MSGF",
            &[&head.concat()[..], &encoded(&self.header), rest].concat(),
        )
    }

    /// The start of the answer, unless that is a fault or the server hangs up.
    fn ask(&mut self, request: &[u8]) -> Option<Vec<u8>> {
        let message = self.message(request);
        self.socket.0.write_all(&message).ok()?;
        let mut head = [0; 8];
        let read = self.socket.0.read_exact(&mut head);
        assert!(
            !read
                .as_ref()
                .is_err_and(|it| it.kind() == std::io::ErrorKind::WouldBlock)
        );
        read.ok()?;
        let [tag @ .., a, b, c, d] = head;
        let mut body = vec![0; u32::from_le_bytes([a, b, c, d]) as usize - 8];
        self.socket.0.read_exact(&mut body).ok()?;
        let mut rest = body.get(BODY_AT..).filter(|_| tag.starts_with(b"MSG"))?;
        let kind: NodeId = decoded(&mut rest)?;
        (kind != ObjectId::ServiceFault_Encoding_DefaultBinary).then(|| rest.to_vec())
    }

    /// Gives the id of a subscription in it. The session is short, since not each one is closed.
    fn start_session(&mut self, daemon: &Daemon) -> Option<u32> {
        let created = self.ask(&bare(CreateSessionRequest {
            endpoint_url: daemon.opcua_endpoint().into(),
            requested_session_timeout: 3000.0,
            ..Default::default()
        }))?;
        let created: CreateSessionResponse = decoded(&mut &created[..])?;
        self.header.authentication_token = created.authentication_token;
        self.ask(&bare(ActivateSessionRequest::default()))?;
        let subscribed = self.ask(&bare(CreateSubscriptionRequest::default()))?;
        decoded(&mut &subscribed[..]).map(|it: CreateSubscriptionResponse| it.subscription_id)
    }
}

fn monitor(node_id: NodeId, attribute: AttributeId, filter: ExtensionObject) -> Vec<u8> {
    bare(CreateMonitoredItemsRequest {
        timestamps_to_return: TimestampsToReturn::Both,
        items_to_create: Some(vec![MonitoredItemCreateRequest {
            item_to_monitor: ReadValueId::new(node_id, attribute),
            monitoring_mode: MonitoringMode::Reporting,
            requested_parameters: MonitoringParameters {
                filter,
                ..Default::default()
            },
        }]),
        ..Default::default()
    })
}

fn history(details: ExtensionObject) -> Vec<u8> {
    bare(HistoryReadRequest {
        history_read_details: details,
        timestamps_to_return: TimestampsToReturn::Source,
        nodes_to_read: Some(vec![HistoryReadValueId {
            node_id: node("Main.level"),
            ..Default::default()
        }]),
        ..Default::default()
    })
}

fn requests() -> Vec<Vec<u8>> {
    let message = SimpleAttributeOperand {
        type_definition_id: ObjectTypeId::BaseEventType.into(),
        browse_path: Some(vec!["Message".into()]),
        attribute_id: AttributeId::Value as u32,
        ..Default::default()
    };
    let pattern = LiteralOperand {
        value: "[A-Z]%_low".into(),
    };
    let like = ContentFilterElement {
        filter_operator: FilterOperator::Like,
        filter_operands: Some(vec![
            ExtensionObject::new(message.clone()),
            ExtensionObject::new(pattern),
        ]),
    };
    let events = EventFilter {
        select_clauses: Some(vec![message]),
        where_clause: ContentFilter {
            elements: Some(vec![like]),
        },
    };
    let (start_time, end_time) = (DateTime::ymd(2026, 6, 1), DateTime::ymd(2036, 6, 1));
    vec![
        bare(ReadRequest {
            timestamps_to_return: TimestampsToReturn::Both,
            nodes_to_read: Some(vec![ReadValueId {
                index_range: "0:1,1".parse().unwrap(),
                ..node("Main.grid").into()
            }]),
            ..Default::default()
        }),
        bare(WriteRequest {
            nodes_to_write: Some(vec![WriteValue {
                node_id: node("Main.level"),
                attribute_id: AttributeId::Value as u32,
                value: DataValue::value_only(2.5_f32),
                ..Default::default()
            }]),
            ..Default::default()
        }),
        bare(BrowseRequest {
            nodes_to_browse: Some(vec![BrowseDescription {
                node_id: node("Main.beds"),
                ..Default::default()
            }]),
            ..Default::default()
        }),
        monitor(
            node("Main.level"),
            AttributeId::Value,
            ExtensionObject::new(DataChangeFilter::default()),
        ),
        monitor(
            ObjectId::Server.into(),
            AttributeId::EventNotifier,
            ExtensionObject::new(events),
        ),
        history(ExtensionObject::new(ReadRawModifiedDetails {
            start_time,
            end_time,
            num_values_per_node: 10,
            ..Default::default()
        })),
        history(ExtensionObject::new(ReadProcessedDetails {
            start_time,
            end_time,
            processing_interval: 1e11,
            aggregate_type: Some(vec![ObjectId::AggregateFunction_Average.into()]),
            ..Default::default()
        })),
    ]
}

#[test]
fn every_request_of_a_session_is_answered_or_hung_up_on() {
    let site = site(&format!(
        "[history]\n{OPEN}writable = ['Main.level', 'Main.grid']"
    ));
    let daemon = start(&site);
    let kind = |id: ObjectId| (id as u16).to_le_bytes();
    campaign::run("opcua-requests", &requests(), 30, |input| {
        let mut channel = Channel::open(&daemon);
        // A request to publish is answered only when there is news.
        let waits = input.starts_with(&kind(ObjectId::PublishRequest_Encoding_DefaultBinary));
        let Some(subscription) = channel.start_session(&daemon).filter(|_| !waits) else {
            return false;
        };
        let mut request = input.to_vec();
        let monitors = kind(ObjectId::CreateMonitoredItemsRequest_Encoding_DefaultBinary);
        if let Some(id) = request
            .get_mut(2..6)
            .filter(|_| input.starts_with(&monitors))
        {
            id.copy_from_slice(&subscription.to_le_bytes());
        }
        let is_served = channel.ask(&request).is_some();
        if is_served {
            channel.ask(&bare(CloseSessionRequest {
                delete_subscriptions: true,
                ..Default::default()
            }));
        }
        is_served
    });
    assert_unharmed(daemon);
}

/// An input's first byte says how far the handshake goes before the rest of it is sent.
#[test]
fn every_frame_is_answered_or_hung_up_on() {
    let site = site("[opcua]\nsecurity = ['none']\nanonymous = 'read'");
    let daemon = start(&site);
    let text = |text: &str| encoded(&UAString::from(text));
    let numbers = |numbers: &[u32]| {
        numbers
            .iter()
            .flat_map(|it| it.to_le_bytes())
            .collect::<Vec<_>>()
    };
    let open = |policy: &str| {
        let request = OpenSecureChannelRequest {
            security_mode: MessageSecurityMode::None,
            ..Default::default()
        };
        let policy = text(&format!(
            "http://opcfoundation.org/UA/SecurityPolicy#{policy}"
        ));
        let parts = [
            numbers(&[0]),
            policy,
            numbers(&[0, 0, 1, 1]),
            vec![1, 0, 0xBE, 0x01],
            encoded(&request),
        ];
        frame(b"OPNF", &parts.concat())
    };
    let discovery = Channel::open(&daemon).message(&bare(GetEndpointsRequest::default()));
    let hello = [
        numbers(&[0, 65_535, 65_535, 0, 0]),
        text("opc.tcp://localhost:4840/"),
    ];
    let seeds = [
        (0, frame(b"HELF", &hello.concat())),
        (1, open("None")),
        (1, open("Basic256Sha256")),
        (2, discovery.clone()),
        (
            2,
            [
                frame(b"MSGC", &discovery[8..]),
                frame(b"MSGA", &discovery[8..]),
            ]
            .concat(),
        ),
    ];
    let seeds = seeds.map(|(stage, frames)| [vec![stage], frames].concat());
    campaign::run("opcua-frames", &seeds, 60, |input| {
        let mut frames = input.get(1..).unwrap_or_default().to_vec();
        let mut socket = match input.first().map_or(0, |stage| stage % 3) {
            0 => Socket::connect(&daemon),
            1 => {
                let mut socket = Socket::hello(&daemon, "");
                socket.expect(b"ACKF");
                socket
            }
            _ => {
                let channel = Channel::open(&daemon);
                if let Some(id) = frames.get_mut(8..12) {
                    id.copy_from_slice(&channel.token.channel_id.to_le_bytes());
                }
                channel.socket
            }
        };
        // The gate may hang up before it has read all. A frame that is cut short gets no answer.
        drop(socket.0.write_all(&frames));
        let stated = frames
            .get(4..8)
            .map(|size| u32::from_le_bytes(size.try_into().unwrap()));
        if stated != Some(frames.len() as u32) || frames[3] != b'F' {
            drop(socket.0.shutdown(Shutdown::Write));
        }
        let mut tag = [0; 4];
        let read = socket.0.read_exact(&mut tag);
        assert!(
            !read
                .as_ref()
                .is_err_and(|it| it.kind() == std::io::ErrorKind::WouldBlock)
        );
        read.is_ok() && &tag != b"ERRF"
    });
    assert_unharmed(daemon);
}
