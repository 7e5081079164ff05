//! `furrow modbus probe`.

use std::io::{self, Write};
use std::time::Duration;

use anyhow::anyhow;
use tokio_modbus::ExceptionCode;

use super::{Line, LineArgs, address, as_in_a_manual};
use crate::cli::{Context, Outcome};
use crate::modbus::codec::{self, Number};
use crate::modbus::link::Failure;
use crate::settings::devices::{Block, Encoding, Format, Link, Order, Table};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    line: LineArgs,
    /// The device's number on its line [default: 1]
    #[arg(long)]
    unit: Option<u8>,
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
        line,
        unit,
        table,
        address,
        count,
    } = args;
    let block = Block {
        table,
        address,
        count,
    };
    if count > table.longest_read() || block.end() > 1 << 16 {
        let most = table.longest_read();
        return Err(anyhow!(
            "cannot read {block}: one request takes {most} at most, up to address 65535"
        )
        .into());
    }
    let mut line = Line::new(line, Duration::from_millis(500), context)?;
    let unit = unit
        .or(line.device.as_ref().map(|device| device.unit))
        .unwrap_or(1);
    let values = line.read(unit, block).await?.map_err(|why| {
        anyhow!(
            "reading {block} of {} unit {unit}: {why}{}",
            line.link,
            advice(&why, &line.link, block)
        )
    })?;
    let mut out = io::stdout().lock();
    writeln!(out, "{} unit {unit}, {block}", line.link)?;
    if table.holds_bits() {
        write_bits(&mut out, address, &values)?;
    } else {
        write_registers(&mut out, address, &values)?;
    }
    Ok(())
}

fn advice(why: &Failure, link: &Link, block: Block) -> String {
    let advice = match (why, link) {
        (Failure::Exception(ExceptionCode::IllegalDataAddress), _) => {
            as_in_a_manual(block.address.into())
                .unwrap_or("try the address one lower, another --count or another --table".into())
        }
        (Failure::Exception(ExceptionCode::IllegalFunction), _) => "try another --table".into(),
        (Failure::Exception(_) | Failure::Connection(_), _) => return String::new(),
        (_, Link::Serial { .. }) => {
            "check --unit, --baud and --framing, and that A and B are not swapped".into()
        }
        (_, Link::Tcp(_)) => {
            "check --unit, or try --rtu-over-tcp if this is a serial converter".into()
        }
        (_, Link::RtuOverTcp(_)) => {
            "check --unit and the converter's baud rate, or try --tcp".into()
        }
    };
    format!("; {advice}")
}

fn write_bits(out: &mut impl Write, first: u16, bits: &[u16]) -> io::Result<()> {
    writeln!(out, "\naddress  value")?;
    let mut rows = (first..=u16::MAX).zip(bits);
    rows.try_for_each(|(address, bit)| writeln!(out, "{address:>7}  {}", *bit != 0))
}

fn write_registers(out: &mut impl Write, first: u16, words: &[u16]) -> io::Result<()> {
    writeln!(
        out,
        "\naddress     hex  bits 15 to 0            u16     i16  u16 BADC  i16 BADC  text"
    )?;
    for (address, word) in (first..=u16::MAX).zip(words) {
        let bits = [12, 8, 4, 0]
            .map(|shift| format!("{:04b}", word >> shift & 0xF))
            .join(" ");
        let printable = |byte: u8| {
            if byte == b' ' || byte.is_ascii_graphic() {
                char::from(byte)
            } else {
                '.'
            }
        };
        let text = String::from_iter(word.to_be_bytes().map(printable));
        let (signed, swapped) = (word.cast_signed(), word.swap_bytes());
        let both = swapped.cast_signed();
        writeln!(
            out,
            "{address:>7}  {word:#06X}  {bits}  {word:>6}  {signed:>6}  {swapped:>8}  {both:>8}  {text}"
        )?;
    }
    write_wide(
        out,
        first,
        words,
        [Format::F32, Format::U32, Format::I32],
        15,
    )?;
    write_wide(
        out,
        first,
        words,
        [Format::F64, Format::U64, Format::I64],
        24,
    )
}

/// Starts at every address, because manuals are often out by one.
fn write_wide(
    out: &mut impl Write,
    first: u16,
    words: &[u16],
    formats: [Format; 3],
    width: usize,
) -> io::Result<()> {
    const ORDERS: [(Order, &str); 4] = [
        (Order::Abcd, "ABCD"),
        (Order::Cdab, "CDAB"),
        (Order::Badc, "BADC"),
        (Order::Dcba, "DCBA"),
    ];
    let columns = |cells: [String; 3]| cells.map(|cell| format!("{cell:>width$}")).concat();
    for (address, registers) in (first..=u16::MAX).zip(words.windows(formats[0].registers().into()))
    {
        if address == first {
            writeln!(
                out,
                "\naddress  order{}",
                columns(formats.map(|format| format.name().into()))
            )?;
        }
        for (order, name) in ORDERS {
            let decode = |format| {
                show(
                    format,
                    codec::decode(&Encoding::plain(format, order), codec::pack(registers)),
                )
            };
            writeln!(out, "{address:>7}  {name} {}", columns(formats.map(decode)))?;
        }
    }
    Ok(())
}

/// A float in the wrong order is nearly always huge or tiny, and its exponent gives it away.
fn show(format: Format, number: Number) -> String {
    match number {
        Number::Real(real) if real != 0.0 && !(1e-4..1e9).contains(&real.abs()) => {
            format!("{real:.3e}")
        }
        Number::Real(real) if format == Format::F32 => (real as f32).to_string(),
        _ => number.to_string(),
    }
}
