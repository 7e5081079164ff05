use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{Winsize, tcsetwinsize};

use super::site;
use crate::support::{Daemon, wait_until};

#[test]
fn off_a_terminal_it_prints_each_change_once_and_ends_with_the_daemon() {
    let site = site();
    let daemon = site.start();
    let rows = Daemon::spawn(&mut site.command(&[
        "watch",
        "Main.setpoint",
        "Main.div*",
        "--every",
        "10ms",
    ]));
    let json =
        Daemon::spawn(&mut site.command(&["watch", "Main.setpoint", "--json", "--every", "10ms"]));
    rows.wait_for_log("Main.divisor");
    json.wait_for_log("{");
    site.ok(&["set", "Main.setpoint", "77"]);
    rows.wait_for_log("Main.setpoint  77");
    json.wait_for_log("77");
    daemon.terminate();
    assert_eq!(
        (rows.wait_for_exit(), json.wait_for_exit()),
        (Some(1), Some(1))
    );
    assert_eq!(rows.log().matches("Main.").count(), 3, "{}", rows.log());
    assert!(
        json.log().starts_with(
            "{\"Main.setpoint\":5}\n{\"Main.setpoint\":77}\nerror: the daemon went away"
        )
    );
}

#[test]
fn it_ends_when_its_reader_does_though_nothing_changes() {
    let site = site();
    let _daemon = site.start();
    let mut watch = site
        .command(&["watch", "Main.setpoint"])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let first = BufReader::new(watch.stdout.take().unwrap())
        .lines()
        .next()
        .unwrap()
        .unwrap();
    assert!(first.ends_with("Main.setpoint  5"), "{first}");
    wait_until("watch to end", || watch.try_wait().unwrap().is_some());
    watch.wait().unwrap();
}

#[test]
fn on_a_terminal_it_redraws_a_table_that_fits() {
    let site = site();
    let _daemon = site.start();
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let terminal = openpt(flags).unwrap();
    unlockpt(&terminal).unwrap();
    tcsetwinsize(
        &terminal,
        Winsize {
            ws_row: 6,
            ws_col: 80,
            ws_xpixel: 0,
            ws_ypixel: 0,
        },
    )
    .unwrap();
    let screen = ioctl_tiocgptpeer(&terminal, flags).unwrap();
    let mut watch = site
        .command(&["watch", "*", "--every", "10ms"])
        .stdout(screen)
        .spawn()
        .unwrap();
    let mut drawn = [0; 1000];
    let read = File::from(terminal).read_exact(&mut drawn);
    watch.kill().and_then(|()| watch.wait()).unwrap();
    read.unwrap();
    let drawn = String::from_utf8_lossy(&drawn);
    let second_frame = drawn.split("\x1b[H").nth(2).unwrap();
    for text in [
        "furrow is running",
        "Main.scans",
        "Main.setpoint  5",
        "More match than fit",
    ] {
        assert!(second_frame.contains(text), "{second_frame}");
    }
    assert_eq!(second_frame.matches('\n').count(), 5);
}

#[test]
fn text_cannot_steer_the_terminal_and_a_wrong_pattern_is_an_error() {
    let site = site();
    let _daemon = site.start();
    let answer = site
        .ok(&["set", "Main.label", "\x1b[2J\u{9b}one\ntwo"])
        .stdout;
    let table = site.ok(&["watch", "--once", "Main.label"]).stdout;
    for text in [answer, table] {
        assert!(
            text.contains("two") && !text.trim_end().contains(char::is_control),
            "{text:?}"
        );
    }
    assert_eq!(site.value("Main.label"), "\x1b[2J\u{9b}one\ntwo");
    site.run(&["watch", "Main.scans", "Mian.*"])
        .exits(1)
        .says(&["no variable matches `Mian.*`"]);
    site.run(&["watch", "Main.scnas"])
        .exits(1)
        .says(&["did you mean `Main.scans`?"]);
}
