"""CFP, the paper's scheme: choose its method and run it. Numba and PuLP load only when needed."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from cfp_controller.model.errors import OutOfTimeError
from cfp_controller.model.options import Method, Options
from cfp_controller.planner.bounds import cfp_bound
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.packing import rough_design
from cfp_controller.planner.problem import Problem, Result
from cfp_controller.planner.schemes.base import (
    CYCLE_EQUIPMENT_LIMITS,
    CYCLE_LIMITS,
    ROUTE_LIMITS,
    SchemePlanner,
)
from cfp_controller.planner.schemes.bounding import solve_with_bound
from cfp_controller.planner.schemes.cfp.exact import proof_in_sight, solve_exact
from cfp_controller.planner.schemes.feasibility import check_cycle_limits

_SMALL_LIGHTPATHS = 40
_SMALL_LINKS = 30
_STARTING_ITERATIONS = 3000
_SEARCH_ONLY = frozenset({"no_regenerators", "max_recovery", "modes"})


def _is_small(problem: Problem) -> bool:
    return problem.lightpath_count <= _SMALL_LIGHTPATHS and len(problem.links) <= _SMALL_LINKS


def _method(problem: Problem, options: Options) -> Method:
    if any(request.route for request in problem.requests):  # Only the search keeps to pinned routes.
        return "search"
    if options.method == "auto":
        # Only the search weighs distances.
        physical = problem.reach is not None or problem.max_recovery_ms is not None
        return "exact" if _is_small(problem) and not physical else "search"
    return "search" if options.method == "exact" and not proof_in_sight(problem) else options.method


def _needs_search(problem: Problem, options: Options) -> bool:
    method = _method(problem, options)
    return method == "search" or (method == "exact" and not _is_small(problem))


def _solve(problem: Problem, options: Options, budget: Budget) -> Result:
    check_cycle_limits(problem)
    methods = {"exact": _exact, "search": _search, "ilp": _ilp}
    method = _method(problem, options)
    if method != "search" and problem.may_still_convert:
        bound = cfp_bound(problem, budget.share(0.2))
        return Result(methods[method](problem, options, budget).design, bound)
    return methods[method](problem, options, budget)


def _ilp(problem: Problem, options: Options, budget: Budget) -> Result:
    from cfp_controller.planner.schemes.cfp.ilp import solve_ilp

    return solve_ilp(problem, budget, options.solver)


def _exact(problem: Problem, options: Options, budget: Budget) -> Result:
    from cfp_controller.planner.search import is_compiled, search

    start, proven, small = None, 0, _is_small(problem)
    if small and not options.iterations and not is_compiled():
        # On a first run, a proof from a rough start is often quicker than compiling the search.
        with suppress(OutOfTimeError):
            start, proven = solve_exact(problem, budget.share(0.5, at_most=15), rough_design(problem, budget))
            if start.cost(problem) == proven or budget.spent:
                return Result(start, proven)
    iterations = options.iterations or (_STARTING_ITERATIONS if small else None)
    # The exact method knows no regenerators: they are placed on its design afterwards.
    searched = search(replace(problem, reach=None), budget.share(0.8 if small else 0.5), iterations)
    start = min(filter(None, (searched, start)), key=lambda found: found.cost(problem), default=None)
    best, bound = solve_exact(problem, budget, start)
    return Result(best, max(bound, proven))


def _search(problem: Problem, options: Options, budget: Budget) -> Result:
    from cfp_controller.planner.search import search

    find = partial(search, problem, budget, options.iterations)
    return solve_with_bound(problem, budget, find, cfp_bound)


SCHEME = SchemePlanner(
    solve=_solve,
    bound=cfp_bound,
    limits=ROUTE_LIMITS | CYCLE_LIMITS | CYCLE_EQUIPMENT_LIMITS | _SEARCH_ONLY | {"reach"},
    methods=("exact", "search", "ilp"),
    beyond_method={"exact": _SEARCH_ONLY, "ilp": _SEARCH_ONLY},
    keeps_routes=True,
    needs_search=_needs_search,
    better_with_reach="hybrid",
)
