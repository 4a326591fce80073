"""The regenerators that a route needs, and what they cost."""

from collections.abc import Collection
from dataclasses import replace

from cfp_controller.model.reach import lacking_regenerators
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
    lacking = lacking_regenerators(map(problem.reach.__getitem__, route), regenerated)
    return tuple(route[hop - 1] for hop in lacking if hop)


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
