"""A second independent client. It needs Node, so only `run` in this folder collects it."""

import json
import os
import subprocess
from pathlib import Path

from console import PROGRAM as ALARMS
from harness import OPEN, PATIENCE, Site
from scada import PASSWORD, users

PROGRAM = """
PROGRAM Main
VAR goal : INT := 7; timer : TON; END_VAR
timer(IN := goal = 9, PT := T#30ms);
END_PROGRAM
"""


def test_node_opcua_connects_encrypted_reads_subscribes_and_writes(site: Site) -> None:
    site.write(PROGRAM, f'[opcua]\nwritable = ["Main.goal"]\n{users(site, scada="write")}')
    site.start()

    def client(policy: str) -> subprocess.CompletedProcess[str]:
        script, pki = os.environ["NODE_OPCUA_CLIENT"], str(site.folder / "client")
        command = ["node", script, site.endpoint, policy, "scada", PASSWORD, pki]
        return subprocess.run(
            command, capture_output=True, text=True, timeout=PATIENCE, check=False
        )

    assert client("Basic256Sha256").returncode != 0
    site.run("opcua", "trust", site.wait_for_log("run `furrow opcua trust ").rstrip("`"))

    for policy in ("Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"):
        site.run("set", "Main.goal", "7")
        ran = client(policy)
        assert ran.returncode == 0, ran.stdout + ran.stderr
        assert json.loads(ran.stdout.splitlines()[-1]) == {
            "children": ["goal", "timer"],
            "read": 7,
            "written": "Good",
            "notified": [False, True],
        }


def test_node_opcua_lists_acknowledges_and_shelves_an_alarm(site: Site) -> None:
    site.write(ALARMS, OPEN)
    site.start()
    site.run("set", "Main.tankLow", "TRUE")
    script = Path(os.environ["NODE_OPCUA_CLIENT"]).with_name("alarms.mjs")
    command = ["node", str(script), site.endpoint, str(site.folder / "client")]
    output = subprocess.check_output(command, text=True, timeout=PATIENCE)
    assert json.loads(output.splitlines()[-1]) == {
        "results": ["Good", "Good"],
        "texts": ["Tank is low", "seen", "TimedShelved"],
    }
