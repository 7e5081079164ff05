//! `furrow sim`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{anyhow, bail};
use jiff::tz::TimeZone;

use super::watched::Watched;
use super::{Context, Failure, Outcome, failure};
use crate::daemon::Site;
use crate::deploy::normalised;
use crate::diagnostic::{self, Diagnostic, File};
use crate::image::{Fault, Pattern, Symbols, Variable};
use crate::modbus::Simulated;
use crate::settings::Settings;
use crate::sim::report::Report;
use crate::sim::time::{Moment, parse_duration, parse_zone, show_duration};
use crate::sim::{self, Machine, Recorder, Scenario, Setup};
use crate::st::Dialect;
use crate::text;

const EXIT_MISSED: u8 = 1;
const EXIT_FAULTED: u8 = 3;
/// Stands in for the settings when there are none. Its sources are never read.
const DEFAULT_SETTINGS: &str = "plc.sources = ['.']";

#[derive(clap::Args, Default)]
pub struct Args {
    /// Files or folders to compile, in place of those in the settings
    #[arg(value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// How many scans to run [default: 1, or the scenario's length]
    #[arg(long, value_name = "N", conflicts_with = "length")]
    scans: Option<u64>,
    /// How long to run on the virtual clock, such as 90s, 24h or 60d
    #[arg(long = "for", value_name = "TIME", value_parser = parse_duration)]
    length: Option<Duration>,
    /// Whose meaning to take where tools differ
    #[arg(long)]
    dialect: Option<Dialect>,
    /// Variables to set at given times, and what must then hold
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    /// Wall time at the first scan, such as 2026-06-01T05:30 [default: 2026-01-01]
    #[arg(long, value_name = "DATE", value_parser = Moment::parse)]
    start: Option<Moment>,
    /// The time zone, such as Europe/Madrid [default: plc.timezone, or else UTC]
    #[arg(long, value_name = "ZONE", value_parser = parse_zone)]
    timezone: Option<TimeZone>,
    #[command(flatten)]
    watched: Watched,
    /// Write every variable as JSON on standard output
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, context: &Context) -> Outcome {
    match simulate(args, context) {
        Err(Failure::Problems(problems)) if args.json => {
            writeln!(io::stdout(), "{:#}", diagnostic::to_json(&problems))?;
            Err(problems.into())
        }
        outcome => outcome,
    }
}

fn simulate(args: &Args, context: &Context) -> Outcome {
    let file = args.scenario.as_deref().map(text::read).transpose()?;
    let plant = (args.scenario.as_ref().zip(file.as_ref()))
        .map_or_else(Vec::new, |(path, file)| Scenario::plant(path, file));
    let site = build(args, &plant, context)?;
    failure::show(&site.warnings);
    let symbols = Arc::clone(&site.catalog.symbols);
    let scenario = match &file {
        Some(file) => Scenario::read(file, &site.catalog)?,
        None => Scenario::default(),
    };
    protect_inputs(args, &plant, &site.settings)?;
    let mut machine = start(args, site, &scenario);
    let scans = match (args.scans, args.length) {
        (Some(scans), _) => scans,
        (None, Some(length)) => machine.scan_at(length),
        (None, None) => machine.scan_at(scenario.end()) + 1,
    };
    let watched = watched(&symbols, &args.watched.watch)?;
    let recorder = recorder(args, &symbols, &watched, &scenario, machine.time_of(scans))?;

    let outcome = sim::run(&mut machine, &symbols, &scenario, scans, recorder)?;

    let misses = misses(&outcome, &scenario);
    failure::show(&misses);
    let has_faulted = show_faults(&outcome)?;
    if outcome.fault.is_some() {
        // Running again up to the fault spares every other run a copy of the state for each scan.
        machine = start(args, build(args, &plant, context)?, &scenario);
        sim::run(&mut machine, &symbols, &scenario, outcome.scans, None)?;
    }
    let report = Report {
        symbols: &symbols,
        memory: machine.state(),
        scenario: args.scenario.is_some().then_some(&scenario),
        outcome: &outcome,
    };
    let mut out = BufWriter::new(io::stdout().lock());
    if args.json {
        report.write_json(&mut out)?;
    } else {
        report.write_text(&mut out, &watched)?;
    }
    out.flush()?;
    match (has_faulted, misses.is_empty()) {
        (true, _) => Err(Failure::Exit(EXIT_FAULTED)),
        (false, true) => Ok(()),
        (false, false) => Err(Failure::Exit(EXIT_MISSED)),
    }
}

/// Says nothing unless it fails.
pub(super) fn pass_scenario(settings: Settings, path: &Path) -> Outcome {
    let file = text::read(path)?;
    let sources = [settings.sources(), Scenario::plant(path, &file)].concat();
    let site = Site::build_from(settings, &sources)?;
    let symbols = Arc::clone(&site.catalog.symbols);
    let scenario = Scenario::read(&file, &site.catalog)?;
    let mut machine = start(&Args::default(), site, &scenario);
    let scans = machine.scan_at(scenario.end()) + 1;
    let outcome = sim::run(&mut machine, &symbols, &scenario, scans, None)?;
    let misses = misses(&outcome, &scenario);
    failure::show(&misses);
    if !show_faults(&outcome)? && misses.is_empty() {
        return Ok(());
    }
    Err(Failure::Exit(EXIT_MISSED))
}

fn misses(outcome: &sim::Outcome, scenario: &Scenario) -> Vec<Diagnostic> {
    let missed = outcome.checks.misses.iter().map(|miss| miss.diagnostic());
    let mut misses: Vec<_> = missed.chain(outcome.refused.iter().cloned()).collect();
    misses.extend(outcome.program_faults.misses.iter().cloned());
    if outcome.fault.is_none() {
        misses.extend(outcome.checks.cut_short(scenario, outcome.time));
    }
    misses
}

fn build(args: &Args, plant: &[PathBuf], context: &Context) -> Result<Site, Failure> {
    let mut settings = match context.settings_unless_sources(&args.sources)? {
        Some(settings) => settings,
        None => Settings::parse(
            File::new("default settings", DEFAULT_SETTINGS.into()),
            Path::new(""),
        )?,
    };
    settings.plc.dialect = args.dialect.unwrap_or(settings.plc.dialect);
    let sources = match args.sources.is_empty() {
        true if plant.is_empty() => return Ok(Site::build(settings)?),
        true => settings.sources(),
        false => args.sources.clone(),
    };
    let site = Site::build_from(settings, &[sources, plant.to_vec()].concat())?;
    if !site.has_programs {
        return Err(anyhow!(
            "these sources hold no PROGRAM to run; `furrow check` compiles a library"
        )
        .into());
    }
    Ok(site)
}

/// The machine's own zone and date play no part, so a run gives the same result everywhere.
fn start<'a>(args: &Args, site: Site, scenario: &'a Scenario) -> Machine<'a> {
    let in_settings = site.settings.plc.timezone.map(|zone| zone.0);
    let zone = args
        .timezone
        .clone()
        .or(scenario.time_zone.clone())
        .or(in_settings);
    let setup = Setup {
        runner: site.runner,
        catalog: site.catalog,
        field: Box::new(Simulated::new(site.mapping)),
        save_interval: site.settings.retain.interval.0,
        zone: zone.unwrap_or(TimeZone::UTC),
        start: args.start.or(scenario.start).unwrap_or_default(),
    };
    Machine::new(setup, scenario.needs_detail())
}

/// A slip such as `--trace main.st` must not cost a source.
fn protect_inputs(args: &Args, plant: &[PathBuf], settings: &Settings) -> anyhow::Result<()> {
    let sources = if args.sources.is_empty() {
        settings.sources()
    } else {
        args.sources.clone()
    };
    let others = [
        args.scenario.as_slice(),
        std::slice::from_ref(&settings.path),
    ];
    let inputs = [&sources[..], plant, others[0], others[1]].concat();
    protect(
        &inputs,
        &[(&args.watched.trace, "csv"), (&args.watched.plot, "svg")],
    )
}

/// Each output comes with the extension that it usually has.
pub(super) fn protect(
    inputs: &[PathBuf],
    outputs: &[(&Option<PathBuf>, &str)],
) -> anyhow::Result<()> {
    let inputs = Vec::from_iter(inputs.iter().filter_map(|input| input.canonicalize().ok()));
    for (output, usual) in outputs {
        let Some(existing) = output.as_ref().and_then(|path| path.canonicalize().ok()) else {
            continue;
        };
        let is_usual = existing
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case(usual));
        if !is_usual && inputs.iter().any(|input| existing.starts_with(input)) {
            bail!(
                "{} is among this run's inputs; name a .{usual} file to write",
                existing.display()
            );
        }
    }
    let named = outputs.iter().filter_map(|(output, _)| output.as_deref());
    let named = Vec::from_iter(named.map(normalised));
    for (place, path) in named.iter().enumerate() {
        if named[..place].contains(path) {
            bail!(
                "{} is named for two outputs, which need a file each",
                path.display()
            );
        }
    }
    Ok(())
}

pub(super) fn watched(symbols: &Symbols, patterns: &[String]) -> anyhow::Result<Vec<Variable>> {
    let mut watched = Vec::new();
    for pattern in patterns {
        watched.extend(symbols.select(&Pattern::new(pattern))?);
    }
    Ok(watched)
}

fn recorder<'a>(
    args: &Args,
    symbols: &'a Arc<Symbols>,
    watched: &[Variable],
    scenario: &Scenario,
    length: Duration,
) -> anyhow::Result<Option<Recorder<'a>>> {
    if args.watched.trace.is_none() && args.watched.plot.is_none() {
        return Ok(None);
    }
    let leaves = sim::recorded(symbols, watched, scenario);
    let files = (args.watched.trace.as_deref(), args.watched.plot.as_deref());
    let times = (args.watched.every.unwrap_or_default(), length);
    Recorder::create(symbols, leaves, files, times).map(Some)
}

/// Those that the scenario does not expect. Says whether there are any.
fn show_faults(outcome: &sim::Outcome) -> io::Result<bool> {
    let mut any = outcome.fault.is_some();
    for stop in outcome.program_faults.unexpected() {
        show_fault(&stop.cause.fault, stop.time)?;
        writeln!(
            io::stderr(),
            "{} was stopped alone, and the run went on",
            stop.cause.name
        )?;
        any = true;
    }
    if let Some(fault) = &outcome.fault {
        show_fault(fault, outcome.time)?;
    }
    Ok(any)
}

fn show_fault(fault: &Fault, time: Duration) -> io::Result<()> {
    let source = fault.source.trim().replace(char::is_control, " ");
    writeln!(
        io::stderr(),
        "fault at {}: {fault}\n{:>5} | {source}",
        show_duration(time),
        fault.line
    )
}
