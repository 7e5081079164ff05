//! The one checked write.

use std::ops::Deref;
use std::sync::Arc;
use std::time::SystemTime;

use tracing::{info, warn};

use super::given::refuse_constant;
use super::spelling::{MOST_JOURNALED, Spelt};
use super::{Action, Durability, Given, Reader, Refusal, Via, WriteError, exposure, range};
use crate::access::{Role, User};
use crate::image::{Catalog, RunState, Snapshot, Variable};
use crate::scan::Write;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    Published,
    Everything,
}

/// Writes what the settings allow, and can neither force nor stop.
#[derive(Clone)]
pub struct Writer {
    reader: Reader,
    pub(super) via: Via,
    pub(super) reach: Reach,
}

/// A write that a snapshot shows.
#[derive(Clone, Debug)]
pub struct Written {
    /// As declared.
    pub path: String,
    /// The new value as ST spells it.
    pub literal: String,
    pub durability: Durability,
    /// The running program assigns it on every scan, so it will not last.
    pub is_overwritten: bool,
}

impl Deref for Writer {
    type Target = Reader;

    fn deref(&self) -> &Reader {
        &self.reader
    }
}

impl Writer {
    pub(super) fn new(reader: Reader, via: Via, reach: Reach) -> Self {
        Self { reader, via, reach }
    }

    /// Writes one variable whole or not at all. Answers once a snapshot shows it and, if it is
    /// retained, once it is stored.
    pub async fn write(
        &self,
        user: &User,
        path: &str,
        given: Given<'_>,
    ) -> Result<Written, WriteError> {
        let mut batch = self.batch(user, self.snapshot());
        let variable = self.resolve(&batch.snapshot.catalog, path)?;
        batch.add(&variable, given)?;
        let outcome = batch.write().await.pop();
        outcome.unwrap_or(Err(Refusal::Ended.into()))
    }

    /// For several writes that must land in one scan. Their variables are those of `snapshot`.
    pub fn batch<'a>(&'a self, user: &'a User, snapshot: Arc<Snapshot>) -> Batch<'a> {
        Batch {
            writer: self,
            user,
            snapshot,
            assignments: Vec::new(),
        }
    }

    /// Whether this user may write it through this protocol, whatever the value.
    pub fn may_write(
        &self,
        user: &User,
        catalog: &Catalog,
        variable: &Variable,
    ) -> Result<(), WriteError> {
        refuse_constant(variable)?;
        let via = self.via.name;
        if self.reach == Reach::Published && !exposure::is_writable(catalog, via, variable) {
            let path = variable.path.clone();
            return Err(WriteError::NotWritable { path, via });
        }
        check_user(user, variable)
    }

    pub(super) fn resolve(&self, catalog: &Catalog, path: &str) -> Result<Variable, WriteError> {
        match self.reach {
            Reach::Everything => Ok(catalog.symbols.resolve(path)?),
            // With no suggestion, which could name what is not published.
            Reach::Published => {
                exposure::find(catalog, path).ok_or_else(|| WriteError::NotPublished(path.into()))
            }
        }
    }

    pub(super) fn record(&self, user: &str, time: SystemTime, action: Action) {
        (self.entries).record(Some((user, self.via.name)), time, action);
    }

    /// As a line of the log names them.
    pub(super) fn who(&self, user: &str) -> String {
        match self.reach {
            Reach::Everything => format!("user {user}"),
            Reach::Published => format!("{} user {user}", self.via.title),
        }
    }
}

pub(super) fn check_user(user: &User, variable: &Variable) -> Result<(), WriteError> {
    if user.may_write(&variable.path) {
        return Ok(());
    }
    let (path, role, user) = (variable.path.clone(), user.role, user.name.clone());
    Err(match role {
        Role::Read => WriteError::ReadOnlyUser { user },
        Role::Operate | Role::Admin => WriteError::NotThisUser { path, user },
    })
}

/// A variable, and the new bytes of all or some of it.
pub(super) struct Assignment {
    pub variable: Variable,
    pub writes: Vec<Write>,
    /// The new value as ST spells it.
    pub literal: String,
}

impl Assignment {
    pub fn new(catalog: &Catalog, variable: &Variable, given: Given) -> Result<Self, WriteError> {
        let symbols = &catalog.symbols;
        let writes = given.writes(symbols, variable)?;
        let is_list = !symbols.is_leaf(variable.ty);
        let literal = match given {
            Given::Text(text) if is_list => text.trim().into(),
            Given::Json(json) if is_list => json.to_string(),
            _ => Spelt::of(symbols, is_list, writes.iter().map(new_part)).literal,
        };
        Ok(Self {
            variable: variable.clone(),
            writes,
            literal,
        })
    }

    /// The status page shows the log, so a value that it may not show stays out.
    pub fn logged_value(&self, catalog: &Catalog) -> String {
        let is_shown = |write: &Write| exposure::is_shown(catalog, &write.variable);
        if self.writes.iter().all(is_shown) {
            format!(" to {}", self.literal)
        } else {
            String::new()
        }
    }
}

fn new_part(write: &Write) -> (&Variable, &[u8]) {
    (&write.variable, &write.bytes)
}

/// Writes that have passed every check, on their way to one scan.
pub struct Batch<'a> {
    writer: &'a Writer,
    user: &'a User,
    snapshot: Arc<Snapshot>,
    assignments: Vec<Assignment>,
}

impl Batch<'_> {
    /// For a protocol that must refuse the user before it looks at the value.
    pub fn may_write(&self, variable: &Variable) -> Result<(), WriteError> {
        (self.writer).may_write(self.user, &self.snapshot.catalog, variable)
    }

    /// One that is refused leaves the batch as it was.
    pub fn add(&mut self, variable: &Variable, given: Given) -> Result<(), WriteError> {
        self.may_write(variable)?;
        let catalog = &self.snapshot.catalog;
        let assignment = Assignment::new(catalog, variable, given)?;
        for write in &assignment.writes {
            range::check(&catalog.symbols, write)?;
            let addresses = write.variable.addresses();
            if catalog.field.sets(&addresses) {
                return Err(WriteError::SetByField(write.variable.path.clone()));
            }
            // The scan would refuse only the forced parts, and leave the whole half written.
            if let Some(force) = self.snapshot.force_on(&addresses) {
                return Err(Refusal::Forced(force.variable.path.clone()).into());
            }
        }
        self.assignments.push(assignment);
        Ok(())
    }

    /// An outcome for each write that was added, in order.
    pub async fn write(self) -> Vec<Result<Written, WriteError>> {
        let count = self.assignments.len();
        if count == 0 {
            return Vec::new();
        }
        let delivery = Delivery {
            writer: self.writer.clone(),
            user: self.user.name.clone(),
            catalog: Arc::clone(&self.snapshot.catalog),
            is_running: self.snapshot.state == RunState::Running,
            program_faults: Arc::clone(&self.snapshot.program_faults),
            time: SystemTime::now(),
        };
        drop(self.snapshot);
        let delivered = self.writer.to_its_end(delivery.run(self.assignments));
        (delivered.await.flatten()).unwrap_or_else(|refusal| vec![Err(refusal.into()); count])
    }
}

struct Delivery {
    writer: Writer,
    user: String,
    catalog: Arc<Catalog>,
    is_running: bool,
    program_faults: Arc<[crate::image::ProgramFault]>,
    time: SystemTime,
}

/// A write that was applied, with the bytes that it replaced.
type Applied<'a> = (&'a Write, Vec<u8>);

impl Delivery {
    async fn run(
        self,
        assignments: Vec<Assignment>,
    ) -> Result<Vec<Result<Written, WriteError>>, Refusal> {
        let all = assignments.iter().flat_map(|it| it.writes.iter().cloned());
        let all = all.collect();
        let plc = self.writer.plc.by(&self.user, self.writer.via.name);
        let done = plc.write(&self.catalog, all).await?;
        let mut outcomes = done.outcomes.into_iter();
        let conclude = |assignment: Assignment| {
            let (mut applied, mut refused) = (Vec::new(), None);
            for (write, outcome) in assignment.writes.iter().zip(&mut outcomes) {
                match outcome {
                    Ok(old) => applied.push((write, old)),
                    Err(refusal) => refused = Some(refusal),
                }
            }
            let touches = |set: &crate::image::AddressSet| {
                (applied.iter()).any(|(write, _)| set.overlaps(&write.variable.addresses()))
            };
            let durability = if touches(&self.catalog.retained) {
                done.durability.clone()
            } else {
                Durability::NotRetained
            };
            self.tell(&assignment, &applied, &durability);
            let addresses = assignment.variable.addresses();
            let is_stale = (self.catalog.programs).leave_stale(&self.program_faults, &addresses);
            let is_overwritten =
                self.is_running && !is_stale && touches(&self.catalog.assigned.every_scan);
            match refused {
                Some(refusal) => Err(refusal.into()),
                None => Ok(Written {
                    path: assignment.variable.path,
                    literal: assignment.literal,
                    durability,
                    is_overwritten,
                }),
            }
        };
        Ok(assignments.into_iter().map(conclude).collect())
    }

    /// Puts it in the journal and the log.
    fn tell(&self, assignment: &Assignment, applied: &[Applied], durability: &Durability) {
        let (writer, symbols) = (&self.writer, &self.catalog.symbols);
        let who = writer.who(&self.user);
        let log = |line: String| match durability {
            Durability::NotDurable(why) => warn!("{line}, but a power cut would undo it: {why}"),
            Durability::Durable | Durability::NotRetained => info!("{line}"),
        };
        let tell_of = |variable: &Variable, parts: &[Applied]| {
            let (path, is_list) = (variable.path.clone(), !symbols.is_leaf(variable.ty));
            let old = parts.iter().map(|(write, old)| (&write.variable, &old[..]));
            let old = Spelt::of(symbols, is_list, old);
            let new = Spelt::of(symbols, is_list, parts.iter().map(|part| new_part(part.0)));
            // All that the network may write is published, so the log may spell it.
            if writer.reach == Reach::Published {
                let (old, new) = (&old.literal, &new.literal);
                log(format!("{who} set {path} from {old} to {new}"));
            }
            let (old, new) = (old.json, new.json);
            writer.record(&self.user, self.time, Action::Write { path, old, new });
        };
        if applied.len() > MOST_JOURNALED {
            tell_of(&assignment.variable, applied);
        } else {
            (applied.chunks(1)).for_each(|part| tell_of(&part[0].0.variable, part));
        }
        if writer.reach == Reach::Everything && !applied.is_empty() {
            let value = assignment.logged_value(&self.catalog);
            let path = &assignment.variable.path;
            log(format!("{path} was set{value} by {who}"));
        }
    }
}
