//! Makes one session after another, and follows the plant in between.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};
use tokio::time::sleep;
use tracing::{info, warn};

use super::bookmark::Bookmark;
use super::dial::dial;
use super::dialect::{self, Dialect, Message, Retained};
use super::link::{Link, LinkError};
use super::metrics::METRICS;
use super::plant::{Change, Early, Effect, Plant};
use super::session::{Ending, Session};
use super::state_file::StateFile;
use crate::past::Slot;
use crate::service::choice::Editions;
use crate::service::{Context, Shared, back_off};
use crate::settings::mqtt::{Backlog, MqttSettings};
use crate::tags::{Refusal, Writer};

/// For history to open its file, so that the first samples have the times that it gives them.
const HISTORY_START: Duration = Duration::from_secs(10);
/// A session that lasts this long shows that all is well.
const STEADY: Duration = Duration::from_secs(60);

pub struct Client<'a> {
    pub context: &'a Context<Writer>,
    pub history: Slot,
    pub plant: Plant,
    pub bookmark: Bookmark,
    pub dialect: Box<dyn Dialect>,
    pub retained: Retained,
    pub retained_file: StateFile<Retained>,
    /// Those that `dialect` and the connection were made by.
    connects_by: MqttSettings,
}

/// How they have gone, which says how long to wait before the next.
#[derive(Default)]
struct Attempts {
    failures: u32,
    /// In a row. Two gateways of one name throw each other out, and each birth costs data.
    short_sessions: u32,
}

impl Attempts {
    fn after_session(&mut self, lasted: Duration) {
        self.failures = 0;
        self.short_sessions = match lasted < STEADY {
            true => self.short_sessions.saturating_add(1),
            false => 0,
        };
    }

    /// It is partly by chance, so that a fleet does not come back all at once.
    fn pause(&mut self, longest: Duration) -> Duration {
        let for_short_sessions = Duration::from_secs((self.short_sessions / 20).into());
        let pause = longest.min(back_off(self.failures, longest) + for_short_sessions);
        self.failures = self.failures.saturating_add(1);
        pause.mul_f64(0.5 + rand::random::<f64>() / 2.0)
    }
}

impl<'a> Client<'a> {
    pub async fn start(
        context: &'a Context<Writer>,
        shared: &Shared,
        editions: &Arc<Editions>,
        early: Option<Early>,
    ) -> Result<Self, Refusal> {
        let (began, settings) = (Instant::now(), Arc::clone(&context.settings.borrow()));
        let since = early.as_ref().map_or(began, |early| early.watch.began());
        while settings.history.is_some()
            && shared.history.get().is_none()
            && began.elapsed() < HISTORY_START
        {
            sleep(Duration::from_millis(20)).await;
        }
        let folder = settings.state_dir();
        let plant = Plant::follow(&context.tags, shared, editions, early).await?;
        let bookmark = Bookmark::open(&folder, shared.history.clone(), since).await;
        let file = folder.join("mqtt-retained.json");
        let (retained_file, retained) = StateFile::open(file, Retained::default()).await;
        let mqtt = &plant.table.mqtt;
        if settings.history.is_none() && mqtt.backlog != Backlog::Off {
            info!("there is no [history], so MQTT cannot send on what an outage holds back");
        }
        Ok(Self {
            context,
            history: shared.history.clone(),
            bookmark,
            dialect: dialect::of(mqtt),
            retained: retained.unwrap_or_default(),
            retained_file,
            connects_by: mqtt.clone(),
            plant,
        })
    }

    pub async fn run(mut self) -> anyhow::Result<()> {
        // Even if the broker is never reached, the next run must know where this one began.
        self.bookmark.save().await;
        let failure = self.keep_connected().await.err();
        let is_stopping = self.context.stop.is_cancelled();
        if is_stopping {
            self.bookmark.close().await;
        }
        failure
            .filter(|_| !is_stopping)
            .map_or(Ok(()), |it| Err(it.into()))
    }

    async fn keep_connected(&mut self) -> Result<(), Refusal> {
        let mut attempts = Attempts::default();
        while !self.context.stop.is_cancelled() {
            if self.must_connect_anew() {
                self.connects_by = self.plant.table.mqtt.clone();
                self.dialect = dialect::of(&self.connects_by);
                attempts = Attempts::default();
            }
            let mut longest = self.plant.table.mqtt.retry.0;
            match self.connect_and_serve(&mut attempts).await {
                Ending::Interrupted => continue,
                Ending::ScanEnded(refusal) => return Err(refusal),
                Ending::HostGone => info!("MQTT's primary host has gone offline"),
                Ending::Failed(error) => {
                    // These cost a handshake each, and will not mend themselves soon.
                    if matches!(error, LinkError::Refused(_) | LinkError::Tls(_)) {
                        longest *= 8;
                    }
                    let url = &*self.connects_by.url;
                    self.complain(Some(format!("there is no connection to {url}: {error}")));
                }
            }
            self.bookmark.backlog(Instant::now());
            self.bookmark.save().await;
            if let Err(Ending::ScanEnded(refusal)) =
                self.meanwhile(sleep(attempts.pause(longest))).await
            {
                return Err(refusal);
            }
        }
        Ok(())
    }

    async fn connect_and_serve(&mut self, attempts: &mut Attempts) -> Ending {
        let (link, will) = match self.connect().await {
            Ok(connected) => connected,
            Err(ending) => return ending,
        };
        info!("MQTT is connected to {}", *self.connects_by.url);
        METRICS.connections.inc();
        METRICS.connected.set(1);
        self.complain(None);
        let began = Instant::now();
        let ending = Session::new(self, link).serve(will).await;
        METRICS.connected.set(0);
        attempts.after_session(began.elapsed());
        ending
    }

    async fn connect<P>(&mut self) -> Result<(Link<P>, Message), Ending> {
        let (settings, mqtt) = (
            Arc::clone(&self.plant.table.settings),
            self.connects_by.clone(),
        );
        let stream = self.meanwhile(dial(settings, mqtt.clone())).await??;
        let will = self.dialect.begin(self.bookmark.number_connection().await);
        // The same each time, so that the broker drops a connection that it still thinks alive.
        let own_id = || {
            let digest = Sha256::digest(self.dialect.identity());
            format!("furrow{}", &format!("{digest:x}")[..16])
        };
        let id = (mqtt.client_id.as_ref()).map_or_else(own_id, |id| id.value.clone());
        let opening = Link::open(stream, &mqtt, id, will.clone());
        Ok((self.meanwhile(opening).await??, will))
    }

    /// Follows the plant until `work` is done, or is of no more use.
    async fn meanwhile<T>(&mut self, work: impl Future<Output = T>) -> Result<T, Ending> {
        let mut work = std::pin::pin!(work);
        while !self.must_connect_anew() {
            tokio::select! {
                () = self.context.stop.cancelled() => break,
                done = &mut work => return Ok(done),
                change = self.plant.next() => {
                    self.take(change?);
                }
            }
        }
        Err(Ending::Interrupted)
    }

    pub fn take(&mut self, change: Change) -> Effect {
        let effect = self.plant.take(change);
        if let Some(moment) = effect.late {
            self.bookmark.owe_from(moment);
        }
        effect
    }

    pub fn must_connect_anew(&self) -> bool {
        !self.plant.table.mqtt.connects_as(&self.connects_by)
    }

    /// It stands in `status` until it is replaced, and is logged once.
    pub fn complain(&self, problem: Option<String>) {
        let health = &self.context.health;
        if let Some(problem) = &problem
            && health.0.borrow().as_ref() != Some(problem)
        {
            warn!("MQTT has a problem: {problem}");
        }
        health.set(problem);
    }
}
