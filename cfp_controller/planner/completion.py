"""Make a method's design a part of the plan: give it ids, regenerators and channels."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from cfp_controller.model.collector import collector_paused
from cfp_controller.model.errors import OutOfTimeError
from cfp_controller.model.plan import Lightpath, NamedRoute, Plan, Route, named_routes, with_routes
from cfp_controller.model.schemes import has_tuned_backups
from cfp_controller.planner.assembly import assembled
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Design, Problem
from cfp_controller.planner.problem.outline import bare, routed_part
from cfp_controller.planner.reach import (
    add_regenerators,
    drop_regenerators,
    unchanged_routes,
    with_open_loops,
)
from cfp_controller.planner.rules.trails import sharing_of
from cfp_controller.switching.channels import ChannelError, assign_channels

_REACH_MARGIN = 1.12
"""Half a decibel."""

PLANNING_AGAIN = "GNPy rejects a segment: planning again, with a margin on the reach"


def with_margin(problem: Problem) -> Problem:
    """For a second try, after GNPy has rejected what the sums allow."""

    def tighter(reach: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(max(share, min(1.0, share * _REACH_MARGIN)) for share in reach)

    modes = tuple(mode._replace(reach=tighter(mode.reach)) for mode in problem.modes)
    return replace(problem, reach=problem.reach and tighter(problem.reach), modes=modes, start=None)


def highest_channel(outline: Plan) -> int:
    return max((max(named.route.channels) for named in named_routes(routed_part(outline))), default=0)


@collector_paused()
def completed(problem: Problem, found: Design, on_bridges: list[Lightpath], budget: Budget) -> Plan:
    """The outline with the design, its regenerators and its channels."""
    outline, new = problem.outline, assembled(problem, found)
    new = _filled(replace(new, lightpaths=outline.lightpaths), [*new.lightpaths, *on_bridges], others=False)
    if has_tuned_backups(outline):  # The method's channels tell who shares, so they only move together.
        shift = 0 if outline.modes else highest_channel(outline)
        new = with_routes(
            new, lambda n: replace(n.route, channels=tuple(c + shift for c in n.route.channels))
        )
    elif problem.in_force.lit:
        new = _taking_over(new, problem)
    # A method that weighs regenerators has placed them already. This is the fallback, and GNPy's repair.
    frozen = {key for key in unchanged_routes(new, problem.in_force) if key[0] == "working"}
    new = add_regenerators(new, budget.share(0.3), frozen=frozen)
    new = drop_regenerators(new, budget.share(0.3), frozen=frozen)
    together: dict[int, list[str]] = defaultdict(list)
    if outline.modes and has_tuned_backups(outline) and not found.in_the_band:
        for lightpath in (lightpath for lightpath in new.lightpaths if lightpath.route.channels):
            together[lightpath.route.channels[0]].append(lightpath.id)
        new = with_routes(new, lambda named: replace(named.route, channels=()))
    plan = replace(
        _filled(outline, new.lightpaths),
        cycles=outline.cycles + new.cycles,
        idle_lightpaths=outline.idle_lightpaths + new.idle_lightpaths,
    )
    try:
        lit = _with_channels(routed_part(plan), problem.in_force, list(together.values()))
    except ChannelError as error:
        raise OutOfTimeError(
            f"no way was found to fit the design on the wavelengths, though one may exist: {error}"
        ) from None
    lit = with_open_loops(lit, {("cycle", cycle.id) for cycle in outline.cycles})
    return _filled(replace(lit, lightpaths=plan.lightpaths), lit.lightpaths)


def _filled(outline: Plan, lightpaths: Iterable[Lightpath], *, others: bool = True) -> Plan:
    """The outline with these lightpaths in the places of their ids, and with or without the `others`."""
    by_id = {lightpath.id: lightpath for lightpath in lightpaths}
    listed = (by_id.get(each.id, each) for each in outline.lightpaths if others or each.id in by_id)
    return replace(outline, lightpaths=tuple(listed))


def _taking_over(new: Plan, problem: Problem) -> Plan:
    """A lightpath that stays on its route keeps its channels. The method's own may be taken, so they go."""
    now = {lightpath.id: lightpath.route for lightpath in problem.in_force.lightpaths}
    pinned = {name for request in problem.requests if request.route for name in request.ids}

    def taken_over(named: NamedRoute) -> Route:
        route = replace(named.route, channels=())
        if named.kind != "working" or not (old := now.get(named.owner)):
            return route
        # Without converters, a channel that is kept would bind the cycle to it.
        same = replace(old, channels=()) == route and not problem.no_conversion
        return old if same or named.owner in pinned else route

    return with_routes(new, taken_over)


def _with_channels(plan: Plan, in_force: Plan, together: list[list[str]]) -> Plan:
    """Where there is room, nothing takes the channels of a lightpath that moves: it can then move last."""
    routes = {lightpath.id: lightpath.route for lightpath in plan.lightpaths}
    if leaving := [lp for lp in in_force.lightpaths if lp.id in routes and not routes[lp.id].channels]:
        stand_ins = tuple(replace(bare(lightpath), id=f"\0{lightpath.id}") for lightpath in leaving)
        with suppress(ChannelError):
            roomy = _assigned(replace(plan, idle_lightpaths=plan.idle_lightpaths + stand_ins), together)
            return replace(roomy, idle_lightpaths=roomy.idle_lightpaths[: len(plan.idle_lightpaths)])
    return _assigned(plan, together)


def _assigned(plan: Plan, together: list[list[str]]) -> Plan:
    """Dedicated backups go on their working route's wavelength, unless that takes converters."""
    if has_tuned_backups(plan):
        return assign_channels(plan, together=together)
    tuned = None
    with suppress(ChannelError):
        if sharing_of(plan.scheme) == "none" and any(lightpath.backup for lightpath in plan.lightpaths):
            tuned = assign_channels(plan, tuned=True)
    return tuned if tuned and not _converts(tuned) else assign_channels(plan)


def _converts(plan: Plan) -> bool:
    routes = (named.route for named in named_routes(plan))
    return any(len(set(route.channels)) > 1 + len(route.regenerators) for route in routes)
