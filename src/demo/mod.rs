//! The demo: the built-in site, simulated devices for it to drive, and a view of its beds.

mod devices;
mod farm;
mod folder;
mod past;
pub mod site;
mod view;

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, TcpListener};

use anyhow::{Context, Result};
use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{SignalKind, signal};

pub use folder::Folder;
pub use past::invent_past;
pub use view::View;

/// Where the built-in settings look for their devices.
pub const FIELD_ADDRESS: SocketAddr = loopback(5020);

const fn loopback(port: u16) -> SocketAddr {
    SocketAddr::V4(SocketAddrV4::new(Ipv4Addr::LOCALHOST, port))
}

/// Listens on the usual address, or on a free port of loopback if that one is busy.
fn listen_near(usual: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind([usual, loopback(0)].as_slice()).context("cannot listen on loopback")
}

fn runtime() -> io::Result<Runtime> {
    Builder::new_current_thread().enable_all().build()
}

/// Another for each run, and easy to type on a phone.
pub fn new_password() -> String {
    const LETTERS: &[u8] = b"abcdefghjkmnpqrstuvwxyz";
    let letter = |_| char::from(LETTERS[rand::random::<usize>() % LETTERS.len()]);
    (0..10).map(letter).collect()
}

/// Serves the devices for as long as the process lives, so that they see the daemon's last writes.
pub fn spawn_field() -> Result<SocketAddr> {
    // Not the usual port, where a site that is being tried out would start to drive them too.
    let listener = listen_near(loopback(0))?;
    let (address, runtime) = (listener.local_addr()?, runtime()?);
    let serve = move || {
        if let Err(error) = runtime.block_on(devices::serve(listener)) {
            tracing::error!("the simulated devices have stopped: {error}");
        }
    };
    std::thread::Builder::new()
        .name("farm".into())
        .spawn(serve)?;
    Ok(address)
}

/// Serves the devices until SIGTERM or SIGINT.
pub fn serve_field(address: SocketAddr) -> Result<()> {
    let listener =
        TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))?;
    runtime()?.block_on(async {
        let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        writeln!(io::stdout(), "Simulated Modbus TCP devices are at {}", listener.local_addr()?)?;
        tokio::select! {
            stopped = devices::serve(listener) => stopped.context("the simulated devices have stopped"),
            _ = terminate.recv() => Ok(()),
            _ = interrupt.recv() => Ok(()),
        }
    })
}
