//! Takes connections, with or without TLS, and keeps their number within a bound.

use std::collections::VecDeque;
use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use arc_swap::ArcSwapOption;
use axum::Router;
use hyper::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_util::task::AbortOnDropHandle;

/// Leaves descriptors for the devices and the store. One more closes the oldest, so that idle
/// connections cannot lock a health check out.
const MOST_CONNECTIONS: usize = 128;
/// So many of them may carry pushed updates, and be passed over for that.
const MOST_SPARED: usize = 96;
const LONGEST_IDLE: Duration = Duration::from_secs(20);
const LONGEST_REQUEST: usize = 64 * 1024;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(500);
/// The first byte of a TLS handshake.
const HANDSHAKE: u8 = 0x16;

/// The other end of a request's connection.
#[derive(Clone)]
pub struct Peer {
    pub address: IpAddr,
    pub is_encrypted: bool,
    /// Set once it carries pushed updates.
    pub is_watching: Arc<AtomicBool>,
}

struct Connection {
    task: AbortOnDropHandle<()>,
    is_watching: Arc<AtomicBool>,
}

/// It ends only by being dropped, which closes every connection.
pub async fn serve(listener: TcpListener, tls: &ArcSwapOption<ServerConfig>, router: Router) {
    let mut connections = VecDeque::new();
    loop {
        let (stream, from) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                tracing::warn!("the status page cannot take a connection: {error}");
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
                continue;
            }
        };
        make_room(&mut connections);
        let peer = Peer {
            address: from.ip().to_canonical(),
            is_encrypted: false,
            is_watching: Arc::default(),
        };
        let is_watching = Arc::clone(&peer.is_watching);
        let conversation = greet(stream, peer, tls.load_full(), router.clone());
        let task = AbortOnDropHandle::new(tokio::spawn(async move {
            if let Err(error) = conversation.await {
                tracing::debug!("a connection to the status page ended: {error}");
            }
        }));
        connections.push_back(Connection { task, is_watching });
    }
}

fn make_room(connections: &mut VecDeque<Connection>) {
    connections.retain(|connection| !connection.task.is_finished());
    if connections.len() < MOST_CONNECTIONS {
        return;
    }
    let is_watching = |it: &Connection| it.is_watching.load(Ordering::Relaxed);
    let has_too_many = connections.iter().filter(|it| is_watching(it)).count() > MOST_SPARED;
    let oldest = (connections.iter()).position(|it| is_watching(it) == has_too_many);
    connections.remove(oldest.unwrap_or(0));
}

/// Plain HTTP on a port with TLS is heard too, so that the guard can say where to go.
async fn greet(
    stream: TcpStream,
    mut peer: Peer,
    tls: Option<Arc<ServerConfig>>,
    router: Router,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    if let Some(tls) = tls {
        let mut first = [0];
        timeout(LONGEST_IDLE, stream.peek(&mut first)).await??;
        if first == [HANDSHAKE] {
            let stream = timeout(LONGEST_IDLE, TlsAcceptor::from(tls).accept(stream)).await??;
            peer.is_encrypted = true;
            return converse(stream, peer, router).await;
        }
    }
    converse(stream, peer, router).await
}

/// Not through `axum::serve`, which would wait for ever on a client that says nothing.
async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    peer: Peer,
    router: Router,
) -> io::Result<()> {
    let router = TowerToHyperService::new(router);
    let service = service_fn(move |mut request: Request<Incoming>| {
        request.extensions_mut().insert(peer.clone());
        router.call(request)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(LONGEST_IDLE)
        .max_buf_size(LONGEST_REQUEST)
        .half_close(true);
    let connection = http.serve_connection(TokioIo::new(stream), service);
    connection.await.map_err(io::Error::other)
}
