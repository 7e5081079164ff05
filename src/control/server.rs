//! The daemon's end of the control socket.

use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use serde::Serialize;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::protocol::{Answer, LONGEST_REQUEST, Request};
use super::{Order, OrderKind, socket, variables};
use crate::report::{self, Audience, Status};
use crate::scan::Plc;
use crate::settings::Settings;

/// Leaves descriptors for the devices and the store.
const MOST_CONNECTIONS: usize = 128;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(500);

pub struct Server {
    listener: std::os::unix::net::UnixListener,
    /// `None` if the folder could not be written, so that no file's rights guard the socket.
    file: Option<SocketFile>,
}

struct SocketFile(PathBuf);

impl Drop for SocketFile {
    fn drop(&mut self) {
        if let Err(error) = std::fs::remove_file(&self.0) {
            tracing::debug!("{} is left behind: {error}", self.0.display());
        }
    }
}

impl Server {
    /// The caller holds the site's lock.
    pub fn bind(settings: &Settings) -> anyhow::Result<Self> {
        report::uptime_starts_now();
        let folder = settings.runtime_dir();
        let path = socket::path(&folder);
        match socket::listen(&folder) {
            Ok(listener) => Ok(Self {
                listener,
                file: Some(SocketFile(path)),
            }),
            Err(error) => {
                let failure = format!(
                    "cannot create the control socket {}: {error}",
                    path.display()
                );
                let listener = socket::listen_without_file(&folder).context(failure.clone())?;
                tracing::warn!(
                    "{failure}; commands work only for root and for this user and group"
                );
                Ok(Self {
                    listener,
                    file: None,
                })
            }
        }
    }

    pub async fn serve(
        self,
        plc: Plc,
        orders: mpsc::Sender<Order>,
        stop: CancellationToken,
    ) -> anyhow::Result<()> {
        self.listener.set_nonblocking(true)?;
        let listener = UnixListener::from_std(self.listener)?;
        let session = Session {
            plc,
            orders,
            checks_peer: self.file.is_none(),
        };
        tokio::select! {
            () = stop.cancelled() => {}
            () = accept_for_ever(&listener, &session) => {}
        }
        Ok(())
    }
}

async fn accept_for_ever(listener: &UnixListener, session: &Session) {
    let mut connections = JoinSet::new();
    loop {
        tokio::select! {
            Some(_) = connections.join_next() => {}
            accepted = listener.accept(), if connections.len() < MOST_CONNECTIONS => match accepted {
                Ok((stream, _)) => {
                    let session = session.clone();
                    connections.spawn(async move {
                        if let Err(error) = session.converse(stream).await {
                            tracing::debug!("a control connection ended: {error}");
                        }
                    });
                }
                Err(error) => {
                    tracing::warn!("the control socket cannot take a connection: {error}");
                    tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
                }
            },
        }
    }
}

#[derive(Clone)]
struct Session {
    plc: Plc,
    orders: mpsc::Sender<Order>,
    checks_peer: bool,
}

impl Session {
    async fn converse(&self, stream: UnixStream) -> io::Result<()> {
        let peer = stream.peer_cred()?;
        if self.checks_peer && !socket::admits(peer.uid(), peer.gid()) {
            return Err(ErrorKind::PermissionDenied.into());
        }
        let mut stream = BufReader::new(stream);
        loop {
            let mut line = Vec::new();
            let length = (&mut stream)
                .take(LONGEST_REQUEST)
                .read_until(b'\n', &mut line)
                .await?;
            if length == 0 {
                return Ok(());
            }
            if length as u64 == LONGEST_REQUEST {
                let refusal = format!("a request may have at most {LONGEST_REQUEST} bytes");
                return stream.write_all(&encode::<()>(Err(refusal))?).await;
            }
            let answer = match serde_json::from_slice(&line) {
                Ok(request) => self.answer(request, peer.uid()).await?,
                Err(error) => encode::<()>(Err(format!(
                    "the daemon does not understand the request: {error}"
                )))?,
            };
            stream.write_all(&answer).await?;
        }
    }

    async fn answer(&self, request: Request, user: u32) -> io::Result<Vec<u8>> {
        let plc = &self.plc;
        encode(match request {
            Request::Status => return encode(Ok(Status::new(&plc.snapshot(), Audience::Operator))),
            Request::Read { patterns, limit } => {
                let snapshot = plc.snapshot();
                let read = move || encode(variables::read(&snapshot, &patterns, limit));
                return tokio::task::spawn_blocking(read).await?;
            }
            Request::Set { path, value } => variables::set(plc, &path, &value, user).await,
            Request::Force {
                path,
                value,
                duration,
            } => variables::force(plc, &path, &value, duration, user).await,
            Request::Unforce { pattern } => variables::unforce(plc, &pattern).await,
            Request::Stop => {
                // Orders take turns, and a pump must not run on for as long as a start or the disk takes.
                if let Err(refusal) = plc.stop().await {
                    tracing::debug!("the stop waits for its turn: {refusal}");
                }
                self.order(OrderKind::Stop).await
            }
            Request::Start => self.order(OrderKind::Start).await,
            Request::Reload => self.order(OrderKind::Reload).await,
        })
    }

    async fn order(&self, kind: OrderKind) -> Result<String, String> {
        const ENDING: &str = "the daemon is shutting down";
        let (reply, answer) = oneshot::channel();
        self.orders
            .send(Order { kind, reply })
            .await
            .map_err(|_| ENDING)?;
        answer.await.map_err(|_| ENDING)?
    }
}

fn encode<T: Serialize>(outcome: Result<T, String>) -> io::Result<Vec<u8>> {
    let mut line = serde_json::to_vec(&outcome.map_or_else(Answer::Refused, Answer::Done))?;
    line.push(b'\n');
    Ok(line)
}
