"""How late scans start under load, beside a thread of the same priority that only sleeps.

Exits 1 if the scan's 99th percentile is more than twice the sleeper's.
"""

import asyncio
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from busy_site import DEVICES, Totals, busy_site, status, subscriber
from process import priority_of
from sleeper import compare, sleep_beside

ITEMS = 10_000
SECONDS = 60
CYCLE_MS = 10


def listen(endpoint: str) -> int:
    """In a process of its own, so that decoding does not hold up the devices."""

    async def receive() -> int:
        totals = Totals()
        async with subscriber(endpoint, ITEMS, 1000, totals):
            await asyncio.sleep(SECONDS)
        return totals.received

    return asyncio.run(receive())


async def main(folder: Path) -> bool:
    async with busy_site(folder, ITEMS) as (site, devices):
        assert site.daemon
        pid = site.daemon.pid
        priority = priority_of(pid, "scan")
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            received = asyncio.wrap_future(pool.submit(listen, site.endpoint))
            bare = await asyncio.to_thread(sleep_beside, pid, site.folder, CYCLE_MS, SECONDS)
            report = await status(site)
            notifications = await received

    print(
        f"{SECONDS} s at real-time priority {priority}: {DEVICES} devices"
        f" ({sum(device.requests for device in devices):,} requests), {ITEMS:,} items"
        f" ({notifications:,} notifications), {report['retain']['saves']} saves"
    )
    return compare(report["scan"], bare) <= 2


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        sys.exit(0 if asyncio.run(main(Path(folder))) else 1)
