//! One run of the service: all that can change an alarm takes its turn at the register.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use anyhow::Context as _;
use tracing::warn;

use super::file::Record;
use super::own::Own;
use super::program::Program;
use super::saver::Saver;
use super::tally;
use crate::alarm::{By, Desk, Now, Register, Request};
use crate::service::Context;
use crate::tags::{AlarmTags, Subscription, Update};

/// At furrow's own alarms, and at the time. The program's are followed scan by scan.
const LONGEST_BETWEEN_LOOKS: Duration = Duration::from_millis(250);
const QUIET_AFTER_LOSS: Duration = Duration::from_secs(60);

pub struct Run<'a> {
    context: &'a Context<AlarmTags>,
    desk: &'a Desk,
    register: Register,
    saver: Saver,
    /// `None` until the scan has told of one.
    program: Option<Program>,
    own: Own,
    began: Instant,
    loss_told: Option<Instant>,
}

impl<'a> Run<'a> {
    pub fn new(
        context: &'a Context<AlarmTags>,
        desk: &'a Desk,
        register: Register,
        saver: Saver,
        was_cut_off: bool,
    ) -> Self {
        Self {
            context,
            desk,
            register,
            saver,
            program: None,
            own: Own::new(was_cut_off, context.tags.snapshot().stats.faults),
            began: Instant::now(),
            loss_told: None,
        }
    }

    pub async fn serve(mut self, mut subscription: Subscription) -> anyhow::Result<()> {
        let (context, desk) = (self.context, self.desk);
        self.take(subscription.next().await.context("the scan has ended")?);
        self.look();
        let mut looks = context.tags.looks(LONGEST_BETWEEN_LOOKS);
        loop {
            self.publish();
            // A program with no alarms need not wake this thread at each scan.
            let is_followed = (self.program.as_ref()).is_some_and(|it| !it.alarms.is_empty());
            tokio::select! {
                biased;
                () = context.stop.cancelled() => break,
                () = self.saver.finish(desk) => {}
                () = looks.next() => {
                    self.catch_up(&mut subscription);
                    self.look();
                }
                Some(request) = desk.next_request() => {
                    self.catch_up(&mut subscription);
                    self.look();
                    self.answer(request);
                }
                update = subscription.next(), if is_followed => {
                    self.take(update.context("the scan has ended")?);
                    self.catch_up(&mut subscription);
                }
            }
        }
        // furrow's own are left as they stand: what a shutdown does to the devices is no news.
        self.catch_up(&mut subscription);
        self.publish();
        self.saver.end();
        loop {
            self.publish();
            if !self.saver.is_writing() {
                return Ok(());
            }
            self.saver.finish(desk).await;
        }
    }

    fn now(&self, wall: SystemTime, wall_is_valid: bool, moment: Instant) -> Now {
        let wall = wall.try_into().unwrap_or_default();
        Now::new(wall, wall_is_valid, moment.duration_since(self.began))
    }

    fn present(&self) -> Now {
        let is_valid = self.context.tags.snapshot().wall_time_valid;
        self.now(SystemTime::now(), is_valid, Instant::now())
    }

    /// No more than a ring holds, so that a program that never rests cannot keep all else waiting.
    fn catch_up(&mut self, subscription: &mut Subscription) {
        let began = Instant::now();
        while let Some(update) = subscription.try_next() {
            let is_fresh = update.taken > began;
            self.take(update);
            if is_fresh {
                break;
            }
        }
    }

    fn take(&mut self, update: Update) {
        let now = self.now(update.time, update.time_valid, update.taken);
        let known = self.program.take();
        let known = known.filter(|known| Arc::ptr_eq(&known.watched, &update.watched));
        let mut program = known.unwrap_or_else(|| {
            let program = Program::new(update.watched);
            let own = (self.own).define(&program.watched.catalog, program.alarms.len());
            let declared = program.alarms.iter().map(|it| it.alarm.clone());
            self.register.define(declared.chain(own), now);
            program
        });
        program.take(update.changes, &mut self.register, now);
        self.program = Some(program);
        if update.lost > 0 {
            tally::DROPPED.inc_by(update.lost);
            if (self.loss_told).is_none_or(|told| told.elapsed() > QUIET_AFTER_LOSS) {
                warn!("alarms change faster than they can be followed, so a pulse may be missed");
                self.loss_told = Some(Instant::now());
            }
        }
    }

    fn look(&mut self) {
        let (snapshot, now) = (self.context.tags.snapshot(), self.present());
        let is_current = |it: &Program| Arc::ptr_eq(&it.watched.catalog, &snapshot.catalog);
        if self.program.as_ref().is_some_and(is_current) {
            let settings = self.context.settings.borrow().alarms;
            (self.own).look(&snapshot, &settings, &mut self.register, now);
        }
        self.register.pass_time(now);
    }

    fn answer(&mut self, request: Request) {
        // Whoever has given up waiting has been told that it was not done.
        if request.reply.is_closed() {
            return;
        }
        let (user, via) = (Some(request.user.as_str()), Some(request.via));
        let (pattern, now) = (&request.pattern, self.present());
        let outcome = (self.register).handle(pattern, &request.handling, By { user, via }, now);
        let (resetting, told) = (self.pass_on(), self.saver.until_told());
        let tags = self.context.tags.clone();
        tokio::spawn(async move {
            if let Some(resetting) = resetting {
                resetting.await;
            }
            tokio::join!(told, tags.settle());
            drop(request.reply.send(outcome));
        });
    }

    fn publish(&mut self) {
        if let Some(resetting) = self.pass_on() {
            tokio::spawn(resetting);
        }
        (self.saver).go_on(&self.register, self.desk, &self.context.health);
    }

    /// Shows what has changed, and gives the work of telling the program of acknowledgements.
    fn pass_on(&mut self) -> Option<impl Future<Output = ()> + use<>> {
        let (tags, outcome) = (&self.context.tags, self.register.take_outcome());
        self.saver.add(outcome.notes.into_iter().map(Record::from));
        if !outcome.changed.is_empty() {
            self.desk.show(outcome.changed, &outcome.gone, &[]);
            tally::show(&self.desk.0.list(), &self.register, tags);
        }
        let program = self.program.as_ref()?;
        let latches = outcome.resets.iter();
        let latches = latches.filter_map(|place| program.alarms.get(*place)?.latch().cloned());
        let latches: Vec<_> = latches.collect();
        (!latches.is_empty()).then(|| {
            let (tags, catalog) = (tags.clone(), Arc::clone(&program.watched.catalog));
            async move {
                if let Err(why) = tags.reset_latches(&catalog, latches).await {
                    warn!("the program has not been told of an acknowledgement: {why}");
                }
            }
        })
    }
}
