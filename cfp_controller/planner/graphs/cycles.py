"""The cheapest cycles of a problem's graph, and the list of all up to a cost."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfp_controller.model.graph import reverse
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.routing import cheapest_path
from cfp_controller.planner.graphs.weighted import simple_paths
from cfp_controller.planner.problem import Arcs, Problem
from cfp_controller.planner.problem.limits import cycle_cost_limit


def shortest_cycle(problem: Problem, arc: int) -> Arcs:
    rest = cheapest_path(problem, problem.head[arc], problem.tail[arc], lambda other: other != arc ^ 1)
    assert rest is not None, "a problem has no bridge"
    return (arc, *rest)


def cheapest_cycle(problem: Problem) -> int:
    """The least cost of a cycle through any destination."""
    arcs = {arc for request in problem.requests for arc in problem.leaving[request.destination]}
    return min(problem.cost_of(shortest_cycle(problem, arc)) for arc in arcs)


class Cycles(NamedTuple):
    arcs: list[Arcs]
    complete_up_to: float
    """No cycle that was asked for and costs this or less is missing; infinite when none at all is."""


def enumerate_cycles(problem: Problem, budget: Budget, most: int, cost_limit: float = math.inf) -> Cycles:
    """The directed cycles within both limits on cost, cheapest first; only the cheaper if too many."""
    limit = min(cost_limit, sum(problem.cost) // 2, cycle_cost_limit(problem))
    known, cost = Cycles([], -1), min(limit, int(2 * problem.typical_cost) + 1)
    while True:
        found = list(islice(_undirected_cycles(problem, cost, budget), most // 2 + 1))
        if budget.spent or 2 * len(found) > most:
            return known
        both_ways = [way for cycle in sorted(found, key=problem.cost_of) for way in (cycle, reverse(cycle))]
        known = Cycles(both_ways, cost if cost < limit else math.inf)
        if cost == limit:
            return known
        cost = min(limit, cost + cost // 4 + 1)


def _undirected_cycles(problem: Problem, limit: float, budget: Budget) -> Iterator[Arcs]:
    """Each cycle is found from the first of its links."""
    weights: list[float] = list(problem.cost)
    for arc in range(0, len(weights), 2):
        if budget.spent:
            return
        weights[arc] = weights[arc ^ 1] = math.inf
        rest = limit - problem.cost[arc]
        for path in simple_paths(problem, weights, problem.head[arc], problem.tail[arc], rest, budget):
            yield (arc, *path)


def incidence(problem: Problem, cycles: Sequence[Arcs]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """By cycle: the arcs that it uses, and the nodes that it passes."""
    rows = np.repeat(np.arange(len(cycles)), [len(cycle) for cycle in cycles] or 0)
    arcs = np.array([arc for cycle in cycles for arc in cycle], np.int64)
    uses = np.zeros((len(cycles), len(problem.cost)), bool)
    passes = np.zeros((len(cycles), len(problem.nodes)), bool)
    uses[rows, arcs] = passes[rows, np.array(problem.tail)[arcs]] = True
    return uses, passes
