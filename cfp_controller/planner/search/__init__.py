"""The search: simulated annealing of groups, steered by Lagrange multipliers. docs/search.md explains it."""

from collections.abc import Callable
from dataclasses import replace

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.packing import has_channels, rough_design
from cfp_controller.planner.problem import Design, Problem
from cfp_controller.planner.search.annealing import LOOP, anneal, suits_cfp
from cfp_controller.planner.search.initial import Modes
from cfp_controller.planner.search.parameters import Parameters

__all__ = ["CFP", "FIPP", "HYBRID", "Modes", "ensure_compiled", "is_compiled", "search"]

is_compiled, ensure_compiled = LOOP.is_compiled, LOOP.ensure_compiled

CFP = Modes(cfp=True, head_end=False)
FIPP = Modes(cfp=False, head_end=True)
HYBRID = Modes(cfp=True, head_end=True)

_LAST_RESORT_SECONDS = 0.2


def search(
    problem: Problem,
    budget: Budget,
    iterations: int | None = None,
    good_enough: Callable[[], int] = lambda: 0,
    modes: Modes = CFP,
) -> Design | None:
    """The best design found, if any. The search ends early at a cost of `good_enough()`.

    It keeps to the requests' pinned routes. Given `problem.start`, it sets out from that design, and returns
    that very one unless it finds a cheaper.
    """
    if not problem.partners:  # The groups are to be p-cycles, whose backup paths the search does not know.
        problem = replace(problem, reach=None, max_recovery_ms=None, start=None)
    design = anneal(problem, budget, iterations, good_enough, modes, Parameters())
    if design and design.channels and has_channels(problem, uncoloured := replace(design, channels=())):
        design = uncoloured  # The usual assignment needs fewer wavelengths than the search took.
    if start := problem.start:
        cheaper = design and design.objective(problem) < start.objective(problem)
        return design if design and cheaper and (design.channels or has_channels(problem, design)) else start
    plain = modes.cfp and suits_cfp(problem) and not any(request.route for request in problem.requests)
    return design or (rough_design(problem, Budget.of(_LAST_RESORT_SECONDS)) if plain else None)
