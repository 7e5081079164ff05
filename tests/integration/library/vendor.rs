use super::all_true;

#[test]
fn codesys_pin_names_reach_the_standard_pins() {
    let body = "up(CU := TRUE, RESET := k = 0, PV := 1); down(LOAD := TRUE, PV := 4);
                a(SET1 := TRUE, RESET := TRUE); b(SET := TRUE, RESET1 := TRUE);";
    let claims = [
        "up.CV = 0 AND up.R AND up.RESET",
        "down.CV = 4",
        "a.Q1 AND NOT b.Q1",
    ];
    all_true("up : CTU; down : CTD; a : SR; b : RS;", body, 1, &claims);
}

#[test]
fn siemens_timers_are_chosen_by_the_call() {
    let body = "a.TON(IN := TRUE, PT := T#30ms, Q => done); b.TOF(IN := k = 0, PT := T#1s); c.TP(IN := k = 1, PT := T#1s);
                d.TONR(IN := k < 2 OR k > 3, R := FALSE, PT := T#1s); e(IN := TRUE, R := k = 2, PT := T#30ms);";
    let claims = [
        "done AND a.Q AND a.IN",
        "b.Q AND b.ET = T#50ms",
        "c.Q AND c.ET = T#50ms",
        "d.ET = T#40ms AND NOT d.Q",
        "e.Q",
    ];
    all_true(
        "a, b, c, d : IEC_TIMER; e : TONR_TIME; done : BOOL;",
        body,
        7,
        &claims,
    );
}

#[test]
fn siemens_counters_are_chosen_by_the_call() {
    let body = "a.CTU(CU := k MOD 2 = 0, R := FALSE, PV := 3, Q => full, CV => count);
                b.CTD(CD := k MOD 2 = 0, LD := k = 0, PV := 100000);";
    let claims = ["full AND count = 3 AND a.QU", "b.CV = 99998 AND NOT b.QD"];
    all_true(
        "a : IEC_COUNTER; b : IEC_DCOUNTER; full : BOOL; count : INT;",
        body,
        5,
        &claims,
    );
}

#[test]
fn siemens_scales_in_two_steps() {
    let claim = "SCALE_X(MIN := -20.0, VALUE := NORM_X(MIN := 0, VALUE := raw, MAX := 27648), MAX := 80.0) = 5.0";
    all_true(
        "raw : INT := 6912; stamp : DTL;",
        "",
        1,
        &[claim, "stamp.YEAR = 1970"],
    );
}

#[test]
fn twincat_memory_functions_work_on_bytes() {
    let variables =
        "a : STRING := 'abcdef'; b : STRING := 'abcdef'; c : T_MaxString; w : DWORD; none : PVOID;";
    let body = "MEMMOVE(ADR(a) + 1, ADR(a), 4); MEMMOVE(ADR(b), ADR(b) + 1, 4);
                MEMCPY(ADR(c), ADR(b), 2); MEMSET(ADR(w), 16#AB, 3);";
    let claims = [
        "a = 'aabcdf' AND b = 'bcdeef' AND c = 'bc' AND w = 16#ABABAB",
        "MEMCMP(ADR(a), ADR(b), 6) = -1 AND MEMCMP(ADR(b), ADR(c), 3) = 1 AND MEMCMP(ADR(b), ADR(c), 2) = 0",
        "MEMCPY(none, ADR(a), 1) = 0",
    ];
    all_true(variables, body, 1, &claims);
}

#[test]
fn twincat_rounds_each_way() {
    let claims = [
        "LTRUNC(-2.8) = -2.0 AND LTRUNC(1.0E30) = 1.0E30 AND FRAC(-2.75) = -0.75",
        "FLOOR(-2.2) = -3.0 AND FLOOR(2.8) = 2.0 AND CEIL(2.2) = 3.0 AND CEIL(-3.0) = -3.0",
        "LMOD(-400.5, 360.0) = -40.5 AND MODABS(-400.5, 360.0) = 319.5",
    ];
    all_true("", "", 1, &claims);
}

#[test]
fn openplc_control_blocks_count_in_seconds() {
    let body = "sum(RUN := TRUE, R1 := k = 0, XIN := 4.0, X0 := 1.0, CYCLE := T#500ms);
                slope(RUN := k > 0, XIN := DINT_TO_REAL(k), CYCLE := T#500ms);
                rise(RUN := k > 0, X0 := 10.0, X1 := 20.0, TR := T#4s, CYCLE := T#500ms);
                band(XIN1 := SEL(k = 1, 9.5, 12.0), XIN2 := 10.0, EPS := 1.0);
                control(AUTO := k > 0, PV := 3.0, SP := 1.0, X0 := 5.0, KP := 2.0, TR := 4.0, TD := 1.0, CYCLE := T#500ms);";
    let claims = [
        "sum.XOUT = 11.0",
        "slope.XOUT = 2.0",
        "rise.BUSY AND rise.XOUT = 15.0",
        "band.Q",
        "control.XOUT = 12.5",
    ];
    all_true(
        "sum : INTEGRAL; slope : DERIVATIVE; rise : RAMP; band : HYSTERESIS; control : PID;",
        body,
        6,
        &claims,
    );
}
