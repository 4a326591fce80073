"""What tracing gives: paths of light, and what a failure does to each lightpath."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from cfp_controller.model.failure import Failure
from cfp_controller.model.plan import Arc, Route
from cfp_controller.model.table import Alarm, Channel, Port, Rule, WideChannel

Arcs = tuple[Arc, ...]


class Hop(NamedTuple):
    source: str
    target: str
    link: str
    channel: int

    @property
    def port(self) -> Channel:
        return Channel(self.link, self.channel)


class _WideHop(Hop):
    """A hop on the flexible grid. Its width is no field, since a hop unpacks as four."""

    slots: int

    @property
    def port(self) -> Channel:
        return WideChannel(self.link, self.channel, self.slots)


def hop_over(source: str, target: str, port: Channel) -> Hop:
    if not isinstance(port, WideChannel):
        return Hop(source, target, *port)
    hop = _WideHop(source, target, port.link, port.channel)
    hop.slots = port.slots
    return hop


def hops_along(route: Route) -> tuple[Hop, ...]:
    """Of a route that has its channels."""
    return tuple(map(hop_over, route.nodes, route.targets, route.ports))


def nodes_of(hops: Sequence[Hop]) -> tuple[str, ...]:
    return (hops[0].source, *[hop.target for hop in hops]) if hops else ()


class Light(NamedTuple):
    """What reaches a port: whose signal over which hops, or else why it is dark."""

    signal: str | None
    hops: tuple[Hop, ...]
    darkness: str = ""

    @property
    def nodes(self) -> tuple[str, ...]:
        return nodes_of(self.hops)

    def fault(self, lightpath: str) -> str | None:
        """Why this is not the signal of `lightpath`; `None` when it is."""
        if self.signal == lightpath:
            return None
        return (
            self.darkness
            or f"the light of {self.signal} arrives in its place, with the wrong trace identifier"
        )


class Path(ABC):
    """Light's way from an add port to a drop port. A large plan has too many hops to list them unasked."""

    __slots__ = ()

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def hops(self) -> tuple[Hop, ...]: ...

    @abstractmethod
    def ports(self) -> tuple[Port, ...]:
        """The output of each hop. These exist already, whereas `hops` have to be built."""

    @abstractmethod
    def segments(self) -> list[Arcs]:
        """Its transparent segments: the arcs between its ends and its regenerators."""

    def __deepcopy__(self, memo: object) -> Self:
        return self


class _HopsOnDemand:
    """A dataclass field that may be given a `Path`, and always reads as a tuple of hops."""

    def __get__(self, outcome: "Outcome | None", owner: object = None) -> tuple[Hop, ...]:
        hops = () if outcome is None else vars(outcome)["hops"]
        return hops if isinstance(hops, tuple) else hops.hops()

    def __set__(self, outcome: "Outcome", hops: Path | tuple[Hop, ...]) -> None:
        vars(outcome)["hops"] = hops


@dataclass(frozen=True, init=False)
class Outcome:
    """What becomes of one disturbed lightpath. A lost one has a `reason`, and neither hops nor figures.

    Where it is a segment of a lightpath that was split at cut nodes, `verify` gives the figures of the whole.
    """

    lightpath: str
    hops: _HopsOnDemand = _HopsOnDemand()
    """Its backup path, from source to destination. Of a split lightpath, only that of this segment."""
    recovery_ms: float | None = None
    """Modelled: from the failure until the restored light reaches the client."""
    reason: str | None = None
    km: float | None = None
    """The length of its backup path. A link without a length counts as 0 km."""
    outage_ms: float | None = None
    """Modelled: the gap at the receiver, where the light already past the failure still arrives."""

    def __init__(
        self,
        lightpath: str,
        hops: Path | tuple[Hop, ...] = (),
        recovery_ms: float | None = None,
        reason: str | None = None,
        km: float | None = None,
        outage_ms: float | None = None,
    ) -> None:
        # A frozen dataclass's own constructor is slow, and a large plan has very many outcomes.
        fields = self.__dict__
        fields["lightpath"], fields["hops"], fields["reason"] = lightpath, hops, reason
        fields["recovery_ms"], fields["km"], fields["outage_ms"] = recovery_ms, km, outage_ms

    @property
    def restored(self) -> bool:
        return self.reason is None

    @property
    def nodes(self) -> tuple[str, ...]:
        return nodes_of(self.hops)

    @property
    def hop_count(self) -> int:
        return len(self.__dict__["hops"]) + int(self.__dict__.get("other_hops", 0))

    def extended(self, hops: int, km: float, ms: float) -> "Outcome":
        """A restored segment's outcome, with what the other segments add to its figures."""
        assert self.recovery_ms is not None and self.km is not None
        whole = Outcome(
            self.lightpath, vars(self)["hops"], self.recovery_ms + ms, None, self.km + km, self.outage_ms
        )
        vars(whole)["other_hops"] = hops
        return whole

    @property
    def path(self) -> Path | None:
        """Its backup path, as the tracer found it."""
        hops = self.__dict__["hops"]
        return None if isinstance(hops, tuple) else hops


@dataclass(frozen=True)
class CutTrace:
    """What a failure does: who notices, which rules fire, and what becomes of each disturbed lightpath."""

    links: tuple[str, ...]
    """All that are down, with those of an earlier failure."""
    alarms: Mapping[str, frozenset[Alarm]]
    fired: Mapping[str, tuple[Rule, ...]]
    outcomes: tuple[Outcome, ...]
    failure: Failure


def dead_end(failure: Failure, source: str | None, destination: str) -> str | None:
    """Why a lightpath between these nodes cannot outlive the failure, if one of them is its dead node."""
    if failure.node is None or failure.node not in (source, destination):
        return None
    return f"its {'source' if failure.node == source else 'destination'}, node {failure.node}, is dead"
