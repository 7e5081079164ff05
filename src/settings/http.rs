//! The `[http]` table.

use std::net::{Ipv4Addr, SocketAddr};

use serde::Deserialize;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HttpSettings {
    #[serde(default = "default_listen")]
    pub listen: Listen,
}

/// An address of this machine, with a port. No name is looked up, since DNS may be down at boot.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Listen(pub SocketAddr);

impl TryFrom<String> for Listen {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let numeric = text
            .strip_prefix("localhost:")
            .map(|port| format!("{}:{port}", Ipv4Addr::LOCALHOST));
        numeric.as_ref().unwrap_or(&text).parse().map(Self).map_err(|_| {
            let text = text.escape_debug();
            format!("`{text}` is not an IP address with a port, such as \"127.0.0.1:8080\" or \"0.0.0.0:8080\"")
        })
    }
}

fn default_listen() -> Listen {
    Listen((Ipv4Addr::LOCALHOST, 8080).into())
}
