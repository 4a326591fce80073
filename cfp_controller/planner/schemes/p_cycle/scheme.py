"""Link-based p-cycles, as the planner sees them."""

from cfp_controller.model.options import Options
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Problem, Result
from cfp_controller.planner.schemes.base import CYCLE_LIMITS, ROUTE_LIMITS, SchemePlanner
from cfp_controller.planner.schemes.feasibility import check_cycle_limits
from cfp_controller.planner.schemes.p_cycle import solve_p_cycle


def _solve(problem: Problem, options: Options, budget: Budget) -> Result:
    check_cycle_limits(problem)
    return solve_p_cycle(problem, budget)


SCHEME = SchemePlanner(
    solve=_solve,
    limits=ROUTE_LIMITS | CYCLE_LIMITS | {"reach", "no_retuning"},
    keeps_routes=True,
    needs_search=lambda problem, options: problem.no_conversion,
)
