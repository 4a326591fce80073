"""The method of every scheme whose backups are routes on their lightpath's own frequency."""

from collections.abc import Callable
from functools import partial

from cfp_controller.model.options import Options
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Problem, Result
from cfp_controller.planner.rules.trails import sharing_of
from cfp_controller.planner.schemes.bounding import solve_with_bound


def solve_tuned(
    problem: Problem, options: Options, budget: Budget, prove: Callable[[Problem, Budget], int]
) -> Result:
    from cfp_controller.planner.trails import search_trails

    find = partial(search_trails, problem, sharing_of(problem.outline.scheme), budget, options.iterations)
    return solve_with_bound(problem, budget, find, prove)
