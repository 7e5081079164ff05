"""What a running process uses, from /proc."""

import os
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Usage:
    megabytes: float
    descriptors: int
    threads: int
    cpu_seconds: float


def usage(pid: int) -> Usage:
    folder = Path("/proc", str(pid))
    fields = (folder / "stat").read_text().rpartition(")")[2].split()
    user, system, threads, pages = (int(fields[n]) for n in (11, 12, 17, 21))
    return Usage(
        megabytes=pages * os.sysconf("SC_PAGE_SIZE") / 1e6,
        descriptors=len(os.listdir(folder / "fd")),
        threads=threads,
        cpu_seconds=(user + system) / os.sysconf("SC_CLK_TCK"),
    )


def priority_of(pid: int, thread_name: str) -> int:
    """Its real-time priority, or 0."""
    threads = Path("/proc", str(pid), "task").iterdir()
    thread = next(found for found in threads if (found / "comm").read_text() == f"{thread_name}\n")
    return os.sched_getparam(int(thread.name)).sched_priority
