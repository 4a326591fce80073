"""A plan's network as a graph: its routes in numbers, and the failures that threaten them.

A set of arcs or of failures is an integer, with one bit for each member.
"""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from functools import cached_property, reduce
from operator import or_
from statistics import median
from typing import TypeVar

from cfp_controller.model.failure import failures_of
from cfp_controller.model.plan import Plan, Route
from cfp_controller.model.reach import WITHIN_REACH
from cfp_controller.planner.dijkstra import Tree, lightest_tree
from cfp_controller.planner.problem import Arcs, Problem
from cfp_controller.planner.problem.costs import integer_costs
from cfp_controller.planner.problem.preparation import wavelengths_of

T = TypeVar("T")


def bits(members: Iterable[int]) -> int:
    return reduce(or_, (1 << member for member in members), 0)


class _Weights:
    """Weights by arc that are worked out only when the search comes to them."""

    def __init__(self, weigh: Callable[[int], float]) -> None:
        self._weigh = weigh

    def __getitem__(self, arc: int) -> float:
        return self._weigh(arc)


class Fibres:
    """The graph has every link of the plan, but no path is led over those that the plan is without."""

    def __init__(self, plan: Plan) -> None:
        self.link_cost, self.scale = integer_costs(
            plan.links, plan.options.cost, plan.options.regenerator_cost
        )
        self.graph = graph = Problem(
            nodes=tuple(node.id for node in plan.nodes),
            links=plan.links,
            cost=tuple(self.link_cost[link.id] for link in plan.links for _ in "ab"),
            scale=self.scale,
            capacity=tuple(wavelengths_of(link, plan.options) for link in plan.links for _ in "ab"),
            requests=(),
        )
        self.tail, self.head = graph.tail, graph.head
        self.node = {name: i for i, name in enumerate(graph.nodes)}
        self.unit = max(1.0, median(graph.cost))
        """The cost of a typical link."""
        self.in_service = [link.id not in plan.without for link in plan.links for _ in "ab"]
        self._number = {(plan.links[arc >> 1].id, graph.nodes[n]): arc for arc, n in enumerate(graph.tail)}
        self.failures = failures_of(plan, plan.options.protect)
        """The single links come first, so the cut of an arc is failure `arc >> 1`."""
        self.hazards = [0] * len(graph.cost)
        """By arc: the failures that take it down."""
        index = {link.id: i for i, link in enumerate(plan.links)}
        for number, failure in enumerate(self.failures):
            for link in failure.links:
                self.hazards[2 * index[link]] |= 1 << number
                self.hazards[2 * index[link] + 1] |= 1 << number
        self._trees: dict[int, Tree] = {}
        self._separating: dict[tuple[int, int], int] = {}
        self._death = {self.node[f.node]: i for i, f in enumerate(self.failures) if f.node is not None}
        self.weights: Sequence[float] = graph.cost
        reach = plan.reach
        self._reach = reach and [reach.use.get(arc, reach.limit) / reach.limit for arc in self._number]
        self._lengths = self._lengths_under_limits(plan)

    def _lengths_under_limits(self, plan: Plan) -> list[float] | None:
        """By arc: what it uses of the reach, or else of the recovery time, on the scale of the costs."""
        if self._reach:
            lengths = self._reach
        elif plan.options.max_recovery is not None:
            lengths = [link.km or 0.0 for link in plan.links for _ in "ab"]
        else:
            return None
        factor = self.unit * len(lengths) / (sum(lengths) or 1)
        return [length * factor for length in lengths]

    def by_cost_and_length(self, propose: Callable[[], Iterable[T]]) -> list[T]:
        """What `propose` gives with the cheapest paths and, where length is limited, the shortest."""
        found = list(propose())
        if self._lengths is None:
            return found
        self.weights = self._lengths
        try:
            return list(dict.fromkeys([*found, *propose()]))
        finally:
            self.weights = self.graph.cost

    def arcs(self, route: Route) -> Arcs:
        return tuple(map(self._number.__getitem__, route.arcs))

    def arc(self, link: str, node: str) -> int:
        return self._number[link, node]

    def route(self, arcs: Arcs) -> Route:
        return self.graph.route_of(arcs)

    def cost(self, arcs: Iterable[int]) -> int:
        return self.graph.cost_of(arcs)

    def stops(self, arcs: Arcs) -> set[int]:
        return {*(self.tail[arc] for arc in arcs), self.head[arcs[-1]]}

    def lacking(self, arcs: Arcs, regenerators: Container[str] = ()) -> int:
        """How many regenerators light needs along these arcs, besides those at the given nodes."""
        lacking, used = 0, 0.0
        for arc in arcs if self._reach else ():
            assert self._reach
            if (used := used + self._reach[arc]) > WITHIN_REACH:
                lacking, used = lacking + 1, self._reach[arc]
            if self.graph.nodes[self.head[arc]] in regenerators:
                used = 0.0
        return lacking

    def opposite(self, arcs: int) -> int:
        """The set of the reverses of a set of arcs."""
        forward = (1 << len(self.tail)) // 3
        return (arcs & forward) << 1 | arcs >> 1 & forward

    def threats(self, arcs: Iterable[int]) -> int:
        """The failures that hit any of these arcs."""
        return reduce(or_, (self.hazards[arc] for arc in arcs), 0)

    def separating(self, source: int, destination: int) -> int:
        """The failures that leave no path between two nodes, the death of either node among them."""
        if (ends := (source, destination)) not in self._separating:
            apart = (f for f, part in enumerate(self._parts) if part[source] != part[destination])
            self._separating[ends] = bits(apart)
        return self._separating[ends]

    def deaths(self, *nodes: int) -> int:
        """The failures in which one of these nodes dies."""
        return bits(self._death[node] for node in nodes if node in self._death)

    def fatal(self, source: int, destination: int) -> int:
        """The failures that nothing can protect against, although both ends live."""
        return self.separating(source, destination) & ~self.deaths(source, destination)

    def distance(self, source: int, destination: int) -> float:
        """The cost of a cheapest route over the links in service; infinite if there is none."""
        if source not in self._trees:
            costs = [
                cost if up else math.inf for cost, up in zip(self.graph.cost, self.in_service, strict=True)
            ]
            self._trees[source] = lightest_tree(self.graph, costs, source)
        route = self._trees[source].path(self.graph, destination)
        return self.cost(route) if route or source == destination else math.inf

    def path(
        self,
        source: int,
        destination: int,
        usable: Callable[[int], object],
        weight: Callable[[int], float] | None = None,
        *,
        off_nodes: Container[int] = (),
        off_arcs: Container[int] = (),
    ) -> Arcs:
        """The lightest path over usable arcs, by cost unless `weight` is given; empty if there is none."""
        weight, hop = weight or self.weights.__getitem__, self.unit * 1e-9  # Ties go to fewer hops.

        def weigh(arc: int) -> float:
            closed = not self.in_service[arc] or arc in off_arcs or self.head[arc] in off_nodes
            return math.inf if closed or not usable(arc) else weight(arc) + hop

        return lightest_tree(self.graph, _Weights(weigh), source, destination).path(self.graph, destination)

    @cached_property
    def _parts(self) -> list[list[int]]:
        """By failure and node: a label of the connected part in which the failure leaves the node."""
        leaving, parts = self.graph.leaving, []
        for failure in range(len(self.failures)):
            part = [-1] * len(leaving)
            for start in range(len(leaving)):
                stack = [start]
                while stack:
                    if part[node := stack.pop()] < 0:
                        part[node] = start
                        stack += (
                            self.head[arc]
                            for arc in leaving[node]
                            if self.in_service[arc] and not self.hazards[arc] >> failure & 1
                        )
            parts.append(part)
        return parts
