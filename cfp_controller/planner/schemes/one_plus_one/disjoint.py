"""Suurballe's method: the lightest two routes that share no link, or no node either."""

import heapq
import math
from collections import Counter

from cfp_controller.planner.graphs.weighted import Weights, take_path
from cfp_controller.planner.problem import Arcs, Problem, Request


def disjoint_pair(
    problem: Problem, reduced: Weights, first: Arcs, request: Request, apart: frozenset[int]
) -> tuple[Arcs, Arcs] | None:
    """A second path may undo arcs of the lightest, `first`, for nothing. What is left of both is the pair.

    `reduced` weights are zero along `first`. The routes share none of the nodes in `apart`.
    """
    source, destination = request.ends
    second = _second_path(problem, reduced, first, request, apart)
    if not second:
        return None
    both = {*first, *second}
    flow = Counter(arc for arc in first + second if arc ^ 1 not in both)
    if len(flow) < len(both) or problem.cost_of(first) > problem.distance[source][destination]:
        first, second = (take_path(problem, flow, source, destination) for _ in range(2))
    return first, second


def _second_path(
    problem: Problem, reduced: Weights, first: Arcs, request: Request, apart: frozenset[int]
) -> Arcs:
    """Dijkstra's method. A path that runs into a node which `first` holds must undo its arc into that."""
    taken = set(first)
    back = {problem.head[arc]: (arc ^ 1,) for arc in first[:-1] if problem.head[arc] in apart}
    settled: set[tuple[int, bool]] = set()
    queue: list[tuple[float, int, bool, Arcs]] = [(0.0, request.source, False, ())]
    while queue:
        reached, node, forced, path = heapq.heappop(queue)
        if node == request.destination:
            return path
        if (node, forced) not in settled:
            settled.add((node, forced))
            for arc in back[node] if forced else problem.leaving[node]:
                undoes, onward = arc ^ 1 in taken, problem.head[arc]
                state = onward, onward in back and not undoes
                if arc not in taken and state not in settled and (undoes or reduced[arc] < math.inf):
                    heapq.heappush(queue, (reached + (0.0 if undoes else reduced[arc]), *state, (*path, arc)))
    return ()
