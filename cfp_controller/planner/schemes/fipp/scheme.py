"""FIPP p-cycles, on the search."""

from functools import partial

from cfp_controller.model.options import Options
from cfp_controller.planner.bounds import fipp_bound
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Problem, Result
from cfp_controller.planner.schemes.base import SchemePlanner
from cfp_controller.planner.schemes.bounding import solve_with_bound
from cfp_controller.planner.schemes.feasibility import check_cycle_limits
from cfp_controller.planner.schemes.fipp.solving import HEAD_END_LIMITS, search_head_end


def _solve(problem: Problem, options: Options, budget: Budget) -> Result:
    check_cycle_limits(problem)
    find = partial(search_head_end, problem, options, budget, cfp_too=False)
    return solve_with_bound(problem, budget, find, fipp_bound)


SCHEME = SchemePlanner(
    solve=_solve,
    bound=fipp_bound,
    limits=HEAD_END_LIMITS | {"no_loopback"},
    protects=("risks", "nodes"),
    methods=("search",),
    keeps_routes=True,
    needs_search=lambda problem, options: True,
)
