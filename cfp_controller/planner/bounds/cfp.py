"""Proven lower bounds on the cost of every valid CFP design."""

import math

from cfp_controller.planner.bounds.first_order import estimate
from cfp_controller.planner.bounds.relaxation import Relaxation
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.problem.limits import cycles_needed, no_design
from cfp_controller.planner.solvers.linear import round_up

_SOLVABLE_ARCS = 90
"""The relaxation grows with the square of the arcs. Up to here HiGHS takes about a second."""


def cfp_bound(problem: Problem, budget: Budget) -> int:
    """No valid CFP design costs less, lending included. Raises `NoDesignError` if it proves there is none."""
    bound = problem.shortest_cost + spare_at_destinations(problem)
    if len(problem.cost) <= _SOLVABLE_ARCS and not budget.spent:
        solution = Relaxation(problem).program.solve(budget.share(0.7), interior=True)
        if solution.bound == math.inf:
            raise no_design(problem)
        if solution.finished:
            return max(bound, round_up(solution.bound))
    return max(bound, estimate(problem, budget).bound)


def spare_at_destinations(problem: Problem) -> int:
    """Each cycle through a node pays for half of two of its links. This takes no time to speak of."""
    doubled = 0
    for node, cycles in cycles_needed(problem).items():
        doubled += cycles * sum(sorted(problem.cost[arc] for arc in problem.leaving[node])[:2])
    return -(-doubled // 2)
