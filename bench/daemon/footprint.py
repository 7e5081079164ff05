"""What `furrow demo` costs, its simulated devices included. Exits 1 on a missed target."""

import os
import subprocess
import sys
import tempfile
import time

from process import usage

SETTLING_SECONDS = 5
SECONDS = 60


def main() -> bool:
    furrow = os.environ["FURROW"]
    with tempfile.TemporaryDirectory() as folder:
        command = [furrow, "demo", "--state-dir", folder]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as demo:
            try:
                time.sleep(SETTLING_SECONDS)
                before = usage(demo.pid)
                time.sleep(SECONDS)
                after = usage(demo.pid)
            finally:
                demo.terminate()
    share = (after.cpu_seconds - before.cpu_seconds) / SECONDS
    size = os.path.getsize(furrow) / 1e6
    print(f"demo: {after.megabytes:.1f} MB resident, {share:.2%} of a core; binary {size:.1f} MB")
    return demo.returncode == 0 and after.megabytes < 40 and share < 0.02 and size < 35


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
