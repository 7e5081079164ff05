"""Runs the daemon with every service on, while devices flap, clients come and go, and it is reloaded.

Exits 1 if memory, descriptors or threads grow, if a total goes backwards, or if a service dies.
"""

import asyncio
import json
import random
import statistics
import sys
import urllib.request
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from asyncua import ua
from busy_site import Device, Totals, busy_site, program, status, subscriber
from harness import Site
from process import Usage, usage
from services import every_service

ITEMS = 1000
SUBSCRIBED = 100
# Allowed between the second fifth of the run and the last.
GROWTH = {"megabytes": 3.0, "descriptors": 3.0, "threads": 2.0}

chance = random.Random(1)
done: Counter[str] = Counter()


async def flap(devices: list[Device]) -> None:
    while True:
        device = chance.choice(devices)
        device.behaviour = chance.choice(["answer", "answer", "keep silent", "hang up"])
        done["device changes"] += 1
        await asyncio.sleep(0.5)


async def visit(site: Site, totals: Totals) -> None:
    page = site.wait_for_log("the status page is at ")
    while True:
        async with subscriber(site.endpoint, SUBSCRIBED, 100, totals) as client:
            setpoint = client.get_node("ns=2;s=Main.setpoint")
            await setpoint.write_value(done["visits"], ua.VariantType.Int32)
            await asyncio.sleep(chance.uniform(0.2, 2))
        with await asyncio.to_thread(urllib.request.urlopen, f"{page}metrics") as metrics:
            assert b"furrow_" in metrics.read()
        done["visits"] += 1


async def reload(site: Site, reloads: int, pause: float) -> list[Usage]:
    assert site.daemon
    samples, clock = [], asyncio.get_running_loop().time
    began = clock()
    for edit in range(1, reloads + 1):
        (site.folder / "main.st").write_text(program(ITEMS, edit))
        await asyncio.to_thread(site.run, "reload")
        await asyncio.sleep(max(0.05, began + edit * pause - clock()))
        assert await asyncio.to_thread(site.value, "Main.edit") == edit
        samples.append(usage(site.daemon.pid))
    return samples


async def soak(folder: Path, minutes: float = 30, reloads: float = 500) -> bool:
    steady, visiting = Totals(), Totals()
    async with busy_site(folder, ITEMS) as (site, devices):
        async with subscriber(site.endpoint, SUBSCRIBED, 100, steady), asyncio.TaskGroup() as tasks:
            noise = [tasks.create_task(flap(devices)), tasks.create_task(visit(site, visiting))]
            samples = await reload(site, int(reloads), minutes * 60 / reloads)
            for task in noise:
                task.cancel()
        for device in devices:
            device.behaviour = "answer"
        await asyncio.to_thread(site.run, "stop")
        report = await status(site)
        scans = report["scan"]["count"]
        replayed = json.loads(
            await asyncio.to_thread(site.run, "replay", "--from", "-1m", "--json")
        )
        totals = json.loads(
            await asyncio.to_thread(site.run, "watch", "--once", "--json", "*.total")
        )

    print(f"{minutes:g} minutes, {len(samples)} reloads, {scans:,} scans, {dict(done)}")
    fifth, is_flat = len(samples) // 5, True
    for name, allowed in GROWTH.items():
        medians = [
            statistics.median(getattr(sample, name) for sample in samples[start : start + fifth])
            for start in range(0, 5 * fifth, fifth)
        ]
        print(f"  {name} in each fifth: {', '.join(f'{median:.1f}' for median in medians)}")
        is_flat &= medians[-1] - medians[1] <= allowed
    backwards, exact = steady.backwards + visiting.backwards, set(totals.values()) == {scans}
    # The subscription that was made first must have lived to the end.
    survived = min(steady.last.values()) > 0.98 * scans
    print(f"  {steady.received + visiting.received:,} notifications, {backwards} backwards")
    print(f"  every total equals the count of scans: {exact}; first subscription alive: {survived}")
    restarts = {service["name"]: service["restarts"] for service in report["services"]}
    print(f"  restarts: {restarts}; {replayed['scans']:,} scans of the last minute were replayed")
    return is_flat and exact and survived and backwards == 0 and not any(restarts.values())


def main(*figures: float) -> bool:
    with (
        TemporaryDirectory() as name,
        every_service(Path(name), "Main.outputs[1]", with_viewer=True) as peers,
    ):
        is_sound = asyncio.run(soak(Path(name), *figures))
    return peers.were_all_served() and is_sound


if __name__ == "__main__":
    sys.exit(0 if main(*map(float, sys.argv[1:])) else 1)
