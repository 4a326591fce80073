"""Small states for the kernels, which run here as plain Python, and what their totals should be."""

from collections import Counter
from dataclasses import replace

import numpy as np

from cfp_controller import Demand
from cfp_controller.model.options import Options
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Request
from cfp_controller.planner.problem.preparation import prepare
from cfp_controller.planner.search import CFP, FIPP, HYBRID
from cfp_controller.planner.search.candidates import candidates
from cfp_controller.planner.search.initial import new_state
from cfp_controller.planner.search.kernels.sweeps import sweep
from cfp_controller.planner.search.parameters import Parameters
from cfp_controller.planner.search.state import CYCLE

MODES = {"cfp": CFP, "fipp": FIPP, "hybrid": HYBRID}
GROUP_ARRAYS = ("cells", "regenerated", "exits", "busy", "claimed", "broken", "cfp_links", "groups")


def problem_of(network, **options):
    return prepare(network, Options(**options)).problem


def two_way(mesh):
    back = tuple(Demand(d.destination, d.source, d.lightpaths) for d in mesh.demands)
    return replace(mesh, demands=mesh.demands + back)


def pinned_to(problem, design, every=1):
    """The problem with every so many of the design's lightpaths pinned to their routes."""
    served = (lightpath.arcs for lightpath in design.lightpaths if not lightpath.idle)
    terms = Counter((problem.ends(route), () if i % every else route) for i, route in enumerate(served))
    return replace(problem, requests=tuple(Request(*ends, n, route) for (ends, route), n in terms.items()))


def warmed_up(problem, modes, seed=0):
    """A state with some groups, multipliers that have moved, and violations."""
    parameters = Parameters(candidate_routes=4, moves_per_birth=2, moves_per_group=1)
    routes = candidates(problem, 4 * modes.head_end, Budget.of(200), idle=modes.head_end)
    state = new_state(problem, modes, routes, parameters, seed)
    for weight, hurry in ((30.0, True), (0.4, False)):
        state.schedule[0] = (0.3, weight, 1.5, 20.0, 0.05, 1.0, False, False)
        sweep(state, 2, hurry)
    assert state.totals[0].active
    return state


def members(state, group):
    return state.members[group, : state.groups[group].members]


def snapshot(state):
    totals = state.totals[0]
    return {
        **{name: getattr(state, name).tolist() for name in GROUP_ARRAYS},
        "members": [members(state, group).tolist() for group in range(len(state.groups))],
        "arcs": state.arcs[["load", "penalised_cost"]].tolist(),
        "requests": state.requests[["served", "reward"]].tolist(),
        "wanted": state.nodes["wanted"].tolist(),
        "unmatched": state.matchings["unmatched"].tolist(),
        "missing": sorted(state.missing[: totals.missing]),
        "totals": (totals.exact_cost, totals.violations),
    }


def recount(state):
    """The energy, cost and violations, from the groups alone and by the definition of the energy."""
    arcs, routes = state.arcs, state.routes
    weight, surplus_factor = state.schedule[0].penalty_weight, state.schedule[0].surplus_factor
    load = (state.cells["owner"] >= 0).sum(axis=0) + (state.cells["owner"] == CYCLE).sum(axis=0)
    served, unmatched = Counter(), Counter()
    regenerators = int(state.regenerated.sum())
    cost = regenerators * state.rules[0].exact_regenerator_cost
    energy = regenerators and regenerators * state.rules[0].regenerator_cost
    for group, arc in np.argwhere(state.cells["owner"] == np.arange(len(arcs))):
        cell = state.cells[group, arc]
        served[cell.request] += 1
        if cell.route >= 0:
            unmatched[routes[cell.route].matching ^ 1] -= 1
    for group in range(len(state.groups)):
        for number in members(state, group)["route"]:
            route = routes[number]
            path = state.route_arcs[route.first_arc : route.last_arc]
            load[path] += 1
            served[route.request] += 1
            if route.idle_reverse:
                load[path ^ 1] += 1
            else:
                unmatched[route.matching] += 1
                unmatched[route.matching ^ 1] -= 1
            energy += route.regenerator_cost
            cost += route.exact_regenerator_cost

    violations = 0
    for arc, channels in zip(arcs, load, strict=True):
        excesses = (max(n - int(arc.capacity), -1) for n in range(channels))
        energy += channels * arc.cost + sum(max(0, arc.multiplier + weight * (2 * e + 1)) for e in excesses)
        cost += channels * arc.exact_cost
        violations += max(0, channels - arc.capacity)
    for number, request in enumerate(state.requests):
        excess = served[number] - request.demand
        energy += weight * excess**2 * (surplus_factor if excess > 0 else 1) - request.multiplier * excess
        violations += abs(excess)
    weight *= state.tuning[0].matching_factor
    for number, excess in unmatched.items():
        slopes = (
            state.matchings[number].multiplier + weight * (2 * e + 1)
            for e in range(min(excess, 0), max(excess, 0))
        )
        energy += np.sign(excess) * sum(max(0, slope) for slope in slopes)
        violations += max(0, excess)
    return energy, cost, violations
