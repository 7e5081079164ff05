use crate::support::device::Device;
use crate::support::scada::{OPEN, Scada};
use crate::support::{Site, wait_until};

const PROGRAM: &str = "
FUNCTION_BLOCK Bed
VAR_INPUT dry : BOOL; END_VAR
VAR_OUTPUT open : BOOL; END_VAR
VAR delay : TON; runs : CTU; END_VAR
  delay(IN := dry, PT := T#100ms);
  open := delay.Q;
  runs(CU := open, PV := 1000);
END_FUNCTION_BLOCK

PROGRAM Main
VAR RETAIN beds : ARRAY[1..2] OF Bed; END_VAR
VAR dry, valve : BOOL; runsSinceBoot : CTU; END_VAR
  beds[2](dry := dry, open => valve);
  runsSinceBoot(CU := valve, PV := 1000);
END_PROGRAM
";

#[test]
fn an_input_trips_a_timer_a_coil_closes_scada_sees_it_and_the_count_is_retained() {
    let device = Device::start();
    let line = device.setting();
    let site = Site::new(
        PROGRAM,
        &format!(
            r#"{OPEN}
[[devices]]
name = "field"
{line}
poll = "10ms"
timeout = "5s"
inputs = [{{ var = "Main.dry", table = "discrete", address = 3 }}]
outputs = [{{ var = "Main.valve", table = "coil", address = 5 }}]
"#
        ),
    );
    let daemon = site.start();
    let scada = Scada::connect(&daemon);
    scada.wait_for_value("Main.beds[2].delay.Q", false);
    assert!(!device.coil(5));

    device.set_discrete(3, true);
    wait_until("the coil to close", || device.coil(5));
    scada.wait_for_value("Main.beds[2].delay.Q", true);
    scada.wait_for_value("Main.beds[2].delay.ET", 100_i64);
    scada.wait_for_value("Main.beds[2].runs.CV", 1_i16);
    scada.wait_for_value("Main.runsSinceBoot.CV", 1_i16);

    daemon.terminate();
    assert!(!device.coil(5), "a stop leaves the valve shut");

    device.set_discrete(3, false);
    let daemon = site.start();
    let scada = Scada::connect(&daemon);
    assert_eq!(scada.value("Main.beds[2].runs.CV"), 1_i16.into());
    assert_eq!(scada.value("Main.beds[1].runs.CV"), 0_i16.into());
    assert_eq!(scada.value("Main.runsSinceBoot.CV"), 0_i16.into());
}
