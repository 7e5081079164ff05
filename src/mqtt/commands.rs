//! Writes that the broker brings. None is obeyed that is retained or stale.
//!
//! MQTT marks a message as retained only when it answers a subscription. So each command waits
//! while the session subscribes again: if it comes a second time with that mark, it is refused.
//! That round trip also shows that the link is alive now, and not only that it was.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde_json::{Value as Json, json};
use tokio::sync::mpsc;
use tracing::warn;

use super::link::{Incoming, LARGEST_INCOMING};
use super::metrics::METRICS;
use crate::access::{Role, User};
use crate::tags::{self, Durability, Given, WriteError, Writer};

const MOST_WAITING: usize = 256;
const MOST_RETAINED_KNOWN: usize = 10_000;
/// The journal's name for whoever sent it, since MQTT does not say.
const USER: &str = "broker";

#[derive(Clone, Debug, thiserror::Error)]
pub enum Refusal {
    #[error("a retained command is never obeyed; send it without that flag")]
    Retained,
    #[error("it is {:.1} s old, which is more than `mqtt.command_age`", .0.as_secs_f64())]
    Stale(Duration),
    #[error("its time is {:.1} s ahead of this gateway's clock, so its age is unknown", .0.as_secs_f64())]
    Ahead(Duration),
    #[error("too many commands are waiting")]
    Busy,
    #[error("it has more than {LARGEST_INCOMING} bytes")]
    TooLarge,
    #[error("its `id` has more than {0} bytes")]
    LongId(usize),
    #[error("it is not JSON, in which text needs quotes: {0}")]
    NotJson(Arc<serde_json::Error>),
    #[error("`{}` is not `value`, `time` or `id`", .0.escape_debug())]
    UnknownKey(String),
    #[error("its time is neither RFC 3339 nor milliseconds since 1970")]
    NoTime,
    #[error("it is not a Sparkplug payload: {0}")]
    NotSparkplug(#[from] prost::DecodeError),
    #[error("the birth has no such metric")]
    NoSuchMetric,
    #[error("it has no value that can be written")]
    NoValue,
    #[error("another value of the same command was refused")]
    WithTheRest,
    #[error(transparent)]
    Write(#[from] WriteError),
}

/// Its writes land in one scan, and none does if any fails its checks.
pub struct Command {
    /// Each with its path.
    pub writes: Vec<(String, Result<Json, Refusal>)>,
    /// When its sender says that it was sent.
    pub time: Option<Timestamp>,
    /// The sender's own, which the answer repeats.
    pub id: Option<Json>,
}

pub struct Answer {
    pub path: String,
    /// When the command came.
    pub asked: Instant,
    pub time: Timestamp,
    pub json: Json,
}

struct Job {
    command: Command,
    arrived: Instant,
    /// The link had held it up for so long, at the most.
    delay: Duration,
    most_age: Duration,
}

/// It waits for the proof of its number.
struct Held {
    number: u64,
    topic: String,
    checksum: u32,
    job: Job,
}

pub struct Commands {
    numbered: u64,
    held: VecDeque<Held>,
    /// The checksum of what the broker is known to retain, by topic.
    retained: HashMap<String, u32>,
    jobs: mpsc::Sender<Job>,
    answers: mpsc::Receiver<Vec<Answer>>,
}

/// What the session must do about a command.
pub enum Admission {
    /// Subscribe again, and `release` this number on proof of that.
    Held(u64),
    Refused(Vec<Answer>),
}

impl Command {
    pub fn refused(path: String, why: Refusal) -> Self {
        Self {
            writes: vec![(path, Err(why))],
            time: None,
            id: None,
        }
    }
}

impl Commands {
    pub fn new(tags: Writer) -> Self {
        let (jobs, mut queue) = mpsc::channel::<Job>(MOST_WAITING);
        let (answer, answers) = mpsc::channel(MOST_WAITING);
        tokio::spawn(async move {
            while let Some(job) = queue.recv().await {
                // If the session has ended, the log has the outcome.
                drop(answer.send(job.run(&tags).await).await);
            }
        });
        Self {
            numbered: 0,
            held: VecDeque::new(),
            retained: HashMap::new(),
            jobs,
            answers,
        }
    }

    pub fn admit(
        &mut self,
        command: Command,
        message: &Incoming,
        delay: Duration,
        most_age: Duration,
    ) -> Admission {
        let job = Job {
            command,
            arrived: Instant::now(),
            delay,
            most_age,
        };
        let topic = message.topic.clone();
        let checksum = crc32fast::hash(message.payload.as_deref().unwrap_or_default());
        if message.is_retained {
            return Admission::Refused(self.refuse_retained(job, topic, checksum));
        } else if self.held.len() >= MOST_WAITING {
            return Admission::Refused(job.refuse(&Refusal::Busy));
        }
        self.numbered += 1;
        self.held.push_back(Held {
            number: self.numbered,
            topic,
            checksum,
            job,
        });
        Admission::Held(self.numbered)
    }

    /// One that stood there already says nothing of a live command that happens to be alike.
    fn refuse_retained(&mut self, job: Job, topic: String, checksum: u32) -> Vec<Answer> {
        if self.retained.get(&topic) == Some(&checksum) {
            return Vec::new();
        }
        // One that it has replaced may have been retained too: an "open" must not outlive its "shut".
        let suspect = self.take_held(&topic);
        if self.retained.len() < MOST_RETAINED_KNOWN {
            self.retained.insert(topic, checksum);
        }
        let replaced = suspect.iter().filter(|held| held.checksum != checksum);
        let jobs = replaced.map(|held| &held.job).chain([&job]);
        jobs.flat_map(|it| it.refuse(&Refusal::Retained)).collect()
    }

    /// An empty message takes back a retained one, which may be among those that are held.
    pub fn forget_retained(&mut self, topic: &str) -> Vec<Answer> {
        self.retained.remove(topic);
        let suspect = self.take_held(topic).into_iter();
        (suspect.flat_map(|held| held.job.refuse(&Refusal::Retained))).collect()
    }

    fn take_held(&mut self, topic: &str) -> VecDeque<Held> {
        let (taken, others) = self.held.drain(..).partition(|it| it.topic == topic);
        self.held = others;
        taken
    }

    /// Gives the answers for those that there is no room for.
    pub fn release(&mut self, number: u64) -> Vec<Answer> {
        let mut answers = Vec::new();
        while let Some(held) = self.held.pop_front_if(|held| held.number <= number) {
            if let Err(full) = self.jobs.try_send(held.job) {
                answers.extend(full.into_inner().refuse(&Refusal::Busy));
            }
        }
        answers
    }

    /// Cancel-safe.
    pub async fn next_answers(&mut self) -> Option<Vec<Answer>> {
        self.answers.recv().await
    }
}

impl Drop for Commands {
    fn drop(&mut self) {
        if let count @ 1.. = self.held.len() {
            METRICS.refused_commands.inc_by(count as u64);
            warn!("MQTT drops {count} commands that came as the connection ended");
        }
    }
}

/// With the reason, if a power cut would undo it.
type Outcome = Result<Option<String>, Refusal>;

impl Job {
    async fn run(self, tags: &Writer) -> Vec<Answer> {
        if let Err(refusal) = self.check_age() {
            return self.refuse(&refusal);
        }
        let (user, snapshot) = (User::new(USER, Role::Operate), tags.snapshot());
        let catalog = Arc::clone(&snapshot.catalog);
        let mut batch = tags.batch(&user, snapshot);
        let mut checks: Vec<Result<(), Refusal>> = Vec::new();
        for (path, value) in &self.command.writes {
            checks.push(value.as_ref().map_err(Refusal::clone).and_then(|value| {
                let variable = tags::find(&catalog, path);
                let variable = variable.ok_or_else(|| WriteError::NotPublished(path.clone()))?;
                Ok(batch.add(&variable, Given::Json(value))?)
            }));
        }
        if checks.iter().any(Result::is_err) {
            let refusals = checks.into_iter();
            return self.answer(refusals.map(|check| check.and(Err(Refusal::WithTheRest))));
        }
        let written = batch.write().await.into_iter();
        self.answer(written.map(|written| match written?.durability {
            Durability::NotDurable(why) => Ok(Some(format!("a power cut would undo it: {why}"))),
            Durability::Durable | Durability::NotRetained => Ok(None),
        }))
    }

    fn check_age(&self) -> Result<(), Refusal> {
        let mut age = self.delay + self.arrived.elapsed();
        if let Some(sent) = self.command.time {
            let since = Timestamp::now().duration_since(sent);
            match since.is_negative() {
                true if since.unsigned_abs() > self.most_age => {
                    return Err(Refusal::Ahead(since.unsigned_abs()));
                }
                true => {}
                false => age = age.max(since.unsigned_abs()),
            }
        }
        match age > self.most_age {
            true => Err(Refusal::Stale(age)),
            false => Ok(()),
        }
    }

    fn refuse(&self, why: &Refusal) -> Vec<Answer> {
        self.answer(std::iter::repeat(Err(why.clone())))
    }

    fn answer(&self, outcomes: impl Iterator<Item = Outcome>) -> Vec<Answer> {
        let time = super::plant::to_the_millisecond(Timestamp::now());
        let mut first_refusal = None;
        let answer = |((path, value), outcome): (&(String, Result<Json, Refusal>), Outcome)| {
            let mut json = json!({"time": time.to_string(), "path": path, "ok": outcome.is_ok()});
            if let Some(id) = &self.command.id {
                json["id"] = id.clone();
            }
            match outcome {
                Ok(warning) => {
                    json["value"] = value.clone().unwrap_or_default();
                    if let Some(warning) = warning {
                        json["warning"] = warning.into();
                    }
                }
                Err(refusal) => {
                    json["error"] = refusal.to_string().into();
                    if !matches!(refusal, Refusal::WithTheRest) {
                        first_refusal.get_or_insert((path.clone(), refusal));
                    }
                }
            }
            Answer {
                path: path.clone(),
                asked: self.arrived,
                time,
                json,
            }
        };
        let writes = self.command.writes.iter();
        let answers = writes.zip(outcomes).map(answer).collect();
        if let Some((path, refusal)) = first_refusal {
            METRICS.refused_commands.inc();
            let line = format!(
                "MQTT refused a command for `{}`: {refusal}",
                path.escape_debug()
            );
            // Both parts can quote the sender.
            warn!("{line:.400}");
        }
        answers
    }
}
