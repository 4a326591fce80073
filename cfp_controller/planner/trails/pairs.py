"""Join opposite requests into duplexes, and list the modes and the working routes that each may take."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from itertools import zip_longest
from typing import NamedTuple

from cfp_controller.model.terms import Terms
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.duplex_routes import FEWEST_ROUTES, DuplexRoutes
from cfp_controller.planner.problem import Arcs, PricedMode, Problem, Request
from cfp_controller.planner.problem.limits import has_wavelength_limits, no_backup
from cfp_controller.planner.rules.regenerators import regenerators_on
from cfp_controller.planner.rules.trails import Sharing


class Pair(NamedTuple):
    """Duplexes that are alike, from their lower node to their higher."""

    request: Request
    """What both directions need."""
    routes: dict[str, tuple[Arcs, ...]]
    """By each mode that it may have. On the fixed grid the only one is the empty string."""
    served: tuple[Request | None, Request | None] = (None, None)
    """The requests of the two directions. `None` is a direction that nobody asks for."""


def pairs_of(problem: Problem, sharing: Sharing, most: int, budget: Budget) -> list[Pair]:
    """Longest first, each with its `most` best routes. Those are fewer once the budget is spent."""

    @cache
    def finder(mode: str) -> DuplexRoutes:
        return DuplexRoutes(problem.in_mode(mode), on_cycles=False, head_end=sharing != "none")

    @cache
    def routes_in(mode: str, request: Request) -> tuple[tuple[Arcs, ...], Arcs]:
        routes, cycle = finder(mode).best(request, FEWEST_ROUTES if budget.spent else most)
        return tuple(dict.fromkeys((*routes, *finder(mode).disjoint(request)))), cycle

    pairs = []
    for request, served in _duplexes(problem):
        choices, least = {}, math.inf
        plain = Request(*request.ends, 1, terms=request.terms)
        for mode in _modes_for(problem, request) if problem.modes else (None,):
            name, width, price = (mode.mode.name, mode.mode.slots, mode.cost) if mode else ("", 1, 0)
            # Even with a backup that costs nothing, a dear mode may not match a cheap one that stands alone.
            if price + width * problem.distance[request.source][request.destination] >= least:
                continue
            routes, cycle = routes_in(name, plain)
            if cycle:
                choices[name], own = routes, problem.in_mode(name)
                if not has_wavelength_limits(problem):
                    regenerators = (len(regenerators_on(own, cycle)) + 2 * bool(own.barred)) * (
                        own.regenerator_cost or 0
                    )
                    least = min(least, price + width * (own.cost_of(cycle) + regenerators))
        if not choices:
            raise no_backup(problem, request)
        pairs.append(Pair(request, choices, served))
    return sorted(pairs, key=lambda pair: -problem.distance[pair.request.source][pair.request.destination])


def _duplexes(problem: Problem) -> list[tuple[Request, tuple[Request | None, Request | None]]]:
    """Two directions go together if they have one mode and the same terms, the fastest with the fastest."""
    ways: dict[tuple[int, int, str, Terms], tuple[list[Request], list[Request]]] = defaultdict(
        lambda: ([], [])
    )
    for request in sorted(problem.requests, key=lambda request: (sorted(request.ends), -request.gbps)):
        is_back = request.source > request.destination
        terms = request.terms.reversed() if is_back else request.terms
        ways[min(request.ends), max(request.ends), request.mode, terms][is_back].extend(
            [request] * request.lightpaths
        )
    duplexes = []
    for (low, high, _, terms), (forth, back) in ways.items():
        for served, count in Counter(zip_longest(forth, back)).items():
            faster = max(filter(None, served), key=lambda request: request.gbps)
            duplexes.append(
                (replace(faster, source=low, destination=high, lightpaths=count, terms=terms), served)
            )
    return duplexes


def _modes_for(problem: Problem, request: Request) -> list[PricedMode]:
    """Those that carry it, its own first, but none that another of its width matches in every way."""
    able = [priced for priced in problem.modes if priced.mode.carries(request.gbps)]
    able.sort(key=lambda priced: (priced.mode.name != request.mode, priced.cost, sum(priced.reach)))
    kept: list[PricedMode] = []
    for priced in able:
        if not any(other.cost <= priced.cost and other.goes_wherever(priced) for other in kept):
            kept.append(priced)
    return kept
