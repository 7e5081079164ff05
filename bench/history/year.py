"""A year of one sensor, which no daemon could record in the time that a benchmark has.

It is put into the tail of a history file unpacked, as docs/history.md describes the format. The
next start of furrow then cuts and packs it into blocks, as it would have done day by day.
"""

import math
import random
import sqlite3
import struct
import zlib
from collections.abc import Iterable
from contextlib import closing
from itertools import groupby, pairwise
from pathlib import Path

from peers import Samples

READINGS_A_DAY = 8640
DAY_MS = 86_400_000
# The places of these variants in their enums.
TAIL, SPAN, PLAIN_TYPE, STEPS, SETTLED = b"\1", b"\3", b"\0", b"\0", b"\0"
NONE, SOME, FALSE, GOOD = b"\0", b"\1", b"\0", b"\0"


def sensor(start: int, days: int) -> Samples:
    """The changes of a 16-bit register in hundredths, with a daily swing and 3 steps of noise."""
    noise = random.Random(7)
    readings = []
    for step in range(days * READINGS_A_DAY):
        register = 2000 + 600 * math.sin(step / READINGS_A_DAY * math.tau) + noise.gauss(0, 3)
        readings.append((start + step * 10_000, round(register) / 100))
    return [next(same) for _, same in groupby(readings, lambda reading: reading[1])]


def unsigned(number: int) -> bytes:
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes(encoded) + bytes([number])


def signed(*numbers: int) -> bytes:
    return b"".join(unsigned(2 * n if n >= 0 else -2 * n - 1) for n in numbers)


def text(words: str) -> bytes:
    return unsigned(len(words.encode())) + words.encode()


def column(numbers: Iterable[int]) -> bytes:
    steps = [after - before for before, after in pairwise([0, *numbers])]
    return STEPS + unsigned(len(steps)) + signed(*steps)


def record(*parts: bytes) -> bytes:
    body = b"".join(parts)
    return body + struct.pack("<I", zlib.crc32(body))


def piece(path: str, ticks: list[int], values: list[float]) -> bytes:
    bits = struct.unpack(f"{len(values)}I", struct.pack(f"{len(values)}f", *values))
    heading = unsigned(0) + PLAIN_TYPE + text("REAL") + SOME + text(path) + FALSE
    marks = unsigned(1) + GOOD + unsigned(len(values))
    return heading + column(ticks) + column(bits) + marks + unsigned(0) + NONE


def put_in_tail(file: Path, path: str, samples: Samples) -> None:
    """Replaces all that the file holds."""
    start = samples[0][0]
    days = [list(day) for _, day in groupby(samples, lambda it: (it[0] - start) // DAY_MS)]
    ends = [day[0][0] for day in days[1:]] + [start + len(days) * DAY_MS]
    placing = signed(0, start * 1000)
    with closing(sqlite3.connect(file)) as database, database:
        for table in ("blocks", "tail", "events", "spans", "series"):
            database.execute(f"DELETE FROM {table}")
        database.execute("INSERT INTO spans VALUES (0, ?)", [record(SPAN, placing, SETTLED, NONE)])
        for day, end in zip(days, ends, strict=True):
            ticks = [(moment - start) * 1000 for moment, _ in day]
            pieces = unsigned(1) + piece(path, ticks, [value for _, value in day])
            save = record(TAIL, signed(ticks[0], (end - start) * 1000, 0), placing, pieces)
            database.execute("INSERT INTO tail VALUES (?, ?)", (ticks[0], save))


def bytes_in_use(file: Path) -> int:
    """Without the pages that the unpacked tail has left free."""
    pragmas = "pragma_page_count, pragma_freelist_count, pragma_page_size"
    with closing(sqlite3.connect(file)) as database:
        query = f"SELECT (page_count - freelist_count) * page_size FROM {pragmas}"
        return int(database.execute(query).fetchone()[0])
