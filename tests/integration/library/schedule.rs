use super::{CENTRAL_EUROPE, meets, program};

/// Runs a retained schedule, with a count of its starts and of its running time.
#[track_caller]
fn schedule(inputs: &str, start: &str, steps: &str) {
    let variables = format!(
        "VAR RETAIN s : WeeklySchedule := ({inputs}); starts : INT; ran : HourMeter; END_VAR"
    );
    let body = "s(); starts := starts + BOOL_TO_INT(s.start); ran(run := s.active);";
    let scenario = format!("start = {start}\ntimezone = '{CENTRAL_EUROPE}'\nstep = [{steps}]");
    meets(&program("10s", &variables, body), &scenario);
}

const DAILY_AT_SIX: &str = "everyDay := TRUE, startAt := TOD#06:00:00, duration := T#30m";
const DAILY_AT_HALF_PAST_TWO: &str = "everyDay := TRUE, startAt := TOD#02:30:00, duration := T#10m";

#[test]
fn each_weekday_starts_on_its_own_day_only() {
    let days = [
        "monday",
        "tuesday",
        "wednesday",
        "thursday",
        "friday",
        "saturday",
        "sunday",
    ];
    for (index, day) in days.iter().enumerate() {
        let steps = format!(
            "{{ at = '{index}d5h59m50s', expect.Main.starts = 0 }},
             {{ after = '10s', expect.Main.s = {{ start = true, active = true }} }},
             {{ after = '10s', expect.Main.s = {{ start = false, active = true }} }},
             {{ at = '7d', expect.Main = {{ starts = 1, ran.elapsed = '30m' }} }}"
        );
        schedule(&DAILY_AT_SIX.replace("everyDay", day), "2026-06-01", &steps);
    }
}

#[test]
fn a_run_can_pass_midnight() {
    let steps = "{ at = '0s', expect.Main.s.active = true, for = '30m' },
                 { at = '1d', expect.Main = { starts = 1, ran.elapsed = '30m' } }";
    schedule(
        "monday := TRUE, startAt := TOD#23:00:00, duration := T#2h",
        "2026-06-02T00:30:00",
        steps,
    );
}

#[test]
fn a_start_in_the_hour_that_spring_skips_comes_at_the_change() {
    let steps = "{ at = '2h', expect.Main.s.start = true },
                 { at = '12h', expect.Main = { starts = 1, ran.elapsed = '10m' } },
                 { at = '25h30m', expect.Main.s.start = true }";
    schedule(DAILY_AT_HALF_PAST_TWO, "2026-03-29", steps);
}

#[test]
fn a_run_that_daylight_saving_has_moved_resumes_for_what_is_left() {
    let steps = "{ at = '2h4m', restart.downtime = '1m', expect.Main.s = { start = false, active = true }, for = '5m' },
                 { after = '0s', expect.Main = { starts = 1, s.active = false } }";
    schedule(DAILY_AT_HALF_PAST_TWO, "2026-03-29", steps);
    for day in ["2026-03-29", "2026-10-25"] {
        let steps =
            "{ at = '3h30m', restart.downtime = '10m', expect.Main.s.active = true, for = '20m' },
                     { after = '0s', expect.Main.s.active = false }";
        let inputs = "sunday := TRUE, startAt := TOD#01:00:00, duration := T#3h";
        schedule(inputs, day, steps);
    }
}

#[test]
fn a_start_in_the_hour_that_autumn_repeats_comes_once_even_with_a_restart() {
    let steps = "{ at = '2h30m', expect.Main.s.start = true },
                 { at = '3h32m', restart = true },
                 { at = '12h', expect.Main = { starts = 1, ran.elapsed = '10m' } }";
    schedule(DAILY_AT_HALF_PAST_TWO, "2026-10-25", steps);
}

#[test]
fn daylight_saving_does_not_change_the_length_of_a_run() {
    for day in ["2026-03-29", "2026-10-25"] {
        let steps = "{ at = '12h', expect.Main = { starts = 1, ran.elapsed = '3h' } }";
        schedule(
            "sunday := TRUE, startAt := TOD#01:00:00, duration := T#3h",
            day,
            steps,
        );
    }
}

#[test]
fn nothing_starts_until_the_time_is_valid_and_then_only_what_is_left_runs() {
    let steps = "{ at = '0s', wall_time_valid = false },
                 { at = '2d', expect.Main.starts = 0 },
                 { after = '10s', wall_time = 2026-06-01T06:20:00, wall_time_valid = true, expect.Main.s.start = true },
                 { after = '12h', expect.Main = { starts = 1, ran.elapsed = '10m' } }";
    schedule(DAILY_AT_SIX, "1970-01-01", steps);
}

#[test]
fn steps_of_the_clock_neither_repeat_nor_stretch_nor_cut_a_run() {
    let steps = "{ at = '6h10m', wall_time = 2026-06-01T05:59:00 },
                 { at = '6h20m', wall_time = 2026-06-01T15:00:00 },
                 { at = '7h', wall_time = 2026-06-01T05:00:00, expect.Main.ran.elapsed = '30m' },
                 { at = '2d12h', expect.Main.starts = 3, wall_time = 2026-06-01T05:00:00 },
                 { at = '5d', expect.Main = { starts = 3, ran.elapsed = '1h30m' } }";
    schedule(DAILY_AT_SIX, "2026-06-01", steps);
}

#[test]
fn a_run_under_a_clock_far_ahead_does_not_block_the_real_days() {
    let steps = "{ at = '12h', expect.Main.starts = 1, wall_time = 2026-06-01T12:00:00 },
                 { at = '3d', expect.Main.starts = 3 }";
    schedule(DAILY_AT_SIX, "2099-01-01", steps);
}

#[test]
fn after_a_restart_a_run_goes_on_only_within_its_own_time() {
    let steps = "{ at = '6h5m', restart.downtime = '15m', expect.Main.s = { start = false, active = true } },
                 { at = '6h15m', expect.Main.s.active = false },
                 { at = '29h50m', expect.Main.s.active = true },
                 { after = '10s', restart.downtime = '5h', expect.Main = { s.active = false, starts = 2 }, for = '1h' }";
    schedule(DAILY_AT_SIX, "2026-06-01", steps);
}

#[test]
fn enable_holds_a_run_off() {
    let steps = "{ at = '6h5m', set.Main.s.enable = false, expect.Main.s.active = false },
                 { at = '6h20m', set.Main.s.enable = true },
                 { at = '12h', set.Main.s.enable = false },
                 { at = '3d', expect.Main = { starts = 1, ran.elapsed = '15m' } }";
    schedule(DAILY_AT_SIX, "2026-06-01", steps);
}

#[test]
fn the_wall_clock_steps_and_timers_do_not() {
    let program = program(
        "1m",
        "VAR now : WallClock; t : TON; END_VAR",
        "now(); t(IN := TRUE, PT := T#1d);",
    );
    let steps = "{ at = '59m', expect.Main.now = { timeOfDay = 01:59:00, utcOffset = '1h', weekday = 0, valid = true } },
                 { at = '1h', expect.Main = { now.local = 2026-03-29T03:00:00, now.utc = 2026-03-29T01:00:00, t.ET = '1h' } },
                 { at = '2h', wall_time = 2001-01-01, expect.Main = { now.today = 2001-01-01, now.weekday = 1, t.ET = '2h' } }";
    meets(
        &program,
        &format!("start = 2026-03-29T01:00:00\ntimezone = '{CENTRAL_EUROPE}'\nstep = [{steps}]"),
    );
}
