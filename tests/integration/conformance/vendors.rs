//! Sites that mix sources from several tools, and projects whose libraries are missing.

use serde_json::{Value, json};

use crate::support::Site;

/// A program whose results differ between the dialects.
fn probe(name: &str) -> String {
    format!(
        "VAR_GLOBAL {name}_start : DINT := TIME_TO_DINT(T#3s); END_VAR
         PROGRAM {name}
         VAR count : CTU_INT; fall : Standard.F_TRIG; rise : R_TRIG; i, days : DINT; END_VAR
           FOR i := 1 TO 10 DO count(CU := i MOD 2 = 0, PV := 2); END_FOR;
           fall(CLK := FALSE);
           Pulse(rise);
           days := DATE_TO_DINT(D#1990-01-08);
         END_PROGRAM\n"
    )
}

fn mixed_site(settings: &str) -> Site {
    let site = Site::empty();
    let pulse = "FUNCTION Pulse VAR_IN_OUT edge : R_TRIG; END_VAR edge(CLK := TRUE); END_FUNCTION";
    site.write("program/own.st", probe("Own") + pulse);
    site.write("program/openplc/old.st", probe("Old"));
    site.write("program/openplc/deep/tia.scl", probe("Tia"));
    site.write(
        "program/openplc/marked.st",
        format!("// Rewritten\n{{dialect standard}}\n{}", probe("Marked")),
    );
    site.write(
        "furrow.toml",
        format!("[plc]\nsources = ['program']\n{settings}"),
    );
    site
}

#[test]
fn each_file_of_a_site_has_its_own_dialect() {
    let standard = json!([3000, 5, false, 631_756_800]);
    let (matiec, siemens) = (json!([3, 2, true, 631_756_800]), json!([3000, 5, false, 7]));
    for settings in [
        "[plc.dialects]\nmatiec = ['./program/openplc/']\nsiemens = ['program/openplc/*.scl']",
        "dialect = 'matiec'\n[plc.dialects]\nstandard = ['program/own.st']\nsiemens = ['*.scl']",
    ] {
        let report = mixed_site(settings).ok(&["sim", "--json"]).json();
        let results = |name: &str| {
            let paths = ["_start", ".count.CV", ".fall.Q", ".days"];
            json!(paths.map(|path| &report["values"][format!("{name}{path}")]))
        };
        assert_eq!(
            ["Own", "Old", "Tia", "Marked"].map(results).each_ref(),
            [&standard, &matiec, &siemens, &standard],
            "{settings}"
        );
    }
}

#[test]
fn a_path_cannot_have_two_dialects() {
    mixed_site("[plc.dialects]\nmatiec = ['program']\nsiemens = ['program']")
        .run(&["check"])
        .exits(1)
        .says(&["`program` is given two dialects"]);
}

fn errors(site: &Site) -> Vec<String> {
    let report = site.run(&["check", ".", "--json"]).exits(1).json();
    let found = report["diagnostics"].as_array().unwrap().iter();
    let errors = found.filter(|problem| problem["severity"] == "error");
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    errors
        .map(|problem| text(&problem["code"]) + " " + &text(&problem["message"]))
        .collect()
}

const DECLARATIONS: &str = "PROGRAM Main
VAR loop : FB_CTRL_PID; table : ST_CTRL_PID_PARAMS; mode : E_CTRL_MODE; n : INT; END_VAR";
const CODE: &str = "loop(); n := F_Quantise(1); n := eCTRL_MODE_ACTIVE;";

#[test]
fn a_library_that_a_project_lists_is_one_error_that_names_it() {
    let twincat = Site::empty();
    twincat.write(
        "Site.plcproj",
        r#"<Project><ItemGroup><Compile Include="Main.TcPOU"/>
           <PlaceholderReference Include="Tc2_Standard"/><PlaceholderReference Include="Tc3_Module"/>
           <LibraryReference Include="Toolbox,3.4.1.0,Maker"/></ItemGroup></Project>"#,
    );
    twincat.write(
        "Main.TcPOU",
        format!(
            "<TcPlcObject><POU Name='Main'><Declaration>{DECLARATIONS}</Declaration>
             <Implementation><ST>{CODE}</ST></Implementation></POU></TcPlcObject>"
        ),
    );
    let export = Site::empty();
    export.write(
        "site.exp",
        format!("{DECLARATIONS}\n{CODE}\nEND_PROGRAM\nLIBRARY\nToolbox.lib 1.1.01\nEND_LIBRARY\n"),
    );
    let xml = Site::empty();
    xml.write("main.st", format!("{DECLARATIONS}\n{CODE}\nEND_PROGRAM"));
    xml.write(
        "site.xml",
        r##"<project xmlns="http://www.plcopen.org/xml/tc6_0200"><types><pous>
            <pou name="Idle" pouType="program"><body><ST>;</ST></body></pou></pous></types>
            <addData><data><Libraries><Library Name="#IoStandard" SystemLibrary="true"/>
            <Library Name="#Toolbox" SystemLibrary="false"/></Libraries></data></addData></project>"##,
    );
    let using = Site::empty();
    using.write(
        "main.st",
        format!("USING Toolbox;\n{DECLARATIONS}\n{CODE}\nEND_PROGRAM"),
    );
    for site in [twincat, export, xml, using] {
        let found = errors(&site);
        assert!(
            matches!(&found[..], [only] if only.starts_with("E0207") && only.contains("library Toolbox,")),
            "{found:#?}"
        );
    }
}

#[test]
fn a_slip_is_not_put_down_to_a_library() {
    let site = Site::empty();
    site.write(
        "site.exp",
        "PROGRAM Main VAR n : DINTT; END_VAR\nEND_PROGRAM\nLIBRARY\nToolbox.lib\nEND_LIBRARY\n",
    );
    assert_eq!(errors(&site), ["E0202 there is no type called `DINTT`"]);
}
