//! One connection, from its subscription to its end: what is sent when, and what a proof settles.
//!
//! ```text
//!   subscribing ─► unborn ─────────► live: changes as they come, and the backlog between them
//!                    ▲   the birth,    │
//!                    │   once the primary host is online
//!                    └─────────────────┘ a reload, or a request for a birth
//! ```

use std::ops::Range;
use std::time::{Duration, Instant};

use tokio::time::{sleep_until, timeout};
use tracing::debug;

use super::backlog::{Backlog, BacklogError, Chunk};
use super::bookmark::Stretch;
use super::client::Client;
use super::commands::{Admission, Answer, Commands};
use super::dialect::{Birth, Item, Message, News, Request};
use super::link::{Heard, Incoming, Link, LinkError};
use super::metrics::METRICS;
use super::owed::Owed;
use super::plant::Change;
use crate::settings::mqtt::Backlog as Order;
use crate::sorting::Ordered;
use crate::tags::Refusal;

/// While the broker has owed an answer for longer, nothing more is sent.
const SLOW: Duration = Duration::from_secs(2);
/// With no history to fill in for them, only more than so many changes are thinned out.
const WORTH_A_LOSS: usize = 1000;
const FAREWELL: Duration = Duration::from_secs(2);
/// To spare the flash. A power cut repeats what was sent since.
const SAVE_EVERY: Duration = Duration::from_secs(300);
const SAVE_BACKLOG_EVERY: Duration = Duration::from_secs(15);
/// The broker tells of a dead host only once it has waited out that host's keep-alive.
const HOST_NOTICED_WITHIN: Duration = Duration::from_secs(90);
const LOOK_EVERY: Duration = Duration::from_secs(1);

#[derive(Debug, thiserror::Error)]
pub enum Ending {
    #[error("the service is stopping, or its settings have changed")]
    Interrupted,
    #[error("the primary host has gone")]
    HostGone,
    #[error(transparent)]
    Failed(#[from] LinkError),
    #[error(transparent)]
    ScanEnded(#[from] Refusal),
}

/// What follows once the broker has had something.
pub enum Proof {
    Subscription,
    Birth,
    Live(Range<Instant>),
    Backlog(Stretch),
    Command(u64),
    Death,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Subscribing,
    Unborn,
    Live,
}

pub struct Session<'a, 'b> {
    client: &'a mut Client<'b>,
    link: Link<Proof>,
    commands: Commands,
    backlog: Backlog,
    stage: Stage,
    has_been_born: bool,
    /// All that has happened since goes as it happens, and what is owed from before is backlog.
    live_since: Instant,
    last_sent: Instant,
    /// The backlog goes first, and is not through yet.
    is_holding: bool,
    /// The link has kept changes waiting.
    was_slow: bool,
    backlog_failure: Option<BacklogError>,
    subscription_is_refused: bool,
    /// What was owed at two moments, the earlier of them at least `HOST_NOTICED_WITHIN` ago.
    earlier: [(Instant, Owed); 2],
}

impl<'a, 'b> Session<'a, 'b> {
    pub fn new(client: &'a mut Client<'b>, link: Link<Proof>) -> Self {
        let now = Instant::now();
        Self {
            link,
            commands: Commands::new(client.context.tags.clone()),
            backlog: Backlog::new(),
            stage: Stage::Subscribing,
            has_been_born: false,
            live_since: now,
            last_sent: now,
            is_holding: false,
            was_slow: false,
            backlog_failure: None,
            subscription_is_refused: false,
            earlier: [(); 2].map(|()| (now, client.bookmark.owed())),
            client,
        }
    }

    pub async fn serve(mut self, will: Message) -> Ending {
        let Err(ending) = self.exchange().await;
        if matches!(ending, Ending::HostGone) {
            self.client.bookmark.owe_again(&self.earlier[0].1);
        }
        // Before a birth there is nothing to take back, and the will says so.
        if self.has_been_born && !matches!(ending, Ending::Failed(_)) {
            let is_heard = !matches!(ending, Ending::HostGone);
            match timeout(FAREWELL, self.take_leave(will, is_heard)).await {
                Ok(Ok(())) => {}
                Ok(Err(why)) => debug!("MQTT leaves its farewell to the will: {why}"),
                Err(_) => debug!("MQTT leaves its farewell to the will: the broker is slow"),
            }
        }
        ending
    }

    async fn exchange(&mut self) -> Result<std::convert::Infallible, Ending> {
        let dialect = &self.client.dialect;
        let filters = [dialect.command_filter()].into_iter();
        (self.link).subscribe(filters.chain(dialect.state_filter()).collect())?;
        self.link.checkpoint(Some(Proof::Subscription))?;
        loop {
            let due = self.send_what_is_due().await?;
            let (client, is_slow) = (&mut *self.client, self.link.waiting() > SLOW);
            let rate = client.plant.table.mqtt.backlog_rate.0;
            tokio::select! {
                () = client.context.stop.cancelled() => return Err(Ending::Interrupted),
                heard = self.link.next() => match heard? {
                    Heard::Message(message) => self.hear(&message)?,
                    Heard::Proof(proof) => self.prove(proof).await?,
                    Heard::SubscriptionRefused => self.subscription_is_refused = true,
                },
                change = client.plant.next() => self.take(change?)?,
                Some(answers) = self.commands.next_answers() => self.answer(answers)?,
                chunk = self.backlog.next(rate), if self.stage == Stage::Live && !is_slow => {
                    self.send_backlog(chunk, rate)?;
                }
                () = sleep_until(due.into()) => {}
            }
        }
    }

    /// Gives when to look again.
    async fn send_what_is_due(&mut self) -> Result<Instant, Ending> {
        let (later, is_slow) = (Instant::now() + LOOK_EVERY, self.link.waiting() > SLOW);
        self.was_slow |= is_slow;
        let may_be_born = !is_slow && self.client.dialect.awaited_host().is_none();
        if self.stage == Stage::Unborn && may_be_born {
            self.send_birth().await?;
        }
        self.show_problem();
        if self.stage != Stage::Live {
            self.client.bookmark.backlog(Instant::now());
            return Ok(later);
        }
        self.client.bookmark.save_every(SAVE_EVERY).await;
        if is_slow {
            return Ok(later);
        }
        self.follow_backlog().await;
        let has_alarms = self.client.plant.alarms_are_due();
        let patience = (self.client.plant.patience()).filter(|_| !self.is_holding || has_alarms);
        match patience.map(|patience| self.last_sent + patience) {
            Some(due) if due <= Instant::now() => self.send_waiting()?,
            Some(due) => return Ok(due.min(later)),
            None => {}
        }
        Ok(later)
    }

    fn show_problem(&self) {
        let host = (self.client.dialect.awaited_host()).filter(|_| self.stage == Stage::Unborn);
        self.client.complain(match (host, &self.backlog_failure) {
            _ if self.subscription_is_refused => {
                Some("the broker refuses a subscription; see its access rules".into())
            }
            (Some(host), _) => Some(format!("the primary host `{host}` is not online")),
            (None, Some(why)) => Some(format!("the backlog cannot be sent: {why}")),
            (None, None) => None,
        });
    }

    async fn send_birth(&mut self) -> Result<(), Ending> {
        self.catch_up()?;
        let client = &mut *self.client;
        let (plant, history) = (&mut client.plant, client.bookmark.history());
        let order = plant.table.mqtt.backlog;
        self.live_since = plant.heard_to;
        let owed = (client.bookmark.backlog(self.live_since)).filter(|_| order == Order::First);
        let start = owed.zip(history.as_ref());
        let alarms = plant.tell_alarms();
        let birth = Birth {
            table: &plant.table,
            alarms: &alarms,
            backlog_from: start.map(|(owed, history)| history.time_of(owed.places.start)),
        };
        let messages = client.dialect.birth(&birth, &mut client.retained);
        let has_backlog = history.is_some() && order != Order::Off;
        drop(history);
        plant.waiting.retain(|item| match item.news {
            News::Value(..) => false,
            News::Event(..) => !has_backlog,
            _ => true,
        });
        let mut withheld: Vec<_> = (0..plant.table.points.len()).collect();
        withheld.retain(|index| birth.withholds(*index).is_some());
        withheld.order_by_key(|index| plant.table.points[*index].taken);
        plant.waiting.extend(withheld.into_iter().map(|index| Item {
            taken: plant.heard_to,
            news: News::Value(index, plant.table.points[index].sample.clone()),
        }));
        self.is_holding = birth.backlog_from.is_some();
        if client.retained.is_in_use() {
            client.retained_file.save(&client.retained).await;
        }
        self.link.publish(messages)?;
        self.link.checkpoint(Some(Proof::Birth))?;
        self.backlog.abandon_reading();
        (self.stage, self.has_been_born, self.was_slow) = (Stage::Live, true, false);
        Ok(())
    }

    async fn follow_backlog(&mut self) {
        let client = &mut *self.client;
        let owed = client.bookmark.backlog(self.live_since);
        match (owed, client.plant.table.mqtt.backlog) {
            (Some(owed), Order::Off) => client.bookmark.settle(&owed),
            (Some(owed), _) if self.backlog.is_idle() => {
                let watched = &client.plant.table.watched;
                self.backlog.read(&client.history, watched, owed);
            }
            (Some(_), _) => client.bookmark.save_every(SAVE_BACKLOG_EVERY).await,
            (None, _) => (self.is_holding, self.backlog_failure) = (false, None),
        }
    }

    fn send_backlog(
        &mut self,
        chunk: Result<Chunk, BacklogError>,
        rate: u64,
    ) -> Result<(), Ending> {
        let Chunk { news, covers } = match chunk {
            Ok(chunk) => chunk,
            Err(failure) => {
                (self.is_holding, self.backlog_failure) = (false, Some(failure));
                return Ok(());
            }
        };
        self.backlog_failure = None;
        let (client, count) = (&mut *self.client, news.len());
        let bytes = (self.link).publish(client.dialect.backlog(&client.plant.table, news))?;
        self.backlog.sent(count, bytes, rate);
        Ok(self.link.checkpoint(Some(Proof::Backlog(covers)))?)
    }

    fn send_waiting(&mut self) -> Result<(), LinkError> {
        let plant = &mut self.client.plant;
        let mut news = Vec::new();
        if !self.is_holding {
            // What has piled up behind a slow link would keep it slow.
            let patience = plant.table.mqtt.interval.0 + SLOW;
            let is_old = |oldest: &Item| oldest.taken.elapsed() > patience;
            let may_thin =
                self.client.history.get().is_some() || plant.waiting.len() > WORTH_A_LOSS;
            if std::mem::take(&mut self.was_slow)
                && may_thin
                && plant.waiting.first().is_some_and(is_old)
            {
                let skipped = plant.thin();
                self.skip(skipped);
            }
            news.extend(self.client.plant.waiting.drain(..).map(|item| item.news));
        }
        let plant = &mut self.client.plant;
        if plant.alarms_are_due() {
            news.push(News::Alarms(plant.tell_alarms()));
        }
        let proof = (!self.is_holding).then_some(Proof::Live(self.live_since..plant.heard_to));
        self.last_sent = Instant::now();
        self.send_live(news, proof)
    }

    fn send_live(&mut self, news: Vec<News>, proof: Option<Proof>) -> Result<(), LinkError> {
        let client = &mut *self.client;
        (self.link).publish(client.dialect.live(&client.plant.table, news))?;
        self.link.checkpoint(proof)
    }

    /// Leaves all so far that is not proved to the backlog.
    fn skip(&mut self, count: u64) {
        if count > 0 && self.stage == Stage::Live {
            METRICS.skipped.inc_by(count);
            self.live_since = self.client.plant.heard_to;
        }
    }

    fn take(&mut self, change: Change) -> Result<(), Ending> {
        let plant = &self.client.plant;
        if plant.is_reload(&change) && self.stage == Stage::Live && !plant.waiting.is_empty() {
            self.send_waiting()?;
        }
        let effect = self.client.take(change);
        self.skip(effect.skipped);
        for proof in self.link.awaited() {
            if let (Proof::Live(moments), Some(late)) = (proof, effect.late) {
                moments.end = moments.end.min(late - Duration::from_millis(1));
            }
        }
        if effect.is_reload {
            self.want_birth();
            if self.client.must_connect_anew() {
                return Err(Ending::Interrupted);
            }
        }
        Ok(())
    }

    fn catch_up(&mut self) -> Result<(), Ending> {
        let now = Instant::now();
        while self.client.plant.heard_to < now
            && let Some(change) = self.client.plant.try_next()
        {
            self.take(change)?;
        }
        Ok(())
    }

    fn want_birth(&mut self) {
        if self.stage == Stage::Live {
            self.stage = Stage::Unborn;
        }
    }

    fn hear(&mut self, message: &Incoming) -> Result<(), Ending> {
        if message.payload.as_ref().is_some_and(|it| it.is_empty()) {
            let answers = self.commands.forget_retained(&message.topic);
            self.answer(answers)?;
            return Ok(());
        }
        let client = &mut *self.client;
        let most_age = client.plant.table.mqtt.command_age.0;
        for request in client.dialect.hear(&client.plant.table, message) {
            match request {
                Request::Birth => self.want_birth(),
                Request::Leave if self.has_been_born => return Err(Ending::HostGone),
                // A peer that keeps asking must not fill the queue of a slow link.
                Request::Send(message)
                    if self.stage == Stage::Live && self.link.waiting() <= SLOW =>
                {
                    self.link.publish(vec![message])?;
                    self.link.checkpoint(None)?;
                }
                Request::Leave | Request::Send(_) => {}
                Request::Command(command) => {
                    let delay = self.link.delay();
                    match self.commands.admit(command, message, delay, most_age) {
                        Admission::Refused(answers) => self.answer(answers)?,
                        Admission::Held(number) => {
                            let filter = self.client.dialect.command_filter();
                            self.link.subscribe(vec![filter])?;
                            self.link.checkpoint(Some(Proof::Command(number)))?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// The new value goes before its answer, and neither waits for the `interval`.
    fn answer(&mut self, answers: Vec<Answer>) -> Result<(), Ending> {
        if answers.is_empty() {
            return Ok(());
        }
        self.catch_up()?;
        let may_send = self.stage == Stage::Live && self.link.waiting() <= SLOW;
        let news = answers.into_iter().map(News::Answer);
        if may_send && self.is_holding {
            return Ok(self.send_live(news.collect(), None)?);
        }
        let skipped = self.client.plant.add_answers(news);
        self.skip(skipped);
        if may_send {
            self.send_waiting()?;
        }
        Ok(())
    }

    async fn prove(&mut self, proof: Proof) -> Result<(), Ending> {
        let client = &mut *self.client;
        if self.earlier[1].0.elapsed() > HOST_NOTICED_WITHIN {
            self.earlier.swap(0, 1);
            self.earlier[1] = (Instant::now(), client.bookmark.owed());
        }
        match proof {
            Proof::Subscription => self.stage = Stage::Unborn,
            Proof::Live(moments) => client.bookmark.settle_live(&moments),
            Proof::Backlog(stretch) => {
                client.bookmark.settle(&stretch);
                self.backlog.arrived();
            }
            Proof::Command(number) => {
                let answers = self.commands.release(number);
                self.answer(answers)?;
            }
            Proof::Birth => {
                let is_latest = !self.link.awaited().any(|it| matches!(it, Proof::Birth));
                if is_latest && self.stage == Stage::Live && client.retained.is_in_use() {
                    (client.dialect).born(&client.plant.table, &mut client.retained);
                    client.retained_file.save(&client.retained).await;
                }
            }
            Proof::Death => {}
        }
        Ok(())
    }

    /// `is_heard` is false if the broker's proof would not mean that anybody had it.
    async fn take_leave(mut self, will: Message, is_heard: bool) -> Result<(), Ending> {
        if is_heard && self.stage == Stage::Live {
            self.client.plant.look_for_happenings();
            self.catch_up()?;
            if self.stage == Stage::Live {
                self.is_holding = false;
                self.send_waiting()?;
            }
        }
        self.link.publish(vec![will])?;
        self.link.checkpoint(Some(Proof::Death))?;
        loop {
            match self.link.next().await? {
                Heard::Proof(Proof::Death) => return Ok(self.link.close().await?),
                Heard::Proof(proof @ (Proof::Live(_) | Proof::Backlog(_))) if is_heard => {
                    self.prove(proof).await?;
                }
                _ => {}
            }
        }
    }
}
