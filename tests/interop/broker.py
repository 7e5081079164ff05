"""Debian's Mosquitto, a client that listens to it, and a mobile link that fails on demand."""

import contextlib
import json
import os
import pwd
import select
import shutil
import socket
import struct
import subprocess
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import PATIENCE, wait_for
from paho.mqtt.client import Client, MQTTMessage  # type: ignore[import-untyped]

HOST = "127.0.0.1"


def free_port() -> int:
    with socket.create_server((HOST, 0)) as probe:
        return int(probe.getsockname()[1])


def certify(folder: Path, name: str, issuer: str | None = None) -> None:
    """Make NAME.pem and NAME.key: an authority, or else a certificate that `issuer` has signed."""
    command = f"openssl req -x509 -noenc -days 2 -subj /CN={name} -out {name}.pem"
    command += f" -newkey ec -pkeyopt ec_paramgen_curve:P-256 -keyout {name}.key"
    if issuer:
        command += f" -CA {issuer}.pem -CAkey {issuer}.key -addext basicConstraints=CA:FALSE"
        command += f" -addext subjectAltName=IP:{HOST}"
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)


class Broker:
    """`port` is open to all. `guarded_port` is there if `guarded` gives the lines for it."""

    def __init__(self, folder: Path, guarded: str = "") -> None:
        self.folder, self.port, self.guarded_port = folder, free_port(), free_port()
        folder.mkdir(exist_ok=True)
        user = pwd.getpwuid(os.getuid()).pw_name
        settings = f"per_listener_settings true\nuser {user}\npersistence true\n"
        # It would otherwise drop what a listener on a busy machine is slow to take.
        settings += "max_queued_messages 1000000\n"
        settings += f"set_tcp_nodelay true\nlistener {self.port} {HOST}\nallow_anonymous true\n"
        if guarded:
            settings += f"listener {self.guarded_port} {HOST}\n{guarded}\n"
        (folder / "mosquitto.conf").write_text(settings)
        self.start()

    def start(self) -> None:
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        with (self.folder / "mosquitto.log").open("wb") as log:
            self.process = subprocess.Popen(
                [program, "-c", "mosquitto.conf"], cwd=self.folder, stdout=log, stderr=log
            )
        wait_for("Mosquitto", self.log, lambda log: " running" in log or "Error" in log)
        assert "Error" not in self.log(), self.log()

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait(PATIENCE)

    def log(self) -> str:
        return (self.folder / "mosquitto.log").read_text()


@dataclass(frozen=True)
class Heard:
    topic: str
    payload: bytes
    is_retained: bool
    qos: int
    # By the monotonic clock.
    moment: float

    @property
    def json(self) -> Any:
        return json.loads(self.payload)


class Listener:
    """Paho, subscribed to everything. With a `name`, the broker keeps its session."""

    def __init__(self, broker: Broker, name: str = "", topic: str = "#") -> None:
        self.heard: list[Heard] = []
        subscribed = threading.Event()
        self.client = Client(name, clean_session=not name)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, 1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = self.note
        self.client.reconnect_delay_set(1, 1)
        self.client.connect(HOST, broker.port)
        self.client.loop_start()
        assert subscribed.wait(PATIENCE)

    def note(self, _client: Client, _data: None, it: MQTTMessage) -> None:
        self.heard.append(Heard(it.topic, it.payload, bool(it.retain), it.qos, time.monotonic()))

    def on(self, topic: str, since: int = 0) -> list[Heard]:
        return [heard for heard in self.heard[since:] if heard.topic == topic]

    def wait(self, topic: str, wanted: Callable[[Heard], object] = bool, since: int = 0) -> Heard:
        """The first that is wanted, from the message of number `since` on."""
        found = wait_for(topic, lambda: self.on(topic, since), lambda all: any(map(wanted, all)))
        return next(filter(wanted, found))

    def send(self, topic: str, payload: str | bytes, *, retain: bool = False) -> int:
        """Return the number of the first message that can follow from it."""
        since = len(self.heard)
        self.client.publish(topic, payload, 1, retain).wait_for_publish(PATIENCE)
        return since

    def close(self) -> None:
        self.client.disconnect()
        self.client.loop_stop()


class Connection:
    def __init__(self, gateway: socket.socket, broker: socket.socket) -> None:
        self.gateway, self.broker = gateway, broker
        self.peers = {gateway: broker, broker: gateway}
        # The end that has been hung up on. The other hears nothing of that.
        self.dropped: socket.socket | None = None
        self.carried = 0

    def wire_bytes(self) -> int:
        """Both ways, with 52 for the IP and TCP headers of each segment that the kernel counted."""
        info = self.gateway.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 144)
        return self.carried + 52 * int(sum(struct.unpack_from("II", info, 136)))


class MobileLink:
    """Carries TCP from its own `port` to another. `mend` undoes each kind of failure."""

    def __init__(self, to_port: int) -> None:
        self.to_port, self.port = to_port, free_port()
        self.server = socket.create_server((HOST, self.port))
        # As on Ethernet, since loopback would put 64 kB in a segment.
        self.server.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 1400)
        self.connections: list[Connection] = []
        self.is_refusing = self.is_silent = self.is_closed = False
        self.bytes_a_second: int | None = None
        threading.Thread(target=self.accept, daemon=True).start()

    def refuse(self) -> None:
        """Every connection is reset, and no new one is taken."""
        self.is_refusing = True
        self.server.shutdown(socket.SHUT_RDWR)
        for connection in self.connections:
            hang_up(connection.gateway)
            hang_up(connection.broker)

    def fall_silent(self) -> None:
        """Nothing gets through, and nothing is lost either: it arrives once the link is mended."""
        self.is_silent = True

    def half_open(self, *, gateway_knows: bool = False) -> None:
        """One end is hung up on, and what the other sends is lost. New connections work."""
        for connection in [it for it in self.connections if not it.dropped]:
            connection.dropped = connection.gateway if gateway_knows else connection.broker
            hang_up(connection.dropped)

    def mend(self) -> None:
        if self.is_refusing:
            self.server.listen()
        self.is_refusing, self.is_silent, self.bytes_a_second = False, False, None

    def close(self) -> None:
        self.is_closed = True
        if not self.is_refusing:
            self.refuse()
        self.server.close()

    def accept(self) -> None:
        while not self.is_closed:
            try:
                gateway, _ = self.server.accept()
            except OSError:
                time.sleep(0.02)
                continue
            threading.Thread(target=self.carry, args=(gateway,), daemon=True).start()

    def carry(self, gateway: socket.socket) -> None:
        with contextlib.suppress(OSError), gateway, socket.socket() as broker:
            broker.connect((HOST, self.to_port))
            connection = Connection(gateway, broker)
            for end in connection.peers:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.connections.append(connection)
            try:
                while not self.is_closed and not self.is_refusing and self.step(connection):
                    pass
            finally:
                self.connections.remove(connection)

    def step(self, connection: Connection) -> bool:
        """False once the connection is over."""
        ends = [end for end in connection.peers if end is not connection.dropped]
        ready, _, _ = select.select(ends, [], [], 0.2)
        if self.is_silent:
            time.sleep(0.02)
            return True
        for end in ready:
            rate = self.bytes_a_second
            data = end.recv(rate // 20 if rate else 65536)
            if not data and end is not connection.dropped:
                return False
            if not connection.dropped:
                connection.carried += len(data)
                time.sleep(len(data) / rate if rate else 0)
                with contextlib.suppress(OSError):
                    connection.peers[end].sendall(data)
        return True


def hang_up(end: socket.socket) -> None:
    with contextlib.suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
