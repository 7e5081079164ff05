"""The devices of the site in config/, with soil at the pace of real soil and sensors that jitter.

As a script it serves them on the port that it is given, with a bed that takes long to water.
"""

import math
import random
import socketserver
import struct
import sys
import threading
import time

PUMP, VALVES, PROBES, METER = 1, 2, 3, 4
# Points of moisture: lost in a second at midday, and gained from a litre.
DRYING, WETTING = 14 / 86_400, 0.07


class Farm:
    """As bench/season/field.st, on Modbus TCP. With `is_wild`, every reading differs from the last."""

    def __init__(self, port: int = 0) -> None:
        self.coils = {PUMP: [False], VALVES: [False] * 4}
        self.speed = 0
        self.soil = [34.0] * 4
        self.pressure, self.tank = 0.0, 0.8
        self.is_wild = False
        self.noise = random.Random(1)
        self.updated = time.monotonic()
        self.lock = threading.Lock()
        farm = self

        class Handler(socketserver.StreamRequestHandler):
            def handle(self) -> None:
                while len(head := self.rfile.read(7)) == 7:
                    number, _, length, unit = struct.unpack(">HHHB", head)
                    request = self.rfile.read(length - 1)
                    with farm.lock:
                        reply = farm.answer(unit, request)
                    self.wfile.write(struct.pack(">HHHB", number, 0, len(reply) + 1, unit) + reply)

        self.server = socketserver.ThreadingTCPServer(("127.0.0.1", port), Handler)
        self.server.daemon_threads = True
        self.port = self.server.server_address[1]
        threading.Thread(target=self.server.serve_forever, daemon=True).start()

    def close(self) -> None:
        self.server.shutdown()
        self.server.server_close()

    def flow_per_valve(self) -> float:
        return 13 * math.sqrt(self.pressure) if self.pressure > 0.05 else 0

    def advance(self) -> None:
        now = time.monotonic()
        seconds, self.updated = now - self.updated, now
        speed = self.speed / 1000 * self.coils[PUMP][0]
        settled = 6.5 * speed**2 / (1 + 0.25 * sum(self.coils[VALVES]))
        self.pressure += (settled - self.pressure) * (1 - math.exp(-seconds / 0.4))
        litres = self.flow_per_valve() * seconds / 60
        for bed, is_open in enumerate(self.coils[VALVES]):
            self.soil[bed] += litres * WETTING * is_open - DRYING * seconds
            self.tank -= litres * is_open / 500
        self.tank += (1 - self.tank) * seconds / 300

    def registers(self, unit: int) -> list[int]:
        def read(steps: float) -> int:
            return max(0, round(steps) + self.noise.randint(-1, 1))

        if unit == PUMP:
            return [read(self.pressure * 100), read(4000 + self.tank * 16_000)]
        if unit == PROBES and self.is_wild:
            return [self.noise.randint(400, 690) for _ in self.soil]
        if unit == PROBES:
            return [read(soil * 10) for soil in self.soil]
        flow = self.flow_per_valve() * sum(self.coils[VALVES]) * self.noise.uniform(0.995, 1.005)
        high, low = struct.unpack(">HH", struct.pack(">f", flow))
        return [low, high]

    def answer(self, unit: int, request: bytes) -> bytes:
        self.advance()
        function, address, count = struct.unpack_from(">BHH", request)
        if function == 1:
            bits = self.coils[unit][address : address + count]
            return bytes([1, 1, sum(bit << place for place, bit in enumerate(bits))])
        if function in (3, 4):
            words = [self.speed] if function == 3 else self.registers(unit)
            return struct.pack(f">BB{count}H", function, 2 * count, *words[address:][:count])
        if function == 5:
            self.coils[unit][address] = count != 0
        elif function == 15:
            bits = [bool(request[6] >> place & 1) for place in range(count)]
            self.coils[unit][address : address + count] = bits
        else:
            self.speed = count if function == 6 else struct.unpack_from(">H", request, 6)[0]
        return request[:5]


if __name__ == "__main__":
    Farm(int(sys.argv[1])).soil[1] = 15
    threading.Event().wait()
