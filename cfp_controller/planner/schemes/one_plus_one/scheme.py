"""1+1, as the planner sees it."""

from cfp_controller.model.options import Options
from cfp_controller.model.schemes import has_tuned_backups
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Problem, Result
from cfp_controller.planner.schemes.base import BACKUP_ROUTE_LIMITS, SchemePlanner
from cfp_controller.planner.schemes.one_plus_one import capacity_bound, solve_one_plus_one
from cfp_controller.planner.schemes.tuned import solve_tuned


def _solve(problem: Problem, options: Options, budget: Budget) -> Result:
    barred = problem.barred and problem.regenerator_cost is not None
    if has_tuned_backups(problem.outline) or barred or problem.has_terms:
        return solve_tuned(problem, options, budget, capacity_bound)
    return solve_one_plus_one(problem, budget)


SCHEME = SchemePlanner(
    solve=_solve,
    bound=capacity_bound,
    limits=BACKUP_ROUTE_LIMITS,
    honours_terms=True,
    protects=("risks", "nodes"),
)
