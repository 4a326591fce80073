"""Cheapest paths, and cheapest disjoint pairs of paths."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Container

from cfp_controller.planner.dijkstra import Tree, lightest_tree
from cfp_controller.planner.graphs.weighted import Weights, take_path
from cfp_controller.planner.problem import UNREACHABLE, Arcs, Problem


class _ReducedCosts:
    """Each arc's cost less the headway that it makes towards a destination. This turns Dijkstra's into A*."""

    def __init__(self, problem: Problem, destination: int, usable: Callable[[int], bool]) -> None:
        self._problem, self._ahead, self._usable = problem, problem.distance[destination], usable

    def __getitem__(self, arc: int) -> float:
        if not self._usable(arc):
            return math.inf
        problem = self._problem
        return problem.cost[arc] + self._ahead[problem.head[arc]] - self._ahead[problem.tail[arc]]


def cheapest_path(
    problem: Problem, source: int, destination: int, usable: Callable[[int], bool], limit: int = UNREACHABLE
) -> Arcs | None:
    """The cheapest path over usable arcs, if it costs `limit` or less."""
    detour = limit - problem.distance[destination][source]
    tree = lightest_tree(problem, _ReducedCosts(problem, destination, usable), source, destination, detour)
    return tree.path(problem, destination) if tree.distance[destination] <= detour else None


def disjoint_pair(
    problem: Problem, source: int, destination: int, usable: Callable[[int], bool], *, nodes: bool = True
) -> tuple[Arcs, Arcs] | None:
    """The cheapest two paths over usable arcs, the cheaper first. They share no link, nor any `nodes`."""
    weights = [cost if usable(arc) else math.inf for arc, cost in enumerate(problem.cost)]
    tree = lightest_tree(problem, weights, source)
    if not (
        pair := lightest_pair(problem, weights, tree, destination, range(len(problem.nodes) if nodes else 0))
    ):
        return None
    cheaper, dearer = sorted(pair, key=problem.cost_of)
    return cheaper, dearer


def lightest_pair(
    problem: Problem, weights: Weights, tree: Tree, destination: int, apart: Container[int]
) -> tuple[Arcs, Arcs] | None:
    """Suurballe's method: the lightest two paths that share no link, and none of the nodes in `apart`.

    `tree` has the lightest paths from their source. A second path may undo arcs of the first for nothing,
    and what is left of both is the pair.
    """
    first = tree.path(problem, destination)
    if not first or not (second := _second_path(problem, weights, tree, first, apart)):
        return None
    source, both = problem.tail[first[0]], {*first, *second}
    flow = Counter(arc for arc in first + second if arc ^ 1 not in both)
    if len(flow) < len(both) or problem.cost_of(first) > problem.distance[source][destination]:
        first, second = (take_path(problem, flow, source, destination) for _ in range(2))
    return first, second


def _second_path(problem: Problem, weights: Weights, tree: Tree, first: Arcs, apart: Container[int]) -> Arcs:
    """Dijkstra's method. A path that runs into a node which `first` holds must undo its arc into that."""
    (source, destination), taken = problem.ends(first), set(first)
    back = {problem.head[arc]: (arc ^ 1,) for arc in first[:-1] if problem.head[arc] in apart}
    settled: set[tuple[int, bool]] = set()
    queue: list[tuple[float, int, bool, Arcs]] = [(0.0, source, False, ())]
    while queue:
        reached, node, forced, path = heapq.heappop(queue)
        if node == destination:
            return path
        if (node, forced) not in settled:
            settled.add((node, forced))
            for arc in back[node] if forced else problem.leaving[node]:
                undoes, onward = arc ^ 1 in taken, problem.head[arc]
                state = onward, onward in back and not undoes
                if arc not in taken and state not in settled and (undoes or weights[arc] < math.inf):
                    detour = 0.0 if undoes else weights[arc] + tree.distance[node] - tree.distance[onward]
                    heapq.heappush(queue, (reached + max(0.0, detour), *state, (*path, arc)))
    return ()
