use super::{all_true, meets, program};

#[test]
fn scaling_is_a_straight_line() {
    let claims = [
        "ScaleLinear(12.0, 4.0, 20.0, 0.0, 10.0) = 5.0",
        "ScaleLinear(0.0, 4.0, 20.0, 100.0, 0.0) = 125.0",
        "ScaleLinear(7.0, 4.0, 4.0, 1.0, 2.0) = 1.0",
    ];
    all_true("", "", 1, &claims);
}

#[test]
fn a_switch_holds_inside_its_band_in_either_direction() {
    let body = "high(value := x / y, onAt := 8.0, offAt := 2.0); low(value := x / y, onAt := 2.0, offAt := 8.0);";
    let scenario = "step = [
        { at = '0s', set.Main.x = 5, expect.Main = { high.active = false, low.active = false } },
        { at = '1s', set.Main.x = 8, expect.Main = { high.active = true, low.active = false } },
        { at = '2s', set.Main.x = 2.1, expect.Main = { high.active = true, low.active = false } },
        { at = '3s', set.Main.x = 2, expect.Main = { high.active = false, low.active = true } },
        { at = '4s', set.Main.x = 7.9, expect.Main = { high.active = false, low.active = true } },
        { at = '5s', set.Main = { x = 0, y = 0 }, expect.Main = { high.active = false, low.active = true } },
    ]";
    meets(
        &program(
            "1s",
            "VAR x : REAL; y : REAL := 1.0; high, low : HysteresisSwitch; END_VAR",
            body,
        ),
        scenario,
    );
}

#[test]
fn settings_are_retained_and_readings_are_not_since_their_noise_would_wear_the_disk() {
    let variables = "VAR RETAIN h : HysteresisSwitch; c : PidController; END_VAR";
    let scenario = "step = [
        { at = '0s', set.Main = { h = { value = 9, onAt = 8, offAt = -1 }, c = { setpoint = 3, actual = 2 } } },
        { at = '1s', restart = true, expect.Main = { h = { value = 0, onAt = 8, active = true }, c = { setpoint = 3, actual = 0 } } },
    ]";
    meets(&program("1s", variables, "h(); c();"), scenario);
}

#[test]
fn a_ramp_keeps_to_its_rates_however_slow() {
    let scenario = "step = [
        { at = '0s', set.Main.r = { target = 10, riseRate = 2, fallRate = 1 }, expect.Main.r.out = 0 },
        { at = '2s', expect.Main.r = { out = 4, done = false } },
        { at = '6s', expect.Main.r = { out = 10, done = true } },
        { at = '7010ms', set.Main.r.target = 0 },
        { at = '10s', expect.Main.r.out = 7 },
        { at = '11s', set.Main.r.fallRate = 0, expect.Main.r.out = 0 },
        { at = '12s', set.Main.r = { target = 10000, jump = true }, expect.Main.r.out = 10000 },
        { after = '10ms', set.Main.r = { target = 20000, riseRate = 0.01, jump = false } },
        { at = '112s', expect.Main.r.out = 10001 },
    ]";
    meets(
        &program("10ms", "VAR r : RateRamp; END_VAR", "r();"),
        scenario,
    );
}

/// A controller alone, with its inputs set by the steps.
#[track_caller]
fn open_loop(steps: &str) {
    meets(
        &program("100ms", "VAR c : PidController; END_VAR", "c();"),
        &format!("step = [{steps}]"),
    );
}

#[test]
fn each_term_of_the_controller_has_its_textbook_size() {
    open_loop(
        "{ at = '0s', set.Main.c = { setpoint = 5, gain = 2, integralTime = '10s' }, expect.Main.c.out = 10 },
         { at = '10s', expect.Main.c.out = 20 }",
    );
    open_loop(
        "{ at = '1s', set.Main.c = { actual = 5, gain = -2 }, expect.Main.c.out = 10, for = '1m' }",
    );
    let body = "c(actual := x, derivativeTime := T#2s, gain := 3.0, outMin := -100.0, setpoint := x); x := x + 0.125;";
    let rising = program(
        "125ms",
        "VAR c : PidController; {attribute 'allow' := 'W0512'} x : REAL; END_VAR",
        body,
    );
    meets(&rising, "step = [{ at = '10s', expect.Main.c.out = -6 }]");
}

#[test]
fn a_new_setpoint_gives_no_derivative_kick() {
    open_loop(
        "{ at = '0s', set.Main.c.derivativeTime = '10s' },
         { at = '1s', set.Main.c.setpoint = 5, expect.Main.c.out = 5 }",
    );
}

#[test]
fn the_controller_leaves_a_limit_as_soon_as_the_error_turns() {
    open_loop(
        "{ at = '0s', set.Main.c = { setpoint = 10, integralTime = '1s' } },
         { at = '10m', expect.Main.c = { out = 100, limited = true } },
         { after = '100ms', set.Main.c.actual = 11, expect.Main.c = { out = 88.9, limited = false } },
         { at = '20m', expect.Main.c = { out = 0, limited = true } },
         { after = '100ms', set.Main.c.actual = 9, expect.Main.c.out = 2.1 }",
    );
}

#[test]
fn a_narrowed_limit_leaves_no_windup_behind() {
    open_loop(
        "{ at = '0s', set.Main.c = { setpoint = 10, integralTime = '1s' } },
         { at = '1m', set.Main.c.outMax = 50, expect.Main.c.out = 50 },
         { at = '2m', set.Main.c.actual = 11, expect.Main.c.out = 48.9 }",
    );
}

#[test]
fn the_controller_goes_on_from_manual_without_a_bump() {
    open_loop(
        "{ at = '0s', set.Main.c = { setpoint = 10, integralTime = '10s', manual = true, manualOut = 40 }, expect.Main.c.out = 40 },
         { at = '1m', set.Main.c.manual = false, expect.Main.c.out = 40.1 }",
    );
}

#[test]
fn the_controller_settles_a_lag_and_outlives_a_reading_that_is_no_number() {
    let variables = "VAR c : PidController := (setpoint := 3.0, gain := 10.0, integralTime := T#2s, derivativeTime := T#100ms);
                     p : REAL; sensor : REAL := 1.0; END_VAR";
    let body = "c(actual := p * sensor / sensor); p := p + (c.out / 20.0 - p) * 0.05;";
    let settled = "expect.Main = { p = { min = 2.99, max = 3.01 }, c.out = { min = 59.8, max = 60.2 } }, for = '10s'";
    let scenario = format!(
        "step = [{{ at = '1m', set.Main.sensor = 0, {settled} }}, {{ at = '2m', set.Main.sensor = 1, {settled} }}]"
    );
    meets(&program("100ms", variables, body), &scenario);
}

#[test]
fn an_alarm_stays_until_it_has_gone_and_is_acknowledged() {
    let scenario = "start = 2026-06-01\nstep = [
        { at = '0s', set.Main.a = { delay = '5s', condition = true } },
        { at = '4s', set.Main.a.condition = false, expect.Main.a.active = false, for = '5s' },
        { at = '10s', set.Main.a.condition = true },
        { at = '15s', expect.Main.a = { active = true, present = true, count = 1, raisedAt = 2026-06-01T00:00:15 } },
        { at = '20s', set.Main.a.condition = false, expect.Main.a = { active = true, present = false } },
        { at = '25s', restart = true, expect.Main.a.active = true },
        { at = '30s', set.Main.a.acknowledge = true, expect.Main.a.active = false },
        { at = '35s', set.Main.a.condition = true, wall_time_valid = false },
        { at = '45s', set.Main.a.acknowledge = false, expect.Main.a = { unacknowledged = true, raisedAt = 1970-01-01T00:00:00 } },
        { at = '50s', set.Main.a.acknowledge = true, expect.Main.a = { active = true, unacknowledged = false } },
        { at = '55s', set.Main.a.condition = false, expect.Main.a = { active = false, count = 2 } },
    ]";
    meets(
        &program("1s", "VAR RETAIN a : LatchedAlarm; END_VAR", "a();"),
        scenario,
    );
}
