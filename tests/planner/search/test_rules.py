"""The kernels keep their own account of who may share a cycle, and of reach. It agrees with the rules."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfp_controller.model.graph import bits
from cfp_controller.model.network import Risk
from cfp_controller.model.reach import lacking_regenerators
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.rules.cycles import Group
from cfp_controller.planner.search import CFP, HYBRID, ensure_compiled
from cfp_controller.planner.search.candidates import candidates
from cfp_controller.planner.search.extraction import cfp_routes, cycle_of
from cfp_controller.planner.search.initial import new_state
from cfp_controller.planner.search.kernels.cfp_limits import WITHIN_LIMITS, check_lightpath
from cfp_controller.planner.search.kernels.head_end import admit_if_fits, measure_stretch
from cfp_controller.planner.search.kernels.ledger import place, toggle_regenerator, undo
from cfp_controller.planner.search.kernels.paths import follow_pinned, pinned_cost
from cfp_controller.planner.search.parameters import Parameters
from cfp_controller.planner.search.state import INFINITY
from tests.planner.networks import meshes
from tests.planner.search.support import members, problem_of, two_way

pytestmark = pytest.mark.slow


def annealed(problem, modes):
    """A state from the compiled search, in which every request has a pinned twin for each of some routes."""
    listed = candidates(problem, 3, Budget.of(200), idle=False)
    pins = (replace(each, lightpaths=1, route=route) for each in listed for route in listed[each].routes)
    problem = replace(problem, requests=(*problem.requests, *pins))
    state = new_state(problem, modes, candidates(problem, 3, Budget.of(200), idle=False), Parameters(), 0)
    state.schedule[0] = (0.3, 2.0, 1.0, 20.0, 0.05, 1.0, False, False)
    ensure_compiled(Budget.of(200))(state, 10, False)
    return state


def groups(state):
    """Some of the active groups. Each begins with an empty log, so that `undo` restores it."""
    for group in state.active[: min(4, state.totals[0].active)].tolist():
        state.totals[0].logged = 0
        yield group


def arcs_of(state, route):
    return tuple(state.route_arcs[state.routes[route].first_arc : state.routes[route].last_arc].tolist())


def by_the_rules(problem, state, group):
    rules = Group(problem, cycle_of(problem, state.cells[group]))
    for route in cfp_routes(state.cells[group]):
        rules.add(route)
    for route in members(state, group)["route"]:
        rules.add(arcs_of(state, route), lends=False, head_end=True)
    return rules


def pinned_within(state, rules):
    """Each pinned request whose ends are on the cycle, with its route's number and arcs."""
    for request in np.flatnonzero(state.requests["pinned"]).tolist():
        record = state.requests[request]
        if {record.source, record.destination} <= rules.position.keys():
            yield request, int(record.first_route), arcs_of(state, record.first_route)


@settings(max_examples=30)
@given(meshes(most_demands=4), st.sampled_from([CFP, HYBRID]))
def test_the_same_cfp_lightpaths_may_join_a_group(mesh, modes):
    problem = problem_of(two_way(mesh))
    state = annealed(problem, modes)
    for group in groups(state):
        rules = by_the_rules(problem, state, group)
        for request, _, route in pinned_within(state, rules):
            fits = pinned_cost(state, group, request, False, 0.0) < INFINITY
            fits = fits and place(state, group, request, follow_pinned(state, request))
            undo(state, 0)
            allowed = not bits(route) & rules.closed_at_the_cut(problem.head[route[-1]])
            assert fits == allowed, route


@settings(max_examples=40)
@given(meshes(most_demands=4), st.sampled_from([(), ("risks",), ("nodes",)]))
def test_the_same_head_end_lightpaths_may_join_a_group(mesh, protect):
    mesh = replace(two_way(mesh), risks=(Risk("duct", (mesh.links[0].id, mesh.links[-1].id)),))
    problem = problem_of(mesh, protect=protect, allow_unprotected=True)
    state = annealed(problem, HYBRID)
    for group in groups(state):
        rules = by_the_rules(problem, state, group)
        for _, number, route in pinned_within(state, rules):
            fits = admit_if_fits(state, group, number, INFINITY)
            undo(state, 0)
            assert fits == (not bits(route) & rules.closed_at_the_head_end(*problem.ends(route))), route


@settings(max_examples=30)
@given(meshes(most_demands=3), st.sampled_from([9, 12.5, 20]))
def test_a_stretch_lacks_the_same_regenerators(mesh, reach):
    problem = problem_of(two_way(mesh), reach=reach, regenerator_cost=1)
    state = annealed(problem, HYBRID)
    for group in groups(state):
        rules = by_the_rules(problem, state, group)
        for start, end in ((a, b) for a in rules.position for b in rules.position if a != b):
            lacking = len(lacking_on(problem, state, group, rules.stretch(start, end)))
            cost = measure_stretch(state, group, start, end, False)[2]
            assert cost == pytest.approx(lacking * state.rules[0].regenerator_cost)


@settings(max_examples=30)
@given(meshes(most_demands=3), st.sampled_from([9, 12.5, 20]))
def test_the_same_cfp_backups_are_within_reach(mesh, reach):
    problem = problem_of(two_way(mesh), reach=reach, regenerator_cost=1)
    state = annealed(problem, CFP)
    for group in groups(state):
        rules, routes = by_the_rules(problem, state, group), cfp_routes(state.cells[group])
        for removed in (None, *np.flatnonzero(state.regenerated[group]).tolist()):
            if removed is not None:
                toggle_regenerator(state, group, removed)
            for route in routes:
                paths = (route, *(backup(problem, rules, routes, route, hop) for hop in range(len(route))))
                within = not any(lacking_on(problem, state, group, path) for path in paths)
                assert (check_lightpath(state, group, route[0]) == WITHIN_LIMITS) == within
            undo(state, 0)


def lacking_on(problem, state, group, path):
    regenerated = [hop for hop, arc in enumerate(path) if state.regenerated[group, arc]]
    return lacking_regenerators([problem.reach[arc] for arc in path], regenerated)


def backup(problem, rules, routes, route, hop):
    """Up to the cut, over the partner's stub if the cycle cannot be entered there, and round the cycle."""
    node, destination, stub = problem.tail[route[hop]], problem.head[route[-1]], ()
    for partner in (other for other in routes if route[hop] ^ 1 in other):
        opened = problem.head[partner[-1]]
        if node not in rules.position or opened in problem.stops(rules.stretch(node, destination)):
            node, stub = opened, partner[partner.index(route[hop] ^ 1) + 1 :]
    return route[:hop] + stub + rules.stretch(node, destination)
