//! The OPC UA server, through async-opcua's client and through bare sockets.
//! `tests/interop` has the wire types and the logins, with a client of another make.

mod browsing;
mod certificates;
mod clock;
pub mod gate;
mod quality;
mod settings;
mod subscriptions;
mod writes;

use opcua::types::{AttributeId, ReadValueId};

use crate::support::scada::{OPEN, node};
use crate::support::{Daemon, Scada, Site};

/// A running site and a client of it. `settings` go on from inside `[opcua]`.
fn serve(program: &str, settings: &str) -> (Site, Daemon, Scada) {
    let site = Site::new(program, &format!("{OPEN}{settings}"));
    let daemon = site.start();
    let scada = Scada::connect(&daemon);
    (site, daemon, scada)
}

fn attribute(name: &str, attribute: AttributeId) -> ReadValueId {
    ReadValueId::new(node(name), attribute)
}

fn ranged(name: &str, range: &str) -> ReadValueId {
    ReadValueId {
        index_range: range.parse().unwrap(),
        ..node(name).into()
    }
}
