//! `furrow history` and `furrow events`. They read the file, so they work with the daemon up or down.

use std::io::{Write, stdout};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context as _, anyhow};
use jiff::tz::TimeZone;
use tracing::{debug, warn};

use super::{Context, Failure, Outcome};
use crate::control::{Client, Request};
use crate::history;
use crate::past::{Aggregate, Detail, Event, Export, Format, History, Layout, Limits, Query};
use crate::settings::Settings;

/// How long a daemon that has only just started is given to open its history.
const TIME_TO_OPEN: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
pub struct ValuesArgs {
    /// Such as Main.pressure, or 'Main.beds[*].litres'
    #[arg(required = true, value_name = "PATTERN")]
    patterns: Vec<String>,
    /// One row for each period of this length, such as 15m, 1h, 1d, 1w or 1mo
    #[arg(long, value_name = "PERIOD")]
    every: Option<String>,
    /// What each period's row shows [default: avg]. Without --every, the whole range is one period
    #[arg(long)]
    aggregate: Option<Aggregate>,
    /// Begin JSON or CSV with the value that was in force at --from, as the table does
    #[arg(long, conflicts_with_all = ["every", "aggregate"])]
    opening: bool,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct EventsArgs {
    /// Only events of these kinds, such as write,force
    #[arg(long = "kind", value_name = "KIND", value_delimiter = ',')]
    kinds: Vec<String>,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
struct Common {
    /// Such as 2026-06-01, 2026-06-01T05:30, today or -2h [default: the oldest that is kept]
    #[arg(long, value_name = "WHEN", allow_hyphen_values = true)]
    from: Option<String>,
    /// The first moment that is left out; a date stands for its start [default: the newest]
    #[arg(long, value_name = "WHEN", allow_hyphen_values = true)]
    to: Option<String>,
    /// Print JSON, with times in UTC
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV for a spreadsheet
    #[arg(long)]
    csv: bool,
}

pub fn values(args: &ValuesArgs, context: &Context) -> Outcome {
    let opening = args.opening || args.common.format() == Format::Table;
    args.common
        .print(context, history::Wanted::All, |history, limits, layout| {
            let detail = Detail::parse(args.every.as_deref(), args.aggregate, opening)?;
            let range = limits.range(&*history);
            let query = Query::new(&args.patterns, &history.paths(), range, detail)?;
            Ok(Export::values(history, query, layout))
        })
}

pub fn events(args: &EventsArgs, context: &Context) -> Outcome {
    let kinds = args.kinds.clone();
    let is_wanted = move |event: &Event| kinds.is_empty() || kinds.contains(&event.kind);
    args.common.print(
        context,
        history::Wanted::EventsOnly,
        |history, limits, layout| {
            let range = limits.range(&*history);
            Ok(Export::events(history, range, is_wanted, layout))
        },
    )
}

impl Common {
    fn format(&self) -> Format {
        match (self.json, self.csv) {
            (true, _) => Format::Json,
            (_, true) => Format::Csv,
            _ => Format::Table,
        }
    }

    fn print(
        &self,
        context: &Context,
        wanted: history::Wanted,
        ask: impl FnOnce(Arc<dyn History>, Limits, Layout) -> anyhow::Result<Export>,
    ) -> Outcome {
        let settings = context.settings_to_look_back()?;
        let zone: TimeZone = settings.plc.time_zone();
        let printing = async {
            let history = open(&settings, wanted).await?;
            let (from, to) = (self.from.as_deref(), self.to.as_deref());
            let limits = Limits::parse(&*history, &zone, from, to).map_err(anyhow::Error::from)?;
            let mut export = ask(history, limits, Layout::new(self.format(), zone))?;
            let mut out = stdout().lock();
            while let Some(text) = export.next().await.context("the output is incomplete")? {
                out.write_all(text.as_bytes())?;
            }
            Ok::<_, Failure>(out.flush()?)
        };
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        runtime.enable_all().build()?.block_on(printing)
    }
}

async fn open(settings: &Settings, wanted: history::Wanted) -> anyhow::Result<Arc<dyn History>> {
    let goes_on = ask_for_save(settings);
    let file = history::file(settings);
    let found = history::open(&file, goes_on, wanted).await?;
    found.ok_or_else(|| match settings.history {
        Some(_) => anyhow!(
            "nothing has been recorded yet: there is no {}",
            file.display()
        ),
        None => anyhow!("history is off; a line `[history]` in the settings turns it on"),
    })
}

/// Whether a daemon is recording, and has put all so far in the file.
pub(super) fn ask_for_save(settings: &Settings) -> bool {
    let connected = Client::connect(&settings.runtime_dir());
    let Ok(mut daemon) = connected.inspect_err(|why| debug!("no save is asked for: {why}")) else {
        return false;
    };
    let began = Instant::now();
    loop {
        match daemon.ask(&Request::SaveHistory) {
            Ok(false) if settings.history.is_some() && began.elapsed() < TIME_TO_OPEN => {
                std::thread::sleep(Duration::from_millis(50));
            }
            Ok(is_recording) => return is_recording,
            Err(why) => {
                warn!("the latest may be missing: {why}");
                return false;
            }
        }
    }
}
