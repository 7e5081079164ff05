//! `furrow retain list`, `export`, `import` and `reset`.

use serde_json::json;

use super::shapes::{EVERY_TYPE, assert_filled, filled_site};
use super::*;

#[test]
fn an_export_moves_a_site_to_another_gateway() {
    let old = filled_site();
    let export = old.ok(&["retain", "export"]);
    assert_says(
        &export.stdout,
        &[r#"{"path":"Main.grid[2,1]","type":"INT","value":21}"#],
    );
    let new = site(EVERY_TYPE, "");
    // As PowerShell saves what a command prints.
    let text = format!("\u{FEFF}{}", export.stdout.replace('\n', "\r\n"));
    new.write(
        "saved.json",
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    new.ok(&["retain", "import", "saved.json"]);
    assert_eq!(new.ok(&["retain", "export"]).stdout, export.stdout);
    let _daemon = run(&new);
    assert_filled(&new);
}

#[test]
fn list_and_export_need_no_program_and_no_stop() {
    let site = site(&retaining("total : DINT; name : STRING[9];"), "");
    site.ok(&["retain", "list"]).says(&["Nothing is stored"]);
    site.ok(&["check"]).says(&["none is stored yet"]);
    assert_eq!(stored(&site), json!({}));
    assert!(!state_file(&site, "").exists());

    let _daemon = run(&site);
    set(&site, &[("Main.total", "5"), ("Main.name", "'a$1Bb'")]);
    site.ok(&["check"]).says(&["would keep 2 of 2 values"]);
    site.write("main.st", "this is not a program");
    site.ok(&["retain", "list"]).says(&[
        "Main.total  DINT       5\n",
        "Main.name   STRING[9]  'a$1Bb'\n",
    ]);
    site.write("saved.json", site.ok(&["retain", "export"]).stdout);
    for command in [
        &["retain", "reset"][..],
        &["retain", "import", "saved.json"],
    ] {
        site.run(command).exits(1).says(&["already running"]);
    }
    assert_eq!(stored(&site)["Main.total"], 5);
}

#[test]
fn import_and_reset_keep_a_copy_that_brings_the_old_state_back() {
    let site = site(&retaining("total : DINT := 1;"), "");
    store(&site, &[("Main.total", "5")]);
    let edited = site
        .ok(&["retain", "export"])
        .stdout
        .replace("\"value\":5", "\"value\":6");
    site.write("edited.json", edited);
    site.ok(&["retain", "import", "edited.json"])
        .says(&["state/retain-before-import-1.db"]);
    assert_eq!(stored(&site), json!({"Main.total": 6}));

    site.ok(&["retain", "reset"])
        .says(&["state/retain-before-reset-1.db"]);
    site.write("state/retain.db", "ruined");
    let daemon = run(&site);
    assert_eq!(
        site.value("Main.total"),
        1,
        "a recovery must not undo the reset"
    );
    daemon.terminate();

    for (copy, total) in [
        ("state/retain-before-import-1.db", 5),
        ("state/retain-before-reset-1.db", 6),
    ] {
        site.ok(&["retain", "import", copy]);
        assert_eq!(stored(&site), json!({"Main.total": total}));
    }
}

#[test]
fn dormant_values_and_renames_travel_with_an_export() {
    let old = site(&retaining("a, b, gone : DINT;"), "");
    store(&old, &[("Main.a", "1"), ("Main.gone", "3")]);
    let renames = r#"renames = [{ from = "Main.a", to = "Main.b" }]"#;
    old.write("main.st", retaining("a, b : DINT;"));
    old.set_settings(&settings(renames));
    store(&old, &[("Main.a", "2")]);

    let new = site(&retaining("a, b, gone : DINT;"), renames);
    new.write("saved.json", old.ok(&["retain", "export"]).stdout);
    new.ok(&["retain", "import", "saved.json"]);
    let _daemon = run(&new);
    assert_eq!(
        new.values(&["*"]),
        json!({"Main.a": 2, "Main.b": 1, "Main.gone": 3})
    );
}

#[test]
fn an_import_with_any_fault_changes_nothing() {
    let site = site(&retaining("first : DINT; last : INT;"), "");
    store(&site, &[("Main.first", "5"), ("Main.last", "7")]);
    let good = site
        .ok(&["retain", "export"])
        .stdout
        .replace("\"value\":5", "\"value\":6");
    let with = |from: &str, to: &str| {
        assert!(good.contains(from), "{from}");
        good.replace(from, to)
    };
    let before = files(&site);
    for (bad, says) in [
        (String::new(), "cut short"),
        (good[..good.len() - 30].into(), "cut short"),
        ("{}".into(), "not an export"),
        ("[1, 2]".into(), "not an export"),
        (with("furrow-retain", "other"), "`format` must be"),
        (
            with("\"version\": 1", "\"version\": 2, \"more\": 0"),
            "version 2",
        ),
        (with("\"clock\": \"T#", "\"clock\": \"x"), "`clock`"),
        (with("\"value\":7", "\"value\":70000"), "bad.json:9"),
        (with("\"value\":7", "\"value\":7.5"), "Main.last: `7.5`"),
        (
            with("\"value\":7", "\"value\":\"seven\""),
            "Main.last: `seven`",
        ),
        (with("\"value\":7", "\"value\":null"), "Main.last: null"),
        (with("\"value\":7", "\"valeu\":7"), "valeu"),
        (
            with("\"value\":7", "\"value\":7,\"bytes\":\"010203\""),
            "`bytes`",
        ),
        (with("\"INT\"", "\"INTEGER\""), "`INTEGER` is not a type"),
        (with("Main.last", "MAIN.first"), "given twice"),
        (
            with("Main.last", "Main.last[1..9]"),
            "not the path of one value",
        ),
        (with("Main.", "Pump."), "none of these values fits"),
    ] {
        site.write("bad.json", bad);
        site.run(&["retain", "import", "bad.json"])
            .exits(1)
            .says(&[says]);
    }
    site.write("bad.db", &before["retain.db"][..5000]);
    site.run(&["retain", "import", "bad.db"])
        .exits(1)
        .says(&["bad.db is damaged"]);
    site.run(&["retain", "import", "absent.json"])
        .exits(1)
        .says(&["cannot read absent.json"]);
    assert!(files(&site) == before);
}

#[test]
fn an_empty_export_does_not_clear_a_store() {
    let empty = site(EVERY_TYPE, "").ok(&["retain", "export"]).stdout;
    let filled = filled_site();
    let before = stored(&filled);
    filled.write("empty.json", empty);
    filled
        .run(&["retain", "import", "empty.json"])
        .exits(1)
        .says(&["no values", "retain reset"]);
    assert_eq!(stored(&filled), before);
}

#[test]
fn a_start_with_the_whole_store_deleted_warns() {
    let site = filled_site();
    for file in state_file(&site, "")
        .read_dir()
        .unwrap()
        .map(Result::unwrap)
    {
        if file.file_name().to_string_lossy().starts_with("retain") {
            std::fs::remove_file(file.path()).unwrap();
        }
    }
    run(&site).wait_for_log("furrow has run here before");
}
