"""The working routes that a lightpath can share with its reverse, with a backup for one of them."""

from contextlib import suppress
from itertools import islice

from cfp_controller.model.graph import reverse
from cfp_controller.model.reach import SWITCHING_MS
from cfp_controller.planner.graphs.limited_routes import Routes, TooManyRoutesError
from cfp_controller.planner.graphs.routing import disjoint_pair
from cfp_controller.planner.problem import Arcs, Problem, Request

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
        self._backups = Routes(problem, problem.delay_ms) if problem.max_recovery_ms else self._routes

    def best(self, request: Request, most: int) -> tuple[tuple[Arcs, ...], Arcs]:
        """So many routes or a few more, and `cycle_for` one of them if any has a backup."""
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
        # Every cheap route may block all backups, which the cheapest disjoint pair cannot do.
        for route in () if cycle else self.disjoint(request):
            if not cycle and (cycle := self.cycle_for(request, route)):
                routes.append(route)
        return tuple(dict.fromkeys(routes)), cycle

    def disjoint(self, request: Request) -> list[Arcs]:
        """Those of the cheapest two disjoint routes that it may take."""
        apart = self._on_cycles or any(risk.node is not None for risk in self._problem.shared_risks)
        pair = disjoint_pair(self._problem, *request.ends, self._has_room, nodes=apart)
        return list(filter(self.usable, pair or ()))

    def _has_room(self, arc: int) -> bool:
        return 0 not in (self._problem.capacity[arc], self._problem.capacity[arc ^ 1])

    def usable(self, route: Arcs) -> bool:
        return all(self._routes.allows(way, working=True) for way in (route, reverse(route)))

    def time_left(self, route: Arcs) -> float:
        """The most ms that light may take over the route's backup."""
        if not (self._head_end and self._problem.max_recovery_ms):
            return float("inf")
        hearing = max(source_delay(self._problem, way) for way in (route, reverse(route)))
        return self._problem.max_recovery_ms - SWITCHING_MS - hearing

    def cycle_for(self, request: Request, route: Arcs) -> Arcs:
        """A backup, and then back along the route."""
        problem = self._problem
        closed = problem.failures.closed_to_backup(route)
        for arc in route[1:] if self._on_cycles else ():
            closed |= sum(1 << leaving for leaving in problem.leaving[problem.tail[arc]])
        backup = self._backups.best(request, closed, working=False)
        if problem.max_recovery_ms and sum(problem.delay_ms[arc] for arc in backup) > self.time_left(route):
            return ()
        return backup and backup + reverse(route)
