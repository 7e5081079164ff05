"""furrow dials clients that listen: open62541 by itself, and asyncua on a socket accepted here."""

import asyncio
import json
import socket
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from harness import OPEN, PATIENCE, Site, wait_for
from scada import APPLICATION_URI, PASSWORD, Identity, make_identity, users
from test_open62541 import PROGRAM, SIGN_AND_ENCRYPT, WRITABLE


class Listener:
    """Holds a port, on which calls are refused until `listen`."""

    def __init__(self) -> None:
        self.socket = socket.socket()
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(PATIENCE)
        self.port: int = self.socket.getsockname()[1]
        self.url = f"opc.tcp://localhost:{self.port}"

    def answer(self) -> tuple[socket.socket, list[str]]:
        """The next call, and the URI and the URL of its ReverseHello."""
        self.socket.listen()
        call, _ = self.socket.accept()
        call.settimeout(PATIENCE)
        tag, size = struct.unpack("<4sI", call.recv(8, socket.MSG_WAITALL))
        assert tag == b"RHEF"
        body = ua.utils.Buffer(call.recv(size - 8, socket.MSG_WAITALL))
        return call, [ua.ua_binary.Primitives.String.unpack(body) for _ in range(2)]


@pytest.fixture
def listeners() -> Iterator[tuple[Listener, Listener]]:
    pair = Listener(), Listener()
    yield pair
    for listener in pair:
        listener.socket.close()


def reverse(*listeners: Listener) -> str:
    return f"reverse = {json.dumps([listener.url for listener in listeners])}\n"


def problem(site: Site) -> str:
    services = json.loads(site.run("status", "--json"))["services"]
    return next(it["problem"] or "" for it in services if it["name"] == "opcua")


async def client_on(site: Site, listener: Listener, identity: Identity | None) -> Client:
    call, (_, url) = await asyncio.to_thread(listener.answer)
    client = Client(url, timeout=PATIENCE, watchdog_intervall=PATIENCE)

    async def adopt() -> None:
        loop = asyncio.get_running_loop()
        await loop.create_connection(client.uaclient._make_protocol, sock=call)

    client.connect_socket = adopt
    if identity:
        client.application_uri = APPLICATION_URI
        client.set_user("scada")
        client.set_password(PASSWORD)
        own = str(site.folder / "state/pki/own/cert.der")
        policy = SecurityPolicyBasic256Sha256
        await client.set_security(policy, identity.certificate, identity.key, None, own)
    return client


def test_open62541_listens_and_is_dialled_with_encryption_and_a_password(
    site: Site, listeners: tuple[Listener, Listener]
) -> None:
    scada = listeners[0]
    site.write(PROGRAM, f"[opcua]\n{WRITABLE}{reverse(scada)}{users(site, scada='write')}")
    identity = make_identity(site.folder, "open62541")
    site.run("opcua", "trust", str(identity.certificate))
    site.start()
    settings = {
        "certificate": str(identity.certificate),
        "privateKey": str(identity.key),
        "trustList": [str(site.folder / "state/pki/own/cert.der")],
        "securityMode": SIGN_AND_ENCRYPT,
        "applicationUri": APPLICATION_URI,
        "username": "scada",
        "password": PASSWORD,
    }
    scada.socket.close()
    script = Path(__file__).with_name("open62541_listener.py")
    command = [sys.executable, str(script), str(scada.port), json.dumps(settings)]
    ran = subprocess.run(command, check=False, capture_output=True, text=True, timeout=2 * PATIENCE)
    assert ran.stdout.splitlines()[-1:] == ["8"], ran.stdout + ran.stderr
    site.wait_for_log("OPC UA user scada logged in")


def test_a_dialled_client_is_screened_like_any_other(
    site: Site, listeners: tuple[Listener, Listener]
) -> None:
    site.write(PROGRAM, f"[opcua]\n{reverse(*listeners)}{users(site, scada='read')}")
    identity = make_identity(site.folder, "scada")
    for listener in listeners:
        listener.socket.listen()
    site.start()

    async def run() -> None:
        with pytest.raises(ua.uaerrors.BadSecurityModeRejected):
            await (await client_on(site, listeners[0], None)).connect()
        with pytest.raises(ua.uaerrors.BadCertificateUntrusted):
            await (await client_on(site, listeners[1], identity)).connect()
        site.run("opcua", "trust", str(identity.certificate))
        async with (
            await client_on(site, listeners[0], identity) as first,
            await client_on(site, listeners[0], identity) as spare,
            await client_on(site, listeners[1], identity) as other,
        ):
            for client in (first, spare, other):
                assert await client.get_node("ns=2;s=Main.setpoint").read_value() == 7

    asyncio.run(run())


def test_calls_back_off_show_in_the_status_and_follow_a_reload(
    site: Site, listeners: tuple[Listener, Listener]
) -> None:
    busy, late = listeners
    busy.socket.listen()
    site.write(PROGRAM, OPEN + reverse(busy, late))
    site.start()
    reason = b"too busy"
    too_busy = ua.StatusCodes.BadTcpServerTooBusy
    error = struct.pack("<4sIII", b"ERRF", 16 + len(reason), too_busy, len(reason)) + reason
    times = []
    for reply in (b"HTTP/1.1 400\r\n\r\n", b"", error):
        call, hello = busy.answer()
        assert hello[0].endswith(":furrow") and hello[1] == site.endpoint
        times.append(time.monotonic())
        with call:
            call.sendall(reply)
    assert times[2] - times[1] >= 1.5
    wait_for("both causes", lambda: problem(site), lambda it: "too busy" in it and "refused" in it)

    async def run() -> None:
        site.write(PROGRAM, OPEN + reverse(late))
        site.run("reload")
        client = await client_on(site, late, None)
        await client.connect()
        wait_for("all to be well", lambda: not problem(site))
        spare, _ = late.answer()
        site.write(PROGRAM, OPEN)
        site.run("reload")
        with spare:
            assert spare.recv(1) == b""
        with pytest.raises((ua.UaError, ConnectionError)):
            await client.get_node("ns=2;s=Main.setpoint").read_value()
        client.disconnect_socket()

    asyncio.run(run())
