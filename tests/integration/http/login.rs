//! Logins, tokens and TLS, and the requests that the guard refuses.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::json;

use super::client::{Client, PASSWORD, PROGRAM, WRITABLE, set_http, site, with_password};
use crate::support::{Daemon, Ran, Site, wait_until};

const READER: &str = "reader-0123456789abcdefgh";
const SCRIPT: &str = "script-0123456789abcdefgh";

#[test]
fn a_session_ends_with_a_logout_a_new_password_or_its_time() {
    let site = site(WRITABLE);
    let daemon = site.start();
    let stranger = Client::new(&daemon);
    let answer = stranger.log_in("operate", PASSWORD).is(200);
    let cookie = answer.header("set-cookie");
    assert!(cookie.ends_with("; Path=/; Max-Age=43200; HttpOnly; SameSite=Strict"));

    let leaver = Client::of(&daemon, "operate");
    let updates = leaver.follow("overview");
    leaver.post("/api/logout", json!({})).is(200);
    leaver.write("Main.dry", 20).refuses(401, "log in");
    updates.ends();

    let grower = Client::of(&daemon, "operate");
    let admin = Client::of(&daemon, "admin");
    with_password(&site, &["user", "passwd", "operate"], "pepper");
    set_http(&site, &format!("{WRITABLE}\nsession = '1s'"));
    site.ok(&["reload"]);
    grower.write("Main.dry", 20).is(401);
    admin.write("Main.dry", 21).is(200);

    let brief = Client::of(&daemon, "admin");
    wait_until("the session to end", || {
        brief.get("/api/source").code == 401
    });
    assert_eq!(site.value("Main.dry"), 21.0);
}

#[test]
fn a_wrong_guess_is_answered_late_and_gives_no_name_away() {
    let site = site("");
    let daemon = site.start();
    let stranger = Client::new(&daemon);
    for name in ["admin", "nobody"] {
        let began = Instant::now();
        let answer = stranger.log_in(name, "potato");
        assert!(began.elapsed() >= Duration::from_secs(1));
        assert_eq!(answer.header("set-cookie"), "");
        answer.refuses(401, "wrong user name or password");
    }
    let metrics = stranger.get("/metrics").body;
    assert!(metrics.contains("furrow_panel_refused_logins_total 2"));
    assert!(!daemon.terminate().contains("potato"));
}

#[test]
fn forged_late_and_misnamed_requests_change_nothing() {
    let site = site(WRITABLE);
    let daemon = site.start();
    let grower = Client::of(&daemon, "operate");
    let own = grower.with("Host: 127.0.0.1:8080");
    for header in [
        "Origin: http://other.example",
        "Origin: http://127.0.0.1:9090",
        "Origin: null",
        "Sec-Fetch-Site: same-site",
    ] {
        let forged = own.with(header);
        forged.write("Main.dry", 9).refuses(403, "another site");
        forged.log_in("admin", PASSWORD).is(403);
    }
    let body = json!({"path": "Main.dry", "value": 9}).to_string();
    let form = own.with("Content-Type: text/plain");
    form.post_text("/api/write", &body).is(415);
    own.get("/api/write?path=Main.dry&value=9").is(405);

    let rebound = (grower.with("Host: other.example")).with("Origin: http://other.example");
    rebound.write("Main.dry", 9).refuses(403, "http.hosts");
    rebound.get("/api/overview").is(403);
    rebound.get("/metrics").is(200);

    let mut updates = grower.follow("");
    let given_up = format!("Furrow-Deadline: {}", updates.latest["tick"]);
    updates.advance();
    let late = own.with(&given_up);
    late.write("Main.dry", 9).refuses(409, "too long");
    assert_eq!(site.value("Main.dry"), 30.0);
    let honest = own.with("Origin: http://127.0.0.1:8080");
    honest.write("Main.dry", 9).is(200);

    for route in ["/", "/panel"] {
        let page = own.get(route);
        assert!((page.header("content-security-policy")).contains("frame-ancestors 'none'"));
    }
    set_http(&site, "hosts = ['farm.example']");
    site.ok(&["reload"]);
    rebound.get("/metrics").is(403);
    let named = grower.with("Host: Farm.example:8080");
    named.get("/api/overview").is(200);
}

#[test]
fn a_proxy_is_believed_only_if_declared_and_must_have_had_tls() {
    let site = site("hosts = ['farm.example']");
    let daemon = site.start();
    let proxy = (Client::new(&daemon).with("Host: 127.0.0.1"))
        .with("X-Forwarded-Host: farm.example")
        .with("Origin: https://farm.example");
    let (plain, encrypted) = (
        proxy.with("X-Forwarded-Proto: http"),
        proxy.with("X-Forwarded-Proto: https"),
    );
    encrypted.log_in("admin", PASSWORD).is(403);
    set_http(&site, "hosts = ['farm.example']\nproxies = ['127.0.0.1']");
    site.ok(&["reload"]);
    plain.log_in("admin", PASSWORD).refuses(403, "plain HTTP");
    assert_eq!(plain.get("/api/session").json()["may_log_in"], false);
    let answer = encrypted.log_in("admin", PASSWORD).is(200);
    assert!(answer.header("set-cookie").ends_with("; Secure"));
}

#[test]
fn with_strangers_denied_only_a_login_or_a_token_reads() {
    let site = site("");
    site.write("script.token", SCRIPT);
    let tokens = format!(
        "{WRITABLE}\nanonymous = 'deny'\ntokens = [
           {{ name = 'prometheus', token = '{READER}' }},
           {{ name = 'forecast', token_file = 'script.token', role = 'operate', writable = ['Main.run'] }},
         ]"
    );
    set_http(&site, &tokens);
    let daemon = site.start();
    let stranger = Client::new(&daemon);
    let bearer = |token: &str| stranger.with(&format!("Authorization: Bearer {token}"));

    let described = stranger.get("/api/openapi.json").is(200).json();
    let open = [
        "/api/logout",
        "/api/session",
        "/api/openapi.json",
        "/healthz",
    ];
    for (route, methods) in described["paths"].as_object().unwrap() {
        let answer = match methods.get("get") {
            Some(_) => stranger.get(route),
            None if route == "/api/login" => continue,
            None => stranger.post(route, json!({})),
        };
        let code = if open.contains(&&**route) { 200 } else { 401 };
        assert_eq!(answer.code, code, "{route}");
    }
    assert_eq!(stranger.get("/healthz").body, "ok\n");
    assert_eq!(stranger.get("/").is(307).header("location"), "panel");

    Client::of(&daemon, "read").get("/api/status").is(200);
    bearer(READER).get("/metrics").is(200);
    bearer(READER).write("Main.run", "T#1m").is(403);
    bearer("a-guess").get("/metrics").is(401);
    bearer(SCRIPT).write("Main.dry", 9).is(403);
    let overheard = bearer(SCRIPT).with("X-Forwarded-Proto: http");
    overheard.write("Main.run", "T#1m").is(403);
    bearer(SCRIPT).write("Main.run", "T#2m").is(200);
    daemon.wait_for_log("panel user forecast set Main.run from T#5m to T#2m");
    let shown = site.ok(&["settings"]).stdout + &daemon.log();
    assert!(!shown.contains(READER) && !shown.contains(SCRIPT));
}

/// Logs in with a client that checks the certificate against the site's `trusted` file.
fn curl(site: &Site, daemon: &Daemon, trusted: &str) -> Ran {
    let url = daemon.wait_for_log("the status page is at ") + "api/login";
    let body = json!({"name": "read", "password": PASSWORD}).to_string();
    let mut curl = Command::new("curl");
    curl.current_dir(site.path());
    curl.args([
        "--silent",
        "--include",
        "--noproxy",
        "*",
        "--cacert",
        trusted,
    ]);
    Ran::from(curl.args(["--json", &body, &url]))
}

#[test]
fn furrow_makes_and_keeps_a_certificate_or_takes_the_sites_at_a_reload() {
    const OWN: &str = "state/pki/http/certificate.pem";
    let site = site("tls = true");
    let daemon = site.start();
    (curl(&site, &daemon, OWN).exits(0)).says(&["200 OK", "SameSite=Strict; Secure"]);
    let key = site.path().join("state/pki/http/key.pem");
    assert_eq!(key.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    std::fs::copy(site.path().join(OWN), site.path().join("first.pem")).unwrap();
    daemon.terminate();
    let daemon = site.start();
    curl(&site, &daemon, "first.pem").exits(0);

    let address = daemon.wait_for_log("the status page is at https://");
    let mut plain = Command::new("curl");
    plain.args(["--silent", "--include", "--noproxy", "*"]);
    Ran::from(plain.arg(format!("http://{address}panel")))
        .says(&[&format!("location: https://{address}panel")]);

    let mut openssl = Command::new("openssl");
    let make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN=farm \
                -addext subjectAltName=IP:127.0.0.1 -keyout farm.key -out farm.pem";
    Ran::from(openssl.current_dir(site.path()).args(make.split(' '))).exits(0);
    set_http(&site, "certificate = 'first.pem'\nkey = 'farm.key'");
    (site.run(&["reload"]).exits(1)).says(&["is not that of the first certificate"]);
    set_http(&site, "certificate = 'farm.pem'\nkey = 'farm.key'");
    site.ok(&["reload"]);
    curl(&site, &daemon, "farm.pem").exits(0).says(&["200 OK"]);
    curl(&site, &daemon, "first.pem").exits(60);
}

#[test]
fn mistakes_in_the_settings_are_named() {
    let site = Site::new(PROGRAM, "");
    for (settings, message) in [
        ("key = 'k.pem'", "go together"),
        ("certificate = 'c.pem'\nkey = 'k.pem'", "cannot read c.pem"),
        ("hosts = ['https://farm']", "not the name of a host"),
        ("anonymous = 'write'", "deny"),
        ("writable = ['Main.dri']", "did you mean `Main.dry`"),
        ("tokens = [{ name = 'a', token = 'short' }]", "at least 24"),
        ("[[panel]]\nname = 'A'\nshow = []", "shows nothing"),
        ("[[panel]]\nname = 'A'\nshow = ['Main.bed']", "`Main.beds`"),
        (
            "[[panel]]\nname = 'A'\nshow = ['Main.beds[1].hidden']",
            "not published",
        ),
    ] {
        set_http(&site, settings);
        site.run(&["check"]).exits(1).says(&[message]);
    }
    let site = super::client::site("");
    site.set_settings(&format!("[http]\nlisten = '0.0.0.0:8080'\n{WRITABLE}"));
    site.ok(&["check"]).says(&["W0760", "tls = true"]);
}
