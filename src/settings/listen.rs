//! Where a server listens.

use std::net::{Ipv4Addr, SocketAddr};

use serde::Deserialize;

/// An address of this machine, by default `PORT` on loopback. No name is looked up, since DNS may
/// be down at boot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Listen<const PORT: u16>(pub SocketAddr);

impl<const PORT: u16> Default for Listen<PORT> {
    fn default() -> Self {
        Self((Ipv4Addr::LOCALHOST, PORT).into())
    }
}

impl<const PORT: u16> TryFrom<String> for Listen<PORT> {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let address = text
            .strip_prefix("localhost:")
            .map_or(text.clone(), |port| format!("127.0.0.1:{port}"));
        address.parse().map(Self).map_err(|_| {
            let text = text.escape_debug();
            format!("`{text}` is not an IP address and a port, such as \"127.0.0.1:{PORT}\", or \"0.0.0.0:{PORT}\" for every network")
        })
    }
}
