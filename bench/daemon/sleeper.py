"""A thread that only sleeps to its deadlines, to hold the scan's lateness against."""

import subprocess
from pathlib import Path
from typing import Any

from process import priority_of


def sleep_beside(pid: int, folder: Path, cycle_ms: int, seconds: int) -> list[float]:
    """Runs it at the priority of that daemon's scan. Gives how late it woke, in ms and in order."""
    sleeper, source = folder / "sleeper", Path(__file__).with_suffix(".c")
    subprocess.check_call(["cc", "-O2", "-o", str(sleeper), str(source)])
    command = (sleeper, priority_of(pid, "scan"), seconds * 1000 // cycle_ms, cycle_ms)
    lines = subprocess.check_output([str(word) for word in command]).split()
    return sorted(int(line) / 1e6 for line in lines)


def compare(scan: Any, bare: list[float]) -> float:
    """Prints both, and gives the ratio of their 99th percentiles. `scan` is from `status --json`."""
    late, p50, p99 = scan["lateness_ms"], bare[len(bare) // 2], bare[len(bare) * 99 // 100]
    print(
        f"  scan:    p50 {late['p50']:.3f} ms, p99 {late['p99']:.3f} ms, max {late['max']:.3f} ms;"
        f" {scan['overruns']} overruns"
    )
    print(f"  sleeper: p50 {p50:.3f} ms, p99 {p99:.3f} ms, max {bare[-1]:.3f} ms")
    return float(late["p99"]) / p99
