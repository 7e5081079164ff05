//! What `check` and `settings` say of `[[notify]]`.

use super::site;

#[test]
fn mistakes_are_named_and_quote_no_secret() {
    const HOOK: &str = "webhook = 'https://hooks.example/hunter2'\n";
    const MAIL: &str = "smtp = 'smtp://me:hunter2@mail.example'\n";
    let cases = [
        ("", "", "just one of `webhook`, `smtp` and `command`"),
        (HOOK, MAIL, "just one of"),
        (
            "",
            "webhook = 'ftp://example/hunter2'",
            "not a URL that starts with",
        ),
        (
            "",
            "smtp = 'imap://me:hunter2@example'",
            "not a mail server",
        ),
        (MAIL, "", "needs `to`"),
        (MAIL, "to = []", "at least one"),
        (
            MAIL,
            "to = \"a@b.example\\r\\nBcc: c@d.example\"",
            "not an e-mail address",
        ),
        (
            MAIL,
            "to = 'a@b.example'\ntls = false",
            "never sent without TLS",
        ),
        (
            HOOK,
            "to = 'a@b.example'",
            "`to` means nothing without `smtp`",
        ),
        (HOOK, "format = 'telegram'", "needs `chat`"),
        (HOOK, "password = 'hunter2'", "needs `user`"),
        (HOOK, "token = \"hunter2\\nHost: x\"", "a token holds no"),
        (HOOK, "severity = 'grave'", "critical"),
        (HOOK, "flood = 0", "from 1 to 1000"),
        (HOOK, "alive = '0s'", "`alive` is too short"),
        (
            HOOK,
            "[[notify]]\nname = 'x'\ncommand = 'true'",
            "two [[notify]] named `x`",
        ),
        ("", "command = []", "a program and its arguments"),
        ("", "command = 'sms --pin hunter2 {text}'", "$ALARM_TEXT"),
        (
            "",
            "command = [\n'bash', '-ec',\n'sms hunter2 {message}']",
            "$ALARM_MESSAGE",
        ),
    ];
    let site = site("");
    for (route, more, wanted) in cases {
        site.set_settings(&format!("[[notify]]\nname = 'x'\n{route}{more}"));
        let ran = site
            .run(&["check"])
            .exits(1)
            .says(&[wanted, "furrow.toml:"]);
        assert!(!ran.stderr.contains("hunter2"), "{}", ran.stderr);
    }
}

#[test]
fn a_missing_file_is_a_warning_and_no_secret_is_listed() {
    let site = site(
        "[[notify]]\nname = 'hook'\nwebhook_file = 'url'\ntoken = 'hunter2'\nca = 'gone.pem'
        [[notify]]\nname = 'mail'\nsmtp = 'smtps://me:hunter2@mail.example'\nto = 'a@b.example'
        [[notify]]\nname = 'sms'\ncommand = ['./gone', '--pin', 'hunter2']",
    );
    site.write("url", "https://hooks.example/hunter2\n");
    let check = site
        .ok(&["check"])
        .says(&["W0755", "cannot read gone.pem", "can reach `sms`"]);
    let listing = site.ok(&["settings"]).says(&[
        "notify.hook.webhook_file",
        "notify.sms.severity = \"medium\"",
    ]);
    let all = [check, listing, site.ok(&["settings", "--json"])];
    assert!(!format!("{all:?}").contains("hunter2"), "{all:#?}");
}
