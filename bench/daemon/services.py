"""Turns on the services that need a peer, and plays those peers."""

import json
import socket
import struct
import threading
import urllib.request
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from broker import HOST, Broker, Listener
from harness import PATIENCE, Site


class Peers:
    """A broker with a subscriber, a webhook, a Modbus client, and perhaps a viewer of the panel."""

    def __init__(self, site: Site, has_viewer: bool) -> None:
        self.site, self.done = site, threading.Event()
        self.served: Counter[str] = Counter()
        self.clients = {"Modbus reads": self.read_register}
        if has_viewer:
            self.clients["panel updates"] = self.watch_panel

    def address_of(self, name: str) -> str:
        services = json.loads(self.site.run("status", "--json"))["services"]
        return next(str(it["address"]) for it in services if it["name"] == name)

    def read_register(self) -> None:
        port = int(self.address_of("modbus_server").rpartition(":")[2])
        with socket.create_connection((HOST, port), PATIENCE) as link:
            while not self.done.wait(1):
                link.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, 4, 0, 1))
                self.served["Modbus reads"] += link.recv(256)[7:8] == b"\4"

    def watch_panel(self) -> None:
        url = f"{self.address_of('http')}api/live?overview"
        with urllib.request.urlopen(url, timeout=PATIENCE) as stream:
            while not self.done.is_set() and (line := stream.readline()):
                self.served["panel updates"] += line.startswith(b"data:")

    def keep_trying(self, client: Callable[[], None]) -> None:
        while not self.done.wait(1):
            # `status` fails until the daemon is up.
            with suppress(OSError, AssertionError):
                client()

    def were_all_served(self) -> bool:
        print(f"  the peers had {dict(self.served)}")
        kinds = ("MQTT messages", "notifications", *self.clients)
        return all(self.served[kind] for kind in kinds)


@contextmanager
def every_service(site: Path, register: str, *, with_viewer: bool) -> Iterator[Peers]:
    """Writes a drop-in for the site. `register` is a variable for the Modbus server."""
    peers = Peers(Site(site), with_viewer)

    class Webhook(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            peers.served["notifications"] += 1
            self.send_response_only(204)
            self.end_headers()

    with ExitStack() as stack:
        broker = Broker(site / "broker")
        stack.callback(broker.stop)
        listener = Listener(broker)
        listener.client.on_message = lambda *_: peers.served.update(["MQTT messages"])
        stack.callback(listener.close)
        webhook = stack.enter_context(HTTPServer((HOST, 0), Webhook))
        threading.Thread(target=webhook.serve_forever).start()
        stack.callback(webhook.shutdown)
        for client in peers.clients.values():
            threading.Thread(target=peers.keep_trying, args=(client,), daemon=True).start()
        stack.callback(peers.done.set)
        (site / "furrow.d").mkdir()
        (site / "furrow.d/services.toml").write_text(f"""
            [alarms]
            forced_after = "1s"
            [history]
            [recorder]
            [http]
            listen = "{HOST}:0"
            [mqtt]
            url = "mqtt://{HOST}:{broker.port}"
            topic = "bench"
            [[notify]]
            name = "webhook"
            webhook = "http://{HOST}:{webhook.server_port}"
            severity = "low"
            [modbus_server]
            listen = "{HOST}:0"
            points = [{{ var = "{register}", table = "input", address = 0, format = "u16" }}]""")
        yield peers
