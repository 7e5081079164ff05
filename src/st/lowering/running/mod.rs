//! The code that no source has: what tasks call, what runs on loading, and the pools of `__NEW`.

mod block_tasks;
mod late_patches;
mod pools;
mod schedule;
mod start_up;

pub use block_tasks::TaskedBlock;
pub use pools::{Pool, is_pool_operator};
