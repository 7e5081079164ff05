"""Holds furrow on ARM to what it does on x86-64. Each check says what it saw, or raises."""

import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import harness
from asyncua.sync import Client
from harness import OPEN, Site, wait_for
from processors import EMULATORS, Processor, emulated, native

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent.parent
OLDEST_GLIBC = (2, 31)
LARGEST_PAGE = 65536
# Making a key can take minutes under emulation.
harness.PATIENCE = 600.0


def linking(arm: Processor, _scratch: Path) -> str:
    command = ["readelf", "--wide", "--version-info", "--segments", str(arm.binary)]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    glibc = max((int(a), int(b)) for a, b in re.findall(r"Name: GLIBC_(\d+)\.(\d+)", said))
    alignment = min(int(found, 16) for found in re.findall(r"LOAD .* (0x\w+)\n", said))
    assert glibc <= OLDEST_GLIBC, glibc
    assert alignment >= LARGEST_PAGE, alignment
    return f"needs glibc {glibc[0]}.{glibc[1]}, and loads with pages of up to {alignment} bytes"


def answers_alike(arm: Processor, *arguments: str) -> bool:
    """JSON spells a real with every digit that it needs, so equal text means equal bits."""
    wanted, got = native().run(*arguments, "--json"), arm.run(*arguments, "--json")
    assert wanted[1], f"x86-64 has no answer to {arguments}"
    return wanted == got


def arguments_of(case: Path) -> list[str]:
    text = case.read_text(encoding="utf-8")
    headers = dict(re.findall(r"^\(\* (scans|dialect): (\w+) \*\)", text, re.MULTILINE))
    dialect = ["--dialect", headers["dialect"]] if "dialect" in headers else []
    if "(* error " in text or "//! " in text:
        return ["check", str(case), *dialect]
    return ["sim", str(case), "--scans", headers.get("scans", "1"), *dialect]


def conformance(arm: Processor, _scratch: Path) -> str:
    cases = sorted(PROJECT.glob("tests/conformance/*/*.st"))
    differing = [case.name for case in cases if not answers_alike(arm, *arguments_of(case))]
    assert cases and not differing, differing
    return f"{len(cases)} cases answer as on x86-64"


def reals(arm: Processor, scratch: Path) -> str:
    # An emulated interpreter can take longer over a scan than the usual watchdog allows.
    settings = scratch / "furrow.toml"
    settings.write_text('[plc]\nsources = ["."]\nwatchdog = "10m"\n')
    programs = [HERE / "reals.st", *sorted(PROJECT.glob("bench/workloads/**/*.st"))]
    for program in programs:
        assert answers_alike(arm, "-c", str(settings), "sim", str(program), "--scans", "5"), program
    return f"{len(programs)} programs end with the same bits as on x86-64"


def demo(arm: Processor, scratch: Path) -> str:
    site = arm.site(scratch)
    with (scratch / "daemon.log").open("wb") as log:
        command = [site.binary, "demo", "--state-dir", str(scratch)]
        site.daemon = subprocess.Popen(command, env=site.environment, stdout=log, stderr=log)
    try:
        endpoint = "opc.tcp://" + site.wait_for_log("opc.tcp://").split()[0]
        with Client(
            endpoint, timeout=harness.PATIENCE, watchdog_intervall=harness.PATIENCE
        ) as client:
            for path in ["Main.beds[1].open", "Main.beds[1].litres"]:
                wait_for(path, client.get_node(f"ns=2;s={path}").read_value)
        site.run("status", "--check")
        site.stop()
    finally:
        site.kill()
    return "asyncua sees it water a bed"


def interop(arm: Processor, _scratch: Path) -> str:
    """pymodbus is the device and asyncua the client. qemu 7.2 cannot set a serial port's speed."""
    command = [
        str(PROJECT / "tests/interop/run"),
        "-q",
        "test_modbus.py",
        "-k",
        "restart and not serial",
    ]
    environment = {**os.environ, "FURROW": str(arm.command)}
    ran = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stdout
    return ran.stdout.splitlines()[-1]


def stored(site: Site) -> Any:
    return json.loads(site.run("retain", "export"))["values"]


def work_a_round(site: Site, number: int, is_killed: bool) -> None:
    try:
        site.start()
        site.run("set", "Main.wanted", str(number))
        site.wait_for_value("Main.rounds", number)
        # The answer to a retained write means that all before it is saved too.
        site.run("set", "Main.seen", str(number))
        if not is_killed:
            site.stop()
    finally:
        site.kill()


def move_state(route: list[Processor], scratch: Path) -> None:
    """Each works a round on what the last one left, beside a twin that stays on x86-64."""
    program = (
        (HERE / "reals.st")
        .read_text(encoding="utf-8")
        .replace("wanted : DINT := 20", "wanted : DINT")
    )
    twin = native().site(scratch / "twin")
    for site in [twin, route[0].site(scratch / "0")]:
        site.write(program, f'cycle = "200ms"\nwatchdog = "60s"\n{OPEN}')
    for number, processor in enumerate(route, 1):
        left = scratch / str(number - 1)
        sockets = shutil.ignore_patterns("*.sock")
        site = processor.site(shutil.copytree(left, scratch / str(number), ignore=sockets))
        assert stored(site) == stored(twin), f"{processor.name} reads other values"
        for each in [site, twin]:
            work_a_round(each, number, is_killed=number % 2 == 0)
        assert stored(site) == stored(twin), f"{processor.name} stores other values"
        assert any("bytes" in value for value in stored(twin)), "no NaN has a payload"


def state(arm: Processor, scratch: Path) -> str:
    other = next(emulated(name, scratch) for name in EMULATORS if name != arm.name)
    route = [native(), arm, other, native()]
    move_state(route, scratch)
    return "the same bits along " + ", ".join(
        f"{a.name} to {b.name}" for a, b in itertools.pairwise(route)
    )


def pages(arm: Processor, scratch: Path) -> str:
    # qemu 7.2 cannot give a 32-bit program the largest.
    sizes = [16384] if arm.name == "armhf" else [16384, LARGEST_PAGE]
    move_state(
        [native(), *(emulated(arm.name, scratch, size) for size in sizes), native()], scratch
    )
    return f"runs and saves with pages of {sizes} bytes"


CHECKS: list[Callable[[Processor, Path], str]] = [
    linking,
    reals,
    state,
    pages,
    demo,
    interop,
    conformance,
]


def main(wanted: list[str]) -> int:
    names = [name for name in EMULATORS if name in wanted] or list(EMULATORS)
    checks = [check for check in CHECKS if check.__name__ in wanted] or CHECKS
    if unknown := set(wanted) - set(names) - {check.__name__ for check in checks}:
        sys.exit(f"there is no processor or check called {unknown}")
    failures = 0
    for check, name in itertools.product(checks, names):
        with tempfile.TemporaryDirectory() as folder:
            try:
                outcome = check(emulated(name, Path(folder)), Path(folder))
            except (AssertionError, TimeoutError):
                outcome = f"FAILED\n{traceback.format_exc()}"
                failures += 1
        print(f"{name} {check.__name__}: {outcome}", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
