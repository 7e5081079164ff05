"""strace shows that a retained write is on the disk before it is acknowledged."""

import re
import subprocess

import pytest
from asyncua import ua
from asyncua.sync import Client
from harness import OPEN, PATIENCE, wait_for

PROGRAM = "PROGRAM Main VAR RETAIN order : DINT; END_VAR END_PROGRAM"
SETTINGS = f'watchdog = "30s"\n[retain]\ninterval = "1h"\n{OPEN}writable = ["Main.order"]\n'
WRITES = 5

# Each sync is held up, so that an answer that did not wait for it would be seen to overtake it.
STRACE = [
    *("strace", "--follow-forks", "--decode-fds=path,socket", "--string-limit=0"),
    "--trace=pwrite64,fsync,fdatasync,write,writev,sendto,sendmsg",
    "--inject=fsync,fdatasync:delay_enter=100ms",
]


def events(trace, to_client):
    """`w` for a write to the log, `s` for a sync of it that has returned, `a` for an answer."""
    syncing = set()
    for line in trace.splitlines():
        thread, call = line.split(maxsplit=1)
        if re.match(r"pwrite64\(\d+<.*retain\.db-wal>", call):
            yield "w"
        elif re.match(rf"(write|writev|sendto|sendmsg)\(\d+<{to_client}", call):
            yield "a"
        elif re.match(r"f(data)?sync\(\d+<.*retain\.db-wal>", call):
            syncing.add(thread)
        if thread in syncing and "= 0" in call:
            syncing.remove(thread)
            yield "s"


@pytest.mark.parametrize("by", ["command", "opcua"])
def test_the_sync_comes_before_the_acknowledgement(site, by):
    site.write(PROGRAM, SETTINGS)
    site.start()
    site.run("set", "Main.order", "-1")
    trace, messages = site.folder / "trace", site.folder / "strace.log"
    # With so long a pause between its own checks, the client sends nothing but the writes.
    client = Client(site.endpoint, timeout=PATIENCE, watchdog_intervall=3600)
    with client, messages.open("w") as log:
        node = client.get_node("ns=2;s=Main.order")
        tracer = subprocess.Popen([*STRACE, "-o", trace, "-p", str(site.daemon.pid)], stderr=log)
        try:
            said = wait_for("strace", messages.read_text)
            assert "attached" in said, said
            for order in range(WRITES):
                if by == "command":
                    site.run("set", "Main.order", str(order))
                else:
                    node.write_value(ua.DataValue(ua.Variant(order, ua.VariantType.Int32)))
        finally:
            tracer.terminate()
            tracer.wait()

    port = site.endpoint.rpartition(":")[2]
    to_client = "UNIX" if by == "command" else rf"TCP:\[127.0.0.1:{port}->"
    assert re.fullmatch(f"(w+sa+){{{WRITES}}}", "".join(events(trace.read_text(), to_client)))
