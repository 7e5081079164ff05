"""furrow as a Sparkplug edge node. `Host` holds every message to the specification as it goes."""

import json
from typing import Any

import pysparkplug
from broker import Broker, Listener, MobileLink
from harness import Site, wait_for
from mqtt_site import HISTORY, PROGRAM, SPARKPLUG, recorded, wait_for_problem, write
from sparkplug_host import Host, now

REBIRTH = {"name": "Node Control/Rebirth", "boolean_value": True}
Type = pysparkplug.DataType


def answers(host: Host, first: int, count: int) -> list[Any]:
    wait_for("answers", lambda: len(host.data("Node Info/Result")) >= first + count)
    return [json.loads(it.value) for it in host.data("Node Info/Result")[first:]]


def test_the_birth_describes_each_metric_and_data_follows_by_alias(
    site: Site, broker: Broker, listener: Listener
) -> None:
    write(site, broker.port, SPARKPLUG)
    site.environment["FURROW_MQTT__INTERVAL"] = "0s"
    site.environment["FURROW_PLC__CYCLE"] = "5ms"
    site.start()
    host = Host(listener)
    birth = host.wait("NBIRTH")
    assert listener.heard[0] is birth.heard
    names = ["setpoint", "open", "mode", "offset", "crop", "runFor", "count"]
    assert [(birth[f"Main.{it}"].datatype, birth[f"Main.{it}"].value) for it in names] == [
        (Type.FLOAT, 30),
        (Type.BOOLEAN, False),
        (Type.STRING, "Auto"),
        (Type.INT16, 2**32 - 5),
        (Type.STRING, "Lettuce"),
        (Type.INT64, 120_000),
        (Type.INT32, 0),
    ]
    assert birth["Main.setpoint"].properties == {
        "engUnit": "%",
        "engLow": 5,
        "engHigh": 60,
        "documentation": "Wet above",
        "readOnly": False,
        "Quality": 192,
    }
    assert birth["Main.pressure"].properties["readOnly"]

    site.run("set", "Main.isCounting", "TRUE")
    host.wait("NDATA", 260)
    counted = [metric.value for metric in host.data("Main.count")]
    assert counted == list(range(1, len(counted) + 1))
    site.run("set", "Main.tankLow", "TRUE")
    assert wait_for("the alarm", lambda: host.data("Alarms/Active"))[0].value == 1
    assert json.loads(host.data("Alarms/List")[0].value)[0]["path"] == "Main.tankLow"
    # The event may come in a later message than the list.
    wait_for(
        "the alarm's event",
        lambda: host.data("Node Info/Event"),
        lambda events: any('"kind":"alarm"' in event.value for event in events),
    )
    site.run("stop")
    site.run("start")
    told = wait_for("both", lambda: host.data("Main.pressure"), lambda all: len(all) >= 2)
    assert (told[0].properties, told[-1].properties) == ({"Quality": 500}, {"Quality": 192})


def test_each_connection_has_its_number_and_a_rebirth_keeps_it(
    site: Site, listener: Listener, link: MobileLink
) -> None:
    host = Host(listener)
    write(site, link.port, SPARKPLUG)
    site.start()
    first = host.wait("NBIRTH")
    host.command(REBIRTH, age=3_600_000)
    host.wait("NBIRTH", 2)
    write(site, link.port, SPARKPLUG, program=PROGRAM.replace("low : INT", "least : LREAL"))
    site.run("reload")
    reborn = host.wait("NBIRTH", 3)
    assert reborn["Main.setup.least"].alias not in [metric.alias for metric in first.metrics]
    assert reborn["Main.setup.high"].alias == first["Main.setup.high"].alias
    link.half_open(gateway_knows=True)
    host.wait("NBIRTH", 4)
    site.stop()
    host.wait("NDEATH", 2)
    assert "disconnected." in (site.folder / "broker/mosquitto.log").read_text()
    bookmark = site.folder / "state/mqtt-bookmark.json"
    bookmark.write_text(bookmark.read_text().replace('"connections":2', '"connections":255'))
    for deaths in (3, 4):
        site.start()
        host.wait("NBIRTH", deaths + 2)
        site.kill()
        host.wait("NDEATH", deaths)
    lives = [(it.kind[1], it["bdSeq"].value) for it in host.told() if it.kind != "NDATA"]
    assert lives == [("B", 0), ("B", 0)] + [(kind, n) for n in (0, 1, 255, 0) for kind in "BD"]


def test_commands_come_by_alias_or_name(site: Site, broker: Broker, listener: Listener) -> None:
    host = Host(listener)
    host.command({"name": "Main.open", "boolean_value": True}, REBIRTH, retain=True)
    write(site, broker.port, SPARKPLUG)
    site.start()
    birth = host.wait("NBIRTH")
    assert "retained" in answers(host, 0, 1)[0]["error"]

    own = pysparkplug.Metric(now(), "Main.offset", Type.INT16, value=-7)
    theirs = pysparkplug.NCmd(now(), (own,)).encode(include_dtypes=True)
    listener.send(host.topic("NCMD"), theirs)
    host.command(
        {"alias": birth["Main.setpoint"].alias, "float_value": 12.3},
        {"alias": birth["Main.setup.low"].alias, "int_value": 2**32 - 9},
        {"name": "Main.runFor", "long_value": 1500},
        {"name": "Main.mode", "string_value": "Off"},
    )
    assert all(answer["ok"] for answer in answers(host, 1, 5))
    names = ["offset", "setpoint", "setup.low", "runFor", "mode"]
    assert [site.value(f"Main.{it}") for it in names] == [-7, 12.3, -9, "T#1s500ms", "Off"]

    opening = {"name": "Main.open", "boolean_value": True}
    host.command(opening, age=86_400_000)
    host.command(opening, {"name": "Main.setpoint", "float_value": 99})
    host.command({"name": "Main.pressure", "float_value": 1})
    host.command({"name": "Main.offset", "datatype": Type.INT32, "int_value": 40_000})
    host.command({"name": "Main.setpoint", "float_value": float("nan")})
    host.command({"alias": 999, "int_value": 1})
    listener.send(host.topic("NCMD"), b"\xff\xff")
    reasons = ["command_age", "same command", "range", "not writable", "outside INT", "no value"]
    reasons += ["no such metric", "not a Sparkplug"]
    for reason, answer in zip(reasons, answers(host, 6, len(reasons)), strict=True):
        assert reason in answer["error"]
    assert site.value("Main.open") is False
    assert host.data("Main.pressure")[-1].value == 2, "the host is told the value that stands"
    assert len(host.all("NBIRTH")) == 1


def test_it_waits_for_the_primary_host_and_keeps_what_that_misses(
    site: Site, broker: Broker, listener: Listener
) -> None:
    host = Host(listener)
    host.state(online=False, timestamp=100)
    write(site, broker.port, SPARKPLUG + "primary_host = 'scada'\nbacklog = 'first'", HISTORY)
    site.start()
    wait_for_problem(site, "`scada` is not online")
    host.state(online=True, timestamp=200, host="another")
    host.state(online=True, timestamp=99)
    site.wait_for_log("older than the last")
    assert not host.told()
    host.state(online=True, timestamp=200)
    host.wait("NBIRTH")
    host.state(online=False, timestamp=199)
    host.command(REBIRTH)
    host.wait("NBIRTH", 2)
    assert not host.all("NDEATH")

    host.state(online=False, timestamp=200)
    assert host.wait("NDEATH")["bdSeq"].value == 0
    wait_for_problem(site, "`scada` is not online")
    for pressure in ("3", "4"):
        site.run("set", "Main.pressure", pressure)
    before = len(host.data("Main.pressure"))
    host.state(online=True, timestamp=300)
    birth = host.wait("NBIRTH", 3)
    assert (birth["bdSeq"].value, birth["Main.pressure"].value) == (1, None)
    told = wait_for(
        "the current value",
        lambda: host.data("Main.pressure")[before:],
        lambda all: all and not all[-1].is_historical,
    )
    assert [(it.value, it.is_historical) for it in told[-3:]] == [(3, True), (4, True), (4, False)]
    assert {(it.time, it.value) for it in told} == recorded(site, "Main.pressure")
    assert birth["Main.pressure"].time <= told[0].time
