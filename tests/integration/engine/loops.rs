//! FOR loops at the ends of their counters' types.

use serde_json::json;

use super::expect;

#[test]
fn a_loop_ends_without_wrapping_and_leaves_its_counter_past_the_end() {
    let cases = [
        ("USINT", "250", "255", "1", 6, json!(0)),
        ("SINT", "-120", "-128", "-3", 3, json!(127)),
        ("INT", "5", "4", "1", 0, json!(5)),
        (
            "DINT",
            "2147483640",
            "2147483647",
            "5",
            2,
            json!(-2_147_483_646),
        ),
        ("UDINT", "4294967290", "4294967295", "1", 6, json!(0)),
        ("UINT", "4", "0", "-2", 3, json!(65534)),
        (
            "LINT",
            "-9223372036854775808",
            "9223372036854775807",
            "9223372036854775807",
            3,
            json!(-3),
        ),
        (
            "ULINT",
            "18446744073709551613",
            "18446744073709551615",
            "1",
            3,
            json!(0),
        ),
    ];
    let (mut declarations, mut body, mut expected) = (String::new(), String::new(), json!({}));
    for (n, (ty, start, end, step, passes, last)) in cases.into_iter().enumerate() {
        declarations += &format!("start{n} : {ty} := {start}; end{n} : {ty} := {end};\n");
        declarations += &format!("step{n} : LINT := {step};\n");
        let known = format!("{start} TO {end} BY {step}");
        let unknown = format!("start{n} TO end{n} BY step{n}");
        for (name, range) in [
            (format!("known{n}"), known),
            (format!("unknown{n}"), unknown),
        ] {
            declarations += &format!("{name} : {ty}; {name}Passes : INT;\n");
            body +=
                &format!("FOR {name} := {range} DO {name}Passes := {name}Passes + 1; END_FOR;\n");
            expected[format!("{name}Passes")] = passes.into();
            expected[name] = last.clone();
        }
    }
    expect(
        &format!("PROGRAM Main VAR {declarations} END_VAR {body} END_PROGRAM"),
        &expected,
    );
}
