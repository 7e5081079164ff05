"""The same samples in a plain SQLite table and in VictoriaMetrics, and how servers are run."""

import json
import os
import socket
import sqlite3
import statistics
import subprocess
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

# Milliseconds since 1970, and a value.
Samples = list[tuple[int, float]]
A_DAY = 8640


@dataclass(frozen=True)
class Cost:
    median_ms: float
    cpu_ms: float


@dataclass(frozen=True)
class Figures:
    size: int
    query: Cost
    rate: float | None


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"


def get(url: str, body: bytes | None = None) -> str:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(url, body, timeout=300) as response:
        return str(response.read().decode())


def cpu_seconds(pid: int) -> float:
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def cost(query: Callable[[], object], pid: int, repeats: int = 21) -> Cost:
    """`pid` is the process that answers it."""

    def once() -> float:
        began = time.perf_counter()
        query()
        return (time.perf_counter() - began) * 1000

    before = cpu_seconds(pid)
    median = statistics.median(once() for _ in range(repeats))
    return Cost(median, (cpu_seconds(pid) - before) * 1000 / repeats)


@contextmanager
def running(
    command: list[str], folder: Path, url: str | None = None, more: dict[str, str] | None = None
) -> Iterator[int]:
    """Yields its process id, once `url` answers."""
    environment, quiet = {**os.environ, **(more or {})}, subprocess.DEVNULL
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=quiet, stderr=quiet) as ran:
        try:
            while url and not answers(url):
                if ran.poll() is not None:
                    raise subprocess.CalledProcessError(ran.returncode, command)
                time.sleep(0.05)
            yield ran.pid
        finally:
            ran.terminate()


def answers(url: str) -> bool:
    try:
        get(url)
    except OSError:
        return False
    return True


def plain_sqlite(samples: Samples, step: int, folder: Path) -> Figures:
    """The leanest such table: a number for the tag, and no index beside its key."""
    file = folder / "plain.db"
    with closing(sqlite3.connect(file)) as database:
        database.execute(
            "CREATE TABLE samples (tag INTEGER, time INTEGER, value REAL,"
            " PRIMARY KEY (tag, time)) WITHOUT ROWID"
        )
        began = time.perf_counter()
        for start in range(0, len(samples), A_DAY):
            day = samples[start : start + A_DAY]
            database.executemany("INSERT INTO samples VALUES (1, ?, ?)", day)
            database.commit()
        rate = len(samples) / (time.perf_counter() - began)
        query = "SELECT avg(value) FROM samples WHERE tag = 1 GROUP BY (time - ?) / ?"
        arguments = (samples[0][0], step)
        took = cost(lambda: database.execute(query, arguments).fetchall(), os.getpid(), 3)
    return Figures(file.stat().st_size, took, rate)


def victoria(samples: Samples, step: int, folder: Path) -> Figures:
    subprocess.run(["apt-get", "-qq", "download", "victoria-metrics"], cwd=folder, check=True)
    package = next(folder.glob("victoria-metrics*.deb"))
    subprocess.run(["dpkg", "-x", package, "unpacked"], cwd=folder, check=True)
    address = free_address()
    page = f"http://{address}"
    command = [str(folder / "unpacked/usr/bin/victoria-metrics"), f"-httpListenAddr={address}"]
    command += ["-storageDataPath=victoria", "-retentionPeriod=100y", "-search.disableCache"]
    days = (samples[start : start + A_DAY] for start in range(0, len(samples), A_DAY))
    lines = [
        {"metric": {"__name__": "x"}, "timestamps": times, "values": values}
        for times, values in (zip(*day, strict=True) for day in days)
    ]
    body = "\n".join(map(json.dumps, lines)).encode()
    with running(command, folder, f"{page}/health") as pid:
        began = time.perf_counter()
        get(f"{page}/api/v1/import", body)
        get(f"{page}/internal/force_flush")
        rate = len(samples) / (time.perf_counter() - began)
        get(f"{page}/internal/force_merge")
        time.sleep(20)
        first, seconds = samples[0][0] // 1000, step // 1000
        query = f"{page}/api/v1/query_range?query=avg_over_time(x)&step={seconds}"
        query += f"&start={first + seconds}&end={first + 1000 * seconds}"
        assert len(json.loads(get(query))["data"]["result"][0]["values"]) == 1000
        took = cost(lambda: get(query), pid)
    files = (path for path in (folder / "victoria/data").rglob("*") if path.is_file())
    return Figures(sum(path.stat().st_size for path in files), took, rate)
