//! What is said of an edit is true, and brief.

use super::*;

pub fn zones(count: u32, name: &str) -> String {
    format!(
        "FUNCTION_BLOCK Zone
           VAR open : BOOL; litres : LREAL; {{attribute 'allow' := 'W0401'}} timer : TON; log : ARRAY[1..3] OF INT; END_VAR
           VAR NON_RETAIN passing : INT; END_VAR
         END_FUNCTION_BLOCK
         {}",
        retaining(&format!("{name} : ARRAY[1..{count}] OF Zone;"))
    )
}

/// The lines of an answer that are about variables.
fn notes(answer: &str) -> Vec<&str> {
    let lines = answer.lines().map(str::trim);
    lines.filter(|line| line.starts_with("Main.")).collect()
}

#[test]
fn a_note_on_an_initial_value_says_when_the_edit_shows() {
    let program = |initial: &str| {
        format!(
            "PROGRAM Main VAR plain : REAL := {initial}; END_VAR
             VAR RETAIN kept : REAL := {initial}; END_VAR END_PROGRAM"
        )
    };
    let site = site(&program("3.0"), "");
    let daemon = run(&site);
    site.write("main.st", program("4.0"));
    let said = [
        "Main.plain: kept: its initial value was edited, and the edit shows at the next restart",
        "Main.kept: kept: its initial value was edited, but the edit will not show",
    ];
    assert_eq!(notes(&site.ok(&["reload"]).stdout), said);
    site.write("main.st", program("3.0"));
    assert_eq!(notes(&site.ok(&["reload"]).stdout), [""; 0]);

    site.write("main.st", program("4.0"));
    site.ok(&["reload"]);
    daemon.terminate();
    let _daemon = run(&site);
    let expected = serde_json::json!({"Main.plain": 4.0, "Main.kept": 3.0});
    assert_eq!(site.values(&["*"]), expected);
}

#[test]
fn what_is_so_of_a_whole_instance_is_said_once() {
    let site = site(&zones(12, "zones"), "");
    let daemon = run(&site);
    site.ok(&["set", "Main.zones[10].open", "TRUE"]);
    site.write("main.st", zones(8, "zones"));
    let cut = ["Main.zones[9..12]: not kept: it is not in the program"];
    assert_eq!(notes(&site.ok(&["check"]).stdout), cut);
    assert_eq!(notes(&site.ok(&["reload"]).stdout), cut);
    daemon.terminate();

    site.write("main.st", zones(14, "zones"));
    let grown = [
        "Main.zones[9..12]: brought back: an earlier program left this value",
        "Main.zones[13..14]: new: it starts at its initial value",
    ];
    assert_eq!(notes(&site.ok(&["check"]).stdout), grown);

    site.write("main.st", zones(8, "beds"));
    let rename = r#"renames = [{ from = "Main.zones", to = "Main.beds" }]"#;
    site.set_settings(&settings(rename));
    let renamed = ["Main.beds: renamed: it was Main.zones"];
    assert_eq!(notes(&site.ok(&["check"]).stdout), renamed);
}

#[test]
fn a_member_that_goes_does_not_pass_for_its_instance_going() {
    let site = site(&zones(12, "zones"), "");
    store(&site, &[]);
    site.write("main.st", zones(12, "zones").replace("timer : TON;", ""));
    let gone = ["Main.zones[1..12].timer: not kept: it is not in the program"];
    assert_eq!(notes(&site.ok(&["check"]).stdout), gone);
}

#[test]
fn check_warns_before_old_values_come_back() {
    let site = site(&zones(12, "zones"), "");
    store(&site, &[("Main.zones[10].open", "TRUE")]);
    site.write("main.st", zones(8, "zones"));
    store(&site, &[]);
    site.write("main.st", zones(12, "zones"));
    site.ok(&["check"])
        .says(&["W0903", "Main.zones[9..12]", "--reinit", "1 warning"]);
}
