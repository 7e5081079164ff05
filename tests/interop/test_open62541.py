"""open62541 works without security, and encrypted under each policy. It handles alarms too."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from console import PROGRAM as ALARMS
from harness import OPEN, PATIENCE, Site, wait_for
from scada import APPLICATION_URI, PASSWORD, make_identity, users

PROGRAM = "PROGRAM Main VAR setpoint : INT := 7; text : STRING := 'ok'; END_VAR END_PROGRAM"
WRITABLE = 'writable = ["Main.setpoint"]\n'
SIGN_AND_ENCRYPT = 3


def exercise(site, **settings):
    script = Path(__file__).with_name("open62541_client.py")
    ran = subprocess.run(
        [sys.executable, script, json.dumps({"endpointUrl": site.endpoint, **settings})],
        capture_output=True,
        text=True,
        timeout=3 * PATIENCE,
        check=False,
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    seen = json.loads(ran.stdout.splitlines()[-1])
    assert [name.rsplit("s=")[-1] for name in seen["children"]] == ["Main.setpoint", "Main.text"]
    assert (seen["step"], seen["text"]) == (1, "ok")


def test_without_security(site):
    site.write(PROGRAM, OPEN + WRITABLE)
    site.start()
    exercise(site)


@pytest.mark.parametrize(
    "policy", ["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]
)
def test_encrypted_with_a_password(site, policy):
    site.write(PROGRAM, f"[opcua]\n{WRITABLE}{users(site, scada='write')}")
    site.start()
    identity = make_identity(site.folder, "open62541")
    site.run("opcua", "trust", str(identity.certificate))
    exercise(
        site,
        certificate=str(identity.certificate),
        privateKey=str(identity.key),
        trustList=[str(site.folder / "state/pki/own/cert.der")],
        securityMode=SIGN_AND_ENCRYPT,
        securityPolicy=f"http://opcfoundation.org/UA/SecurityPolicy#{policy}",
        applicationUri=APPLICATION_URI,
        username="scada",
        password=PASSWORD,
    )


def test_it_refreshes_acknowledges_shelves_and_reads_past_events(site: Site) -> None:
    site.write(ALARMS, "[history]\n" + OPEN)
    site.start()
    site.run("set", "Main.noFlow", "TRUE")
    site.run("set", "Main.tankLow", "TRUE")
    wait_for("the alarm", lambda: "Tank is low" in site.run("events"))
    command = [sys.executable, Path(__file__).with_name("open62541_alarms.py"), site.endpoint]
    output = subprocess.check_output(command, text=True, timeout=3 * PATIENCE)
    seen = json.loads(output.splitlines()[-1])
    assert seen["refresh"] == ["i=2787", "i=2915", "i=2788"]
    assert seen["live"] == [
        ["Tank is low", False, "", False],
        ["Tank is low", True, "seen", False],
        ["Tank is low", True, "seen", True],
        ["Tank is low", True, "seen", False],
    ]
    assert seen["past"] == seen["live"][:1]
