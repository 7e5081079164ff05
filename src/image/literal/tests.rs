use super::*;
use crate::image::Elementary;

fn temporal_text(ty: Elementary, ns: i64) -> String {
    let mut text = String::new();
    write_temporal(&mut text, ty, ns).unwrap();
    text
}

#[test]
fn integers() {
    assert_eq!(parse_integer("-1_000"), Ok(-1000));
    assert_eq!(parse_integer("+16#fF"), Ok(255));
    assert_eq!(parse_integer("2#1010_0001"), Ok(161));
    assert_eq!(parse_integer("8#17"), Ok(15));
    assert_eq!(parse_integer("3#1"), Err(LiteralError::Base));
    assert_eq!(parse_integer(&"9".repeat(40)), Err(LiteralError::TooLarge));
    for bad in ["", "-", "_", "16#", "--1", "1.0", "2#2", " 1"] {
        assert!(parse_integer(bad).is_err(), "{bad}");
    }
}

#[test]
fn reals() {
    assert_eq!(parse_real("1_000.5"), Ok(1000.5));
    assert_eq!(parse_real("-2E-3"), Ok(-0.002));
    assert_eq!(parse_real("1,5"), Err(LiteralError::DecimalComma));
    assert_eq!(parse_real("1e999"), Err(LiteralError::TooLarge));
    for bad in ["", ".", "inf", "-NaN", "1e", "1.2.3"] {
        assert!(parse_real(bad).is_err(), "{bad}");
    }
}

#[test]
fn times_and_dates_are_written_in_their_plainest_form() {
    for (given, plain) in [
        ("t#90m", "T#1h30m"),
        ("TIME#-1.5s", "T#-1s500ms"),
        ("T#1d_2h_3m_4s_5ms", "T#1d2h3m4s5ms"),
        ("T#0.1d", "T#2h24m"),
        ("T#0ms", "T#0s"),
        ("LT#1001NS", "LTIME#1us1ns"),
        ("DATE#2024-2-29", "D#2024-02-29"),
        ("D#1969-12-31", "D#1969-12-31"),
        ("TOD#6:30", "TOD#06:30:00"),
        ("LTOD#23:59:59.00000001", "LTOD#23:59:59.000000010"),
        ("DT#1960-1-2-3:4:5.5", "DT#1960-01-02-03:04:05.500"),
    ] {
        let (ty, ns) = parse_temporal(given).unwrap();
        assert_eq!(temporal_text(ty, ns), plain);
    }
    let second_day = parse_temporal("DT#1970-01-02-00:00:01");
    assert_eq!(second_day, Ok((Elementary::Dt, 86_401_000_000_000)));
}

#[test]
fn impossible_times_and_dates_are_refused() {
    for (given, error) in [
        ("5s", LiteralError::Prefix),
        ("T#", LiteralError::Duration),
        ("T#5", LiteralError::Duration),
        ("T#5s1m", LiteralError::Duration),
        ("T#1,5s", LiteralError::DecimalComma),
        ("T#106752d", LiteralError::DurationRange),
        ("D#2023-02-29", LiteralError::Date),
        ("D#2263-01-01", LiteralError::DateRange),
        ("TOD#24:00:00", LiteralError::TimeOfDay),
    ] {
        assert_eq!(parse_temporal(given), Err(error), "{given}");
    }
}

#[test]
fn every_duration_and_instant_reads_back() {
    let mut random = fastrand::Rng::with_seed(1);
    let samples = std::iter::repeat_with(|| random.i64(..) >> random.u32(..64));
    for ns in samples.take(2000).chain([i64::MIN, i64::MAX]) {
        for ty in [Elementary::Time, Elementary::Ldt] {
            assert_eq!(parse_temporal(&temporal_text(ty, ns)), Ok((ty, ns)));
        }
    }
}

#[test]
fn strings() {
    assert_eq!(parse_string("'é$'$$$n$E4'").unwrap(), b"\xC3\xA9'$\n\xE4");
    assert_eq!(parse_wide_string("\"$00E4$\"\"").unwrap(), [0xE4, 0x22]);
    for bad in ["", "'", "'a", "'a'b'", "'$'", "'$4'", "'$Z1'"] {
        assert!(parse_string(bad).is_err(), "{bad}");
    }
    let awkward = "it's \"$5\"\r\n\t\u{1}\u{9B}é🌱";
    let narrow = parse_string(&quote(awkward, false)).unwrap();
    assert_eq!(narrow, awkward.as_bytes());
    let wide = parse_wide_string(&quote(awkward, true)).unwrap();
    assert_eq!(String::from_utf16(&wide).unwrap(), awkward);
    assert_eq!(decode_narrow(b"20 \xB0C \x80"), "20 °C €");
}
