PROGRAM main
VAR dry AT %IX0.0 : BOOL; valve : BOOL; count : INT; soak : TON; END_VAR
{"name": "main", "rungs": [{"comment": "Fill", "nodes": [
{"id": "rail", "type": "powerRail", "position": {"x": 0, "y": 0}, "data": {"variant": "left", "variable": {"name": ""}, "executionOrder": 0}},
{"id": "dry", "type": "contact", "position": {"x": 10, "y": 0}, "data": {"variant": "negated", "variable": {"name": "dry"}, "executionOrder": 0}},
{"id": "part", "type": "parallel", "position": {"x": 20, "y": 0}, "data": {"variant": null, "variable": {"name": ""}, "executionOrder": 0}},
{"id": "call", "type": "block", "position": {"x": 50, "y": 0}, "data": {"variant": {"name": "TON", "type": "function-block", "variables": [{"name": "IN", "class": "input"}, {"name": "PT", "class": "input"}, {"name": "Q", "class": "output"}, {"name": "ET", "class": "output"}]}, "variable": {"name": "soak"}, "executionOrder": 0}},
{"id": "time", "type": "variable", "position": {"x": 20, "y": 40}, "data": {"variant": "input", "variable": {"name": "T#2s"}, "executionOrder": 0}},
{"id": "open", "type": "coil", "position": {"x": 90, "y": 0}, "data": {"variant": "set", "variable": {"name": "valve"}, "executionOrder": 0}}
], "edges": [
{"source": "rail", "sourceHandle": "side", "target": "dry", "targetHandle": "side"},
{"source": "dry", "sourceHandle": "side", "target": "part", "targetHandle": "side"},
{"source": "part", "sourceHandle": "side", "target": "call", "targetHandle": "IN"},
{"source": "time", "sourceHandle": "side", "target": "call", "targetHandle": "PT"},
{"source": "call", "sourceHandle": "Q", "target": "open", "targetHandle": "side"}
]}]}
END_PROGRAM
