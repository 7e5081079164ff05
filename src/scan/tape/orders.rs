//! Orders as a recording has them: by path, and with who gave them.

use std::time::Duration;

use super::{Malformed, Sink, Source};
use crate::image::Programs;
use crate::scan::step::{Author, Change, Command, Order, Write};
use crate::scan::{duration, nanos};

#[derive(Clone, Debug)]
pub enum Act {
    Stop,
    Start,
    StartProgram(String),
    Restart,
    /// Each path with its new bytes.
    Write(Vec<(String, Vec<u8>)>),
    Force(String, Vec<u8>, Duration),
    Unforce(String),
}

pub(super) fn write(orders: &[Order], programs: &Programs, out: &mut dyn Sink) {
    let assignment = |write: &Write, out: &mut dyn Sink| {
        out.text(&write.variable.path);
        out.bytes(&write.bytes);
    };
    out.count(orders.len());
    for order in orders {
        out.flag(order.by.is_some());
        if let Some(author) = &order.by {
            out.text(&author.user);
            out.text(&author.via);
        }
        match &order.command {
            Command::Stop => out.number(0),
            Command::Start => out.number(1),
            Command::StartProgram(program) => {
                out.number(2);
                out.text(&programs.all[*program].name);
            }
            Command::Restart => out.number(3),
            Command::Change(Change::Write(writes)) => {
                out.number(4);
                out.count(writes.len());
                writes.iter().for_each(|it| assignment(&it.write, out));
            }
            Command::Change(Change::Force(write, length)) => {
                out.number(5);
                assignment(write, out);
                out.signed(nanos(*length));
            }
            Command::Change(Change::Unforce(variable)) => {
                out.number(6);
                out.text(&variable.path);
            }
        }
    }
}

/// The orders of one step.
pub fn read_orders(bytes: &[u8]) -> Result<Vec<(Option<Author>, Act)>, Malformed> {
    Source(bytes).list(|source| {
        let by = match source.flag()? {
            true => Some(Author {
                user: source.string()?,
                via: source.string()?,
            }),
            false => None,
        };
        let act = match source.number()? {
            0 => Act::Stop,
            1 => Act::Start,
            2 => Act::StartProgram(source.string()?),
            3 => Act::Restart,
            4 => Act::Write(source.list(|it| Ok((it.string()?, it.bytes()?.to_vec())))?),
            5 => Act::Force(
                source.string()?,
                source.bytes()?.to_vec(),
                duration(source.time()?),
            ),
            6 => Act::Unforce(source.string()?),
            _ => return Err(Malformed),
        };
        Ok((by, act))
    })
}
