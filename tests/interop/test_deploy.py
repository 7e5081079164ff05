"""`deploy --reinit` on a disk that strace makes slow or deaf, for retained state alone."""

import contextlib
import subprocess

from harness import OPEN, wait_for

PROGRAM = (
    "PROGRAM Main VAR RETAIN total : DINT; END_VAR VAR edition : DINT := {}; END_VAR END_PROGRAM"
)
SETTINGS = f'watchdog = "30s"\n[retain]\ninterval = "1h"\n{OPEN}'


def deploy(site, edition, *options):
    new = site.folder / f"edition{edition}"
    new.mkdir()
    (new / "furrow.toml").write_text((site.folder / "furrow.toml").read_text())
    (new / "main.st").write_text(PROGRAM.format(edition))
    site.run("deploy", str(new), "--trial", "0s", *options)


@contextlib.contextmanager
def troubled_store(site, injection):
    site.write(PROGRAM.format(1), SETTINGS)
    site.start()
    site.run("set", "Main.total", "21")
    messages, log = site.folder / "strace.log", site.folder / "state/retain.db-wal"
    command = ["strace", "--follow-forks", f"--trace-path={log}", f"--inject={injection}"]
    with messages.open("w") as out:
        tracer = subprocess.Popen([*command, "-p", str(site.daemon.pid)], stderr=out)
    try:
        said = wait_for("strace", messages.read_text)
        assert "attached" in said, said
        yield
    finally:
        # A thread that strace holds dies only once it is let go.
        site.daemon.kill()
        tracer.kill()
        tracer.wait()
        site.daemon.wait()


def test_a_slow_disk_does_not_have_it_done_again_at_the_next_start(site):
    ledger = site.folder / "state/versions/ledger.json"
    with troubled_store(site, "fsync,fdatasync:delay_enter=3500ms"):
        deploy(site, 2, "--reinit", "Main.total")
        wait_for("the save to be noted", lambda: "Main.total" not in ledger.read_text())
    site.start()
    assert site.value("Main.total") == 0
    assert "afresh" not in site.log()


def test_a_second_deploy_does_not_lose_what_the_first_could_not_store(site):
    with troubled_store(site, "pwrite64:delay_enter=600s"):
        deploy(site, 2, "--reinit", "Main.total")
        deploy(site, 3)
    site.start()
    assert (site.value("Main.edition"), site.value("Main.total")) == (3, 0)
