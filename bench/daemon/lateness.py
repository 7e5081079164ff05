"""How late scans start under load, beside a thread of the same priority that only sleeps.

Exits 1 if the scan's 99th percentile is more than twice the sleeper's.
"""

import asyncio
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from busy_site import DEVICES, Totals, busy_site, status, subscriber
from process import priority_of

ITEMS = 10_000
SECONDS = 60


def listen(endpoint: str) -> int:
    """In a process of its own, so that decoding does not hold up the devices."""

    async def receive() -> int:
        totals = Totals()
        async with subscriber(endpoint, ITEMS, 1000, totals):
            await asyncio.sleep(SECONDS)
        return totals.received

    return asyncio.run(receive())


async def main() -> bool:
    async with busy_site(ITEMS) as (site, devices):
        assert site.daemon
        sleeper, source = site.folder / "sleeper", Path(__file__).with_name("sleeper.c")
        await asyncio.to_thread(
            subprocess.check_call, ["cc", "-O2", "-o", str(sleeper), str(source)]
        )
        priority = priority_of(site.daemon.pid, "scan")
        command = [str(word) for word in (sleeper, priority, SECONDS * 100)]
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            received = asyncio.wrap_future(pool.submit(listen, site.endpoint))
            bare = sorted(
                map(int, (await asyncio.to_thread(subprocess.check_output, command)).split())
            )
            report = await status(site)
            notifications = await received

    scan, bare_p99 = report["scan"], bare[len(bare) * 99 // 100] / 1e6
    late = scan["lateness_ms"]
    print(
        f"{SECONDS} s at real-time priority {priority}: {DEVICES} devices"
        f" ({sum(device.requests for device in devices):,} requests), {ITEMS:,} items"
        f" ({notifications:,} notifications), {report['retain']['saves']} saves"
    )
    print(
        f"  scan:    p50 {late['p50']:.3f} ms, p99 {late['p99']:.3f} ms, max {late['max']:.3f} ms; {scan['overruns']} overruns"
    )
    print(
        f"  sleeper: p50 {bare[len(bare) // 2] / 1e6:.3f} ms, p99 {bare_p99:.3f} ms, max {bare[-1] / 1e6:.3f} ms"
    )
    return bool(late["p99"] <= 2 * bare_p99)


if __name__ == "__main__":
    sys.exit(0 if asyncio.run(main()) else 1)
