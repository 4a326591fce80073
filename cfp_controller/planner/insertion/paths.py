"""Paths over the open links, by cost and, where a limit makes length matter, by length."""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from itertools import islice
from statistics import median
from typing import TypeVar

from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.problem import Arcs, Problem

T = TypeVar("T")

_MOST_DEVIATIONS = 8


class _Weights:
    """Weights by arc that are worked out only when the search comes to them."""

    def __init__(self, weigh: Callable[[int], float]) -> None:
        self._weigh = weigh

    def __getitem__(self, arc: int) -> float:
        return self._weigh(arc)


class Paths:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.unit = max(1.0, median(problem.cost))
        """The cost of a typical link."""
        self.weights: Sequence[float] = problem.cost
        lengths = [min(share, 1.0) for share in problem.reach or ()] or problem.delay_ms
        factor = self.unit * len(lengths) / (sum(lengths) or 1)
        self._lengths = [length * factor for length in lengths]
        """By arc: what it uses of the reach, or else of the recovery time, on the scale of the costs."""

    def by_cost_and_length(self, propose: Callable[[], Iterable[T]]) -> list[T]:
        """What `propose` gives with the cheapest paths and, where length is limited, the shortest."""
        found = list(propose())
        if not self._lengths:
            return found
        self.weights = self._lengths
        try:
            return list(dict.fromkeys([*found, *propose()]))
        finally:
            self.weights = self._problem.cost

    def first_suitable(self, search: Callable[[int], Arcs], suits: Callable[[Arcs], bool]) -> Arcs:
        """What `search` finds, or else the first of its deviations that suits; empty if none does.

        It is given the set of arcs to keep off.
        """
        shunned = [0]
        for arcs in islice(shunned, _MOST_DEVIATIONS):  # The list grows meanwhile.
            if (path := search(arcs)) and suits(path):
                return path
            shunned += (arcs | 1 << arc for arc in path)
        return ()

    def lightest(
        self,
        source: int,
        destination: int,
        usable: Callable[[int], object],
        weight: Callable[[int], float] | None = None,
        *,
        off_nodes: Container[int] = (),
        off_arcs: Container[int] = (),
    ) -> Arcs:
        """Over usable arcs, by `weights` unless `weight` is given; empty if there is none."""
        problem = self._problem
        weight, hop = weight or self.weights.__getitem__, self.unit * 1e-9  # Ties go to fewer hops.

        def weigh(arc: int) -> float:
            closed = not problem.is_open(arc) or arc in off_arcs or problem.head[arc] in off_nodes
            return math.inf if closed or not usable(arc) else weight(arc) + hop

        return lightest_tree(problem, _Weights(weigh), source, destination).path(problem, destination)
