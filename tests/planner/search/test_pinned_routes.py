"""The search keeps to pinned routes, and sets out from a given design."""

from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cfp_controller import read_network, verify
from cfp_controller.model.options import Options
from cfp_controller.planner.assembly import draft
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.packing import first_fit
from cfp_controller.planner.problem import Request
from cfp_controller.planner.schemes.table import solve
from cfp_controller.planner.search import CFP, FIPP, HYBRID, ensure_compiled, search
from cfp_controller.planner.search.candidates import candidates
from cfp_controller.planner.search.extraction import best_design
from cfp_controller.planner.search.initial import new_state
from cfp_controller.planner.search.parameters import Parameters
from tests.planner.networks import meshes, network
from tests.planner.search.support import MODES, pinned_to, problem_of, two_way

pytestmark = pytest.mark.slow

NSFNET = read_network("example:nsfnet", all_pairs=1)


def routes(design):
    return Counter(lightpath.arcs for lightpath in design.lightpaths if not lightpath.idle)


def check(problem, design, scheme):
    assert verify(draft(problem, design, scheme)).failures == ()
    assert Counter(map(problem.ends, routes(design).elements())) == problem.demands
    assert all(routes(design)[each.route] >= each.lightpaths for each in problem.requests if each.route)


@settings(max_examples=45)
@given(meshes(most_demands=5), st.sampled_from(list(MODES)), st.integers(1, 3), st.booleans())
def test_pinned_and_free_lightpaths_are_planned_together(mesh, scheme, every, from_start):
    problem = problem_of(two_way(mesh) if scheme == "fipp" else mesh)
    first = search(problem, Budget.of(200), 10, modes=MODES[scheme])
    problem = replace(pinned_to(problem, first, every), start=first if from_start else None)
    assume(found := search(problem, Budget.of(200, seed=1), 80, modes=MODES[scheme]))
    check(problem, found, scheme)
    assert not from_start or found.cost(problem) <= first.cost(problem)


@pytest.mark.parametrize("scheme", MODES)
def test_the_protection_of_pinned_routes_is_planned_again(scheme):
    problem = problem_of(NSFNET)
    rough = first_fit(problem, Budget.of(200))
    if scheme == "fipp":
        rough = search(problem, Budget.of(200), 1, modes=FIPP)
    problem = replace(pinned_to(problem, rough), start=rough)
    found = search(problem, Budget.of(200), 400, modes=MODES[scheme])
    check(problem, found, scheme)
    assert routes(found) == routes(rough)
    assert sum(map(len, found.cycles)) < 0.9 * sum(map(len, rough.cycles))


@pytest.mark.parametrize("scheme", MODES)
@pytest.mark.parametrize("limits", [{}, {"shortest_routes": True}, {"reach": 250, "max_recovery": 15}])
def test_a_pinned_detour_is_kept_under_every_limit(scheme, limits):
    ring = network("ab bc cd da")
    ring = replace(ring, links=tuple(replace(link, km=100) for link in ring.links)).with_all_pairs(1)
    requests = Request(0, 3, 1, (0, 2, 4)), Request(3, 0, 1, (5, 3, 1))
    problem = replace(problem_of(ring, **limits), requests=requests)
    found = solve(problem, scheme, Options(iterations=100), Budget.of(200)).design
    check(problem, found, scheme)
    assert all(len(lightpath.regenerators) >= ("reach" in limits) for lightpath in found.lightpaths)


@pytest.mark.parametrize(
    "modes, options",
    [
        (CFP, {"wavelengths": 24, "no_conversion": True}),
        (CFP, {"reach": 5000}),
        (FIPP, {"protect": ("nodes",)}),
        (HYBRID, {"reach": 4000}),
    ],
)
def test_a_start_is_taken_over_whole(modes, options):
    problem = problem_of(NSFNET, **options)
    start = search(problem, Budget.of(200), 40, modes=modes)
    problem = replace(problem, start=start)
    listed = candidates(problem, modes.head_end, Budget.of(200), idle=False)
    state = new_state(problem, modes, listed, Parameters(), 0)
    ensure_compiled(Budget.of(200))(state, 0, False)
    taken = best_design(problem, state)
    assert (routes(taken), taken.cycles) == (routes(start), start.cycles)
    assert taken.regenerators == start.regenerators


def test_a_start_that_lends_a_stub_stays_when_nothing_is_cheaper():
    problem = problem_of(read_network("example:grid-b"))
    lending = solve(problem, "cfp", Options(method="exact", iterations=50), Budget.of(200)).design
    assert search(problem, Budget.of(200), 100).cost(problem) > lending.cost(problem)
    assert search(replace(problem, start=lending), Budget.of(200), 100) is lending
