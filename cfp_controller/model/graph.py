"""A network in numbers: its arcs, and the failures that take them down.

Arc `2i` runs along link `i` from `a` to `b`, and `arc ^ 1` is its reverse. A set of arcs or of failures is an
integer, with one bit for each member.
"""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cfp_controller.model.failure import failures_of
from cfp_controller.model.network import Link
from cfp_controller.model.plan import Arc, Lightpath, Plan, Route

Arcs = tuple[int, ...]
"""A path or a cycle."""


def bits(members: Iterable[int]) -> int:
    found = 0
    for member in members:
        found |= 1 << member
    return found


def members_of(found: int) -> Iterator[int]:
    while found:
        yield (found & -found).bit_length() - 1
        found &= found - 1


def reverse(arcs: Arcs) -> Arcs:
    return tuple(arc ^ 1 for arc in reversed(arcs))


class LinkSet(NamedTuple):
    """A failure to survive, by link index. A lightpath whose ends it separates is excused from it."""

    name: str
    links: frozenset[int]
    node: int | None = None
    """The dead node, where the links are its own."""


@dataclass(frozen=True, kw_only=True)
class Graph:
    nodes: tuple[str, ...]
    links: tuple[Link, ...]
    closed: frozenset[int] = frozenset()
    """The links to keep off, by index."""
    shared_risks: tuple[LinkSet, ...] = ()
    """The failures to survive besides each single link: risk groups, and the links of each node."""

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {node: i for i, node in enumerate(self.nodes)}

    @cached_property
    def arc_index(self) -> dict[Arc, int]:
        return {(self.links[arc >> 1].id, self.nodes[node]): arc for arc, node in enumerate(self.tail)}

    @cached_property
    def tail(self) -> tuple[int, ...]:
        return tuple(self.node_index[end] for link in self.links for end in (link.a, link.b))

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
    def failures(self) -> "FailureIndex":
        return FailureIndex(self)

    def is_open(self, arc: int) -> bool:
        return arc >> 1 not in self.closed

    def ends(self, path: Arcs) -> tuple[int, int]:
        return self.tail[path[0]], self.head[path[-1]]

    def stops(self, arcs: Arcs) -> set[int]:
        return {*(self.tail[arc] for arc in arcs), self.head[arcs[-1]]}

    def opposite(self, arcs: int) -> int:
        """The set of the reverses of a set of arcs."""
        forward = (1 << len(self.tail)) // 3
        return (arcs & forward) << 1 | arcs >> 1 & forward

    def ends_of(self, lightpath: Lightpath) -> tuple[int, int]:
        return self.node_index[lightpath.source], self.node_index[lightpath.destination]

    def arcs_of(self, route: Route) -> Arcs:
        return tuple(map(self.arc_index.__getitem__, route.arcs))

    def route_of(self, arcs: Arcs, channels: tuple[int, ...] = (), regenerators: Arcs = ()) -> Route:
        """A path or a cycle by name. `regenerators` are the arcs at whose head the light is regenerated."""
        stops = [self.tail[arc] for arc in arcs]
        if self.head[arcs[-1]] != stops[0]:
            stops.append(self.head[arcs[-1]])
        return Route(
            tuple(self.nodes[stop] for stop in stops),
            tuple(self.links[arc >> 1].id for arc in arcs),
            channels,
            tuple(self.nodes[self.head[arc]] for arc in arcs if arc in regenerators),
        )


def graph_of(plan: Plan, links: tuple[Link, ...] | None = None) -> Graph:
    """Of all the plan's links, or only of `links`, with the failures that the plan is to survive."""
    links = plan.links if links is None else links
    link_index = {link.id: i for i, link in enumerate(links)}
    node_index: dict[str | None, int] = {node.id: i for i, node in enumerate(plan.nodes)}
    risks = (
        LinkSet(
            str(failure),
            frozenset(link_index[link] for link in failure.links if link in link_index),
            node_index.get(failure.node),
        )
        for failure in failures_of(plan, plan.options.protect)
    )
    return Graph(
        nodes=tuple(node.id for node in plan.nodes),
        links=links,
        closed=frozenset(link_index[link] for link in plan.without if link in link_index),
        # One that takes a single link is no different from the cut of that link.
        shared_risks=tuple(risk for risk in risks if len(risk.links) > 1),
    )


class FailureIndex:
    """Failure `i` is the cut of link `i`, and the shared risks follow."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        cuts = (LinkSet(f"cut {link.id}", frozenset([i])) for i, link in enumerate(graph.links))
        self.all = (*cuts, *graph.shared_risks)
        self.every = (1 << len(self.all)) - 1
        self.cuts = (1 << len(graph.links)) - 1
        """Two sets: of all failures, and of the single links' cuts."""
        self.of_link = [0] * len(graph.links)
        """By link: the failures that take it down."""
        for number, failure in enumerate(self.all):
            for link in failure.links:
                self.of_link[link] |= 1 << number
        self._arcs = [sum(3 << 2 * link for link in failure.links) for failure in self.all]
        self._of_node = {failure.node: 1 << number for number, failure in enumerate(self.all)}
        self._separating: dict[tuple[int, int], int] = {}

    def named(self, failures: int) -> list[LinkSet]:
        return [self.all[number] for number in members_of(failures)]

    def hitting(self, arcs: Iterable[int]) -> int:
        """The failures that take down any of these arcs."""
        failures = 0
        for arc in arcs:
            failures |= self.of_link[arc >> 1]
        return failures

    def arcs_hit(self, failures: int) -> int:
        arcs = 0
        for number in members_of(failures):
            arcs |= self._arcs[number]
        return arcs

    def of_nodes(self, *nodes: int) -> int:
        """The failures in which one of these nodes dies."""
        return sum(self._of_node.get(node, 0) for node in set(nodes))

    def separating(self, one: int, other: int) -> int:
        """The failures that leave no path between two nodes, the death of either node among them."""
        if (one, other) not in self._separating:
            self._separating[one, other] = 0
            for failures, part in self._parts:
                if (one in part) != (other in part):
                    self._separating[one, other] |= failures
        return self._separating[one, other]

    def joins(self, one: int, other: int) -> bool:
        """Whether the open links do so while nothing has failed."""
        return all((one in part) == (other in part) for part in self._components)

    def unavoidable(self, one: int, other: int) -> int:
        """The failures that nothing can protect against, although both nodes live."""
        return self.separating(one, other) & ~self.of_nodes(one, other)

    def to_survive(self, route: Arcs) -> int:
        """The failures that hit a route and leave some path between its ends."""
        return self.hitting(route) & ~self.separating(*self._graph.ends(route))

    def closed_to_backup(self, route: Arcs) -> int:
        """The arcs that could fail together with a route, which its backup must keep off."""
        return self.arcs_hit(self.to_survive(route))

    @cached_property
    def _components(self) -> list[set[int]]:
        return self._split(range(len(self._graph.nodes)), ())

    @cached_property
    def _parts(self) -> list[tuple[int, set[int]]]:
        """Parts of the network, each with failures that cut it off from the rest."""
        graph = self._graph
        parts = [(self.every, part) for part in self._components]
        for number, failure in enumerate(self.all):
            ends = {graph.tail[2 * link + way] for link in failure.links for way in (0, 1)}
            parts += ((1 << number, part) for part in self._split(ends, failure.links))
        return parts

    def _split(self, nodes: Iterable[int], down: Collection[int]) -> list[set[int]]:
        """The connected parts that hold these nodes, but for the last, while these links are down."""
        graph, left, parts = self._graph, set(nodes), []
        while left:
            part, queue = {start := left.pop()}, deque([start])
            while queue and left:  # In a mesh, a search by breadth soon finds the way round.
                for arc in graph.leaving[queue.popleft()]:
                    if (node := graph.head[arc]) not in part and graph.is_open(arc) and arc >> 1 not in down:
                        part.add(node)
                        left.discard(node)
                        queue.append(node)
            if left:
                parts.append(part)
        return parts
