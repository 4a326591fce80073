"""Plan on the flexible grid, and within its band.

A search does best if it may ignore the band, and leave the places in it to be given afterwards. So a short
trial shows whether such a design fits. If it does not, or only just, the search is held to the band.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from cfp_controller.model.errors import CfpError, NoDesignError, OutOfTimeError
from cfp_controller.model.plan import Plan, named_routes
from cfp_controller.model.schemes import has_tuned_backups
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.classes import Classes
from cfp_controller.planner.completion import PLANNING_AGAIN, with_margin
from cfp_controller.planner.problem import Design, Problem
from cfp_controller.planner.problem.costs import objective
from cfp_controller.planner.problem.limits import out_of_time
from cfp_controller.planner.problem.outline import routed_part
from cfp_controller.planner.reach import ReachError
from cfp_controller.planner.rules.trails import sharing_of
from cfp_controller.planner.schemes.feasibility import check_band

_AMPLE = 0.85
"""If a design fits within this share of the band, so will others like it."""
_GAPS = 0.03
"""The least share of each fibre that is left for gaps, once a design has failed to fit."""
_TRIAL_SHARE = 0.1
_MOST_ATTEMPTS = 12


def within_band(problem: Problem, budget: Budget, complete: Callable[[Design], Plan]) -> Plan:
    """Search again and again, with more or less room on each fibre, and give the cheapest plan that fits.

    `complete` makes a plan of a design, and raises `OutOfTimeError` if that finds no places in the band.
    """
    check_band(problem)
    trails = has_tuned_backups(problem.outline)
    search, fill = _search_for(problem), _Fill(leaves_gaps=not trails)
    best: tuple[tuple[int, float], Plan] | None = None
    error: CfpError | None = None
    share, by_clock = _TRIAL_SHARE, not problem.outline.options.iterations
    for attempt in range(_MOST_ATTEMPTS):
        # The search is kept quiet, since its design may be of one class only, or fail to fit.
        step = replace(budget.share(share if by_clock else 1.0).quietened(), seed=budget.seed + attempt)
        allowed = step.remaining
        try:
            design = search(replace(problem, capacity=fill.room(problem)), step)
        except (NoDesignError, OutOfTimeError) as failure:
            if isinstance(failure, NoDesignError) and fill.is_unlimited:
                raise
            if best and step.spent:
                break
            error, share = error or failure, 0.5
            fill.was_too_little()
        else:
            # A search that ended well before its time would gain nothing from more.
            settled = step.remaining > allowed / 2 or not by_clock
            load, fibre = _fullest(problem, design)
            try:
                plan = complete(design)
            except ReachError as rejected:
                budget.notify(PLANNING_AGAIN)
                problem, error = with_margin(problem), rejected
                search = _search_for(problem)
            except OutOfTimeError:
                error = _band_is_full(fibre) if fill.is_unlimited else error
                share = 1.0 if trails else 0.7 if best else 2 * _TRIAL_SHARE
                fill.was_too_much(load)
            else:
                # A plan that leaves lightpaths to insertion only looks cheaper.
                routed = routed_part(plan)
                rank = len(plan.lightpaths) - len(routed.lightpaths), (cost := objective(routed))
                if best is None or rank < best[0]:
                    budget.progress(f"{'better' if best else 'first'} plan: {cost:.12g}")
                    best = rank, plan
                if settled or share == 1:
                    break
                ample = _highest_share(plan) < _AMPLE
                share = 1.0 if ample or trails else 0.75
                if not ample:
                    fill.was_enough(load)
        if budget.spent or (best and budget.remaining < allowed / 4):
            break
    if best is None:
        raise error or out_of_time("the search")
    return best[1]


class _Fill:
    """The share of each fibre's slots that the search may use.

    The search for cycles only counts them, so it has to leave some for gaps. How many is found by halving.
    """

    def __init__(self, *, leaves_gaps: bool) -> None:
        self._leaves_gaps = leaves_gaps
        self._share, self._too_little, self._too_much = math.inf, 0.0, 1.0

    @property
    def is_unlimited(self) -> bool:
        return self._share == math.inf

    def room(self, problem: Problem) -> tuple[int | None, ...]:
        return tuple(
            most and (None if self.is_unlimited else round(most * self._share)) for most in problem.capacity
        )

    def was_enough(self, load: float) -> None:
        if self.is_unlimited:
            self._share = max(load, 1 - _GAPS) if self._leaves_gaps else 1.0

    def was_too_much(self, load: float) -> None:
        self._too_much = min(load, 1.0)
        less = self._too_much - (0.0 if load > 1 else max(_GAPS, (1 - load) / 2))
        self._share = max(less, (self._too_little + self._too_much) / 2) if self._leaves_gaps else 1.0

    def was_too_little(self) -> None:
        if not self.is_unlimited:
            self._too_little, self._share = self._share, (self._share + self._too_much) / 2


def _search_for(problem: Problem) -> Callable[[Problem, Budget], Design]:
    return _by_trails if has_tuned_backups(problem.outline) else Classes(problem).design


def _by_trails(problem: Problem, budget: Budget) -> Design:
    from cfp_controller.planner.trails import search_trails

    outline = problem.outline
    if design := search_trails(problem, sharing_of(outline.scheme), budget, outline.options.iterations):
        return design
    raise out_of_time("the search")


def _band_is_full(fibre: str) -> OutOfTimeError:
    return OutOfTimeError(
        f"the band is full: the cheapest design does not fit, with {fibre}. No other was found that does, "
        "though one may exist: widen --band, or raise --time-limit"
    )


def _highest_share(plan: Plan) -> float:
    """How far up the band the plan reaches. It has no route at all if the search gave up on every class."""
    slots = {link.id: plan.options.slots_of(link) or 1 for link in plan.links}
    ports = (port for named in named_routes(plan) for port in named.route.ports)
    return max((port.last_slot / slots[port.link] for port in ports), default=0.0)


def _fullest(problem: Problem, design: Design) -> tuple[float, str]:
    """The greatest share of a fibre's room that the design takes, and that in words."""
    slots: Counter[int] = Counter()
    widths = {routed.cycle: problem.in_mode(routed.mode).width for routed in design.lightpaths}
    for number, cycle in enumerate(design.cycles):
        slots.update(dict.fromkeys(cycle, widths[number]))
    for width in {problem.in_mode(routed.mode).width for routed in design.lightpaths}:
        own = tuple(routed for routed in design.lightpaths if problem.in_mode(routed.mode).width == width)
        slots.update({arc: width * channels for arc, channels in Design((), own).load().items()})
    arc = max(slots, key=lambda arc: slots[arc] / max(1, problem.capacity[arc] or 0), default=0)
    fibre = f"the fibre of {problem.links[arc >> 1].id} from {problem.nodes[problem.tail[arc]]}"
    room = problem.capacity[arc] or 0
    return slots[arc] / max(1, room), f"{slots[arc]} of {room} slots on {fibre}"
