"""The os-ken events that the controller raises. Subscribe with os-ken's `set_ev_cls`."""

from os_ken.controller.event import EventBase

from cfp_controller.rpc.v1.controller_pb2 import Event

__all__ = [
    "EventDeployed",
    "EventLightpathLost",
    "EventLightpathSwitched",
    "EventLightpathWorking",
    "EventLinkCut",
    "EventLinkRepaired",
    "EventLinkReverted",
]


class _Event(EventBase):  # type: ignore[misc]
    def __init__(self, event: Event) -> None:
        super().__init__()
        self.id: int = event.id
        self.time: float = event.time.ToMilliseconds() / 1000


class _LinkEvent(_Event):
    def __init__(self, event: Event) -> None:
        super().__init__(event)
        self.link: str = event.subject


class _LightpathEvent(_Event):
    def __init__(self, event: Event) -> None:
        super().__init__(event)
        self.lightpath: str = event.subject
        self.path: tuple[str, ...] = tuple(event.path)
        self.reason: str = event.detail
        self.circuits: tuple[str, ...] = tuple(event.circuits)


class EventLinkCut(_LinkEvent):
    """`link` went down."""


class EventLinkRepaired(_LinkEvent):
    """`link` has light again. Its traffic stays on protection until the revert."""


class EventLinkReverted(_LinkEvent):
    """The nodes that had switched for `link` are back at rest."""


class EventLightpathSwitched(_LightpathEvent):
    """`lightpath` runs over its backup `path`."""


class EventLightpathLost(_LightpathEvent):
    """`lightpath` is not delivered, for `reason`."""


class EventLightpathWorking(_LightpathEvent):
    """`lightpath` is back on its working `path`."""


class EventDeployed(_Event):
    """The plan of `deployment` is in force."""

    def __init__(self, event: Event) -> None:
        super().__init__(event)
        self.deployment: int = int(event.subject)


BY_KIND: dict[int, type[_Event]] = {
    Event.LINK_CUT: EventLinkCut,
    Event.LINK_REPAIRED: EventLinkRepaired,
    Event.LINK_REVERTED: EventLinkReverted,
    Event.LIGHTPATH_SWITCHED: EventLightpathSwitched,
    Event.LIGHTPATH_LOST: EventLightpathLost,
    Event.LIGHTPATH_WORKING: EventLightpathWorking,
    Event.DEPLOYMENT_COMMITTED: EventDeployed,
}
