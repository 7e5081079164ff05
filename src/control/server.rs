//! The daemon's end of the control socket.

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context as _;
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use serde::Serialize;
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{UnixListener, UnixStream};

use super::connections::{Activity, Connections, Doing};
use super::early::{EarlyOrder, Waiting};
use super::protocol::{Answer, LONGEST_REQUEST, LONGEST_WITH_FILES, Request, WITH_FILES};
use super::{socket, variables};
use crate::access::{Role, User};
use crate::alarm::Alarms;
use crate::blocking::spawn_blocking;
use crate::past::Slot;
use crate::report::{self, Audience, Status};
use crate::service::{Context, Flusher, Service, Shared};
use crate::settings::Settings;
use crate::tags::{LocalOperator, Operator, OrderKind, Via};

pub struct Server {
    listener: std::os::unix::net::UnixListener,
    /// `None` if the folder could not be written, so that no file's rights guard the socket.
    file: Option<SocketFile>,
    waiting: Mutex<Waiting>,
    history: Slot,
    recorder: Flusher,
    alarms: Alarms,
    lines: Option<Lines>,
}

/// Carries out a `Request::Modbus` for a user.
type Lines = Arc<dyn Fn(Value, u32) -> BoxFuture<'static, anyhow::Result<Value>> + Send + Sync>;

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
    pub fn open(settings: &Settings) -> anyhow::Result<Self> {
        report::uptime_starts_now();
        let folder = settings.runtime_dir();
        let path = socket::path(&folder);
        let (listener, file) = match socket::listen(&folder) {
            Ok(listener) => (listener, Some(SocketFile(path))),
            Err(error) => {
                let failure = format!(
                    "cannot create the control socket {}: {error}",
                    path.display()
                );
                let listener = socket::listen_without_file(&folder).context(failure.clone())?;
                tracing::warn!(
                    "{failure}; commands work only for root and for this user and group"
                );
                (listener, None)
            }
        };
        listener.set_nonblocking(true)?;
        Ok(Self {
            listener,
            file,
            waiting: Mutex::default(),
            lines: None,
            history: Slot::default(),
            recorder: Flusher::default(),
            alarms: Alarms::default(),
        })
    }

    pub fn sharing(mut self, shared: &Shared) -> Self {
        self.history = shared.history.clone();
        self.recorder = shared.recorder.clone();
        self.alarms = shared.alarms.clone();
        self
    }

    pub fn with_lines<F>(self, lines: impl Fn(Value, u32) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = anyhow::Result<Value>> + Send + 'static,
    {
        let lines: Lines = Arc::new(move |task, uid| Box::pin(lines(task, uid)));
        Self {
            lines: Some(lines),
            ..self
        }
    }

    /// A stop that has come before `run`. Starts that came before it are refused with `overtaken`.
    pub fn early_stop(&self, overtaken: &dyn Display) -> Option<EarlyOrder> {
        let admits = |stream: &std::os::unix::net::UnixStream| {
            let peer = rustix::net::sockopt::socket_peercred(stream);
            self.file.is_some()
                || peer.is_ok_and(|peer| socket::admits(peer.uid.as_raw(), peer.gid.as_raw()))
        };
        let mut waiting = self.waiting.lock();
        waiting.take_stop(&self.listener, admits, overtaken)
    }
}

impl Service for Server {
    type Tags = LocalOperator;
    const VIA: Via = Via {
        name: "control",
        title: "the control socket",
    };
    const STARTS_BEFORE_THE_SCAN: bool = true;

    fn bind(settings: &Settings, shared: &Shared) -> anyhow::Result<Self> {
        Ok(Self::open(settings)?.sharing(shared))
    }

    async fn run(&self, context: Context<LocalOperator>) -> anyhow::Result<()> {
        let (LocalOperator(tags), stop) = (context.tags, context.stop);
        let listener = UnixListener::from_std(self.listener.try_clone()?)?;
        let session = Session {
            tags,
            history: self.history.clone(),
            recorder: self.recorder.clone(),
            alarms: self.alarms.clone(),
            lines: self.lines.clone(),
            checks_peer: self.file.is_none(),
        };
        let mut connections = Connections::default();
        let Waiting(waiting) = std::mem::take(&mut *self.waiting.lock());
        for stream in waiting {
            stream.set_nonblocking(true)?;
            let stream = UnixStream::from_std(stream)?;
            connections.spawn(|activity| session.clone().converse(stream, activity));
        }
        while let Some(stream) = stop
            .run_until_cancelled(connections.accept(&listener))
            .await
        {
            connections.spawn(|activity| session.clone().converse(stream, activity));
            // So that in a flood each has its request read before it can be closed.
            tokio::task::yield_now().await;
        }
        Ok(())
    }
}

#[derive(Clone)]
struct Session {
    tags: Operator,
    history: Slot,
    recorder: Flusher,
    alarms: Alarms,
    lines: Option<Lines>,
    checks_peer: bool,
}

impl Session {
    async fn converse(self, stream: UnixStream, activity: Activity) -> io::Result<()> {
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
            let has_files = WITH_FILES.iter().any(|start| line.starts_with(start));
            let longest = if has_files {
                LONGEST_WITH_FILES
            } else {
                LONGEST_REQUEST
            };
            if has_files && !line.ends_with(b"\n") {
                let mut rest = (&mut stream).take(longest - length as u64);
                rest.read_until(b'\n', &mut line).await?;
            }
            if line.len() as u64 == longest {
                let refusal = format!("a request may have at most {longest} bytes");
                return stream.write_all(&refused(refusal)?).await;
            }
            let answer = match serde_json::from_slice(&line) {
                Ok(request) => {
                    activity.set(match request {
                        Request::Stop => Doing::Stopping,
                        _ => Doing::Working,
                    });
                    self.answer(request, peer.uid()).await?
                }
                Err(error) => refused(format!(
                    "the daemon does not understand the request: {error}"
                ))?,
            };
            activity.set(Doing::Waiting);
            stream.write_all(&answer).await?;
        }
    }

    async fn answer(&self, request: Request, uid: u32) -> io::Result<Vec<u8>> {
        // Whoever may open the socket may do anything.
        let (tags, user) = (&self.tags, &User::new(uid.to_string(), Role::Admin));
        match request {
            Request::Status => done(Status::new(&tags.snapshot(), Audience::Operator)),
            Request::Read { patterns, limit } => {
                let snapshot = tags.snapshot();
                let read = move || encode(variables::read(&snapshot, &patterns, limit));
                spawn_blocking(read).await?
            }
            Request::Set { path, value } => encode(variables::set(tags, user, &path, &value).await),
            Request::Force {
                path,
                value,
                duration,
            } => encode(variables::force(tags, user, &path, &value, duration).await),
            Request::Unforce { pattern } => encode(variables::unforce(tags, user, &pattern).await),
            Request::Stop => encode(tags.order(user, OrderKind::Stop).await),
            Request::Start => encode(tags.order(user, OrderKind::Start).await),
            Request::StartProgram { program } => encode(
                tags.order_with(user, OrderKind::Start, program.into())
                    .await,
            ),
            Request::Reload => encode(tags.order(user, OrderKind::Reload).await),
            Request::Alarms { all: true } => done(self.alarms.all()),
            Request::Alarms { all: false } => done(self.alarms.list()),
            Request::HandleAlarms { pattern, handling } => {
                encode((self.alarms.handle(user, Server::VIA, &pattern, handling)).await)
            }
            Request::SaveHistory => match self.history.get() {
                Some(history) => encode(history.save().await.map(|()| true)),
                None => done(false),
            },
            Request::FlushRecording => done(self.recorder.flush().await),
            Request::Modbus { task } => match &self.lines {
                Some(lines) => encode(lines(task, uid).await),
                None => refused("the daemon has no lines yet"),
            },
            Request::Reinit { details } => {
                encode(tags.order_with(user, OrderKind::Reload, details).await)
            }
            Request::Diff { details } => {
                encode(tags.order_with(user, OrderKind::Diff, details).await)
            }
            Request::Deploy { details } => {
                encode(tags.order_with(user, OrderKind::Deploy, details).await)
            }
            Request::Rollback { details } => {
                encode(tags.order_with(user, OrderKind::Rollback, details).await)
            }
            Request::Confirm => encode(tags.order(user, OrderKind::Confirm).await),
        }
    }
}

pub(super) fn encode<T: Serialize>(outcome: Result<T, impl Display>) -> io::Result<Vec<u8>> {
    outcome.map_or_else(refused, done)
}

fn done(answer: impl Serialize) -> io::Result<Vec<u8>> {
    line(&Answer::Done(answer))
}

fn refused(why: impl Display) -> io::Result<Vec<u8>> {
    line(&Answer::<()>::Refused(why.to_string()))
}

fn line(answer: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut line = serde_json::to_vec(answer)?;
    line.push(b'\n');
    Ok(line)
}
