"""Plan on the flexible grid, and within its band.

The searches count the slots of each fibre, and the places in the band are given afterwards. That leaves gaps,
so a design that fills a fibre may not fit. It is then planned again with less room.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cfp_controller.model.errors import CfpError, NoDesignError, OutOfTimeError
from cfp_controller.model.plan import Plan
from cfp_controller.model.schemes import has_tuned_backups
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.classes import Classes
from cfp_controller.planner.completion import with_margin
from cfp_controller.planner.problem import Design, Problem
from cfp_controller.planner.problem.costs import objective
from cfp_controller.planner.problem.limits import out_of_time
from cfp_controller.planner.problem.outline import routed_part
from cfp_controller.planner.reach import ReachError
from cfp_controller.planner.rules.trails import sharing_of
from cfp_controller.planner.schemes.feasibility import check_band

_AMPLE = 0.8
"""A design that fills no fibre beyond this share will fit, and so will others like it."""
_GAPS = 0.02
"""The least share of each fibre that is left for gaps, once a design has failed to fit."""
_TRIAL_SHARE = 0.12
_MOST_ATTEMPTS = 12


def within_band(problem: Problem, budget: Budget, complete: Callable[[Design], Plan]) -> Plan:
    """The cheapest of the plans that `complete` has made.

    That raises `OutOfTimeError` for a design that does not fit.
    """
    check_band(problem)
    search, fill = _search_for(problem), _Fill()
    best: Plan | None = None
    error: CfpError = out_of_time("the search")
    share, fullest = _TRIAL_SHARE, ""
    for attempt in range(_MOST_ATTEMPTS):
        step = replace(budget.share(share), seed=budget.seed + attempt, progress=partial(_warn, budget))
        allowed = step.remaining
        try:
            design = search(replace(problem, capacity=fill.room(problem)), step)
        except (NoDesignError, OutOfTimeError) as failure:
            if not attempt and (isinstance(failure, NoDesignError) or step.remaining > allowed / 2):
                raise  # It had all the room, and neither was time the cause.
            fill.was_too_little()
            error, share = (error, share) if attempt else (failure, 0.5)
        else:
            settled = step.remaining > allowed / 2
            load, name = _fullest(problem, design)
            fullest = fullest or name
            try:
                plan = complete(design)
            except ReachError as rejected:
                budget.progress("GNPy rejects a segment: planning again, with a margin on the reach")
                problem, error = with_margin(problem), rejected
                search = _search_for(problem)
            except OutOfTimeError:
                fill.was_too_much(load)
                error = OutOfTimeError(
                    f"the band is full: {fullest}, and no other was found that fits, though one may exist. "
                    "Widen --band, or raise --time-limit"
                )
                share = 0.7 if best else _TRIAL_SHARE * 1.5
            else:
                if best is None or objective(routed_part(plan)) < objective(routed_part(best)):
                    budget.progress(
                        f"{'better' if best else 'first'} plan: {objective(routed_part(plan)):.12g}"
                    )
                    best = plan
                if settled or share == 1:
                    break
                fill.fitted(load)
                share = 1.0 if load < _AMPLE else 0.8
        if budget.spent or (best and budget.remaining < allowed / 4):
            break
    if best is None:
        raise error
    return best


def _warn(budget: Budget, message: str) -> None:
    """A search's own progress would mislead, since its design may be of one class, or fail to fit."""
    if message.startswith(("warning:", "compiling")):
        budget.progress(message)


class _Fill:
    """The share of each fibre's slots that the search may use, found by halving."""

    def __init__(self) -> None:
        self._share, self._too_little, self._too_much = math.inf, 0.0, math.inf

    def room(self, problem: Problem) -> tuple[int | None, ...]:
        unlimited = self._share == math.inf
        return tuple(
            None if unlimited and most else round((most or 0) * min(self._share, 1))
            for most in problem.capacity
        )

    def fitted(self, load: float) -> None:
        if self._share == math.inf and load >= _AMPLE:
            self._share = max(load, 1 - _GAPS)

    def was_too_much(self, load: float) -> None:
        step = 0.0 if load > 1 else max(_GAPS, 1 - load)
        self._too_much = min(load, 1.0)
        self._share = max(self._too_much - step, (self._too_little + self._too_much) / 2)

    def was_too_little(self) -> None:
        if self._share < math.inf:
            self._too_little, self._share = self._share, min(1.0, (self._share + self._too_much) / 2)


def _search_for(problem: Problem) -> Callable[[Problem, Budget], Design]:
    return _by_trails if has_tuned_backups(problem.outline) else Classes(problem).design


def _by_trails(problem: Problem, budget: Budget) -> Design:
    from cfp_controller.planner.trails import search_trails

    outline = problem.outline
    if design := search_trails(problem, sharing_of(outline.scheme), budget, outline.options.iterations):
        return design
    raise out_of_time("the search")


def _fullest(problem: Problem, design: Design) -> tuple[float, str]:
    """The greatest share of a fibre's room that the design takes, and that in words."""
    slots: Counter[int] = Counter()
    width = {routed.cycle: problem.in_mode(routed.mode).width for routed in design.lightpaths}
    for number, cycle in enumerate(design.cycles):
        slots.update(dict.fromkeys(cycle, width[number]))
    for mode in {problem.in_mode(routed.mode).width for routed in design.lightpaths}:
        own = tuple(routed for routed in design.lightpaths if problem.in_mode(routed.mode).width == mode)
        slots.update({arc: mode * channels for arc, channels in Design((), own).load().items()})
    arc = max(slots, key=lambda arc: slots[arc] / max(1, problem.capacity[arc] or 0))
    fibre = f"the fibre of {problem.links[arc >> 1].id} from {problem.nodes[problem.tail[arc]]}"
    room = problem.capacity[arc] or 0
    return slots[arc] / max(
        1, room
    ), f"the cheapest design needs {slots[arc]} slots on {fibre}, which has {room}"
