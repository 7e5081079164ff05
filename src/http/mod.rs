//! The status page, metrics and health check.

pub struct Server(std::net::SocketAddr);
impl Server {
    pub async fn bind(_: &crate::settings::Settings) -> anyhow::Result<Option<Self>> {
        Ok(None)
    }
    pub fn local_addr(&self) -> std::net::SocketAddr {
        self.0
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
