"""A working route and its backup, under the limits that bind each: reach and recovery time."""

import heapq
import math
from collections.abc import Iterator
from functools import cache

from cfp_controller.model.graph import bits
from cfp_controller.model.reach import SWITCHING_MS, WITHIN_REACH
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.graphs.weighted import Weights, toward
from cfp_controller.planner.problem import Arcs, Problem, Request
from cfp_controller.planner.rules.regenerators import is_within_reach, regenerators_on

_MOST_STEPS = 50_000


class TooManyRoutesError(Exception):
    """An enumeration gave up. Routes not yet seen weigh no less than the last that it gave."""


def longest_darkness_ms(problem: Problem) -> float:
    """With 1+1 the backup is always lit, so recovery waits only for darkness from beyond the first link."""
    return math.inf if problem.max_recovery_ms is None else problem.max_recovery_ms - SWITCHING_MS + 1e-9


class Routes:
    """Best-first search for routes. A route's value is its weight and the cost of its regenerators."""

    def __init__(self, problem: Problem, weights: Weights) -> None:
        self.problem, self._weights = problem, weights
        self._shares = problem.reach or [0.0] * len(weights)
        self._delays = [0.0] * len(weights) if problem.max_recovery_ms is None else problem.delay_ms
        self._unusable = bits(
            arc for arc, share in enumerate(self._shares) if share > WITHIN_REACH or not problem.is_open(arc)
        )
        self._ahead = cache(self._least_ahead)
        self._toward = cache(lambda destination: toward(problem, destination))

    def value(self, route: Arcs) -> float:
        regenerators = len(regenerators_on(self.problem, route))
        return sum(self._weights[arc] for arc in route) + regenerators * (self.problem.regenerator_cost or 0)

    def allows(self, route: Arcs, *, working: bool) -> bool:
        problem = self.problem
        if not is_within_reach(problem, route):
            return False
        return not working or (
            all(map(self._toward(problem.head[route[-1]]).__getitem__, route))
            and sum(self._delays[arc] for arc in route[1:]) <= longest_darkness_ms(problem)
        )

    def fewest_regenerators(self, request: Request) -> int:
        """On any one route."""
        return _crossings(self._ahead(request.destination)[1][request.source])

    def best(self, request: Request, closed: int, *, working: bool, below: float = math.inf) -> Arcs:
        """The best route that keeps off the `closed` arcs, if its value is `below` that."""
        return next(self._search(request, closed, working, below, every=False), ())

    def working_routes(self, request: Request) -> Iterator[Arcs]:
        """All of them, best first. May raise `TooManyRoutesError`."""
        return self._search(request, 0, True, math.inf, every=True)

    def _search(
        self, request: Request, closed: int, working: bool, below: float, every: bool
    ) -> Iterator[Arcs]:
        """A* over partial routes. Unless `every` route is wanted, one that another dominates is dropped."""
        problem, (source, destination) = self.problem, request.ends
        weight_ahead, share_ahead, delay_ahead = self._ahead(destination)
        price = math.inf if problem.regenerator_cost is None else problem.regenerator_cost
        allowed = self._toward(destination) if working else None
        most_delay = longest_darkness_ms(problem) if working else math.inf
        closed |= self._unusable
        settled: dict[int, list[tuple[float, float, float]]] = {}
        # Least final value, hops negated so that ties go deep, value, reach used, delay, nodes seen, arcs.
        queue: list[tuple[float, int, float, float, float, int, Arcs]] = [(0, 0, 0, 0, 0, 1 << source, ())]
        steps = 0
        while queue:
            _, depth, value, used, delay, seen, route = heapq.heappop(queue)
            node = problem.head[route[-1]] if route else source
            if node == destination:
                yield route
                continue
            if every:
                if (steps := steps + 1) > _MOST_STEPS:
                    raise TooManyRoutesError
            else:
                rivals = settled.setdefault(node, [])
                if any(d <= delay and v + (price if u > used else 0) <= value for v, u, d in rivals):
                    continue
                rivals.append((value, used, delay))
            for arc in problem.leaving[node]:
                onward = problem.head[arc]
                if seen >> onward & 1 or closed >> arc & 1 or (allowed and not allowed[arc]):
                    continue
                further, spent = value + self._weights[arc], used + self._shares[arc]
                if spent > WITHIN_REACH:
                    further, spent = further + price, self._shares[arc]
                late = delay + self._delays[arc] if route and working else delay
                more = _crossings(spent + share_ahead[onward])
                least = further + weight_ahead[onward] + (more and more * price)
                if least < below and late + delay_ahead[onward] <= most_delay:
                    entry = least, depth - 1, further, spent, late, seen | 1 << onward, (*route, arc)
                    heapq.heappush(queue, entry)

    def _least_ahead(self, destination: int) -> list[list[float]]:
        """By node: the least weight, share of the reach, and delay that still lie ahead."""
        return [
            lightest_tree(self.problem, [by_arc[arc ^ 1] for arc in range(len(by_arc))], destination).distance
            for by_arc in (self._weights, self._shares, self._delays)
        ]


def _crossings(shares: float) -> int:
    """The fewest regenerators that so much of the reach can need."""
    return 0 if shares <= 1 or shares == math.inf else math.ceil(shares - 1e-6) - 1
