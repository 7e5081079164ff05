//! What each service and command is given.

use serde_json::{Value, json};

use super::hook::{Hook, Post, SECRET};
use super::{set, site};
use crate::support::{wait_for, wait_until};

/// The text of `Main.odd`, and the same on one line.
const ODD: &str = "-n \"é\" $(touch run); <!channel> & {id}\r\nBcc: x";
const ODD_LINE: &str = "-n \"é\" $(touch run); <!channel> & {id}\\r\\nBcc: x";

fn recipes() -> impl Iterator<Item = &'static str> {
    let blocks = include_str!("../../../docs/notify.md")
        .split("```toml\n")
        .skip(1);
    blocks.map(|rest| rest.split("```").next().unwrap())
}

/// The manual's, with the stand-in for its host.
fn recipe(name: &str, hook: &Hook) -> String {
    let recipe = recipes()
        .find(|it| it.contains(&format!("name = \"{name}\"")))
        .unwrap();
    let (before, url) = recipe.split_once("https://").unwrap();
    let after = url.split_once('/').unwrap().1;
    format!("{before}http://{}/{after}site = 'Año'\n", hook.address)
}

fn first_post(hook: &Hook) -> Post {
    wait_for("a post", || hook.posts(), |posts| !posts.is_empty()).remove(0)
}

#[test]
fn every_recipe_in_the_manual_passes_the_check() {
    site(&String::from_iter(recipes())).ok(&["check"]);
}

#[test]
fn the_recipes_give_each_service_its_form_and_text_stays_text() {
    let [plain, ntfy, telegram, slack] = [(); 4].map(|()| Hook::start());
    let recipes = [("ntfy", &ntfy), ("telegram", &telegram), ("slack", &slack)];
    let recipes = recipes.map(|(name, hook)| recipe(name, hook)).concat();
    let site = site(&(recipes + &plain.table("plain") + "user = 'a'\npassword = 'b'"));
    let _daemon = site.start();
    set(&site, "odd", true);

    let post = first_post(&plain);
    assert_eq!(post.json()["message"], ODD);
    assert_eq!(post.headers["content-type"], "application/json");
    assert_eq!(post.headers["authorization"], "Basic YTpi");

    let post = first_post(&ntfy);
    assert_eq!(post.target, "/alarms");
    assert_eq!(post.headers["authorization"], "Bearer tk_0123456789");
    assert_eq!(post.headers["title"], "=?UTF-8?B?QcOxbw==?=");
    assert_eq!(post.headers["priority"], "3");
    let start = format!("{ODD_LINE}\nmedium alarm Main.odd, 20");
    assert!(post.body.starts_with(&start), "{post:?}");

    let text = format!("Año: {}", post.body);
    let post = first_post(&telegram);
    assert_eq!(post.target, "/bot123456:ABCDEFGH/sendMessage");
    assert_eq!(
        post.json(),
        json!({ "chat_id": "-1001234567890", "text": text })
    );

    let text = text.replace("<!channel> &", "&lt;!channel&gt; &amp;");
    assert_eq!(
        first_post(&slack).json(),
        json!({ "text": text, "mrkdwn": false })
    );
}

#[test]
fn a_command_gets_the_text_as_arguments_variables_and_json() {
    let site = site(
        r#"[[notify]]
        name = "sms"
        site = "north"
        command = ["sh", "sms.sh", "{message}", "{severity} {other}"]
        [[notify]]
        name = "line"
        site = "north"
        command = 'printf %s "$ALARM_TEXT" > draft && mv draft line'"#,
    );
    site.write(
        "sms.sh",
        "cat > input; printf '%s|' \"$@\" > more; mv more arguments",
    );
    let _daemon = site.start();
    set(&site, "odd", true);
    let read = |name: &str| {
        let text = || std::fs::read_to_string(site.path().join(name)).ok();
        wait_for(name, text, Option::is_some).unwrap()
    };
    assert_eq!(read("arguments"), format!(" {ODD_LINE}|medium {{other}}|"));
    assert_eq!(
        serde_json::from_str::<Value>(&read("input")).unwrap()["message"],
        ODD
    );
    assert_eq!(read("line"), format!("north: {ODD_LINE}"));
    assert!(!site.path().join("run").exists());
}

#[test]
fn the_test_command_says_how_each_went_and_shows_no_secret() {
    let (good, bad) = (Hook::start(), Hook::start());
    bad.answer(|_| 403);
    let commands = "[[notify]]\nname = 'modem'\ncommand = 'echo no SIM >&2; exit 3'
        [[notify]]\nname = 'stuck'\ntimeout = '2s'\ncommand = 'sleep 600 & echo $! > pid; wait'";
    let site = site(&(good.table("good") + "after = '1h'\n" + &bad.table("bad") + commands));
    let ran = site.run(&["notify", "test"]).exits(1).says(&[
        "good: sent",
        "bad: failed: the server answered 403 Forbidden\n  It said: so much for /***",
        "modem: failed: the command failed (exit status: 3)\n  It said: no SIM",
        "stuck: failed: no answer within 2s",
    ]);
    assert!(!format!("{ran:?}").contains(SECRET));
    assert_eq!(good.story(), ["test Notify.Test"]);
    let pid = std::fs::read_to_string(site.path().join("pid")).unwrap();
    wait_until("what the command started to end", || {
        !std::fs::read(format!("/proc/{}/cmdline", pid.trim()))
            .is_ok_and(|it| it.starts_with(b"sleep"))
    });

    assert_eq!(site.ok(&["notify", "test", "good"]).stdout, "good: sent\n");
    (site.run(&["notify", "test", "god"]).exits(1)).says(&["there are: good, bad"]);
    site.set_settings("");
    (site.run(&["notify", "test"]).exits(1)).says(&["no [[notify]]"]);
}
