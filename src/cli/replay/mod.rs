//! `furrow replay`. It reads the recording's files, so it works with the daemon up or down.

mod preview;
mod report;
mod run;
mod watching;

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, anyhow, bail};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use tracing::{debug, warn};

pub use preview::preview;

use super::watched::Watched;
use super::{Context, Failure, Outcome, failure};
use crate::control::{Client, Request};
use crate::recording::{self, Position, Recording};
use crate::replay::{Candidate, Comparison, Replay, ScenarioWriter};
use crate::settings::Settings;
use crate::{diagnostic, durable, past, st};
use report::Report;
use run::Run;
use watching::Watching;

const EXIT_DEPARTED: u8 = 1;
const EXIT_FAULTED: u8 = 3;
const RECORDER_IS_OFF: &str =
    "the recorder is off; a line `[recorder]` in the settings turns it on";

#[derive(clap::Args)]
pub struct Args {
    /// Run these files or folders on the recorded inputs, and list the outputs that differ
    #[arg(value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// Such as 2026-06-01T02:00, yesterday or -2h [default: the oldest that is kept]
    #[arg(long, value_name = "WHEN", allow_hyphen_values = true)]
    from: Option<String>,
    /// The moment whose values are shown [default: the newest]
    #[arg(
        long,
        visible_alias = "at",
        value_name = "WHEN",
        allow_hyphen_values = true
    )]
    to: Option<String>,
    /// Replay an exported file, which needs no site
    #[arg(long, value_name = "FILE")]
    recording: Option<PathBuf>,
    /// Write this stretch of the recording to one file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["sources", "trace", "plot", "json"])]
    export: Option<PathBuf>,
    /// Write this stretch as a scenario for `furrow sim`, which expects what the outputs did
    #[arg(long, value_name = "FILE.toml", conflicts_with_all = ["sources", "export"])]
    scenario: Option<PathBuf>,
    /// Give these variables of SOURCE their initial values, and not the recorded ones
    #[arg(long, value_name = "PATTERN", requires = "sources")]
    reinit: Vec<String>,
    #[command(flatten)]
    watched: Watched,
    /// Write every variable as JSON on standard output
    #[arg(long)]
    json: bool,
}

/// An exported file, or else the site's recording with all that its daemon has so far.
pub fn open(context: &Context, file: Option<&Path>) -> Result<(Recording, TimeZone), Failure> {
    let Some(file) = file else {
        let settings = context.settings_to_look_back()?;
        return Ok((open_site(&settings)?, settings.plc.time_zone()));
    };
    let recording = Recording::open(file).map_err(anyhow::Error::from)?;
    let latest = recording.description(recording.end().stretch);
    let zone = latest.map_err(anyhow::Error::from)?.conditions.zone;
    let known = TimeZone::get(&zone).or_else(|_| TimeZone::posix(&zone));
    if known.is_err() {
        warn!("times are in UTC, as this machine does not know the site's time zone {zone:?}");
    }
    Ok((recording, known.unwrap_or(TimeZone::UTC)))
}

fn open_site(settings: &Settings) -> anyhow::Result<Recording> {
    match Client::connect(&settings.runtime_dir()) {
        Ok(mut daemon) => match daemon.ask(&Request::FlushRecording) {
            Ok(false) if settings.recorder.is_some() => {
                warn!("the latest may be missing: the daemon's recorder has not answered");
            }
            Ok(_) => {}
            Err(why) => warn!("the latest may be missing: {why}"),
        },
        Err(why) => debug!("no flush is asked for: {why}"),
    }
    let folder = recording::folder(settings);
    if !folder.try_exists().unwrap_or(true) {
        match settings.recorder {
            Some(_) => bail!(
                "nothing has been recorded yet: there is no {}; recording begins when furrow starts or reloads with the `[recorder]` table",
                folder.display()
            ),
            None => bail!("{RECORDER_IS_OFF}"),
        }
    } else if settings.recorder.is_none() {
        warn!("this is an old recording: {RECORDER_IS_OFF}");
    }
    Ok(Recording::open(&folder)?)
}

pub fn run(args: &Args, context: &Context) -> Outcome {
    match replay(args, context) {
        Err(Failure::Problems(problems)) if args.json => {
            writeln!(io::stdout(), "{:#}", diagnostic::to_json(&problems))?;
            Err(problems.into())
        }
        outcome => outcome,
    }
}

fn replay(args: &Args, context: &Context) -> Outcome {
    let now = Timestamp::now();
    let (recording, zone) = open(context, args.recording.as_deref())?;
    protect_inputs(args, context)?;
    let mut notes = Vec::from_iter(recording.passed_over.iter().map(ToString::to_string));
    let (first, last) = range(args, &recording, (now, &zone), &mut notes)?;
    if let Some(path) = &args.export {
        return Ok(export(&recording, (first, last), path, &zone)?);
    }

    let comparison = match args.sources.is_empty() {
        true => None,
        false => {
            notes.extend(note_on_versions(&recording, (first, last), &zone)?);
            Some(Comparison::new(candidate(args, context, &recording, last)?))
        }
    };
    let mut run = Run::new(&recording, comparison, &zone, notes);
    let is_traced = args.watched.trace.is_some() || args.watched.plot.is_some();
    if args.scenario.is_some() {
        let catalog = run.catalog_at(last)?;
        let watched = super::sim::watched(&catalog.symbols, &args.watched.watch)?;
        run.scenario = Some(ScenarioWriter::new(&catalog, &watched));
    }
    let needs_all = is_traced || run.comparison.is_some() || run.scenario.is_some();
    if args.to.is_some() && args.from.is_none() && !needs_all {
        // The values at a moment owe nothing to what came before its checkpoint.
        run.skip_to(last.stretch);
        run.play(Position::start_of(last.stretch), last, &mut |_, _| Ok(true))?;
    } else if is_traced {
        let catalog = run.catalog_at(last)?;
        let mut watching = Watching::new(args, &catalog, &recording, (first, last))?;
        run.play(first, last, &mut |run, stepped| {
            watching.look(run, stepped).map(|()| true)
        })?;
        run.notes.extend(watching.finish()?);
    } else {
        run.play(first, last, &mut |_, _| Ok(true))?;
    }

    if let Some(path) = &args.scenario {
        write_scenario(&mut run, path)?;
    }

    let report = Report::new(run, &args.watched.watch)?;
    let mut out = BufWriter::new(io::stdout().lock());
    match args.json {
        true => report.write_json(&mut out)?,
        false => report.write_text(&mut out)?,
    }
    out.flush()?;
    report.write_warnings(&mut io::stderr())?;
    match (report.has_departed(), report.candidate_has_faulted()) {
        (true, _) => Err(Failure::Exit(EXIT_DEPARTED)),
        (_, true) => Err(Failure::Exit(EXIT_FAULTED)),
        _ => Ok(()),
    }
}

/// The first step and the last.
fn range(
    args: &Args,
    recording: &Recording,
    (now, zone): (Timestamp, &TimeZone),
    notes: &mut Vec<String>,
) -> anyhow::Result<(Position, Position)> {
    let [from, to] =
        [&args.from, &args.to].map(|it| it.as_ref().map(|it| past::when(it, now, zone)));
    let (from, to) = (from.transpose()?, to.transpose()?);
    if from.zip(to).is_some_and(|(from, to)| from > to) {
        bail!("--from is later than --to");
    }
    // The newest step is the one in force now, even if the clock has been set back.
    let last = match to.filter(|to| *to != now) {
        Some(to) => recording.at(to)?,
        None => recording.end(),
    };
    if let Some(to) = to.filter(|to| *to < now && !recording.covers(*to)) {
        notes.push(format!(
            "nothing was being recorded at {}, so this ends with the last step before it",
            local(to, zone)
        ));
    }
    let first = from
        .map(|from| recording.first_from(from, last))
        .transpose()?;
    Ok((first.unwrap_or(recording.start()), last))
}

fn note_on_versions(
    recording: &Recording,
    (first, last): (Position, Position),
    zone: &TimeZone,
) -> anyhow::Result<Option<String>> {
    let latest = recording.same_sources(first.stretch, last.stretch)?.pop();
    Ok(latest.filter(|it| it.start > first.stretch).map(|latest| {
        let since = local(recording.stretches[latest.start].from, zone);
        format!("another version of the program ran before {since}, so differences until then may come from earlier edits")
    }))
}

/// It is compiled and run under the settings that the recorded program last had, with the renames
/// that the site has now.
fn candidate(
    args: &Args,
    context: &Context,
    recording: &Recording,
    last: Position,
) -> Result<Candidate, Failure> {
    let recorded = recording
        .description(last.stretch)
        .map_err(anyhow::Error::from)?;
    let mut problems = Vec::new();
    let Some(program) = st::compile(&args.sources, &recorded.conditions.options, &mut problems)
    else {
        return Err(problems.into());
    };
    failure::show(&problems);
    if program.tasks.iter().all(|task| task.entries.is_empty()) {
        return Err(anyhow!(
            "these sources hold no PROGRAM to run; name all of the program's files"
        )
        .into());
    }
    // Without them, what has been renamed is named in the notes.
    let settings = context.settings_on_disk();
    let renames = settings.map_or(Vec::new(), |it| it.retain.renames());
    Ok(Candidate {
        program,
        conditions: recorded.conditions,
        earlier_renames: renames.clone(),
        renames,
        reinit: args.reinit.clone(),
    })
}

fn export(
    recording: &Recording,
    (first, last): (Position, Position),
    path: &Path,
    zone: &TimeZone,
) -> anyhow::Result<()> {
    let closing = Replay::new(recording).vouched_checkpoint(last);
    let closing = closing.unwrap_or_else(|why| {
        warn!("the file's last part cannot be checked: {why}");
        None
    });
    write_whole(path, &mut |out| {
        Ok(recording.export((first, last), closing.as_deref(), out)?)
    })?;
    let (from, to) = (
        recording.stretches[first.stretch].from,
        recording.time_of(last)?,
    );
    let (from, to, size) = (local(from, zone), local(to, zone), path.metadata()?.len());
    let path = path.display();
    Ok(writeln!(
        io::stdout(),
        "{path} holds {from} to {to}, in {} kB. Replay it anywhere with `furrow replay --recording {path}`.",
        size.div_ceil(1000)
    )?)
}

fn write_scenario(run: &mut Run, path: &Path) -> anyhow::Result<()> {
    let Some(scenario) = run.scenario.take() else {
        return Ok(());
    };
    if scenario.has_faulted {
        let note =
            "the scenario ends with the recorded fault, so it fails until the program is mended";
        run.notes.push(note.into());
    }
    // A POSIX rule counts westwards.
    let west = -run.replay.controller().utc_offset() / 60_000_000_000;
    let (sign, hours, minutes) = (
        if west < 0 { '-' } else { '+' },
        west.abs() / 60,
        west.abs() % 60,
    );
    let fixed = format!("LOC{sign}{hours}:{minutes:02}");
    let text = scenario.finish(run.zone.iana_name().unwrap_or(&fixed))?;
    write_whole(path, &mut |out| Ok(out.write_all(text.as_bytes())?))
}

/// A failure leaves no half of a file.
fn write_whole(
    path: &Path,
    write: &mut dyn FnMut(&mut dyn Write) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    let mut writing = || {
        let mut draft = tempfile::Builder::new();
        let draft = draft.permissions(std::fs::Permissions::from_mode(0o666));
        let draft = draft.tempfile_in(durable::folder_of(path))?;
        let mut out = BufWriter::new(draft.as_file());
        write(&mut out)?;
        out.flush()?;
        drop(out);
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        anyhow::Ok(())
    };
    writing().with_context(|| format!("cannot write {}", path.display()))
}

/// A slip such as `--trace main.st` must not cost a source, the settings or the recording.
fn protect_inputs(args: &Args, context: &Context) -> anyhow::Result<()> {
    let mut inputs = [&args.sources[..], args.recording.as_slice()].concat();
    if let Ok(settings) = context.settings_on_disk() {
        // They have a scenario's extension, so that does not save them.
        let own = |file: &PathBuf| file.canonicalize().ok();
        if let Some(scenario) = args.scenario.as_ref().and_then(own)
            && settings
                .files()
                .iter()
                .filter_map(own)
                .any(|it| it == scenario)
        {
            bail!(
                "{} is among this run's inputs; name another file",
                scenario.display()
            );
        }
        inputs.extend(settings.sources());
        inputs.extend(settings.files().iter().cloned());
        inputs.push(settings.state_dir());
    }
    let outputs = [
        (&args.watched.trace, "csv"),
        (&args.watched.plot, "svg"),
        (&args.export, "rec"),
        (&args.scenario, "toml"),
    ];
    if args.export.is_some() && args.export == args.recording {
        bail!("--export and --recording need a file each");
    }
    super::sim::protect(&inputs, &outputs)
}

fn local(time: Timestamp, zone: &TimeZone) -> String {
    let local = zone.to_datetime(time);
    local.strftime("%Y-%m-%d %H:%M:%S%.3f").to_string()
}
