//! Recycles snapshots, so that publishing allocates nothing once there are enough of them.

use std::sync::Arc;

use crate::image::Snapshot;

/// Beyond this many, those that slow readers hold are left for them to free.
const POOL_LIMIT: usize = 16;

/// Snapshots of one loaded program, whose buffers are therefore of the right sizes.
pub struct Pool(Vec<Arc<Snapshot>>);

impl Pool {
    pub fn new(first: Snapshot) -> Self {
        let mut pool = Vec::with_capacity(POOL_LIMIT);
        pool.push(Arc::new(first));
        Self(pool)
    }

    /// Has `fill` overwrite a snapshot that nobody holds, which then is the latest.
    pub fn refill(&mut self, fill: impl FnOnce(&mut Snapshot)) -> &Arc<Snapshot> {
        let free = self
            .0
            .iter()
            .rposition(|snapshot| Arc::strong_count(snapshot) == 1);
        let mut snapshot = match free {
            Some(index) => self.0.remove(index),
            None if self.0.len() == POOL_LIMIT => self.0.remove(0),
            None => Arc::clone(self.latest()),
        };
        fill(Arc::make_mut(&mut snapshot));
        self.0.push(snapshot);
        self.latest()
    }

    pub fn latest(&self) -> &Arc<Snapshot> {
        self.0.last().expect("the pool is never empty")
    }
}
