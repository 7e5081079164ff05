use crate::support::Site;

const PROGRAM: &str = "PROGRAM Main
    VAR x, y : INT; on, off : BOOL; text : STRING; AT %IW0 : INT; END_VAR
    VAR RETAIN all : ARRAY[1..3] OF INT; END_VAR
    VAR CONSTANT FIXED : INT := 1; END_VAR
    all[1] := 1; all[2] := 2; END_PROGRAM";

/// The one problem that `check` finds: its code, line and message.
#[track_caller]
fn problem(site: &Site, keys: &str) -> (String, u64, String) {
    site.set_settings(&format!("[modbus_server]\n{keys}"));
    let report = site.run(&["check", "--json"]).json();
    let [found] = &report["diagnostics"].as_array().unwrap()[..] else {
        panic!("{keys} gives {report:#}");
    };
    let text = |key: &str| found[key].as_str().unwrap().to_owned();
    (
        text("code"),
        found["line"].as_u64().unwrap(),
        text("message"),
    )
}

#[test]
fn a_mistake_in_a_point_is_named_with_its_line() {
    let site = Site::new(PROGRAM, "");
    let holding = r#"table = "holding", address = 0"#;
    #[rustfmt::skip]
    let mistakes = [
        ("Main.z", r#"format = "i16""#, "E0705", "no variable `Main.z`"),
        ("Main.x", "scale = 2", "E0704", "needs `format` or `bit`"),
        ("Main.x", "bit = 3", "E0743", "holding 0 bit 3 is on or off"),
        ("Main.text", r#"format = "i16""#, "E0743", "holds a number"),
        ("Main.x", r#"format = "string", registers = 2"#, "E0743", "holds text"),
        ("Main.all", r#"format = "i16""#, "E0743", "is of type ARRAY"),
        ("Main.all", r#"format = "i16", count = 4"#, "E0703", "room for 3"),
        ("Main.FIXED", r#"format = "i16", writable = true"#, "E0743", "is a constant"),
        ("Main.x", r#"format = "u16", on_bad = -1"#, "E0703", "does not fit the format u16"),
        ("Main.x", r#"format = "u16", valid = "Main.y""#, "E0743", "not BOOL"),
        ("Main.x", r#"format = "u16", range = [0, 1]"#, "E0703", "not writable"),
        ("Main.x", r#"format = "u16", writeable = true"#, "E0702", "writeable"),
        ("Main.all", r#"format = "i16", count = 3, writable = true"#, "W0770", "`Main.all[1]`, `Main.all[2]`"),
    ];
    for (var, keys, code, words) in mistakes {
        let found = problem(
            &site,
            &format!("points = [\n{{ var = \"{var}\", {holding}, {keys} }},\n]"),
        );
        assert!(
            found.0 == code && found.1 == 5 && found.2.contains(words),
            "{keys}: {found:?}"
        );
    }
}

#[test]
fn mistakes_between_keys_are_found() {
    let site = Site::new(PROGRAM, "");
    #[rustfmt::skip]
    let mistakes = [
        (r#"points = [{ var = "Main.x", table = "input", address = 0, format = "i16", writable = true }]"#, "E0703", "cannot be written"),
        (r#"points = [{ var = "Main.on", table = "holding", address = 0, bit = 0, writable = true },
            { var = "Main.off", table = "holding", address = 0, bit = 1 }]"#, "E0785", "`Main.off` shares holding 0 with `Main.on`"),
        ("points = [{ var = \"Main.x\", table = \"input\", address = 0, format = \"i16\" }]\nopenplc = true", "E0785", "shares input 0"),
        ("openplc = true\nwritable = [\"%IW*\"]", "E0705", "no location that can be written"),
        ("writable = [\"Main.x\"]", "E0704", "without openplc = true"),
        ("allow = [\"panel.local\"]", "E0703", "not an IP address or a network"),
        ("max_connections = 0", "E0703", "cannot be 0"),
        ("baud = 9600", "E0704", "without `serial`"),
        ("serial = \"port\"\nallow = []", "E0704", "without `listen`"),
        ("serial = \"port\"\nunit = 0", "E0703", "cannot be 0"),
        ("serial = \"port\"\n[[devices]]\nname = \"pump\"\nserial = \"port\"", "E0741", "polled on this port"),
    ];
    for (keys, code, words) in mistakes {
        let found = problem(&site, keys);
        assert!(
            found.0 == code && found.2.contains(words),
            "{keys}: {found:?}"
        );
    }
}

#[test]
fn the_manuals_examples_are_sound_and_it_has_every_key() {
    let page = include_str!("../../../docs/modbus-server.md");
    let program = "PROGRAM Main
        VAR pressure : REAL; start AT %QX0.0 : BOOL; END_VAR
        VAR RETAIN setpoint : REAL; limit AT %MW0 : INT; END_VAR END_PROGRAM";
    let site = Site::new(program, "");
    let examples: Vec<_> = page.split("```toml\n").skip(1).collect();
    assert_eq!(examples.len(), 3);
    for example in examples {
        site.set_settings(example.split_once("```").unwrap().0);
        site.ok(&["check"]).says(&["no errors, no warnings"]);
    }
    site.set_settings("[modbus_server]\nnonsense = 1");
    let refusal = site.run(&["check", "--json"]).json();
    let keys = refusal["diagnostics"][0]["help"].as_str().unwrap();
    let keys: Vec<_> = keys.split_once(": ").unwrap().1.split(", ").collect();
    assert!(keys.len() > 10, "{refusal}");
    for key in keys {
        assert!(page.contains(&format!("`{key}`")), "{key} is not described");
    }
}

#[test]
fn the_example_sites_panel_is_sound_once_it_is_switched_on() {
    let site = Site::empty();
    site.ok(&["init", "."]);
    let settings = std::fs::read_to_string(site.path().join("furrow.toml")).unwrap();
    let (_, panel) = settings.split_once("# [modbus_server]").unwrap();
    let (panel, _) = panel.split_once("\n\n").unwrap();
    let panel = panel.replace("\n# ", "\n");
    site.write("furrow.d/panel.toml", format!("[modbus_server]{panel}"));
    site.ok(&["check"]).says(&["no errors, no warnings"]);
}
