"""An operator's alarm console, on asyncua, and a site for it to watch."""

from collections.abc import Callable, Coroutine
from typing import Any, Self

from asyncua import ua
from asyncua.sync import Client
from harness import PATIENCE, wait_for
from scada import Inbox

Ids = ua.ObjectIds
SERVER = "i=2253"

PROGRAM = """
FUNCTION_BLOCK Bed
VAR_INPUT thirsty : BOOL; END_VAR
VAR_OUTPUT {attribute 'alarm' := 'Bed is dry'} {attribute 'severity' := 'low'} dry : BOOL; END_VAR
dry := thirsty;
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  {attribute 'alarm' := 'Tank is low'} {attribute 'severity' := 'high'} tankLow : BOOL;
  {attribute 'alarm' := 'Pump ran dry'} {attribute 'severity' := 'critical'} dryRun : LatchedAlarm;
  noFlow, button, thirst1, thirst2 : BOOL;
  beds : ARRAY[1..2] OF Bed;
  timer : TON;
  // more
END_VAR
dryRun(condition := noFlow, acknowledge := button);
beds[1](thirsty := thirst1);
beds[2](thirsty := thirst2);
END_PROGRAM
"""

Operand = ua.SimpleAttributeOperand | ua.LiteralOperand | ua.ElementOperand


def field(path: str, of: int = Ids.BaseEventType) -> ua.SimpleAttributeOperand:
    names = [ua.QualifiedName(name) for name in path.split("/")]
    return ua.SimpleAttributeOperand(ua.NodeId(of), names, ua.AttributeIds.Value)


def element(operator: str, *operands: object) -> ua.ContentFilterElement:
    """Whatever is not an operand is a literal."""
    made = [it if isinstance(it, Operand) else ua.LiteralOperand(ua.Variant(it)) for it in operands]
    return ua.ContentFilterElement(ua.FilterOperator[operator], made)


def choose(paths: str, *where: ua.ContentFilterElement) -> ua.EventFilter:
    return ua.EventFilter([field(path) for path in paths.split()], ua.ContentFilter(list(where)))


def state(event: Any) -> tuple[bool, bool, bool]:
    """Whether it is active, acknowledged and retained."""
    return getattr(event, "ActiveState/Id"), getattr(event, "AckedState/Id"), event.Retain


class Window:
    """One subscription, with one item for events."""

    def __init__(self, client: Client, node: str, in_a_message: int, **options: Any) -> None:
        self.inbox = Inbox()
        # With a short keep-alive, asyncua would replace the subscription when the machine is busy.
        pace = ua.CreateSubscriptionParameters(20, 100_000, 2000, in_a_message, True)
        self.subscription = client.create_subscription(pace, self.inbox)
        self.number = ua.Variant(self.subscription.aio_obj.subscription_id, ua.VariantType.UInt32)
        self.item = self.subscription.subscribe_events(client.get_node(node), **options)
        self.taken = 0

    def until(self, wanted: Callable[[Any], object]) -> list[Any]:
        """The events that have not been taken yet, up to the first that is wanted."""
        events, start = self.inbox.events, self.taken

        def arrived() -> bool:
            while self.taken < len(events):
                self.taken += 1
                if wanted(events[self.taken - 1]):
                    return True
            return False

        wait_for("an event", arrived)
        return events[start : self.taken]

    def next(self, source: str) -> Any:
        return self.until(lambda event: event.SourceName == source)[-1]


class Console:
    def __init__(self, endpoint: str) -> None:
        self.client = Client(endpoint, timeout=PATIENCE, watchdog_intervall=PATIENCE)
        self.services = self.client.aio_obj.uaclient

    def __enter__(self) -> Self:
        self.client.__enter__()
        return self

    def __exit__(self, *ending: object) -> None:
        self.client.__exit__(*ending)

    def wait(self, request: Coroutine[Any, Any, Any]) -> Any:
        return self.client.tloop.post(request)

    def watch(
        self, node: str = SERVER, only: ua.EventFilter | None = None, in_a_message: int = 0
    ) -> Window:
        """With no filter, asyncua makes one from the types that it browses."""
        return Window(
            self.client, node, in_a_message, evtypes=Ids.AlarmConditionType, evfilter=only
        )

    def call(self, target: ua.NodeId, method: int, *arguments: object) -> str:
        """Return the name of the status."""
        given = [it if isinstance(it, ua.Variant) else ua.Variant(it) for it in arguments]
        request = ua.CallMethodRequest(target, ua.NodeId(method), given)
        return str(self.wait(self.services.call([request]))[0].StatusCode.name)

    def acknowledge(self, event: Any, comment: str = "") -> str:
        method = Ids.AcknowledgeableConditionType_Acknowledge
        return self.call(event.NodeId, method, event.EventId, ua.LocalizedText(comment))

    def shelve(self, condition: ua.NodeId, millis: float) -> str:
        return self.call(condition, Ids.ShelvedStateMachineType_TimedShelve, millis)

    def unshelve(self, condition: ua.NodeId) -> str:
        return self.call(condition, Ids.ShelvedStateMachineType_Unshelve)

    def ask_for_refresh(self, *numbers: ua.Variant) -> str:
        methods = [Ids.ConditionType_ConditionRefresh, Ids.ConditionType_ConditionRefresh2]
        return self.call(ua.NodeId(Ids.ConditionType), methods[len(numbers) - 1], *numbers)

    def refresh(self, window: Window) -> tuple[list[Any], list[Any]]:
        """Return the events before the refresh, and those within it."""
        assert self.ask_for_refresh(window.number) == "Good"
        before = window.until(lambda it: it.EventType == ua.NodeId(Ids.RefreshStartEventType))
        within = window.until(lambda it: it.EventType == ua.NodeId(Ids.RefreshEndEventType))
        return before[:-1], within[:-1]
