"""An integer program over pairs of routes, which column generation finds. It proves nothing."""

import math
from itertools import islice

import numpy as np

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.weighted import simple_paths
from cfp_controller.planner.problem import Arcs, Request
from cfp_controller.planner.problem.limits import room
from cfp_controller.planner.schemes.sbpp.pairs import Backup, Pair, Router, Working
from cfp_controller.planner.solvers.linear import ALL_NODES, Floats, Program

_MOST_ROWS = 6000
_MOST_REQUESTS = 800
_ROUTES = 8
_NEAR_BEST = 8
"""Working routes for each request; and tries at further backups that the linear program finds as good."""


def is_small(router: Router) -> bool:
    return len(router.cost) * router.events <= _MOST_ROWS and len(router.problem.requests) <= _MOST_REQUESTS


class Master:
    """Each resource has as many units as the chosen pairs call on in any one failure."""

    def __init__(self, router: Router, start: list[Pair], budget: Budget) -> None:
        self.router, self.problem = router, router.problem
        self.program = program = Program(self.problem)
        units = [program.column(cost) for cost in router.cost]
        self._calls = np.array(
            [[program.row([(unit, 1)], 0) for _ in range(router.events)] for unit in units]
        )
        self._served = {r: program.row(lower=r.lightpaths, upper=r.lightpaths) for r in self.problem.requests}
        self._limits = {
            arc: program.row([(units[arc], 1)], upper=most)
            for arc, most in enumerate(room(self.problem))
            if most < math.inf
        }
        # The first columns may not fit the links, so these can be overfilled, at a price.
        dear = 10 * (sum(self.problem.cost) + router.unit)
        self._excess = [program.column(round(dear), [(row, -1)]) for row in self._limits.values()]
        self._columns: dict[tuple[Arcs, Backup], tuple[int, Pair]] = {}
        self._request = {(r.source, r.destination): r for r in self.problem.requests}
        self._routes = {request: self._cheap_routes(request, budget) for request in self.problem.requests}
        for pair in start:
            self._routes[self._request_of(pair)][pair.working.arcs] = pair.working
            self._add(pair)

    def solve(self, budget: Budget, at_most: float, nodes: int = ALL_NODES) -> list[Pair] | None:
        """A pair for each lightpath, at a cost of `at_most` or less, if that is found."""
        generating, duals = budget.share(0.5), None
        while (solution := self.program.solve(generating, interior=True)).values is not None:
            duals = solution.duals
            if not self._price(duals, np.zeros(len(self.router.cost)), -1e-5, generating):
                break
        # The linear program needs few of its equally good columns, but whole numbers need a choice.
        random = np.random.default_rng(budget.seed % 2**32)
        for _ in range(_NEAR_BEST if duals is not None else 0):
            assert duals is not None
            noise = 0.02 * self.router.unit * random.exponential(size=len(self.router.cost))
            self._price(duals, noise, 0.05, generating)
        if self._excess:
            self.program.bound_columns(self._excess, 0, 0)
        values = self.program.solve_integral(budget, at_most=at_most, nodes=nodes).values
        if values is None:
            return None
        return [pair for column, pair in self._columns.values() for _ in range(round(values[column]))]

    def _price(self, duals: Floats, noise: Floats, below: float, budget: Budget) -> int:
        """Add each route's lightest backup if its reduced cost, in mean link costs, is below this."""
        prices, added = np.maximum(0, duals[self._calls]), 0
        for request, routes in self._routes.items():
            if budget.spent:
                break
            for working in routes.values():
                tolls = sum(duals[self._limits[arc]] for arc in working.arcs if arc in self._limits)
                left = duals[self._served[request]] + tolls - self.router.own_cost(working)
                if (left := left + below * self.router.unit) > 0:
                    weights = prices[:, working.events].sum(axis=1)
                    weight, backup = self.router.backup(working, weights + noise + 1e-7 * self.router.unit)
                    if weight < math.inf and weights[self.router.resources(backup)].sum() < left:
                        added += self._add(Pair(working, backup))
        return added

    def _cheap_routes(self, request: Request, budget: Budget) -> dict[Arcs, Working]:
        problem, (source, destination) = self.problem, request.ends
        most = problem.distance[source][destination] + 2 * self.router.unit
        found = islice(simple_paths(problem, problem.cost, source, destination, most, budget), 50 * _ROUTES)
        usable = filter(None, map(self.router.working, sorted(found, key=problem.cost_of)[: 4 * _ROUTES]))
        return {working.arcs: working for working in sorted(usable, key=self.router.own_cost)[:_ROUTES]}

    def _request_of(self, pair: Pair) -> Request:
        arcs = pair.working.arcs
        return self._request[self.problem.tail[arcs[0]], self.problem.head[arcs[-1]]]

    def _add(self, pair: Pair) -> bool:
        working, backup = pair
        if (working.arcs, backup) in self._columns:
            return False
        calls = self._calls[self.router.resources(backup)][:, working.events]
        terms = [(self._served[self._request_of(pair)], 1), *((row, -1) for row in calls.flat)]
        terms += ((self._limits[arc], 1) for arc in working.arcs if arc in self._limits)
        self._columns[working.arcs, backup] = self.program.column(self.router.own_cost(working), terms), pair
        return True
