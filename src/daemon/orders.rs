//! A site that is up, and what an operator can order of it.

use tracing::{error, info, warn};

use super::deployment::Deployment;
use super::records::Records;
use super::services::Services;
use super::stop_record::StopRecord;
use crate::image::RunState;
use crate::modbus::Field;
use crate::report::name_list;
use crate::retain::Saver;
use crate::scan::{Plc, Refusal};
use crate::settings::Settings;
use crate::tags::{Done, Order, OrderError};

pub struct Running {
    /// Those in force: a reload leaves out what needs a restart.
    pub settings: Settings,
    pub plc: Plc,
    pub field: Field,
    pub saver: Saver,
    pub services: Services,
    pub records: Records,
    pub stop_record: StopRecord,
    pub deployment: Deployment,
}

/// The part of a stop that needs no scan, and all of one that comes before there is a scan.
pub async fn record_stop(record: &StopRecord) -> Result<Done, OrderError> {
    info!("stop ordered");
    let recorded = record.set(true).await.map_err(OrderError::StopNotRecorded);
    recorded.inspect_err(|error| error!("{error}"))?;
    Ok(Done::Stopped { may_be_on: None })
}

/// All that a stop needs, so that one can be carried out during a reload.
pub struct Stopper {
    plc: Plc,
    record: StopRecord,
}

impl Stopper {
    pub async fn stop(&self, order: &Order) -> Result<Done, OrderError> {
        let plc = self.plc.by(&order.by.0, order.by.1);
        // Neither waits for the other, since either the scan or the disk may be stuck.
        let (stopped, recorded) = tokio::join!(plc.stop(), record_stop(&self.record));
        stopped?;
        self.record.wait_until_shown(&self.plc).await;
        let outputs = self.plc.snapshot().unconfirmed_outputs();
        let failing = (outputs.iter()).filter(|output| output.is_failing && output.may_be_on);
        let may_be_on = name_list(failing.map(|output| &output.name));
        recorded.map(|_| Done::Stopped { may_be_on })
    }
}

impl Running {
    pub fn stopper(&self) -> Stopper {
        Stopper {
            plc: self.plc.clone(),
            record: self.stop_record.clone(),
        }
    }

    /// With a name, only that program.
    pub async fn start(&self, name: Option<&str>) -> Result<Done, OrderError> {
        info!("start ordered");
        let program = match name {
            Some(name) => Some(self.plc.start_program(name).await?),
            None => self.plc.start().await.map(|()| None)?,
        };
        let forgotten = self.stop_record.set(false).await;
        self.stop_record.wait_until_shown(&self.plc).await;
        let begun = self
            .plc
            .wait_for(|snapshot| snapshot.state != RunState::Starting)
            .await
            .ok_or(Refusal::Ended)?;
        let mut own = (begun.program_faults.iter()).filter(|it| Some(&it.name) == program.as_ref());
        let fault = match (&program, begun.catalog.programs.stop_alone) {
            (Some(_), true) => own.next().map(|own| own.fault.to_string()),
            _ => begun.fault_text(),
        };
        if let Some(fault) = fault {
            return Err(OrderError::FaultedAtOnce(fault));
        }
        if begun.state == RunState::Stopped {
            return Err(OrderError::Overtaken);
        }
        let unrecorded = forgotten.err();
        if let Some(error) = &unrecorded {
            warn!("cannot remove the record of the stop: {error}");
        }
        Ok(Done::Started {
            program,
            unrecorded,
        })
    }
}
