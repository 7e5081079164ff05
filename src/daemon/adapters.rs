//! Runs the servers on a runtime of their own, and notices when one dies or hangs.

use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

const HEARTBEAT: Duration = Duration::from_secs(1);
const TIME_TO_CLOSE: Duration = Duration::from_secs(1);

pub struct Adapters {
    runtime: Handle,
    stop: CancellationToken,
    /// Heartbeats missed in a row before a task counts as hung. Counting them, and not seconds,
    /// spares a process that was frozen as a whole.
    patience: u32,
    /// Each ends with what became of its server.
    watchers: JoinSet<String>,
}

impl Adapters {
    pub fn new(runtime: Handle, patience: u32) -> Self {
        Self {
            runtime,
            stop: CancellationToken::new(),
            patience,
            watchers: JoinSet::new(),
        }
    }

    /// `serve` must run until its token is cancelled.
    pub fn spawn<F>(&mut self, name: &'static str, serve: impl FnOnce(CancellationToken) -> F)
    where
        F: Future<Output = anyhow::Result<()>> + Send + 'static,
    {
        let serving = serve(self.stop.clone());
        let (beat, mut beats) = watch::channel(Instant::now());
        let mut task = self.runtime.spawn(async move {
            let beating = async {
                loop {
                    beat.send_replace(Instant::now());
                    tokio::time::sleep(HEARTBEAT).await;
                }
            };
            tokio::select! {
                outcome = serving => outcome,
                never = beating => never,
            }
        });
        let patience = self.patience;
        self.watchers.spawn(async move {
            let mut missed = 0;
            while missed < patience {
                match timeout(HEARTBEAT, &mut task).await {
                    Ok(Ok(Ok(()))) => return format!("the {name} has ended"),
                    Ok(Ok(Err(error))) => return format!("the {name} has failed: {error:#}"),
                    Ok(Err(error)) => return format!("the {name} has failed: {error}"),
                    Err(_) => {
                        missed = if beats.borrow_and_update().has_changed() {
                            0
                        } else {
                            missed + 1
                        }
                    }
                }
            }
            format!(
                "the {name} has not answered for {:.0?}",
                beats.borrow().elapsed()
            )
        });
    }

    /// Says what became of the first server to die. Cancel-safe.
    pub async fn failed(&mut self) -> String {
        match self.watchers.join_next().await {
            Some(ended) => ended.unwrap_or_else(|error| error.to_string()),
            None => std::future::pending().await,
        }
    }

    pub async fn close(mut self) {
        self.stop.cancel();
        let all_closed = async {
            while let Some(Ok(ended)) = self.watchers.join_next().await {
                tracing::debug!("{ended}");
            }
        };
        if timeout(TIME_TO_CLOSE, all_closed).await.is_err() {
            tracing::debug!("a server is slow to close, and is left behind");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn failure_of(serving: impl Future<Output = anyhow::Result<()>> + Send + 'static) -> String {
        let servers = tokio::runtime::Runtime::new().unwrap();
        let supervisor = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap();
        let failure = supervisor.block_on(async {
            let mut adapters = Adapters::new(servers.handle().clone(), 1);
            adapters.spawn("test server", |_| serving);
            adapters.failed().await
        });
        servers.shutdown_background();
        failure
    }

    #[test]
    fn a_panic_is_noticed() {
        let failure = failure_of(async { panic!("out of order") });
        assert!(
            failure.contains("test server has failed") && failure.contains("out of order"),
            "{failure}"
        );
    }

    #[test]
    fn a_hang_is_noticed() {
        let (_release, held) = std::sync::mpsc::channel::<()>();
        let failure = failure_of(async move { Ok(held.recv()?) });
        assert!(
            failure.contains("test server has not answered"),
            "{failure}"
        );
    }
}
