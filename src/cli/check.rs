//! `furrow check`.

use std::io::Write;

use anyhow::Context as _;
use serde_json::json;

use super::sources::SourceArgs;
use super::{Context, Failure, Outcome, failure};
use crate::alarm::{Declared, declared};
use crate::daemon::{Ownership, Site};
use crate::deploy::{Versions, settings_of_current_version};
use crate::diagnostic::{self, Code, Diagnostic, Severity};
use crate::retain::{self, Preview};
use crate::settings::Settings;
use crate::st;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    given: SourceArgs,
    /// Write the diagnostics as JSON on standard output
    #[arg(long)]
    json: bool,
    /// Print the program as plain ST, with its ladder and FBD written out
    #[arg(long, value_name = "FORM", conflicts_with = "json")]
    emit: Option<Form>,
    /// Check what a start would run: the current version, if the site has been deployed
    #[arg(long, conflicts_with_all = ["sources", "dialect"])]
    deployed: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Form {
    St,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let mut problems = Vec::new();
    let mut recorder = None;
    let (mut preview, mut is_deployed, mut alarms) = (None, false, Vec::new());
    let mut ownership = None;
    let settings = match args.deployed {
        true => (settings_of_current_version(&context.settings_path()?).map(Some))
            .map_err(Failure::from),
        false => context.settings_unless_sources(&args.given.sources),
    };
    let listing = match (args.emit, &settings) {
        (Some(Form::St), Ok(settings)) => listing(&args.given, settings.as_ref()),
        _ => None,
    };
    match settings {
        Ok(Some(settings)) => {
            is_deployed =
                !args.deployed && Versions::find(&settings.path, Some(&settings)).is_some();
            recorder = settings.recorder.clone();
            (preview, ownership) = check_site(&args, settings, &mut problems, &mut alarms)?;
        }
        Ok(None) => {
            let options = st::Options {
                dialect: args.given.dialect.unwrap_or_default(),
                ..st::Options::default()
            };
            let program = st::compile(&args.given.sources, &options, &mut problems);
            alarms.extend(program.iter().flat_map(|it| declared(&it.symbols)));
        }
        Err(Failure::Problems(found)) => problems = found,
        Err(other) => return Err(other),
    }

    let mut out = std::io::stdout().lock();
    if args.json {
        let mut report = diagnostic::to_json(&problems);
        if let Some(preview) = &preview {
            report["retain"] = serde_json::to_value(preview).context("cannot write the preview")?;
        }
        if !alarms.is_empty() {
            let told = |Declared { alarm, .. }: &Declared| json!({"path": alarm.path, "message": alarm.message, "severity": alarm.severity});
            report["alarms"] = alarms.iter().map(told).collect();
        }
        if let Some(ownership) = &ownership {
            report["stop_program"] = json!(ownership);
        }
        writeln!(out, "{report:#}")?;
    } else if args.emit.is_some() {
        failure::show(&problems);
        write!(out, "{}", listing.unwrap_or_default())?;
    } else {
        failure::show(&problems);
        if is_deployed {
            writeln!(
                out,
                "This site has been deployed, so a start runs its current version. What follows is about these files."
            )?;
        }
        if let Some(ownership) = &ownership {
            write!(out, "{ownership}")?;
        }
        if let Some(preview) = &preview {
            writeln!(out, "{}", preview.to_string().trim_end())?;
        }
        if let Some(recorder) = &recorder {
            const DAY: u64 = 24 * 60 * 60;
            let keep = match recorder.keep.0.as_secs() {
                DAY => "1 day".into(),
                seconds if seconds.is_multiple_of(DAY) => format!("{} days", seconds / DAY),
                _ => humantime::format_duration(recorder.keep.0).to_string(),
            };
            let size = String::from(*recorder.max_size);
            writeln!(
                out,
                "The recorder keeps {keep} for `furrow replay`, in at most {size}."
            )?;
        }
        if !alarms.is_empty() {
            writeln!(out, "Alarms in the program: {}.", alarms.len())?;
        }
        writeln!(out, "{}", summary(&problems))?;
    }
    if diagnostic::has_errors(&problems) {
        return Err(Failure::Exit(1));
    }
    Ok(())
}

fn listing(given: &SourceArgs, settings: Option<&Settings>) -> Option<String> {
    let sources = settings.map_or_else(|| given.sources.clone(), |it| given.or_those_of(it));
    let dialect = given.dialect.or(settings.map(|it| it.plc.dialect));
    let options = st::Options {
        dialect: dialect.unwrap_or_default(),
        ..st::Options::default()
    };
    st::listing(st::Texts::read(&sources), &options)
}

fn check_site(
    args: &Args,
    mut settings: Settings,
    problems: &mut Vec<Diagnostic>,
    alarms: &mut Vec<Declared>,
) -> Result<(Option<Preview>, Option<Ownership>), Failure> {
    settings.plc.dialect = args.given.dialect.unwrap_or(settings.plc.dialect);
    let sources = args.given.or_those_of(&settings);
    let site = match Site::build_from(settings, &sources) {
        Ok(site) => site,
        Err(found) => {
            *problems = found;
            return Ok((None, None));
        }
    };
    *problems = site.warnings;
    *alarms = declared(&site.catalog.symbols);
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let preview = runtime.block_on(retain::preview(&site.settings, &site.catalog));
    let unreadable = |error: anyhow::Error| {
        const CODE: Code = diagnostic::codes::settings::NO_PREVIEW;
        problems.push(Diagnostic::new(
            CODE,
            format!("cannot preview the retained state: {error:#}"),
        ));
    };
    let preview = preview.map_err(unreadable).ok();
    problems.extend(preview.as_ref().and_then(Preview::warning));
    Ok((preview, Ownership::of(&site.catalog)))
}

fn summary(problems: &[Diagnostic]) -> String {
    let count = |severity, noun| match problems.iter().filter(|p| p.severity() == severity).count()
    {
        0 => format!("no {noun}s"),
        1 => format!("1 {noun}"),
        many => format!("{many} {noun}s"),
    };
    format!(
        "Checked: {}, {}.",
        count(Severity::Error, "error"),
        count(Severity::Warning, "warning")
    )
}
