"""furrow's part of namespace 0 agrees with asyncua's copy of the whole, and is enough for it."""

import asyncio

from asyncua import Client, Server, ua
from harness import OPEN, PATIENCE, Site
from scada import Inbox

PROGRAM = "TYPE Gear : (Slow, Fast); END_TYPE PROGRAM Main VAR gear : Gear; END_VAR END_PROGRAM"
Attribute = ua.AttributeIds
COMPARED = {
    ua.NodeClass.Object: [],
    ua.NodeClass.Method: [],
    ua.NodeClass.Variable: [Attribute.DataType, Attribute.ValueRank],
    ua.NodeClass.ObjectType: [Attribute.IsAbstract],
    ua.NodeClass.DataType: [Attribute.IsAbstract],
    # asyncua's copy calls every variable and reference type abstract, even PropertyType.
    ua.NodeClass.VariableType: [Attribute.ValueRank],
    ua.NodeClass.ReferenceType: [],
}
# The standard gives these no data type, which means any. asyncua's copy makes that String.
OF_ANY_TYPE = {"i=2756", "i=2763", "i=3720", "i=3724"}


def with_client(site: Site, use):
    async def run():
        async with Client(site.endpoint, timeout=PATIENCE, watchdog_intervall=PATIENCE) as client:
            await use(client)

    site.write(PROGRAM, OPEN)
    site.start()
    asyncio.run(run())


async def facts(node, kind):
    values = await node.read_attributes(
        [Attribute.NodeClass, Attribute.BrowseName, *COMPARED[kind]]
    )
    return [value.Value.Value for value in values]


async def references(node):
    return {
        (it.ReferenceTypeId, it.IsForward, it.NodeId.to_string())
        for it in await node.get_references()
    }


def test_every_standard_node_is_as_the_standard_has_it(site):
    whole = Server()

    async def compare(client):
        await whole.init()
        # The standard leaves it to each server to list its aggregates in this folder.
        folder = whole.get_node(ua.ObjectIds.HistoryServerCapabilities_AggregateFunctions)
        for symbol, number in vars(ua.ObjectIds).items():
            if symbol.startswith("AggregateFunction_"):
                await folder.add_reference(ua.NodeId(number), ua.ObjectIds.Organizes, True, False)
        any_type = ua.DataValue(ua.Variant(ua.NodeId(ua.ObjectIds.BaseDataType)))
        for name in OF_ANY_TYPE:
            await whole.get_node(name).write_attribute(Attribute.DataType, any_type)
        # Only variables that have a history lead to HA Configuration.
        waiting, seen, wrong = ["i=84", "i=11202"], set(), []
        while waiting:
            if (name := waiting.pop()) in seen:
                continue
            seen.add(name)
            ours = client.get_node(name)
            kind, found = await ours.read_node_class(), await references(ours)
            waiting += [target for _, _, target in found] + [it.to_string() for it, _, _ in found]
            if kind == ua.NodeClass.Variable:
                status = (await ours.read_data_value(raise_on_bad_status=False)).StatusCode
                is_readable = ua.AccessLevel.CurrentRead in await ours.get_access_level()
                assert status.name == ("Good" if is_readable else "BadNotReadable")
                waiting.append((await ours.read_data_type()).to_string())
            if ours.nodeid.NamespaceIndex == 0:
                theirs = whole.get_node(name)
                forward = {it for it in found if it[1] and "ns=" not in it[2]}
                extra = forward - await references(theirs)
                if extra or await facts(ours, kind) != await facts(theirs, kind):
                    wrong.append((name, extra, await facts(ours, kind), await facts(theirs, kind)))
        assert wrong == []
        assert {"i=2259", "i=11705", "i=2133", "i=884", "ns=4;s=Type:Gear"} <= seen
        assert {"i=3048", "i=2275", "i=2277", "i=2290", "i=3707", "i=3708"} <= seen
        assert {"i=2782", "i=2915", "i=2929", "i=2787", "i=9111", "i=9112", "i=9006"} <= seen

    with_client(site, compare)


def test_a_client_finds_what_it_looks_for_as_it_connects(site):
    async def use(client):
        assert (await client.load_data_type_definitions())["Gear"].Fast == 1
        await client.load_type_definitions()
        status = await (await client.nodes.server.get_child("0:ServerStatus")).read_value()
        assert (status.State, status.BuildInfo.ProductName) == (ua.ServerState.Running, "furrow")
        assert status.BuildInfo.ManufacturerName
        before, status, after = [
            await client.get_node(name).read_value() for name in ("i=2258", "i=2256", "i=2258")
        ]
        assert before <= status.CurrentTime <= after
        assert await client.get_node("i=2269").read_value()
        assert await client.nodes.types.get_child(["0:EventTypes", "0:BaseEventType"])

        inbox = Inbox()
        subscription = await client.create_subscription(50, inbox)
        clock = client.get_node(ua.ObjectIds.Server_ServerStatus_CurrentTime)
        item = await subscription.subscribe_data_change(clock)
        number = ua.Variant(subscription.subscription_id, ua.VariantType.UInt32)
        assert (await client.nodes.server.call_method("0:GetMonitoredItems", number))[0] == [item]
        await client.nodes.server.call_method("0:ResendData", number)
        summary = await client.get_node("i=2275").read_value()
        assert (summary.CurrentSessionCount, summary.CurrentSubscriptionCount) == (1, 1)
        await subscription.subscribe_events(where_clause_generation=False)
        await asyncio.to_thread(site.run, "reload")
        async with asyncio.timeout(PATIENCE):
            while len(set(inbox.values[clock.nodeid.Identifier])) < 2 or not inbox.events:
                await asyncio.sleep(0.02)

    with_client(site, use)
