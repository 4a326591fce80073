"""Proven lower bounds on capacity for the schemes that share spare capacity.

They heed the failures to survive and `--shortest-routes`. Other limits only rule designs out, so the bounds
hold under those too. With little time, or on a very large network, they are weaker but no less valid.
"""

from cfp_controller.planner.bounds.cfp import cfp_bound, spare_at_destinations
from cfp_controller.planner.bounds.restoration import Restoration
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Problem

__all__ = ["bound_with_any_stubs", "cfp_bound", "fipp_bound", "hybrid_bound", "sbpp_bound"]


def sbpp_bound(problem: Problem, budget: Budget) -> int:
    """Every backup runs from source to destination over spare capacity."""
    return Restoration(problem, cycles=False, stubs=False).bound(budget)


def fipp_bound(problem: Problem, budget: Budget) -> int:
    """As for SBPP, and the spare capacity forms cycles."""
    return max(_by_destinations(problem), Restoration(problem, cycles=True, stubs=False).bound(budget))


def hybrid_bound(problem: Problem, budget: Budget) -> int:
    """As for FIPP, but any lightpath may instead be switched at the cut, and then lends its stub."""
    return max(_by_destinations(problem), Restoration(problem, cycles=True, stubs=True).bound(budget))


def bound_with_any_stubs(problem: Problem, budget: Budget) -> int:
    """As for hybrid, but others may be lit for their stubs, so spare capacity need not form cycles."""
    return max(_by_destinations(problem), Restoration(problem, cycles=False, stubs=True).bound(budget))


def _by_destinations(problem: Problem) -> int:
    """However it is switched, a lightpath comes in over its cycle's one channel into its destination."""
    return problem.shortest_cost + spare_at_destinations(problem)
