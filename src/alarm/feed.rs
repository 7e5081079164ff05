//! Every transition in order, from where a listener left off, also before a restart.

use std::collections::VecDeque;
use std::sync::Arc;

use tokio::sync::watch;

use super::{Alarms, Transition};

/// The latest transitions, oldest first.
#[derive(Default)]
pub(super) struct Recent {
    pub kept: VecDeque<Arc<Transition>>,
    /// The number of the newest that is no longer kept.
    pub dropped_to: u64,
}

#[derive(Debug)]
pub struct News {
    /// Oldest first.
    pub transitions: Vec<Arc<Transition>>,
    /// Some before these were dropped unheard. `Alarms::list` has what came of them.
    pub has_gap: bool,
}

/// One listener's place. It holds nobody up.
pub struct Feed {
    pub(super) alarms: Alarms,
    pub(super) changes: watch::Receiver<()>,
    pub(super) after: u64,
}

impl Feed {
    /// All that is new, as soon as there is any. Cancel-safe.
    pub async fn next(&mut self) -> News {
        loop {
            self.changes.mark_unchanged();
            if let Some(news) = self.try_next() {
                return news;
            }
            // It holds the sender too, so that cannot be gone.
            _ = self.changes.changed().await;
        }
    }

    /// `None` if it has heard all so far.
    pub fn try_next(&mut self) -> Option<News> {
        let view = self.alarms.view();
        let Recent { kept, dropped_to } = &view.recent;
        let first = kept.partition_point(|heard| heard.number <= self.after);
        let transitions: Vec<_> = kept.range(first..).cloned().collect();
        let has_gap = self.after < *dropped_to;
        self.after = transitions.last()?.number;
        Some(News {
            transitions,
            has_gap,
        })
    }
}
