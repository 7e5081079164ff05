//! Lets a service have the flight recorder put all so far in its files, to read them.

use std::sync::Arc;

use arc_swap::ArcSwapOption;
use tokio::sync::{mpsc, oneshot};

pub type FlushRequest = oneshot::Sender<()>;

#[derive(Clone, Default)]
pub struct Flusher(Arc<ArcSwapOption<mpsc::Sender<FlushRequest>>>);

impl Flusher {
    /// Makes the caller the one who answers.
    pub fn requests(&self) -> mpsc::Receiver<FlushRequest> {
        let (sender, receiver) = mpsc::channel(16);
        self.0.store(Some(Arc::new(sender)));
        receiver
    }

    /// Says whether a recorder has done so in time. The files can be read either way.
    pub async fn flush(&self) -> bool {
        const PATIENCE: std::time::Duration = std::time::Duration::from_secs(10);
        let (request, answer) = oneshot::channel();
        let flushing = async {
            self.0.load_full()?.send(request).await.ok()?;
            answer.await.ok()
        };
        matches!(tokio::time::timeout(PATIENCE, flushing).await, Ok(Some(())))
    }
}
