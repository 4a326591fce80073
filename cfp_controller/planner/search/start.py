"""Lay out a design to start from, for `kernels/starting.py` to set up."""

from collections import Counter

from cfp_controller.planner.problem import Arcs, Design, Problem
from cfp_controller.planner.search.requests import RequestTables
from cfp_controller.planner.search.state import CYCLE, FREE, NO_REQUEST, NONE, Array, State


def lay_out_start(state: State, problem: Problem, start: Design, tables: RequestTables) -> None:
    """Each cycle becomes a group, with those of its lightpaths that the search has a way to switch."""
    count = min(len(start.cycles), len(state.groups))
    groups, cells, regenerated = state.best_groups, state.best_cells, state.best_regenerated
    state.totals["starting_groups"] = count
    cells["owner"][:count] = FREE
    for c, cycle in enumerate(start.cycles[:count]):
        groups["layer"][c] = start.channels[c] - 1 if start.channels else NONE
        cells["owner"][c, list(cycle)] = CYCLE
        regenerated[c, list(start.cycle_regenerators[c] if start.cycle_regenerators else ())] = True
    served: Counter[int] = Counter()
    for lightpath in start.lightpaths:
        route, group = lightpath.arcs, lightpath.cycle
        if lightpath.idle or group is None or group >= count:
            continue
        request = tables.served_by(route)
        if served[request] == state.requests["demand"][request]:  # Those pinned to the route have theirs.
            request = state.free_request[problem.ends(route)]
        if request == NO_REQUEST:
            continue
        served[request] += 1
        if lightpath.head_end is None:
            if _can_switch_as_cfp(state, cells[group], route):
                for arc, next_arc in zip(route, (*route[1:], NONE), strict=True):
                    cell = cells[group, arc]
                    cell["owner"], cell["next_arc"], cell["request"] = route[0], next_arc, request
                regenerated[group, list(lightpath.regenerators)] = True
        elif state.rules["head_end"][0] and (slot := groups["members"][group]) < state.members.shape[1]:
            idle = start.lightpaths[lightpath.head_end].idle
            for number in (tables.route_numbers.get((request, route, way)) for way in (idle, not idle)):
                if number is not None:
                    state.best_members["route"][group, slot] = number
                    groups["members"][group] += 1
                    break


def _can_switch_as_cfp(state: State, cells: Array, route: Arcs) -> bool:
    arcs = list(route)
    free = (cells["owner"][arcs] == FREE).all()
    return bool(state.rules["cfp"][0] and free and not state.arcs["shares_risk"][arcs].any())
