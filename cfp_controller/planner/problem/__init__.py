"""The planning problem in integers, as every method takes it, and the design that each returns."""

import math
from collections import Counter
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from statistics import fmean
from typing import NamedTuple

from cfp_controller.model.graph import Arcs as Arcs
from cfp_controller.model.graph import Graph
from cfp_controller.model.modes import Mode
from cfp_controller.model.plan import Plan, Route
from cfp_controller.model.terms import NO_TERMS, Terms
from cfp_controller.model.text import some
from cfp_controller.planner.dijkstra import lightest_tree

UNREACHABLE = 1 << 60
NO_PLAN = Plan(nodes=(), links=(), lightpaths=())


@dataclass(frozen=True, order=True)
class Request:
    """Lightpaths from one node index to another, counted together because their terms are alike."""

    source: int
    destination: int
    lightpaths: int
    route: Arcs = ()
    """The working route that they must keep; empty where the planner chooses it."""
    duplex: bool = False
    """Each must run over the same links as one of the opposite request."""
    ids: tuple[str, ...] = field(default=(), compare=False)
    """Their ids in the plan. Methods ignore them: any of the ids may take any route that meets the terms."""
    mode: str = ""
    """On the flexible grid: the one that seems best. A method may choose another that carries `gbps`."""
    gbps: float = 0
    terms: Terms = NO_TERMS
    """The limit on latency is these lightpaths' own, even where they are segments of longer ones."""
    circuits: tuple[str, ...] = field(default=(), compare=False)
    """For messages."""

    @property
    def ends(self) -> tuple[int, int]:
        return self.source, self.destination


class PricedMode(NamedTuple):
    """A mode of the flexible grid, with its costs in the problem's scale and its `reach` as the problem's."""

    mode: Mode
    cost: int
    regenerator_cost: int | None
    reach: tuple[float, ...]

    def goes_wherever(self, other: "PricedMode") -> bool:
        """Whether it has the width of the other, and over no arc uses more of its reach."""
        shares = zip(self.reach, other.reach, strict=True)
        return self.mode.slots == other.mode.slots and all(own <= theirs for own, theirs in shares)


@dataclass(frozen=True, kw_only=True)
class Problem(Graph):
    """Planning afresh, `--keep`, an order, re-protection and optimising differ only in what is fixed.

    A scheme's method is given the part that it can protect: no link is then closed or a bridge, and some
    cycle passes through both ends of every request. There may still be several blocks or components, and
    links that cost nothing.
    """

    outline: Plan = field(default=NO_PLAN, repr=False, compare=False)
    """The plan to be completed. Its cycles are fixed, and so is every lightpath that no request names."""
    in_force: Plan = field(default=NO_PLAN, repr=False, compare=False)
    """The plan that the network runs now. What is taken over from it gets no new regenerator."""
    cost: tuple[int, ...]
    """By arc: the user's cost times `scale`, rounded down or capped where `conditioning.py` has to."""
    scale: float = 1
    priced_out: frozenset[int] = frozenset()
    """Links too dear for any likely design. They may be used, but set no tolerance or step size."""
    capacity: tuple[int | None, ...]
    """By arc: the channels, or the slots, that working and spare capacity may take together."""
    requests: tuple[Request, ...]
    """No two have the same ends and terms."""
    start: "Design | None" = None
    """A design for these requests, from which a method may set out."""
    max_cycle_cost: int | None = None
    max_cycles: int | None = None
    shortest_routes: bool = False
    """Every working route must be a cheapest one; which of several is free."""
    no_conversion: bool = False
    """Every connection keeps its wavelength. Methods meet `no_retuning` that way too."""
    no_retuning: bool = False
    partners: bool = True
    """Whether the search may lead a route off its cycle. Without that, its groups are p-cycle designs too."""
    reach: tuple[float, ...] | None = None
    """By arc: its share of the reach. Along a transparent segment these add up to 1 at most."""
    regenerator_cost: int | None = None
    """In the scale of `cost`; `None` where regenerators are not allowed."""
    delay_ms: tuple[float, ...] = ()
    """By arc; needed only with `max_recovery_ms`, or a limit on latency."""
    max_recovery_ms: float | None = None
    barred: frozenset[int] = frozenset()
    """The nodes that allow no regenerator."""
    modes: tuple[PricedMode, ...] = ()
    """On the flexible grid, where a `cost` is that of one slot. `in_mode` then has the reach."""
    mode: Mode | None = None
    """Set by `in_mode`."""

    def in_mode(self, name: str | None) -> "Problem":
        """The problem as lightpaths of one mode see it: a fixed grid of channels of that width."""
        return self._in_modes[name] if name and self.modes else self

    @cached_property
    def _in_modes(self) -> dict[str, "Problem"]:
        views, shared = {}, {"distance": self.distance, "failures": self.failures, "modes": ()}
        for mode, _, price, reach in self.modes:
            views[mode.name] = copy(self)
            by_channel = price and max(1, round(price / mode.slots))
            vars(views[mode.name]).update(shared, mode=mode, reach=reach, regenerator_cost=by_channel)
        return views

    @property
    def width(self) -> int:
        """The slots of a new route."""
        return self.mode.slots if self.mode else 1

    def route_of(self, arcs: Arcs, channels: tuple[int, ...] = (), regenerators: Arcs = ()) -> Route:
        route = super().route_of(arcs, channels, regenerators)
        return replace(route, slots=self.mode.slots) if self.mode else route

    @cached_property
    def distance(self) -> tuple[tuple[int, ...], ...]:
        """The cost of a cheapest route between any two nodes, or `UNREACHABLE`."""
        costs = [cost if self.is_open(arc) else math.inf for arc, cost in enumerate(self.cost)]
        trees = (lightest_tree(self, costs, node) for node in range(len(self.nodes)))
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
    def may_still_convert(self) -> bool:
        """Whether regenerators or converters could change a wavelength, although `no_conversion` is set.

        A bound that keeps every connection on its wavelength then proves nothing.
        """
        options = self.outline.options
        by_converter = self.no_retuning and not options.no_conversion
        by_regenerator = self.regenerator_cost is not None or (
            options.no_closed_loops and not options.no_regenerators
        )
        return self.no_conversion and (by_converter or by_regenerator)

    @property
    def has_terms(self) -> bool:
        return any(request.terms != NO_TERMS for request in self.requests)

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
        ends = f"{self.nodes[request.source]} to {self.nodes[request.destination]}"
        return f"{ends} ({some(request.circuits, 3)})" if request.circuits else ends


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
    mode: str = ""
    serves: Request | None = None
    """Needed only where the requests between its ends differ in their rates or their terms."""


@dataclass(frozen=True)
class Design:
    cycles: tuple[Arcs, ...]
    lightpaths: tuple[Routed, ...]
    channels: tuple[int, ...] = ()
    """By cycle, where the method chose them: the one channel of the cycle and its lightpaths."""
    cycle_regenerators: tuple[Arcs, ...] = ()
    """By cycle, as `Routed.regenerators`; empty where no cycle has any."""
    in_the_band: bool = False
    """On the flexible grid: its channels are free slots, and not just numbers that tell who shares."""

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
        """One on a channel that several backups share counts once."""
        own = sum(len(lp.regenerators) for lp in self.lightpaths) + sum(map(len, self.cycle_regenerators))
        on_backups = {
            (arc, lp.backup_channels[lp.backup.index(arc)] if lp.backup_channels else -i)
            for i, lp in enumerate(self.lightpaths)
            for arc in lp.backup_regenerators
        }
        return own + len(on_backups)

    def objective(self, problem: Problem) -> int:
        """What the planner minimises: capacity and regenerators."""
        return self.cost(problem) + self.regenerators * (problem.regenerator_cost or 0)


class Result(NamedTuple):
    """A method's best design, and a proven bound on all valid designs. It is optimal when they meet."""

    design: Design
    lower_bound: int = 0
