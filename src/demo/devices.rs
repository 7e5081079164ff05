//! The farm's four Modbus units, behind one TCP port, with the registers of `config/furrow.toml`.

use std::future::{Ready, ready};
use std::io;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use tokio::net::TcpStream;
use tokio_modbus::server::Service;
use tokio_modbus::server::tcp::Server;
use tokio_modbus::{ExceptionCode, Request, Response, SlaveRequest};

use super::farm::Farm;

const PUMP: u8 = 1;
const VALVES: u8 = 2;
const PROBES: u8 = 3;
const METER: u8 = 4;

/// The farm, and when it was last brought up to date. It costs nothing between requests.
#[derive(Clone)]
struct Gateway(Arc<Mutex<(Farm, Instant)>>);

pub async fn serve(listener: std::net::TcpListener) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let gateway = Gateway(Arc::new(Mutex::new((Farm::new(), Instant::now()))));
    let connect = |stream: TcpStream, _| {
        // A client that has left already is not served.
        ready(Ok(stream
            .set_nodelay(true)
            .is_ok()
            .then(|| (gateway.clone(), stream))))
    };
    let report = |error| tracing::warn!("a client of the simulated devices was dropped: {error}");
    Server::new(listener.try_into()?)
        .serve(&connect, report)
        .await
}

impl Service for Gateway {
    type Request = SlaveRequest<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Ready<Result<Response, ExceptionCode>>;

    fn call(&self, SlaveRequest { slave, request }: Self::Request) -> Self::Future {
        let (farm, updated) = &mut *self.0.lock();
        let now = Instant::now();
        farm.advance(now - std::mem::replace(updated, now));
        ready(answer(farm, slave, request))
    }
}

fn answer(farm: &mut Farm, unit: u8, request: Request) -> Result<Response, ExceptionCode> {
    if !(PUMP..=METER).contains(&unit) {
        return Err(ExceptionCode::GatewayTargetDevice);
    }
    Ok(match request {
        Request::ReadCoils(at, count) => {
            Response::ReadCoils(part(coils(farm, unit), at, count.into())?.to_vec())
        }
        Request::ReadHoldingRegisters(at, count) => {
            Response::ReadHoldingRegisters(part(holdings(farm, unit), at, count.into())?.to_vec())
        }
        Request::ReadInputRegisters(at, count) => {
            Response::ReadInputRegisters(part(&mut inputs(farm, unit), at, count.into())?.to_vec())
        }
        Request::WriteSingleCoil(at, on) => {
            part(coils(farm, unit), at, 1)?.fill(on);
            Response::WriteSingleCoil(at, on)
        }
        Request::WriteMultipleCoils(at, values) => {
            part(coils(farm, unit), at, values.len())?.copy_from_slice(&values);
            Response::WriteMultipleCoils(at, values.len() as u16)
        }
        Request::WriteSingleRegister(at, word) => {
            part(holdings(farm, unit), at, 1)?.fill(word);
            Response::WriteSingleRegister(at, word)
        }
        Request::WriteMultipleRegisters(at, words) => {
            part(holdings(farm, unit), at, words.len())?.copy_from_slice(&words);
            Response::WriteMultipleRegisters(at, words.len() as u16)
        }
        _ => return Err(ExceptionCode::IllegalFunction),
    })
}

fn part<T>(table: &mut [T], address: u16, count: usize) -> Result<&mut [T], ExceptionCode> {
    let start = usize::from(address);
    table
        .get_mut(start..start + count)
        .ok_or(ExceptionCode::IllegalDataAddress)
}

fn coils(farm: &mut Farm, unit: u8) -> &mut [bool] {
    match unit {
        PUMP => std::slice::from_mut(&mut farm.pump_running),
        VALVES => &mut farm.valves,
        _ => &mut [],
    }
}

fn holdings(farm: &mut Farm, unit: u8) -> &mut [u16] {
    match unit {
        PUMP => std::slice::from_mut(&mut farm.pump_speed),
        _ => &mut [],
    }
}

fn inputs(farm: &Farm, unit: u8) -> Vec<u16> {
    let word = |value: f64| value.round() as u16;
    match unit {
        // The tank's sensor gives 4 to 20 mA, read in microamperes.
        PUMP => vec![
            word(farm.pressure * 100.0),
            word(4000.0 + farm.tank * 16_000.0),
        ],
        PROBES => farm
            .moisture
            .iter()
            .map(|percent| word(percent * 10.0))
            .collect(),
        METER => {
            let bits = (farm.flow() as f32).to_bits();
            vec![bits as u16, (bits >> 16) as u16]
        }
        _ => Vec::new(),
    }
}
