"""Win back the capacity that a plan has lost through many small changes."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count, filterfalse

import networkx as nx

from cfp_controller.model.errors import NoDesignError, OutOfTimeError
from cfp_controller.model.graph import graph_of
from cfp_controller.model.plan import Lightpath, Plan, named_routes, with_routes
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.insertion.thinning import thinned
from cfp_controller.planner.pricing import priced
from cfp_controller.planner.problem.costs import objective
from cfp_controller.planner.problem.outline import bare, unrouted
from cfp_controller.planner.problem.preparation import pose
from cfp_controller.planner.problem.terms import pinned_routes
from cfp_controller.planner.reach import ReachError
from cfp_controller.planner.schemes.table import planner_of
from cfp_controller.planner.solving import solve
from cfp_controller.switching.verification import verify

_BOUND_SECONDS = 2.0


def optimise(old: Plan, budget: Budget, *, move: bool = False, iterations: int | None = None) -> Plan:
    """A cheaper traced plan with the same ids, or else `old` itself.

    Every working route stays as it is, with its channels and regenerators, unless it may `move`. The search
    runs for the whole budget, or else for so many `iterations`.
    """
    best, least = old, _rank(old)
    exposed = set(verify(old, end_to_end=False).exposed)
    unasked = {lightpath.id for lightpath in old.lightpaths if lightpath.terms.protection == "none"}
    for plan in _candidates(old, budget.share(0.85), move, iterations):
        if (cost := _rank(plan)) < least:
            verdict = verify(plan)
            if verdict.ok and all(loss in exposed or loss[1] in unasked for loss in verdict.exposed):
                best, least = plan, cost
    # The bound stays in the plan for good, so it is worth a moment beyond the limit.
    return (
        old if best is old else priced(pose(old, old), best, Budget.of(max(budget.remaining, _BOUND_SECONDS)))
    )


def _rank(plan: Plan) -> tuple[int, float]:
    """A circuit that gets its pinned route back counts for more than any saving."""
    return sum(lightpath.displaced for lightpath in plan.lightpaths), objective(plan)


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
    graph = graph_of(old)

    def outlined(lightpath: Lightpath) -> Lightpath:
        if lightpath.unprotected and not (
            move and lightpath.terms.protection == "none" and graph.failures.joins(*graph.ends_of(lightpath))
        ):
            return replace(bare(lightpath), unprotected=True)
        if not move:
            return bare(lightpath)
        if lightpath.mode and lightpath.gbps is None:  # Its traffic is not known, so it may not get slower.
            lightpath = replace(lightpath, gbps=old.mode_of(lightpath).gbps)
        return replace(
            unrouted(lightpath), displaced=lightpath.displaced and not pinned_routes(graph, lightpath.terms)
        )

    options = replace(old.options, method="auto", iterations=iterations)
    outline = replace(
        old, cycles=(), lightpaths=tuple(map(outlined, old.lightpaths)), idle_lightpaths=(), options=options
    )
    again = () if move else (lightpath for lightpath in outline.lightpaths if not lightpath.unprotected)
    with suppress(NoDesignError, OutOfTimeError, ReachError):
        plan = solve(pose(outline, old, again), budget.share(0.9)).plan
        # Those that can be protected only in part come last, to use the others' spare capacity.
        if partly := [lp for lp in plan.lightpaths if lp.lacks_protection]:
            plan = solve(pose(plan, old, partly), budget, quick=True).plan
        loads = {lightpath.id: lightpath.gbps for lightpath in old.lightpaths}
        plan = replace(
            plan,
            options=old.options,
            lightpaths=tuple(replace(lp, gbps=loads[lp.id]) for lp in plan.lightpaths),
        )
        yield _with_few_retuned(plan, old) if move and old.options.no_retuning else plan


def _with_few_retuned(new: Plan, old: Plan) -> Plan:
    """The plan with its wavelengths exchanged so that most lightpaths keep theirs."""
    # Not every channel is as good as any other.
    if new.modes or len({new.options.wavelengths_of(link) for link in new.links}) > 1:
        return new
    before, kept = {lightpath.id: lightpath.route for lightpath in old.lightpaths}, Counter[tuple[int, int]]()
    for lightpath in new.lightpaths:
        was, now = before[lightpath.id], lightpath.route
        kept[now.channels[0], -was.channels[0]] += 1 + (was.links == now.links)
    choices: nx.Graph[int] = nx.Graph((*pair, {"weight": weight}) for pair, weight in kept.items())
    renamed = {max(pair): -min(pair) for pair in nx.max_weight_matching(choices)}
    in_use = {channel for named in named_routes(new) for channel in named.route.channels}
    free = filterfalse(set(renamed.values()).__contains__, count(1))
    renamed |= zip(sorted(in_use - renamed.keys()), free, strict=False)
    return with_routes(
        new,
        lambda named: replace(named.route, channels=tuple(map(renamed.__getitem__, named.route.channels))),
    )
