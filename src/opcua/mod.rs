//! The OPC UA server.

use crate::settings::Settings;

pub struct Server;
impl Server {
    pub async fn bind(_: &Settings) -> anyhow::Result<Self> {
        Ok(Self)
    }
    pub fn endpoint(&self) -> String {
        "not built yet".into()
    }
    pub async fn serve(
        self,
        _: crate::scan::Plc,
        stop: tokio_util::sync::CancellationToken,
    ) -> anyhow::Result<()> {
        stop.cancelled().await;
        Ok(())
    }
}
pub fn check(_: &Settings, _: &crate::image::Catalog, _: &mut Vec<crate::diagnostic::Diagnostic>) {}
