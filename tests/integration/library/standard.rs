//! What the conformance cases leave out.

use jiff::ToSpan;
use jiff::civil::date;
use serde_json::json;

use super::{all_true, meets, program, values};

#[test]
fn raising_the_preset_does_not_clear_a_finished_timer() {
    let body = "t(IN := TRUE, PT := SEL(k > 3, T#20ms, T#1h));";
    all_true("t : TON;", body, 8, &["t.Q", "t.ET = T#20ms"]);
}

#[test]
fn a_preset_of_zero_acts_in_the_same_call() {
    let body = "a(IN := TRUE); b(IN := TRUE); b(IN := FALSE); c(IN := TRUE);";
    all_true(
        "a : TON; b : TOF; c : TP;",
        body,
        1,
        &["a.Q", "NOT b.Q", "NOT c.Q"],
    );
}

#[test]
fn timers_of_both_widths_run_past_32_bits_of_milliseconds() {
    let variables =
        "VAR a : TON; b : TON_LTIME; c : LTOF; d : TP_LTIME; go : BOOL := TRUE; END_VAR";
    let body = "a(IN := TRUE, PT := T#60d); b(IN := TRUE, PT := LTIME#60d);
                c(IN := go, PT := LTIME#59d23h); d(IN := go, PT := LTIME#60d); go := FALSE;";
    let scenario = "step = [
        { at = '0s', expect.Main = { a.Q = false, b.Q = false, c.Q = true, d.Q = true }, for = '60d' },
        { at = '60d', expect.Main = { a.Q = true, b.Q = true, c.Q = false, d.Q = false, b.ET = '60d' } },
    ]";
    meets(&program("1h", variables, body), scenario);
}

#[test]
fn a_block_at_rest_changes_nothing_that_is_retained() {
    let variables = "VAR a, b : TON; c, d : TOF; e, f : TP; g : TONR; h : CTUD; i : RTC; j : HourMeter;
                     k : Totaliser; l : LatchedAlarm; m : WeeklySchedule; n : RateRamp; o : PidController; END_VAR";
    let body = "a(IN := FALSE, PT := T#1s); b(IN := TRUE, PT := T#1s); c(IN := TRUE, PT := T#1s); d(IN := NOT b.Q, PT := T#1s);
                e(IN := FALSE, PT := T#1s); f(IN := TRUE, PT := T#1s); g(IN := NOT b.Q, PT := T#1h); h(CU := b.Q); i();
                j(run := NOT b.Q); k(rate := SEL(b.Q, 0.1, 0.0)); l(condition := TRUE); m(everyDay := TRUE);
                n(target := 1.0, riseRate := 1.0); o(manual := TRUE);";
    let program = program("100ms", variables, body);
    assert_eq!(
        values(&program, &["--for", "3s"]),
        values(&program, &["--for", "1h"])
    );
}

#[test]
fn counters_stop_at_the_limits_of_their_types() {
    for (suffix, lowest, highest) in [
        ("SINT", -128_i128, 127_i128),
        ("INT", -32768, 32767),
        ("DINT", i32::MIN.into(), i32::MAX.into()),
        ("LINT", i64::MIN.into(), i64::MAX.into()),
        ("USINT", 0, 255),
        ("UINT", 0, 65535),
        ("UDINT", 0, u32::MAX.into()),
        ("ULINT", 0, u64::MAX.into()),
    ] {
        let variables = format!("up : CTUD_{suffix}; down : CTD_{suffix};");
        let (below, above) = (highest - 2, lowest + 2);
        let body = format!(
            "up(LD := k = 0, PV := {below}, CU := k MOD 2 = 1); down(LD := k = 0, PV := {above}, CD := k MOD 2 = 1);"
        );
        all_true(
            &variables,
            &body,
            12,
            &[
                &format!("up.CV = {highest}"),
                &format!("down.CV = {lowest}"),
                "up.QU AND down.Q",
            ],
        );
    }
    all_true(
        "c : CTU_SINT;",
        "c(CU := k MOD 2 = 0, PV := 3);",
        300,
        &["c.CV = 127"],
    );
}

#[test]
fn matiec_stops_counters_at_the_preset_and_fires_f_trig_at_once() {
    let variables = "VAR up : CTU; down : CTD; both : CTUD; fall : F_TRIG; falls, k : INT; END_VAR";
    let body =
        "up(CU := k MOD 2 = 0, PV := 2); down(CD := k MOD 2 = 0); both(CU := k MOD 2 = 0, PV := 3);
                fall(CLK := FALSE); falls := falls + BOOL_TO_INT(fall.Q); k := k + 1;";
    for (dialect, counts) in [("standard", [5, -5, 5, 0]), ("matiec", [2, 0, 3, 1])] {
        let values = values(
            &program("10ms", variables, body),
            &["--scans", "10", "--dialect", dialect],
        );
        let found =
            ["up.CV", "down.CV", "both.CV", "falls"].map(|name| &values[format!("Main.{name}")]);
        assert_eq!(json!(found), json!(counts), "{dialect}");
    }
}

#[test]
fn rtc_runs_from_its_preset_and_sema_refuses_the_second_claim() {
    let body = "clock(IN := k >= 5, PDT := DT#2026-12-31-23:59:59.9);
                lock(CLAIM := TRUE, BUSY => first); lock(BUSY => second); lock(CLAIM := FALSE, RELEASE := TRUE);";
    let claims = [
        "clock.Q",
        "clock.CDT = DT#2027-01-01-00:00:00",
        "second AND NOT first AND NOT lock.BUSY",
    ];
    all_true(
        "clock : RTC; lock : SEMA; first, second : BOOL;",
        body,
        16,
        &claims,
    );
}

#[test]
fn the_calendar_agrees_with_another_on_every_day_of_five_centuries() {
    let variables = "VAR day : DATE := D#1700-01-01; y, m, d : INT; sum, wrong : LINT; END_VAR";
    let body = "SPLIT_DATE(IN := day, YEAR => y, MONTH => m, DAY => d);
                IF CONCAT_DATE(y, m, d) <> day THEN wrong := wrong + 1; END_IF;
                sum := (sum * 31 + ((y * 13 + m) * 32 + d) * 7 + DAY_OF_WEEK(day)) MOD 1000000007;
                day := DT_TO_DATE(DATE_TO_DT(day) + T#1d);";
    let sum = date(1700, 1, 1)
        .series(1.day())
        .take(200_000)
        .fold(0, |sum, day| {
            let [y, m, d] = [day.year(), day.month().into(), day.day().into()].map(i64::from);
            (sum * 31
                + ((y * 13 + m) * 32 + d) * 7
                + i64::from(day.weekday().to_sunday_zero_offset()))
                % 1_000_000_007
        });
    let values = values(&program("10ms", variables, body), &["--scans", "200000"]);
    assert_eq!(
        (&values["Main.sum"], &values["Main.wrong"]),
        (&json!(sum), &json!(0))
    );
}

#[test]
fn times_split_and_join() {
    let body =
        "SPLIT_LDT(IN := LDT#1969-12-31-23:58:57.654, YEAR => p[1], MONTH => p[2], DAY => p[3],
                          HOUR => p[4], MINUTE => p[5], SECOND => p[6], MILLISECOND => p[7]);
                SPLIT_LTOD(IN := LTOD#01:02:03, MINUTE => minute);";
    let claims = [
        "p[1] = 1969 AND p[2] = 12 AND p[3] = 31 AND p[4] = 23 AND p[5] = 58 AND p[6] = 57 AND p[7] = 654",
        "minute = 2",
        "CONCAT_LDT(2024, 2, 29, 6, 30, 15, 250) = LDT#2024-02-29-06:30:15.25",
        "CONCAT_LTOD(6, 30, 0, 5) = LTOD#06:30:00.005",
        "CONCAT_TOD(25, 0, 0, 0) = TOD#01:00:00",
        "CONCAT_DATE(2025, 13, 32) = D#2026-02-01",
    ];
    all_true("p : ARRAY[1..7] OF INT; minute : INT;", body, 1, &claims);
}
