"""Select and where clauses, and the history of events, with asyncua."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import pytest
from asyncua import ua
from console import PROGRAM, SERVER, Console, Ids, choose, element, field, state
from harness import OPEN, Site

TANK, BED, PUMP = "Main.tankLow", "Main.beds[2].dry", "Main.dryRun"
ALL = [TANK, BED, PUMP]
BEFORE = datetime.now(UTC) - timedelta(hours=1)
AFTER = BEFORE + timedelta(hours=2)
NEVER = ua.get_win_epoch()
NAME, SEVERITY, KIND = field("SourceName"), field("Severity"), field("EventType")
ALARM_TYPE = ua.NodeId(Ids.AlarmConditionType)
FIRST, SECOND = ua.ElementOperand(1), ua.ElementOperand(2)
UNKNOWN = element("Equals", field("HighLimit", of=Ids.LimitAlarmType), 1)


@pytest.fixture(scope="module")
def console(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Console]:
    """Three alarms stand, of which the last has been acknowledged."""
    site = Site(tmp_path_factory.mktemp("events"))
    site.write(PROGRAM, "[history]\n" + OPEN)
    try:
        site.start()
        with Console(site.endpoint) as console:
            window = console.watch("ns=2;s=Main")
            for cause, alarm in zip(("tankLow", "thirst2", "noFlow"), ALL, strict=True):
                site.run("set", f"Main.{cause}", "TRUE")
                event = window.next(alarm)
            assert console.acknowledge(event, "primed") == "Good"
            window.next(PUMP)
            # Saves the journal.
            site.run("events")
            yield console
    finally:
        site.kill()


@pytest.mark.parametrize(
    ("where", "wanted"),
    [
        ([element("Equals", KIND, ALARM_TYPE)], ALL),
        ([element("Equals", KIND, ua.NodeId(Ids.ConditionType))], []),
        ([element("InList", KIND, ua.NodeId(Ids.BaseEventType), ALARM_TYPE)], ALL),
        ([element("OfType", ua.NodeId(Ids.ConditionType))], ALL),
        ([element("OfType", ua.NodeId(Ids.LimitAlarmType))], []),
        ([element("Equals", field("SourceNode"), ua.NodeId(TANK, 2))], [TANK]),
        ([element("Equals", field("SourceNode"), ua.ExpandedNodeId(TANK, 2))], [TANK]),
        ([element("InList", NAME, BED, PUMP, "other")], [BED, PUMP]),
        ([element("Equals", field("Message"), "Tank is low")], [TANK]),
        ([element("GreaterThan", SEVERITY, 700)], [PUMP]),
        ([element("GreaterThanOrEqual", SEVERITY, "700")], [TANK, PUMP]),
        ([element("LessThan", SEVERITY, 200.5)], [BED]),
        ([element("LessThanOrEqual", SEVERITY, ua.Int16(-1))], []),
        ([element("Between", SEVERITY, 200, 700)], [TANK, BED]),
        ([element("Between", field("Time"), BEFORE, AFTER)], ALL),
        ([element("GreaterThan", field("Time"), AFTER)], []),
        ([element("Equals", field("AckedState/Id", of=Ids.ConditionType), True)], [PUMP]),
        ([element("Not", field("AckedState/Id"))], [TANK, BED]),
        ([element("IsNull", field("BranchId"))], ALL),
        ([element("Like", NAME, "%dry%")], [BED, PUMP]),
        ([element("Like", NAME, "%dry")], [BED]),
        ([element("Like", NAME, "Main.beds\\[[1-3]].___")], [BED]),
        ([element("Like", NAME, "Main.[^bd]%")], [TANK]),
        ([element("Like", field("Message"), "%a%a%")], []),
        ([element("Like", NAME, "Main.[")], []),
        ([element("Equals", FIRST, 4), element("BitwiseAnd", SEVERITY, 4)], [TANK, PUMP]),
        ([element("Equals", FIRST, 201), element("BitwiseOr", SEVERITY, 1)], [BED]),
        ([element("Like", FIRST, "9%"), element("Cast", SEVERITY, ua.NodeId(Ids.String))], [PUMP]),
        ([element("Or", FIRST, SECOND), UNKNOWN, element("Equals", NAME, BED)], [BED]),
        ([element("And", FIRST, True), element("Not", SECOND), UNKNOWN], []),
        ([element("Not", FIRST), element("And", SECOND, False), UNKNOWN], ALL),
    ],
)
def test_a_where_clause_picks_alarms(console: Console, where: Any, wanted: list[str]) -> None:
    window = console.watch("ns=2;s=Main", choose("EventType SourceName", *where))
    assert [event.SourceName for event in console.refresh(window)[1]] == wanted
    window.subscription.delete()


def create(console: Console, *filters: Any) -> list[Any]:
    """The results of making an item with each, beside one for a value."""
    subscription = console.watch(only=choose("Time")).subscription
    events = ua.ReadValueId(ua.NodeId(Ids.Server), ua.AttributeIds.EventNotifier)
    level = ua.ReadValueId(ua.NodeId(Ids.Server_ServiceLevel), ua.AttributeIds.Value)
    items = [
        ua.MonitoredItemCreateRequest(
            what, ua.MonitoringMode.Disabled, ua.MonitoringParameters(0, 0, it, size)
        )
        for what, it, size in [(level, None, 5000)] + [(events, it, 1) for it in filters]
    ]
    request = ua.CreateMonitoredItemsParameters(subscription.aio_obj.subscription_id, 0, items)
    value, *results = console.wait(console.services.create_monitored_items(request))
    assert (value.StatusCode.name, value.RevisedQueueSize) == ("Good", 100)
    subscription.delete()
    return results


def test_a_wrong_select_clause_is_empty_and_keeps_its_place(console: Console) -> None:
    clauses = [
        (field("Nonsense"), "Good"),
        (field("Nonsense", of=Ids.ConditionType), "BadNodeIdUnknown"),
        (field("Message", of=Ids.FolderType), "BadTypeDefinitionInvalid"),
        (field("ConfirmedState/Id", of=Ids.AlarmConditionType), "Good"),
        (field("Message", of=Ids.LimitAlarmType), "Good"),
        (ua.SimpleAttributeOperand(ALARM_TYPE, NAME.BrowsePath, 99), "BadAttributeIdInvalid"),
    ]
    wanted = ua.EventFilter([clause for clause, _ in clauses] + [KIND, SEVERITY])
    [result] = create(console, wanted)
    assert result.StatusCode.is_good()
    assert (result.RevisedSamplingInterval, result.RevisedQueueSize) == (0, 30_000)
    statuses = [status.name for status in result.FilterResult.SelectClauseResults]
    assert statuses == [status for _, status in clauses] + ["Good"] * 2

    [event] = console.refresh(console.watch("ns=2;s=Main.dryRun", wanted))[1]
    assert [it.Value for it in event.event_fields] == [None] * len(clauses) + [ALARM_TYPE, 900]


def test_a_wrong_where_clause_is_refused_with_its_cause(console: Console) -> None:
    wrong = [
        (element("Equals", NAME), "BadFilterOperandCountMismatch"),
        (element("InView", ALARM_TYPE), "BadFilterOperatorUnsupported"),
        (element("Not", ua.ElementOperand(0)), "BadFilterOperandInvalid"),
        (element("Not", FIRST), "BadFilterOperandInvalid"),
        (element("Like", NAME, "%" * 1001), "BadFilterOperandInvalid"),
    ]
    results = create(console, *[choose("Time", it) for it, _ in wrong])
    assert {result.StatusCode.name for result in results} == {"BadEventFilterInvalid"}
    causes = [it.FilterResult.WhereClauseResult.ElementResults[0].StatusCode for it in results]
    assert [cause.name for cause in causes] == [cause for _, cause in wrong]

    too_long = choose("Time", element("InList", NAME, *range(2000)))
    results = create(console, None, ua.DataChangeFilter(), choose(""), too_long, choose("Time"))
    assert [result.StatusCode.name for result in results] == [
        "BadMonitoredItemFilterInvalid",
        "BadFilterNotAllowed",
        "BadEventFilterInvalid",
        "BadEventFilterInvalid",
        "Good",
    ]


def test_a_filter_can_be_changed_and_outlasts_a_wrong_change(console: Console) -> None:
    window = console.watch("ns=2;s=Main", choose("EventType SourceName"))
    subscription = window.subscription.aio_obj
    [handle] = subscription._monitored_items
    for only, status in [
        (choose("EventType SourceName", element("Equals", NAME, BED)), "Good"),
        (choose("EventType", element("Not")), "BadEventFilterInvalid"),
        (None, "BadMonitoredItemFilterInvalid"),
    ]:
        item = ua.MonitoredItemModifyRequest(window.item, ua.MonitoringParameters(handle, 0, only))
        request = ua.ModifyMonitoredItemsParameters(subscription.subscription_id, 0, [item])
        [result] = console.wait(console.services.modify_monitored_items(request))
        assert result.StatusCode.name == status
        assert [event.SourceName for event in console.refresh(window)[1]] == [BED]


def test_the_history_has_the_events_as_they_were_sent(console: Console) -> None:
    assert console.client.get_node("i=11242").read_value() is True
    main = console.client.get_node("ns=2;s=Main")
    past = main.read_event_history(BEFORE, AFTER, 0, Ids.AlarmConditionType)
    assert [event.SourceName for event in past] == [*ALL, PUMP]
    assert [state(it) for it in past] == [(True, False, True)] * 3 + [(True, True, True)]
    assert (past[3].Comment.Text, past[3].ClientUserId) == ("primed", "(anonymous)")
    standing = console.refresh(console.watch("ns=2;s=Main"))[1]
    for then, now in zip([past[0], past[1], past[3]], standing, strict=True):
        assert (then.EventId, then.NodeId, then.Message) == (now.EventId, now.NodeId, now.Message)
        assert abs(then.Time - now.Time) < timedelta(seconds=1)


def pages(console: Console, node: str, *details: Any) -> list[list[Any]] | str:
    """The first field of each event, page by page; or else the name of the status."""
    wanted, found = ua.HistoryReadValueId(ua.NodeId.from_string(node)), []
    while True:
        request = ua.HistoryReadParameters(ua.ReadEventDetails(*details), 0, False, [wanted])
        [result] = console.wait(console.services.history_read(request))
        if result.StatusCode.name != "Good":
            return str(result.StatusCode.name)
        found.append([event.EventFields[0].Value for event in result.HistoryData.Events])
        wanted.ContinuationPoint = result.ContinuationPoint
        if not wanted.ContinuationPoint:
            return found


def test_the_history_is_read_by_node_time_count_and_filter(console: Console) -> None:
    names, main = choose("SourceName", element("Like", NAME, "Main%")), "ns=2;s=Main"
    assert pages(console, SERVER, 3, BEFORE, AFTER, names) == [ALL, [PUMP]]
    assert pages(console, main, 2, AFTER, BEFORE, names) == [[PUMP, PUMP], [BED, TANK]]
    assert pages(console, main, 2, BEFORE, NEVER, names) == [[TANK, BED]]
    assert pages(console, main, 3, NEVER, AFTER, names) == [[PUMP, PUMP, BED]]
    assert pages(console, "ns=2;s=Main.beds", 0, BEFORE, AFTER, names) == [[BED]]

    [times] = pages(console, main, 0, BEFORE, AFTER, choose("Time"))
    assert pages(console, main, 0, times[0], times[2], names) == [[TANK, BED]]
    assert pages(console, main, 0, times[2], times[0], names) == [[PUMP, BED]]
    assert pages(console, main, 0, times[1], times[1], names) == [[BED]]

    assert pages(console, main, 0, AFTER, AFTER, names) == "GoodNoData"
    assert pages(console, main, 0, BEFORE, NEVER, names) == "BadInvalidTimestampArgument"
    assert pages(console, main, 0, BEFORE, AFTER, choose("")) == "BadEventFilterInvalid"
    assert pages(console, "i=85", 0, BEFORE, AFTER, names) == "BadHistoryOperationUnsupported"


def test_without_a_history_none_is_offered(site: Site) -> None:
    site.write(PROGRAM, OPEN)
    site.start()
    with Console(site.endpoint) as console:
        assert console.client.get_node("i=11242").read_value() is False
        assert console.client.nodes.server.read_event_notifier() == {0}
        refused = pages(console, SERVER, 0, BEFORE, AFTER, choose("Time"))
        assert refused == "BadHistoryOperationUnsupported"
