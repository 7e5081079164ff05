//! Devices that take only some of what the standard allows.

use std::time::Duration;

use super::*;
use crate::support::device::Action;

const OUTPUTS: &str = r#"outputs = [
  { var = "Main.on", table = "coil", address = 0, count = 2, read_back = false },
  { var = "Main.on[1]", table = "coil", address = 5, read_back = false },
  { var = "Main.total", table = "holding", address = 0, format = "u32" },
  { var = "Main.small", table = "holding", address = 5, format = "u16" },
]"#;

fn writes_arrive(taken: [u8; 2], mode: &str) -> Vec<Request> {
    let device = Device::start();
    device.behave(move |request| {
        if taken.contains(&request.function) {
            Action::Answer
        } else {
            Action::Refuse(1)
        }
    });
    let variables =
        "on : ARRAY[1..2] OF BOOL := [TRUE, TRUE]; total : UDINT := 16#10002; small : UINT := 3;";
    let site = site(
        variables,
        &device,
        &format!("write_mode = \"{mode}\"\n{OUTPUTS}"),
    );
    let _daemon = site.start();
    let state = || {
        (
            [0, 1, 5].map(|at| device.coil(at)),
            [0, 1, 5].map(|at| device.holding(at)),
        )
    };
    wait_for("every output", state, |state| {
        *state == ([true; 3], [1, 2, 3])
    });
    device.requests()
}

#[test]
fn write_mode_chooses_the_functions() {
    assert_eq!(
        shapes(&writes_arrive([5, 6], "single")),
        [
            (5, 0, 1),
            (5, 1, 1),
            (5, 5, 1),
            (6, 0, 1),
            (6, 1, 1),
            (6, 5, 1)
        ]
    );
    assert_eq!(
        shapes(&writes_arrive([15, 16], "multiple")),
        [(15, 0, 2), (15, 5, 1), (16, 0, 2), (16, 5, 1)]
    );
}

#[test]
fn auto_finds_the_functions_that_a_device_takes() {
    for taken in [[5, 6], [15, 16]] {
        let refused = writes_arrive(taken, "auto")
            .into_iter()
            .filter(|request| !taken.contains(&request.function));
        assert_eq!(refused.count(), 2, "one for each table");
    }
}

const GAPPED: &str = r#"online = "Main.ok"
inputs = [
  { var = "Main.a", table = "holding", address = 0, format = "u16", valid = "Main.aOk" },
  { var = "Main.b", table = "holding", address = 4, format = "u16", valid = "Main.bOk" },
]"#;
const GAPPED_VARIABLES: &str = "a, b : UINT; ok, aOk, bOk : BOOL;";

#[test]
fn a_read_across_a_gap_is_split_if_refused_and_can_be_forbidden() {
    for (keys, wanted) in [
        ("", vec![(3, 0, 1), (3, 0, 5), (3, 4, 1)]),
        ("max_gap = 0", vec![(3, 0, 1), (3, 4, 1)]),
    ] {
        let device = Device::start();
        device.set(Table::Holding, 4, &[44]);
        device.behave(|request| {
            if request.count > 1 {
                Action::Refuse(2)
            } else {
                Action::Answer
            }
        });
        let site = site(GAPPED_VARIABLES, &device, &format!("{keys}\n{GAPPED}"));
        let _daemon = site.start();
        site.wait_for_value("Main.b", 44);
        pass_requests(&device, 4);
        assert_eq!(shapes(&device.requests()), wanted);
        assert_eq!(errors(&site, "exception"), u64::from(keys.is_empty()));
    }
}

#[test]
fn a_refused_block_marks_only_its_own_points_and_is_logged_once() {
    let device = Device::start();
    device.behave(|request| {
        if request.address + request.count > 4 {
            Action::Refuse(2)
        } else {
            Action::Answer
        }
    });
    let site = site(GAPPED_VARIABLES, &device, GAPPED);
    let daemon = site.start();
    site.wait_for_value("Main.ok", true);
    pass_requests(&device, 10);
    assert_eq!(
        (site.value("Main.aOk"), site.value("Main.bOk")),
        (true.into(), false.into())
    );
    device.behave(|_| Action::Answer);
    site.wait_for_value("Main.bOk", true);
    assert_eq!(
        daemon
            .terminate()
            .matches("refuses reading holding 4")
            .count(),
        1
    );
}

#[test]
fn a_block_that_is_met_with_silence_does_not_take_the_rest_with_it() {
    let device = Device::start();
    device.behave(|request| {
        if request.address + request.count > 4 {
            Action::Ignore
        } else {
            Action::Answer
        }
    });
    let site = Site::new(
        &program(GAPPED_VARIABLES, ""),
        &entry("io", &device, &format!("{HASTY}{GAPPED}")),
    );
    let _daemon = site.start();
    let flags = || site.values(&["Main.*k"]);
    let wanted = serde_json::json!({"Main.ok": true, "Main.aOk": true, "Main.bOk": false});
    wait_for("the one good block", flags, |flags| *flags == wanted);
}

#[test]
fn a_fixed_block_is_read_whole_and_limits_are_kept() {
    let device = Device::start();
    device.set_coil(6, true);
    let keys = r#"max_registers = 2
        blocks = [{ table = "coil", address = 0, count = 8 }]
        inputs = [
          { var = "Main.seen", table = "coil", address = 6 },
          { var = "Main.next", table = "coil", address = 8 },
          { var = "Main.words", table = "input", address = 0, format = "u16", count = 3 },
        ]
        outputs = [{ var = "Main.seen", table = "coil", address = 2 }]"#;
    let site = site(
        "seen, next : BOOL; words : ARRAY[1..3] OF UINT;",
        &device,
        keys,
    );
    let _daemon = site.start();
    wait_for_history(&device, Table::Coil, 2, &[1]);
    assert_eq!(
        shapes(&device.requests()),
        [(1, 0, 8), (1, 8, 1), (4, 0, 2), (4, 2, 1), (5, 2, 1)]
    );
}

#[test]
fn a_busy_device_is_asked_again_and_stays_good() {
    let device = Device::start();
    let mut turn = 0;
    device.behave(move |_| {
        turn += 1;
        [Action::Answer, Action::Refuse(5), Action::Refuse(6)]
            .into_iter()
            .nth(turn % 3)
            .unwrap()
    });
    let program = program(
        "a : UINT; good, blinked : BOOL;",
        "blinked := blinked OR NOT good;",
    );
    let keys = r#"inputs = [{ var = "Main.a", table = "input", address = 0, format = "u16", valid = "Main.good" }]"#;
    let site = Site::new(&program, &entry("io", &device, &format!("{PATIENT}{keys}")));
    let _daemon = site.start();
    pass_requests(&device, 9);
    assert_eq!(site.value("Main.blinked"), false);
}

#[test]
fn frames_are_kept_apart_by_the_standard_gap_or_by_the_pause() {
    for (keys, least) in [
        ("baud = 1200\nframing = \"8E1\"", 32),
        ("pause = \"40ms\"", 40),
    ] {
        let device = Device::on(Transport::Serial);
        let site = site(
            GAPPED_VARIABLES,
            &device,
            &format!("{keys}\nmax_gap = 0\n{GAPPED}"),
        );
        let _daemon = site.start();
        pass_requests(&device, 4);
        for pair in device.requests().windows(2) {
            assert!(
                pair[1].at - pair[0].at >= Duration::from_millis(least),
                "{pair:?}"
            );
        }
    }
}

#[test]
fn units_share_one_connection_even_by_two_paths_to_one_port() {
    on_each(&TRANSPORTS, |transport| {
        let device = Device::on(transport);
        let keys = |unit| {
            format!(
                "{PATIENT}unit = {unit}\nonline = \"Main.ok[{unit}]\"\ninputs = [{{ var = \"Main.x[{unit}]\", table = \"coil\", address = 0 }}]"
            )
        };
        let mut second = entry("two", &device, &keys(2));
        if transport == Transport::Serial {
            second = second.replace(
                &device.address(),
                std::fs::read_link(device.address())
                    .unwrap()
                    .to_str()
                    .unwrap(),
            );
        }
        let site = Site::new(
            &program("ok, x : ARRAY[1..2] OF BOOL;", ""),
            &(entry("one", &device, &keys(1)) + &second),
        );
        let _daemon = site.start();
        site.wait_for_value("Main.ok[1]", true);
        site.wait_for_value("Main.ok[2]", true);
        assert_eq!(
            device.connections(),
            usize::from(transport != Transport::Serial)
        );
    });
}
