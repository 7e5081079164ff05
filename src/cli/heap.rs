//! Holds glibc's allocator to one heap.
//!
//! By default it gives each thread a heap, and each keeps the most that it ever held. Reloads and
//! OPC UA servers move from thread to thread, so a daemon would creep up by tens of megabytes.

use std::env;
use std::os::unix::process::CommandExt;
use std::process::Command;

const SETTING: &str = "MALLOC_ARENA_MAX";
/// glibc hides the setting from a binary with file capabilities, which must not go round for ever.
const ALREADY_SET: &str = "_FURROW_HEAP_SET";

/// glibc reads the setting as a process starts, and to change it later takes `unsafe`. So this
/// starts the same command afresh in this process, and returns only if there is no need or no way.
pub fn keep_to_one() {
    let is_decided = [SETTING, ALREADY_SET]
        .iter()
        .any(|name| env::var_os(name).is_some());
    if is_decided || !cfg!(target_env = "gnu") {
        return;
    }
    let mut arguments = env::args_os();
    let error = match env::current_exe() {
        Ok(program) => Command::new(program)
            .arg0(arguments.next().unwrap_or_default())
            .args(arguments)
            .envs([(SETTING, "1"), (ALREADY_SET, "1")])
            .exec(),
        Err(error) => error,
    };
    tracing::info!("cannot set {SETTING}=1, so furrow will use more memory: {error}");
}
