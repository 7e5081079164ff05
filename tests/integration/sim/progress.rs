use std::fs::File;
use std::io::{BufRead, BufReader};

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use super::{TANK, with_scenario};

#[test]
fn a_long_run_shows_a_bar_on_a_terminal() {
    let screen = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    grantpt(&screen).and_then(|()| unlockpt(&screen)).unwrap();
    let name = ptsname(&screen, Vec::new()).unwrap();
    let terminal = File::options()
        .write(true)
        .open(name.to_str().unwrap())
        .unwrap();
    let site = with_scenario(TANK, "length = '60d'");
    let mut command = site.command(&["sim", "main.st", "--scenario", "s.toml"]);
    let mut run = command
        .env("TERM", "xterm")
        .stderr(terminal)
        .spawn()
        .unwrap();
    // With our end of it closed, the terminal ends when the run does.
    drop(command);

    let mut shown = Vec::new();
    let outcome = BufReader::new(File::from(screen)).read_until(b',', &mut shown);
    run.kill().and_then(|()| run.wait()).and(outcome).unwrap();
    let shown = String::from_utf8_lossy(&shown);
    assert!(
        shown.contains('%') && shown.ends_with(" of 60d,"),
        "{shown}"
    );
}
