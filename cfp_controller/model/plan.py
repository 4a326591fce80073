"""A plan: lightpaths, their protection, and what both cost."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Link, Node, Risk
from cfp_controller.model.options import CostMetric as CostMetric
from cfp_controller.model.options import Method as Method
from cfp_controller.model.options import Options as Options
from cfp_controller.model.reach import Optics, Reach
from cfp_controller.model.text import did_you_mean

Scheme = Literal["cfp", "fipp", "hybrid", "p-cycle", "1+1", "sbpp", "pxt"]

REVERSE_SUFFIX = "-reverse"
"""Makes the id of a two-way order's way back from the id that it was given."""

Arc = tuple[str, str]
"""One direction of a link: the link's id, and the node that the light leaves."""


@dataclass(frozen=True)
class Route:
    """Hop `i` leaves `nodes[i]` over `links[i]` on `channels[i]`; channels count from 1.

    A path has one node more than links. A cycle has as many: its last hop returns to the first node.
    `channels` is empty until they are assigned.
    """

    nodes: tuple[str, ...]
    links: tuple[str, ...]
    channels: tuple[int, ...] = ()
    regenerators: tuple[str, ...] = ()
    """The nodes at which the route's inbound channel is regenerated."""

    @property
    def arcs(self) -> list[Arc]:
        return list(zip(self.links, self.nodes, strict=False))

    @property
    def targets(self) -> tuple[str, ...]:
        """The node at which each hop arrives."""
        return (self.nodes[1:] + self.nodes[:1])[: len(self.links)]


@dataclass(frozen=True)
class Cycle:
    """One pre-connected spare channel round a directed simple cycle."""

    id: str
    route: Route
    open_at: str | None = None
    """The node at which its cross-connect is left out, so that it is no closed loop."""


@dataclass(frozen=True)
class Lightpath:
    """A working route, with the fields of its scheme's protection."""

    id: str
    route: Route
    cycle: str | None = None
    """CFP, FIPP and hybrid: the cycle that protects it."""
    stub_cycle: str | None = None
    """CFP: the cycle to which its destination connects its stub."""
    hop_cycles: tuple[str, ...] = ()
    """p-cycle: the cycle that protects each hop."""
    backup: Route | None = None
    """1+1: the route of its second copy. SBPP and PXT: its backup route, whose channels others may share."""
    unprotected: bool = False
    """A failure on its route may lose it. It can still be protected against some."""
    segment_of: str | None = None
    """The end-to-end lightpath that was split at cut nodes. Its segments are listed in order."""
    head_end: str | None = None
    """Set when its source switches it: the id of its exact reverse, whose loss tells the source to."""
    ordered: bool = False
    """It was ordered through the controller, so no network file has its demand. It goes only when asked."""

    @property
    def source(self) -> str:
        return self.route.nodes[0]

    @property
    def destination(self) -> str:
        return self.route.nodes[-1]


@dataclass(frozen=True)
class Cost:
    """Capacity in the plan's cost metric. No valid design costs less than `lower_bound`."""

    working: float
    spare: float
    total: float
    lower_bound: float
    regenerators: int = 0
    """Their number. `total` and `lower_bound` are of capacity alone."""

    @property
    def gap(self) -> float:
        """The share of the total that a better design could save at most."""
        return (self.total - self.lower_bound) / self.total if self.total else 0.0


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Everything that determines the nodes' tables."""

    name: str = ""
    scheme: Scheme = "cfp"
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    risks: tuple[Risk, ...] = ()
    cycles: tuple[Cycle, ...] = ()
    lightpaths: tuple[Lightpath, ...]
    idle_lightpaths: tuple[Lightpath, ...] = ()
    """Lit, but without traffic: their demand is gone, and another lightpath still needs their stub."""
    cost: Cost | None = None
    optimal: bool = False
    options: Options = field(default_factory=Options)
    line: str | None = field(default=None, repr=False)
    """As `Network.line`; kept only by a plan for a transceiver."""
    optics: Optics | None = field(default=None, repr=False)
    base: str | None = None
    """The `plan_digest` of the plan that `--keep` started from."""
    without: tuple[str, ...] = ()
    """Links that the network has and that this plan was told to keep off."""
    last_id: int = 0
    """The highest n of any id `L<n>` in the plans that it descends from, so that no id is used again."""

    @property
    def lit(self) -> tuple[Lightpath, ...]:
        """Every lightpath that holds channels, with traffic or idle."""
        return (*self.lightpaths, *self.idle_lightpaths)

    @property
    def reach(self) -> Reach | None:
        """The budget that it was planned for."""
        if self.optics:
            return self.optics.reach
        return None if self.options.reach is None else Reach.of_km(self.links, self.options.reach)


class NamedRoute(NamedTuple):
    """A route of a plan, with the id of the cycle or the lightpath that owns it."""

    kind: Literal["cycle", "working", "backup"]
    owner: str
    route: Route

    @property
    def name(self) -> str:
        """For messages."""
        return f"{_OWNERS[self.kind]} {self.owner}"


_OWNERS = {"cycle": "cycle", "working": "lightpath", "backup": "the backup of lightpath"}


def named_routes(plan: Plan) -> Iterator[NamedRoute]:
    """Every route that holds channels: the cycles, then each lightpath's working route and its backup."""
    for cycle in plan.cycles:
        yield NamedRoute("cycle", cycle.id, cycle.route)
    for lightpath in plan.lit:
        yield NamedRoute("working", lightpath.id, lightpath.route)
        if lightpath.backup:
            yield NamedRoute("backup", lightpath.id, lightpath.backup)


def with_routes(plan: Plan, change: Callable[[NamedRoute], Route]) -> Plan:
    """The plan with each of its `named_routes` replaced by what `change` makes of it."""

    def changed(lightpath: Lightpath) -> Lightpath:
        route = change(NamedRoute("working", lightpath.id, lightpath.route))
        backup = lightpath.backup and change(NamedRoute("backup", lightpath.id, lightpath.backup))
        return replace(lightpath, route=route, backup=backup)

    return replace(
        plan,
        cycles=tuple(replace(c, route=change(NamedRoute("cycle", c.id, c.route))) for c in plan.cycles),
        lightpaths=tuple(map(changed, plan.lightpaths)),
        idle_lightpaths=tuple(map(changed, plan.idle_lightpaths)),
    )


def wholes_of(plan: Plan) -> dict[str, list[Lightpath]]:
    """By the id of each end-to-end lightpath with traffic: its segments, in order. Most have just one."""
    wholes: dict[str, list[Lightpath]] = {}
    for lightpath in plan.lightpaths:
        wholes.setdefault(lightpath.segment_of or lightpath.id, []).append(lightpath)
    return wholes


def regenerator_count(plan: Plan) -> int:
    """A regenerator on a channel that several backups share counts once."""
    places: set[object] = set()
    for kind, owner, route in named_routes(plan):
        for node in route.regenerators:
            hop = route.targets.index(node)
            places.add((node, route.links[hop], route.channels[hop] if route.channels else (kind, owner)))
    return len(places)


def links_to_cut(plan: Plan, named: Iterable[str] | None) -> list[str]:
    """The named links, once each, or else all."""
    links = [link.id for link in plan.links]
    chosen = links if named is None else list(dict.fromkeys(named))
    for link in sorted(set(chosen).difference(links)):
        raise InputError(f"the plan has no link {link!r}{did_you_mean(link, links)}", place="--cut")
    return chosen
