from collections.abc import Iterator
from pathlib import Path

import pytest
from harness import Site


@pytest.fixture
def site(tmp_path: Path) -> Iterator[Site]:
    """An empty site: call `write`, then `start`. A failing test shows the daemon's log."""
    site = Site(tmp_path)
    yield site
    site.kill()
    print(site.log())
