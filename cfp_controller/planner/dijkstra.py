"""Dijkstra's method: the planner's one search for shortest paths in plain Python."""

import heapq
import math
from typing import NamedTuple, Protocol

from cfp_controller.model.graph import Graph


class ArcWeights(Protocol):
    """No weight is negative, and an infinite one closes its arc."""

    def __getitem__(self, arc: int, /) -> float: ...


class Tree(NamedTuple):
    """Shortest paths from one node: by node, the distance and the last arc (-1 where there is none)."""

    distance: list[float]
    via: list[int]

    def path(self, graph: Graph, node: int) -> tuple[int, ...]:
        """The arcs from the root to a node; none where it was not reached."""
        arcs = []
        while (arc := self.via[node]) >= 0:
            arcs.append(arc)
            node = graph.tail[arc]
        return tuple(reversed(arcs))


def lightest_tree(
    graph: Graph, weights: ArcWeights, source: int, until: int = -1, limit: float = math.inf
) -> Tree:
    """The shortest paths from `source` that weigh `limit` or less. Stops once that to `until` is known."""
    head, leaving = graph.head, graph.leaving
    distance, via = [math.inf] * len(leaving), [-1] * len(leaving)
    distance[source] = 0  # Not 0.0, so that whole weights add up exactly.
    queue = [(distance[source], source)]
    while queue:
        reached, node = heapq.heappop(queue)
        if node == until:
            break
        if reached == distance[node]:
            for arc in leaving[node]:
                if (further := reached + weights[arc]) < distance[head[arc]] and further <= limit:
                    distance[head[arc]], via[head[arc]] = further, arc
                    heapq.heappush(queue, (further, head[arc]))
    return Tree(distance, via)
