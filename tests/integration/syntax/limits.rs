//! Sources at and past the limits.

use super::{one_problem, problems, values};
use crate::support::Site;

fn program(declarations: &str, body: &str) -> String {
    format!("PROGRAM Main VAR n : DINT; on : BOOL; {declarations} END_VAR\n{body}\nEND_PROGRAM")
}

fn nested(open: &str, inside: &str, close: &str, levels: usize) -> String {
    [&open.repeat(levels), inside, &close.repeat(levels)].concat()
}

fn n_after_one_scan(text: &str) -> serde_json::Value {
    let site = Site::empty();
    values(&site.write("main.st", text), 1)["Main.n"].take()
}

#[test]
fn nesting_is_allowed_up_to_the_limit() {
    let sum = format!("n := {};", nested("(1 + ", "0", ")", 256));
    let body = nested("IF NOT on THEN\n", &sum, "END_IF\n", 256);
    assert_eq!(n_after_one_scan(&program("", &body)), 256);
}

#[test]
fn nesting_past_the_limit_is_one_error() {
    for levels in [257, 50_000] {
        let assigned = |value: String| program("", &format!("n := {value};"));
        for text in [
            assigned(nested("(", "1", ")", levels)),
            assigned(nested("ABS(", "1", ")", levels)),
            assigned(nested("- ", "1", "", levels)),
            assigned(nested("n := ", "1", "", levels)),
            assigned(nested("", "n", ".n", levels)),
            assigned(nested("(", "n", "^)", levels / 2 + 1)),
            program("", &nested("IF on THEN ", ";", " END_IF", levels)),
            program("", &nested("REGION r\n", ";", "\nEND_REGION", levels)),
            program(
                &format!("x : {};", nested("ARRAY[0..0] OF ", "INT", "", levels)),
                "",
            ),
            program(
                &format!(
                    "x : {};",
                    nested("STRUCT x : ", "INT", "; END_STRUCT", levels)
                ),
                "",
            ),
            program(
                &format!(
                    "x : ARRAY[0..0] OF INT := {};",
                    nested("[", "1", "]", levels)
                ),
                "",
            ),
            nested("NAMESPACE N ", "", " END_NAMESPACE", levels),
        ] {
            one_problem("main.st", text, "E0119", &["nesting limit", "256"]);
        }
    }
    let xml = nested("<project>", "", "</project>", 50_000);
    one_problem("plc.xml", xml, "E0119", &["nesting limit"]);
    let prefixes: String = (0..500).map(|n| format!("<a xmlns:p{n}='x'>")).collect();
    one_problem(
        "plc.xml",
        prefixes + &"</a>".repeat(500),
        "E0105",
        &["namespace prefixes"],
    );
}

#[test]
fn flat_chains_are_not_nesting() {
    let sum = format!("n := n{};", " + n + 1".repeat(5000));
    assert_eq!(n_after_one_scan(&program("", &sum)), 5000);
    let branches = "ELSIF on THEN n := 2;\n".repeat(1000);
    let choice = format!("IF on THEN n := 1;\n{branches}ELSE n := 3; END_IF");
    assert_eq!(n_after_one_scan(&program("", &choice)), 3);
}

#[test]
fn a_file_past_the_size_limit_is_refused() {
    one_problem("main.st", vec![b' '; (16 << 20) + 1], "E0102", &["16 MiB"]);
}

#[test]
fn a_declaration_that_doubles_at_every_level_is_refused() {
    let ty = nested("STRUCT a, b : ", "INT", "; END_STRUCT", 60);
    one_problem(
        "main.st",
        program(&format!("x : {ty};"), ""),
        "E0122",
        &["so many names"],
    );
}

#[test]
fn a_file_that_is_all_mistakes_gets_a_bounded_answer() {
    let found = problems("main.st", program("", &"n := ;\n".repeat(20_000)));
    assert_eq!(found.len(), 100);
}
