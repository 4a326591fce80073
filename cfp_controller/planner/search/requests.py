"""Number the requests and their candidate routes, as the search's arrays hold them."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from cfp_controller.model.graph import reverse
from cfp_controller.planner.graphs.duplex_routes import source_delay
from cfp_controller.planner.problem import Arcs, Problem, Request
from cfp_controller.planner.rules.regenerators import regenerators_on
from cfp_controller.planner.search import state as layout
from cfp_controller.planner.search.candidates import Candidates
from cfp_controller.planner.search.state import NO_MATCHING, NO_REQUEST, NONE, Array

_Row = dict[str, float]


class RequestTables:
    """The attributes are the fields of `State` with the same names. A set of failures is an integer."""

    def __init__(self, problem: Problem, candidates: Mapping[Request, Candidates]) -> None:
        self._problem = problem
        self._matchings: dict[Arcs, int] = {}
        self._routes: list[_Row] = []
        # The search knows no terms but the route, so requests that differ only in others are one to it.
        self._demands: Counter[tuple[tuple[int, int], Arcs]] = Counter()
        for request in problem.requests:
            self._demands[request.ends, request.route] += request.lightpaths
        alike = {(request.ends, request.route): request for request in problem.requests}
        ordered = sorted(alike.values(), key=lambda request: (request.source, not request.route))
        self.numbers = {(request.ends, request.route): i for i, request in enumerate(ordered, 1)}
        """By ends and pinned route."""
        self.route_numbers: dict[tuple[int, Arcs, bool], int] = {}
        """By request, arcs, and whether the route has an idle reverse."""
        self.route_arcs: list[int] = []
        self.to_survive: list[int] = []
        self.excused: list[int] = []
        self.pinned_over: list[list[int]] = [[] for _ in problem.cost]
        """By arc."""
        rows = [self._add(request, candidates.get(request, Candidates())) for request in ordered]
        self.requests = _records([{"source": NONE, "destination": NONE}, *rows], layout.REQUEST)
        self.routes = _records(self._routes, layout.ROUTE)
        self.matchings = 2 + len(self._matchings)

    def served_by(self, route: Arcs) -> int:
        """The request that is pinned to the route, or else the free one between its ends."""
        ends = self._problem.ends(route)
        return self.numbers.get((ends, route)) or self.numbers.get((ends, ()), NO_REQUEST)

    def _add(self, request: Request, candidates: Candidates) -> _Row:
        problem, number = self._problem, self.numbers[request.ends, request.route]
        first_route = len(self._routes)
        for route in candidates.routes:
            if self.served_by(reverse(route)) != NO_REQUEST or not candidates.idle_reverse:
                self._add_route(request, route, idle_reverse=False)
            if candidates.idle_reverse:
                self._add_route(request, route, idle_reverse=True)
        if request.route:
            cost, back = problem.cost_of(request.route), self.served_by(reverse(request.route))
        else:
            cost = problem.distance[request.source][request.destination]
            back = self.numbers.get(((request.destination, request.source), ()), NO_REQUEST)
        for arc in request.route:
            self.pinned_over[arc].append(number)
        return self._pooled(candidates.cycle) | {
            "distance": cost / problem.typical_cost,
            "source": request.source,
            "destination": request.destination,
            "demand": self._demands[request.ends, request.route],
            "reverse": back,
            "first_route": first_route,
            "last_route": len(self._routes),
            "pinned": bool(request.route),
        }

    def _add_route(self, request: Request, route: Arcs, *, idle_reverse: bool) -> None:
        problem, number = self._problem, self.numbers[request.ends, request.route]
        lit = (route, reverse(route)) if idle_reverse else (route,)
        regenerators = (problem.regenerator_cost or 0) * sum(
            len(regenerators_on(problem, way)) for way in lit
        )
        cutting, separating = problem.failures.hitting(route), problem.failures.separating(*request.ends)
        self.to_survive.append(cutting & ~separating)
        self.excused.append(cutting & separating)
        self.route_numbers[number, route, idle_reverse] = len(self._routes)
        row = {
            "cost": (sum(map(problem.cost_of, lit)) + regenerators) / problem.typical_cost,
            "regenerator_cost": regenerators / problem.typical_cost,
            "exact_regenerator_cost": regenerators,
            "source_delay": source_delay(problem, route),
            "request": number,
            "reverse_request": self.served_by(reverse(route)),
            "source": request.source,
            "destination": request.destination,
            "matching": NO_MATCHING if idle_reverse else self._matching(route),
            "idle_reverse": idle_reverse,
        }
        self._routes.append(row | self._pooled(route))

    def _matching(self, route: Arcs) -> int:
        for way in (route, reverse(route)):
            self._matchings.setdefault(way, 2 + len(self._matchings))
        return self._matchings[route]

    def _pooled(self, arcs: Arcs) -> _Row:
        self.route_arcs += arcs
        return {"first_arc": len(self.route_arcs) - len(arcs), "last_arc": len(self.route_arcs)}


def _records(rows: list[_Row], kind: np.dtype[Any]) -> Array:
    """What a row leaves out is zero."""
    records = np.zeros(len(rows), kind)
    for name in rows[-1] if rows else ():
        records[name] = [row.get(name, 0) for row in rows]
    return records
