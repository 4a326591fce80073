"""Plan a problem's requests together, by the method of its scheme, on spare capacity of their own."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from cfp_controller.model.errors import NoDesignError, OutOfTimeError
from cfp_controller.model.graph import reverse
from cfp_controller.model.plan import Lightpath, Plan, named_routes
from cfp_controller.model.schemes import TRAITS, has_tuned_backups
from cfp_controller.planner.assembly import design_of
from cfp_controller.planner.band import within_band
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.completion import PLANNING_AGAIN, completed, highest_channel, with_margin
from cfp_controller.planner.problem import NO_PLAN, Design, Problem, Request, Result
from cfp_controller.planner.problem.limits import has_wavelength_limits
from cfp_controller.planner.problem.outline import is_routed, routed_part
from cfp_controller.planner.problem.preparation import Prepared, for_methods
from cfp_controller.planner.reach import ReachError
from cfp_controller.planner.schemes.table import planner_of, solve


def by_method(whole: Problem, budget: Budget, overtime: Budget) -> tuple[Plan, int | None]:
    """The outline with all that the method can serve, on channels; and perhaps a bound on what that costs.

    `overtime` is the time that was held back for the steps after the method.
    """
    if whole.closed and whole.in_force is not NO_PLAN:
        # Those that closed links expose are inserted, and so marked, to be protected again after the repair.
        safe = (request for request in whole.requests if not whole.failures.unavoidable(*request.ends))
        whole = replace(whole, requests=tuple(safe))
    if not planner_of(whole.outline.scheme).honours_terms:  # Those are lit afterwards, in the room left.
        whole = replace(whole, requests=tuple(r for r in whole.requests if r.terms.protection != "none"))
    prepared = for_methods(whole)
    *tries, last = _in_the_room_left(prepared.problem)
    on_bridges = _on_bridges(whole, prepared)
    if whole.modes:
        complete = partial(completed, last, on_bridges=on_bridges, budget=overtime)
        return within_band(last, budget, complete) if last.requests else complete(Design((), ())), None
    for problem in tries:
        with suppress(NoDesignError, OutOfTimeError):
            return _solved(problem, on_bridges, budget.share(0.5), overtime)[0], 0
    plan, bound = _solved(last, on_bridges, budget, overtime)
    # One with terms may cost less than the scheme's bound says of it.
    return plan, None if last.has_terms else prepared.true_bound(bound)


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
                lit[problem.arc_index[arc]].update(range(channel, channel + route.width))

    def less(taken: list[int]) -> tuple[int | None, ...]:
        return tuple(most and max(0, most - n) for most, n in zip(problem.capacity, taken, strict=True))

    left = replace(
        problem,
        requests=requests,
        capacity=less(list(map(len, lit))),
        max_cycles=problem.max_cycles and problem.max_cycles - len(outline.cycles),
    )
    if problem.modes:  # The search for trails sees for itself which slots are taken.
        yield replace(left, capacity=problem.capacity) if has_tuned_backups(outline) else left
        return
    left = replace(left, start=design_of(left, problem.in_force) if problem.in_force.lit else None)
    if not (tuned := has_tuned_backups(outline)):
        yield left
    if tuned or (problem.no_conversion and has_wavelength_limits(problem) and any(lit)):
        yield replace(left, capacity=less([highest_channel(outline)] * len(lit)))


def _in_pairs(requests: tuple[Request, ...]) -> tuple[Request, ...]:
    """As many lightpaths of each request as have a reverse."""
    backs: Counter[object] = Counter()
    for r in requests:
        backs[r.destination, r.source, reverse(r.route), r.mode, r.terms.reversed()] += r.lightpaths
    paired = []
    for r in requests:
        count = min(r.lightpaths, backs[key := (*r.ends, r.route, r.mode, r.terms)])
        backs[key] -= count
        paired += [replace(r, lightpaths=count, ids=r.ids[:count])] if count else []
    return tuple(paired)


def _on_bridges(whole: Problem, prepared: Prepared) -> list[Lightpath]:
    """The new segments that have only one link to take, where nothing can protect them."""
    segments = [
        replace(
            lightpath,
            route=whole.in_mode(lightpath.mode).route_of((whole.arc_index[bridge.id, lightpath.source],)),
            unprotected=True,
        )
        for lightpath in whole.outline.lightpaths
        if not is_routed(lightpath) and (bridge := prepared.bridges.get(whole.ends_of(lightpath)))
    ]
    needed = Counter(segment.route.arcs[0] for segment in segments for _ in range(segment.route.width))
    for (link, source), slots in needed.items():
        if (limit := whole.capacity[whole.arc_index[link, source]]) is not None and slots > limit:
            cause = f"too few wavelengths (--wavelengths, or the link's own): {slots} lightpaths"
            raise NoDesignError(
                f"{f'the band is full: {slots} slots' if whole.modes else cause} must cross "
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
        return completed(problem, found, on_bridges, overtime), bound
    except ReachError as rejected:
        if not may_retry or budget.spent:
            raise
        budget.notify(PLANNING_AGAIN)
        try:
            found = solve(with_margin(problem), scheme, options, budget).design
        except NoDesignError:  # Proven only with the margin.
            raise rejected from None
    return completed(problem, found, on_bridges, overtime), bound


def _designed(problem: Problem, budget: Budget, overtime: Budget) -> Result:
    outline, allowed = problem.outline, budget.remaining
    try:
        return solve(problem, outline.scheme, outline.options, budget)
    except OutOfTimeError:
        if not budget.spent or overtime.remaining <= allowed:
            raise
        # Most of the time was held back for tracing. A late plan is better than none.
        budget.notify("warning: no design yet, so the time kept for tracing is used, and the limit overrun")
        return solve(problem, outline.scheme, outline.options, overtime)
