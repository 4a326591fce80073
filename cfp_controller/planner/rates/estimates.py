"""What one lightpath will cost in each mode, judged by its best routes on an empty network."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from cfp_controller.model.graph import reverse
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.terms import Terms
from cfp_controller.planner.graphs.duplex_routes import DuplexRoutes
from cfp_controller.planner.problem import Arcs, PricedMode, Problem, Request
from cfp_controller.planner.rules.regenerators import is_within_reach, regenerators_on

_ROUTES = 2
_SHARED_BACKUP = 0.55
"""The share of its backup that a lightpath pays for, where others can use it too."""
_DOUBTFUL = 1000
"""A factor on the cost of a mode that may not reach, which makes it the last resort."""


class Estimate(NamedTuple):
    cost: float = math.inf
    """Infinite where no routes were found."""
    transparent: bool = False
    """Whether it surely needs no regenerator."""


class Estimates:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._traits = problem, TRAITS[problem.outline.scheme]
        self._finders, self._known = cache(self._new_finders), cache(self._estimate)

    def of(self, ends: tuple[int, int], terms: Terms, mode: PricedMode, *, two_way: bool) -> Estimate:
        """Both directions have the same, unless they are switched at the cut: their last links differ."""
        fields = self._traits.fields
        # A head end needs a reverse. One is lit just for that only where shared risks leave no other way.
        at_the_cut = "stub_cycle" in fields and not (
            "head_end" in fields and (two_way or self._problem.shared_risks)
        )
        if ends[0] > ends[1] and not at_the_cut:
            ends, terms = ends[::-1], terms.reversed()
        return self._known(Request(*ends, 1, terms=terms), mode.mode.name, mode.cost, at_the_cut)

    def _estimate(self, request: Request, mode: str, price: int, at_the_cut: bool) -> Estimate:
        problem, best = self._problem.in_mode(mode), Estimate()
        shares = request.terms.protection == "protected" and (
            self._traits.shares_backups or "cycle" in self._traits.fields
        )
        for route, backup in self._routes(request, mode, at_the_cut):
            # After a cut of its last link, light that is switched there goes back to the source first.
            longest = route[:-1] + reverse(route[:-1]) + backup if at_the_cut and backup else backup
            regenerators = len(regenerators_on(problem, route)), len(regenerators_on(problem, longest))
            channels = problem.cost_of(route) + problem.cost_of(backup) * (_SHARED_BACKUP if shares else 1)
            # A regenerator serves one mode only, and so is seldom shared.
            cost = price + problem.width * (channels + sum(regenerators) * (problem.regenerator_cost or 0))
            sure = is_within_reach(problem, longest)
            best = min(
                best, Estimate(cost if sure else (cost + 1) * _DOUBTFUL, sure and not any(regenerators))
            )
        return best

    def _routes(self, request: Request, mode: str, by_length_too: bool) -> Iterator[tuple[Arcs, Arcs]]:
        """Working routes, each with its backup if it can have any."""
        failures = self._problem.failures
        for finder in self._finders(mode)[: 1 + by_length_too]:
            routes, cycle = finder.best(request, _ROUTES)
            for route in dict.fromkeys((*routes, *finder.disjoint(request))) if cycle else ():
                if request.terms.protection == "none" or not failures.to_survive(route):
                    yield route, ()
                elif backup := finder.backup_for(request, route):
                    yield route, backup

    def _new_finders(self, mode: str) -> list[DuplexRoutes]:
        """One goes by cost, and one by the share of the reach."""
        problem, traits = self._problem.in_mode(mode), self._traits
        shares = tuple(round(share * 1e6) + 1 for share in problem.reach or ())
        by_length = replace(problem, cost=shares, regenerator_cost=problem.regenerator_cost and 10**6)
        return [
            DuplexRoutes(
                each,
                on_cycles="cycle" in traits.fields,
                head_end=self._traits.two_way or traits.signalled or "cycle" in traits.fields,
            )
            for each in (problem, *[by_length] * (not problem.shortest_routes))
        ]
