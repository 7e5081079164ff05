//! Where a server listens, and whom it hears.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

/// An address of this machine, by default `PORT` on loopback. No name is looked up, since DNS may
/// be down at boot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String")]
pub struct Listen<const PORT: u16>(pub SocketAddr);

impl<const PORT: u16> Default for Listen<PORT> {
    fn default() -> Self {
        Self((Ipv4Addr::LOCALHOST, PORT).into())
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "`{}` is not an IP address and a port, such as \"127.0.0.1:{usual_port}\", or \"0.0.0.0:{usual_port}\" for every network",
    .text.escape_debug()
)]
pub struct NoAddress {
    text: String,
    usual_port: u16,
}

impl<const PORT: u16> TryFrom<String> for Listen<PORT> {
    type Error = NoAddress;

    fn try_from(text: String) -> Result<Self, NoAddress> {
        let address = text
            .strip_prefix("localhost:")
            .map_or(text.clone(), |port| format!("127.0.0.1:{port}"));
        let usual_port = PORT;
        address
            .parse()
            .map(Self)
            .map_err(|_| NoAddress { text, usual_port })
    }
}

/// One address, or many such as `192.168.1.0/24`.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct Network(IpNet);

impl Network {
    pub fn contains(&self, address: IpAddr) -> bool {
        self.0.contains(&address)
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "`{}` is not an IP address or a network, such as \"192.168.1.40\" or \"192.168.1.0/24\"",
    .0.escape_debug()
)]
pub struct NoNetwork(String);

impl TryFrom<String> for Network {
    type Error = NoNetwork;

    fn try_from(text: String) -> Result<Self, NoNetwork> {
        let single = text
            .parse()
            .map(|address: IpAddr| address.to_canonical().into());
        let network = single.or_else(|_| text.parse());
        network.map(Self).map_err(|_| NoNetwork(text))
    }
}

impl From<Network> for String {
    fn from(network: Network) -> Self {
        network.0.to_string()
    }
}
