"""The link-based p-cycle baseline: directed cycles, with working and spare capacity placed jointly."""

import math
from dataclasses import replace

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Design, Problem, Result, Routed
from cfp_controller.planner.problem.limits import no_design, out_of_time
from cfp_controller.planner.schemes.p_cycle.joint import JointDesign
from cfp_controller.planner.schemes.p_cycle.layers import solve_layers
from cfp_controller.planner.solvers.linear import round_up

__all__ = ["solve_p_cycle"]

_SMALL_LIGHTPATHS = 40
_SMALL_ITERATIONS = 300


def solve_p_cycle(problem: Problem, budget: Budget) -> Result:
    joint = JointDesign(problem, budget.share(0.2) if problem.no_conversion else budget)
    joint.run()
    design, bound = joint.best, joint.bound
    if problem.no_conversion:  # What is proven with converters holds without them too.
        design, bound = _without_conversion(problem, bound, budget)
        bound = joint.bound if problem.may_still_convert else bound
    if design is None:
        raise out_of_time("p-cycle planning")
    return Result(design, bound)


def _without_conversion(problem: Problem, bound: int, budget: Budget) -> tuple[Design | None, int]:
    """A closed group of CFP in which no lightpath needs a partner is a p-cycle on one wavelength."""
    from cfp_controller.planner.search import search

    small = problem.lightpath_count <= _SMALL_LIGHTPATHS
    step, iterations = (budget.share(0.5), _SMALL_ITERATIONS) if small else (budget, None)
    design = search(replace(problem, partners=False), step, iterations, lambda: bound)
    if design:
        hops = (Routed(lp.arcs, hop_cycles=(lp.cycle or 0,) * len(lp.arcs)) for lp in design.lightpaths)
        design = replace(design, lightpaths=tuple(hops))
    if design is None or bound < design.cost(problem):
        cheaper, proven = solve_layers(problem, design.cost(problem) - 1 if design else math.inf, budget)
        if proven == math.inf:
            raise no_design(problem)
        design, bound = cheaper or design, round_up(max(bound, proven))
    return design, bound
