"""The regenerators that a route needs, and what they cost."""

from collections.abc import Collection
from dataclasses import replace

from cfp_controller.model.graph import reverse
from cfp_controller.model.reach import WITHIN_REACH, lacking_regenerators
from cfp_controller.planner.problem import Arcs, Problem, Routed


def regenerators_on(problem: Problem, route: Arcs, present: Collection[str] = ()) -> Arcs:
    """The fewest arcs that must end in a regenerator, besides those that arrive at the `present` nodes."""
    if problem.reach is None:
        return ()
    regenerated = (
        [hop for hop, arc in enumerate(route) if problem.nodes[problem.head[arc]] in present]
        if present
        else []
    )
    barred = (
        [hop for hop, arc in enumerate(route) if problem.tail[arc] in problem.barred]
        if problem.barred
        else []
    )
    lacking = lacking_regenerators(map(problem.reach.__getitem__, route), regenerated, barred)
    return tuple(route[hop - 1] for hop in lacking if hop)


def duplex_regenerators(problem: Problem, route: Arcs) -> Arcs:
    """`regenerators_on` a route and on its reverse, at the same sites if they can be."""
    ways = route, reverse(route)
    own = [regenerators_on(problem, way) for way in ways]
    for arcs, other in zip(own, ways[::-1], strict=True) if len(own[0]) == len(own[1]) > 0 else ():
        sites = {problem.head[arc] for arc in arcs}
        if not regenerators_on(problem, other, [problem.nodes[site] for site in sites]):
            return arcs + tuple(arc for arc in other if problem.head[arc] in sites)
    return own[0] + own[1]


def is_within_reach(problem: Problem, route: Arcs) -> bool:
    """With regenerators, where they are allowed."""
    if problem.reach is None:
        return True
    needed = regenerators_on(problem, route)
    return (
        all(problem.reach[arc] <= WITHIN_REACH for arc in route)
        and not (needed and problem.regenerator_cost is None)
        and problem.barred.isdisjoint(problem.head[arc] for arc in needed)
    )


def routed(problem: Problem, working: Arcs, backup: Arcs) -> Routed:
    """A lightpath with a backup of its own."""
    return Routed(
        working,
        backup=backup,
        regenerators=regenerators_on(problem, working),
        backup_regenerators=regenerators_on(problem, backup),
    )


def weighs_regenerators(problem: Problem) -> bool:
    return problem.reach is not None and problem.regenerator_cost is not None


def ignoring_regenerators(problem: Problem) -> Problem:
    """The relaxation that bounds capacity: regenerators give any route reach, and change wavelengths."""
    return replace(problem, reach=None, no_conversion=False) if weighs_regenerators(problem) else problem
