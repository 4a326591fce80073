"""The candidate routes of head-end and pinned lightpaths."""

from collections import defaultdict
from typing import NamedTuple

from cfp_controller.model.graph import reverse
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.duplex_routes import FEWEST_ROUTES, DuplexRoutes
from cfp_controller.planner.problem import Arcs, Problem, Request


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
    finder, known = DuplexRoutes(problem), _known_routes(problem)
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
                best[ends] = Candidates(
                    *finder.best(request, min(most, FEWEST_ROUTES) if budget.spent else most)
                )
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
