use std::fs::read_to_string;

use super::{TANK, play, with_scenario};

const DRAIN: &str = r#"
    length = "3s"
    [[step]]
    at = "500ms"
    set.Main.level = -1.5
    set.Main.mode = "Auto"
    expect."Main.valve" = false"#;

fn record(scenario: &str, kind: &str, options: &[&str]) -> String {
    let site = with_scenario(TANK, scenario);
    play(&site, &[&[kind, "out"], options].concat()).exits(0);
    read_to_string(site.path().join("out")).unwrap()
}

#[test]
fn a_trace_has_a_row_at_each_change_and_at_the_end() {
    let rows = "time,Main.level,Main.mode,Main.valve\n0,5.0,Off,FALSE\n0.5,-1.5,Auto,FALSE\n1.5,-1.5,Auto,TRUE\n3,-1.5,Auto,TRUE\n";
    assert_eq!(record(DRAIN, "--trace", &[]), rows);
}

#[test]
fn a_trace_can_sample_chosen_variables() {
    let scenario = format!("watch = ['Main.valve']\n{DRAIN}");
    assert_eq!(
        record(&scenario, "--trace", &["--every", "2s"]),
        "time,Main.valve\n0,FALSE\n2,TRUE\n3,TRUE\n"
    );
    let options = ["--every", "1s", "--watch", "Main.scans"];
    assert_eq!(
        record(&scenario, "--trace", &options),
        "time,Main.scans\n0,1\n1,101\n2,201\n3,301\n"
    );
}

#[test]
fn text_in_a_trace_stays_text_in_a_spreadsheet() {
    let texts = [
        r#"=HYPERLINK(\"x\",\"y\")"#,
        "+1",
        "-1",
        "@SUM(A1)",
        "007",
        r"a\n=1",
        "a;=1",
        r"\t=1",
    ];
    let step = |(second, text)| format!("[[step]]\nat = '{second}s'\nset.Main.name = \"{text}\"\n");
    let trace = record(
        &texts.iter().enumerate().map(step).collect::<String>(),
        "--trace",
        &[],
    );
    let mut reader = csv::Reader::from_reader(trace.as_bytes());
    let cells: Vec<_> = reader
        .records()
        .map(|row| row.unwrap()[1].to_owned())
        .collect();
    assert_eq!(
        cells,
        [
            r#"'=HYPERLINK("x","y")'"#,
            "'+1'",
            "'-1'",
            "'@SUM(A1)'",
            "'007'",
            "'a$N=1'",
            "'a$3B=1'",
            "'$T=1'"
        ]
    );
}

#[test]
fn a_plot_is_well_formed_and_draws_each_change_at_its_time() {
    let scenario = format!("{DRAIN}\nset.Main.name = '</text><script>&'");
    let svg = record(&scenario, "--plot", &[]);
    let document = roxmltree::Document::parse(&svg).unwrap();
    assert!(
        !document
            .descendants()
            .any(|node| node.has_tag_name("script"))
    );
    let texts: Vec<_> = document
        .descendants()
        .filter_map(|node| node.text())
        .collect();
    for text in [
        "Main.valve",
        "Auto",
        "-1.5",
        "5.0",
        "'</text><script>&'",
        "2s",
    ] {
        assert!(texts.contains(&text), "{text} is not among {texts:?}");
    }
    let valve = document
        .descendants()
        .find(|node| node.attribute("class") == Some("on"))
        .unwrap();
    assert_eq!(valve.attribute("d"), Some("M0 18H0V18.0H498V0.0H997V18"));
}

#[test]
fn a_plot_does_not_grow_with_the_run() {
    let size = |length| record(DRAIN, "--plot", &["--watch", "Main.scans", "--for", length]).len();
    assert!(size("10m") < 2 * size("1m"));
}

#[test]
fn an_output_that_cannot_be_written_or_is_an_input_is_refused() {
    let site = with_scenario(TANK, DRAIN);
    play(&site, &["--trace", "absent/out.csv"])
        .exits(1)
        .says(&["absent/out.csv"]);
    play(&site, &["--trace", "/dev/full"])
        .exits(1)
        .says(&["cannot write the trace"]);
    play(&site, &["--plot", "/dev/full"])
        .exits(1)
        .says(&["cannot write the plot"]);
    play(&site, &["--trace", "main.st"])
        .exits(1)
        .says(&["inputs"]);
    play(&site, &["--plot", "./s.toml"])
        .exits(1)
        .says(&["inputs"]);
    play(&site, &[]).exits(0);
}
