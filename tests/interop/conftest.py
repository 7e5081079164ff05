from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import pytest
from broker import Broker, Listener, MobileLink
from harness import Site


@pytest.fixture
def site(tmp_path: Path) -> Iterator[Site]:
    """An empty site: call `write`, then `start`. A failing test shows the daemon's log."""
    site = Site(tmp_path)
    yield site
    site.kill()
    print(site.log())


@pytest.fixture
def broker(tmp_path: Path) -> Iterator[Broker]:
    broker = Broker(tmp_path / "broker")
    yield broker
    broker.stop()
    print(broker.log())


@pytest.fixture
def listener(broker: Broker) -> Iterator[Listener]:
    with closing(Listener(broker, "listener")) as listener:
        yield listener


@pytest.fixture
def link(broker: Broker) -> Iterator[MobileLink]:
    with closing(MobileLink(broker.port)) as link:
        yield link
