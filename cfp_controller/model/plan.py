"""A plan: lightpaths, their protection, and what both cost."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from cfp_controller.model.errors import InputError
from cfp_controller.model.modes import Mode
from cfp_controller.model.network import Link, Node, Risk
from cfp_controller.model.options import CostMetric as CostMetric
from cfp_controller.model.options import Method as Method
from cfp_controller.model.options import Options as Options
from cfp_controller.model.reach import Optics, Reach
from cfp_controller.model.table import Channel, channel_of
from cfp_controller.model.terms import NO_TERMS, Terms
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
    slots: int | None = None
    """On the flexible grid: how many each hop takes, of which its channel is the lowest."""

    @property
    def width(self) -> int:
        """Its `slots`. On the fixed grid a slot is a wavelength, and every route takes one."""
        return self.slots or 1

    @property
    def ports(self) -> list[Channel]:
        return [channel_of(*hop, self.slots) for hop in zip(self.links, self.channels, strict=False)]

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
    mode: str | None = None
    """On the flexible grid: the name of one of the plan's modes."""
    gbps: float | None = None
    """The traffic that it carries, where that is known."""
    circuits: tuple[str, ...] = ()
    """The id of each named circuit that it carries. Those of one row have the same."""
    circuit_gbps: tuple[float, ...] = ()
    """The rate of each of `circuits`; empty where one takes the whole lightpath."""
    terms: Terms = NO_TERMS
    displaced: bool = False
    """It had to leave the route that its terms pin it to, because a link of that was closed."""

    @property
    def source(self) -> str:
        return self.route.nodes[0]

    @property
    def destination(self) -> str:
        return self.route.nodes[-1]

    @property
    def circuit_ids(self) -> tuple[str, ...]:
        """Those of its `circuits`, each once: the circuits of one row share an id."""
        return tuple(dict.fromkeys(self.circuits))

    @property
    def lacks_protection(self) -> bool:
        """Whether it is `unprotected` although its class asks for protection."""
        return self.unprotected and self.terms.protection != "none"


@dataclass(frozen=True)
class Cost:
    """Capacity in the plan's cost metric. No valid design costs less than `lower_bound`."""

    working: float
    spare: float
    total: float
    lower_bound: float
    regenerators: int = 0
    """Their number. `total` and `lower_bound` are of capacity alone."""
    transceivers: float = 0
    """On the flexible grid: the sum of the costs of the lightpaths' modes."""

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
    modes: tuple[Mode, ...] = ()
    """Those that its lightpaths may have. A plan with any is on the flexible grid."""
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
        """The budget that it was planned for. On the flexible grid each mode has its own: see `reaches`."""
        return self.reaches.get(None)

    @cached_property
    def reaches(self) -> dict[str | None, Reach]:
        """By a lightpath's `mode`, which on the fixed grid is `None`. Empty for a plan without a reach."""
        given = [(None, self.options.reach), *((mode.name, mode.km) for mode in self.modes)]
        by_km = {name: Reach.of_km(self.links, km) for name, km in given if km is not None}
        return by_km | {name: optics.reach for name, optics in self.optics_by_mode.items()}

    @property
    def optics_by_mode(self) -> dict[str | None, Optics]:
        """As `reaches`, for those that GNPy has measured."""
        found = [(None, self.optics), *((mode.name, mode.optics) for mode in self.modes)]
        return {name: optics for name, optics in found if optics}

    def mode_of(self, lightpath: Lightpath) -> Mode:
        """On the flexible grid."""
        return self._modes_by_name[lightpath.mode]

    @cached_property
    def _modes_by_name(self) -> dict[str | None, Mode]:
        return {mode.name: mode for mode in self.modes}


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


def slots_in_use(plan: Plan) -> Counter[str]:
    """By link, both ways together, of a plan on channels. A channel that backups share counts once."""
    widths = {
        hop: route.width
        for _, _, route in named_routes(plan)
        for hop in zip(route.links, route.nodes, route.channels, strict=False)
    }
    slots = Counter[str]()
    for (link, _, _), width in widths.items():
        slots[link] += width
    return slots


def wholes_of(plan: Plan) -> dict[str, list[Lightpath]]:
    """By the id of each end-to-end lightpath with traffic: its segments, in order. Most have just one."""
    wholes: dict[str, list[Lightpath]] = {}
    for lightpath in plan.lightpaths:
        wholes.setdefault(lightpath.segment_of or lightpath.id, []).append(lightpath)
    return wholes


class Regenerator(NamedTuple):
    node: str
    link: str
    """The one by which its light arrives."""
    channel: int
    """0 until the route has its channels."""
    mode: str | None


def regenerators_of(plan: Plan) -> list[Regenerator]:
    """One on a channel that several backups share counts once. One on a cycle has its lightpaths' mode."""
    modes = {("cycle", lp.cycle): lp.mode for lp in plan.lit if lp.mode}
    modes |= {(kind, lp.id): lp.mode for lp in plan.lit if lp.mode for kind in ("working", "backup")}
    found: dict[object, Regenerator] = {}
    for kind, owner, route in named_routes(plan):
        for node in route.regenerators:
            hop = route.targets.index(node)
            place = node, route.links[hop], route.channels[hop] if route.channels else 0
            found.setdefault(
                (place, place[2] or (kind, owner)), Regenerator(*place, modes.get((kind, owner)))
            )
    return list(found.values())


def regenerator_count(plan: Plan) -> int:
    return len(regenerators_of(plan))


def links_to_cut(plan: Plan, named: Iterable[str] | None) -> list[str]:
    """The named links, once each, or else all."""
    links = [link.id for link in plan.links]
    chosen = links if named is None else list(dict.fromkeys(named))
    for link in sorted(set(chosen).difference(links)):
        raise InputError(f"the plan has no link {link!r}{did_you_mean(link, links)}", place="--cut")
    return chosen
