use crate::support::{Ran, Site};

const PROGRAM: &str = "PROGRAM Main VAR hours : INT; END_VAR END_PROGRAM";

#[test]
fn a_wrong_setting_is_shown_on_its_line_with_a_fix() {
    let cases = [
        ("cylce = \"10ms\"", 3, "did you mean `cycle`?"),
        ("cycle = 10", 3, "a time with a unit"),
        ("cycle = \"10\"", 3, "not a time with a unit"),
        ("cycle = \"0ms\"", 3, "at least"),
        ("cycle = \"1,5s\"", 3, "decimal comma"),
        ("cycle = \u{201c}10ms\u{201d}", 3, "curly"),
        ("cycle = \"1s\"\ncycle = \"2s\"", 4, "duplicate key"),
        ("on_fault = \"restrat\"", 3, "did you mean `restart`?"),
        ("timezone = \"Mars/Olympus\"", 3, "no time zone"),
        ("programs = \"Main\"", 3, "a list in brackets"),
        ("programs = [\"Mian\"]", 3, "Main"),
        ("[retian]", 3, "did you mean `retain`?"),
        (
            "[retain]\nalso = [\"Main.huors\"]",
            4,
            "did you mean `Main.hours`?",
        ),
        ("[opcua]\npublish = [\"Other.*\"]", 5, "no variable matches"),
    ];
    for (settings, line, said) in cases {
        let site = Site::new(PROGRAM, settings);
        site.run(&["check"])
            .exits(1)
            .says(&[&format!("furrow.toml:{line}:"), said]);
        let problem = site.run(&["check", "--json"]).exits(1).json()["diagnostics"][0].take();
        assert_eq!(
            (&problem["file"], &problem["line"]),
            (&"furrow.toml".into(), &line.into()),
            "{settings}"
        );
        assert!(problem["help"].is_string(), "{problem}");
    }
}

#[test]
fn mistakes_in_several_tables_are_all_reported() {
    let site = Site::new(PROGRAM, "cycle = true\n[retain]\nintreval = \"1s\"");
    let report = site.run(&["check", "--json"]).exits(1).json();
    let lines: Vec<_> = report["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .map(|d| &d["line"])
        .collect();
    assert_eq!(lines, [3, 5]);
}

#[test]
fn what_is_missing_is_named() {
    let site = Site::new(PROGRAM, "");
    site.run(&["check", "-c", "other.toml"])
        .exits(1)
        .says(&["other.toml"]);
    site.write("furrow.toml", "");
    site.run(&["check"])
        .exits(1)
        .says(&["`plc.sources` is missing"]);
    site.write("furrow.toml", "[plc]\nsources = [\"gone.st\"]");
    site.run(&["check"])
        .exits(1)
        .says(&["gone.st", "furrow.toml:2:"]);
    site.run(&["check", "--no-such-flag"]).exits(2);
}

#[test]
fn paths_start_at_the_settings_and_sources_alone_read_none() {
    let site = Site::empty();
    site.write("farm/logic/main.st", PROGRAM);
    site.write("farm/site.toml", "[plc]\nsources = [\"logic\"]");
    site.write("furrow.toml", "not settings at all");
    site.ok(&["-c", "farm/site.toml", "check"]);
    site.ok(&["check", "-c", "farm/site.toml"]);
    site.ok(&["check", "farm/logic"]);
    assert!(
        !site.path().join("farm/state").exists(),
        "check creates nothing"
    );
}

#[test]
fn the_environment_overrides_the_file_and_is_blamed_for_its_mistakes() {
    let site = Site::new(PROGRAM, "state_dir = \"unused\"");
    let mut run = site.command(&["run"]);
    let daemon = crate::support::Daemon::spawn(run.env("FURROW_PLC__STATE_DIR", "used"));
    daemon.wait_until_ready();
    assert!(site.path().join("used").exists() && !site.path().join("unused").exists());
    let mut check = site.command(&["check"]);
    Ran::from(check.env("FURROW_HTTP__LISTEN", "nowhere"))
        .exits(1)
        .says(&["FURROW_HTTP__LISTEN"]);
}
