//! FBD as Beremiz and the OpenPLC Editor draw it.

use super::behaves;
use super::drawing::Drawing;
use crate::support::Site;

const UNITS: &str = "
TYPE Bed : STRUCT wet : ARRAY[1..2] OF LREAL; END_STRUCT END_TYPE
FUNCTION Split : INT VAR_INPUT n : INT; END_VAR VAR_OUTPUT half : REAL; END_VAR
  Split := n / 10; half := n / 2.0; ENO := n <> 13;
END_FUNCTION
FUNCTION_BLOCK Bump VAR_IN_OUT total : INT; END_VAR total := total + 1; END_FUNCTION_BLOCK";

#[test]
fn functions_and_blocks_with_every_kind_of_pin() {
    let mut d = Drawing::default();
    let split = d.block(
        "Split",
        &[("EN", "=go"), ("n", "=n")],
        &["ENO", "OUT", "half"],
    );
    for (variable, pin) in [("tens", "OUT"), ("half", "half"), ("ok", "ENO")] {
        d.write(variable, &format!("{split}.{pin}"));
    }
    // Two in-outs in series both work on the variable at the start.
    let one = d.block("one:Bump", &[("total", "=total")], &["total"]);
    let two = d.block(
        "two:Bump",
        &[("EN", "=go"), ("total", &format!("{one}.total"))],
        &["ENO", "total"],
    );
    let doubled = d.block(
        "MUL",
        &[("IN1", &format!("{two}.total")), ("IN2", "=2")],
        &["OUT"],
    );
    d.write("doubled", &doubled);
    let inputs = [
        (r#"CU edge="falling""#, "=go"),
        (r#"R negated="true""#, "=TRUE"),
        ("PV", "=1"),
    ];
    let count = d.block("count:CTU", &inputs, &[r#"Q negated="true""#, "CV"]);
    d.write("none", &format!("{count}.Q"));
    // Types come from another file, from the far end of a wire, and from times.
    let scaled = d.block("MUL", &[("IN1", "=bed.wet[2]"), ("IN2", "=0.5")], &["OUT"]);
    d.wired("connector", r#"name="far""#, &[&scaled]);
    let far = d.element("continuation", r#"name="FAR""#, "");
    d.write("bed.wet[1]", &far);
    let picked = d.block(
        "SEL",
        &[("G", "=go"), ("IN0", "=1"), ("IN1", "=5000000000")],
        &["OUT"],
    );
    d.write("big", &picked);
    let span = d.block(
        "SUB",
        &[("IN2", "=TOD#06:00:00"), ("IN1", "=TOD#06:30:00")],
        &["OUT"],
    );
    d.write("span", &span);
    let number = d.block("INT_TO_STRING", &[("IN", "=n")], &["OUT"]);
    let text = d.block("CONCAT", &[("IN1", "='n;'"), ("IN2", &number)], &["OUT"]);
    d.write("text", &text);

    let site = Site::empty();
    let variables = "go ok none:BOOL; n tens total doubled:INT; half:REAL; one two:Bump; count:CTU; \
                     bed:Bed; big:LINT; span:TIME; text:STRING";
    site.write("in/plc.xml", d.project("FBD", variables));
    site.write("in/units.st", UNITS);
    let rows = [
        "n=25 tens=7 bed.wet[2]=0.5 -> tens=7 ok=false total=1 doubled=2 none=true big=1",
        "go=true -> tens=2 half=12.5 ok=true total=3 doubled=6 bed.wet[1]=0.25 big=5000000000",
        "n=13 -> tens=2 half=12.5 ok=false span='30m' text='n;13' none=true",
        "go=false -> none=false total=6",
    ];
    behaves(&site, "in", "Main", &rows);
}

#[test]
fn order_is_by_number_and_then_by_position_and_feedback_is_a_scan_old() {
    let mut d = Drawing::default();
    let copy = |d: &mut Drawing, from: &str, to: &str, y: i32, attributes: &str| {
        let source = d.at(y).read(from);
        d.with(attributes).write(to, &source);
    };
    copy(&mut d, "a", "b", 200, "");
    copy(&mut d, "n", "a", 100, "");
    copy(&mut d, "b", "early", 50, "");
    copy(&mut d, "c", "d", 300, r#"executionOrderId="2""#);
    copy(&mut d, "n", "c", 400, r#"executionOrderId="1""#);
    copy(&mut d, "a", "stale", 500, r#"executionOrderId="3""#);
    let variable = d.ahead(3);
    let sum = d.block("ADD", &[("IN1", &variable), ("IN2", "=n")], &["OUT"]);
    d.write_and_read("sum", &sum);
    let itself = d.ahead(2);
    let direct = d.block("ADD", &[("IN1", &itself), ("IN2", "=n")], &["OUT"]);
    d.write("direct", &direct);
    let own = d.ahead(2) + ".Q";
    let inputs = [(r#"IN negated="true""#, &*own), ("PT", "=T#0s")];
    let blink = d.block("blink:TON", &inputs, &["Q"]);
    d.write("lamp", &blink);

    let site = Site::empty();
    let variables = "n a b c d early stale sum direct:INT; lamp:BOOL; blink:TON";
    site.write("plc.xml", d.project("FBD", variables));
    let rows = [
        "n=5 -> a=5 b=5 early=0 c=5 d=5 stale=0 sum=5 direct=5 lamp=true",
        "n=7 -> b=7 early=5 d=7 stale=5 sum=12 direct=12 lamp=false",
    ];
    behaves(&site, "plc.xml", "Main", &rows);
}
