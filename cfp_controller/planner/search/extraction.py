"""Read the best design out of the search's arrays."""

from collections import defaultdict

import numpy as np

from cfp_controller.model.graph import reverse
from cfp_controller.planner.problem import UNREACHABLE, Arcs, Design, Problem, Routed
from cfp_controller.planner.rules.regenerators import regenerators_on
from cfp_controller.planner.search.state import CYCLE, NONE, Array, State


def best_design(problem: Problem, state: State) -> Design | None:
    """The cheapest state without violations so far. Its `channels` are the groups' layers."""
    if state.totals["best_cost"][0] == UNREACHABLE:
        return None
    cycles: list[Arcs] = []
    cycle_regenerators: list[Arcs] = []
    lightpaths: list[Routed] = []
    layers = []
    for i, group in enumerate(state.best_groups[: state.totals["best_groups"][0]]):
        cells, regenerated, number = state.best_cells[i], state.best_regenerated[i].tolist(), len(cycles)
        protected = [
            Routed(route, number, number, regenerators=tuple(arc for arc in route if regenerated[arc]))
            for route in cfp_routes(cells)
        ]
        for candidate in state.routes[state.best_members[i, : group["members"]]["route"]]:
            route = tuple(state.route_arcs[candidate["first_arc"] : candidate["last_arc"]].tolist())
            protected.append(Routed(route, number, regenerators=regenerators_on(problem, route)))
            if candidate["idle_reverse"]:
                back = reverse(route)
                protected.append(Routed(back, regenerators=regenerators_on(problem, back), idle=True))
        if protected:
            lightpaths += protected
            cycles.append(cycle_of(problem, cells))
            cycle_regenerators.append(tuple(arc for arc in cycles[-1] if regenerated[arc]))
            layers.append(int(group["layer"]) + 1)
    return Design(
        tuple(cycles),
        _with_reverses(lightpaths),
        () if state.rules["head_end"][0] else tuple(layers),
        tuple(cycle_regenerators) if any(cycle_regenerators) else (),
    )


def cfp_routes(cells: Array) -> list[Arcs]:
    next_arc, routes = cells["next_arc"].tolist(), []
    for first in np.flatnonzero(cells["owner"] == np.arange(len(cells))).tolist():
        route = [first]
        while next_arc[route[-1]] != NONE:
            route.append(next_arc[route[-1]])
        routes.append(tuple(route))
    return routes


def cycle_of(problem: Problem, cells: Array) -> Arcs:
    exits = {problem.tail[arc]: arc for arc in np.flatnonzero(cells["owner"] == CYCLE).tolist()}
    cycle = [exits[min(exits)]]
    while len(cycle) < len(exits):
        cycle.append(exits[problem.head[cycle[-1]]])
    return tuple(cycle)


def _with_reverses(lightpaths: list[Routed]) -> tuple[Routed, ...]:
    """Give each head-end lightpath a reverse of its own. Two that are both head-end name each other.

    An idle lightpath comes right after the one whose reverse it is.
    """
    reverses = {i - 1: i for i, lightpath in enumerate(lightpaths) if lightpath.idle}
    on_route: dict[Arcs, list[int]] = defaultdict(list)
    for i in sorted(range(len(lightpaths)), key=lambda i: lightpaths[i].stub_cycle is not None):
        if not lightpaths[i].idle and i not in reverses:
            on_route[lightpaths[i].arcs].append(i)
    for route, indices in on_route.items():
        for i, opposite in zip(indices, on_route.get(reverse(route), ()), strict=False):
            if lightpaths[i].stub_cycle is None:
                reverses[i] = opposite
    return tuple(lightpath._replace(head_end=reverses.get(i)) for i, lightpath in enumerate(lightpaths))
