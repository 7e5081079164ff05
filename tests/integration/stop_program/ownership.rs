//! What `check` makes of each way to write, and that a fault undoes every one of them.

use super::*;

const DECLARATIONS: &str = "
TYPE Pair : STRUCT name : STRING[3]; on : BOOL; END_STRUCT END_TYPE
VAR_GLOBAL
  low, high : ARRAY[1..2] OF BOOL; out : ARRAY[1..4] OF BOOL; pair, spare : Pair; bits : WORD;
  n : INT := 2; zero : INT; plain : Base; heir : Derived; switches : ARRAY[1..2] OF Switch;
  relay : Relay; anyRelay : IRelay;
END_VAR
FUNCTION SetOne VAR_IN_OUT x : BOOL; END_VAR x := TRUE; END_FUNCTION
FUNCTION Peek : BOOL VAR_IN_OUT x : BOOL; END_VAR Peek := x; END_FUNCTION
FUNCTION SetAll VAR_IN_OUT a : ARRAY[*] OF BOOL; END_VAR VAR i : DINT; END_VAR
  FOR i := LOWER_BOUND(a, 1) TO UPPER_BOUND(a, 1) DO SetOne(a[i]); END_FOR;
END_FUNCTION
FUNCTION Name VAR_IN_OUT s : STRING; END_VAR s := 'abcdefgh'; s[2] := 'z'; END_FUNCTION
FUNCTION Bump n := 4; END_FUNCTION
FUNCTION_BLOCK Switch VAR_IN_OUT x : BOOL; END_VAR x := TRUE; END_FUNCTION_BLOCK
FUNCTION_BLOCK Bank VAR_IN_OUT a : ARRAY[*] OF BOOL; END_VAR SetAll(a); END_FUNCTION_BLOCK
FUNCTION_BLOCK Base VAR_IN_OUT x : BOOL; END_VAR
  METHOD Act x := TRUE; END_METHOD
  THIS^.Act();
END_FUNCTION_BLOCK
FUNCTION_BLOCK Derived EXTENDS Base
  METHOD Act out[4] := TRUE; END_METHOD
  SUPER^();
END_FUNCTION_BLOCK
INTERFACE IRelay METHOD Close END_METHOD METHOD IsClosed : BOOL END_METHOD END_INTERFACE
FUNCTION_BLOCK Relay IMPLEMENTS IRelay VAR closed : BOOL; END_VAR
  METHOD Close closed := TRUE; END_METHOD
  METHOD IsClosed : BOOL IsClosed := closed; END_METHOD
END_FUNCTION_BLOCK
PROGRAM Helper VAR calls : INT; END_VAR calls := calls + 1; out[3] := TRUE; END_PROGRAM
";

const LOCALS: &str = "VAR i : INT; b : BOOL; t : TON; switch : Switch; bank : Bank;
    p : POINTER TO BOOL; r : REFERENCE TO BOOL; END_VAR";

/// `A` runs its code and then faults.
fn site(of_a: &str, of_b: &str) -> Site {
    let program = format!(
        "{DECLARATIONS}PROGRAM A {LOCALS}\n{of_a}\ni := 1 / zero; END_PROGRAM
        PROGRAM B {LOCALS}\ni := Helper.calls; {of_b}\nEND_PROGRAM"
    );
    let outputs = [("out", 0, 4), ("low", 4, 2), ("high", 6, 2)].map(|(var, at, count)| {
        format!("{{ var = '{var}', table = 'coil', address = {at}, count = {count} }}")
    });
    let settings = format!(
        "{ALONE}programs = ['A', 'B']\n[[devices]]\nname = 'relays'\ntcp = '127.0.0.1:502'
        outputs = [{}, {{ var = 'pair.on', table = 'coil', address = 8 }},
          {{ var = 'bits', table = 'holding', address = 0, format = 'u16', safe = 0 }}]",
        outputs.join(", ")
    );
    Site::new(&program, &settings)
}

/// The variables of the first program's outputs.
fn outputs_of_a(site: &Site) -> String {
    let report = site.ok(&["check", "--json"]).json();
    let outputs = report["stop_program"]["programs"][0]["outputs"]
        .as_array()
        .unwrap();
    let variable = |it: &Value| it.as_str().unwrap().split(' ').next().unwrap().to_owned();
    outputs.iter().map(variable).collect::<Vec<_>>().join(" ")
}

#[test]
fn each_way_to_write_is_traced_to_its_outputs_and_undone() {
    let all = "out[1] out[2] out[3] out[4]";
    let untouched = site("", "").run(&["sim", "--json"]).exits(3).json()["values"].take();
    for (code, outputs) in [
        ("out[2] := TRUE; b := out[3];", "out[2]"),
        ("out[n] := TRUE;", all),
        (
            "FOR i := 1 TO 2 DO out[i + 1] := TRUE; END_FOR;",
            "out[2] out[3]",
        ),
        ("FOR n := 1 TO 2 DO Bump(); out[n] := TRUE; END_FOR;", all),
        ("t(IN := TRUE, Q => out[1]); bits.3 := TRUE;", "out[1] bits"),
        ("SetOne(out[1]); b := Peek(out[2]);", "out[1]"),
        ("SetAll(low);", "low[1] low[2]"),
        (
            "bank(a := high); switch(x := out[1]);",
            "high[1] high[2] out[1]",
        ),
        ("switches[n](x := low[n]);", "low[1] low[2]"),
        ("Name(pair.name);", ""),
        ("spare.on := TRUE; pair := spare;", "pair.on"),
        ("plain(x := out[1]);", "out[1]"),
        ("heir(x := out[1]);", "out[4]"),
        ("Helper(); relay.Close();", "out[3]"),
        (
            "p := ADR(out[1]); b := p^; anyRelay := relay; b := anyRelay.IsClosed();",
            "",
        ),
    ] {
        let site = site(code, "");
        assert_eq!(outputs_of_a(&site), outputs, "{code}");
        let report = site.run(&["sim", "--json"]).exits(3).json();
        assert_eq!(report["fault"]["message"], "division by zero", "{code}");
        assert_eq!(report["values"], untouched, "{code}");
    }
}

#[test]
fn check_lists_whose_each_output_is() {
    let site = site(
        "SetAll(low); n := 3;",
        "SetAll(high); out[1] := n > 2; n := 0;",
    );
    site.ok(&["check"]).says(&[
        "A fault in A makes these outputs safe:\n  low[1] (relays, coil 4)\n  low[2] (relays, coil 5)\nA",
        "out[1] (relays, coil 0)\n  B reads results of A,",
        "go safe only when all have stopped:\n  out[2] (relays, coil 1)",
    ]);
}

#[test]
fn check_refuses_where_it_cannot_tell() {
    let line = format!("main.st:{}", DECLARATIONS.lines().count() + 3);
    for code in [
        "p := ADR(out[1]); p^ := TRUE;",
        "p := ADR(out[1]); switch(x := p^);",
        "r REF= out[1]; SetOne(r);",
    ] {
        let ran = site(code, "").run(&["check"]).exits(1);
        let ran = ran.says(&["E0605", "which outputs belong to `A`"]);
        assert!(
            !code.contains(":= TRUE") || ran.stderr.contains(&line),
            "{ran:?}"
        );
    }
    (site("", "anyRelay.Close();").run(&["run"]).exits(1)).says(&["E0605", "`B`"]);
    for (of_a, of_b, output) in [
        (
            "out[1] := TRUE;",
            "IF b THEN out[n] := FALSE; END_IF;",
            "out[1]",
        ),
        ("bits.0 := TRUE;", "bits.1 := TRUE;", "bits"),
        ("Helper();", "Helper();", "out[3]"),
    ] {
        let shared = format!("`A` and `B` can write {output} (");
        (site(of_a, of_b).run(&["check"]).exits(1)).says(&["E0606", &shared]);
    }
}
