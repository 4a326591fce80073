"""Win back the capacity that a plan has lost through many small changes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from cfp_controller.model.errors import NoDesignError, OutOfTimeError
from cfp_controller.model.plan import Lightpath, Plan
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.insertion.thinning import thinned
from cfp_controller.planner.pricing import priced
from cfp_controller.planner.problem.costs import objective
from cfp_controller.planner.problem.outline import bare, unrouted
from cfp_controller.planner.problem.preparation import pose
from cfp_controller.planner.reach import ReachError
from cfp_controller.planner.schemes.table import planner_of
from cfp_controller.planner.solving import solve
from cfp_controller.switching.verification import verify


def optimise(old: Plan, budget: Budget, *, move: bool = False, iterations: int | None = None) -> Plan:
    """A cheaper traced plan with the same ids, or else `old` itself.

    Every working route stays as it is, with its channels and regenerators, unless it may `move`. The search
    runs for the whole budget, or else for so many `iterations`.
    """
    problem = pose(old, old)
    best, least = old, objective(priced(problem, old))
    exposed = set(verify(old, end_to_end=False).exposed)
    for plan in _candidates(old, budget.share(0.85), move, iterations):
        if (cost := objective(priced(problem, plan))) < least:
            verdict = verify(plan)
            if verdict.ok and exposed.issuperset(verdict.exposed):
                best, least = plan, cost
    return old if best is old else priced(problem, best, budget)


def _candidates(old: Plan, budget: Budget, move: bool, iterations: int | None) -> Iterator[Plan]:
    """Those that disturb least come first, and so win a tie."""
    # Without converters each cycle has to match its lightpaths' channels, of which a method knows nothing.
    pinned = planner_of(old.scheme).keeps_routes and not old.options.keeps_wavelengths
    yield thinned(pose(old, old), budget.share(0.2 if pinned or move else 1.0))
    if pinned:
        yield from _planned_again(old, budget.share(0.25 if move else 1.0), iterations, move=False)
    if move:
        yield from _planned_again(old, budget, iterations, move=True)


def _planned_again(old: Plan, budget: Budget, iterations: int | None, *, move: bool) -> Iterator[Plan]:
    def outlined(lightpath: Lightpath) -> Lightpath:
        if lightpath.unprotected:
            return replace(bare(lightpath), unprotected=True)
        return unrouted(lightpath) if move else bare(lightpath)

    options = replace(old.options, method="auto", iterations=iterations)
    outline = replace(
        old, cycles=(), lightpaths=tuple(map(outlined, old.lightpaths)), idle_lightpaths=(), options=options
    )
    again = () if move else (lightpath for lightpath in outline.lightpaths if not lightpath.unprotected)
    with suppress(NoDesignError, OutOfTimeError, ReachError):
        plan = solve(pose(outline, old, again), budget.share(0.9)).plan
        # Those that can be protected only in part come last, to use the others' spare capacity.
        if partly := [lightpath for lightpath in plan.lightpaths if lightpath.unprotected]:
            plan = solve(pose(plan, old, partly), budget, quick=True).plan
        yield replace(plan, options=old.options)
