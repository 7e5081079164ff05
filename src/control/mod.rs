//! The control socket.

pub struct Order {
    pub kind: OrderKind,
    pub reply: tokio::sync::oneshot::Sender<Result<String, String>>,
}
pub enum OrderKind {
    Stop,
    Start,
    Reload,
}
pub struct Server;
impl Server {
    pub fn bind(_: &crate::settings::Settings) -> anyhow::Result<Self> {
        Ok(Self)
    }
    pub async fn serve(
        self,
        _: crate::scan::Plc,
        _: tokio::sync::mpsc::Sender<Order>,
        stop: tokio_util::sync::CancellationToken,
    ) -> anyhow::Result<()> {
        stop.cancelled().await;
        Ok(())
    }
}
