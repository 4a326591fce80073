"""The 1+1 baseline: each lightpath is sent over two routes that no failure takes down together."""

import math

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Design, Problem, Result
from cfp_controller.planner.problem.limits import fits, has_wavelength_limits, no_design, out_of_time
from cfp_controller.planner.rules.regenerators import ignoring_regenerators, routed, weighs_regenerators
from cfp_controller.planner.schemes.one_plus_one.congestion import share_capacity
from cfp_controller.planner.schemes.one_plus_one.continuity import on_wavelengths
from cfp_controller.planner.schemes.one_plus_one.flows import solve_flows
from cfp_controller.planner.schemes.one_plus_one.pairs import cheapest_pairs
from cfp_controller.planner.solvers.linear import round_up

__all__ = ["capacity_bound", "solve_one_plus_one"]


def solve_one_plus_one(problem: Problem, budget: Budget) -> Result:
    if not weighs_regenerators(problem):
        return _least_capacity(problem, budget)
    continuous = problem.no_conversion and has_wavelength_limits(problem)
    plain, bound = _least_capacity(ignoring_regenerators(problem), budget.share(0.4))
    design: Design | None = Design((), tuple(routed(problem, lp.arcs, lp.backup) for lp in plain.lightpaths))
    if design and continuous:
        design = on_wavelengths(problem, design, budget.share(0.3))
    if design is None or design.regenerators:
        found = [each for each in (design, _heuristic(problem, budget.share(0.8))[0]) if each]
        design = min(found, key=lambda each: each.objective(problem), default=None)
    if not (design := design or solve_flows(problem, math.inf, budget)[0]):
        raise out_of_time("1+1 planning")
    return Result(design, bound)


def capacity_bound(problem: Problem, budget: Budget) -> int:
    """With every lightpath on its own best pair of routes."""
    found = cheapest_pairs(ignoring_regenerators(problem), problem.cost, budget)
    return round_up(found.least) if found else problem.shortest_cost


def _least_capacity(problem: Problem, budget: Budget) -> Result:
    design, bound = _heuristic(problem, budget)
    if design is None or bound < design.cost(problem):
        cheaper, proven = solve_flows(problem, design.cost(problem) - 1 if design else math.inf, budget)
        if proven == math.inf:
            raise no_design(problem, cycles=False)
        design, bound = cheaper or design, round_up(max(bound, proven))
    if design is None:
        raise out_of_time("1+1 planning")
    return Result(design, bound)


def _heuristic(problem: Problem, budget: Budget) -> tuple[Design | None, int]:
    found = cheapest_pairs(problem, problem.cost, budget)
    if found is None:
        return None, problem.shortest_cost
    lightpaths = (pair for request, pair in found.pairs.items() for _ in range(request.lightpaths))
    design: Design | None = Design((), tuple(lightpaths))
    bound = round(found.least)
    continuous = problem.no_conversion and has_wavelength_limits(problem)
    if design and not fits(problem, design):
        design, bound = share_capacity(problem, found, budget.share(0.5 if continuous else 0.8))
    if design and continuous:
        design = on_wavelengths(problem, design, budget.share(0.8))
    return design, bound
