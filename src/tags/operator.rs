//! Forces, and the way by which orders reach the daemon.

use std::collections::HashSet;
use std::ops::Deref;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use futures_util::future::join_all;
use tokio::sync::{Notify, mpsc, oneshot};
use tracing::{debug, info, warn};

use super::spelling::Spelt;
use super::write::{Assignment, Reach, check_user};
use super::{
    Action, Done, Given, Order, OrderError, OrderKind, Reader, Refusal, WriteError, Writer,
    exposure, range,
};
use crate::access::{Role, User};
use crate::image::{Catalog, Force, Pattern, Selection, Snapshot, Variable};

/// Each force costs a little in every scan.
const MOST_FORCED_AT_ONCE: usize = 256;

/// Also forces, stops and starts, for a user with the role `admin`.
#[derive(Clone)]
pub struct Operator {
    writer: Writer,
    orders: mpsc::Sender<Order>,
    force_ends: ForceEnds,
}

/// A force that a snapshot shows.
pub struct Forced {
    /// As declared.
    pub path: String,
    /// The value as ST spells it.
    pub literal: String,
    /// The single values that it holds, which are those of `catalog`.
    pub variables: Vec<Variable>,
    pub catalog: Arc<Catalog>,
    /// A force may leave a variable's range, to test what the program does then.
    pub outside_range: Option<WriteError>,
}

impl Deref for Operator {
    type Target = Writer;

    fn deref(&self) -> &Writer {
        &self.writer
    }
}

impl Operator {
    pub(super) fn new(writer: Writer, orders: mpsc::Sender<Order>, force_ends: ForceEnds) -> Self {
        Self {
            writer,
            orders,
            force_ends,
        }
    }

    pub async fn force(
        &self,
        user: &User,
        path: &str,
        given: Given<'_>,
        duration: Duration,
    ) -> Result<Forced, WriteError> {
        check_admin(user)?;
        let snapshot = self.snapshot();
        let catalog = Arc::clone(&snapshot.catalog);
        let variable = self.resolve(&catalog, path)?;
        let assignment = Assignment::new(&catalog, &variable, given)?;
        if assignment.writes.len() > MOST_FORCED_AT_ONCE {
            return Err(WriteError::TooManyToForce(MOST_FORCED_AT_ONCE));
        }
        let mut replaced = Vec::new();
        for part in assignment.writes.iter().map(|write| &write.variable) {
            self.may_force(user, &catalog, part)?;
            replaced.push(Spelt::of_one(&catalog.symbols, part, part.bytes(&snapshot.memory)).json);
        }
        drop(snapshot);

        let (operator, user, time) = (self.clone(), user.name.clone(), SystemTime::now());
        let forcing = async move {
            let (symbols, writes) = (&catalog.symbols, &assignment.writes);
            let plc = operator.plc.by(&user, operator.via.name);
            let forces = (writes.iter()).map(|write| plc.force(&catalog, write.clone(), duration));
            let outcomes = join_all(forces).await;
            operator.force_ends.0.notify_one();
            for ((write, old), outcome) in writes.iter().zip(replaced).zip(&outcomes) {
                if outcome.is_ok() {
                    let action = Action::Force {
                        path: write.variable.path.clone(),
                        old,
                        new: Spelt::of_one(symbols, &write.variable, &write.bytes).json,
                        duration,
                    };
                    operator.record(&user, time, action);
                }
            }
            let outside_range = (writes.iter()).find_map(|it| range::check(symbols, it).err());
            if outcomes.iter().any(Result::is_ok) {
                warn!(
                    journalled = true,
                    "{} was forced{} for {} by {}{}",
                    variable.path,
                    assignment.logged_value(&catalog),
                    humantime::format_duration(duration),
                    operator.who(&user),
                    outside_range.as_ref().map_or("", |_| ", outside its range"),
                );
            }
            outcomes.into_iter().collect::<Result<(), _>>()?;
            Ok(Forced {
                path: variable.path,
                literal: assignment.literal,
                variables: (assignment.writes.into_iter().map(|write| write.variable)).collect(),
                catalog,
                outside_range,
            })
        };
        self.to_its_end(forcing).await?
    }

    /// Ends the forces on or inside what `pattern` names, and gives their paths. It is an error if
    /// a plain path has none.
    pub async fn unforce(&self, user: &User, pattern: &str) -> Result<Vec<String>, WriteError> {
        check_admin(user)?;
        let (catalog, forces) = {
            let snapshot = self.snapshot();
            (Arc::clone(&snapshot.catalog), Arc::clone(&snapshot.forces))
        };
        let is_plain = !pattern.contains('*');
        let named = if is_plain {
            vec![self.resolve(&catalog, pattern)?]
        } else {
            catalog.symbols.select(&Pattern::new(pattern))?
        };
        // A list of globals has no addresses of its own, and an alias has another path.
        let by_path: Selection = named.iter().collect();
        let is_named = |force: &&Force| {
            by_path.covers(&force.variable.path)
                || (named.iter()).any(|variable| force.overlaps(&variable.addresses()))
        };
        let mut forced = Vec::new();
        for variable in forces.iter().filter(is_named).map(|force| &force.variable) {
            self.may_force(user, &catalog, variable)?;
            forced.push(variable.clone());
        }
        if is_plain && forced.is_empty() {
            return Err(Refusal::NotForced(named[0].path.clone()).into());
        }

        let (operator, user, time) = (self.clone(), user.name.clone(), SystemTime::now());
        let releasing = async move {
            let (operator, catalog, user) = (&operator, &catalog, &user);
            let releases = forced.into_iter().map(|variable| async move {
                let path = variable.path.clone();
                let plc = operator.plc.by(user, operator.via.name);
                match plc.unforce(catalog, variable).await {
                    Ok(()) => {
                        info!("the force on {path} was ended by {}", operator.who(user));
                        operator.record(user, time, Action::Unforce { path: path.clone() });
                        Ok(path)
                    }
                    // It may have run out meanwhile.
                    Err(Refusal::NotForced(_)) => Ok(path),
                    Err(refusal) => Err(refusal.into()),
                }
            });
            join_all(releases).await.into_iter().collect()
        };
        self.to_its_end(releasing).await?
    }

    /// Gives the daemon's answer.
    pub async fn order(&self, user: &User, kind: OrderKind) -> Result<Done, OrderError> {
        self.order_with(user, kind, serde_json::Value::Null).await
    }

    pub async fn order_with(
        &self,
        user: &User,
        kind: OrderKind,
        details: serde_json::Value,
    ) -> Result<Done, OrderError> {
        if user.role < Role::Admin {
            return Err(OrderError::NotAdmin(user.name.clone()));
        }
        let (operator, user, time) = (self.clone(), user.name.clone(), SystemTime::now());
        let ordering = async move {
            let (by, order) = (
                (&*user, operator.via.name),
                operator.pass_on(&user, kind.clone(), details),
            );
            let (outcome, is_told) = operator.attributing(&kind, by, order).await;
            let failure = outcome.as_ref().err().map(OrderError::briefly);
            if kind != OrderKind::Diff && (!is_told || failure.is_some()) {
                operator.record(&user, time, Action::Order { kind, failure });
            }
            outcome
        };
        (self.to_its_end(ordering).await).unwrap_or(Err(OrderError::ShuttingDown))
    }

    async fn pass_on(
        &self,
        user: &str,
        kind: OrderKind,
        details: serde_json::Value,
    ) -> Result<Done, OrderError> {
        // Orders take turns, and a pump must not run on for as long as a start or the disk takes.
        if kind == OrderKind::Stop
            && let Err(refusal) = self.plc.by(user, self.via.name).stop().await
        {
            debug!("the stop waits for its turn: {refusal}");
        }
        let (reply, answer) = oneshot::channel();
        let sent = self
            .orders
            .send(Order {
                kind,
                by: (user.into(), self.via.name),
                details,
                reply,
            })
            .await;
        sent.map_err(|_| OrderError::ShuttingDown)?;
        answer.await.map_err(|_| OrderError::ShuttingDown)?
    }

    fn may_force(&self, user: &User, catalog: &Catalog, part: &Variable) -> Result<(), WriteError> {
        if self.reach == Reach::Published && !exposure::is_shown(catalog, part) {
            return Err(WriteError::NotPublished(part.path.clone()));
        }
        check_user(user, part)
    }
}

fn check_admin(user: &User) -> Result<(), WriteError> {
    if user.role < Role::Admin {
        let user = user.name.clone();
        return Err(WriteError::NotAdmin { user });
    }
    Ok(())
}

/// Journals the forces that end with nobody's doing. It sleeps while nothing is forced.
#[derive(Clone)]
pub(super) struct ForceEnds(Arc<Notify>);

impl ForceEnds {
    pub fn watch(reader: &Reader) -> Self {
        let forced = Arc::new(Notify::new());
        let (its_reader, its_forced) = (reader.clone(), Arc::clone(&forced));
        reader.runtime.spawn(async move {
            loop {
                its_forced.notified().await;
                Self::follow(&its_reader).await;
            }
        });
        Self(forced)
    }

    async fn follow(reader: &Reader) {
        let state = |it: Arc<Snapshot>| (Arc::clone(&it.forces), it.stats.reloads);
        let (mut forces, mut reloads) = state(reader.snapshot());
        while !forces.is_empty()
            && let Some(next) = (reader.wait_for(|next| !Arc::ptr_eq(&next.forces, &forces))).await
        {
            let path = |force: &Force| force.variable.path.to_lowercase();
            let standing: HashSet<_> = next.forces.iter().map(path).collect();
            let is_reloaded = next.stats.reloads != reloads;
            for force in forces.iter() {
                if (is_reloaded || force.until <= next.taken) && !standing.contains(&path(force)) {
                    let path = force.variable.path.clone();
                    (reader.entries).record(None, next.wall_time, Action::Unforce { path });
                }
            }
            (forces, reloads) = state(next);
        }
    }
}
