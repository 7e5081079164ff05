//! What the scan publishes after each cycle: one whole state, and how far it can be trusted.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::{Catalog, FieldStatus, ProgramFault, ScanStats, UnconfirmedOutput, Value, Variable};

#[derive(Clone, Debug)]
pub struct Snapshot {
    /// Another one, by `Arc::ptr_eq`, means that the program was reloaded.
    pub catalog: Arc<Catalog>,
    /// As the last completed scan left it, with any writes and inputs since.
    pub memory: Box<[u8]>,
    /// Rises with every snapshot, whether programs ran or not.
    pub sequence: u64,
    /// It stays `Running` for as long as any program runs.
    pub state: RunState,
    /// Under `on_fault = "stop_program"`, the programs that faults have stopped.
    pub program_faults: Arc<[ProgramFault]>,
    /// The PLC clock, which advances only while running.
    pub clock: Duration,
    /// Can step either way.
    pub wall_time: SystemTime,
    pub wall_time_valid: bool,
    pub taken: Instant,
    pub stats: ScanStats,
    pub field: FieldStatus,
    pub forces: Arc<[Force]>,
    /// What `memory` would hold but for forces.
    pub unforced: Overlay,
    pub made_safe: Arc<MadeSafe>,
    pub health: Arc<Health>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum RunState {
    /// About to run, once each device has been polled. No output is written yet.
    Starting,
    Running,
    Stopped,
    Faulted(Arc<Fault>),
    /// The retained state could not be restored, so nothing may run or be saved. Says what to do.
    NoGoodState(Arc<str>),
}

impl RunState {
    /// As SCADA and scripts see it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Starting | Self::Stopped => "stopped",
            Self::Faulted(_) | Self::NoGoodState(_) => "faulted",
        }
    }

    pub fn keeps_outputs_safe(&self) -> bool {
        !matches!(self, Self::Starting | Self::Running)
    }

    pub fn fault_text(&self) -> Option<String> {
        match self {
            Self::Faulted(fault) => Some(fault.to_string()),
            Self::NoGoodState(advice) => Some(advice.to_string()),
            Self::Starting | Self::Running | Self::Stopped => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub message: String,
    pub file: Arc<str>,
    pub line: u32,
    /// The text of that line.
    pub source: Arc<str>,
    pub instance: String,
}

impl std::fmt::Display for Fault {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            message,
            file,
            line,
            instance,
            ..
        } = self;
        write!(out, "{message} at {file}:{line} in {instance}")
    }
}

#[derive(Clone, Debug)]
pub struct Force {
    pub variable: Variable,
    pub bytes: Vec<u8>,
    pub until: Instant,
}

/// The outputs that took their safe values when a force ended, because what the program wants of
/// them could not be known.
#[derive(Clone, Debug, Default)]
pub struct MadeSafe {
    /// Since the daemon started.
    pub count: u64,
    /// The paths of the last few, the newest last.
    pub latest: Vec<String>,
}

/// Bytes to lay over an image. Where two parts meet, the later wins.
#[derive(Clone, Debug, Default)]
pub struct Overlay {
    /// Each part's address, and its place in `bytes`.
    parts: Vec<(u32, Range<usize>)>,
    bytes: Vec<u8>,
}

impl Overlay {
    pub fn clear(&mut self) {
        self.parts.clear();
        self.bytes.clear();
    }

    pub fn push(&mut self, address: u32, bytes: &[u8]) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        self.parts.push((address, start..self.bytes.len()));
    }

    pub fn over<'a>(&self, memory: &'a [u8]) -> Cow<'a, [u8]> {
        let mut memory = Cow::Borrowed(memory);
        for (address, part) in &self.parts {
            memory.to_mut()[*address as usize..][..part.len()]
                .copy_from_slice(&self.bytes[part.clone()]);
        }
        memory
    }
}

/// What the parts around the scan report about themselves.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Health {
    pub store: StoreHealth,
    /// Why the last reload was refused. It stands until one succeeds, as the next boot would fail.
    pub refused_reload: Option<String>,
    pub records: RecordHealth,
    pub unrecorded_order: Option<UnrecordedOrder>,
    pub deployment: DeploymentHealth,
    pub services: BTreeMap<&'static str, ServiceHealth>,
    pub alarms: AlarmHealth,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct AlarmHealth {
    pub active: usize,
    pub unacknowledged: usize,
    pub shelved: usize,
    /// The worst of those that are active or unacknowledged, and how many more there are.
    pub of_the_program: Vec<AlarmLine>,
    pub unnamed: usize,
    /// One of furrow's own that is active, though its cause cannot be seen just now.
    pub unseen: Option<AlarmLine>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AlarmLine {
    pub is_urgent: bool,
    pub text: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ServiceHealth {
    pub address: Option<String>,
    pub is_up: bool,
    pub restarts: u64,
    /// Why it last went down, until it has run steadily again.
    pub failure: Option<String>,
    /// What it says itself that it cannot do.
    pub problem: Option<String>,
}

/// Of the files by which `furrow safe` and the next start find the outputs that may be on.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RecordHealth {
    /// Why they are behind.
    pub unwritten: Option<String>,
    pub unreadable: Vec<PathBuf>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct DeploymentHealth {
    /// The running version's place among those deployed. `None` if the site has never been.
    pub number: Option<u32>,
    pub trial: Option<TrialLeft>,
    /// Why furrow went back to the last good version by itself.
    pub went_back: Option<String>,
    /// Why the edited files on the disk are not what was started.
    pub files_passed_over: Option<String>,
    /// Why a restart might run another version.
    pub unrecorded: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrialLeft {
    pub time: Duration,
    pub needs_confirmation: bool,
}

/// A stop or a start that the disk has not taken yet, so that a restart would undo it.
#[derive(Clone, Debug, PartialEq)]
pub struct UnrecordedOrder {
    pub is_stop: bool,
    pub why: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct StoreHealth {
    /// Why saving is failing or late.
    pub alarm: Option<String>,
    /// Set when this run's state came from a backup; says how old that was.
    pub recovery: Option<String>,
    pub last_save: Option<SystemTime>,
    pub saves: u64,
    pub failures: u64,
}

impl Snapshot {
    /// `None` for an array or a record.
    pub fn value(&self, variable: &Variable) -> Option<Value> {
        self.catalog
            .symbols
            .read(variable.ty, variable.bytes(&self.memory))
    }

    /// What has stopped single programs, or else all of them.
    pub fn fault_text(&self) -> Option<String> {
        let each: Vec<_> = self
            .program_faults
            .iter()
            .map(|it| it.to_string())
            .collect();
        match each.is_empty() {
            true => self.state.fault_text(),
            false => Some(each.join("; ")),
        }
    }

    pub fn fault_of(&self, program: usize) -> Option<&ProgramFault> {
        self.program_faults.iter().find(|it| it.program == program)
    }

    /// The state of whichever program computes these addresses.
    pub fn state_at(&self, addresses: &Range<u32>) -> &RunState {
        match (self.catalog.programs).leave_stale(&self.program_faults, addresses) {
            true => &RunState::Stopped,
            false => &self.state,
        }
    }

    /// Whether the output at these addresses is driven to its safe value.
    pub fn keeps_safe(&self, output: &Range<u32>) -> bool {
        self.state.keeps_outputs_safe()
            || (self.catalog.programs).hold_safe(&self.program_faults, output)
    }

    pub fn unconfirmed_outputs(&self) -> Vec<UnconfirmedOutput> {
        let outputs = self.field.outputs.as_ref();
        outputs.map_or_else(Vec::new, |outputs| outputs.unconfirmed(self))
    }

    /// A force on any of these addresses.
    pub fn force_on(&self, addresses: &Range<u32>) -> Option<&Force> {
        self.forces.iter().find(|force| force.overlaps(addresses))
    }

    pub fn is_forced(&self, path: &str) -> bool {
        self.forces
            .iter()
            .any(|force| force.variable.path.eq_ignore_ascii_case(path))
    }

    /// The memory with no forced value in it, which is what a restart must find.
    pub fn unforced_memory(&self) -> Cow<'_, [u8]> {
        self.unforced.over(&self.memory)
    }
}

impl Force {
    pub fn overlaps(&self, addresses: &Range<u32>) -> bool {
        let own = self.variable.addresses();
        own.start < addresses.end && addresses.start < own.end
    }
}
