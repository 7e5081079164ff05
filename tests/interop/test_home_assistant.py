"""Home Assistant's discovery. Its templates are rendered by Jinja, as they are there."""

import re
from contextlib import closing
from typing import Any

from broker import Broker, Heard, Listener
from harness import Site, wait_for
from jinja2 import Template
from mqtt_site import JSON, PROGRAM, wait_for_status, write

DISCOVERY = JSON + "homeassistant = true"


def configs(listener: Listener, count: int) -> list[Heard]:
    def heard() -> list[Heard]:
        form = re.compile(r"homeassistant/device/[\w-]+/config", re.ASCII)
        return [it for it in listener.heard if form.fullmatch(it.topic)]

    return wait_for("discovery", heard, lambda all: len(all) >= count)


def by_name(config: Heard) -> dict[str, Any]:
    return {it["name"]: it for it in config.json["components"].values() if "name" in it}


def shown(listener: Listener, topic: str, template: str | None) -> str:
    latest = listener.on(topic)[-1]
    return (
        Template(template).render(value_json=latest.json) if template else latest.payload.decode()
    )


def test_entities_appear_show_their_values_and_take_commands(
    site: Site, broker: Broker, listener: Listener
) -> None:
    write(site, broker.port, DISCOVERY)
    site.start()
    wait_for_status(listener, "online")
    [config] = configs(listener, 1)
    assert config.json["device"]["identifiers"]
    assert config.json["origin"]["name"] == "furrow"
    entities = by_name(config)
    assert len({entity["unique_id"] for entity in entities.values()}) == len(entities)
    number, sensor = entities["Wet above"], entities["Main.pressure"]
    assert (number["min"], number["max"], number["unit_of_measurement"]) == (5, 60, "%")
    assert (sensor["unit_of_measurement"], sensor["device_class"]) == ("bar", "pressure")
    assert entities["Main.mode"]["options"] == ["Off", "Auto", "Manual"]

    for name, platform, before, given, after in [
        ("Main.pressure", "sensor", "2.0", None, None),
        ("Main.pulse", "binary_sensor", "false", None, None),
        ("Alarm", "binary_sensor", "OFF", None, None),
        ("Wet above", "number", "30.0", "41", "41.0"),
        ("Main.open", "switch", "false", entities["Main.open"]["payload_on"], "true"),
        ("Main.mode", "select", "Auto", "Manual", "Manual"),
        ("Main.crop", "text", "Lettuce", 'Kale "B"', 'Kale "B"'),
        ("Main.runFor", "text", "T#2m", "90s", "T#1m30s"),
    ]:
        entity = entities[name]
        state = entity["state_topic"], entity["value_template"]
        assert (entity["platform"], shown(listener, *state)) == (platform, before)
        for source in entity["availability"]:
            assert shown(listener, source["topic"], source.get("value_template")) == "online"
        assert ("command_topic" in entity) == (given is not None)
        if given:
            payload = Template(entity.get("command_template", "{{ value }}")).render(value=given)
            listener.wait(state[0], since=listener.send(entity["command_topic"], payload))
            assert shown(listener, *state) == after

    listener.send("homeassistant/status", "online")
    assert configs(listener, 2)[1].json == config.json
    with closing(Listener(broker)) as late:
        assert configs(late, 1)[0].is_retained


def test_entities_vanish_when_they_leave_the_program(
    site: Site, broker: Broker, listener: Listener
) -> None:
    write(site, broker.port, DISCOVERY)
    site.start()
    [first] = configs(listener, 1)
    site.stop()
    write(site, broker.port, DISCOVERY, program=PROGRAM.replace("low : INT;", ""))
    site.start()
    _, removal, last = configs(listener, 3)
    [gone] = first.json["components"].keys() - last.json["components"].keys()
    assert first.json["components"][gone]["name"] == "Main.setup.low"
    assert removal.json["components"][gone] == {"platform": "number"}
    listener.wait("farm/north/values/Main.setup.low", lambda it: not it.payload)

    write(site, broker.port, JSON)
    site.run("reload")
    assert configs(listener, 4)[3].payload == b""
