"""Measure MQTT against its targets, with Debian's Mosquitto.

usage: bench/mqtt/run FURROW [cuts | backlog | data | fleet]...

cuts     FURROW_CUTS (100) and FURROW_KILLS (20), while a JSON and a Sparkplug gateway count
backlog  FURROW_SAMPLES (100,000) wait in the example site's history, and go in each format
data     the example site with TLS, for FURROW_SECONDS (90) at rest and as long while it waters.
         A day is taken to have FURROW_WATERING (2) hours of watering and 10 connections
fleet    FURROW_DAEMONS (100) on one broker, which is restarted

Each ends within about three minutes. It exits 1 if a target is missed.
"""

import json
import os
import random
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from broker import Broker, Listener, MobileLink, certify
from farm import PUMP, Farm
from harness import Site, wait_for
from mqtt_site import HISTORY, JSON, PROGRAM, SPARKPLUG, milliseconds, recorded, write
from sparkplug_host import Host

CONFIG = Path(__file__).resolve().parents[2] / "config"
CONNECTIONS_A_DAY = 10


def setting(name: str, usual: int) -> int:
    return int(os.environ.get(f"FURROW_{name}", usual))


def judge(what: str, is_met: bool) -> bool:
    print(f"{what}: {'met' if is_met else 'MISSED'}", flush=True)
    return is_met


def wait_while_it_gains(left: Callable[[], int]) -> int:
    """Until nothing is left, or no less than half a minute ago."""
    least, since = left(), time.monotonic()
    while least and time.monotonic() - since < 30:
        time.sleep(0.1)
        if (now := left()) < least:
            least, since = now, time.monotonic()
    return least


class Rig(ExitStack):
    """All that it makes is ended with it."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder

    def broker(self, guarded: str = "") -> Broker:
        broker = Broker(self.folder, guarded)
        self.callback(broker.stop)
        return broker

    def listener(self, broker: Broker) -> Listener:
        return self.enter_context(closing(Listener(broker, "listener")))

    def link(self, port: int) -> MobileLink:
        return self.enter_context(closing(MobileLink(port)))

    def site(self, name: str) -> Site:
        (self.folder / name).mkdir()
        site = Site(self.folder / name)
        self.callback(site.kill)
        return site

    def example(self, name: str) -> tuple[Site, Farm]:
        """With the [mqtt] that it has as a comment, less the login and the names."""
        site, farm = self.site(name), self.enter_context(closing(Farm()))
        shutil.copytree(CONFIG / "program", site.folder / "program")
        text = (CONFIG / "furrow.toml").read_text().replace(":5020", f":{farm.port}")
        comment = text[text.index("# [mqtt]") :].partition("\n\n")[0]
        lines = [line[2:] for line in comment.splitlines()]
        mqtt = "\n".join(it for it in lines if not re.match("url|user|pass|format|group|node", it))
        (site.folder / "furrow.toml").write_text(f"{text.replace(':4840', ':0')}\n{mqtt}\n")
        return site, farm


class Receiver:
    """The format, path and time of every sample that has arrived."""

    def __init__(self, listener: Listener) -> None:
        self.listener, self.host = listener, Host(listener)
        self.samples: set[tuple[str, int]] = set()
        self.heard = self.told = 0

    def read(self) -> set[tuple[str, int]]:
        heard, told = self.listener.heard[self.heard :], self.host.told()[self.told :]
        self.heard, self.told = self.heard + len(heard), self.told + len(told)
        new = [(f"sparkplug {it.name}", it.time) for one in told for it in one.metrics]
        for message in heard:
            if found := re.fullmatch("farm/north/(?:values|backlog)/(.*)", message.topic):
                new.append((f"json {found[1]}", milliseconds(message.json["time"])))
        self.samples.update(new)
        return self.samples


def samples_of(site: Site, pattern: str, form: str) -> set[tuple[str, int]]:
    rows = json.loads(site.run("history", pattern, "--json"))
    return {(f"{form} {path}", milliseconds(it["time"])) for path in rows for it in rows[path]}


def cuts(rig: Rig) -> bool:
    broker, chance = rig.broker(), random.Random(1)
    receiver, link = Receiver(rig.listener(broker)), rig.link(broker.port)
    program = PROGRAM.replace("pulse, isCounting : BOOL", "pulse : BOOL; isCounting : BOOL := TRUE")
    sites = {form: rig.site(form) for form in ("json", "sparkplug")}
    for site, keys in zip(sites.values(), (JSON, SPARKPLUG), strict=True):
        write(site, link.port, keys + "timeout = '300ms'", HISTORY, program)
        site.start()

    def slow_down() -> None:
        link.bytes_a_second = 1000

    failures: list[Callable[[], None]] = [link.refuse, link.fall_silent, link.half_open, slow_down]
    failures.append(lambda: link.half_open(gateway_knows=True))
    count, kills = setting("CUTS", 100), setting("KILLS", 20)
    kill_at = set(chance.sample(range(count), min(kills, count)))
    for number in range(count):
        chance.choice(failures)()
        time.sleep(chance.uniform(0.1, 0.7))
        if is_mended := chance.random() < 0.5:
            link.mend()
        if number in kill_at:
            time.sleep(chance.uniform(0, 1.5) * is_mended)
            for site in sites.values():
                site.kill()
                site.start()
        link.mend()
        # Now and then for long enough that the next cut falls within the backlog.
        time.sleep(chance.uniform(1.1, 1.5) if chance.random() < 0.3 else chance.uniform(0, 0.4))
    wanted: set[tuple[str, int]] = set()
    for form, site in sites.items():
        site.run("set", "Main.isCounting", "FALSE")
        wanted |= {(f"{form} Main.count", it) for it, _ in recorded(site, "Main.count")}
    missing = wait_while_it_gains(lambda: len(wanted - receiver.read()))
    print(f"{count} cuts and {len(kill_at)} kills: {missing} of {len(wanted):,} samples missing")
    return judge("no sample missing", missing == 0)


def backlog(rig: Rig) -> bool:
    broker, (site, farm) = rig.broker(), rig.example("site")
    receiver, link = Receiver(rig.listener(broker)), rig.link(broker.port)
    settings, state = site.folder / "furrow.toml", site.folder / "state"
    usual = settings.read_text() + f"url = 'mqtt://127.0.0.1:{link.port}'\n"
    hurried = re.sub(r'(poll|cycle) = "\d+ms"', r'\1 = "1ms"', usual)
    settings.write_text(hurried)
    link.refuse()
    farm.is_wild = True
    site.start()
    goal = setting("SAMPLES", 100_000)
    while len(samples_of(site, "*", "")) < goal:
        time.sleep(5)
    site.stop()
    farm.is_wild = False
    link.mend()
    shutil.copytree(state, site.folder / "before", ignore=shutil.ignore_patterns("*.sock"))
    are_met = []
    for form, keys in (("sparkplug", SPARKPLUG), ("json", JSON)):
        shutil.rmtree(state)
        shutil.copytree(site.folder / "before", state)
        settings.write_text(usual + keys)
        wanted = samples_of(site, "*", form)
        site.start()
        began = time.monotonic()
        missing = wait_while_it_gains(lambda: len(wanted - receiver.read()))  # noqa: B023
        seconds = time.monotonic() - began
        site.stop()
        print(f"{form}: {len(wanted):,} samples in {seconds:.1f} s, {missing} missing")
        are_met.append(judge("under a minute", seconds < 60 and missing == 0))
    return all(are_met)


def data(rig: Rig) -> bool:
    """Bytes are those of TCP both ways, with 52 more for the headers of each segment."""
    certify(rig.folder, "ca")
    certify(rig.folder, "broker", "ca")
    broker = rig.broker("certfile broker.pem\nkeyfile broker.key\nallow_anonymous true")
    host, seconds = Host(rig.listener(broker)), setting("SECONDS", 90)
    states = {}
    for name, soil in (("at rest", 34.0), ("watering", 20.0)):
        (site, farm), link = rig.example(name), rig.link(broker.guarded_port)
        farm.soil[1] = soil
        keys = SPARKPLUG.replace("north", "north" if soil < 30 else "south")
        with (site.folder / "furrow.toml").open("a") as settings:
            settings.write(f"url = 'mqtts://127.0.0.1:{link.port}'\nca = '../ca.pem'\n{keys}")
        site.start()
        states[name] = (site, farm, link)
    host.wait("NBIRTH")
    wait_for("the pump", lambda: states["watering"][1].coils[PUMP][0])
    time.sleep(15)

    def totals() -> list[tuple[int, int]]:
        return [
            (link.connections[0].wire_bytes(), len(samples_of(site, "*", "")))
            for site, _, link in states.values()
        ]

    before = totals()
    time.sleep(seconds)
    after = totals()
    assert [farm.coils[PUMP][0] for _, farm, _ in states.values()] == [False, True]
    watering = setting("WATERING", 2) * 3600
    # The first 15 s of watering have the pump's start in them, as well as the connection.
    a_day, samples = float(CONNECTIONS_A_DAY * before[1][0]), 0.0
    for name, old, new, lasts in zip(
        states, before, after, (86_400 - watering, watering), strict=True
    ):
        rate, changes = (new[0] - old[0]) / seconds, (new[1] - old[1]) / seconds
        print(f"{name}: {rate:.1f} bytes a second; history takes {changes:.2f} samples a second")
        a_day, samples = a_day + rate * lasts, samples + changes * lasts
    print(f"a connection, with a start of the pump: {before[1][0]:,} bytes")
    print(f"a day: {a_day / 1e6:.2f} MB, and {samples:,.0f} samples in history")
    return judge("5 MB a day", a_day < 5e6)


def fleet(rig: Rig) -> bool:
    broker, count = rig.broker(), setting("DAEMONS", 100)
    listener = rig.listener(broker)
    for number in range(count):
        site = rig.site(str(number))
        mqtt = f"[mqtt]\nurl = 'mqtt://127.0.0.1:{broker.port}'\ntopic = 'farm/{number}'\n"
        # A hundred quick scans at real-time priority would leave the broker no processor.
        site.write(PROGRAM, f"cycle = '2s'\n{mqtt}publish = ['Main']\n[opcua]\nsecurity = ['none']")
        site.start()

    def absent(since: int) -> int:
        fresh = [it for it in listener.heard[since:] if not it.is_retained]
        return count - len({it.topic for it in fresh if it.payload == b"online"})

    assert wait_while_it_gains(lambda: absent(0)) == 0
    broker.stop()
    time.sleep(10)
    since, began = len(listener.heard), time.monotonic()
    broker.start()
    missing = wait_while_it_gains(lambda: absent(since))
    print(f"{count - missing} of {count} are back, in {time.monotonic() - began:.1f} s")
    return judge("all come back", missing == 0)


def main() -> int:
    parts = {"cuts": cuts, "backlog": backlog, "data": data, "fleet": fleet}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    passed = []
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
            passed.append(parts[name](rig))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
