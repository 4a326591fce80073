"""Plan a problem's requests together, by the method of its scheme, on spare capacity of their own."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from cfp_controller.model.collector import collector_paused
from cfp_controller.model.errors import NoDesignError, OutOfTimeError
from cfp_controller.model.graph import reverse
from cfp_controller.model.plan import Lightpath, NamedRoute, Plan, Route, named_routes, with_routes
from cfp_controller.model.schemes import TRAITS, has_tuned_backups
from cfp_controller.planner.assembly import assembled, design_of
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import NO_PLAN, Design, Problem, Request, Result
from cfp_controller.planner.problem.limits import has_wavelength_limits
from cfp_controller.planner.problem.outline import bare, is_routed, routed_part
from cfp_controller.planner.problem.preparation import Prepared, for_methods
from cfp_controller.planner.reach import (
    ReachError,
    add_regenerators,
    drop_regenerators,
    unchanged_routes,
    with_open_loops,
)
from cfp_controller.planner.rules.trails import sharing_of
from cfp_controller.planner.schemes.table import solve
from cfp_controller.switching.channels import ChannelError, assign_channels

_REACH_MARGIN = 1.12
"""Half a decibel."""


def by_method(whole: Problem, budget: Budget, overtime: Budget) -> tuple[Plan, int]:
    """The outline with all that the method can serve, on channels; and a bound on what that part costs.

    `overtime` is the time that was held back for the steps after the method.
    """
    if whole.closed and whole.in_force is not NO_PLAN:
        # Those that closed links expose are inserted, and so marked, to be protected again after the repair.
        safe = (request for request in whole.requests if not whole.failures.unavoidable(*request.ends))
        whole = replace(whole, requests=tuple(safe))
    prepared = for_methods(whole)
    *tries, last = _in_the_room_left(prepared.problem)
    on_bridges = _on_bridges(whole, prepared)
    for problem in tries:
        with suppress(NoDesignError, OutOfTimeError):
            return _solved(problem, on_bridges, budget.share(0.5), overtime)[0], 0
    plan, bound = _solved(last, on_bridges, budget, overtime)
    return plan, prepared.true_bound(bound)


def _in_the_room_left(problem: Problem) -> Iterator[Problem]:
    """The problem less what is fixed: in the room on each link, then perhaps on unused wavelengths."""
    outline, requests = problem.outline, problem.requests
    if TRAITS[outline.scheme].two_way:
        requests = _in_pairs(requests)
    planned = {name for request in requests for name in request.ids}
    lit: list[set[int]] = [set() for _ in problem.cost]
    for _, owner, route in named_routes(routed_part(outline)):
        for arc, channel in zip(route.arcs, route.channels, strict=True):
            if arc in problem.arc_index and owner not in planned:
                lit[problem.arc_index[arc]].add(channel)

    def less(taken: list[int]) -> tuple[int | None, ...]:
        return tuple(most and max(0, most - n) for most, n in zip(problem.capacity, taken, strict=True))

    left = replace(
        problem,
        requests=requests,
        capacity=less(list(map(len, lit))),
        max_cycles=problem.max_cycles and problem.max_cycles - len(outline.cycles),
    )
    left = replace(left, start=design_of(left, problem.in_force) if problem.in_force.lit else None)
    if not (tuned := has_tuned_backups(outline)):
        yield left
    if tuned or (problem.no_conversion and has_wavelength_limits(problem) and any(lit)):
        yield replace(left, capacity=less([_highest_channel(outline)] * len(lit)))


def _highest_channel(outline: Plan) -> int:
    return max((max(named.route.channels) for named in named_routes(routed_part(outline))), default=0)


def _in_pairs(requests: tuple[Request, ...]) -> tuple[Request, ...]:
    """As many lightpaths of each request as have a reverse."""
    wanted = {(*request.ends, request.route): request.lightpaths for request in requests}
    counts = (min(r.lightpaths, wanted.get((r.destination, r.source, reverse(r.route)), 0)) for r in requests)
    return tuple(replace(r, lightpaths=n, ids=r.ids[:n]) for r, n in zip(requests, counts, strict=True) if n)


def _on_bridges(whole: Problem, prepared: Prepared) -> list[Lightpath]:
    """The new segments that have only one link to take, where nothing can protect them."""
    segments = [
        replace(lightpath, route=replace(lightpath.route, links=(bridge.id,)), unprotected=True)
        for lightpath in whole.outline.lightpaths
        if not is_routed(lightpath) and (bridge := prepared.bridges.get(whole.ends_of(lightpath)))
    ]
    for (link, source), lightpaths in Counter(segment.route.arcs[0] for segment in segments).items():
        if (limit := whole.capacity[whole.arc_index[link, source]]) is not None and lightpaths > limit:
            raise NoDesignError(
                f"too few wavelengths (--wavelengths, or the link's own): {lightpaths} lightpaths must cross "
                f"the bridge {link} from {source}, which has {limit}"
            )
    return segments


def _solved(
    problem: Problem, on_bridges: list[Lightpath], budget: Budget, overtime: Budget
) -> tuple[Plan, int]:
    scheme, options = problem.outline.scheme, problem.outline.options
    # GNPy may reject what the sums allow. Where no regenerator may mend that, time is kept for a second try.
    may_retry = problem.outline.optics is not None and options.no_regenerators
    found, bound = _designed(problem, budget.share(0.75 if may_retry else 1.0), overtime)
    try:
        return _completed(problem, found, on_bridges, overtime), bound
    except ReachError as rejected:
        if not may_retry or budget.spent:
            raise
        budget.progress("GNPy rejects a segment: planning again, with a margin on the reach")
        tighter = tuple(max(share, min(1.0, share * _REACH_MARGIN)) for share in problem.reach or ())
        try:
            found = solve(replace(problem, reach=tighter, start=None), scheme, options, budget).design
        except NoDesignError:  # Proven only with the margin.
            raise rejected from None
    return _completed(problem, found, on_bridges, overtime), bound


def _designed(problem: Problem, budget: Budget, overtime: Budget) -> Result:
    outline, allowed = problem.outline, budget.remaining
    try:
        return solve(problem, outline.scheme, outline.options, budget)
    except OutOfTimeError:
        if not budget.spent or overtime.remaining <= allowed:
            raise
        # Most of the time was held back for tracing. A late plan is better than none.
        budget.progress("warning: no design yet, so the time kept for tracing is used, and the limit overrun")
        return solve(problem, outline.scheme, outline.options, overtime)


@collector_paused()
def _completed(problem: Problem, found: Design, on_bridges: list[Lightpath], budget: Budget) -> Plan:
    """The outline with the design, its regenerators and its channels."""
    outline, new = problem.outline, assembled(problem, found)
    new = _filled(replace(new, lightpaths=outline.lightpaths), [*new.lightpaths, *on_bridges], others=False)
    if has_tuned_backups(outline):  # The method's channels tell who shares, so they only move up together.
        shift = _highest_channel(outline)
        new = with_routes(
            new, lambda n: replace(n.route, channels=tuple(c + shift for c in n.route.channels))
        )
    elif problem.in_force.lit:
        new = _taking_over(new, problem)
    # A method that weighs regenerators has placed them already. This is the fallback, and GNPy's repair.
    frozen = {key for key in unchanged_routes(new, problem.in_force) if key[0] == "working"}
    new = add_regenerators(new, budget.share(0.3), frozen=frozen)
    new = drop_regenerators(new, budget.share(0.3), frozen=frozen)
    plan = replace(
        _filled(outline, new.lightpaths),
        cycles=outline.cycles + new.cycles,
        idle_lightpaths=outline.idle_lightpaths + new.idle_lightpaths,
    )
    try:
        lit = _with_channels(routed_part(plan), problem.in_force)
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


def _with_channels(plan: Plan, in_force: Plan) -> Plan:
    """Where there is room, nothing takes the channels of a lightpath that moves: it can then move last."""
    routes = {lightpath.id: lightpath.route for lightpath in plan.lightpaths}
    if leaving := [lp for lp in in_force.lightpaths if lp.id in routes and not routes[lp.id].channels]:
        stand_ins = tuple(replace(bare(lightpath), id=f"\0{lightpath.id}") for lightpath in leaving)
        with suppress(ChannelError):
            roomy = _assigned(replace(plan, idle_lightpaths=plan.idle_lightpaths + stand_ins))
            return replace(roomy, idle_lightpaths=roomy.idle_lightpaths[: len(plan.idle_lightpaths)])
    return _assigned(plan)


def _assigned(plan: Plan) -> Plan:
    """Dedicated backups go on their working route's wavelength, unless that takes converters."""
    tuned = None
    with suppress(ChannelError):
        if sharing_of(plan.scheme) == "none" and any(lightpath.backup for lightpath in plan.lightpaths):
            tuned = assign_channels(plan, tuned=True)
    return tuned if tuned and not _converts(tuned) else assign_channels(plan)


def _converts(plan: Plan) -> bool:
    routes = (named.route for named in named_routes(plan))
    return any(len(set(route.channels)) > 1 + len(route.regenerators) for route in routes)
