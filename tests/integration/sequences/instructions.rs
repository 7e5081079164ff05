//! What `syntax/spellings/instructions.st` and `syntax/mistakes/instructions.st` cannot show.

use crate::support::Site;

#[test]
fn a_fault_names_the_instruction_that_caused_it() {
    let program = |values: &str| {
        format!(
            "PROGRAM Main VAR table : ARRAY[0..1] OF INT; x : INT; {values} END_VAR
               LD table[i]
               DIV n
               ADD 1
               ST x
             END_PROGRAM"
        )
    };
    for (values, place) in [
        ("i : INT := 2; n : INT := 1;", ["main.st:2", "LD table[i]"]),
        ("i, n : INT;", ["main.st:3", "DIV n"]),
    ] {
        let site = Site::new(&program(values), "");
        site.run(&["sim", "main.st"]).exits(3).says(&place);
    }
}

#[test]
fn an_export_of_codesys_2_may_hold_it() {
    let site = Site::empty();
    let export = "\r\n(* @NESTEDCOMMENTS := 'Yes' *)\r\n(* @PATH := '' *)\r\nPROGRAM PLC_PRG\r\n\
                  VAR\r\n\tn : INT;\r\nEND_VAR\r\n(* @END_DECLARATION := '0' *)\r\n\
                  \tLD\t\tn\r\n\tADD\t\t4\r\n\tST\t\tn\r\n\tCAL\t\tTwice\r\nEND_PROGRAM\r\n\
                  ACTION\tTwice:\r\n\tLD\t\tn\r\n\tMUL\t\t2\r\n\tST\t\tn\r\nEND_ACTION\r\n";
    site.write("project.exp", export);
    let values = site.ok(&["sim", "project.exp", "--json"]).json();
    assert_eq!(values["values"]["PLC_PRG.n"], 8);
}

#[test]
fn a_result_that_nests_too_deeply_is_refused() {
    let lines = "ADD 1\nMUL 1\n".repeat(200);
    let program = format!("PROGRAM Main VAR n : INT; END_VAR\nLD n\n{lines}ST n\nEND_PROGRAM");
    let ran = Site::new(&program, "").run(&["check", "main.st"]);
    ran.exits(1).says(&["E0119", "store the current result"]);
}

#[test]
fn the_result_outlasts_a_store_that_changes_its_own_subscript() {
    let program = "PROGRAM Main VAR table : ARRAY[0..3] OF INT; copy : INT; END_VAR
        LD 1
        ADD 1
        ST table[table[0]]
        ADD 1
        ST table[table[0]]
        ST copy
        END_PROGRAM";
    let ran = Site::new(program, "").ok(&["sim", "main.st", "--json"]);
    let values = &ran.json()["values"];
    let got = ["Main.table[0]", "Main.table[2]", "Main.copy"].map(|it| values[it].clone());
    assert_eq!(got, [2, 3, 3]);
}
