//! Ladder and FBD as CODESYS exports them.

use super::behaves;
use super::drawing::Drawing;
use crate::support::Site;

const UNITS: &str = "
FUNCTION_BLOCK Tank VAR_OUTPUT level : INT; END_VAR
  METHOD Fill : INT VAR_INPUT litres : INT; END_VAR level := level + litres; Fill := level; END_METHOD
END_FUNCTION_BLOCK";

#[test]
fn networks_run_in_order_and_read_each_contact_once() {
    let mut d = Drawing::codesys();
    let rail = d.rail();
    d.title();
    let once = d.contact("once", &[&rail]);
    let cleared = d.with(r#"storage="reset""#).coil("once", &[&once]);
    d.with(r#"storage="set""#).coil("after", &[&cleared]);
    d.title();
    let go = d.contact("go", &[&rail]);
    let inputs = [("EN", &*go), ("IN", "=TRUE"), ("PT", "=T#1s")];
    let timer = d.block("timer:TON", &inputs, &["ENO", "Q", "ET=elapsed"]);
    let code = "<addData><data><STCode>IF n > 0 THEN runs := runs + 1; END_IF // end</STCode></data></addData>";
    let executed = d.block_with(
        "EXECUTE",
        &[("EN", &format!("{timer}.ENO"))],
        &["ENO"],
        code,
    );
    d.coil("ran", &[&format!("{executed}.ENO")]);
    d.title();
    // The product does not fit an INT.
    let product = d.block("MUL", &[("In1", "=n"), ("In2", "=1000")], &["Out1"]);
    let scaled = d.block("DIV", &[("In1", &product), ("In2", "=2000")], &["Out1"]);
    d.write("scaled", &scaled);
    let inputs = [("EN", &*rail), ("STR", "='abc'"), ("SIZE", "=2")];
    d.block("LEFT", &inputs, &["ENO", "Out2=text"]);
    let filled = d.block("tank:Tank.Fill", &[("litres", "=2")], &["Fill"]);
    d.write("level", &filled);
    d.title();
    let nothing = d.read("");
    d.wired("jump", r#"label="Done""#, &[&nothing]);
    d.title();
    d.coil("skipped", &[&rail]);
    d.element("label", r#"label="Done""#, "");
    d.title();
    d.coil("reached", &[&rail]);

    let site = Site::empty();
    let variables = "once after go ran skipped reached:BOOL; n runs scaled level:INT; timer:TON; \
                     elapsed:TIME; text:STRING; tank:Tank";
    site.write("in/export.xml", d.project("LD", variables));
    site.write("in/units.st", UNITS);
    let rows = [
        "once=true n=500 elapsed='9s' -> once=false after=true timer.IN=false elapsed='9s' runs=0",
        "go=true -> elapsed='0s' runs=1 ran=true scaled=250 text='ab' level=4",
        "go=false -> runs=1 ran=false skipped=false reached=true",
    ];
    let listing = behaves(&site, "in", "Main", &rows);
    assert!(listing.contains("// rung 6\n"), "{listing}");
}
