//! All that happens to one connection's frames between the client and the library.

use std::sync::Arc;

use opcua::types::{ContextOwned, StatusCode};

use super::channel::{Channel, Way};
use super::editor::Editor;
use super::frame::{Frame, Kind};
use super::requests::Requests;
use super::responses::Responses;
use super::screen::Screen;
use super::sessions::Sessions;
use super::{Gate, Refusal, encoding};
use crate::opcua::security::Trust;

pub struct Passage<'gate> {
    screen: Screen<'gate>,
    channel: Channel,
    sessions: Sessions<'gate>,
    encoding: ContextOwned,
    requests: Editor,
    responses: Editor,
}

impl<'gate> Passage<'gate> {
    pub fn new(gate: &'gate Gate) -> Self {
        let server = gate.server.info();
        Self {
            screen: Screen::new(gate),
            channel: Channel::new(Arc::clone(server)),
            sessions: Sessions::new(gate),
            encoding: encoding(server),
            requests: Editor::new(Way::ToLibrary),
            responses: Editor::new(Way::ToClient),
        }
    }

    /// Whether the client has a channel on which it may make a session.
    pub fn is_open(&self) -> bool {
        self.screen.is_open()
    }

    /// Whether the user of a session has been removed, or has been given another password.
    pub fn has_ended_login(&self) -> bool {
        let logins = &self.sessions.gate.logins;
        self.sessions.has_user(|user| logins.user(user).is_err())
    }

    /// Looks again at the certificates of the client and its users, which may have been revoked.
    pub fn recheck(&self) -> Result<(), Refusal> {
        let gate = self.sessions.gate;
        let (settings, calendar) = gate.logins.rules();
        if let (Some(peer), Some(trust)) = (&self.sessions.stand_in.peer, &gate.trust)
            && (peer.trust == Trust::ByAuthority || !settings.opcua.revocation_lists.is_empty())
        {
            trust.admit(&peer.chain, &settings, calendar)?;
        }
        if self.sessions.has_user(|user| gate.logins.has_lapsed(user)) {
            let cause = "its user's certificate is no longer accepted";
            return Err(Refusal::new(StatusCode::BadUserAccessDenied, cause));
        }
        Ok(())
    }

    /// Takes a frame from the client, and gives those that are ready for the library.
    pub fn request(&mut self, frame: Frame) -> Result<Vec<Frame>, Refusal> {
        if let Some((policy, peer)) = self.screen.check(&frame)? {
            let client = peer.as_ref().map(|peer| peer.chain.own.clone());
            let opened = self.channel.open(&frame, policy, client)?;
            self.sessions.stand_in.peer = peer;
            return Ok(vec![opened]);
        }
        if frame.kind == Kind::Hello {
            return Ok(vec![frame.readdressed(self.sessions.gate).unwrap_or(frame)]);
        }
        if frame.kind != Kind::Message {
            return Ok(vec![frame]);
        }
        let (context, mut corrections) = (self.encoding.context(), Requests(&mut self.sessions));
        (self.requests).take(frame, &self.channel, &context, &mut corrections)
    }

    /// Takes a frame from the library, and gives those that are ready for the client.
    pub fn response(&mut self, frame: Frame) -> Result<Vec<Frame>, Refusal> {
        match frame.kind {
            Kind::Open => Ok(vec![self.channel.opened(&frame)?]),
            Kind::Message => {
                let mut corrections = Responses {
                    sessions: &mut self.sessions,
                    is_secure: self.channel.is_secure(),
                };
                let context = self.encoding.context();
                (self.responses).take(frame, &self.channel, &context, &mut corrections)
            }
            _ => Ok(vec![frame]),
        }
    }
}
