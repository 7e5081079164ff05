use std::fs::File;
use std::io::{Write, pipe};
use std::os::unix::fs::MetadataExt;
use std::process::{Child, Command};

use rustix::fs::{OFlags, fcntl_setfl};
use rustix::process::{Pid, Signal, kill_process};

use super::site;
use crate::support::{Daemon, Ran, Site, wait_for, wait_until};

/// A daemon whose standard error the test has chosen, so that its log cannot say when it is ready.
struct Unheard(Child);

impl Unheard {
    fn start(site: &Site, command: &mut Command) -> Self {
        let daemon = Self(command.spawn().unwrap());
        wait_until("the daemon", || site.run(&["status"]).code == Some(0));
        daemon
    }

    fn terminate(mut self) {
        kill_process(Pid::from_child(&self.0), Signal::TERM).unwrap();
        let ended = wait_for(
            "the daemon to exit",
            || self.0.try_wait().unwrap(),
            Option::is_some,
        );
        assert_eq!(ended.unwrap().code(), Some(0));
    }
}

impl Drop for Unheard {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

#[test]
fn each_event_is_one_line_with_its_time_whatever_the_text() {
    let site = site();
    let daemon = site.start();
    site.ok(&["set", "Main", "(label := 'one\n<3>two\x1b[0m')"]);
    let log = daemon.terminate();
    assert!(log.contains(r"one\n<3>two\u{1b}[0m"), "{log}");
    for line in log.lines() {
        assert!(
            line.split(' ')
                .next()
                .unwrap()
                .parse::<jiff::Timestamp>()
                .is_ok(),
            "{line}"
        );
    }
}

#[test]
fn the_journal_gets_priorities_and_no_times() {
    let site = site();
    let path = site.write("journal", "");
    let journal = File::options().append(true).open(&path).unwrap();
    let stream = journal
        .metadata()
        .map(|file| format!("{}:{}", file.dev(), file.ino()))
        .unwrap();
    let daemon = Unheard::start(
        &site,
        site.command(&["run"])
            .env("JOURNAL_STREAM", stream)
            .stderr(journal),
    );
    site.ok(&["force", "Main.setpoint", "1"]);
    daemon.terminate();
    let log = std::fs::read_to_string(path).unwrap();
    assert!(
        log.contains("<4>Main.setpoint was forced to 1") && log.contains("<6>shutting down\n"),
        "{log}"
    );
    assert!(log.lines().all(|line| line.starts_with('<')), "{log}");
}

#[test]
fn a_full_or_closed_standard_error_stalls_nothing() {
    let (_never_read, mut full) = pipe().unwrap();
    fcntl_setfl(&full, OFlags::NONBLOCK).unwrap();
    while full.write(&[0; 4096]).is_ok() {}
    fcntl_setfl(&full, OFlags::empty()).unwrap();
    let (_, closed) = pipe().unwrap();
    for stderr in [full, closed] {
        let site = site();
        let daemon = Unheard::start(&site, site.command(&["run"]).stderr(stderr));
        site.ok(&["stop"]);
        site.ok(&["status"]).says(&["stop ordered"]);
        daemon.terminate();
    }
}

#[test]
fn the_level_comes_from_the_environment() {
    let site = site();
    let daemon = Daemon::spawn(site.command(&["run"]).env("FURROW_LOG", "warn"));
    wait_until("the daemon", || {
        site.run(&["force", "Main.setpoint", "1"]).code == Some(0)
    });
    let log = daemon.terminate();
    assert!(log.contains("was forced") && !log.contains("INFO"), "{log}");
    let check = Ran::from(site.command(&["check"]).env("FURROW_LOG", "loud"));
    check
        .exits(0)
        .says(&["FURROW_LOG is ignored: `loud` is not one of"]);
}
