"""Run the search for a scheme with head-end lightpaths, and see that its design fits the wavelengths."""

from collections.abc import Callable
from dataclasses import replace

from cfp_controller.model.options import Options
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.packing import has_channels
from cfp_controller.planner.problem import Design, Problem
from cfp_controller.planner.problem.limits import has_wavelength_limits
from cfp_controller.planner.schemes.base import CYCLE_EQUIPMENT_LIMITS, CYCLE_LIMITS, ROUTE_LIMITS

HEAD_END_LIMITS = (
    ROUTE_LIMITS
    | CYCLE_LIMITS
    | CYCLE_EQUIPMENT_LIMITS
    | {"reach", "no_regenerators", "max_recovery", "modes"}
)


def search_head_end(
    problem: Problem, options: Options, budget: Budget, good_enough: Callable[[], int], *, cfp_too: bool
) -> Design | None:
    """The search counts a link's channels, but leaves it open which wavelength a head-end lightpath takes.

    Without converters, room on each link may not be enough. It is then run again with less room.
    """
    from cfp_controller.planner.search import Modes, search

    modes = Modes(cfp=cfp_too, head_end=True)
    if not problem.no_conversion or not has_wavelength_limits(problem):
        return search(problem, budget, options.iterations, good_enough, modes)
    tightened = problem
    while design := search(tightened, budget.share(0.5), options.iterations, good_enough, modes):
        if has_channels(problem, design):
            return design
        if budget.spent:
            break
        most = max(n for arc, n in design.load().items() if problem.capacity[arc] is not None)
        most -= 1 + most // 30
        tightened = replace(problem, capacity=tuple(n and min(n, most) for n in problem.capacity))
    return None
