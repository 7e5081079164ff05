//! Carries one connection's frames to the library and back.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::time::Duration;

use opcua::types::StatusCode;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::frame::{Frame, Kind};
use super::screen::Screen;
use super::{End, Gate, Refusal};
use crate::opcua::limits::{CONNECTIONS, HANDSHAKE_TIME, IDLE_TIME, OPEN_REQUESTS};
use crate::opcua::refusal::shown;

const FAREWELL_TIME: Duration = Duration::from_secs(1);

/// `place` is the connection's among the newcomers. Cancelled, it has been lost or given up.
pub async fn serve(gate: &Gate, mut client: TcpStream, peer: SocketAddr, place: CancellationToken) {
    let _leave = place.clone().drop_guard();
    let Err(end) = relay(gate, &mut client, &place).await;
    let End::Refused(refusal) = end else {
        return;
    };
    gate.log(peer.ip(), &refusal);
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
) -> Result<Infallible, End> {
    client.set_nodelay(true)?;
    let mut screen = Screen::new(gate);
    let handshake = timeout(HANDSHAKE_TIME, handshake(gate, client, &mut screen));
    let handshake = place
        .run_until_cancelled(handshake)
        .await
        .ok_or(End::Closed)?;
    let (mut library, first) = handshake.map_err(|_| End::Closed)??;
    let _seat = gate.seats.try_acquire().map_err(|_| {
        Refusal::new(
            StatusCode::BadTcpServerTooBusy,
            format!("there are {CONNECTIONS} connections already"),
        )
        .mend("close some clients")
    })?;
    place.cancel();

    let (mut from_client, mut to_client) = client.split();
    let (mut from_library, mut to_library) = library.split();
    // The library reads on while its answers pile up, so a client that never reads is held here.
    let unanswered = Semaphore::new(OPEN_REQUESTS);
    let requests = async {
        let mut first = first;
        loop {
            let frame = match first.take() {
                Some(frame) => frame,
                None => next_request(&mut from_client, &mut screen).await?,
            };
            if !frame.is_continued() && !frame.is_aborted() {
                unanswered
                    .acquire()
                    .await
                    .map_err(|_| End::Closed)?
                    .forget();
            }
            frame.write(&mut to_library).await?;
        }
    };
    let responses = async {
        loop {
            timeout(IDLE_TIME, pass_response(&mut from_library, &mut to_client))
                .await
                .map_err(|_| End::Closed)??;
            unanswered.add_permits(1);
        }
    };
    tokio::select! {
        end = requests => end,
        end = responses => end,
    }
}

/// Goes a request at a time until the client has a channel for sessions. Gives the connection to
/// the library, and any request that is still to be sent on it.
async fn handshake(
    gate: &Gate,
    client: &mut TcpStream,
    screen: &mut Screen<'_>,
) -> Result<(TcpStream, Option<Frame>), End> {
    let mut request = next_request(client, screen).await?;
    let mut library = TcpStream::connect(gate.library).await.map_err(|error| {
        Refusal::new(
            StatusCode::BadTcpNotEnoughResources,
            format!("furrow cannot take it on: {error}"),
        )
    })?;
    library.set_nodelay(true)?;
    loop {
        request.write(&mut library).await?;
        pass_response(&mut library, client).await?;
        if screen.is_open() {
            return Ok((library, None));
        }
        request = next_request(client, screen).await?;
        if screen.is_open() && request.kind == Kind::Message {
            return Ok((library, Some(request)));
        }
    }
}

async fn next_request(
    client: &mut (impl AsyncRead + Unpin),
    screen: &mut Screen<'_>,
) -> Result<Frame, End> {
    let frame = Frame::read(client).await?;
    screen.check(&frame)?;
    Ok(frame)
}

async fn pass_response(
    library: &mut (impl AsyncRead + Unpin),
    client: &mut (impl AsyncWrite + Unpin),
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
                StatusCode::BadTcpEndpointUrlInvalid => refusal.mend("give it the URL opc.tcp://HOST:PORT, with no path"),
                StatusCode::BadSecurityChecksFailed | StatusCode::BadNoValidCertificates => {
                    refusal.mend("check that its key fits its certificate, and have it fetch furrow's certificate again")
                }
                _ => refusal,
            }
            .into());
        }
        frame.write(client).await?;
        if !frame.is_continued() {
            return Ok(());
        }
    }
}
