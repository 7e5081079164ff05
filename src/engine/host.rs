//! The functions that generated code calls. None allocates, unless it stops the program.

use std::ops::Range;
use std::time::Instant;

use wasmtime::{Caller, Extern, Func, Memory, Result, Store, Trap};

use super::fault::{Position, Report};
use super::text;
use super::watchdog::Watchdog;
use crate::image::Elementary;
use crate::st::emit::abi::{FORMATTED_SIZE, Host, Maths};

pub struct Context {
    pub watchdog: Watchdog,
    /// Set once the instance exists.
    pub memory: Option<Memory>,
}

impl Context {
    pub fn new(watchdog: Watchdog) -> Self {
        let memory = None;
        Self { watchdog, memory }
    }
}

type Guest<'a> = Caller<'a, Context>;

pub fn imports(store: &mut Store<Context>) -> [Extern; Host::ALL.len()] {
    Host::ALL.map(|host| {
        let store = &mut *store;
        Extern::Func(match host {
            Host::Fault => Func::wrap(store, fault),
            Host::Poll => Func::wrap(store, poll),
            Host::Maths => Func::wrap(store, maths),
            Host::Format => Func::wrap(store, format),
            Host::Parse => Func::wrap(store, parse),
            Host::FindWide => on_two_texts(store, text::find_wide),
            Host::CompareWide => on_two_texts(store, text::compare_wide),
            Host::Widen => recoder(store, text::widen, |length| length.saturating_mul(2)),
            Host::Narrow => recoder(store, text::narrow, |length| (length / 2).saturating_mul(3)),
        })
    })
}

fn fault(cause: u32, site: i32, instance: i64, offender: i64) -> Result<()> {
    let position = Position { site, instance };
    Err(wasmtime::Error::new(Report {
        cause,
        position,
        offender,
    }))
}

fn poll(mut guest: Guest, site: i32, instance: i64) -> Result<i32> {
    let watchdog = &mut guest.data_mut().watchdog;
    let fuel = watchdog.poll(Instant::now(), Position { site, instance });
    Ok(fuel.ok_or(Trap::Interrupt)?)
}

fn maths(function: u32, x: f64, y: f64) -> f64 {
    match Maths::ALL[function as usize] {
        Maths::Ln => libm::log(x),
        Maths::Log => libm::log10(x),
        Maths::Exp => libm::exp(x),
        Maths::Sin => libm::sin(x),
        Maths::Cos => libm::cos(x),
        Maths::Tan => libm::tan(x),
        Maths::Asin => libm::asin(x),
        Maths::Acos => libm::acos(x),
        Maths::Atan => libm::atan(x),
        Maths::Atan2 => libm::atan2(x, y),
        Maths::Power => libm::pow(x, y),
        Maths::Remainder => libm::fmod(x, y),
    }
}

fn span(address: u32, length: u32) -> Range<usize> {
    address as usize..address.saturating_add(length) as usize
}

/// Addresses come from memory that a wild pointer may have damaged, so every access is checked.
fn memory<'a>(guest: &'a mut Guest) -> &'a mut [u8] {
    match guest.data().memory {
        Some(memory) => memory.data_mut(guest),
        None => &mut [],
    }
}

fn format(mut guest: Guest, bits: i64, ty: u32, address: u32) -> Result<u32> {
    let out = memory(&mut guest).get_mut(span(address, FORMATTED_SIZE));
    let out = out.ok_or(Trap::MemoryOutOfBounds)?;
    Ok(text::format(bits, Elementary::ALL[ty as usize], out)? as u32)
}

fn parse(mut guest: Guest, address: u32, length: u32, ty: u32) -> Result<i64> {
    let bytes = memory(&mut guest).get(span(address, length));
    let bytes = bytes.ok_or(Trap::MemoryOutOfBounds)?;
    Ok(text::parse(bytes, Elementary::ALL[ty as usize]).unwrap_or(0))
}

fn on_two_texts(store: &mut Store<Context>, routine: fn(&[u8], &[u8]) -> i32) -> Func {
    let call =
        move |mut guest: Guest, a: u32, a_length: u32, b: u32, b_length: u32| -> Result<i32> {
            let memory = memory(&mut guest);
            let texts = memory
                .get(span(a, a_length))
                .zip(memory.get(span(b, b_length)));
            let (a, b) = texts.ok_or(Trap::MemoryOutOfBounds)?;
            Ok(routine(a, b))
        };
    Func::wrap(store, call)
}

fn recoder(
    store: &mut Store<Context>,
    routine: fn(&[u8], &mut [u8]) -> usize,
    room: fn(u32) -> u32,
) -> Func {
    let call = move |mut guest: Guest, from: u32, length: u32, to: u32| -> Result<u32> {
        if length == 0 {
            return Ok(0);
        }
        let spans = [span(from, length), span(to, room(length))];
        let parts = memory(&mut guest).get_disjoint_mut(spans);
        let [from, to] = parts.map_err(|_| Trap::MemoryOutOfBounds)?;
        Ok(routine(from, to) as u32)
    };
    Func::wrap(store, call)
}
