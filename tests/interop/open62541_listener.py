"""Waits with open62541 for a server to dial in, then writes and reads, and prints what it read.

Its arguments are the port, and the client's settings as JSON.
"""

import json
import sys

import o6
from harness import PATIENCE, wait_for

SETPOINT = "ns=2;s=Main.setpoint"

client = o6.Client(**json.loads(sys.argv[2]))
client.config.timeout = int(PATIENCE * 1000)
client.startReverseConnect(port=int(sys.argv[1]), hostnames=["127.0.0.1"])
wait_for("a session", lambda: client.connected)
client.write(SETPOINT, o6.Int16(client.read(SETPOINT) + 1))
print(int(client.read(SETPOINT)))
client.disconnect()
