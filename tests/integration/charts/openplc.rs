//! OpenPLC 4's project folders.

use serde_json::{Value, json};

use super::{assert_problems, behaves, problems};
use crate::support::Site;

fn node(id: &str, kind: &str, variant: Value, name: &str, (x, y): (i32, i32)) -> Value {
    let data = json!({ "variant": variant, "variable": { "name": name }, "executionOrder": 0 });
    json!({ "id": id, "type": kind, "position": { "x": x, "y": y }, "data": data })
}

fn block(name: &str, kind: &str, inputs: &[&str], outputs: &[&str]) -> Value {
    let inputs = inputs
        .iter()
        .map(|name| json!({ "name": name, "class": "input" }));
    let outputs = outputs
        .iter()
        .map(|name| json!({ "name": name, "class": "output" }));
    json!({ "name": name, "type": kind, "variables": inputs.chain(outputs).collect::<Vec<_>>() })
}

/// Edges are as in `a>b timer.Q>c`.
fn sheet(nodes: &[Value], edges: &str) -> Value {
    let edges = edges.split_whitespace().map(|edge| {
        let (from, to) = edge.split_once('>').unwrap();
        let [from, to] = [from, to].map(|end| end.split_once('.').unwrap_or((end, "side")));
        json!({ "source": from.0, "sourceHandle": from.1, "target": to.0, "targetHandle": to.1 })
    });
    json!({ "comment": "Fill *)\nEND_PROGRAM", "nodes": nodes, "edges": edges.collect::<Vec<_>>() })
}

fn project(types: Value, globals: Value) -> String {
    let resource = json!({
        "tasks": [{ "name": "task0", "triggering": "Cyclic", "interval": "T#10ms", "priority": 1 }],
        "instances": [{ "name": "instance0", "task": "task0", "program": "main" }],
        "globalVariables": globals,
    });
    let data = json!({ "dataTypes": types, "pous": [], "configuration": { "resource": resource } });
    format!(
        "{:#}",
        json!({ "meta": { "type": "plc-project" }, "data": data })
    )
}

fn ladder(rungs: &[Value]) -> String {
    format!(
        "(* A PROGRAM of note *)\n\nPROGRAM main\nVAR\n\tonce : bool AT %IX0.0;\n\tkept : bool;\n\
         \tn : int;\n\tout : int;\n\tdouble : Doubler;\n\tbed : Bed;\n\tmode : Mode;\nEND_VAR\n\n{:#}\nEND_PROGRAM",
        json!({ "name": "main", "rungs": rungs })
    )
}

#[test]
fn a_project_folder_runs_without_its_builds() {
    let rail = node("rail", "powerRail", json!("left"), "", (0, 0));
    let latches = [
        rail.clone(),
        node("once", "contact", json!("default"), "once", (10, 0)),
        node("part", "parallel", Value::Null, "", (20, 0)),
        node("clear", "coil", json!("reset"), "once", (30, 0)),
        node("keep", "coil", json!("set"), "kept", (30, 50)),
    ];
    let doubler = block(
        "Doubler",
        "function-block",
        &["EN", "x", "spare"],
        &["ENO", "y"],
    );
    let call = [
        rail,
        node("kept", "contact", json!("default"), "kept", (10, 0)),
        node("call", "block", doubler, "double", (50, 0)),
        node("n", "variable", json!("input"), "n", (20, 40)),
        node("open", "variable", json!("input"), "", (20, 80)),
        node("out", "variable", json!("output"), "out", (90, 40)),
    ];
    let rungs = [
        sheet(&latches, "rail>once once>part part>clear part>keep"),
        sheet(
            &call,
            "rail>kept kept>call.EN n>call.x open>call.spare call.y>out",
        ),
    ];
    let product = [
        node("x", "input-variable", json!("input-variable"), "x", (0, 0)),
        node(
            "k",
            "input-variable",
            json!("input-variable"),
            "factor",
            (0, 40),
        ),
        node(
            "mul",
            "block",
            block("MUL", "function", &["IN1", "IN2"], &["OUT"]),
            "",
            (50, 0),
        ),
        node(
            "y",
            "output-variable",
            json!("output-variable"),
            "y",
            (90, 0),
        ),
    ];
    let product = json!({ "rung": sheet(&product, "x>mul.IN1 k>mul.IN2 mul.OUT>y") });
    let int = json!({ "definition": "base-type", "value": "int" });
    let array = json!({ "data": { "baseType": int, "dimensions": [{ "dimension": "1..2" }] } });
    let types = json!([{ "name": "Bed", "derivation": "structure", "variable": [
        { "name": "wet", "type": array, "initialValue": { "simpleValue": { "value": "[3, 4]" } } },
    ] }]);
    let globals = json!([{ "name": "factor", "type": int, "location": "", "initialValue": "2" }]);

    let site = Site::empty();
    site.write("p/project.json", project(types, globals));
    site.write(
        "p/datatypes/Mode.dt",
        "TYPE Mode : (Off, Auto) := Auto; END_TYPE",
    );
    site.write("p/pous/programs/main.ld", ladder(&rungs));
    let heading =
        "FUNCTION_BLOCK Doubler VAR_INPUT x, spare : int; END_VAR VAR_OUTPUT y : int; END_VAR";
    site.write(
        "p/pous/function-blocks/Doubler.fbd",
        format!("{heading}\n{product:#}\nEND_FUNCTION_BLOCK"),
    );
    site.write(
        "p/build/Simulator/src/program.st",
        "PROGRAM main END_PROGRAM",
    );
    let rows = [
        "n=4 out=1 -> kept=false out=1 bed.wet[2]=4 mode='Auto'",
        "once=true -> once=false kept=true out=8",
    ];
    let listing = behaves(&site, "p", "instance0", &rows);
    assert!(
        listing.contains("// rung 2: Fill *) END_PROGRAM\n"),
        "{listing}"
    );
}

#[test]
fn what_cannot_be_run_is_named() {
    let nodes = [
        node("rail", "powerRail", json!("left"), "", (0, 0)),
        node("odd", "execute", Value::Null, "", (10, 0)),
        node("coil", "coil", json!("default"), "kept", (30, 0)),
    ];
    let site = Site::empty();
    let smuggled =
        json!([{ "name": "x", "type": { "value": "INT" }, "initialValue": "1; y : INT" }]);
    site.write("p/project.json", project(json!([]), smuggled));
    site.write(
        "p/pous/programs/main.ld",
        ladder(&[sheet(&nodes, "rail>odd odd>coil gone>coil")]),
    );
    site.write(
        "p/pous/function-blocks/Doubler.py",
        "FUNCTION_BLOCK Doubler\nBed Mode = 1",
    );
    let starts = [
        "E0142 `1; y : INT` is not",
        "E0120 this unit is written in C++ or Python",
        "E0141 main, rung 1, element: furrow does not know the element `execute`",
        "E0140 a wire ends at `gone`",
    ];
    assert_problems(&problems(&site, "p"), &starts);
}

#[test]
fn a_folder_of_plain_st_keeps_its_paths() {
    let site = Site::empty();
    site.write("p/project.json", project(json!([]), json!([])));
    site.write(
        "p/pous/programs/main.st",
        "PROGRAM main VAR n : INT := 3; END_VAR END_PROGRAM",
    );
    assert_eq!(
        site.ok(&["sim", "p", "--json"]).json()["values"]["main.n"],
        3
    );
    let whole = site.ok(&["sim", "p/project.json", "--json"]);
    assert_eq!(whole.json()["values"]["instance0.n"], 3);
}
