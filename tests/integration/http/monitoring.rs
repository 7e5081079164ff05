use super::{PAGE_ON, get};
use crate::support::{Daemon, Device, Site, wait_for, wait_until};

const PROGRAM: &str = "PROGRAM Main VAR divisor : INT := 1; share : INT; wet : BOOL; END_VAR
share := 100 / divisor; END_PROGRAM";

fn site_with(device: &Device) -> Site {
    let inputs = r#"inputs = [{ var = "Main.wet", table = "discrete", address = 0 }]"#;
    let device = format!(
        "[[devices]]\nname = \"rain\"\n{}\npoll = \"20ms\"\n{inputs}",
        device.setting()
    );
    Site::new(PROGRAM, &format!("{PAGE_ON}{device}"))
}

#[track_caller]
fn metric(daemon: &Daemon, series: &str) -> f64 {
    let text = get(daemon, "/metrics").body;
    let value = text
        .lines()
        .find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
    value
        .unwrap_or_else(|| panic!("no {series} in:\n{text}"))
        .parse()
        .unwrap()
}

#[test]
fn health_and_metrics_follow_the_state() {
    let site = Site::new(PROGRAM, PAGE_ON);
    let daemon = site.start();
    let health = || {
        let response = get(&daemon, "/healthz");
        format!("{} {}", response.code, response.body.trim_end())
    };
    assert_eq!(health(), "200 ok: running");
    site.ok(&["stop"]);
    assert_eq!(health(), "200 ok: stopped");
    assert_eq!(metric(&daemon, r#"furrow_state{state="stopped"}"#), 1.0);
    let scans = metric(&daemon, "furrow_scans_total");
    assert_eq!(site.status()["scan"]["count"], scans as u64);
    assert_eq!(
        metric(
            &daemon,
            r#"furrow_scan_duration_seconds_bucket{le="8.388608"}"#
        ),
        scans
    );

    site.ok(&["start"]);
    site.ok(&["force", "Main.divisor", "0"]);
    assert!(
        health().starts_with("503 faulted: division by zero"),
        "{}",
        health()
    );
    for series in [
        r#"furrow_state{state="faulted"}"#,
        "furrow_faults_total",
        "furrow_forces",
    ] {
        assert_eq!(metric(&daemon, series), 1.0, "{series}");
    }
}

#[test]
fn a_lost_device_shows_in_every_view_with_its_last_error() {
    const ONLINE: &str = r#"furrow_device_online{device="rain"}"#;
    let mut device = Device::start();
    let site = site_with(&device);
    let daemon = site.start();
    wait_until("the device", || metric(&daemon, ONLINE) == 1.0);
    device.stop();
    let errors = r#"furrow_device_errors_total{device="rain",kind="connection"}"#;
    wait_until("its loss", || {
        metric(&daemon, ONLINE) == 0.0 && metric(&daemon, errors) > 0.0
    });
    let status = get(&daemon, "/api/status").json();
    assert_eq!(status["problems"][0]["kind"], "device_offline");
    assert!(status["devices"][0]["last_error"]["message"].is_string());
    site.ok(&["status"]).says(&["Device rain is offline"]);
    let watch = || site.ok(&["watch", "--once", "Main.wet"]).stdout;
    wait_for("the input to be marked", watch, |row| {
        row.contains("(device lost)")
    });
    assert_eq!(get(&daemon, "/healthz").code, 200);
}

#[test]
fn the_alerts_and_the_manual_name_just_the_metrics_that_exist() {
    let device = Device::start();
    let site = site_with(&device);
    site.write(
        "main.st",
        PROGRAM.replace("VAR divisor", "VAR RETAIN divisor"),
    );
    let every_service = "[history]\n[recorder]\n[modbus_server]\nlisten = '127.0.0.1:0'
        points = [{ var = 'Main.wet', table = 'discrete', address = 0 }]";
    site.write("furrow.d/services.toml", every_service);
    let recipient = "[[notify]]\nname = 'nobody'\ncommand = 'true'";
    site.write("furrow.d/notify.toml", recipient);
    let broker = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let mqtt = format!("[mqtt]\nurl = 'mqtt://{}'", broker.local_addr().unwrap());
    site.write("furrow.d/mqtt.toml", mqtt);
    let daemon = site.start();
    site.ok(&["set", "Main.divisor", "2"]);
    let text = wait_for(
        "a save",
        || get(&daemon, "/metrics").body,
        |text| {
            text.contains("last_save")
                && text.contains("notify_waiting")
                && text.contains("history_size_bytes")
                && text.contains("recorder_length_seconds")
        },
    );
    assert!(
        text.lines()
            .all(|line| line.starts_with("furrow_") || line.starts_with("# "))
    );
    let names = |text: &str| -> std::collections::BTreeSet<String> {
        let words = text.split(|c: char| !c.is_ascii_lowercase() && c != '_');
        words
            .filter(|word| word.starts_with("furrow_") && *word != "furrow_")
            .map(String::from)
            .collect()
    };
    let served = names(
        &text
            .lines()
            .filter(|line| line.starts_with("# TYPE"))
            .collect::<String>(),
    );
    assert!(names(include_str!("../../../packaging/prometheus/alerts.yml")).is_subset(&served));
    assert_eq!(names(include_str!("../../../docs/monitoring.md")), served);
}
