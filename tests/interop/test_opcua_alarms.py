"""asyncua follows alarms, and handles them."""

import json
import socket
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import pytest
from asyncua import ua
from console import PROGRAM, SERVER, Console, Ids, choose, element, field, state
from harness import OPEN, Site, wait_for
from scada import APPLICATION_URI, PASSWORD, Inbox, make_identity, users

TANK = ua.NodeId("Alarm:Main.tankLow", 4)
BRIEFLY = "EventType SourceName ActiveState/Id"
OF_PROGRAM = element("Equals", field("ConditionClassId"), ua.NodeId(Ids.ProcessConditionClassType))


@pytest.fixture
def console(site: Site) -> Iterator[Console]:
    site.write(PROGRAM, "[history]\n" + OPEN)
    site.start()
    with Console(site.endpoint) as console:
        yield console


def listed(site: Site, path: str) -> Any:
    alarms = json.loads(site.run("alarms", "--json"))["alarms"]
    return next((alarm for alarm in alarms if alarm["path"] == path), None)


def sources(events: list[Any]) -> list[str]:
    return [event.SourceName for event in events if event.SourceName.startswith("Main")]


def test_an_alarm_is_raised_acknowledged_and_cleared(site: Site, console: Console) -> None:
    window = console.watch()
    site.run("set", "Main.tankLow", "TRUE")
    raised = window.next("Main.tankLow")
    assert state(raised) == (True, False, True)
    assert (raised.Message.Text, raised.Severity, raised.NodeId) == ("Tank is low", 700, TANK)
    assert raised.EventType == ua.NodeId(Ids.AlarmConditionType)
    assert raised.SourceNode == ua.NodeId("Main.tankLow", 2)
    assert (raised.ActiveState.Text, raised.AckedState.Text) == ("Active", "Unacknowledged")
    assert abs(raised.Time - datetime.now(UTC)) < timedelta(minutes=1)

    assert console.acknowledge(raised, "Tanker is on its way ✓") == "Good"
    assert listed(site, "Main.tankLow")["acknowledged"]
    acknowledged = window.next("Main.tankLow")
    assert state(acknowledged) == (True, True, True)
    assert acknowledged.Comment.Text == "Tanker is on its way ✓"
    assert acknowledged.ClientUserId == "(anonymous)"
    assert console.acknowledge(raised) == "BadConditionBranchAlreadyAcked"

    site.run("set", "Main.tankLow", "FALSE")
    cleared = window.next("Main.tankLow")
    assert state(cleared) == (False, True, False)
    assert len({raised.EventId, acknowledged.EventId, cleared.EventId}) == 3
    assert not window.inbox.values


def test_an_acknowledgement_shows_on_every_side(site: Site, console: Console) -> None:
    window = console.watch()
    sides = [
        console.acknowledge,
        lambda _: site.run("ack", "Main.dryRun"),
        lambda _: site.run("set", "Main.button", "TRUE"),
    ]
    for acknowledge in sides:
        site.run("set", "Main.noFlow", "TRUE")
        raised = window.next("Main.dryRun")
        site.run("set", "Main.noFlow", "FALSE")
        assert state(window.next("Main.dryRun")) == (False, False, True)
        acknowledge(raised)
        assert state(window.next("Main.dryRun")) == (False, True, False)
        site.wait_for_value("Main.dryRun.active", False)


def test_only_an_event_of_the_present_occurrence_acknowledges(site: Site, console: Console) -> None:
    window, events = console.watch(), []
    for value in ("TRUE", "FALSE", "TRUE"):
        site.run("set", "Main.tankLow", value)
        events.append(window.next("Main.tankLow"))
    site.run("set", "Main.noFlow", "TRUE")
    other, method = window.next("Main.dryRun"), Ids.AcknowledgeableConditionType_Acknowledge
    note = ua.LocalizedText("")
    for wrong in (events[0].EventId, other.EventId, b"", b"x" * 16):
        assert console.call(TANK, method, wrong, note) == "BadEventIdUnknown"
    assert console.call(other.NodeId, method, events[2].EventId, note) == "BadEventIdUnknown"
    assert console.call(TANK, method, events[2].EventId) == "BadArgumentsMissing"
    assert console.call(TANK, method, 7, note) == "BadInvalidArgument"
    assert console.acknowledge(events[2], "x" * 501) == "BadInvalidArgument"
    assert console.call(ua.NodeId("Alarm:*", 4), method, b"", note) == "BadNodeIdUnknown"
    assert console.call(ua.NodeId("Main", 2), method, b"", note) == "BadMethodInvalid"
    assert console.call(TANK, Ids.ConditionType_Disable) == "BadNotSupported"
    assert not listed(site, "Main.tankLow")["acknowledged"]
    assert console.acknowledge(events[2]) == "Good"


def test_each_object_gives_the_events_of_the_alarms_within_it(site: Site, console: Console) -> None:
    expected = {
        SERVER: ["Main.beds[1].dry", "Main.beds[2].dry", "Main.dryRun"],
        "ns=2;s=Main": ["Main.beds[1].dry", "Main.beds[2].dry", "Main.dryRun"],
        "ns=2;s=Main.beds": ["Main.beds[1].dry", "Main.beds[2].dry"],
        "ns=2;s=main.BEDS[2]": ["Main.beds[2].dry"],
        "ns=2;s=Main.dryRun": ["Main.dryRun"],
        "ns=3;s=System": [],
    }
    windows = {node: console.watch(node, choose(BRIEFLY)) for node in expected}
    for cause in ("thirst1", "thirst2", "noFlow"):
        site.run("set", f"Main.{cause}", "TRUE")
    windows[SERVER].until(lambda event: event.SourceName == "Main.dryRun")
    for node, window in windows.items():
        before, within = console.refresh(window)
        assert sources(within) == expected[node]
        assert node == SERVER or sources(before) == expected[node]
        assert len(console.client.get_node(node).read_event_notifier()) == 2
    assert not console.client.get_node("ns=2;s=Main.timer").read_event_notifier()
    for node, status in {"ns=2;s=Main.tankLow": "BadAttributeId", "i=85": "BadNotRead"}.items():
        with pytest.raises(ua.UaStatusCodeError, match=status):
            console.watch(node, choose(BRIEFLY))


def test_a_lost_device_is_the_source_of_its_alarm(site: Site) -> None:
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        device = f"""
            [[devices]]
            name = "pump"
            tcp = "127.0.0.1:{dead.getsockname()[1]}"
            inputs = [{{ var = "Main.button", table = "discrete", address = 0 }}]
        """
        site.write(PROGRAM, device + OPEN)
        site.start()
        wait_for("the alarm", lambda: listed(site, "Devices.pump.Offline"))
        with Console(site.endpoint) as console:
            for node in ("System", "Devices", "Devices.pump"):
                standing = console.refresh(console.watch(f"ns=3;s={node}"))[1]
                [lost] = [it for it in standing if it.SourceName == "Devices.pump.Offline"]
            assert console.refresh(console.watch("ns=2;s=Main"))[1] == []
            assert lost.ConditionClassId == ua.NodeId(Ids.SystemConditionClassType)
            source = console.client.get_node(lost.SourceNode)
            assert source.nodeid == ua.NodeId("Devices.pump", 3) and source.read_event_notifier()
            assert lost.NodeId in [it.nodeid for it in source.get_children(Ids.HasCondition)]
            assert console.acknowledge(lost) == "Good"


def test_a_condition_can_be_browsed_read_and_called(site: Site, console: Console) -> None:
    client = console.client
    notifiers = client.nodes.server.get_children(Ids.HasNotifier)
    assert [it.nodeid.Identifier for it in notifiers] == ["Main", "System"]
    names = [it.nodeid.Identifier for it in notifiers[0].get_children()]
    assert len(names) == len(set(names))
    [condition] = client.get_node("ns=2;s=Main.tankLow").get_children(Ids.HasCondition)
    assert condition.nodeid == TANK
    assert condition.read_type_definition() == ua.NodeId(Ids.AlarmConditionType)

    def holds_what_is_mandatory(instance: Any, declaration: Any) -> None:
        for part in declaration.get_children(Ids.Aggregates):
            rules = [it.nodeid.Identifier for it in part.get_children(Ids.HasModellingRule)]
            if rules == [Ids.ModellingRule_Mandatory]:
                own = instance.get_child([part.read_browse_name()])
                assert own.read_node_class() == part.read_node_class()
                if own.read_node_class() == ua.NodeClass.Variable:
                    assert own.read_data_type() == part.read_data_type()
                    assert own.read_value() is not None
                holds_what_is_mandatory(own, part)

    for kind in (2041, 2782, 2881, 2915):
        holds_what_is_mandatory(condition, client.get_node(ua.NodeId(kind)))
    shelving = condition.get_child("0:ShelvingState")
    holds_what_is_mandatory(shelving, client.get_node("i=9178"))

    inbox, active = Inbox(), condition.get_child(["0:ActiveState", "0:Id"])
    client.create_subscription(20, inbox).subscribe_data_change(active)
    site.run("set", "Main.tankLow", "TRUE")
    wait_for("the change", lambda: inbox.values[active.nodeid.Identifier] == [False, True])
    event_id = condition.get_child("0:EventId").read_value()
    condition.call_method("0:Acknowledge", event_id, ua.LocalizedText("seen"))
    shelving.call_method("0:TimedShelve", 60e3)
    assert condition.get_child("0:Comment").read_value().Text == "seen"
    assert shelving.get_child("0:CurrentState").read_value().Text == "TimedShelved"


def test_a_refresh_repeats_what_stands_to_those_who_ask(site: Site, console: Console) -> None:
    first = console.watch()
    for name, value in [("tankLow", "TRUE"), ("thirst1", "TRUE"), ("thirst1", "FALSE")]:
        site.run("set", f"Main.{name}", value)
    raised = first.next("Main.tankLow")
    first.next("Main.beds[1].dry")
    assert console.acknowledge(first.next("Main.beds[1].dry")) == "Good"

    late = console.watch()
    before, within = console.refresh(late)
    assert (sources(before), sources(within)) == ([], ["Main.tankLow"])
    [again] = [event for event in within if event.NodeId == TANK]
    assert (again.EventId, again.Time, state(again)) == (raised.EventId, raised.Time, state(raised))

    second = late.subscription.subscribe_events(evfilter=choose(BRIEFLY))
    assert console.ask_for_refresh(late.number, ua.Variant(second, ua.VariantType.UInt32)) == "Good"
    repeated = late.until(lambda it: it.EventType == ua.NodeId(Ids.RefreshEndEventType))
    assert {event.server_handle for event in repeated} == {second}
    assert sources(repeated) == ["Main.tankLow"]
    assert sources(console.refresh(first)[0]) == ["Main.beds[1].dry"]

    none = ua.Variant(0, ua.VariantType.UInt32)
    assert console.ask_for_refresh(none) == "BadSubscriptionIdInvalid"
    assert console.ask_for_refresh(late.number, none) == "BadMonitoredItemIdInvalid"
    with Console(site.endpoint) as other:
        assert other.ask_for_refresh(late.number) == "BadUserAccessDenied"
    first.subscription.unsubscribe(first.item)
    assert console.ask_for_refresh(first.number) == "BadNothingToDo"


def test_an_alarm_is_shelved_for_a_time(site: Site, console: Console) -> None:
    window = console.watch()

    def shelving() -> tuple[bool, int, float]:
        event = window.next("Main.tankLow")
        current = getattr(event, "ShelvingState/CurrentState/Id").Identifier
        return event.SuppressedOrShelved, current, getattr(event, "ShelvingState/UnshelveTime")

    unshelved = (False, Ids.ShelvedStateMachineType_Unshelved, 0)
    site.run("set", "Main.tankLow", "TRUE")
    longest = window.next("Main.tankLow").MaxTimeShelved
    for millis in (0.0, -1.0, float("nan"), 1e300, longest + 1000):
        assert console.shelve(TANK, millis) == "BadShelvingTimeOutOfRange"
    assert console.unshelve(TANK) == "BadConditionNotShelved"
    assert console.call(TANK, Ids.ShelvedStateMachineType_OneShotShelve) == "BadNotSupported"

    assert console.shelve(TANK, longest) == "Good"
    timed = Ids.ShelvedStateMachineType_TimedShelved
    assert shelving() == (True, timed, pytest.approx(longest, abs=1000))
    assert listed(site, "Main.tankLow")["shelved_until"]
    assert console.shelve(TANK, 1000.0) == "BadConditionAlreadyShelved"
    assert console.unshelve(TANK) == "Good"
    assert shelving() == unshelved

    assert console.shelve(TANK, 1000.0) == "Good"
    assert shelving()[0]
    assert shelving() == unshelved


def test_only_an_operator_handles_alarms_and_is_named(site: Site) -> None:
    site.write(PROGRAM, f"[history]\n[opcua]\n{users(site, viewer='read', grower='write')}")
    site.start()
    identity = make_identity(site.folder, "console")
    site.run("opcua", "trust", str(identity.certificate))
    site.run("set", "Main.tankLow", "TRUE")
    wait_for("the alarm", lambda: listed(site, "Main.tankLow"))
    for name, status in {"viewer": "BadUserAccessDenied", "grower": "Good"}.items():
        console = Console(site.endpoint)
        console.client.application_uri = APPLICATION_URI
        security = f"Basic256Sha256,SignAndEncrypt,{identity.certificate},{identity.key}"
        console.client.set_security_string(security)
        console.client.set_user(name)
        console.client.set_password(PASSWORD)
        with console:
            window = console.watch("ns=2;s=Main")
            [event] = console.refresh(window)[1]
            assert state(event) == (True, False, True) and not event.SuppressedOrShelved
            method = console.client.get_node(TANK).get_child("0:Acknowledge")
            may = method.read_attribute(ua.AttributeIds.UserExecutable).Value.Value
            assert may == (status == "Good")
            assert console.acknowledge(event, "on it") == status
            assert console.shelve(TANK, 60e3) == status
            assert console.unshelve(TANK) == status
            if may:
                assert window.next("Main.tankLow").ClientUserId == name
    assert "refused Acknowledge of Main.tankLow by OPC UA user viewer" in site.log()

    def handled() -> list[tuple[str, str]]:
        events = json.loads(site.run("events", "--json"))["events"]
        return [(it["kind"], it["user"]) for it in events if it["via"] == "opcua" and it["path"]]

    wanted = [(kind, "grower") for kind in ("ack", "shelve", "unshelve")]
    wait_for("the journal", handled, lambda found: found == wanted)


def test_a_stopped_programs_alarms_are_uncertain(site: Site, console: Console) -> None:
    window = console.watch()
    site.run("set", "Main.tankLow", "TRUE")
    events = [window.next("Main.tankLow")]
    for order in ("stop", "start"):
        site.run(order)
        events.append(window.next("Main.tankLow"))
    assert [it.Quality.name for it in events] == ["Good", "UncertainLastUsableValue", "Good"]
    assert {state(event) for event in events} == {(True, False, True)}
    assert len({event.EventId for event in events}) == 3
    assert console.acknowledge(events[1]) == "Good"


def test_alarms_come_and_go_with_a_reload(site: Site, console: Console) -> None:
    def reload(more: str) -> None:
        (site.folder / "main.st").write_text(PROGRAM.replace("// more", more), encoding="utf-8")
        site.run("reload")

    window = console.watch("ns=2;s=Main")
    site.run("set", "Main.tankLow", "TRUE")
    window.next("Main.tankLow")
    for _ in range(2):
        reload("{attribute 'alarm' := 'Frost'} frost : BOOL := TRUE;")
        [raised] = window.until(lambda it: it.SourceName == "Main.frost")
        assert state(raised) == (True, False, True)
        condition = console.client.get_node(raised.NodeId)
        assert condition.get_child("0:Message").read_value().Text == "Frost"

        reload("")
        [gone] = window.until(lambda it: it.SourceName == "Main.frost")
        assert (gone.Retain, gone.EnabledState.Text) == (False, "Disabled")
        assert console.acknowledge(raised) == "BadNodeIdUnknown"
        assert sources(console.refresh(window)[1]) == ["Main.tankLow"]


def test_an_event_id_holds_after_a_restart(site: Site) -> None:
    site.write(PROGRAM.replace("tankLow : BOOL", "tankLow : BOOL := TRUE"), OPEN)
    site.start()
    wait_for("the alarm", lambda: listed(site, "Main.tankLow"))
    with Console(site.endpoint) as console:
        [raised] = console.refresh(console.watch("ns=2;s=Main"))[1]
    site.stop()
    site.start()
    with Console(site.endpoint) as console:
        [standing] = console.refresh(console.watch("ns=2;s=Main"))[1]
        assert (standing.EventId, standing.Time) == (raised.EventId, raised.Time)
        assert console.acknowledge(raised) == "Good"


def test_clients_of_a_renewed_server_and_of_the_old_one_agree(site: Site, console: Console) -> None:
    window = console.watch()
    leaked = console.client.create_subscription(1000, Inbox())
    clock = ua.ReadValueId(ua.NodeId(Ids.Server_ServiceLevel), ua.AttributeIds.Value)
    item = ua.MonitoredItemCreateRequest(clock, ua.MonitoringMode.Disabled)
    many = ua.CreateMonitoredItemsParameters(leaked.aio_obj.subscription_id, 0, [item] * 10_000)
    console.wait(console.services.create_monitored_items(many))
    leaked.delete()

    def subscriptions_beside_a_newcomer() -> int:
        with Console(site.endpoint) as newcomer:
            return int(newcomer.client.get_node("i=2275").read_value().CurrentSubscriptionCount)

    wait_for("the renewal", subscriptions_beside_a_newcomer, lambda count: count == 0)
    with Console(site.endpoint) as newcomer:
        windows = [window, newcomer.watch()]
        site.run("set", "Main.tankLow", "TRUE")
        old, new = [it.next("Main.tankLow") for it in windows]
        assert old.EventId == new.EventId
        assert newcomer.acknowledge(old) == "Good"
        assert [state(it.next("Main.tankLow")) for it in windows] == [(True, True, True)] * 2


@pytest.mark.parametrize("in_a_message", [0, 100])
def test_a_flood_arrives_whole_and_in_order(site: Site, in_a_message: int) -> None:
    count = 1500
    site.write(
        f"""PROGRAM Main
        VAR on : BOOL; i : INT; {{attribute 'alarm' := 'Wet'}} wet : ARRAY[1..{count}] OF BOOL;
        END_VAR
        FOR i := 1 TO {count} DO wet[i] := on; END_FOR;
        END_PROGRAM""",
        OPEN,
    )
    site.start()
    everyone = sorted(f"Main.wet[{index + 1}]" for index in range(count))
    with Console(site.endpoint) as console:
        window = console.watch(only=choose(BRIEFLY, OF_PROGRAM), in_a_message=in_a_message)
        for value in (True, False):
            site.run("set", "Main.on", str(value))
        wait_for("the flood", lambda: len(window.inbox.events), lambda seen: seen >= 2 * count)
        flood, standing = console.refresh(window)
    assert [getattr(it, "ActiveState/Id") for it in flood] == [True] * count + [False] * count
    assert sorted(sources(flood[:count])) == sorted(sources(standing)) == everyone


def test_a_client_that_falls_too_far_behind_is_told(site: Site) -> None:
    site.write(
        """PROGRAM Main
        VAR flips : INT; i : INT; {attribute 'alarm' := 'Wet'} wet : ARRAY[1..4000] OF BOOL; END_VAR
        FOR i := 1 TO 4000 DO wet[i] := flips MOD 2 = 1; END_FOR;
        END_PROGRAM""",
        OPEN,
    )
    site.start()
    with Console(site.endpoint) as console:
        slow = console.watch(only=choose("EventType"))
        one = element("Equals", field("SourceName"), "Main.wet[4000]")
        quick = console.watch(only=choose(BRIEFLY, one))
        console.wait(slow.subscription.aio_obj.set_publishing_mode(False))
        for flips in range(1, 9):
            site.run("set", "Main.flips", str(flips))
            quick.next("Main.wet[4000]")
        console.wait(slow.subscription.aio_obj.set_publishing_mode(True))
        kinds = slow.until(lambda it: it.EventType == ua.NodeId(Ids.RefreshRequiredEventType))
        assert kinds[-2].EventType == ua.NodeId(Ids.EventQueueOverflowEventType)
        assert len(quick.inbox.events) == 8
