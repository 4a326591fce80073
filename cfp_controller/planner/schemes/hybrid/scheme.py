"""The hybrid scheme, on the search."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from cfp_controller.model.errors import NoDesignError, OutOfTimeError
from cfp_controller.model.options import Options
from cfp_controller.planner.bounds import hybrid_bound
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Design, Problem, Result
from cfp_controller.planner.problem.limits import has_wavelength_limits
from cfp_controller.planner.schemes.base import SchemePlanner
from cfp_controller.planner.schemes.bounding import solve_with_bound
from cfp_controller.planner.schemes.cfp.scheme import SCHEME as CFP
from cfp_controller.planner.schemes.feasibility import check_cycle_limits
from cfp_controller.planner.schemes.fipp.solving import HEAD_END_LIMITS, search_head_end


def _solve(problem: Problem, options: Options, budget: Budget) -> Result:
    check_cycle_limits(problem)
    return solve_with_bound(problem, budget, partial(_find, problem, options, budget), hybrid_bound)


def _find(
    problem: Problem, options: Options, budget: Budget, good_enough: Callable[[], int]
) -> Design | None:
    if problem.shared_risks:
        return search_head_end(problem, options, budget, good_enough, cfp_too=True)
    found = []
    # A CFP design is a hybrid one too. On a small problem CFP's exact method can lend stubs, and CFP's own
    # search fits scarce wavelengths more tightly.
    automatic = replace(options, method="auto")
    if not CFP.needs_search(problem, automatic) or (problem.no_conversion and has_wavelength_limits(problem)):
        with suppress(NoDesignError, OutOfTimeError):
            found.append(CFP.solve(problem, automatic, budget.share(0.5)).design)
    if design := search_head_end(problem, options, budget, good_enough, cfp_too=True):
        found.append(design)
    return min(found, key=lambda each: each.objective(problem), default=None)


SCHEME = SchemePlanner(
    solve=_solve,
    bound=hybrid_bound,
    limits=HEAD_END_LIMITS,
    protects=("risks", "nodes"),
    methods=("search",),
    keeps_routes=True,
    needs_search=lambda problem, options: True,
)
