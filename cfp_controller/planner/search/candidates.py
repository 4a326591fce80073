"""The candidate routes of head-end lightpaths."""

from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from cfp_controller.model.graph import reverse
from cfp_controller.model.reach import SWITCHING_MS
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.limited_routes import Routes, TooManyRoutesError
from cfp_controller.planner.graphs.routing import disjoint_pair
from cfp_controller.planner.problem import Arcs, Problem, Request

_MOST_ROUTES_TRIED = 300
"""For one pair of nodes, in looking for a route that can be protected."""

_FEWEST_ROUTES = 3


class Connection(NamedTuple):
    """The candidates between two nodes, in the direction of `request`. Their reverses serve the other."""

    request: Request
    routes: list[Arcs]
    cycle: Arcs
    """One that can protect one of the routes, if any was found: the backup, then back along the route."""


def connections(problem: Problem, most: int, budget: Budget) -> list[Connection]:
    """Up to `most` routes for each pair of nodes with a demand both ways; fewer once the budget is spent."""
    wanted = {request.ends for request in problem.requests}
    finder = _Finder(problem)
    return [
        finder.connection(request, min(most, _FEWEST_ROUTES) if budget.spent else most)
        for request in problem.requests
        if request.source < request.destination and (request.destination, request.source) in wanted
    ]


def source_delay(problem: Problem, route: Arcs) -> float:
    """The most ms until the source hears of a cut: darkness comes back from the last link's near end."""
    return sum(problem.delay_ms[arc] for arc in route[:-1]) if problem.max_recovery_ms else 0.0


class _Finder:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._routes = Routes(problem, problem.cost)
        self._backups = Routes(problem, problem.delay_ms) if problem.max_recovery_ms else self._routes

    def connection(self, request: Request, most: int) -> Connection:
        routes: list[Arcs] = []
        cycle: Arcs = ()
        with suppress(TooManyRoutesError):
            for route in islice(
                filter(self._usable, self._routes.working_routes(request)), _MOST_ROUTES_TRIED
            ):
                if len(routes) >= most and cycle:
                    break
                if (not cycle and (cycle := self._cycle_for(request, route))) or len(routes) < most:
                    routes.append(route)
        if not cycle:  # Every cheap route blocks all backups, which the cheapest disjoint pair cannot do.
            for route in disjoint_pair(self._problem, *request.ends, self._has_room) or ():
                if not cycle and self._usable(route) and (cycle := self._cycle_for(request, route)):
                    routes.append(route)
        return Connection(request, list(dict.fromkeys(routes)), cycle)

    def _has_room(self, arc: int) -> bool:
        return 0 not in (self._problem.capacity[arc], self._problem.capacity[arc ^ 1])

    def _usable(self, route: Arcs) -> bool:
        return all(self._routes.allows(way, working=True) for way in (route, reverse(route)))

    def _cycle_for(self, request: Request, route: Arcs) -> Arcs:
        problem = self._problem
        closed = problem.failures.closed_to_backup(route)
        for arc in route[1:]:  # A cycle is simple, so the backup keeps off the route's nodes.
            closed |= sum(1 << leaving for leaving in problem.leaving[problem.tail[arc]])
        backup = self._backups.best(request, closed, working=False)
        if backup and problem.max_recovery_ms:
            hearing = max(source_delay(problem, way) for way in (route, reverse(route)))
            if (
                SWITCHING_MS + hearing + sum(problem.delay_ms[arc] for arc in backup)
                > problem.max_recovery_ms
            ):
                return ()
        return backup and backup + reverse(route)
