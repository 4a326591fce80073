"""Paths under weights of a solver's own, such as costs plus dual prices."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.problem import Arcs, Problem

Weights = Sequence[float]
"""By arc. None is negative, and an infinite one closes its arc."""


def simple_paths(
    problem: Problem, weights: Weights, source: int, destination: int, limit: float, budget: Budget
) -> Iterator[Arcs]:
    """Every simple path that weighs `limit` or less, unless the budget ends first."""
    head, leaving = problem.head, problem.leaving
    ahead = lightest_tree(problem, [weights[arc ^ 1] for arc in range(len(head))], destination).distance
    stack: list[tuple[int, float, int, Arcs]] = [(source, 0.0, 1 << source, ())]
    steps = 0
    while stack and ((steps := steps + 1) % 1024 or not budget.spent):
        node, weight, seen, path = stack.pop()
        if node == destination:
            yield path
            continue
        for arc in leaving[node]:
            onward, reached = head[arc], weight + weights[arc]
            if not seen >> onward & 1 and (least := reached + ahead[onward]) <= limit and least < math.inf:
                stack.append((onward, reached, seen | 1 << onward, (*path, arc)))


def take_path(problem: Problem, flow: Counter[int], source: int, destination: int) -> Arcs:
    """Remove a simple path from a flow of whole units that has one."""
    weights = [problem.cost[arc] if flow[arc] > 0 else math.inf for arc in range(len(problem.cost))]
    path = lightest_tree(problem, weights, source, destination).path(problem, destination)
    flow.subtract(path)
    return path


def toward(problem: Problem, destination: int) -> list[bool]:
    """By arc: whether a working route to `destination` may use it."""
    ahead = problem.distance[destination]
    return [
        tail != destination and (not problem.shortest_routes or ahead[tail] == cost + ahead[head])
        for tail, head, cost in zip(problem.tail, problem.head, problem.cost, strict=True)
    ]
