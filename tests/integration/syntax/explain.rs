//! `furrow explain`, and the truth of its examples.

use super::problems;
use crate::support::Site;

#[test]
fn every_example_gives_its_code_and_every_fix_gives_nothing() {
    let site = Site::empty();
    let list = site.ok(&["explain"]).stdout;
    let mut misses = Vec::new();
    for code in list.lines().map(|line| &line[..5]) {
        let page = site.ok(&["explain", &code.to_lowercase()]).stdout;
        assert!(page.starts_with(code));
        let Some((_, examples)) = page.split_once("\nWrong:\n") else {
            // From 0690 on they are about limits that no short program can reach.
            let is_about_st = ("0110".."0690").contains(&&code[1..]);
            misses.extend(is_about_st.then(|| format!("{code} has no example")));
            continue;
        };
        let (wrong, right) = examples.split_once("\nRight:\n").unwrap();
        let found = problems("wrong.st", wrong);
        if found.is_empty() || found.iter().any(|problem| problem["code"] != code) {
            misses.push(format!(
                "the example of {code} gives {}",
                serde_json::json!(found)
            ));
        }
        let left = problems("right.st", right);
        misses.extend(
            left.iter()
                .map(|problem| format!("the fix of {code} gives {problem}")),
        );
    }
    assert!(list.contains("E0111  A semicolon is missing"));
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
fn an_unknown_code_is_refused() {
    Site::empty()
        .run(&["explain", "E9999"])
        .exits(1)
        .says(&["E9999", "furrow explain"]);
}
