"""Writes events.rs: the event types of namespace 0 that furrow has, and the types that they use.

usage: python3 generate.py Opc.Ua.NodeSet2.xml > events.rs

The OPC Foundation publishes that file in Schema/ of its UA-Nodeset repository.
"""

import sys
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

WANTED = [
    "GeneralModelChangeEventType",
    "EventQueueOverflowEventType",
    "RefreshStartEventType",
    "RefreshEndEventType",
    "RefreshRequiredEventType",
    "SystemOffNormalAlarmType",
    "ExclusiveLimitAlarmType",
    "NonExclusiveLimitAlarmType",
    "ProcessConditionClassType",
    "SystemConditionClassType",
]
# Those that no declaration names.
ALSO = ["HasCondition", "IntegerId"]
HOLDS = ("HasProperty", "HasComponent")
RULES = ("Mandatory", "Optional")


class NodeSet:
    def __init__(self, path: str) -> None:
        root = ElementTree.parse(path).getroot()
        self.version = next(root.iterfind("{*}Models/{*}Model")).get("Version")
        self.aliases = {it.get("Alias"): it.text for it in root.iterfind("{*}Aliases/{*}Alias")}
        self.nodes = {it.get("NodeId"): it for it in root if it.get("NodeId")}
        self.types = {name(it): it for it in self.nodes.values() if kind(it).endswith("Type")}
        self.done: set[Element] = set()

    def find(self, text: str | None) -> Element:
        return self.nodes[self.aliases.get(text, text)]

    def targets(self, node: Element, reference: str, forward: bool = True) -> list[Element]:
        return [
            self.find(it.text)
            for it in node.iterfind("{*}References/{*}Reference")
            if name(self.find(it.get("ReferenceType"))) == reference
            and (it.get("IsForward") != "false") == forward
        ]

    def type_rows(self, node: Element) -> Iterator[str]:
        """A type and its parts, after all that they name. furrow has each root already."""
        supertypes = self.targets(node, "HasSubtype", forward=False)
        if supertypes and node not in self.done:
            self.done.add(node)
            yield from self.type_rows(supertypes[0])
            for part in self.family(node):
                for used in self.targets(part, "HasTypeDefinition"):
                    yield from self.type_rows(used)
                if part.get("DataType"):
                    yield from self.type_rows(self.find(part.get("DataType")))
            yield from self.rows(node, supertypes[0], "HasSubtype", 1)

    def parts(self, node: Element) -> list[tuple[str, Element]]:
        found = [(holds, part) for holds in HOLDS for part in self.targets(node, holds)]
        # A placeholder stands for parts that a server may add.
        return [(holds, part) for holds, part in found if not name(part).startswith("<")]

    def family(self, node: Element) -> Iterator[Element]:
        yield node
        for _, part in self.parts(node):
            yield from self.family(part)

    def rows(self, node: Element, parent: Element, holds: str, depth: int) -> Iterator[str]:
        row = f'row({number(node)}, "{name(node)}", {kind(node)}, {holds}, {number(parent)})'
        for definition in self.targets(node, "HasTypeDefinition"):
            row += f".of({number(definition)})"
        if node.get("DataType"):
            row += f".holding(D::{name(self.find(node.get('DataType')))})"
        if node.get("ValueRank") == "1":
            row += ".list()"
        if node.get("IsAbstract") == "true":
            row += ".abstracted()"
        for rule in self.targets(node, "HasModellingRule"):
            assert name(rule) in RULES, name(rule)
            row += f".{name(rule).lower()}()"
        if inverse := node.findtext("{*}InverseName"):
            row += f'.inverse("{inverse}")'
        if value := self.value(node):
            row += f".value(|_| {value})"
        yield f"{'    ' * depth}{row},"
        for part_held_by, part in self.parts(node):
            yield from self.rows(part, node, part_held_by, depth + 1)

    def value(self, node: Element) -> str | None:
        value = node.find("{*}Value/*")
        match None if value is None else value.tag.partition("}")[2]:
            case "UInt32":
                return f"{node.findtext('{*}Value/*')}_u32.into()"
            case "LocalizedText":
                return f'text("{node.findtext("{*}Value/*/{*}Text")}")'
            case "ListOfExtensionObject":
                each = [self.argument(it) for it in node.iterfind(".//{*}Argument")]
                return f"arguments(&[{', '.join(each)}])"
        return None

    def argument(self, argument: Element) -> str:
        data_type = name(self.find(argument.findtext("{*}DataType/{*}Identifier")))
        rank = argument.findtext("{*}ValueRank")
        return f'("{argument.findtext("{*}Name")}", D::{data_type}, {rank})'


def name(node: Element) -> str:
    return node.get("BrowseName", "")


def kind(node: Element) -> str:
    return node.tag.partition("}UA")[2]


def number(node: Element) -> str:
    return node.get("NodeId", "").removeprefix("i=")


def main() -> None:
    nodes = NodeSet(sys.argv[1])
    rows = [row for it in WANTED + ALSO for row in nodes.type_rows(nodes.types[it])]
    print(f"""\
//! Generated by `generate.py` from version {nodes.version} of the OPC Foundation's NodeSet. Do not edit.

use opcua::types::DataTypeId as D;
use opcua::types::NodeClass::*;
use opcua::types::ReferenceTypeId::{{HasComponent, HasProperty, HasSubtype}};

use super::row::{{Row, arguments, row, text}};

#[rustfmt::skip]
pub(super) static ROWS: [Row; {len(rows)}] = [""")
    print("\n".join(rows))
    print("];")


if __name__ == "__main__":
    main()
