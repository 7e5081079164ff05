//! Bodies so large that they are compiled in pieces.

use serde_json::json;

use super::expect;

fn repeat(count: i32, line: impl Fn(i32) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn jumps_leave_a_giant_loop_body() {
    let filler = repeat(300, |n| format!("total := total + in * {n} - i;\n"));
    let source = format!(
        "FUNCTION Work : DINT VAR_INPUT in : DINT; END_VAR VAR i, total : DINT; END_VAR
           FOR i := 1 TO 9 DO
             {filler} IF i = 1 THEN CONTINUE; END_IF;
             Work := total;
             IF i = in THEN EXIT; ELSIF i = 3 THEN RETURN; END_IF;
             {filler}
           END_FOR;
           Work := -Work;
         END_FUNCTION
         PROGRAM Main VAR exited, returned : DINT; END_VAR
           exited := Work(2); returned := Work(7);
         END_PROGRAM"
    );
    let total = |input: i32, passes: &[i32]| -> i32 {
        passes
            .iter()
            .map(|i| input * (0..300).sum::<i32>() - 300 * i)
            .sum()
    };
    let expected = json!({ "exited": -total(2, &[1, 2]), "returned": total(7, &[1, 2, 2, 3]) });
    expect(&source, &expected);
}

#[test]
fn long_choices_pick_the_right_arm() {
    let dense = repeat(600, |n| format!("{n}: dense := dense + {n};\n"));
    let sparse = repeat(600, |n| format!("{}: sparse := sparse + {n};\n", n * 1000));
    let chain = repeat(600, |n| {
        format!("ELSIF i <= {n} THEN chain := chain + {n};\n")
    });
    let source = format!(
        "PROGRAM Main VAR i, dense, sparse, chain : DINT; END_VAR
           FOR i := 0 TO 601 DO
             CASE i OF {dense} ELSE dense := dense + 1; END_CASE;
             CASE i * 1000 OF {sparse} ELSE sparse := sparse + 1; END_CASE;
             IF i < 0 THEN chain := -1; {chain} ELSE chain := chain + 1; END_IF;
           END_FOR;
         END_PROGRAM"
    );
    let sum = (0..600).sum::<i32>() + 2;
    expect(
        &source,
        &json!({ "dense": sum, "sparse": sum, "chain": sum }),
    );
}

#[test]
fn a_function_may_have_very_many_variables() {
    let declarations = repeat(1500, |n| format!("v{n} : DINT;\n"));
    let assignments = repeat(1500, |n| format!("v{n} := v{n} + in + {n};\n"));
    let sum = repeat(1500, |n| format!(" + v{n}"));
    let source = format!(
        "FUNCTION Many : DINT VAR_INPUT in : DINT; END_VAR VAR {declarations} END_VAR
           {assignments} Many := in {sum};
         END_FUNCTION
         PROGRAM Main VAR total : DINT; END_VAR total := Many(total) + Many(1); END_PROGRAM"
    );
    expect(
        &source,
        &json!({ "total": 2 * (0..1500).sum::<i32>() + 1501 }),
    );
}
