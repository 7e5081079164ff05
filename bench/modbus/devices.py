"""Simulated Modbus devices that cost little, and note when each request came."""

import os
import select
import selectors
import socket
import struct
import threading
import time
import tty
from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Device:
    """Its registers change on every read. Every discrete input shows `switch`."""

    switch: bool = False
    coils: bytearray = field(default_factory=lambda: bytearray(2000))
    # When each read of the input registers or discrete inputs came.
    polls: list[float] = field(default_factory=list)
    on_write: Callable[[float], None] | None = None

    def answer(self, pdu: bytes) -> bytes:
        now = time.perf_counter()
        function, address, count = struct.unpack_from(">BHH", pdu)
        if function in (2, 4):
            self.polls.append(now)
        if function in (1, 2):
            bits = self.coils[address : address + count] if function == 1 else [self.switch] * count
            packed = sum(bit << place for place, bit in enumerate(bits))
            data = packed.to_bytes((count + 7) // 8, "little")
        elif function in (3, 4):
            data = struct.pack(">H", len(self.polls) % 1000) * count
        else:
            if function == 5:
                self.coils[address] = count != 0
            elif function == 15:
                for place in range(count):
                    self.coils[address + place] = pdu[6 + place // 8] >> place % 8 & 1
            if self.on_write:
                self.on_write(now)
            return pdu[:5]
        return bytes([function, len(data)]) + data


class Served:
    """Serves on a thread of its own until the `with` block ends."""

    def __enter__(self) -> None:
        self.running = True
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()

    def __exit__(self, *_: object) -> None:
        self.running = False
        self.thread.join()

    def serve(self) -> None:
        raise NotImplementedError


class TcpDevices(Served):
    """Each device listens on a free loopback port."""

    def __init__(self, count: int) -> None:
        self.devices = [Device() for _ in range(count)]
        self.listeners = [socket.create_server(("127.0.0.1", 0)) for _ in self.devices]
        self.addresses = [f"127.0.0.1:{each.getsockname()[1]}" for each in self.listeners]

    def serve(self) -> None:
        selector = selectors.DefaultSelector()
        for listener, device in zip(self.listeners, self.devices, strict=True):
            selector.register(listener, selectors.EVENT_READ, (listener, device, True))
        while self.running:
            for key, _ in selector.select(0.1):
                stream, device, listens = key.data
                if listens:
                    accepted, _address = stream.accept()
                    accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    selector.register(accepted, selectors.EVENT_READ, (accepted, device, False))
                elif not exchange(stream, device):
                    selector.unregister(stream)
                    stream.close()
        for key in selector.get_map().values():
            key.data[0].close()


def exchange(stream: socket.socket, device: Device) -> bool:
    """False once the connection has ended."""
    try:
        frame = stream.recv(512)
        if frame:
            pdu = device.answer(frame[7:])
            stream.sendall(frame[:4] + struct.pack(">HB", len(pdu) + 1, frame[6]) + pdu)
    except ConnectionError:
        return False
    return bool(frame)


class PacedLine(Served):
    """A pty on which a reply is complete just when it would be on an 8N1 wire."""

    def __init__(self, baud: int) -> None:
        self.byte_time = 10 / baud
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.path = os.ttyname(self.slave)
        self.device = Device()
        self.silent: set[int] = set()
        # When each request came, its unit, and the bytes of it and its reply.
        self.exchanges: list[tuple[float, int, int]] = []

    def serve(self) -> None:
        while self.running:
            if not select.select([self.master], [], [], 0.1)[0]:
                continue
            request = os.read(self.master, 512)
            came = time.perf_counter()
            reply = with_crc(request[:1] + self.device.answer(request[1:-2]))
            length = len(request) + len(reply)
            self.exchanges.append((came, request[0], length))
            if request[0] not in self.silent:
                time.sleep(max(0, came + (length + 3.5) * self.byte_time - time.perf_counter()))
                os.write(self.master, reply)
        os.close(self.master)
        os.close(self.slave)


def with_crc(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (crc & 1) * 0xA001
    return body + crc.to_bytes(2, "little")
