"""A site under load: Modbus TCP devices, a program that changes every output, and its clients."""

import asyncio
import json
import struct
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from asyncua.client.client import Client
from harness import OPEN, PATIENCE, Site

DEVICES = 20
REGISTERS = 10


class Device:
    """Every register reads as a count of its requests, and every write is acknowledged."""

    def __init__(self) -> None:
        self.requests = 0
        self.behaviour = "answer"

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError):
            while self.behaviour != "hang up":
                transaction, _, length, unit = struct.unpack(">HHHB", await reader.readexactly(7))
                request = await reader.readexactly(length - 1)
                if self.behaviour == "answer":
                    reply = self.reply(request)
                    writer.write(struct.pack(">HHHB", transaction, 0, len(reply) + 1, unit) + reply)
        writer.close()

    def reply(self, request: bytes) -> bytes:
        self.requests += 1
        function, _, count = struct.unpack(">BHH", request[:5])
        if function not in (3, 4):
            return request[:5]
        return struct.pack(f">BB{count}H", function, 2 * count, *[self.requests % 1000] * count)


def program(items: int, edit: int = 0) -> str:
    """Each `edit` moves every variable to another address."""
    return f"""
        FUNCTION_BLOCK Cell
        VAR_INPUT step : DINT; END_VAR
        VAR_OUTPUT total : LINT; END_VAR
          total := total + step;
        END_FUNCTION_BLOCK
        PROGRAM Main
        VAR padding : ARRAY[0..{edit % 7}] OF LINT; edit, i, setpoint : DINT; END_VAR
        VAR inputs : ARRAY[1..{DEVICES}, 1..{REGISTERS}] OF UINT; END_VAR
        VAR outputs : ARRAY[1..{DEVICES}] OF UINT; END_VAR
        VAR RETAIN cells : ARRAY[1..{items}] OF Cell; END_VAR
          edit := {edit};
          FOR i := 1 TO {DEVICES} DO outputs[i] := inputs[i, 1]; END_FOR;
          FOR i := 1 TO {items} DO cells[i](step := 1); END_FOR;
        END_PROGRAM"""


def device_settings(number: int, port: int) -> str:
    inputs = ", ".join(
        f'{{ var = "Main.inputs[{number},{n + 1}]", table = "input", address = {n}, format = "u16" }}'
        for n in range(REGISTERS)
    )
    output = f'{{ var = "Main.outputs[{number}]", table = "holding", address = 0, format = "u16" }}'
    return f"""
        [[devices]]
        name = "device{number}"
        tcp = "127.0.0.1:{port}"
        inputs = [{inputs}]
        outputs = [{output}]"""


@asynccontextmanager
async def busy_site(folder: Path, items: int) -> AsyncIterator[tuple[Site, list[Device]]]:
    devices = [Device() for _ in range(DEVICES)]
    servers = [await asyncio.start_server(device.serve, "127.0.0.1", 0) for device in devices]
    ports = [server.sockets[0].getsockname()[1] for server in servers]
    settings = '[retain]\ninterval = "1s"\n[http]\nlisten = "127.0.0.1:0"\n'
    settings += "".join(device_settings(n + 1, port) for n, port in enumerate(ports))
    site = Site(folder)
    site.write(program(items), f'{settings}\n{OPEN}writable = ["Main.setpoint"]')
    try:
        await asyncio.to_thread(site.start)
        yield site, devices
        await asyncio.to_thread(site.stop)
    finally:
        site.kill()
        for server in servers:
            server.close()


async def status(site: Site) -> Any:
    return json.loads(await asyncio.to_thread(site.run, "status", "--json"))


class Totals:
    """Takes notifications of totals, and counts those that went backwards."""

    def __init__(self) -> None:
        self.last: dict[str, int] = {}
        self.received = 0
        self.backwards = 0

    def datachange_notification(self, node: Any, value: int | None, _notification: Any) -> None:
        if value is not None:
            name = node.nodeid.Identifier
            self.received += 1
            self.backwards += value < self.last.get(name, 0)
            self.last[name] = value


@asynccontextmanager
async def subscriber(
    endpoint: str, items: int, period_ms: int, totals: Totals
) -> AsyncIterator[Client]:
    client = Client(endpoint, timeout=PATIENCE, watchdog_intervall=PATIENCE)
    client.session_timeout = 120_000
    async with client:
        subscription = await client.create_subscription(period_ms, totals)
        nodes = [client.get_node(f"ns=2;s=Main.cells[{n + 1}].total") for n in range(items)]
        await subscription.subscribe_data_change(nodes)
        yield client
