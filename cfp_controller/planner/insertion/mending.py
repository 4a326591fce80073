"""Lead a cycle round the links that it must leave, so that most of its group can stay on it."""

from collections.abc import Iterator
from itertools import groupby, product

from cfp_controller.model.graph import reverse
from cfp_controller.model.plan import Cycle, Lightpath
from cfp_controller.planner.insertion.proposals import on_channels
from cfp_controller.planner.insertion.rings import allowed
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.problem import Arcs

_MOST_TRIMMED = 3
"""Intact hops that a detour may skip on each side of the break."""

_HOP_WORTH = 1.5
"""The spare capacity that a working hop would need elsewhere, as a multiple of its own cost."""


def mended(space: Workspace, broken: Cycle, members: list[Lightpath]) -> tuple[Cycle, list[Lightpath]] | None:
    """The best successor of a cycle that has left the workspace, and the members that may well fit on it."""
    problem = space.problem
    old = problem.arcs_of(broken.route)
    channel = broken.route.channels[0] if space.problem.no_conversion else None
    worked = {arc for member in members for arc in space.working(member)}
    best, most = None, 0.0
    for run in _runs(space, old, channel):
        passed = problem.stops(run) - {problem.tail[run[0]]}
        detour = space.paths.lightest(
            problem.head[run[-1]],
            problem.tail[run[0]],
            lambda arc: space.spectrum.has_room(arc, channel),
            lambda arc: problem.cost[arc] + space.paths.unit * (arc in worked),
            off_nodes=passed,
            off_arcs=reverse(run),
        )
        if not detour or not allowed(space, run + detour):
            continue
        skipped, fresh = problem.stops(old) - problem.stops(run + detour), set(detour).difference(old)
        staying = [
            member
            for member in members
            if skipped.isdisjoint(problem.stops(arcs := space.working(member))) and fresh.isdisjoint(arcs)
        ]
        served = sum(
            problem.cost_of(space.working(member)) + 1e-6 for member in staying if member.id not in space.idle
        )
        if (gain := _HOP_WORTH * served - problem.cost_of(run + detour)) > most:
            best, most = (run + detour, staying), gain
    if best is None:
        return None
    route = on_channels(space, problem.route_of(best[0]), broken.route.channels[0])
    return Cycle(next(space.new_cycle_ids()), route), best[1]


def _runs(space: Workspace, cycle: Arcs, channel: int | None) -> Iterator[Arcs]:
    """The longest intact stretch of the cycle, with more or fewer hops taken off its ends."""

    def intact(arc: int) -> bool:
        return space.problem.is_open(arc) and space.spectrum.has_room(arc, channel)

    run = max((tuple(arcs) for up, arcs in groupby(cycle * 2, intact) if up), key=len, default=())
    for front, back in product(range(_MOST_TRIMMED + 1), repeat=2):
        if front + back < len(run):
            yield run[front : len(run) - back]
