"""Working routes for a new lightpath, and the reason when none has room."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from cfp_controller.model.duplex import Duplex
from cfp_controller.model.errors import CfpError, NoDesignError, OutOfTimeError
from cfp_controller.model.graph import reverse
from cfp_controller.model.plan import Lightpath
from cfp_controller.model.terms import NO_TERMS
from cfp_controller.model.text import some
from cfp_controller.planner.graphs.routing import disjoint_pair
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.problem import Arcs
from cfp_controller.planner.problem.terms import in_force, pinned_routes
from cfp_controller.planner.rules.regenerators import is_within_reach

_MOST_DEVIATIONS = 24


def within_limits(space: Workspace, lightpath: Lightpath, route: Arcs) -> bool:
    """A pinned route need not be a cheapest one."""
    problem, (source, destination) = space.problem, space.problem.ends(route)
    if not is_within_reach(problem, route):
        return False
    if (terms := in_force(lightpath)).route:
        return route in pinned_routes(problem, terms)
    return not problem.shortest_routes or problem.cost_of(route) <= problem.distance[source][destination]


def plain_routes(space: Workspace, duplex: Duplex) -> Iterator[Arcs]:
    """The cheapest route with room, and the cheapest two that are disjoint: either can back the other up."""
    ends, usable = space.problem.ends_of(duplex.forward), _with_room(space, duplex)
    yield from pinned_routes(space.problem, in_force(duplex.forward))
    if route := space.paths.lightest(*ends, usable):
        yield route
        yield from disjoint_pair(space.problem, *ends, usable) or ()
        yield from _on_its_frequency(space, duplex)


def _on_its_frequency(space: Workspace, duplex: Duplex) -> Iterator[Arcs]:
    if channel := space.tuned.get(duplex.forward.id):
        ends = space.problem.ends_of(duplex.forward)
        yield from filter(None, [space.paths.lightest(*ends, _with_room(space, duplex, channel))])


def further_routes(space: Workspace, duplex: Duplex) -> Iterator[Arcs]:
    """The cheapest route on each wavelength, and routes that keep off ever more links of earlier ones."""
    paths, ends, usable = space.paths, space.problem.ends_of(duplex.forward), _with_room(space, duplex)
    if (terms := in_force(duplex.forward)).route:
        yield from pinned_routes(space.problem, terms)
        return
    yield from _on_its_frequency(space, duplex)
    for channel in space.scarce_wavelengths():
        if route := paths.lightest(*ends, _with_room(space, duplex, channel)):
            yield route
    shunned, seen = [frozenset[int]()], set()
    for arcs in shunned:  # The list grows meanwhile.
        route = paths.lightest(*ends, usable, off_arcs=arcs)
        if route and route not in seen:
            seen.add(route)
            yield route
            if len(seen) == _MOST_DEVIATIONS:
                return
            shunned += (arcs | {arc} for arc in route)


def ways_back_for(space: Workspace, lightpath: Lightpath) -> Iterator[Lightpath]:
    """Under `--duplex`: the lightpath as the reverse of each opposite one that has room for that."""
    for other in list(space.lightpaths.values()) if space.frame.options.duplex else ():
        opposite = other.destination, other.source, other.mode, other.terms.reversed()
        if opposite == (lightpath.source, lightpath.destination, lightpath.mode, lightpath.terms):
            arcs, channels = reverse(space.working(other)), other.route.channels[::-1]
            if all(map(space.spectrum.has_room, arcs, channels)):
                yield replace(lightpath, route=space.problem.route_of(arcs, channels))


def no_room(space: Workspace, duplex: Duplex) -> CfpError:
    """Why the lightpath could not be placed: the full links that stand in its way, or else the limits."""
    problem, paths, ends = space.problem, space.paths, space.problem.ends_of(duplex.forward)
    subject = f"no room for a lightpath from {duplex.forward.source} to {duplex.forward.destination}"
    subject += f" (circuit {some(duplex.forward.circuits, 3)})" if duplex.forward.circuits else ""
    if not problem.failures.joins(*ends):
        return NoDesignError(f"{subject}: no fibre route joins the two nodes")
    usable = _with_room(space, duplex)
    if not paths.lightest(*ends, usable):
        # Full links count for more than any detour, so these are the fewest that must be widened.
        dear = sum(problem.cost) + 1
        route = paths.lightest(
            *ends,
            lambda _: True,
            lambda arc: problem.cost[arc] + dear * (not usable(arc)),
        )
        full = [arc for arc in route if not usable(arc)]
        return NoDesignError(f"{subject}: every route has a full link, such as {_named(space, full)}")
    pair = disjoint_pair(problem, *ends, problem.is_open) or ()
    wanted = [way for route in pair for arc in route for way in (arc, arc ^ 1)]
    if full := [arc for arc in wanted if not space.spectrum.has_room(arc)]:
        return OutOfTimeError(f"{subject} was found: its protection needs a full link, {_named(space, full)}")
    options = space.frame.options
    flags = some(
        [
            *options.flags(options.limits),
            *(f"--protect {kind}" for kind in options.protect),
            *["its terms"] * (duplex.forward.terms != NO_TERMS),
        ]
    )
    cause = f"within the plan's limits ({flags or 'the wavelengths of its links'})"
    if limited := [arc for arc in wanted if problem.capacity[arc] is not None]:
        fullest = min(limited, key=lambda arc: space.spectrum.free([arc]).bit_count())
        cause += f"; the fullest link on its way is {_named(space, [fullest])}"
    return OutOfTimeError(f"{subject} was found {cause}")


def _named(space: Workspace, arcs: list[int]) -> str:
    problem, unit = space.problem, "slots" if space.frame.modes else "wavelengths"
    return some(f"{problem.links[arc >> 1].id} ({problem.capacity[arc]} {unit})" for arc in arcs)


def _with_room(space: Workspace, duplex: Duplex, channel: int | None = None) -> Callable[[int], bool]:
    def usable(arc: int) -> bool:
        both = (arc, arc ^ 1) if duplex.reverse else (arc,)
        return space.problem.is_open(arc) and all(space.spectrum.has_room(way, channel) for way in both)

    return usable
