//! Programs that say beside each line what should come of it.

use super::{data, problems, values};

fn programs_in(folder: &str) -> Vec<(std::path::PathBuf, String)> {
    let entries = data(folder)
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let programs: Vec<_> = entries
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect();
    assert!(!programs.is_empty());
    programs
}

/// A line that ends in `//! E0111 words` has that problem, with those words. No other line has any.
#[test]
fn each_mistake_is_reported_once_where_it_stands() {
    let mut misses = Vec::new();
    for (path, text) in programs_in("mistakes") {
        let mut found = problems("main.st", &text);
        for (index, line) in text.lines().enumerate() {
            let Some((_, mark)) = line.split_once("//! ") else {
                continue;
            };
            let (code, words) = mark.split_once(' ').unwrap_or((mark, ""));
            let position = found.iter().position(|problem| {
                let said = format!("{} {}", problem["message"], problem["help"]);
                problem["line"] == index + 1 && problem["code"] == code && said.contains(words)
            });
            match position {
                Some(position) => _ = found.remove(position),
                None => misses.push(format!("{}:{}: no {mark}", path.display(), index + 1)),
            }
        }
        misses.extend(
            found
                .iter()
                .map(|extra| format!("{}: also {extra}", path.display())),
        );
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

/// A line `//= Main.x 3` gives a path and its JSON value after one scan.
#[test]
fn other_tools_spellings_mean_what_they_mean_there() {
    for (path, text) in programs_in("spellings") {
        let values = values(&path, 1);
        let expected: Vec<_> = text
            .lines()
            .filter_map(|line| line.strip_prefix("//= "))
            .collect();
        assert!(!expected.is_empty());
        for line in expected {
            let (variable, value) = line.split_once(' ').unwrap();
            let value: serde_json::Value = serde_json::from_str(value).unwrap();
            assert_eq!(values[variable], value, "{variable} in {}", path.display());
        }
    }
}
