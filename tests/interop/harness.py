"""A site in a temporary folder, and the real daemon and commands run on it."""

import json
import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

# Long, since only a failing test or an overloaded machine ever reaches it.
PATIENCE = 60.0

# The start of an [opcua] table that lets anyone in. More keys may follow.
OPEN = '[opcua]\nsecurity = ["none"]\nanonymous = "write"\n'

T = TypeVar("T")


def wait_for(what: str, read: Callable[[], T], wanted: Callable[[T], object] = bool) -> T:
    """Read until `wanted` accepts a reading, and return that one."""
    deadline = time.monotonic() + PATIENCE
    while not wanted(reading := read()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}; last saw {reading!r}")
        time.sleep(0.02)
    return reading


class Site:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.binary = os.environ["FURROW"]
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("FURROW_")}
        self.daemon: subprocess.Popen[bytes] | None = None

    def write(self, program: str, settings: str = "") -> None:
        """`settings` go on from inside [plc]. OPC UA gets a free port, so leave out `listen`."""
        before, _, after = settings.partition("[opcua]")
        text = f'[plc]\nsources = ["main.st"]\n{before}\n[opcua]\nlisten = "127.0.0.1:0"\n{after}'
        (self.folder / "main.st").write_text(program, encoding="utf-8")
        (self.folder / "furrow.toml").write_text(text, encoding="utf-8")

    def start(self) -> None:
        """Run the daemon, and wait until it is ready. Its log starts afresh."""
        with (self.folder / "daemon.log").open("wb") as log:
            self.daemon = subprocess.Popen(
                [self.binary, "run"], cwd=self.folder, env=self.environment, stdout=log, stderr=log
            )
        self.wait_for_log(" is ready with program ")

    def stop(self) -> None:
        """End the daemon with SIGTERM, which must go well."""
        assert self.daemon
        self.daemon.terminate()
        assert self.daemon.wait(PATIENCE) == 0, self.log()

    def kill(self) -> None:
        if self.daemon:
            self.daemon.kill()
            self.daemon.wait()

    def log(self) -> str:
        path = self.folder / "daemon.log"
        return path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""

    def wait_for_log(self, text: str) -> str:
        """Return the rest of the first whole line that has `text`."""

        def rest() -> str:
            assert self.daemon
            has_ended = self.daemon.poll() is not None
            after = self.log().partition(text)[2]
            assert "\n" in after or not has_ended, f"the daemon ended:\n{self.log()}"
            return after

        return wait_for(f"`{text}` in the log", rest, lambda after: "\n" in after).split("\n")[0]

    @property
    def endpoint(self) -> str:
        return self.wait_for_log("OPC UA is at ")

    def run(self, *arguments: str, stdin: str = "") -> str:
        """Run a command that must succeed, and return its standard output."""
        ran = subprocess.run(
            [self.binary, *arguments],
            cwd=self.folder,
            env=self.environment,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
            check=False,
        )
        assert ran.returncode == 0, ran.stderr
        return ran.stdout

    def value(self, path: str) -> Any:
        return json.loads(self.run("watch", "--once", "--json", path))[path]

    def wait_for_value(self, path: str, wanted: object) -> None:
        wait_for(f"{path} = {wanted!r}", lambda: self.value(path), lambda value: value == wanted)
