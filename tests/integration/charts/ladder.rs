//! Ladder as Beremiz and the OpenPLC Editor draw it.

use super::behaves;
use super::drawing::Drawing;
use crate::support::{Site, wait_until};

#[test]
fn every_kind_of_contact_and_coil_and_branch() {
    let mut d = Drawing::default();
    let rail = d.rail();
    for (name, kind) in [
        ("closed", r#"negated="true""#),
        ("rose", r#"edge="rising""#),
        ("fell", r#"edge="falling""#),
    ] {
        let contact = d.with(kind).contact("a", &[&rail]);
        d.coil(name, &[&contact]);
    }
    // Coils in series all get the power that reaches the first.
    let mut power = d.contact("a", &[&rail]);
    for (name, kind) in [
        ("inverse", r#"negated="true""#),
        ("up", r#"edge="rising""#),
        ("down", r#"edge="falling""#),
        ("latch", r#"storage="set""#),
    ] {
        power = d.with(kind).coil(name, &[&power]);
    }
    let b = d.contact("b", &[&rail]);
    d.with(r#"storage="reset""#).coil("latch", &[&b]);
    let (start, seal) = (d.contact("a", &[&rail]), d.contact("run", &[&rail]));
    let stop = d.with(r#"negated="true""#).contact("b", &[&start, &seal]);
    d.coil("run", &[&stop]);
    let either = d.contact("a OR b", &[&rail]);
    let timer = d.block(
        "delay:TON",
        &[("IN", &either), ("PT", "=T# 20ms")],
        &["Q", "ET"],
    );
    let late = d.contact("n > 1 OR b", &[&format!("{timer}.Q")]);
    d.coil("late", &[&late]);

    let site = Site::empty();
    let variables = "a b closed rose fell inverse up down latch run late:BOOL; n:INT; delay:TON";
    site.write("plc.xml", d.project("LD", variables));
    let rows = [
        "-> closed=true rose=false fell=false inverse=true up=false down=false latch=false run=false",
        "a=true n=2 -> closed=false rose=true inverse=false up=true latch=true run=true late=false",
        "-> rose=false up=false fell=false late=false",
        "-> late=true",
        "a=false -> fell=true down=true latch=true run=true late=false",
        "b=true -> fell=false down=false latch=false run=false late=false",
    ];
    let listing = behaves(&site, "plc.xml", "Main", &rows);
    assert!(listing.contains("// rung 6\n"), "{listing}");
    assert!(
        listing.contains("run := (a OR run) AND NOT b;"),
        "{listing}"
    );
}

#[test]
fn jumps_pass_over_whole_rungs_and_long_rungs_stay_small() {
    let mut d = Drawing::default();
    let rail = d.rail();
    // Forty pairs of branches in series have 2^40 paths.
    let mut power = vec![rail.clone()];
    for _ in 0..40 {
        let wires: Vec<_> = power.iter().map(String::as_str).collect();
        power = vec![d.contact("skip", &wires), d.contact("quit", &wires)];
    }
    d.coil("either", &[&power[0], &power[1]]);
    let skip = d.contact("skip", &[&rail]);
    d.wired("jump", r#"label="Later""#, &[&skip]);
    d.coil("seen", &[&skip]);
    let skip = d.contact("skip", &[&rail]);
    d.block("edge:R_TRIG", &[("CLK", &skip)], &["Q"]);
    let count = |d: &mut Drawing, name: &str| {
        let sum = d.block(
            "ADD",
            &[("IN1", &format!("={name}")), ("IN2", "=1")],
            &["OUT"],
        );
        d.write(name, &sum);
    };
    count(&mut d, "first");
    d.element("label", r#"label="Later""#, "");
    count(&mut d, "second");
    let quit = d.contact("quit", &[&rail]);
    d.wired("return", "", &[&quit]);
    count(&mut d, "third");

    let site = Site::empty();
    let variables = "skip quit seen either:BOOL; first second third:INT; edge:R_TRIG";
    site.write("plc.xml", d.project("LD", variables));
    let rows = [
        "-> first=1 second=1 third=1 either=false",
        "skip=true -> first=1 second=2 third=2 seen=true edge.Q=false either=true",
        "skip=false quit=true -> first=2 second=3 third=2 either=true",
    ];
    assert!(behaves(&site, "plc.xml", "Main", &rows).len() < 5000);
}

/// Each rung counts the rising edges of `a`.
fn counters(names: &[&str], first_id: u64) -> String {
    let mut d = Drawing::default();
    let rail = d.starting_at(first_id).rail();
    for name in names {
        let edge = d.with(r#"edge="rising""#).contact("a", &[&rail]);
        let inputs = [("EN", &*edge), ("IN1", &format!("={name}")), ("IN2", "=1")];
        let sum = d.block("ADD", &inputs, &["ENO", "OUT"]);
        d.write(name, &format!("{sum}.OUT"));
    }
    d.project("LD", "a:BOOL; old new:INT")
}

#[test]
fn a_rung_that_is_added_above_leaves_an_edge_its_memory() {
    let site = Site::new(&counters(&["old"], 1), "");
    let daemon = site.start();
    site.ok(&["force", "Main.a", "true"]);
    site.wait_for_value("Main.old", 1);
    site.write("main.st", counters(&["new", "old"], 50));
    site.ok(&["reload"]);
    wait_until("the new rung to see its first edge", || {
        site.value("Main.new") == 1
    });
    assert_eq!(site.value("Main.old"), 1);
    daemon.terminate();
}

#[test]
fn a_file_from_the_openplc_editor_on_python_3_runs_in_its_own_order() {
    let mut d = Drawing::default();
    let rail = d.rail();
    d.at(200).with(r#"storage="set""#).coil("valve", &[&rail]);
    d.at(100).with(r#"storage="reset""#).coil("valve", &[&rail]);
    for (year, is_open) in [(2022, true), (2025, false)] {
        let habits = format!(
            r#"<contentHeader modificationDateTime="{year}-05-01T10:00:00"/><instances><configurations>
            <configuration name="Config0"/></configurations></instances></project>"#
        );
        let project = d.project("LD", "valve:BOOL").replace("</project>", &habits);
        let site = Site::empty();
        site.write("plc.xml", format!("<?xml version='1.0'?>{project}"));
        let ran = site.ok(&["sim", "plc.xml", "--json"]);
        assert_eq!(ran.json()["values"]["Main.valve"], is_open);
        assert_eq!(ran.stderr.contains("W0142"), !is_open, "{}", ran.stderr);
    }
}

#[test]
fn a_comparison_that_loses_its_en_drops_its_coil_or_is_warned_of() {
    let mut d = Drawing::default();
    let rail = d.rail();
    let go = d.contact("go", &[&rail]);
    let inputs = [("EN", &*go), ("IN1", "=2"), ("IN2", "=1")];
    let above = d.block("GT", &inputs, &["ENO", "OUT"]);
    d.coil("valve", &[&above]);
    d.with(r#"storage="reset""#).coil("go", &[&rail]);
    let site = Site::empty();
    site.write("plc.xml", d.project("LD", "go valve:BOOL"));
    let steps = "[[step]]\nat = '0s'\nset.'Main.go' = true\nexpect.'Main.valve' = true\n\
                 [[step]]\nat = '10ms'\nexpect.'Main.valve' = false";
    site.write("steps.toml", steps);
    let listing = site.ok(&["check", "plc.xml", "--emit", "st", "--dialect", "matiec"]);
    assert_eq!(listing.stderr, "");
    site.write("listing.st", listing.stdout);
    site.ok(&["sim", "listing.st", "--scenario", "steps.toml"]);
    site.ok(&["check", "plc.xml"])
        .says(&["W0143", "block `GT`"]);
}

#[test]
fn a_jump_takes_the_power_that_passed_a_coil_which_has_reset_its_own_contact() {
    let mut d = Drawing::default();
    let rail = d.rail();
    let once = d.contact("once", &[&rail]);
    let cleared = d.with(r#"storage="reset""#).coil("once", &[&once]);
    d.wired("jump", r#"label="Later""#, &[&cleared]);
    d.coil("between", &[&rail]);
    d.element("label", r#"label="Later""#, "");
    d.coil("after", &[&rail]);
    let site = Site::empty();
    site.write("plc.xml", d.project("LD", "once between after:BOOL"));
    let rows = [
        "once=true -> once=false between=false after=true",
        "-> between=true",
    ];
    behaves(&site, "plc.xml", "Main", &rows);
}
