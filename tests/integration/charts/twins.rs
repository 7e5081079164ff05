//! A drawn call gives what the same call gives in ST.

use super::drawing::{Drawing, Wire};
use crate::support::Site;

const GLOBALS: &str = "
VAR_GLOBAL CONSTANT LONG : INT := 200; END_VAR
TYPE Line : STRING[LONG]; Page : STRING[500]; END_TYPE
VAR_GLOBAL
  yes : BOOL := TRUE; one : INT := 1; i : INT := 200; u : UINT := 60000; w : WORD := 255;
  di : DINT := 16777217; r : REAL := 7.5; lr : LREAL := 0.1; short : STRING[4] := 'off';
  line : Line := '$LINE'; t : TIME := T#10s;
END_VAR";

/// The type that it goes to, the call, and its value.
const CALLS: &[(&str, &str, &str)] = &[
    ("LREAL", "MUL(di,1.0)", "16777217.0"),
    ("BOOL", "EQ(MUL(one,0.1),lr)", "true"),
    ("BOOL", "GT(MUL(di,1.0),16777216.5)", "true"),
    ("REAL", "SQRT(MUL(i,0.5))", "10.0"),
    ("LREAL", "EXPT(r,ADD(lr,1.9))", "56.25"),
    ("INT", "EXPT(2,8)", "256"),
    ("REAL", "DIV(SEL(yes,1,7),2)", "3.0"),
    ("REAL", "MUL(DIV(1,2),r)", "0.0"),
    ("REAL", "DIV(TRUNC(r),2)", "3.0"),
    ("LINT", "MUL(100000,100000)", "10000000000"),
    ("DINT", "ADD(i,100000)", "100200"),
    ("DINT", "SEL(yes,i,100000)", "100000"),
    ("DINT", "MAX(i,40000)", "40000"),
    ("DINT", "MUL(i,i)", "40000"),
    ("REAL", "MUL(i,i)", "40000.0"),
    ("DINT", "DIV(MUL(i,1000),2000)", "100"),
    ("BOOL", "GT(MUL(i,i),r)", "true"),
    ("REAL", "TO_REAL(MUL(i,i))", "40000.0"),
    ("INT", "MUL(i,i)", "-25536"),
    ("LINT", "MUL(u,u)", "3600000000"),
    ("DINT", "SUB(w,256)", "-1"),
    ("WORD", "NOT(ADD(w,1))", "65279"),
    ("DWORD", "SHL(1,20)", "1048576"),
    ("BOOL", "SEL(yes,0,1)", "true"),
    ("LREAL", "ADD(DIV(t,T#4s),0.5)", "2.5"),
    ("INT", "LEN(CONCAT(CONCAT(line,line),'end'))", "403"),
    ("Page", "RIGHT(CONCAT(line,line,'end'),4)", "\"xend\""),
    (
        "STRING",
        "MUX(one,short,'a longer text')",
        "\"a longer text\"",
    ),
];

/// Beremiz cuts a result that meets no larger type.
const IN_CODESYS: &[(&str, &str, &str)] = &[
    ("INT", "DIV(MUL(i,1000),2000)", "100"),
    ("BOOL", "GT(MUL(i,i),30000)", "true"),
    ("INT", "LIMIT(0,MUL(i,i),30000)", "30000"),
];

/// Draws the call or the operand that `text` starts with, and moves past it.
fn draw(d: &mut Drawing, text: &mut &str, has_enable: bool) -> Wire {
    let name;
    (name, *text) = text.split_at(text.find(['(', ',', ')']).unwrap());
    if !text.starts_with('(') {
        return d.read(name);
    }
    let mut wires = Vec::new();
    while !text.starts_with(')') {
        *text = &text[1..];
        wires.push(draw(d, text, has_enable));
    }
    *text = &text[1..];
    let pins: &[&str] = match name {
        "SEL" => &["G", "IN0", "IN1"],
        "MUX" => &["K", "IN0", "IN1"],
        "LIMIT" => &["MN", "IN", "MX"],
        "SHL" => &["IN", "N"],
        "RIGHT" => &["IN", "L"],
        _ if wires.len() == 1 => &["IN"],
        _ => &["IN1", "IN2", "IN3"],
    };
    let mut inputs = Vec::from_iter(has_enable.then_some(("EN", "=TRUE")));
    inputs.extend(pins.iter().zip(&wires).map(|(pin, wire)| (*pin, &**wire)));
    d.block(name, &inputs, &["ENO", "OUT"]) + ".OUT"
}

#[test]
fn drawn_calls_give_what_they_give_in_st() {
    for (mut d, more) in [
        (Drawing::default(), &[][..]),
        (Drawing::codesys(), IN_CODESYS),
    ] {
        let calls = Vec::from_iter(CALLS.iter().chain(more).enumerate());
        let (mut drawn, mut declared, mut written) = (String::new(), String::new(), String::new());
        for (n, (ty, call, _)) in &calls {
            drawn += &format!("bare{n} enabled{n} first{n} second{n}:{ty};");
            declared += &format!("st{n} : {ty};");
            written += &format!("st{n} := {call};\n");
            for (targets, has_enable) in
                [("bare", false), ("enabled", true), ("first second", false)]
            {
                let result = draw(&mut d, &mut &**call, has_enable);
                for target in targets.split(' ') {
                    d.write(&format!("{target}{n}"), &result);
                }
            }
        }
        let site = Site::empty();
        site.write("in/plc.xml", d.project("FBD", &drawn));
        let globals = GLOBALS.replace("$LINE", &"x".repeat(200));
        let twin = format!("\nPROGRAM Twin VAR {declared} END_VAR {written} END_PROGRAM");
        site.write("in/twin.st", globals + &twin);
        let ran = site.ok(&["sim", "in", "--json"]);
        let (values, mut misses) = (&ran.json()["values"], Vec::new());
        for (n, (_, call, wanted)) in calls {
            for path in [
                "Twin.st",
                "Main.bare",
                "Main.enabled",
                "Main.first",
                "Main.second",
            ] {
                let got = values[format!("{path}{n}")].to_string();
                if got != *wanted {
                    misses.push(format!("{path}{n}: {call} is {got}, not {wanted}"));
                }
            }
        }
        assert!(misses.is_empty(), "{misses:#?}");
        // A hidden variable brings no narrowing into an INT, or into a REAL from one.
        assert!(
            !ran.stderr.contains("is INT, so narrowing"),
            "{}",
            ran.stderr
        );
    }
}

#[test]
fn beremiz_cuts_a_product_of_ints_that_stays_among_ints() {
    let mut d = Drawing::default();
    let result = draw(&mut d, &mut "DIV(MUL(n,1000),2000)", false);
    d.write("scaled", &result);
    let site = Site::empty();
    site.write("plc.xml", d.project("FBD", "n scaled:INT"));
    super::behaves(&site, "plc.xml", "Main", &["n=200 -> scaled=1"]);
}
