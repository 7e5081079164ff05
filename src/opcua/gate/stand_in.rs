//! Gets a client that an authority vouches for past the library, which takes only a certificate that
//! lies in `trusted/`. Copying it there would outlast its revocation.
//!
//! So the library is shown a stand-in, which holds furrow's own public key. The gate makes and checks
//! the two signatures that cover the client's real certificate, and signs for the stand-in itself.

use std::collections::HashMap;

use opcua::crypto::{SecurityPolicy, X509, create_signature_data, verify_signature_data};
use opcua::types::{
    ActivateSessionRequest, ByteString, CreateSessionRequest, CreateSessionResponse, NodeId,
    SignatureData,
};

use super::Gate;
use crate::opcua::security::{Chain, Trust};

/// By its token, the real client of each session that the library knows by the stand-in.
pub type RealClients = HashMap<NodeId, X509>;

/// The peer of a secure channel.
pub struct Peer {
    pub chain: Chain,
    pub policy: SecurityPolicy,
    pub trust: Trust,
}

pub struct StandIn<'gate> {
    gate: &'gate Gate,
    pub peer: Option<Peer>,
    /// By id, the nonces of the requests under way to create a session for the stand-in.
    pub nonces: HashMap<u32, ByteString>,
}

impl<'gate> StandIn<'gate> {
    pub fn new(gate: &'gate Gate) -> Self {
        let (peer, nonces) = (None, HashMap::new());
        Self { gate, peer, nonces }
    }

    /// Leaves the client's own certificate without its issuers, or the stand-in. Any that is not
    /// the channel's is left for the library to judge.
    pub fn create(&mut self, request_id: u32, request: &mut CreateSessionRequest) {
        let Some(sent) = Chain::from_wire(request.client_certificate.as_ref()) else {
            return;
        };
        request.client_certificate = sent.own.as_byte_string();
        let is_vouched_for =
            |peer: &Peer| peer.trust == Trust::ByAuthority && peer.chain.is_of(&sent.own);
        if self.peer.as_ref().is_some_and(is_vouched_for)
            && let Some(trust) = &self.gate.trust
            && let Some(own) = &self.gate.server.info().server_certificate
        {
            match trust.stand_in(own) {
                Ok(stand_in) => {
                    request.client_certificate = stand_in.as_byte_string();
                    self.nonces.insert(request_id, request.client_nonce.clone());
                }
                Err(error) => self
                    .gate
                    .log_once(format!("cannot take on an OPC UA client: {error}")),
            }
        }
    }

    pub fn created(&mut self, request_id: u32, response: &mut CreateSessionResponse) -> Option<()> {
        let (nonce, client) = (
            self.nonces.remove(&request_id)?,
            &self.peer.as_ref()?.chain.own,
        );
        response.server_signature = self.sign(client, &nonce)?;
        let sessions = self.gate.server.session_manager().read();
        let mut clients = self.gate.real_clients.lock();
        clients.retain(|token, _| sessions.find_by_token(token).is_some());
        clients.insert(response.authentication_token.clone(), client.clone());
        Some(())
    }

    /// Signs only for the session's own client, on a channel of its own, if its signature holds.
    /// The library refuses any other.
    pub fn activate(&self, request: &mut ActivateSessionRequest) -> Option<()> {
        let (peer, token) = (
            self.peer.as_ref()?,
            &request.request_header.authentication_token,
        );
        let client = self.gate.real_clients.lock().get(token).cloned();
        let client = client.filter(|client| peer.chain.is_of(client))?;
        let session = self
            .gate
            .server
            .session_manager()
            .read()
            .find_by_token(token)?;
        let nonce = session.read().session_nonce().clone();
        let own = self.gate.server.info().server_certificate.as_ref()?;
        verify_signature_data(
            &request.client_signature,
            peer.policy,
            &client,
            own,
            nonce.as_ref(),
        )
        .ok()?;
        request.client_signature = self.sign(own, &nonce)?;
        Some(())
    }

    fn sign(&self, certificate: &X509, nonce: &ByteString) -> Option<SignatureData> {
        let key = self.gate.server.info().server_pkey.as_ref()?;
        let policy = self.peer.as_ref()?.policy;
        create_signature_data(key, policy, &certificate.as_byte_string(), nonce).ok()
    }
}
