"""The one way to plan: the steps that complete a problem's outline, whatever is fixed in it."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from cfp_controller.model.errors import NoDesignError, OutOfTimeError
from cfp_controller.model.modes import SLOT_GHZ
from cfp_controller.model.plan import Lightpath, Plan
from cfp_controller.model.schemes import TRAITS
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.insertion.inserter import Inserter
from cfp_controller.planner.insertion.removal import set_free
from cfp_controller.planner.methods import by_method
from cfp_controller.planner.problem import NO_PLAN, Problem
from cfp_controller.planner.problem.outline import is_routed, routed_part
from cfp_controller.planner.problem.preparation import pose
from cfp_controller.switching.verification import verify

_WIDEST_FIRST_SHARE = 0.9
"""The rest is for planning all widths together, if that fails."""


class Solution(NamedTuple):
    plan: Plan
    """With channels and regenerators, but neither priced nor traced as a whole."""
    bound: int | None = None
    """On the cost of what can be protected, where the scheme's method has planned all of that freely."""


def solve(
    problem: Problem, budget: Budget, overtime: Budget | None = None, *, quick: bool = False
) -> Solution:
    """Complete the outline in four steps, each of which leaves the next what it could not place.

    1. Whatever is fixed but relies on a closed link is repaired.
    2. Requests that fit on the spare capacity that is there are put on it.
    3. The scheme's method plans the rest together. It may overrun `budget` into `overtime`.
    4. What is left is inserted, one lightpath at a time.

    A `quick` answer leaves out steps 2 and 3.
    """
    if not quick and not routed_part(problem.outline).lit:
        plan, bound = _widest_first(problem, budget), None
        if plan is None:
            plan, bound = by_method(problem, budget, overtime or budget)
        rest = _rest(problem, plan)
        return Solution(Inserter(rest, budget).complete()) if rest.requests else Solution(plan, bound)
    inserter = Inserter(problem, budget)
    inserter.repair()
    if not quick:
        inserter.fill_spare_capacity(budget.share(0.5))
        if inserter.leaves_room_for_a_method():
            left, step = inserter.left(), budget.about("the new lightpaths alone").share(0.9)
            try:
                plan = by_method(left, step, step)[0]
            except (NoDesignError, OutOfTimeError):
                pass  # On spare capacity of their own they do not fit, but among the others they may.
            else:
                inserter = Inserter(_rest(left, plan), budget)
    return Solution(inserter.complete())


def _widest_first(problem: Problem, budget: Budget) -> Plan | None:
    """Steps 2 and 3 for one width after another, where a narrow lightpath can use a wider one's cycle.

    `None` where it cannot, or where the band is too scarce to be filled without looking ahead.
    """
    plan, efforts = problem.outline, Counter[int]()
    for request in problem.requests:
        width = problem.in_mode(request.mode).width
        efforts[width] += width * request.lightpaths
    retunes = {"cycle", "head_end"} <= set(TRAITS[plan.scheme].fields) and not problem.no_retuning
    if not retunes or len(efforts) < 2 or problem.in_force is not NO_PLAN:
        return None

    def of_width(whole: Problem, width: int) -> Problem:
        return replace(
            whole, requests=tuple(r for r in whole.requests if whole.in_mode(r.mode).width == width)
        )

    own = budget.share(_WIDEST_FIRST_SHARE).quietened()  # The cost of a part would mislead.
    for width in sorted(efforts, reverse=True):
        step = own if plan.options.iterations else own.share(efforts[width] / efforts.total())
        inserter = Inserter(of_width(pose(plan, routed_part(plan)), width), step)
        inserter.fill_spare_capacity(step.share(0.5), detour=1, in_pairs=True)
        try:
            plan = by_method(of_width(pose(inserter.left().outline), width), step, budget)[0]
        except (NoDesignError, OutOfTimeError):
            return None
        budget.progress(f"planned the lightpaths of {width * SLOT_GHZ:g} GHz")
        del efforts[width]
    return plan


def _rest(problem: Problem, plan: Plan) -> Problem:
    """The requests that a method has not served, or not well enough.

    It limits the recovery of each segment of a split lightpath, but knows nothing of the way on from there.
    Nor does it know where a cycle has to be opened, if no regenerator may do that.
    """
    asked = {name for request in problem.requests for name in request.ids}
    options = plan.options
    split = options.max_recovery and any(lightpath.segment_of for lightpath in plan.lightpaths)
    if split or (options.no_closed_loops and options.no_regenerators):
        failures = verify(routed_part(plan), end_to_end=False).failures
        served = {lp.id for lp in plan.lightpaths if _has_protection(lp)}
        failing = {violation.lightpath for violation in failures} & served
        free = {lightpath.id for lightpath in problem.outline.lightpaths if not is_routed(lightpath)}
        plan = set_free(pose(plan, problem.in_force), failing, free) if failing & free else plan
    routed = (lightpath for lightpath in plan.lightpaths if lightpath.id in asked and is_routed(lightpath))
    unserved = (lp for lp in routed if not (_has_protection(lp) or lp.unprotected))
    return pose(plan, problem.in_force, unserved)


def _has_protection(lightpath: Lightpath) -> bool:
    return bool(lightpath.cycle or lightpath.hop_cycles or lightpath.backup)
