//! The examples in the manual's pages on the simulator and the library's blocks.

use crate::support::Site;

fn example<'a>(page: &'a str, language: &str) -> &'a str {
    let (_, rest) = page.split_once(&format!("```{language}\n")).unwrap();
    rest.split_once("```").unwrap().0
}

#[test]
fn the_scenario_passes_on_the_starter_site() {
    let site = Site::empty();
    site.ok(&["init", "."]);
    site.write(
        "example.toml",
        example(include_str!("../../../docs/simulator.md"), "toml"),
    );
    site.ok(&["sim", "--scenario", "example.toml"])
        .says(&["3 met, 0 missed"]);
}

#[test]
fn the_schedule_opens_its_valve_before_sunrise_on_a_monday() {
    let site = Site::new(example(include_str!("../../../docs/library.md"), "st"), "");
    for (start, open) in [
        ("2026-06-01T04:15", true),
        ("2026-06-01T04:00", false),
        ("2026-06-02T04:15", false),
    ] {
        let report = site.ok(&["sim", "--start", start, "--json"]).json();
        assert_eq!(report["values"]["Main.valve"], open, "{start}");
    }
}

#[test]
fn the_farm_example_opens_its_frost_valve_before_it_starts_the_pump() {
    let site = Site::new(
        example(include_str!("../../../docs/farm.md"), "st"),
        "cycle = '1s'",
    );
    let scenario = "step = [
        { at = '0s', set.Main.air = { temperature = -1.0, valid = true } },
        { at = '11s', expect.Main = { frost.active = true, pump.running = false } },
        { at = '15s', expect.Main.pump.running = true },
    ]";
    site.write("frost.toml", scenario);
    site.ok(&["sim", "--scenario", "frost.toml"]);
}
