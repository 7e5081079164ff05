"""Follows and handles an alarm that stands with open62541, and prints what it saw as JSON.

It is a process of its own because o6 ends any process ten minutes after it is imported.
Its argument is the endpoint.
"""

import json
import queue
import sys
from datetime import UTC, datetime, timedelta
from typing import Any

import o6
from harness import PATIENCE
from o6.ns import ns0

FILTER = """
SELECT /EventId, /EventType, /Message, /AckedState/Id, /Comment, /SuppressedOrShelved
WHERE OFTYPE i=2915 && /Severity >= 600 && /SourceName == "Main.tankLow"
"""
CONDITION = "ns=4;s=Alarm:Main.tankLow"
CONDITION_TYPE, REFRESH, ACKNOWLEDGE = "i=2782", "i=3875", "i=9111"
TIMED_SHELVE, UNSHELVE = "i=2949", "i=2947"


def call(target: str, method: str, *arguments: object) -> None:
    client.call(target, method, list(arguments))[0].check()


def brief(fields: list[Any]) -> list[object]:
    _, _, message, acknowledged, comment, shelved = fields
    return [message.text, bool(acknowledged), comment.text, bool(shelved)]


client = o6.Client(endpointUrl=sys.argv[1])
client.config.timeout = int(PATIENCE * 1000)
with client:
    inbox: queue.Queue[list[Any]] = queue.Queue()
    client.monitorEvent("ns=2;s=Main", lambda event: inbox.put(list(event.values())), FILTER)
    call(CONDITION_TYPE, REFRESH, o6.UInt32(client.defaultSubscription.id))
    start, standing, end = [inbox.get(timeout=PATIENCE) for _ in range(3)]
    call(CONDITION, ACKNOWLEDGE, standing[0], o6.LocalizedText("seen"))
    call(CONDITION, TIMED_SHELVE, 60e3)
    call(CONDITION, UNSHELVE)
    live = [standing] + [inbox.get(timeout=PATIENCE) for _ in range(3)]

    details = ns0.datatypes.ReadEventDetails()
    details.startTime = datetime.now(UTC) - timedelta(hours=1)
    details.numValuesPerNode = 1
    details.filter = ns0.datatypes.EventFilter.parse(FILTER)
    node = ns0.datatypes.HistoryReadValueId()
    node.nodeId = o6.NodeId("i=2253")
    request = ns0.datatypes.HistoryReadRequest()
    request.historyReadDetails = details
    request.nodesToRead = [node]
    past = client.serviceHistoryRead(request).results[0].historyData.body
    seen = {
        "refresh": [str(event[1]) for event in (start, standing, end)],
        "live": [brief(event) for event in live],
        "past": [brief(event.eventFields) for event in past.events],
    }
print(json.dumps(seen))
