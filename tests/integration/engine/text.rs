//! Conversions between text and other types.

use serde_json::json;

use super::expect;

#[test]
fn text_is_read_as_far_as_it_is_a_number() {
    let cases = [
        ("INT", "'1234'", json!(1234)),
        ("INT", "' -12 '", json!(-12)),
        ("INT", "'12.7 bar'", json!(12)),
        ("INT", "'16#FF'", json!(255)),
        ("INT", "'65537'", json!(1)),
        ("INT", "'+65537'", json!(1)),
        ("INT", "'bar'", json!(0)),
        ("INT", "''", json!(0)),
        ("ULINT", "'18446744073709551615'", json!(u64::MAX)),
        ("REAL", "'2.5e1 l'", json!(25.0)),
        ("LREAL", "'1e'", json!(1.0)),
        ("LREAL", "'-inf'", json!(0.0)),
        ("BOOL", "'true'", json!(true)),
        ("TIME", "'T#90s'", json!("T#1m30s")),
    ];
    let (mut declarations, mut body, mut expected) = (String::new(), String::new(), json!({}));
    for (n, (ty, text, value)) in cases.into_iter().enumerate() {
        declarations += &format!("text{n} : STRING := {text}; value{n} : {ty};\n");
        body += &format!("value{n} := STRING_TO_{ty}(text{n});\n");
        expected[format!("value{n}")] = value;
    }
    expect(
        &format!("PROGRAM Main VAR {declarations} END_VAR {body} END_PROGRAM"),
        &expected,
    );
}

#[test]
fn values_are_written_in_full() {
    let source = "
        PROGRAM Main VAR
          least : LINT := -9223372036854775808; most : ULINT := 18446744073709551615;
          tenth : REAL := 0.1; on : BOOL := TRUE; span : TIME := T#90s;
          all : STRING; utf8 : STRING := 'é€😀'; legacy : STRING := '$E9$80';
          wide, recovered : WSTRING; back : STRING; units : INT;
        END_VAR
          all := CONCAT(LINT_TO_STRING(least), ' ', ULINT_TO_STRING(most), ' ',
            REAL_TO_STRING(tenth), ' ', BOOL_TO_STRING(on), ' ', TIME_TO_STRING(span));
          wide := STRING_TO_WSTRING(utf8);
          units := LEN(wide);
          back := WSTRING_TO_STRING(wide);
          recovered := STRING_TO_WSTRING(legacy);
        END_PROGRAM";
    let all = "-9223372036854775808 18446744073709551615 0.1 TRUE T#1m30s";
    expect(
        source,
        &json!({ "all": all, "units": 4, "back": "é€😀", "recovered": "é€" }),
    );
}
