//! Errors, warnings and faults, and the rungs and elements that they name.

use super::drawing::Drawing;
use super::{assert_problems, problems};
use crate::support::Site;

fn problems_of(d: &Drawing) -> Vec<String> {
    let site = Site::empty();
    site.write("plc.xml", d.project("LD", "a x y:BOOL; n:INT; t:TON"));
    problems(&site, "plc.xml")
}

#[test]
fn nothing_loose_or_unknown_passes_in_silence() {
    let mut d = Drawing::default();
    let rail = d.rail();
    d.coil("x", &[]);
    d.contact("a", &[&rail]);
    d.read("n");
    let floating = d.contact("a", &[]);
    d.coil("x", &[&floating]);
    d.coil("y", &[&rail, "99"]);
    d.element("vendorElement", "", "");
    let lost = d.element("continuation", r#"name="lost""#, "");
    d.with(r#"storage="toggle""#).coil("x", &[&lost]);
    let itself = d.ahead(1);
    d.contact("a", &[&itself]);
    d.coil("x", &[&itself]);
    d.block("ABS", &[("IN", "=")], &["OUT"]);
    d.block("t:TON", &[("IN", &rail), ("PT", "1932940")], &[]);
    let starts = [
        "W0140 Main, rung 10, block `t` (localId 15): a wire to this block comes from nothing",
        "W0140 Main, rung 1, coil `x` (localId 2): this is not connected",
        "W0140 Main, rung 2, contact `a` (localId 3): this leads nowhere",
        "W0140 Main, rung 3, variable `n` (localId 4): this is not connected",
        "E0140 Main, rung 4, contact `a` (localId 5): this feeds others",
        "E0140 Main, rung 5, coil `y` (localId 7): a wire ends at `99`",
        "E0141 Main, rung 6, element (localId 8): furrow does not know the element <vendorElement>",
        "E0140 Main, rung 7, continuation `lost` (localId 9): no connector",
        "E0141 Main, rung 7, coil `x` (localId 10): furrow does not know storage=\"toggle\"",
        "E0140 Main, rung 8, contact `a` (localId 11): this is wired to its own input",
        "W0140 Main, rung 9, block `ABS` (localId 14): no input of this function is wired",
    ];
    assert_problems(&problems_of(&d), &starts);
}

#[test]
fn text_in_an_element_cannot_become_other_code() {
    let mut d = Drawing::default();
    let rail = d.rail();
    let conditions = [
        "a; y := TRUE",
        "a) OR (y",
        "a // ",
        "a (*",
        "a THEN y := a; END_IF; IF a",
        "y := a",
        "a {define b} OR y",
        "",
    ];
    for text in conditions {
        let contact = d.contact(text, &[&rail]);
        d.coil("x", &[&contact]);
    }
    let targets = ["y := a; x", "y := x", "there: x", "a AND y", "RETURN"];
    for text in targets {
        d.coil(text, &[&rail]);
    }
    d.wired("jump", r#"label="there; y := TRUE""#, &[&rail]);
    let result = d.block("ABS(1); n := ABS", &[("IN", "=1")], &["OUT"]);
    d.write("n", &result);
    d.block("t:TON", &[("IN:=a,PT", "=1")], &[]);
    let code = "<addData><data><STCode>END_IF; y := TRUE; IF a THEN</STCode></data></addData>";
    d.block_with("EXECUTE", &[("EN", &rail)], &[], code);
    let found = problems_of(&d);
    assert!(
        found.iter().all(|it| it.starts_with("E0142 Main, rung ")),
        "{found:#?}"
    );
    assert_eq!(
        found.len(),
        conditions.len() + targets.len() + 4,
        "{found:#?}"
    );
}

#[test]
fn the_checker_and_a_fault_name_the_element_even_on_one_line() {
    let mut d = Drawing::default();
    let rail = d.rail();
    d.coil("x", &[&rail]);
    let quotient = d.block("DIV", &[("IN1", "=10"), ("IN2", "=n")], &["OUT"]);
    d.write("n", &quotient);
    let site = Site::empty();
    site.write(
        "plc.xml",
        d.project("LD", "x:BOOL; n:INT").replace('\n', ""),
    );
    let fault = ["division by zero", "Main, rung 2, block `DIV` (localId 5)"];
    site.run(&["sim", "plc.xml"]).exits(3).says(&fault);

    let contact = d.contact("missing", &[&rail]);
    d.coil("y", &[&contact]);
    let found = problems_of(&d);
    assert_problems(
        &found,
        &["E0201 Main, rung 3, contact `missing` (localId 7): "],
    );
}

#[test]
fn a_rung_without_end_is_refused() {
    let mut d = Drawing::default();
    let mut power = d.rail();
    for _ in 0..1100 {
        power = d.contact("a", &[&power]);
    }
    d.coil("x", &[&power]);
    let found = problems_of(&d);
    assert!(
        matches!(&found[..], [only] if only.contains("in series")),
        "{found:#?}"
    );
}

#[test]
fn warnings_see_through_boxes_and_name_rungs() {
    let mut d = Drawing::default();
    let rail = d.rail();
    for contact in ["a", "b"] {
        let power = d.contact(contact, &[&rail]);
        d.coil("%QX0.0", &[&power]);
    }
    let inputs = [("EN", "=a"), ("IN1", "=total"), ("IN2", "=0.1")];
    let sum = d.block("ADD", &inputs, &["ENO", "OUT"]);
    d.write("total", &format!("{sum}.OUT"));
    let zero = d.block("MOVE", &[("EN", "=b"), ("IN", "=0.0")], &["ENO", "OUT"]);
    d.write("total", &format!("{zero}.OUT"));
    let gap = d.block("SUB", &[("IN1", "=total"), ("IN2", "=filtered")], &["OUT"]);
    let sum = d.block("ADD", &[("IN1", "=filtered"), ("IN2", &gap)], &["OUT"]);
    d.write("filtered", &sum);
    let sum = d.block("ADD", &[("IN1", "=big"), ("IN2", "=1")], &["OUT"]);
    d.write("small", &sum);
    let site = Site::empty();
    let variables = "a b:BOOL; total filtered:REAL; big:DINT; small:INT";
    site.write("plc.xml", d.project("LD", variables));
    let found = problems(&site, "plc.xml");
    assert_problems(&found, &["W0510", "W0512", "W0301"]);
    for words in [
        "always undoes Main, rung 1, coil `%QX0.0`",
        "`total` is a total",
        "`ADD` is DINT and `small` is INT",
    ] {
        assert!(found.iter().any(|it| it.contains(words)), "{found:#?}");
    }
}

#[test]
fn access_paths_and_a_second_language_are_not_passed_over_in_silence() {
    let mut d = Drawing::default();
    let rail = d.rail();
    d.coil("x", &[&rail]);
    let access = r#"<accessVars><accessVariable alias="x" instancePathAndName="x"/></accessVars>"#;
    let project = (d.project("LD", "x:BOOL"))
        .replace("</interface>", &format!("{access}</interface>"))
        .replace("</LD>", "</LD><ST><xhtml>x := FALSE;</xhtml></ST>");
    let site = Site::empty();
    site.write("plc.xml", project);
    let starts = ["W0102 <accessVars>", "E0141 <ST> is a second language"];
    assert_problems(&problems(&site, "plc.xml"), &starts);
}
