//! A compiled program: all that the engine and the scan need to run it.

use std::sync::Arc;
use std::time::Duration;

use crate::image::{Assignments, ProgramInstance, Symbols};

#[derive(Clone, Debug)]
pub struct Program {
    pub code: super::emit::Code,
    pub symbols: Arc<Symbols>,
    pub assigned: Assignments,
    pub instances: Vec<ProgramInstance>,
    /// With `Options::trace_writes`, those whose writes are not all known.
    pub untraced: Vec<super::Untraced>,
    pub uses_wall_time: bool,
    /// Warnings that the settings decide.
    pub doubts: super::warnings::Doubts,
    pub tasks: Vec<Task>,
    /// Indexed by `SiteId`.
    pub sites: Vec<Site>,
    /// SHA-256 of the source texts, in hex.
    pub hash: String,
    /// The same of the library that it was compiled with, the files that it asks for included.
    pub library_hash: String,
    pub sources: Vec<crate::image::SourceText>,
}

#[derive(Clone, Debug)]
pub struct Task {
    pub name: String,
    /// With neither an interval nor a trigger, the task runs once per `plc.cycle`.
    pub interval: Option<Duration>,
    /// The address of the BOOL given as SINGLE, whose rising edge runs the task.
    pub trigger: Option<u32>,
    /// 0 is the most urgent.
    pub priority: u32,
    /// Its program instances in running order, as indexes of the module's entries.
    pub entries: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Site {
    pub file: Arc<str>,
    pub line: u32,
    /// The text of that line.
    pub source: Arc<str>,
}
