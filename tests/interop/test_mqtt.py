"""MQTT with JSON, through Mosquitto to Paho: values, alarms, commands, TLS and reloads."""

import json
import subprocess
import time
from contextlib import closing
from typing import Any

import pytest
from broker import Broker, Listener, MobileLink, certify
from harness import OPEN, Site, wait_for
from mqtt_site import (
    HISTORY,
    JSON,
    PROGRAM,
    milliseconds,
    recorded,
    status,
    wait_for_problem,
    wait_for_status,
    write,
)


def values(listener: Listener, name: str) -> list[Any]:
    return [heard.json["value"] for heard in listener.on(f"farm/north/values/Main.{name}")]


def wait_for_values(listener: Listener, name: str, wanted: list[Any]) -> None:
    wait_for(name, lambda: values(listener, name), lambda seen: len(seen) >= len(wanted))
    assert values(listener, name) == wanted


def command(listener: Listener, name: str, payload: str, *, retain: bool = False) -> Any:
    since = listener.send(f"farm/north/set/Main.{name}", payload, retain=retain)
    return listener.wait(f"farm/north/result/Main.{name}", since=since).json


def retained(broker: Broker) -> dict[str, bytes]:
    with closing(Listener(broker)) as late:
        late.send("end", "end")
        late.wait("end")
        return {heard.topic: heard.payload for heard in late.heard if heard.is_retained}


def test_values_go_by_exception_with_their_quality_and_time(
    site: Site, broker: Broker, listener: Listener
) -> None:
    write(site, broker.port, JSON, HISTORY + "deadband = [{ var = 'Main.pressure', by = 0.5 }]")
    site.start()
    wait_for_status(listener, "online")
    assert status(site)["address"] == f"mqtt://127.0.0.1:{broker.port}"
    for pressure in ("2.25", "2.5", "2.75", "1.5"):
        site.run("set", "Main.pressure", pressure)
    site.run("set", "Main.fire", "TRUE")
    wait_for_values(listener, "pulse", [False, True, False])
    wait_for_values(listener, "pressure", [2.0, 2.5, 1.5])
    rows = [heard.json for heard in listener.on("farm/north/values/Main.pressure")]
    sent = {(milliseconds(row["time"]), row["value"]) for row in rows}
    assert sent == recorded(site, "Main.pressure")
    kept = retained(broker)
    assert json.loads(kept["farm/north/values/Main.pressure"]) == rows[-1]
    assert list(rows[-1].items())[1:] == [("value", 1.5), ("quality", "good")]
    assert [values(listener, it) for it in ("mode", "runFor")] == [["Auto"], ["T#2m"]]
    assert "farm/north/values/Main.spare" not in kept

    site.run("stop")
    listener.wait("farm/north/values/Main.pressure", lambda it: it.json["quality"] == "uncertain")
    site.stop()
    wait_for_status(listener, "offline")
    site.start()
    wait_for_status(listener, "online", since := len(listener.heard) - 1)
    site.kill()
    wait_for_status(listener, "offline", since + 1)
    assert retained(broker)["farm/north/status"] == b"offline"


def test_with_no_patterns_it_publishes_what_history_would_record(
    site: Site, broker: Broker, listener: Listener
) -> None:
    program = 'PROGRAM Main VAR level, other : INT; "a+b/#" : BOOL; END_VAR END_PROGRAM'
    # The broker is no Modbus device, so its input stays bad.
    device = f"[[devices]]\nname = 'tank'\ntcp = '127.0.0.1:{broker.port}'\nunit = 1\n"
    device += "inputs = [{ var = 'Main.level', table = 'input', address = 0, format = 'i16' }]"
    mqtt = f"[mqtt]\nurl = 'mqtt://127.0.0.1:{broker.port}'\nwritable = ['Main.\"a+b/#\"']\n"
    site.write(program, f"{mqtt}{JSON}{device}\n{OPEN}")
    site.start()
    wait_for_status(listener, "online")
    odd = '"a%2Bb%2F%23"'
    published = {topic for topic in retained(broker) if "/values/" in topic}
    assert published == {f"farm/north/values/Main.{name}" for name in ("level", odd)}
    assert listener.wait("farm/north/values/Main.level").json["quality"] == "bad"
    assert command(listener, odd, "true")["ok"]


def test_alarms_and_events_go_too(site: Site, broker: Broker, listener: Listener) -> None:
    write(site, broker.port, JSON)
    site.start()
    wait_for_status(listener, "online")
    site.run("set", "Main.tankLow", "TRUE")
    listed = listener.wait("farm/north/alarms", lambda it: it.json["active"]).json
    [alarm] = listed["alarms"]
    assert (alarm["path"], alarm["severity"], listed["unacknowledged"]) == (
        "Main.tankLow",
        "high",
        1,
    )
    written = listener.wait("farm/north/events", lambda it: it.json["kind"] == "write").json
    assert (written["path"], written["old"], written["new"]) == ("Main.tankLow", False, True)
    raised = listener.wait("farm/north/events", lambda it: it.json["kind"] == "alarm").json
    assert raised["path"] == "Main.tankLow"
    since = len(listener.heard)
    site.run("ack", "Main.tankLow")
    listener.wait("farm/north/alarms", lambda it: not it.json["unacknowledged"], since)
    assert json.loads(retained(broker)["farm/north/alarms"])["alarms"][0]["acknowledged"]


def test_a_command_is_checked_and_answered(site: Site, broker: Broker, listener: Listener) -> None:
    write(site, broker.port, JSON)
    site.start()
    wait_for_status(listener, "online")
    for name, payload in [
        ("setpoint", "42.5"),
        ("open", "true"),
        ("mode", '"Manual"'),
        ("crop", "\"Kale 'n' $1\""),
        ("runFor", '"T#5m"'),
    ]:
        assert command(listener, name, payload)["ok"]
        assert site.value(f"Main.{name}") == values(listener, name)[-1] == json.loads(payload)
    now = round(time.time() * 1000)
    answer = command(listener, "setup", json.dumps({"value": {"high": 9}, "id": 7, "time": now}))
    assert (answer["ok"], answer["id"], site.value("Main.setup.high")) == (True, 7, 9)
    event = listener.wait("farm/north/events", lambda it: it.json["path"] == "Main.setpoint").json
    assert (event["via"], event["old"], event["new"]) == ("mqtt", 30, 42.5)

    for name, payload, why in [
        ("pressure", "9", "not writable"),
        ("nothing", "9", "no variable"),
        ("setpoint", "61", "outside its range"),
        ("setpoint", "true", "not of type REAL"),
        ("setpoint", "{", "not JSON"),
        ("setpoint", "1" * 300_000, "more than"),
        ("setpoint", '{"value": 6, "time": "2020-01-01T00:00:00Z"}', "command_age"),
        ("setpoint", json.dumps({"value": 6, "time": now + 3_600_000}), "ahead"),
        ("setpoint", '{"value": 6, "time": "soon"}', "RFC 3339"),
        ("setpoint", '{"value": 6, "tiem": 0}', "`tiem`"),
    ]:
        answer = command(listener, name, payload)
        assert not answer["ok"]
        assert why in answer["error"]
    assert (site.value("Main.setpoint"), site.value("Main.pressure")) == (42.5, 2)
    assert site.log().count("MQTT is connected") == 1


def test_a_retained_command_is_never_obeyed(site: Site, broker: Broker, listener: Listener) -> None:
    listener.send("farm/north/set/Main.open", "true", retain=True)
    listener.send("farm/north/set/Main.crop", "x" * 300_000, retain=True)
    write(site, broker.port, JSON)
    site.start()
    assert "retained" in listener.wait("farm/north/result/Main.open").json["error"]
    assert "retained" in command(listener, "setpoint", "50", retain=True)["error"]
    assert command(listener, "offset", "1")["ok"]
    assert (site.value("Main.open"), site.value("Main.setpoint")) == (False, 30)
    assert command(listener, "open", "true")["ok"]


def test_nor_is_one_behind_many_that_are_retained_or_with_a_huge_id(
    site: Site, broker: Broker, listener: Listener
) -> None:
    for number in range(60):
        listener.send(f"farm/north/set/Main.absent{number}", "1", retain=True)
    write(site, broker.port, JSON)
    site.start()
    wait_for_status(listener, "online")
    assert "retained" in command(listener, "setpoint", "50", retain=True)["error"]
    assert not command(listener, "setpoint", f'{{"value": 51, "id": "{"x" * 300}"}}')["ok"]
    assert site.value("Main.setpoint") == 30


def test_a_command_that_the_link_held_up_is_not_obeyed(
    site: Site, listener: Listener, link: MobileLink
) -> None:
    write(site, link.port, JSON + "keep_alive = '10s'\ncommand_age = '1s'")
    site.start()
    wait_for_status(listener, "online")
    link.fall_silent()
    site.run("set", "Main.pressure", "3")
    listener.send("farm/north/set/Main.open", "true")
    time.sleep(1.5)
    link.mend()
    assert "command_age" in listener.wait("farm/north/result/Main.open").json["error"]

    link.refuse()
    wait_for_status(listener, "offline")
    since = listener.send("farm/north/set/Main.open", "true")
    link.mend()
    wait_for_status(listener, "online", since)
    command(listener, "offset", "1")
    assert site.value("Main.open") is False


def test_tls_with_a_certificate_and_a_password(site: Site) -> None:
    for name, issuer in [("ca", None), ("other", None), ("broker", "ca"), ("north", "ca")]:
        certify(site.folder, name, issuer)
    (site.folder / "password").write_text("sesame\n")
    subprocess.run(
        ["mosquitto_passwd", "-c", "-b", "users", "north", "sesame"], cwd=site.folder, check=True
    )
    guard = "cafile ca.pem\ncertfile broker.pem\nkeyfile broker.key\n"
    broker = Broker(site.folder, guard + "require_certificate true\npassword_file users")
    own = "certificate = 'north.pem'\nkey = 'north.key'\nusername = 'north'\n"

    def connect_with(keys: str) -> None:
        write(site, broker.guarded_port, JSON + keys, scheme="mqtts")
        site.run("reload") if site.daemon else site.start()

    try:
        with closing(Listener(broker)) as listener:
            connect_with(own + "ca = 'other.pem'\npassword_file = 'password'")
            wait_for_problem(site, "UnknownIssuer")
            connect_with(own + "ca = 'ca.pem'\npassword = 'barley'")
            wait_for_problem(site, "refuses the login")
            connect_with("ca = 'ca.pem'\nusername = 'north'\npassword_file = 'password'")
            wait_for("the broker's refusal", broker.log, lambda log: "did not return a cert" in log)
            assert not listener.heard
            connect_with(own + "ca = 'ca.pem'\npassword_file = 'password'")
            wait_for_status(listener, "online")
            assert command(listener, "open", "true")["ok"]
            wait_for("no problem", lambda: not status(site)["problems"])
            shown = site.log() + site.run("settings") + site.run("status")
            assert "sesame" not in shown
            assert "barley" not in shown
    finally:
        broker.stop()


def test_a_reload_turns_it_on_changes_it_and_turns_it_off(
    site: Site, broker: Broker, listener: Listener, link: MobileLink
) -> None:
    site.write(PROGRAM, OPEN)
    site.start()
    write(site, broker.port, JSON)
    site.run("reload")
    wait_for_status(listener, "online")
    first = listener.wait("farm/north/values/Main.pressure").json

    write(site, broker.port, JSON, program=PROGRAM.replace("low : INT", "least : INT"))
    since = len(listener.heard)
    site.run("reload")
    wait_for_status(listener, "online", since)
    kept = retained(broker)
    assert "farm/north/values/Main.setup.least" in kept
    assert "farm/north/values/Main.setup.low" not in kept
    assert json.loads(kept["farm/north/values/Main.pressure"]) == first
    assert site.log().count("MQTT is connected") == 1

    write(site, link.port, "topic = 'farm/south'")
    site.run("reload")
    wait_for_status(listener, "offline")
    listener.wait("farm/south/status")
    wait_for("the new address", lambda: status(site)["address"].endswith(f":{link.port}"))
    site.write(PROGRAM, OPEN)
    site.run("reload")
    listener.wait("farm/south/status", lambda it: it.payload == b"offline")
    wait_for("the end of the connection", lambda: not link.connections)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("url = 'http://localhost'", "must start with mqtts://"),
        ("url = 'mqtt://localhost/farm'", "nothing more"),
        ("url = 'mqtt://north:sesame@localhost'", "must not hold a login"),
        ("topic = 'farm/#'", "cannot hold '#'"),
        ("format = 'sparkplug'", "needs a `group` and a `node`"),
        ("format = 'sparkplug'\ngroup = 'a/b'\nnode = 'c'", "cannot hold '/'"),
        ("format = 'sparkplug'\ngroup = 'a'\nnode = 'c'\nhomeassistant = true", '"json"'),
        ("password = 'sesame'", "needs a `username`"),
        ("ca = 'ca.pem'", "this is for TLS"),
        ("url = 'mqtts://localhost'\nca = 'ca.pem'", "cannot read"),
        ("url = 'mqtts://localhost'\nkey = 'own.key'", "needs its `certificate`"),
        ("publish = ['Main.presure']", "did you mean `Main.pressure`"),
        ("writable = ['Main.nothing*']", "no variable matches"),
        ("deadband = [{ var = 'Main.pressure', by = -1 }]", "not below 0"),
        ("keep_alive = '0s'", "from 1s to 1h"),
        ("backlog_rate = '0B'", "at least"),
    ],
)
def test_check_names_each_mistake(site: Site, keys: str, said: str) -> None:
    url = "" if keys.startswith("url") else "url = 'mqtt://localhost'\n"
    site.write(PROGRAM, f"[mqtt]\n{url}{keys}\n{OPEN}")
    ran = subprocess.run(
        [site.binary, "check"],
        cwd=site.folder,
        env=site.environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert ran.returncode == 1
    assert said in ran.stderr
    assert "sesame" not in ran.stderr


def test_the_comment_of_the_example_site_is_sound(site: Site) -> None:
    site.run("init", ".")
    _, _, comment = (site.folder / "furrow.toml").read_text().partition("# [mqtt]")
    keys = comment.partition("\n\n")[0].replace("\n# ", "\n")
    (site.folder / "furrow.d").mkdir(exist_ok=True)
    (site.folder / "furrow.d/mqtt.toml").write_text(f"[mqtt]{keys}")
    (site.folder / "mqtt.password").write_text("sesame")
    assert "no errors, no warnings" in site.run("check")
