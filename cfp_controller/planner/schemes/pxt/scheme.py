"""PXT, as the planner sees it. A PXT design is an SBPP design too, so SBPP's bound holds."""

from functools import partial

from cfp_controller.planner.bounds import sbpp_bound
from cfp_controller.planner.schemes.base import BACKUP_ROUTE_LIMITS, SchemePlanner
from cfp_controller.planner.schemes.tuned import solve_tuned

SCHEME = SchemePlanner(
    solve=partial(solve_tuned, prove=sbpp_bound),
    bound=sbpp_bound,
    limits=BACKUP_ROUTE_LIMITS,
    honours_terms=True,
    protects=("risks", "nodes"),
    methods=("search",),
)
