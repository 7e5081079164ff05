//! Formats, orders, scales, bits and runs, in both directions.

use serde_json::json;

use super::*;

#[test]
fn all_four_tables_work_on_every_transport_and_the_first_scan_sees_them() {
    on_each(&TRANSPORTS, |transport| {
        let device = Device::on(transport);
        device.set_coil(1, true);
        device.set_discrete(2, true);
        device.set(Table::Input, 3, &[0xFFFE]);
        device.set(Table::Holding, 4, &[40]);
        let program = program(
            "c, d, ok, lamp, begun : BOOL; i, h, sum : INT;",
            "IF NOT begun THEN begun := TRUE; lamp := c AND d AND ok; sum := i + h; END_IF;",
        );
        let keys = r#"unit = 255
            timeout = "20s"
            online = "Main.ok"
            inputs = [
              { var = "Main.c", table = "coil", address = 1 },
              { var = "Main.d", table = "discrete", address = 2 },
              { var = "Main.i", table = "input", address = 3, format = "i16" },
              { var = "Main.h", table = "holding", address = 4, format = "u16" },
            ]
            outputs = [
              { var = "Main.lamp", table = "coil", address = 9 },
              { var = "Main.sum", table = "holding", address = 9, format = "i16" },
            ]"#;
        let site = Site::new(&program, &entry("io", &device, keys));
        let daemon = site.start();
        wait_for_history(&device, Table::Coil, 9, &[1]);
        wait_for_history(&device, Table::Holding, 9, &[38]);
        daemon.terminate();
        assert_eq!(device.history(Table::Coil, 9), [1, 0]);
        assert_eq!(device.history(Table::Holding, 9), [38, 0]);
        assert!(device.requests().iter().all(|request| request.unit == 255));
    });
}

#[test]
fn every_format_is_read_and_written_in_every_order() {
    let formats: [(&str, &str, Value, &[u8]); 8] = [
        ("i16", "INT", json!(-300), &(-300_i16).to_be_bytes()),
        ("u16", "UINT", json!(65_000), &65_000_u16.to_be_bytes()),
        (
            "i32",
            "DINT",
            json!(-123_456_789),
            &(-123_456_789_i32).to_be_bytes(),
        ),
        (
            "u32",
            "UDINT",
            json!(4_000_000_001_u32),
            &4_000_000_001_u32.to_be_bytes(),
        ),
        ("f32", "REAL", json!(-12.345), &(-12.345_f32).to_be_bytes()),
        (
            "i64",
            "LINT",
            json!(i64::MIN + 0x0102_0304),
            &(i64::MIN + 0x0102_0304).to_be_bytes(),
        ),
        (
            "u64",
            "ULINT",
            json!(u64::MAX - 0x0102_0304),
            &(u64::MAX - 0x0102_0304).to_be_bytes(),
        ),
        ("f64", "LREAL", json!(0.1), &0.1_f64.to_be_bytes()),
    ];
    let device = Device::start();
    let (mut variables, mut points, mut cases) = (String::new(), String::new(), Vec::new());
    for (format, ty, value, bytes) in formats {
        for order in ["ABCD", "CDAB", "BADC", "DCBA"] {
            let mut words: Vec<_> = bytes
                .chunks(2)
                .map(|pair| u16::from_be_bytes([pair[0], pair[1]]))
                .collect();
            if matches!(order, "CDAB" | "DCBA") {
                words.reverse();
            }
            if matches!(order, "BADC" | "DCBA") {
                words.iter_mut().for_each(|word| *word = word.swap_bytes());
            }
            let (name, address) = (format!("{format}_{order}"), 4 * cases.len() as u16);
            device.set(Table::Input, address, &words);
            variables += &format!("{name} : {ty}; ");
            points += &format!(
                "{{ var = \"Main.{name}\", table = \"TABLE\", address = {address}, format = \"{format}\", order = \"{order}\" }},\n"
            );
            cases.push((format!("Main.{name}"), value.clone(), address, words));
        }
    }
    let (inputs, outputs) = (
        points.replace("TABLE", "input"),
        points.replace("TABLE", "holding"),
    );
    let site = site(
        &variables,
        &device,
        &format!("inputs = [{inputs}]\noutputs = [{outputs}]"),
    );
    let _daemon = site.start();
    wait_until("every output", || device.writes().len() == 4 * 20);
    let values = site.values(&["Main.*"]);
    for (path, value, address, words) in cases {
        assert_eq!(values[&path], value, "{path}");
        let written: Vec<_> = (address..)
            .take(words.len())
            .map(|address| device.holding(address))
            .collect();
        assert_eq!(written, words, "{path}");
    }
}

#[test]
fn a_reading_is_scaled_and_one_out_of_range_is_held_or_replaced() {
    let device = Device::start();
    device.set(Table::Input, 0, &[500, 3, 0x3FC0, 0, 100]);
    let keys = r#"inputs = [
      { var = "Main.held", table = "input", address = 0, format = "i16", scale = 0.01, offset = 1, range = [0, 16], valid = "Main.heldOk" },
      { var = "Main.replaced", table = "input", address = 1, format = "u16", scale = 0.1, range = [0, 0.3], on_loss = -1 },
      { var = "Main.float", table = "input", address = 2, format = "f32", valid = "Main.floatOk" },
      { var = "Main.small", table = "input", address = 4, format = "u16" },
    ]"#;
    let site = site(
        "held, replaced, float : REAL; small : INT; heldOk, floatOk : BOOL;",
        &device,
        keys,
    );
    let _daemon = site.start();
    site.wait_for_value("Main.heldOk", true);
    let good = json!({"Main.held": 6.0, "Main.replaced": 0.3, "Main.float": 1.5, "Main.small": 100, "Main.heldOk": true, "Main.floatOk": true});
    assert_eq!(site.values(&["Main.*"]), good);

    device.set(Table::Input, 0, &[1501, 4, 0x7FC0, 0, 40_000]);
    site.wait_for_value("Main.heldOk", false);
    let bad = json!({"Main.held": 6.0, "Main.replaced": -1.0, "Main.float": 1.5, "Main.small": 100, "Main.heldOk": false, "Main.floatOk": false});
    assert_eq!(site.values(&["Main.*"]), bad);
    assert_eq!(device_status(&site)["bad_inputs"], 4);

    device.set(Table::Input, 0, &[1500]);
    site.wait_for_value("Main.held", 16.0);
}

#[test]
fn an_output_is_rounded_and_clamped_and_nan_is_never_written() {
    let device = Device::start();
    let program = program(
        "speed : REAL := 12.36; nan : BOOL; zero, out : REAL;",
        "out := SEL(nan, speed, zero / zero);",
    );
    let keys = r#"outputs = [
      { var = "Main.out", table = "holding", address = 0, format = "u16", scale = 0.1, offset = 2 },
      { var = "Main.out", table = "holding", address = 5, format = "i16", range = [-10, 50] },
    ]"#;
    let site = Site::new(
        &program,
        &entry(
            "io",
            &device,
            &format!("timeout = \"20s\"\npoll = \"1h\"\n{keys}"),
        ),
    );
    let daemon = site.start();
    wait_for_history(&device, Table::Holding, 0, &[104]);
    set(&site, "Main.nan", "TRUE");
    daemon.wait_for_log("is NaN, and is not written");
    set(&site, "Main.speed", "70000.0");
    set(&site, "Main.nan", "FALSE");
    wait_for_history(&device, Table::Holding, 0, &[104, 65_535]);
    wait_for_history(&device, Table::Holding, 5, &[12, 50]);
    daemon.wait_for_log("is clamped");
    set(&site, "Main.speed", "-20.0");
    wait_for_history(&device, Table::Holding, 0, &[104, 65_535, 0]);
    wait_for_history(&device, Table::Holding, 5, &[12, 50, 0xFFF6]);
    assert!(errors(&site, "clamped") >= 2);
}

#[test]
fn writing_one_bit_leaves_the_others_as_the_device_has_them() {
    let device = Device::start();
    device.set(Table::Holding, 20, &[0xA00A]);
    let keys = r#"inputs = [{ var = "Main.tripped", table = "holding", address = 20, bit = 3 }]
        outputs = [
          { var = "Main.run", table = "holding", address = 20, bit = 0 },
          { var = "Main.reverse", table = "holding", address = 20, bit = 1 },
        ]"#;
    let site = site(
        "tripped, reverse : BOOL; run : BOOL := TRUE;",
        &device,
        keys,
    );
    let daemon = site.start();
    site.wait_for_value("Main.tripped", true);
    wait_for_history(&device, Table::Holding, 20, &[0xA009]);
    device.set(Table::Holding, 20, &[0x0501]);
    set(&site, "Main.reverse", "TRUE");
    wait_for_history(&device, Table::Holding, 20, &[0xA009, 0x0503]);
    daemon.terminate();
    assert_eq!(device.holding(20), 0x0500);
}

#[test]
fn a_run_follows_an_array_or_locations() {
    let device = Device::start();
    device.set(Table::Discrete, 0, &[1, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
    device.set(Table::Input, 0, &[0, 7, 0, 8, 0xFFFF, 0x8000, 1]);
    let variables =
        "first AT %IX0.0 : BOOL; tenth AT %IX1.1 : BOOL; raw AT %IW3 : WORD; q AT %QX0.2 : BOOL;
        totals : ARRAY[1..4] OF DINT; flags : ARRAY[0..1] OF BOOL;";
    let keys = r#"inputs = [
          { var = "%IX0.0", table = "discrete", address = 0, count = 16 },
          { var = "Main.totals[2]", table = "input", address = 0, format = "i32", count = 2 },
          { var = "%IW3", table = "input", address = 4, format = "i16" },
          { var = "Main.flags", table = "input", address = 5, bit = 15, count = 2 },
        ]
        outputs = [{ var = "%QX0.0", table = "coil", address = 10, count = 8 }]"#;
    let program = program(variables, "q := first AND tenth;");
    let site = Site::new(&program, &entry("io", &device, &format!("{PATIENT}{keys}")));
    let _daemon = site.start();
    wait_for_history(&device, Table::Coil, 12, &[1]);
    let values = site.values(&["Main.totals*", "Main.flags*", "Main.raw"]);
    let wanted = json!({
        "Main.raw": 65_535, "Main.flags[0]": true, "Main.flags[1]": true,
        "Main.totals[1]": 0, "Main.totals[2]": 7, "Main.totals[3]": 8, "Main.totals[4]": 0,
    });
    assert_eq!(values, wanted);
}

#[test]
fn requests_are_merged_up_to_the_limits_of_the_protocol() {
    let device = Device::start();
    let keys = r#"inputs = [
          { var = "Main.reals", table = "input", address = 0, format = "f32", count = 70 },
          { var = "Main.near", table = "input", address = 143, format = "u16" },
          { var = "Main.far", table = "input", address = 65535, format = "u16" },
          { var = "Main.bits", table = "discrete", address = 0, count = 2001 },
        ]
        outputs = [
          { var = "Main.words", table = "holding", address = 0, format = "u16", count = 124 },
          { var = "Main.coils", table = "coil", address = 0, count = 1970, read_back = false },
        ]"#;
    let variables = "reals : ARRAY[1..70] OF REAL; near, far : UINT; bits, coils : ARRAY[0..2000] OF BOOL; words : ARRAY[1..124] OF UINT;";
    let site = site(variables, &device, keys);
    let _daemon = site.start();
    wait_until("every output", || device.writes().len() == 124 + 1970);
    let wanted = [
        (2, 0, 2000),
        (2, 2000, 1),
        (4, 0, 124),
        (4, 124, 20),
        (4, 65_535, 1),
        (6, 123, 1),
        (15, 0, 1968),
        (15, 1968, 2),
        (16, 0, 123),
    ];
    assert_eq!(shapes(&device.requests()), wanted);
}
