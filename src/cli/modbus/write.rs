//! `furrow modbus write`.

use std::io::{self, Write};

use anyhow::anyhow;

use super::line::UnitArgs;
use super::{NumberError, address, number};
use crate::cli::{Context, Outcome};
use crate::modbus::link::{Failure, Flaw, Request, frame};
use crate::settings::devices::{Block, Table};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    device: UnitArgs,
    /// The table to write: holding or coil
    #[arg(long, default_value = "holding", hide_possible_values = true)]
    table: Table,
    /// The first address, from 0 as on the wire
    #[arg(long, value_parser = address)]
    address: u16,
    /// What to write there; several, with commas, go to consecutive addresses
    #[arg(long, required = true, value_delimiter = ',', allow_hyphen_values = true, value_parser = value)]
    value: Vec<u16>,
    /// Use function 15 or 16 for a single value too
    #[arg(long)]
    multiple: bool,
    /// Do not ask before sending
    #[arg(long, short)]
    yes: bool,
}

fn value(text: &str) -> Result<u16, NumberError> {
    let number = match text.trim().to_ascii_lowercase().as_str() {
        "true" | "on" => 1,
        "false" | "off" => 0,
        text => number(text)?,
    };
    let negative = |_| i16::try_from(number).map(i16::cast_unsigned);
    let word = u16::try_from(number).or_else(negative);
    word.map_err(|_| NumberError::OutOfRange(i16::MIN))
}

impl Args {
    fn request(&self) -> anyhow::Result<Request> {
        let (table, values) = (self.table, &self.value);
        let block = Block {
            table,
            address: self.address,
            count: values.len().try_into().unwrap_or(u16::MAX),
        };
        let most = table.longest_write();
        match values[..] {
            _ if matches!(table, Table::Discrete | Table::Input) => Err(anyhow!(
                "the {} table can only be read; give --table holding or coil",
                table.name()
            )),
            _ if block.count > most || block.end() > 1 << 16 => Err(anyhow!(
                "cannot write {block}: one request takes {most} at most, up to address 65535"
            )),
            _ if table == Table::Coil && values.iter().any(|value| *value > 1) => {
                Err(anyhow!("a coil takes 0 or 1"))
            }
            [value] if !self.multiple => Ok(Request::WriteSingle(block, value)),
            _ => Ok(Request::WriteMultiple(block, values.clone())),
        }
    }
}

pub async fn run(args: Args, context: &Context) -> Outcome {
    let request = args.request()?;
    let (mut line, unit) = args.device.open(context)?;
    let block = request.block();
    let read = Request::Read(block);
    let before = line.ask(unit, &read).await?;
    let frames = line.link.frames;
    let bytes = frame::show(frames, &frame::wrap(frames, 0, &request.body(unit)));
    let mut out = io::stdout();
    writeln!(out, "{}, {block}", line.link.location(unit))?;
    writeln!(out, "  now    {}", show(&before))?;
    writeln!(out, "  new    {}", show(&Ok(args.value.clone())))?;
    writeln!(out, "  frame  {bytes} (function {})", request.function())?;
    if !args.yes && !is_confirmed()? {
        return Err(anyhow!("nothing was written; answer y, or give --yes").into());
    }

    match line.ask(unit, &request).await? {
        Ok(_) => {}
        Err(Failure::BadReply(Flaw::OtherUnit { got, .. })) if args.value == [u16::from(got)] => {
            return Ok(writeln!(out, "Written. It answers as unit {got} now.")?);
        }
        Err(why) if why.is_refusal() => {
            return Err(anyhow!(line.explain(unit, &request, &why)).into());
        }
        Err(why) => {
            let doubt = "It may have been written all the same, by a device that took up a new unit number or baud rate before it answered";
            let failure = line.explain(unit, &request, &why);
            return Err(anyhow!("{failure}\n{doubt}: look with `furrow modbus scan`.").into());
        }
    }
    let report = match line.ask(unit, &read).await? {
        Ok(values) if values == args.value => {
            "Written, and read back. Many devices take up a new unit number or baud rate only when switched off and on.".into()
        }
        Err(why) if before.is_ok() && !why.is_refusal() => format!(
            "Written. It no longer answers as unit {unit} ({why}), as after a new unit number or baud rate."
        ),
        after => format!("Written, by its reply. Reading it back gives {}.", show(&after)),
    };
    Ok(writeln!(out, "{report}")?)
}

fn show(values: &Result<Vec<u16>, Failure>) -> String {
    match values {
        Ok(values) => {
            let each = values.iter().map(|value| format!("{value} ({value:#06X})"));
            Vec::from_iter(each).join(", ")
        }
        Err(why) => format!("unknown: {why}"),
    }
}

fn is_confirmed() -> io::Result<bool> {
    write!(io::stderr(), "Send it? [y/N] ")?;
    let mut answer = String::new();
    if io::stdin().read_line(&mut answer)? == 0 {
        writeln!(io::stderr())?;
    }
    Ok(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()))
}
