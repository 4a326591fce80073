"""The candidate routes of head-end and pinned lightpaths."""

from collections import defaultdict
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


class Candidates(NamedTuple):
    """The routes that a request's lightpaths may take when they are switched at the head end."""

    routes: tuple[Arcs, ...] = ()
    cycle: Arcs = ()
    """One that can protect one of the routes, if any was found: the backup, then back along the route."""
    idle_reverse: bool = False
    """Whether a lightpath may light a reverse that nobody asked for, by which its source senses failures."""


def candidates(problem: Problem, most: int, budget: Budget, *, idle: bool) -> dict[Request, Candidates]:
    """Each pinned route, and the `most` best for each other request that can have a reverse.

    They are fewer once the budget is spent. With `idle`, a request needs no demand the other way.
    """
    finder, known = _Finder(problem), _known_routes(problem)
    counts = {(request.ends, request.route): request.lightpaths for request in problem.requests}
    best: dict[tuple[int, int], Candidates] = {}
    found = {}
    for request in problem.requests:
        ends, back = request.ends, request.ends[::-1]
        idle_reverse = idle and request.lightpaths > counts.get((back, reverse(request.route)), 0)
        if request.route:
            found[request] = Candidates(
                (request.route,), finder.cycle_for(request, request.route), idle_reverse
            )
        elif most and (idle_reverse or back in problem.demands):
            if back in best:  # The two directions must be able to meet on one route.
                best[ends] = Candidates(tuple(map(reverse, best[back].routes)), reverse(best[back].cycle))
            else:
                best[ends] = finder.best(request, min(most, _FEWEST_ROUTES) if budget.spent else most)
            routes = dict.fromkeys((*best[ends].routes, *filter(finder.usable, known[ends])))
            found[request] = Candidates(tuple(routes), best[ends].cycle, idle_reverse)
    return found


def _known_routes(problem: Problem) -> dict[tuple[int, int], list[Arcs]]:
    """By their ends: the pinned routes and those of the start's head-end lightpaths, each both ways."""
    routes = [request.route for request in problem.requests if request.route]
    if problem.start:
        routes += (lp.arcs for lp in problem.start.lightpaths if lp.head_end is not None)
    known = defaultdict(list)
    for route in routes:
        for way in (route, reverse(route)):
            known[problem.ends(way)].append(way)
    return known


def source_delay(problem: Problem, route: Arcs) -> float:
    """The most ms until the source hears of a cut: darkness comes back from the last link's near end."""
    return sum(problem.delay_ms[arc] for arc in route[:-1]) if problem.max_recovery_ms else 0.0


class _Finder:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._routes = Routes(problem, problem.cost)
        self._backups = Routes(problem, problem.delay_ms) if problem.max_recovery_ms else self._routes

    def best(self, request: Request, most: int) -> Candidates:
        routes: list[Arcs] = []
        cycle: Arcs = ()
        with suppress(TooManyRoutesError):
            for route in islice(
                filter(self.usable, self._routes.working_routes(request)), _MOST_ROUTES_TRIED
            ):
                if len(routes) >= most and cycle:
                    break
                if (not cycle and (cycle := self.cycle_for(request, route))) or len(routes) < most:
                    routes.append(route)
        if not cycle:  # Every cheap route blocks all backups, which the cheapest disjoint pair cannot do.
            for route in disjoint_pair(self._problem, *request.ends, self._has_room) or ():
                if not cycle and self.usable(route) and (cycle := self.cycle_for(request, route)):
                    routes.append(route)
        return Candidates(tuple(dict.fromkeys(routes)), cycle)

    def _has_room(self, arc: int) -> bool:
        return 0 not in (self._problem.capacity[arc], self._problem.capacity[arc ^ 1])

    def usable(self, route: Arcs) -> bool:
        return all(self._routes.allows(way, working=True) for way in (route, reverse(route)))

    def cycle_for(self, request: Request, route: Arcs) -> Arcs:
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
