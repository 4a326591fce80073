"""The working routes that a lightpath can share with its reverse, with a backup for one of them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice, takewhile

from cfp_controller.model.graph import reverse
from cfp_controller.model.reach import SWITCHING_MS
from cfp_controller.planner.graphs.limited_routes import Routes, TooManyRoutesError
from cfp_controller.planner.graphs.routing import disjoint_pair
from cfp_controller.planner.problem import Arcs, Problem, Request
from cfp_controller.planner.problem.terms import pinned_routes
from cfp_controller.planner.rules.regenerators import is_within_reach

_MOST_ROUTES_TRIED = 300
"""For one pair of nodes, in looking for a route that can be protected."""

FEWEST_ROUTES = 3
"""For each pair of nodes that is left when the time for listing routes is over."""


def source_delay(problem: Problem, route: Arcs) -> float:
    """The most ms until the source hears of a cut: darkness comes back from the last link's near end."""
    return sum(problem.delay_ms[arc] for arc in route[:-1]) if problem.max_recovery_ms else 0.0


class DuplexRoutes:
    def __init__(self, problem: Problem, *, on_cycles: bool = True, head_end: bool = True) -> None:
        """With `on_cycles`, a route and its backup meet only at their ends.

        With `head_end`, the backup is dark until the source has heard of the failure.
        """
        self._problem, self._on_cycles, self._head_end = problem, on_cycles, head_end
        self._routes = Routes(problem, problem.cost)
        self._quickest = Routes(problem, problem.delay_ms) if problem.delay_ms else self._routes

    def best(self, request: Request, most: int) -> tuple[tuple[Arcs, ...], Arcs]:
        """So many routes or a few more, and `cycle_for` one of them if any has a backup."""
        routes: list[Arcs] = []
        cycle: Arcs = ()
        with suppress(TooManyRoutesError):
            for route in islice(self._working_routes(request), _MOST_ROUTES_TRIED):
                if len(routes) >= most and cycle:
                    break
                if (not cycle and (cycle := self.cycle_for(request, route))) or len(routes) < most:
                    routes.append(route)
        # Every cheap route may block all backups, which the cheapest disjoint pair cannot do.
        for route in () if cycle else self.disjoint(request):
            if not cycle and (cycle := self.cycle_for(request, route)):
                routes.append(route)
        return tuple(dict.fromkeys(routes)), cycle

    def _working_routes(self, request: Request) -> Iterator[Arcs]:
        if request.terms.route:
            pinned = sorted(pinned_routes(self._problem, request.terms), key=self._problem.cost_of)
            return (route for route in pinned if self._reaches(route) and self._in_time(request, route))
        routes = self._routes.working_routes(request)
        if request.terms.max_latency_ms:
            routes = takewhile(partial(self._in_time, request), self._by_delay_alone.working_routes(request))
        return filter(self.usable, routes)

    @cached_property
    def _by_delay_alone(self) -> Routes:
        """It leaves the reach to be checked afterwards."""
        return Routes(replace(self._problem, reach=None), self._problem.delay_ms)

    def disjoint(self, request: Request) -> list[Arcs]:
        """Those of the cheapest two disjoint routes that it may take."""
        apart = self._on_cycles or any(risk.node is not None for risk in self._problem.shared_risks)
        pair = (
            None
            if request.terms.route
            else disjoint_pair(self._problem, *request.ends, self._has_room, nodes=apart)
        )
        return [route for route in pair or () if self.usable(route) and self._in_time(request, route)]

    def _has_room(self, arc: int) -> bool:
        problem = self._problem
        return problem.is_open(arc) and 0 not in (problem.capacity[arc], problem.capacity[arc ^ 1])

    def usable(self, route: Arcs) -> bool:
        return all(self._routes.allows(way, working=True) for way in (route, reverse(route)))

    def _reaches(self, route: Arcs) -> bool:
        return all(is_within_reach(self._problem, way) for way in (route, reverse(route)))

    def _in_time(self, request: Request, route: Arcs) -> bool:
        return request.terms.max_latency_ms is None or request.terms.allows_latency(self._delay(route))

    def _delay(self, route: Arcs) -> float:
        return sum(self._problem.delay_ms[arc] for arc in route)

    def time_left(self, request: Request, route: Arcs) -> float:
        """The most ms that light may take over the route's backup."""
        latency = (request.terms.max_latency_ms or math.inf) * (1 + 1e-10)
        if not (self._head_end and self._problem.max_recovery_ms and request.terms.protection == "protected"):
            return latency
        hearing = max(source_delay(self._problem, way) for way in (route, reverse(route)))
        return min(latency, self._problem.max_recovery_ms - SWITCHING_MS - hearing)

    def backup_for(self, request: Request, route: Arcs) -> Arcs:
        """The best within the limits, if any was found."""
        problem = self._problem
        closed = problem.failures.closed_to_backup(route)
        for arc in route[1:] if self._on_cycles else ():
            closed |= sum(1 << leaving for leaving in problem.leaving[problem.tail[arc]])
        if (left := self.time_left(request, route)) == math.inf:
            return self._routes.best(request, closed, working=False)
        backup = self._quickest.best(request, closed, working=False)
        if self._delay(backup) > left and problem.reach:  # That one has the fewest regenerators.
            backup = self._by_delay_alone.best(request, closed, working=False)
        return backup if self._delay(backup) <= left and is_within_reach(problem, backup) else ()

    def cycle_for(self, request: Request, route: Arcs) -> Arcs:
        """A backup, and then back along the route. A route of the class none stands in for its backup."""
        backup = route if request.terms.protection == "none" else self.backup_for(request, route)
        return backup and backup + reverse(route)
