//! `furrow modbus scan`.

use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::anyhow;
use indicatif::{ProgressBar, ProgressStyle};

use super::{Line, LineArgs, address};
use crate::cli::{Context, Outcome};
use crate::modbus::link::Failure;
use crate::settings::devices::{Block, Table};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    line: LineArgs,
    /// The units to try
    #[arg(long, default_value = "1-247,255", value_delimiter = ',', value_parser = units)]
    units: Vec<RangeInclusive<u8>>,
    /// The table to ask for; a unit that refuses is found too
    #[arg(long, default_value = "holding")]
    table: Table,
    /// The address to ask for
    #[arg(long, default_value = "0", value_parser = address)]
    address: u16,
}

fn units(text: &str) -> Result<RangeInclusive<u8>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let range = first
        .trim()
        .parse()
        .ok()
        .zip(last.trim().parse().ok())
        .map(|(first, last)| first..=last);
    range
        .filter(|range| !range.is_empty())
        .ok_or("give units up to 255, as in 1-10,255")
}

pub async fn run(args: Args, context: &Context) -> Outcome {
    let mut line = Line::new(args.line, Duration::from_millis(100), context)?;
    let block = Block {
        table: args.table,
        address: args.address,
        count: 1,
    };
    let units: Vec<u8> = args.units.into_iter().flatten().collect();
    let style = ProgressStyle::with_template("{bar:40} {pos} of {len} units, {eta} left");
    let bar = ProgressBar::new(units.len() as u64).with_style(style.map_err(anyhow::Error::from)?);
    let mut found = 0;
    for (unit, tried) in units.iter().copied().zip(1_usize..) {
        let mut outcome = line.read(unit, block).await?;
        // A gateway may have closed the connection over the unit before.
        if matches!(outcome, Err(Failure::Connection(_))) {
            outcome = line.read(unit, block).await?;
        }
        found += usize::from(outcome.as_ref().err().is_none_or(Failure::is_refusal));
        if let Some(finding) = describe(&outcome, block) {
            bar.suspend(|| writeln!(io::stdout(), "unit {unit}: {finding}"))?;
        }
        bar.inc(1);
        if bar.is_hidden() && (tried.is_multiple_of(25) || tried == units.len()) {
            writeln!(io::stderr(), "tried {tried} of {} units", units.len())?;
        }
    }
    bar.finish_and_clear();
    if found == 0 {
        let advice =
            "check the wiring, baud rate and framing, or try a longer --timeout or another --table";
        return Err(anyhow!("no unit answers on {}; {advice}", line.link).into());
    }
    let noun = if found == 1 { "unit" } else { "units" };
    Ok(writeln!(
        io::stdout(),
        "Found {found} {noun} on {}.",
        line.link
    )?)
}

fn describe(outcome: &Result<Vec<u16>, Failure>, block: Block) -> Option<String> {
    match outcome {
        Ok(values) => Some(format!("answers; {block} is {}", values.first()?)),
        Err(why) if why.is_refusal() => Some(format!("answers, but refuses {block} with {why}")),
        Err(why @ Failure::BadReply(_)) => Some(format!(
            "unsure: {why}; two devices may share this number, or one may be slow"
        )),
        Err(_) => None,
    }
}
