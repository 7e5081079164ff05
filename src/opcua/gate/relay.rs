//! Carries one connection's frames to the library and back.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::time::Duration;

use opcua::types::StatusCode;
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::frame::{Frame, Kind};
use super::passage::Passage;
use super::{End, Gate, Refusal};
use crate::opcua::limits::{CONNECTIONS, HANDSHAKE_TIME, IDLE_TIME, OPEN_REQUESTS, RECHECK_TIME};
use crate::text::shown;

const FAREWELL_TIME: Duration = Duration::from_secs(1);

/// `place` is the connection's among the newcomers. Cancelled, it has been lost or given up.
/// If that is because it has a channel, `admitted` is cancelled first.
pub async fn serve(
    gate: &Gate,
    mut client: TcpStream,
    peer: SocketAddr,
    place: CancellationToken,
    admitted: Option<CancellationToken>,
) {
    gate.arrivals.notify_one();
    let _leave = place.clone().drop_guard();
    let Err(end) = relay(gate, &mut client, &place, admitted).await;
    let End::Refused(refusal) = end else {
        return;
    };
    gate.log(peer.ip(), &refusal);
    gate.count_refused_session();
    // Closing with its bytes unread would reset the connection, and lose our reason on the way.
    let farewell = async {
        Frame::error(refusal.status, &refusal.cause)?
            .write(&mut client)
            .await?;
        client.shutdown().await?;
        tokio::io::copy(&mut client, &mut tokio::io::sink())
            .await
            .map_err(End::from)
    };
    // A newcomer keeps its place meanwhile, so that a flood of refusals cannot pile up.
    let was_newcomer = !place.is_cancelled();
    tokio::select! {
        _ = timeout(FAREWELL_TIME, farewell) => {}
        () = place.cancelled(), if was_newcomer => {}
    }
}

async fn relay(
    gate: &Gate,
    client: &mut TcpStream,
    place: &CancellationToken,
    admitted: Option<CancellationToken>,
) -> Result<Infallible, End> {
    client.set_nodelay(true)?;
    let passage = Mutex::new(Passage::new(gate));
    let handshake = timeout(HANDSHAKE_TIME, handshake(gate, client, &passage));
    let handshake = place
        .run_until_cancelled(handshake)
        .await
        .ok_or(End::Closed)?;
    let (mut library, first) = handshake.map_err(|_| End::Closed)??;
    let _connection = gate.connections.try_acquire().map_err(|_| {
        Refusal::new(
            StatusCode::BadTcpServerTooBusy,
            format!("there are {CONNECTIONS} connections already"),
        )
        .mend("close some clients")
    })?;
    admitted.iter().for_each(CancellationToken::cancel);
    place.cancel();

    let (mut from_client, mut to_client) = client.split();
    let (mut from_library, mut to_library) = library.split();
    // The library reads on while its answers pile up, so a client that never reads is held here.
    let unanswered = Semaphore::new(OPEN_REQUESTS);
    let requests = async {
        let mut frames = first;
        loop {
            for frame in frames {
                if !frame.is_continued() && !frame.is_aborted() {
                    let room = unanswered.acquire().await;
                    room.map_err(|_| End::Closed)?.forget();
                }
                frame.write(&mut to_library).await?;
            }
            let frame = Frame::read(&mut from_client).await?;
            frames = passage.lock().request(frame)?;
        }
    };
    let responses = async {
        loop {
            let passed = pass_response(&mut from_library, &mut to_client, &passage);
            timeout(IDLE_TIME, passed)
                .await
                .map_err(|_| End::Closed)??;
            unanswered.add_permits(1);
        }
    };
    tokio::select! {
        end = requests => end,
        end = responses => end,
        end = recheck(gate, &passage) => end,
        // The library cannot be told to close a session, and a silent one would look alive.
        () = gate.logins.users.until(|| passage.lock().has_ended_login()) => {
            let cause = "its user has been removed, or has a new password";
            Err(Refusal::new(StatusCode::BadUserAccessDenied, cause).into())
        }
    }
}

/// At each reload, and now and then for a revocation list that has been replaced.
async fn recheck(gate: &Gate, passage: &Mutex<Passage<'_>>) -> Result<Infallible, End> {
    let mut settings = gate.logins.settings.clone();
    settings.mark_unchanged();
    loop {
        tokio::select! {
            Ok(()) = settings.changed() => {}
            () = sleep(RECHECK_TIME) => {}
        }
        passage.lock().recheck()?;
    }
}

/// Goes a request at a time until the client has a channel for sessions. Gives the connection to
/// the library, and any frames that are still to be sent on it.
async fn handshake(
    gate: &Gate,
    client: &mut TcpStream,
    passage: &Mutex<Passage<'_>>,
) -> Result<(TcpStream, Vec<Frame>), End> {
    let hello = Frame::read(client).await?;
    let mut request = passage.lock().request(hello)?;
    let mut library = TcpStream::connect(gate.library).await.map_err(|error| {
        Refusal::new(
            StatusCode::BadTcpNotEnoughResources,
            format!("furrow cannot take it on: {error}"),
        )
    })?;
    library.set_nodelay(true)?;
    loop {
        for frame in request {
            frame.write(&mut library).await?;
        }
        pass_response(&mut library, client, passage).await?;
        if passage.lock().is_open() {
            return Ok((library, Vec::new()));
        }
        let frame = Frame::read(client).await?;
        let is_message = frame.kind == Kind::Message;
        request = passage.lock().request(frame)?;
        if is_message && passage.lock().is_open() {
            return Ok((library, request));
        }
    }
}

async fn pass_response(
    library: &mut (impl AsyncRead + Unpin),
    client: &mut (impl AsyncWrite + Unpin),
    passage: &Mutex<Passage<'_>>,
) -> Result<(), End> {
    loop {
        let frame = Frame::read(library).await?;
        if frame.kind == Kind::Error {
            let error = frame.error_message().ok_or(End::Closed)?;
            let refusal = Refusal::new(
                error.error,
                format!("{}, {}", error.error, shown(error.reason.as_ref())),
            );
            return Err(match error.error {
                StatusCode::BadTcpEndpointUrlInvalid => {
                    refusal.mend("give it a URL that starts with opc.tcp://")
                }
                _ => refusal,
            }
            .into());
        }
        let is_last = !frame.is_continued();
        let ready = passage.lock().response(frame)?;
        for frame in ready {
            frame.write(client).await?;
        }
        if is_last {
            return Ok(());
        }
    }
}
