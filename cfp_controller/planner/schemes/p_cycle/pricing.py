"""Cycles of negative reduced cost: from the list of all cycles, or by local search if it is too long."""

import math
import random
from collections.abc import Iterator, Sequence

import numpy as np

from cfp_controller.model.graph import reverse
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.cycles import enumerate_cycles, incidence, shortest_cycle
from cfp_controller.planner.problem import Arcs, Problem
from cfp_controller.planner.problem.limits import cycle_cost_limit
from cfp_controller.planner.schemes.p_cycle.master import Prices
from cfp_controller.planner.solvers.linear import Floats

_MOST_ENTRIES = 3_000_000
"""The most that the number of listed cycles, times that of arcs, may be."""

_LONGEST_BYPASS = 5
_LONGEST_STRETCH = 8


def shortest_cycles(problem: Problem) -> list[Arcs]:
    """Cycles that protect every arc that can be protected at all."""
    cycles = (_normal(shortest_cycle(problem, arc)) for arc in range(len(problem.cost)))
    return [cycle for cycle in cycles if problem.cost_of(cycle) <= cycle_cost_limit(problem)]


class Pricing:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem = problem
        self._random = random.Random(budget.seed)
        self._tolerance = 1e-6 * max(1, problem.dearest_cost / 1e4)
        cycles = enumerate_cycles(problem, budget, _MOST_ENTRIES // len(problem.cost))
        self.complete = cycles.complete_up_to == math.inf
        self.listed = [_normal(cycle) for cycle in cycles.arcs]
        uses, passes = incidence(problem, self.listed)
        self._uses = uses.astype(float)
        self._protects = (passes[:, problem.tail] & passes[:, problem.head] & ~uses).astype(float)

    def reduced_costs(self, prices: Prices) -> Floats:
        """The reduced cost of each listed cycle."""
        paid: Floats = np.einsum("ca,a->c", self._uses, prices.use)
        earned: Floats = np.einsum("ca,a->c", self._protects, prices.cover)
        return prices.copy + paid - earned

    def improving(
        self, prices: Prices, seeds: Sequence[Arcs], budget: Budget, effort: int = 60
    ) -> list[Arcs]:
        """The best `effort` listed cycles that would lower the cost, and what as many seeds lead to."""
        reduced = self.reduced_costs(prices)
        best = np.argsort(reduced, kind="stable")[:effort]
        found = [self.listed[i] for i in best if reduced[i] < -self._tolerance]
        if not self.complete:
            climber = _Climber(self.problem, prices, self._tolerance, self._random)
            for seed in self._random.sample(seeds, min(len(seeds), effort)):
                if budget.spent:
                    break
                cycle = climber.climb(seed, budget)
                found += (_normal(c) for c in (cycle, reverse(cycle)) if climber.profit(c) > self._tolerance)
        return found


def _normal(cycle: Arcs) -> Arcs:
    first = cycle.index(min(cycle))
    return cycle[first:] + cycle[:first]


class _Climber:
    """Improves a cycle by replacing a stretch of it. Sets of nodes are bit masks."""

    def __init__(self, problem: Problem, prices: Prices, tolerance: float, rng: random.Random) -> None:
        self.problem, self._tolerance, self._random = problem, tolerance, rng
        self._cost_limit = cycle_cost_limit(problem)
        self._copy, cover = prices.copy, prices.cover.tolist()
        # Every link between two of its nodes earns a cycle both covers; it gives up those of its own arcs.
        self._arc_cost: list[float] = (prices.use + prices.cover).tolist()
        self._links = [
            [(1 << problem.head[arc], cover[arc] + cover[arc ^ 1]) for arc in arcs]
            for arcs in problem.leaving
        ]

    def profit(self, cycle: Arcs) -> float:
        stops, profit = 0, -self._copy
        for arc in cycle:
            profit += self._earns(self.problem.tail[arc], stops) - self._arc_cost[arc]
            stops |= 1 << self.problem.tail[arc]
        return profit

    def climb(self, cycle: Arcs, budget: Budget) -> Arcs:
        start, tried = self._random.randrange(len(cycle)), 0
        while tried < len(cycle) and not budget.spent:
            cycle = cycle[start:] + cycle[:start]
            gain, better = max(self._moves(cycle), default=(0.0, cycle))
            cycle, tried = (better, 0) if gain > self._tolerance else (cycle, tried + 1)
            start = 1
        return cycle

    def _earns(self, node: int, stops: int) -> float:
        earned = 0.0
        for neighbour, price in self._links[node]:
            if neighbour & stops:
                earned += price
        return earned

    def _moves(self, cycle: Arcs) -> Iterator[tuple[float, Arcs]]:
        """Profitable ways to replace the cycle's first arcs, with what each gains."""
        problem, arc_cost = self.problem, self._arc_cost
        stops = left = sum(1 << problem.tail[arc] for arc in cycle)
        rejoin, gain = {}, 0.0
        for length, arc in enumerate(cycle[: min(_LONGEST_STRETCH, len(cycle) - 1)], 1):
            node = problem.head[arc]
            gain += arc_cost[arc]
            rejoin[node] = length, gain, left
            left ^= 1 << node
            gain -= self._earns(node, left)

        stack: list[tuple[int, int, Arcs]] = [(problem.tail[cycle[0]], stops, ())]
        while stack:
            node, seen, path = stack.pop()
            for arc in problem.leaving[node]:
                if not seen >> (onward := problem.head[arc]) & 1:
                    if len(path) + 1 < _LONGEST_BYPASS:
                        stack.append((onward, seen | 1 << onward, (*path, arc)))
                elif onward in rejoin and arc != cycle[0] and arc ^ 1 != cycle[-1]:
                    length, gain, left = rejoin[onward]
                    for step in path:
                        gain += self._earns(problem.head[step], left) - arc_cost[step]
                        left |= 1 << problem.head[step]
                    if (
                        gain > arc_cost[arc]
                        and problem.cost_of(new := (*path, arc, *cycle[length:])) <= self._cost_limit
                    ):
                        yield gain - arc_cost[arc], new
