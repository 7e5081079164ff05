"""10,000 alarms in one scan, or as many as FURROW_ALARMS says: all recorded within a second."""

import json
import os
import re
import subprocess
import tempfile
import time
import urllib.request
from pathlib import Path

COUNT = int(os.environ.get("FURROW_ALARMS", "10000"))
PATIENCE = 60
SETTINGS = """[plc]
sources = ["main.st"]
cycle = "10ms"
clock = "rtc"
[history]
[http]
listen = "127.0.0.1:0"
[opcua]
listen = "127.0.0.1:0"
security = ["none"]
"""
KINDS = {"BOOL": "leaks[i] := wet", "LatchedAlarm": "leaks[i](condition := wet)"}


def program(kind: str) -> str:
    return f"""PROGRAM Main
VAR {{attribute 'alarm' := 'Leak'}} leaks : ARRAY[1..{COUNT}] OF {kind}; END_VAR
VAR wet : BOOL; i : DINT; END_VAR
FOR i := 1 TO {COUNT} DO {KINDS[kind]}; END_FOR;
END_PROGRAM
"""


def metric(page: str, name: str) -> float:
    with urllib.request.urlopen(f"{page}metrics", timeout=PATIENCE) as response:
        found = re.search(rf"^{re.escape(name)} (\S+)", response.read().decode(), re.MULTILINE)
    return float(found[1]) if found else 0.0


def page_of(log: Path) -> str:
    deadline = time.monotonic() + PATIENCE
    while " is ready with " not in log.read_text() and time.monotonic() < deadline:
        time.sleep(0.05)
    found = re.search(r"is at (http://\S+)", log.read_text())
    assert found, log.read_text()
    return found[1]


def raise_all(furrow: Path, folder: Path, page: str) -> bool:
    def ask(*words: str) -> str:
        return subprocess.check_output([furrow, *words], cwd=folder, text=True)

    def save_history() -> None:
        ask("events", "--from", "now", "--kind", "gap")

    # What the start has left to do is not part of the flood.
    save_history()
    time.sleep(2)
    overruns = metric(page, "furrow_scan_overruns_total")
    began = time.monotonic()
    ask("set", "Main.wet", "TRUE")
    while metric(page, 'furrow_alarms_raised_total{severity="medium"}') < COUNT:
        assert time.monotonic() - began < PATIENCE, "not all were raised"
        time.sleep(0.02)
    stored = time.monotonic() - began
    save_history()
    journalled = time.monotonic() - began
    time.sleep(1)
    overruns = metric(page, "furrow_scan_overruns_total") - overruns
    scan = json.loads(ask("status", "--json"))["scan"]["duration_ms"]["mean"]
    events = json.loads(ask("events", "--json", "--kind", "alarm"))["events"]
    paths = {event["path"] for event in events}
    is_met = len(paths) == len(events) == COUNT and journalled <= 1 and overruns == 0
    print(
        f"stored in {stored * 1000:.0f} ms, {len(events)} in the saved journal in"
        f" {journalled * 1000:.0f} ms, {overruns:.0f} overruns, a scan takes {scan:.2f} ms:"
        f" {'met' if is_met else 'MISSED'}"
    )
    return is_met


def measure(furrow: Path) -> bool:
    outcomes = []
    for kind in KINDS:
        print(f"{COUNT} of {kind} in one scan: ", end="", flush=True)
        with tempfile.TemporaryDirectory() as name:
            folder, log = Path(name), Path(name, "log")
            (folder / "furrow.toml").write_text(SETTINGS)
            (folder / "main.st").write_text(program(kind))
            with (
                log.open("w") as out,
                subprocess.Popen([furrow, "run"], cwd=folder, stderr=out) as daemon,
            ):
                try:
                    outcomes.append(raise_all(furrow, folder, page_of(log)))
                finally:
                    daemon.terminate()
    return all(outcomes)
