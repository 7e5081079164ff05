use super::{all_true, meets, program};

#[test]
fn a_totaliser_keeps_amounts_too_small_for_its_total() {
    let body = "t(amount := SEL(k = 0, small, large)); plain := plain + t.amount;";
    let variables =
        "t : Totaliser; plain : LREAL; small : LREAL := 0.001; large : LREAL := 1.0E15;";
    all_true(
        variables,
        body,
        10_001,
        &["t.total = large + 10.0", "plain = large"],
    );
}

#[test]
fn a_totaliser_sums_a_rate_over_running_time_only() {
    let scenario = "step = [
        { at = '0s', set.Main.flow = 30 },
        { at = '10m', expect.Main.t.total = 300 },
        { after = '1s', restart.downtime = '1d', set.Main.flow = 30, expect.Main.t.total = 300 },
        { after = '1m', wall_time = 2030-01-01, expect.Main.t.total = 330 },
        { after = '1s', set.Main.divisor = 0, expect.Main.t.total = 330, for = '1m' },
        { after = '1s', set.Main.clear = true, expect.Main.t.total = 0 },
    ]";
    let variables = "VAR RETAIN t : Totaliser; END_VAR VAR flow : REAL; divisor : REAL := 1.0; clear : BOOL; END_VAR";
    meets(
        &program(
            "1s",
            variables,
            "t(rate := flow / divisor, per := T#1m, reset := clear);",
        ),
        scenario,
    );
}

#[test]
fn an_hour_meter_counts_time_and_starts_across_a_restart() {
    let scenario = "step = [
        { at = '1h', set.Main.m.run = true },
        { at = '2h30m', set.Main.m.run = false },
        { at = '5h', expect.Main.m = { hours = 1.5, elapsed = '1h30m', starts = 1 }, set.Main.m.run = false },
        { at = '6h', set.Main.m.run = true },
        { at = '7h1m', restart.downtime = '9h' },
        { at = '8h1m', expect.Main.m = { hours = 3.5, starts = 3 } },
        { at = '9h', set.Main.m.reset = true, expect.Main.m = { hours = 0, starts = 0 } },
    ]";
    meets(
        &program("1m", "VAR RETAIN m : HourMeter; END_VAR", "m();"),
        scenario,
    );
}
