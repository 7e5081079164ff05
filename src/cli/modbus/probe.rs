//! `furrow modbus probe`.

use std::io::{self, Write};

use anyhow::anyhow;

use super::address;
use super::decodings::{write_bits, write_registers};
use super::line::UnitArgs;
use crate::cli::{Context, Outcome};
use crate::modbus::link::Request;
use crate::settings::devices::{Block, Table};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    device: UnitArgs,
    /// The table to read
    #[arg(long, default_value = "holding")]
    table: Table,
    /// The first address, from 0 as on the wire
    #[arg(long, default_value = "0", value_parser = address)]
    address: u16,
    /// How many to read: 2 registers show the 32-bit formats, and 4 the 64-bit ones
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..))]
    count: u16,
}

pub async fn run(args: Args, context: &Context) -> Outcome {
    let Args {
        device,
        table,
        address,
        count,
    } = args;
    let block = Block {
        table,
        address,
        count,
    };
    let request = Request::Read(block);
    if !request.is_valid() {
        let most = table.longest_read();
        return Err(anyhow!(
            "cannot read {block}: one request takes {most} at most, up to address 65535"
        )
        .into());
    }
    let (mut line, unit) = device.open(context)?;
    let values = line.ask(unit, &request).await?;
    let values = values.map_err(|why| anyhow!(line.explain(unit, &request, &why)))?;
    let mut out = io::stdout().lock();
    writeln!(out, "{} unit {unit}, {block}", line.link)?;
    if table.holds_bits() {
        write_bits(&mut out, address, &values)?;
    } else {
        write_registers(&mut out, address, &values)?;
    }
    Ok(())
}
