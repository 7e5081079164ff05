"""A Sparkplug host. Eclipse Tahu's schema and Google's protobuf decode for it, by way of pysparkplug."""

import json
import time
from dataclasses import dataclass
from typing import Any

from broker import Heard, Listener
from harness import wait_for
from pysparkplug._protobuf import Payload


def now() -> int:
    return round(time.time() * 1000)


def value_of(field: Any) -> Any:
    kind = field.WhichOneof("value")
    return getattr(field, kind) if kind else None


@dataclass(frozen=True)
class Metric:
    name: str
    alias: int
    datatype: int
    value: Any
    time: int
    is_historical: bool
    properties: dict[str, Any]


@dataclass(frozen=True)
class Told:
    kind: str
    metrics: list[Metric]
    heard: Heard

    def __getitem__(self, name: str) -> Metric:
        return next(metric for metric in self.metrics if metric.name == name)


class Host:
    """It holds every message of one node to the specification's rules for an edge node."""

    def __init__(self, listener: Listener, group: str = "farm", node: str = "north") -> None:
        self.listener, self.group, self.node = listener, group, node
        self.decoded: list[Told] = []
        self.read = 0
        self.born: dict[int, Metric] = {}
        self.next_seq: int | None = None

    def topic(self, kind: str) -> str:
        return f"spBv1.0/{self.group}/{kind}/{self.node}"

    def told(self) -> list[Told]:
        kinds = {self.topic(kind): kind for kind in ("NBIRTH", "NDATA", "NDEATH")}
        for heard in self.listener.heard[self.read :]:
            self.read += 1
            if kind := kinds.get(heard.topic):
                self.decoded.append(self.decode(kind, heard))
        return self.decoded

    def decode(self, kind: str, heard: Heard) -> Told:
        payload = Payload.FromString(heard.payload)
        assert not heard.is_retained
        assert heard.qos == (kind == "NDEATH")
        told = Told(kind, [self.metric(kind, metric) for metric in payload.metrics], heard)
        if kind == "NDEATH":
            assert not payload.HasField("seq")
            assert [(it.name, it.datatype) for it in told.metrics] == [("bdSeq", 4)]
            self.next_seq = None
            return told
        if kind == "NBIRTH":
            rebirth = told["Node Control/Rebirth"]
            assert (rebirth.datatype, rebirth.value, told["bdSeq"].datatype) == (11, False, 4)
            self.born = {it.alias: it for it in told.metrics if it is not rebirth}
            assert len(self.born) == len({it.name.lower() for it in told.metrics}) - 1
            self.next_seq = 0
        assert payload.HasField("timestamp")
        assert payload.HasField("seq")
        assert payload.seq == self.next_seq
        self.next_seq = (payload.seq + 1) % 256
        times = [metric.time for metric in told.metrics if not metric.is_historical]
        assert times == sorted(times)
        return told

    def metric(self, kind: str, metric: Any) -> Metric:
        has = metric.HasField
        assert has("timestamp")
        assert metric.is_null == (value_of(metric) is None)
        assert has("name") == has("datatype") == (kind != "NDATA")
        assert has("alias") == (kind != "NDEATH" and metric.name != "Node Control/Rebirth")
        properties = dict(zip(metric.properties.keys, metric.properties.values, strict=True))
        assert all(value.HasField("type") for value in properties.values())
        if quality := properties.get("Quality"):
            assert quality.type == 3
            assert quality.int_value in (0, 192, 500)
        declared = self.born[metric.alias] if kind == "NDATA" else metric
        return Metric(
            declared.name,
            metric.alias,
            declared.datatype,
            value_of(metric),
            metric.timestamp,
            metric.is_historical,
            {key: value_of(value) for key, value in properties.items()},
        )

    def all(self, kind: str) -> list[Told]:
        return [told for told in self.told() if told.kind == kind]

    def wait(self, kind: str, count: int = 1) -> Told:
        """The message of that kind with that number, from 1."""
        return wait_for(kind, lambda: self.all(kind), lambda all: len(all) >= count)[count - 1]

    def data(self, name: str) -> list[Metric]:
        return [it for told in self.all("NDATA") for it in told.metrics if it.name == name]

    def command(self, *metrics: dict[str, Any], age: int = 0, retain: bool = False) -> None:
        payload = Payload(timestamp=now() - age, metrics=metrics).SerializeToString()
        self.listener.send(self.topic("NCMD"), payload, retain=retain)

    def state(self, *, online: bool, timestamp: int, host: str = "scada") -> None:
        state = json.dumps({"online": online, "timestamp": timestamp})
        self.listener.send(f"spBv1.0/STATE/{host}", state, retain=True)
