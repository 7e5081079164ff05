//! The flight recorder's way to the scan.

use std::sync::Arc;

use super::Reader;
use crate::scan::tape::Tape;

impl Reader {
    /// Each once, in the order in which the scan took them up.
    pub fn next_tape(&self) -> Option<Arc<Tape>> {
        self.plc.next_tape()
    }

    /// Waits for a fault, an order or a reload, or until the tape begins to fill. Cancel-safe.
    pub async fn tape_has_news(&self) {
        self.plc.tape_has_news().await;
    }

    /// Returns once the scan has put a checkpoint on the tape, if there was room.
    pub async fn checkpoint(&self) {
        self.plc.want_checkpoint();
        self.plc.settle().await;
    }
}
