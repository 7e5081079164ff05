use jiff::civil::Time;

use super::{CENTRAL_EUROPE, meets, program, values};

fn at(latitude: f64, longitude: f64) -> String {
    program(
        "1m",
        "VAR sun : SunTimes; END_VAR",
        &format!("sun(latitude := {latitude:?}, longitude := {longitude:?});"),
    )
}

/// The published times are those that pvlib's tests quote: to the minute from the US Naval
/// Observatory for Golden, Colorado, and to the second from NREL's calculator for 35 S, 0 E.
#[test]
fn sunrise_and_sunset_match_published_times() {
    let (golden, south) = ((39.742, -105.179, "MST7"), (-35.0, 0.0, "UTC"));
    for ((latitude, longitude, zone), day, published, most_seconds) in [
        (golden, "2015-01-01", ["07:22", "16:47"], 35),
        (golden, "2015-01-03", ["07:22", "16:49"], 35),
        (golden, "2015-08-02", ["05:00", "19:13"], 35),
        (south, "1996-07-05", ["07:08:15", "17:01:04"], 5),
        (south, "2004-12-04", ["04:38:57", "19:02:03"], 5),
    ] {
        let values = values(
            &at(latitude, longitude),
            &["--start", day, "--timezone", zone],
        );
        for (event, published) in ["sunrise", "sunset"].into_iter().zip(published) {
            let ours: Time = values[format!("Main.sun.{event}")]
                .as_str()
                .unwrap()
                .trim_start_matches("TOD#")
                .parse()
                .unwrap();
            let error = ours.duration_until(published.parse().unwrap()).as_secs();
            assert!(
                error.abs() <= most_seconds,
                "{event} on {day} is {ours}, not {published}"
            );
        }
    }
}

#[test]
fn daylight_follows_the_sun_through_a_change_of_offset() {
    let steps = "{ at = '0s', expect.Main.sun = { daylight = true, sunrise = { min = 07:00:00, max = 07:10:00 } } },
                 { at = '8h', expect.Main.sun.daylight = false, for = '11h' },
                 { at = '19h10m', expect.Main.sun = { daylight = true, sunrise = { min = 08:00:00, max = 08:10:00 } } }";
    meets(
        &at(40.4, -3.7),
        &format!("start = 2026-03-28T12:00:00\ntimezone = '{CENTRAL_EUROPE}'\nstep = [{steps}]"),
    );
}

#[test]
fn the_far_north_has_polar_days_and_nights_and_sunsets_after_midnight() {
    let whole_day = |day, expect| {
        format!(
            "start = {day}\nstep = [{{ at = '0s', for = '1d', expect.Main.sun = {{ {expect} }} }}]"
        )
    };
    meets(
        &at(78.2, 15.6),
        &whole_day(
            "2026-06-21",
            "daylight = true, polarDay = true, polarNight = false",
        ),
    );
    meets(
        &at(78.2, 15.6),
        &whole_day(
            "2026-12-21",
            "daylight = false, polarDay = false, polarNight = true",
        ),
    );
    meets(
        &at(-90.0, 0.0),
        &whole_day("2026-12-21", "daylight = true, polarDay = true"),
    );
    let reykjavik = "start = 2026-06-21\nstep = [
        { at = '0s', expect.Main.sun = { daylight = true, sunset = { max = 00:10:00 } } },
        { at = '10m', expect.Main.sun.daylight = false, for = '2h30m' },
        { at = '3h10m', expect.Main.sun.daylight = true, for = '20h' },
    ]";
    meets(&at(64.15, -21.94), reykjavik);
}

#[test]
fn a_zone_across_the_date_line_gets_the_same_sun() {
    let sunrise = |day, zone| {
        values(&at(21.0, -157.4), &["--start", day, "--timezone", zone])["Main.sun.sunrise"].take()
    };
    assert_eq!(
        sunrise("2026-03-21", "<+14>-14"),
        sunrise("2026-03-20", "<-10>10")
    );
}

#[test]
fn it_is_not_valid_without_the_time_or_off_the_globe() {
    let invalid = "expect.Main.sun = { valid = false, daylight = false }";
    meets(
        &at(40.0, 0.0),
        &format!(
            "start = 2026-06-01T12:00:00\nstep = [{{ at = '5m', wall_time_valid = false, {invalid} }}]"
        ),
    );
    meets(
        &at(140.0, 0.0),
        &format!("step = [{{ at = '12h', {invalid} }}]"),
    );
}
