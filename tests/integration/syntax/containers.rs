//! Projects as other tools save them.

use serde_json::json;

use super::{assert_holds, data, data_text, line_of, one_problem, values};
use crate::support::Site;

#[test]
fn plcopen_xml_from_openplc_runs() {
    let expected = json!({
        "scans": 2, "trees.valve": true, "trees.phase": "Soak", "trees.label": "Pré",
        "trees.north.wet": 42, "trees.minutes[2]": 5, "trees.minutes[3]": 9,
    });
    assert_holds(&values(&data("saved/openplc.xml"), 2), &expected);
}

#[test]
fn plcopen_xml_from_codesys_runs() {
    assert_holds(
        &values(&data("saved/codesys.xml"), 3),
        &json!({ "Site.used": 21 }),
    );
}

#[test]
fn a_forge_project_runs() {
    let expected = json!({ "Plan.doses": 6, "field.shown": true });
    assert_holds(&values(&data("saved/field.forge"), 2), &expected);
}

#[test]
fn a_codesys_2_export_runs_what_its_task_calls() {
    assert_holds(
        &values(&data("saved/project.EXP"), 2),
        &json!({ "total": 6, "%QX0.1": true, "%QX1.0.2": true }),
    );
}

#[test]
fn a_twincat_folder_runs() {
    let expected = json!({ "GVL_Site.level": 8, "MAIN.state": "Full" });
    assert_holds(&values(&data("saved/twincat"), 2), &expected);
}

#[test]
fn a_twincat_project_file_says_which_files_count() {
    let program = |body: &str| {
        format!(
            "<TcPlcObject><POU><Declaration>PROGRAM MAIN VAR n : INT; END_VAR</Declaration>\
<Implementation><ST>{body}</ST></Implementation></POU></TcPlcObject>"
        )
    };
    let site = Site::empty();
    site.write("POUs (new)/Main.TcPOU", program("n := 2;"));
    site.write("Old/MAIN.TcPOU", program("n := 1;"));
    site.write("Plc.plcproj", r#"<Project><ItemGroup><Compile Include="POUs %28new%29\MAIN.TcPOU"/><Compile Include="PlcTask.TcTTO"/></ItemGroup></Project>"#);
    for source in [".", "Plc.plcproj"] {
        site.ok(&["sim", source])
            .says(&["MAIN.n = 2", "W0105", "MAIN.TcPOU"]);
    }
}

#[test]
fn what_only_twincat_allows_runs_in_its_own_files() {
    let site = Site::empty();
    site.write(
        "E_Mode.TcTLEO",
        "<TcPlcObject><EnumerationTextList><Declaration>TYPE E_Mode : (Off, Drip) UINT; END_TYPE\
         </Declaration></EnumerationTextList></TcPlcObject>",
    );
    site.write(
        "dose.st",
        "FUNCTION Dose : INT VAR_INPUT litres, extra : INT; END_VAR VAR_OUTPUT ok : BOOL; END_VAR
           Dose := 10 * litres + extra; ok := TRUE;
         END_FUNCTION
         FUNCTION Advance VAR_IN_OUT n : UINT; END_VAR n := n + 1; END_FUNCTION",
    );
    let write_main = |body: &str| {
        let head = "PROGRAM MAIN VAR a, b, c, d : INT; fine : BOOL; mode : E_Mode; END_VAR";
        let parts = format!(
            "<Declaration>{head}</Declaration><Implementation><ST>{body}</ST></Implementation>"
        );
        site.write(
            "MAIN.TcPOU",
            format!("<TcPlcObject><POU>{parts}</POU></TcPlcObject>"),
        );
    };
    write_main(
        "a := Dose(1, 2, ok =&gt; fine); b := Dose(3, extra := 4); c := Dose(litres := 5, 6);
         Advance(mode); RETURN(NOT fine); d := 1; RETURN(fine); d := 2;",
    );
    site.ok(&["sim", "."]).says(&[
        "MAIN.a = 12",
        "MAIN.b = 34",
        "MAIN.c = 56",
        "MAIN.d = 1",
        "MAIN.fine = TRUE",
        "MAIN.mode = Drip",
    ]);
    write_main("a := Dose(extra := 1, 2);");
    site.run(&["check", "."]).exits(1).says(&["E0402"]);
}

#[test]
fn a_siemens_folder_runs() {
    let expected = json!({ "Garden.beds[1].minutes": 10, "Garden.beds[2].done": 50 });
    assert_holds(&values(&data("saved/siemens"), 2), &expected);
}

#[test]
fn errors_point_into_the_users_own_file() {
    for (name, right, wrong, marked) in [
        ("openplc.xml", "scans &#60; 9", "scans &#60; nine", "nine"),
        ("openplc.xml", "Twice(north.trees)", "Twice(south)", "south"),
        (
            "openplc.xml",
            "<derived name=\"Row\"/>",
            "<derived name=\"Rwo\"/>",
            "Rwo",
        ),
        (
            "codesys.xml",
            "first : BOOL := TRUE",
            "first : BOOL := 2#3",
            "2#3",
        ),
        ("project.EXP", "steps[1]", "stops[1]", "stops"),
    ] {
        let text = data_text(&format!("saved/{name}")).replace(right, wrong);
        let found = super::errors(name, text.replace('\n', "\r\n"));
        let line = line_of(&text, wrong);
        let column = 1 + text.lines().nth(line - 1).unwrap().find(marked).unwrap();
        assert_eq!(found.len(), 1, "{found:#?}");
        assert_holds(
            &found[0],
            &json!({ "file": name, "line": line, "column": column }),
        );
    }
}

#[test]
fn a_fault_names_its_line_in_the_xml() {
    let text = data_text("saved/openplc.xml").replace("2 * n", "2 / (n - 21)");
    let site = Site::empty();
    site.write("plc.xml", &text);
    let report = site.run(&["sim", "plc.xml", "--json"]).exits(3).json();
    let place = json!({ "file": "plc.xml", "line": line_of(&text, "n - 21") });
    assert_holds(&report["fault"], &place);
}

#[test]
fn bodies_in_other_languages_are_refused_by_name() {
    let project = data_text("saved/openplc.xml");
    let (start, end) = (
        project.find("<ST>").unwrap(),
        project.find("</ST>").unwrap(),
    );
    for (body, language) in [
        ("<SFC><XmlArchive/></SFC>", "SFC"),
        ("<ST/><addData><data><CFC/></data></addData>", "CFC"),
    ] {
        let text = [&project[..start], body, &project[end + "</ST>".len()..]].concat();
        let problem = one_problem(
            "plc.xml",
            &text,
            "E0120",
            &["`Twice`", language, "generates"],
        );
        assert_eq!(problem["line"], line_of(&text, body));
    }

    let ladder = "<TcPlcObject><POU Name=\"P\"><Declaration>PROGRAM P</Declaration>\
        <Action Name=\"Rung\"><Implementation><NWL/></Implementation></Action></POU></TcPlcObject>";
    one_problem("P.TcPOU", ladder, "E0120", &["`P.Rung`", "ladder"]);

    let export = data_text("saved/project.EXP")
        .replace("total := -100;", "_LD_BODY\n_NETWORKS : 1\n_NETWORK\n???");
    one_problem("project.exp", export, "E0120", &["`Spare`", "ladder"]);
}

#[test]
fn a_handler_of_a_system_event_is_not_skipped() {
    let export = data_text("saved/project.EXP").replace("starts','',", "starts','Prepare',");
    one_problem("project.exp", export, "E0122", &["Prepare"]);
}

#[test]
fn an_entity_cannot_read_another_file() {
    let site = Site::empty();
    let other = site.write("other.txt", "private words");
    let doctype = format!(
        "<!DOCTYPE project [<!ENTITY other SYSTEM \"file://{}\">]>\n<project",
        other.display()
    );
    let text = data_text("saved/openplc.xml").replace("<project", &doctype);
    site.write("plc.xml", text.replace("scans := scans + 1;", "&other;"));
    let ran = site
        .run(&["check", "plc.xml"])
        .exits(1)
        .says(&["E0105", "DOCTYPE", "plc.xml:2:1"]);
    assert!(!ran.stderr.contains("private words"));
}

#[test]
fn damaged_and_foreign_xml_is_refused_with_its_line() {
    let text = data_text("saved/openplc.xml").replace("</pous>", "</pou>\n<!-- here -->");
    let problem = one_problem("plc.xml", &text, "E0105", &["damaged"]);
    assert_eq!(problem["line"], line_of(&text, "here") - 1);
    one_problem("plc.xml", &text[..900], "E0105", &["damaged"]);
    one_problem("block.xml", "<Document/>", "E0105", &["TIA Portal"]);
}
