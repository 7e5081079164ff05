//! Finds out when the system clock has been synchronised.

use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use tokio::process::Command;

use crate::scan::Plc;

/// systemd-timesyncd touches it on each synchronisation, and so can a hook of any other source.
const MARKER: &str = "/run/systemd/timesync/synchronized";

/// Commands, and what each prints once the clock is right.
const PROBES: [(&str, &[&str], &str); 2] = [
    (
        "timedatectl",
        &["show", "--property=NTPSynchronized"],
        "NTPSynchronized=yes",
    ),
    ("chronyc", &["-c", "tracking"], ",Normal"),
];

const PROBE_TIMEOUT: Duration = Duration::from_secs(2);
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

pub async fn is_synchronised() -> bool {
    if Path::new(MARKER).exists() {
        return true;
    }
    for (program, arguments, sign) in PROBES {
        let output = Command::new(program)
            .args(arguments)
            .env_remove("NOTIFY_SOCKET")
            .stdin(Stdio::null())
            .kill_on_drop(true)
            .output();
        match tokio::time::timeout(PROBE_TIMEOUT, output).await {
            Ok(Ok(output)) if String::from_utf8_lossy(&output.stdout).contains(sign) => {
                return true;
            }
            other => tracing::debug!("{program} does not call the clock synchronised: {other:?}"),
        }
    }
    false
}

/// Once valid, wall time stays so: a clock that has lost its server drifts only by seconds a day.
pub async fn await_synchronisation(plc: Plc) {
    let mut pause = FIRST_PAUSE;
    while !is_synchronised().await {
        tokio::time::sleep(pause).await;
        pause = LONGEST_PAUSE.min(pause * 2);
    }
    plc.set_wall_time_valid(true);
    tracing::info!("the clock is synchronised, so wall time is valid");
}
