"""What the tests of MQTT share: a program, its settings, and ways to look at both ends."""

import json
from datetime import UTC, datetime, timedelta
from typing import Any

from broker import Listener
from harness import OPEN, Site, wait_for

PROGRAM = """
TYPE Mode : (Off, Auto, Manual) := Auto; END_TYPE
TYPE Setup : STRUCT low : INT; high : INT; END_STRUCT; END_TYPE
PROGRAM Main
VAR
  {attribute 'label' := 'Wet above'} {attribute 'unit' := '%'} {attribute 'range' := '5..60'}
  setpoint : REAL := 30.0;
  {attribute 'unit' := 'bar'}
  pressure : REAL := 2.0;
  open, fire, pulse, isCounting : BOOL;
  {attribute 'alarm' := 'Tank is low'} {attribute 'severity' := 'high'}
  tankLow : BOOL;
  mode : Mode;
  offset : INT := -5;
  crop : STRING[15] := 'Lettuce';
  runFor : TIME := T#2m;
  setup : Setup;
  count : DINT;
  spare : INT;
END_VAR
pulse := fire;
IF fire THEN fire := FALSE; END_IF;
IF isCounting THEN count := count + 1; END_IF;
END_PROGRAM
"""
SHOWN = ["Main.pressure", "Main.pulse", "Main.count", "Main.tankLow"]
WRITABLE = [
    f"Main.{it}" for it in ["setpoint", "open", "mode", "offset", "crop", "runFor", "setup"]
]
HISTORY = f"[history]\ninterval = '200ms'\nalso = {SHOWN}\n"
JSON = "topic = 'farm/north'\n"
SPARKPLUG = "format = 'sparkplug'\ngroup = 'farm'\nnode = 'north'\n"


def write(
    site: Site, port: int, keys: str, tables: str = "", program: str = PROGRAM, scheme: str = "mqtt"
) -> None:
    """`keys` are more of [mqtt], and `tables` follow it."""
    mqtt = f"[mqtt]\nurl = '{scheme}://127.0.0.1:{port}'\ninterval = '50ms'\nretry = '200ms'\n"
    mqtt += f"publish = {SHOWN}\nwritable = {WRITABLE}\n"
    site.write(program, f"cycle = '20ms'\nclock = 'rtc'\n{mqtt}{keys}\n{tables}\n{OPEN}")


def status(site: Site) -> dict[str, Any]:
    """The row of the service, with the text of its problems."""
    whole = json.loads(site.run("status", "--json"))
    row = next(service for service in whole["services"] if service["name"] == "mqtt")
    said = [it["message"] for it in whole["problems"] if "service mqtt" in it["message"]]
    return {**row, "problems": " ".join(said)}


def wait_for_problem(site: Site, text: str) -> None:
    wait_for(f"the problem `{text}`", lambda: status(site)["problems"], lambda it: text in it)


def wait_for_status(listener: Listener, word: str, since: int = 0) -> None:
    listener.wait("farm/north/status", lambda it: it.payload == word.encode(), since)


def milliseconds(time: str) -> int:
    since_1970 = datetime.fromisoformat(time) - datetime(1970, 1, 1, tzinfo=UTC)
    return since_1970 // timedelta(milliseconds=1)


def recorded(site: Site, path: str) -> set[tuple[int, Any]]:
    """The time and the value of each good sample in history."""
    rows = json.loads(site.run("history", path, "--json"))[path]
    return {(milliseconds(it["time"]), it["value"]) for it in rows if it["quality"] == "good"}
