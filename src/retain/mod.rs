//! Retained state in SQLite.

use std::sync::Arc;

use crate::image::Catalog;
use crate::scan::{Plc, Restored};
use crate::settings::Settings;

pub struct Store;
impl Store {
    pub async fn open(
        _: &Settings,
        catalog: &Arc<Catalog>,
    ) -> anyhow::Result<(Self, Result<Restored, String>)> {
        Ok((
            Self,
            Ok(Restored {
                memory: catalog.initial.to_vec(),
                clock: Default::default(),
                saved_at: None,
                from_backup: false,
            }),
        ))
    }
    pub fn spawn(self, _: Plc) -> Saver {
        Saver
    }
}
pub struct Saver;
impl Saver {
    pub async fn reconfigure(&mut self, _: &Settings) {}
    pub async fn revived(&mut self, new: &Arc<Catalog>) -> Vec<u8> {
        new.initial.to_vec()
    }
    pub async fn failed(&mut self) -> String {
        std::future::pending().await
    }
    pub async fn finish(self) -> anyhow::Result<()> {
        Ok(())
    }
}
pub type Preview = String;
pub async fn preview(_: &Settings, _: &Arc<Catalog>) -> anyhow::Result<Preview> {
    Ok(String::new())
}
