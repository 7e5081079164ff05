"""Large address spaces and heavy clients. asyncua is the client, over an encrypted channel.

Exits 1 if a Read mixes scans, a last value is lost, or 100,000 outputs take 150 MB.
"""

import asyncio
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from harness import PATIENCE, Site
from scada import APPLICATION_URI, PASSWORD, Inbox, make_identity, users

OUTPUTS_PER_BLOCK = 10
ITEMS = 10_000
READS = 10
SECONDS = 20
MOST_MEGABYTES = 150


def program(outputs: int) -> str:
    """Every output takes a new value on every scan, until `hold` is set."""
    names = [f"out{n}" for n in range(OUTPUTS_PER_BLOCK)]
    blocks = outputs // OUTPUTS_PER_BLOCK
    return f"""
        FUNCTION_BLOCK Cell
        VAR_INPUT value : DINT; END_VAR
        VAR_OUTPUT {", ".join(names)} : DINT; END_VAR
        {" ".join(f"{name} := value;" for name in names)}
        END_FUNCTION_BLOCK
        PROGRAM Main
        VAR cells : ARRAY[1..{blocks}] OF Cell; i, count : DINT; hold : BOOL; END_VAR
        IF NOT hold THEN count := count + 1; END_IF
        FOR i := 1 TO {blocks} DO cells[i](value := count); END_FOR
        END_PROGRAM"""


def paths(count: int) -> list[str]:
    return [
        f"Main.cells[{n // OUTPUTS_PER_BLOCK + 1}].out{n % OUTPUTS_PER_BLOCK}" for n in range(count)
    ]


@contextmanager
def running(outputs: int) -> Iterator[Site]:
    """A daemon that has made its certificate in an earlier run."""
    with tempfile.TemporaryDirectory() as folder:
        site = Site(Path(folder))
        site.write(
            program(outputs), f'[opcua]\nwritable = ["Main.hold"]\n{users(site, scada="write")}'
        )
        try:
            site.start()
            yield site
        finally:
            site.kill()


def restart(site: Site) -> float:
    """Clear the daemon's statistics, and return the seconds until it answers a client."""
    site.stop()
    began = time.perf_counter()
    site.start()
    asyncio.run(Client(site.endpoint, timeout=PATIENCE).connect_and_get_server_endpoints())
    return time.perf_counter() - began


async def client_of(site: Site) -> Client:
    identity = make_identity(site.folder, "bench")
    site.run("opcua", "trust", str(identity.certificate))
    client = Client(site.endpoint, timeout=PATIENCE, watchdog_intervall=PATIENCE)
    client.application_uri = APPLICATION_URI
    client.session_timeout = 120_000
    client.set_user("scada")
    client.set_password(PASSWORD)
    await client.set_security(SecurityPolicyBasic256Sha256, identity.certificate, identity.key)
    return client


def process(site: Site) -> Path:
    assert site.daemon
    return Path("/proc", str(site.daemon.pid))


def megabytes(site: Site, field: str) -> float:
    return int((process(site) / "status").read_text().split(f"{field}:")[1].split()[0]) / 1024


def server_seconds(site: Site) -> float:
    """Processor time of the OPC UA server's thread."""
    threads = (process(site) / "task").iterdir()
    ours = (thread for thread in threads if (thread / "comm").read_text() == "opcua\n")
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in ours) / 1e9


def lateness(site: Site) -> str:
    scan = json.loads(site.run("status", "--json"))["scan"]
    figures = ", ".join(f"{name} {scan['lateness_ms'][name]:.2f}" for name in ("p50", "p99", "max"))
    return f"lateness in ms: {figures}; {scan['overruns']} overruns in {scan['count']} scans"


async def read(site: Site, count: int, times: int) -> bool:
    async with await client_of(site) as client:
        nodes = [client.get_node(f"ns=2;s={path}") for path in paths(count)]
        seconds, whole, before = [], True, server_seconds(site)
        for _ in range(times):
            began = time.perf_counter()
            values = await client.read_values(nodes)
            seconds.append(time.perf_counter() - began)
            whole &= len(set(values)) == 1 and values[0] is not None
        own = (server_seconds(site) - before) / times
    print(
        f"  one Read of {count:,} nodes: {own * 1e3:.0f} ms in the server,"
        f" {statistics.median(seconds) * 1e3:.0f} ms with the client; all from one scan: {whole}"
    )
    return whole


async def subscribe(site: Site) -> bool:
    async with await client_of(site) as client:
        inbox, wanted = Inbox(), paths(ITEMS)
        subscription = await client.create_subscription(100, inbox)
        nodes = [client.get_node(f"ns=2;s={path}") for path in wanted]
        await subscription.subscribe_data_change(nodes, sampling_interval=ua.Double(100))
        before = server_seconds(site)
        await asyncio.sleep(SECONDS)
        share = (server_seconds(site) - before) / SECONDS
        rate = sum(map(len, inbox.values.values())) / SECONDS
        print(f"  {ITEMS:,} items subscribed, {lateness(site)}")
        print(
            f"  {rate:,.0f} notifications a second, {share:.0%} of a core, {megabytes(site, 'VmRSS'):.0f} MB"
        )

        await client.get_node("ns=2;s=Main.hold").write_value(True, ua.VariantType.Boolean)
        last, deadline = site.value("Main.count"), time.monotonic() + PATIENCE
        while (
            lost := sum(inbox.values[path][-1:] != [last] for path in wanted)
        ) and time.monotonic() < deadline:
            await asyncio.sleep(0.1)
    print(f"  last values lost: {lost}")
    return lost == 0


def main() -> bool:
    for outputs in (1_000, 10_000, 100_000):
        with running(outputs) as site:
            seconds = min(restart(site) for _ in range(5))
            print(
                f"{outputs:,} outputs: serving after {seconds * 1e3:.0f} ms, {megabytes(site, 'VmRSS'):.0f} MB"
            )

    with running(100_000) as site:
        time.sleep(SECONDS)
        print(f"  no client, {lateness(site)}")
        restart(site)
        good = asyncio.run(subscribe(site))
        site.run("set", "Main.hold", "FALSE")
        good &= asyncio.run(read(site, ITEMS, READS))
        good &= asyncio.run(read(site, 100_000, 1))
        peak = megabytes(site, "VmHWM")
        print(f"  most memory at any time: {peak:.0f} MB")
    return good and peak < MOST_MEGABYTES


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
