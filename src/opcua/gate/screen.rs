//! Decides from a client's frames whether they may reach the library.

use opcua::crypto::SecurityPolicy;
use opcua::types::{ObjectId, StatusCode};

use super::frame::{Frame, Kind};
use super::stand_in::Peer;
use super::{Gate, Refusal};
use crate::opcua::limits::MESSAGE_BYTES;
use crate::opcua::security::{Chain, POLICIES};
use crate::settings::opcua::Security;
use crate::text::shown;

/// All that a channel without security is for, unless the settings offer sessions on one.
const DISCOVERY: [ObjectId; 3] = [
    ObjectId::GetEndpointsRequest_Encoding_DefaultBinary,
    ObjectId::FindServersRequest_Encoding_DefaultBinary,
    ObjectId::FindServersOnNetworkRequest_Encoding_DefaultBinary,
];

/// The policy of a channel that may be opened, and unless that is None the trusted client.
type Admitted = (SecurityPolicy, Option<Peer>);

#[derive(Clone, Copy)]
enum Stage {
    Connected,
    Greeted,
    Discovering,
    /// A channel of this policy, on which a session may be made.
    Open(SecurityPolicy),
}

pub struct Screen<'a> {
    gate: &'a Gate,
    stage: Stage,
    /// Of the message under way.
    bytes: usize,
    seen_message: bool,
}

impl<'a> Screen<'a> {
    pub fn new(gate: &'a Gate) -> Self {
        Self {
            gate,
            stage: Stage::Connected,
            bytes: 0,
            seen_message: false,
        }
    }

    pub fn is_open(&self) -> bool {
        matches!(self.stage, Stage::Open(_))
    }

    /// Gives what it found out, if the frame is to open or renew a channel.
    pub fn check(&mut self, frame: &Frame) -> Result<Option<Admitted>, Refusal> {
        let mut admitted = None;
        self.stage = match (self.stage, frame.kind) {
            (Stage::Connected, Kind::Hello) => Stage::Greeted,
            (Stage::Greeted | Stage::Discovering, Kind::Open) => {
                match admitted.insert(self.admit(frame)?).0 {
                    SecurityPolicy::None => Stage::Discovering,
                    policy => Stage::Open(policy),
                }
            }
            (Stage::Open(policy), Kind::Open) => {
                if admitted.insert(self.admit(frame)?).0 != policy {
                    return Err(Refusal::garbage());
                }
                self.stage
            }
            (Stage::Discovering, Kind::Message)
                if DISCOVERY.iter().any(|request| frame.asks_for(*request)) =>
            {
                self.stage
            }
            (Stage::Discovering, Kind::Message) => {
                self.require(Security::None, "it asked for a session without security")?;
                Stage::Open(SecurityPolicy::None)
            }
            (Stage::Open(policy), Kind::Message) => {
                // Only the first is looked at, since ciphertext could look like anything in time.
                let first = !std::mem::replace(&mut self.seen_message, true);
                if first
                    && policy != SecurityPolicy::None
                    && frame.asks_for(ObjectId::CreateSessionRequest_Encoding_DefaultBinary)
                {
                    self.require(Security::Sign, "it signs but does not encrypt")?;
                }
                self.stage
            }
            (Stage::Discovering | Stage::Open(_), Kind::Close) => self.stage,
            _ => return Err(Refusal::garbage()),
        };
        self.bytes = if frame.is_continued() {
            self.bytes + frame.size()
        } else {
            0
        };
        if self.bytes > MESSAGE_BYTES {
            let cause = format!("it sent a request of more than {} MiB", MESSAGE_BYTES >> 20);
            return Err(Refusal::new(StatusCode::BadRequestTooLarge, cause)
                .mend("have it ask for less at a time"));
        }
        Ok(admitted)
    }

    fn require(&self, security: Security, cause: &str) -> Result<(), Refusal> {
        if self.gate.security.contains(&security) {
            return Ok(());
        }
        let mend = format!(
            "choose another mode in the client, or add \"{}\" to `opcua.security` and restart furrow",
            security.name()
        );
        Err(Refusal::new(StatusCode::BadSecurityModeRejected, cause).mend(mend))
    }

    /// The library would use our private key first, with the padding of the peer's choice, and
    /// check trust only when asked for a session.
    fn admit(&self, open: &Frame) -> Result<Admitted, Refusal> {
        let (header, _) = open.security_header().ok_or_else(Refusal::garbage)?;
        let uri: &str = header.security_policy_uri.as_ref();
        if uri == SecurityPolicy::None.to_uri() {
            return Ok((SecurityPolicy::None, None));
        }
        let policy = POLICIES.into_iter().find(|policy| policy.to_uri() == uri).ok_or_else(|| {
            let name = shown(uri.rsplit('#').next().unwrap_or(uri));
            Refusal::new(StatusCode::BadSecurityPolicyRejected, format!("the security policy {name} is not offered"))
                .mend("choose Basic256Sha256, Aes128_Sha256_RsaOaep or Aes256_Sha256_RsaPss in the client")
        })?;
        let trust = self.gate.trust.as_ref().ok_or_else(|| {
            Refusal::new(StatusCode::BadSecurityPolicyRejected, "furrow is running without a certificate")
                .mend("add \"encrypt\" to `opcua.security`, see that the state folder can be written, and restart furrow")
        })?;
        let chain = Chain::from_wire(header.sender_certificate.as_ref()).ok_or_else(|| {
            Refusal::new(
                StatusCode::BadCertificateInvalid,
                "its certificate cannot be read",
            )
            .mend("give the client an X.509 certificate")
        })?;
        let (settings, calendar) = self.gate.logins.rules();
        let trust = trust.admit(&chain, &settings, calendar)?;
        Ok((
            policy,
            Some(Peer {
                chain,
                policy,
                trust,
            }),
        ))
    }
}
