"""The planning problem in integers, as every method takes it, and the design that each returns."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from statistics import fmean
from typing import NamedTuple

from cfp_controller.model.network import Link
from cfp_controller.planner.graphs.dijkstra import lightest_tree

Arcs = tuple[int, ...]
"""A path or a cycle. Arc `2i` runs along link `i` from `a` to `b`, and `arc ^ 1` is its reverse."""

UNREACHABLE = 1 << 60


@dataclass(frozen=True, order=True)
class Request:
    """Lightpaths from one node index to another, counted together because their terms are alike."""

    source: int
    destination: int
    lightpaths: int
    route: Arcs = ()
    """The working route that they must keep; empty where the planner chooses it."""
    ids: tuple[str, ...] = field(default=(), compare=False)
    """Their ids in the plan. Methods ignore them: any of the ids may take any route that meets the terms."""

    @property
    def ends(self) -> tuple[int, int]:
        return self.source, self.destination


class LinkSet(NamedTuple):
    """A failure to survive, by link index. A lightpath whose ends it separates is excused from it."""

    name: str
    links: frozenset[int]
    node: int | None = None
    """The dead node, where the links are its own."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    """No link is a bridge, and some cycle passes through both ends of every request.

    The graph may still have several blocks or components, and links that cost nothing.
    """

    nodes: tuple[str, ...]
    links: tuple[Link, ...]
    cost: tuple[int, ...]
    """By arc: the user's cost times `scale`, rounded down or capped where `conditioning.py` has to."""
    scale: float = 1
    priced_out: frozenset[int] = frozenset()
    """Links too dear for any likely design. They may be used, but set no tolerance or step size."""
    capacity: tuple[int | None, ...]
    """By arc: the channels that working and spare capacity may take together."""
    requests: tuple[Request, ...]
    """No two have the same ends and terms."""
    start: "Design | None" = None
    """A design for these requests, from which a method may set out."""
    max_cycle_cost: int | None = None
    max_cycles: int | None = None
    shortest_routes: bool = False
    """Every working route must be a cheapest one; which of several is free."""
    no_conversion: bool = False
    partners: bool = True
    """Whether the search may lead a route off its cycle. Without that, its groups are p-cycle designs too."""
    shared_risks: tuple[LinkSet, ...] = ()
    """The failures to survive besides each single link: risk groups, and the links of each node."""
    reach: tuple[float, ...] | None = None
    """By arc: its share of the reach. Along a transparent segment these add up to 1 at most."""
    regenerator_cost: int | None = None
    """In the scale of `cost`; `None` where regenerators are not allowed."""
    delay_ms: tuple[float, ...] = ()
    """By arc; needed only with `max_recovery_ms`."""
    max_recovery_ms: float | None = None

    @cached_property
    def tail(self) -> tuple[int, ...]:
        index = {node: i for i, node in enumerate(self.nodes)}
        return tuple(index[end] for link in self.links for end in (link.a, link.b))

    @cached_property
    def head(self) -> tuple[int, ...]:
        return tuple(self.tail[arc ^ 1] for arc in range(len(self.tail)))

    @cached_property
    def leaving(self) -> tuple[Arcs, ...]:
        """By node: the arcs that leave it."""
        arcs: list[list[int]] = [[] for _ in self.nodes]
        for arc, node in enumerate(self.tail):
            arcs[node].append(arc)
        return tuple(map(tuple, arcs))

    @cached_property
    def distance(self) -> tuple[tuple[int, ...], ...]:
        """The cost of a cheapest route between any two nodes, or `UNREACHABLE`."""
        trees = (lightest_tree(self, self.cost, node) for node in range(len(self.nodes)))
        return tuple(tuple(UNREACHABLE if d == math.inf else int(d) for d in tree.distance) for tree in trees)

    @cached_property
    def demands(self) -> Counter[tuple[int, int]]:
        """By source and destination: the lightpaths wanted, whatever their terms."""
        wanted: Counter[tuple[int, int]] = Counter()
        for request in self.requests:
            wanted[request.ends] += request.lightpaths
        return wanted

    @cached_property
    def typical_cost(self) -> float:
        """The mean cost of the links that are not priced out, or 1 where that is zero."""
        return fmean(self._costs_in_use) or 1.0

    @cached_property
    def dearest_cost(self) -> int:
        """The cost of the dearest link that is not priced out."""
        return max(self._costs_in_use)

    @property
    def _costs_in_use(self) -> list[int]:
        return [cost for arc, cost in enumerate(self.cost) if arc >> 1 not in self.priced_out] or [0]

    @property
    def converts_only_in_regenerators(self) -> bool:
        """A bound that keeps every connection on its wavelength then proves nothing."""
        return self.no_conversion and self.regenerator_cost is not None

    @property
    def lightpath_count(self) -> int:
        return sum(request.lightpaths for request in self.requests)

    @property
    def shortest_cost(self) -> int:
        """The working cost with every lightpath on a cheapest route."""
        return sum(
            self.distance[source][destination] * count
            for (source, destination), count in self.demands.items()
        )

    def cost_of(self, arcs: Iterable[int]) -> int:
        return sum(self.cost[arc] for arc in arcs)

    def name(self, request: Request) -> str:
        return f"{self.nodes[request.source]} to {self.nodes[request.destination]}"


class Routed(NamedTuple):
    """One lightpath, with the fields of its scheme. Cycles are indices into `Design.cycles`."""

    arcs: Arcs
    cycle: int | None = None
    stub_cycle: int | None = None
    hop_cycles: tuple[int, ...] = ()
    backup: Arcs = ()
    head_end: int | None = None
    """Set when its source switches it: the index of its exact reverse in `Design.lightpaths`."""
    regenerators: Arcs = ()
    """The arcs of its route at whose head the light is regenerated."""
    backup_regenerators: Arcs = ()
    channels: tuple[int, ...] = ()
    """By hop, where the method chose a channel for each."""
    backup_channels: tuple[int, ...] = ()
    """By hop. Backups that name one channel of an arc share it."""
    idle: bool = False
    """It serves no request, and is lit only as the `head_end` of another."""


@dataclass(frozen=True)
class Design:
    cycles: tuple[Arcs, ...]
    lightpaths: tuple[Routed, ...]
    channels: tuple[int, ...] = ()
    """Where the method chose them: one for each cycle with its lightpaths, or for 1+1 two a lightpath."""
    cycle_regenerators: tuple[Arcs, ...] = ()
    """By cycle, as `Routed.regenerators`; empty where no cycle has any."""

    def load(self) -> Counter[int]:
        """By arc: the channels that the design takes."""
        own = (lp.arcs if lp.backup_channels else lp.arcs + lp.backup for lp in self.lightpaths)
        shared = {hop for lp in self.lightpaths for hop in zip(lp.backup, lp.backup_channels, strict=False)}
        return Counter(chain(*self.cycles, *own, (arc for arc, _ in shared)))

    def cost(self, problem: Problem) -> int:
        """The cost of the design's capacity, without its regenerators."""
        return sum(problem.cost[arc] * channels for arc, channels in self.load().items())

    @property
    def regenerators(self) -> int:
        own = sum(len(lp.regenerators) + len(lp.backup_regenerators) for lp in self.lightpaths)
        return own + sum(map(len, self.cycle_regenerators))


class Result(NamedTuple):
    """A method's best design, and a proven bound on all valid designs. It is optimal when they meet."""

    design: Design
    lower_bound: int = 0
