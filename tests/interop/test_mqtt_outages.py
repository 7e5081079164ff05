"""Store and forward, over a link that fails as mobile links do."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest
from broker import Broker, Listener, MobileLink
from harness import Site, wait_for
from mqtt_site import (
    HISTORY,
    JSON,
    SPARKPLUG,
    milliseconds,
    recorded,
    status,
    wait_for_problem,
    wait_for_status,
    write,
)
from sparkplug_host import Host

QUICK = "timeout = '1s'\nkeep_alive = '2s'\n"
BACKLOG, LIVE = "farm/north/backlog/Main.count", "farm/north/values/Main.count"

Samples = list[tuple[int, Any]]


def counts(listener: Listener, *topics: str) -> Samples:
    rows = [heard.json for heard in listener.heard if heard.topic in topics]
    return [(milliseconds(it["time"]), it["value"]) for it in rows if it["quality"] == "good"]


def count_on(site: Site, by: int = 10) -> None:
    site.run("set", "Main.isCounting", "TRUE")
    goal = site.value("Main.count") + by
    wait_for("the count", lambda: site.value("Main.count") >= goal)


def wait_for_all(site: Site, received: Callable[[], Samples]) -> set[tuple[int, Any]]:
    """Until each sample of history has arrived, with the very time that it has there."""
    site.run("set", "Main.isCounting", "FALSE")
    wanted = recorded(site, "Main.count")
    wait_for("every sample", lambda: sorted(wanted - set(received())), lambda missing: not missing)
    return wanted


@pytest.mark.parametrize("keys", [JSON, SPARKPLUG], ids=["json", "sparkplug"])
def test_nothing_is_missing_however_the_link_fails(
    site: Site, listener: Listener, link: MobileLink, keys: str
) -> None:
    host = Host(listener)

    def received() -> Samples:
        metrics = [it for told in host.told() for it in told.metrics if it.name == "Main.count"]
        return [(it.time, it.value) for it in metrics] + counts(listener, LIVE, BACKLOG)

    def half_open_at_the_broker() -> None:
        link.half_open(gateway_knows=True)

    write(site, link.port, keys + QUICK, HISTORY)
    site.start()
    for cut in (link.refuse, link.fall_silent, link.half_open, half_open_at_the_broker):
        count_on(site)
        latest = site.value("Main.count")
        wait_for("a live value", received, lambda all, n=latest: any(it[1] >= n for it in all))
        said = site.log().count("there is no connection")
        cut()
        wait_for("the loss", lambda said=said: site.log().count("there is no connection") > said)
        count_on(site)
        link.mend()
    wanted = wait_for_all(site, received)
    assert set(received()) == wanted, "a repeat has the time of the original"
    assert any(it.is_historical for it in host.data("Main.count")) or listener.on(BACKLOG)
    wait_for("no problem", lambda: not status(site)["problems"])
    if keys == JSON:
        assert listener.on("farm/north/status")[-1].payload == b"online"


def test_current_values_go_first_and_the_backlog_follows_in_order_at_its_rate(
    site: Site, listener: Listener, link: MobileLink
) -> None:
    link.refuse()
    write(site, link.port, JSON + "backlog_rate = '4kB'", HISTORY)
    site.start()
    wait_for_problem(site, "refused")
    site.run("set", "Main.tankLow", "TRUE")
    count_on(site, 60)
    site.run("set", "Main.isCounting", "FALSE")
    last = site.value("Main.count")
    link.mend()
    wait_for_all(site, lambda: counts(listener, BACKLOG))
    assert [value for _, value in counts(listener, LIVE, BACKLOG)] == [last, *range(last + 1)]
    event = listener.wait("farm/north/events/backlog", lambda it: it.json["kind"] == "write").json
    assert event["path"] == "Main.tankLow"
    listener.wait("farm/north/events/backlog", lambda it: it.json["kind"] == "alarm")
    backlog = [heard for heard in listener.heard if "backlog" in heard.topic]
    times = [milliseconds(heard.json["time"]) for heard in backlog if "value" in heard.json]
    assert times == sorted(times)
    # The last chunk, of a second's worth at most, has no wait after it.
    size = sum(len(heard.topic) + len(heard.payload) for heard in backlog)
    assert backlog[-1].moment - listener.wait(LIVE).moment > size / 4000 - 1


def test_the_backlog_can_go_first(site: Site, listener: Listener, link: MobileLink) -> None:
    link.refuse()
    write(site, link.port, JSON + "backlog = 'first'", HISTORY)
    site.start()
    count_on(site)
    link.mend()
    listener.wait(LIVE)
    wait_for_all(site, lambda: counts(listener, LIVE, BACKLOG))
    seen = counts(listener, LIVE, BACKLOG)
    assert list(dict.fromkeys(seen)) == sorted(set(seen))


def test_the_backlog_outlasts_a_kill_and_a_stop_and_is_sent_once(
    site: Site, listener: Listener, link: MobileLink
) -> None:
    write(site, link.port, JSON, HISTORY)
    site.start()
    wait_for_status(listener, "online")
    count_on(site)
    link.refuse()
    for end in (site.kill, site.stop):
        count_on(site)
        recorded(site, "Main.count")
        end()
        site.start()
    link.mend()
    wait_for_all(site, lambda: counts(listener, LIVE, BACKLOG))
    count_on(site)
    wanted = wait_for_all(site, lambda: counts(listener, LIVE, BACKLOG))
    site.stop()

    before = len(counts(listener, BACKLOG))
    site.start()
    wait_for_all(site, lambda: counts(listener, BACKLOG)[before:] + list(wanted))
    assert not wanted & set(counts(listener, BACKLOG)[before:])


def test_a_clock_that_is_set_back_hides_nothing(
    site: Site, listener: Listener, link: MobileLink
) -> None:
    shim = Path(__file__).parents[1] / "integration/support/clock_shim.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "shim.so", shim], cwd=site.folder, check=True)
    (site.folder / "offset").write_text("0")
    site.environment |= {"LD_PRELOAD": str(site.folder / "shim.so"), "CLOCK_OFFSET_FILE": "offset"}
    write(site, link.port, JSON, HISTORY)
    site.start()
    wait_for_status(listener, "online")
    link.refuse()
    count_on(site)
    (site.folder / "offset.new").write_text("-3600")
    (site.folder / "offset.new").rename(site.folder / "offset")
    site.wait_for_log("the clock was set back")
    count_on(site)
    link.mend()
    wait_for_all(site, lambda: counts(listener, LIVE, BACKLOG))
    backlog = [value for _, value in counts(listener, BACKLOG)]
    assert backlog == sorted(backlog)


def test_a_slow_link_stays_up_and_leaves_the_rest_to_the_backlog(
    site: Site, listener: Listener, link: MobileLink
) -> None:
    write(site, link.port, JSON, HISTORY)
    site.start()
    wait_for_status(listener, "online")
    # The count makes about 5,000.
    link.bytes_a_second = 1500
    count_on(site)

    def has_leapt() -> bool:
        live = [value for _, value in counts(listener, LIVE)]
        return live[-1] >= len(live)

    wait_for("a value that leaps ahead", has_leapt)
    link.mend()
    wait_for_all(site, lambda: counts(listener, LIVE, BACKLOG))
    assert site.log().count("MQTT is connected") == 1


def test_it_comes_back_after_a_restart_of_the_broker(
    site: Site, broker: Broker, listener: Listener
) -> None:
    write(site, broker.port, JSON, HISTORY)
    site.start()
    wait_for_status(listener, "online")
    broker.stop()
    count_on(site)
    began = time.monotonic()
    broker.start()
    listener.wait("farm/north/status", lambda it: it.payload == b"online" and it.moment > began)
    wait_for_all(site, lambda: counts(listener, LIVE, BACKLOG))
