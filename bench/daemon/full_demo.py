"""The demo with every service on, and the peers that they need. Exits 1 on a missed target."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import Site
from process import usage
from services import every_service
from sleeper import compare, sleep_beside

SETTLING_SECONDS = 5
CYCLE_MS = 100


def main(seconds: int = 180) -> bool:
    with (
        tempfile.TemporaryDirectory() as folder,
        every_service(Path(folder), "Main.turn", with_viewer=False) as peers,
    ):
        site, command = Site(Path(folder)), [os.environ["FURROW"], "demo", "--state-dir", folder]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as demo:
            try:
                time.sleep(SETTLING_SECONDS)
                # A force raises an alarm, which is sent.
                site.run("force", "Main.tankSignal", "15", "--for", "5s")
                before, began = usage(demo.pid), time.monotonic()
                bare = sleep_beside(demo.pid, site.folder, CYCLE_MS, seconds)
                after, elapsed = usage(demo.pid), time.monotonic() - began
                scan = json.loads(site.run("status", "--json"))["scan"]
            finally:
                demo.terminate()
    share = (after.cpu_seconds - before.cpu_seconds) / elapsed
    print(f"demo, every service: {after.megabytes:.1f} MB resident, {share:.2%} of a core")
    is_punctual, were_served = compare(scan, bare) <= 1.5, peers.were_all_served()
    is_light = after.megabytes <= 48 and share <= 0.02
    return demo.returncode == 0 and is_light and is_punctual and were_served


if __name__ == "__main__":
    sys.exit(0 if main(*map(int, sys.argv[1:])) else 1)
