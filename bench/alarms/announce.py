"""Alarms at a local webhook: each within 200 ms, and none missing after 200 kills.

FURROW_ALARM_KILLS sets the number of kills.
"""

import json
import os
import random
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

KILLS = int(os.environ.get("FURROW_ALARM_KILLS", "200"))
SAMPLES = 100
LONGEST_DELAY = 0.2
PATIENCE = 60
SETTINGS = """[plc]
sources = ["main.st"]
cycle = "10ms"
clock = "rtc"
[retain]
interval = "100ms"
[history]
# The first save of 4,000 variables would outlast most runs, and leave the journal empty.
record = ["Main.count"]
interval = "100ms"
[opcua]
listen = "127.0.0.1:0"
security = ["none"]
[[notify]]
name = "hook"
webhook = "http://127.0.0.1:{port}/"
events = ["raised"]
"""
# It raises one more alarm every 70 ms, up to `most`.
PROGRAM = """PROGRAM Main
VAR {attribute 'alarm' := 'Leak'} leaks : ARRAY[1..4000] OF BOOL; i : INT; tick : TON; END_VAR
VAR RETAIN count : INT; most : INT := MOST; END_VAR
tick(IN := NOT tick.Q, PT := T#50ms);
IF tick.Q AND count < most THEN count := count + 1; END_IF;
FOR i := 1 TO count DO leaks[i] := TRUE; END_FOR;
END_PROGRAM
"""


class Site:
    def __init__(self, furrow: Path, folder: Path) -> None:
        self.furrow, self.folder = furrow, folder
        self.is_hook_down = False
        # With the time of day at which each came.
        self.posts: list[tuple[float, dict[str, Any]]] = []

    def ask(self, *words: str) -> str:
        return subprocess.check_output([self.furrow, *words], cwd=self.folder, text=True)

    @contextmanager
    def running(self) -> Iterator[None]:
        """It ends with SIGKILL."""
        command, log = [str(self.furrow), "run"], self.folder / "log"
        with log.open("w") as out, subprocess.Popen(command, cwd=self.folder, stderr=out) as daemon:
            try:
                while " is ready with " not in log.read_text():
                    assert daemon.poll() is None, log.read_text()
                    time.sleep(0.005)
                yield
            finally:
                daemon.kill()

    def announced(self) -> set[str]:
        return {one["id"] for _, body in list(self.posts) for one in body.get("alarms", [body])}


@contextmanager
def site_with(furrow: Path, most: int, keys: str) -> Iterator[Site]:
    class Hook(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            length = int(self.headers.get("Content-Length", "1"))
            body, is_down = self.rfile.read(length), site.is_hook_down
            if len(body) < length:
                return
            if not is_down:
                site.posts.append((time.time(), json.loads(body)))
            self.send_response_only(503 if is_down else 204)
            self.end_headers()

    class Server(ThreadingHTTPServer):
        def handle_error(self, request: object, client_address: object) -> None:
            """Its caller is killed now and then."""

    with tempfile.TemporaryDirectory() as name, Server(("127.0.0.1", 0), Hook) as server:
        site = Site(furrow, Path(name))
        (site.folder / "furrow.toml").write_text(SETTINGS.format(port=server.server_port) + keys)
        (site.folder / "main.st").write_text(PROGRAM.replace("MOST", str(most)))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield site
        server.shutdown()


def measure_delay(furrow: Path) -> bool:
    """From the scan that raises an alarm until the webhook has read it."""
    with site_with(furrow, 0, "flood = 1000") as site, site.running():
        time.sleep(1)
        site.ask("set", "Main.most", str(SAMPLES))
        deadline = time.monotonic() + PATIENCE
        while len(site.announced()) < SAMPLES and time.monotonic() < deadline:
            time.sleep(0.1)
    delays = [at - datetime.fromisoformat(body["time"]).timestamp() for at, body in site.posts]
    is_met = len(delays) == SAMPLES and max(delays) <= LONGEST_DELAY
    print(
        f"{len(delays)} alarms at a local webhook: median {statistics.median(delays) * 1000:.0f} ms,"
        f" worst {max(delays) * 1000:.0f} ms: {'met' if is_met else 'MISSED'}"
    )
    return is_met


def measure_kills(furrow: Path) -> bool:
    """Kills at random moments while alarms are raised, with the webhook down for one run in five."""
    chance = random.Random(1)
    with site_with(furrow, 4000, 'throttle = "0s"\nflood = 1000') as site:
        for _ in range(KILLS):
            site.is_hook_down = chance.random() < 0.2
            with site.running():
                time.sleep(chance.uniform(0, 0.35))
        site.is_hook_down = False
        with site.running():
            site.ask("set", "Main.most", "0")
            time.sleep(1)
            events = json.loads(site.ask("events", "--json", "--kind", "alarm"))["events"]
            raised = {event["id"] for event in events if event["path"].startswith("Main.")}
            deadline = time.monotonic() + PATIENCE
            while raised - site.announced() and time.monotonic() < deadline:
                time.sleep(0.1)
    missing = raised - site.announced()
    repeats = len(site.posts) - len({body["id"] for _, body in site.posts})
    # With fewer, most kills met no alarm, and little is shown.
    is_met = len(raised) >= KILLS / 2 and not missing
    print(
        f"{KILLS} kills: {len(raised)} alarms in the journal, {len(missing)} unannounced,"
        f" {repeats} messages repeated with their id: {'met' if is_met else 'MISSED'}"
    )
    return is_met
