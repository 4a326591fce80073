"""Plans from the search under reach, recovery time and shared risks, judged from their tables."""

from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cfp_controller import InputError, OutOfTimeError, compile_tables, design, read_network, verify
from cfp_controller.model.network import Risk
from cfp_controller.model.table import Client
from cfp_controller.planner.assembly import draft
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.search import search
from tests.planner.networks import meshes, network
from tests.planner.search.support import MODES, problem_of, two_way

pytestmark = pytest.mark.slow

NSFNET = read_network("example:nsfnet", all_pairs=1)


def as_searched(mesh, scheme, **options):
    """The search's own design as a plan, without the repairs that `design` would add."""
    problem = problem_of(mesh, **options)
    found = search(problem, Budget.of(200), 80, modes=MODES[scheme])
    if found is None:
        return None
    plan = draft(problem, found, scheme)
    assert len(plan.lightpaths) == mesh.lightpath_count
    return replace(plan, risks=mesh.risks, options=replace(plan.options, **options))


@settings(max_examples=60)
@given(
    meshes(most_demands=6), st.sampled_from(list(MODES)), st.sampled_from([9, 12.5, 20]), st.integers(0, 9)
)
def test_no_traced_segment_exceeds_the_reach(mesh, scheme, reach, regenerator_cost):
    plan = as_searched(two_way(mesh), scheme, reach=reach, regenerator_cost=regenerator_cost)
    result, km = verify(plan), {link.id: link.km for link in mesh.links}
    assert result.failures == ()
    assert max(sum(km[link] for link, _ in segment) for segment in result.segments) <= reach + 1e-6


@settings(max_examples=40)
@given(meshes(most_demands=3), st.sampled_from(list(MODES)), st.sampled_from([10.08, 10.12, 10.2]))
def test_transparent_designs_recover_in_time(mesh, scheme, ms):
    assume(plan := as_searched(two_way(mesh), scheme, max_recovery=ms, reach=25, no_regenerators=True))
    result = verify(plan)
    assert (result.failures, result.regenerators) == ((), 0)
    assert result.worst_recovery_ms <= ms + 1e-6


@settings(max_examples=50)
@given(meshes(most_demands=6), st.sampled_from(["fipp", "hybrid"]), st.booleans(), st.data())
def test_ducts_and_dead_nodes_are_survived(mesh, scheme, nodes, data):
    ducts = st.lists(st.sampled_from([link.id for link in mesh.links]), min_size=2, max_size=2, unique=True)
    risks = tuple(
        Risk(f"d{i}", tuple(links)) for i, links in enumerate(data.draw(st.lists(ducts, max_size=2)))
    )
    protect = ("risks",) * bool(risks) + ("nodes",) * nodes
    mesh = replace(two_way(mesh), risks=risks)
    assume(plan := as_searched(mesh, scheme, protect=protect, allow_unprotected=True))
    assert verify(plan).failures == ()


def test_fipp_switches_only_at_add_and_drop_ports():
    plan = design(NSFNET, scheme="fipp", iterations=300, time_limit=200)
    routes = Counter(lightpath.route.nodes for lightpath in plan.lightpaths)
    assert routes == Counter(nodes[::-1] for nodes in routes.elements())
    entries = [e for table in compile_tables(plan).values() for rule in table.rules for e in rule.connect]
    assert entries and all(isinstance(e.input, Client) or isinstance(e.output, Client) for e in entries)
    assert plan.cost.lower_bound <= plan.cost.total <= 620


def test_planning_for_reach_costs_less_than_adding_regenerators_afterwards():
    plan = design(NSFNET, scheme="hybrid", reach=4000, iterations=500, time_limit=200)
    assert plan.cost.total + 10 * plan.cost.regenerators < 1500  # Added afterwards, they make it over 2,000.


def test_fipp_refuses_a_one_way_demand_by_name():
    with pytest.raises(InputError, match="a to c"):
        design(network("ab bc ca", "ac"), scheme="fipp")


def test_a_one_way_demand_gets_an_idle_reverse_to_survive_a_dead_node():
    plan = design(network("ab bc cd da", "ac"), scheme="hybrid", protect=("nodes",), iterations=50)
    ((lightpath,), (idle,)) = plan.lightpaths, plan.idle_lightpaths
    assert (lightpath.head_end, idle.route.nodes) == (idle.id, lightpath.route.nodes[::-1])
    assert (len(plan.cycles), verify(plan, fail=["nodes"]).ok) == (1, True)


def test_hybrid_is_never_dearer_than_cfp_on_a_small_network():
    grid = read_network("example:grid-b")
    assert design(grid, scheme="hybrid", iterations=200, time_limit=200).cost.total == 25  # CFP must lend.


@pytest.mark.parametrize("scheme", ["fipp", "hybrid"])
def test_scarce_wavelengths_are_met_without_conversion(scheme):
    plan = design(NSFNET, scheme=scheme, wavelengths=20, no_conversion=True, iterations=200, time_limit=200)
    result = verify(plan)
    assert (result.conversions, result.wavelengths <= 20) == (0, True)


def test_a_limit_that_cannot_be_met_gives_no_plan():
    with pytest.raises(OutOfTimeError):
        design(NSFNET, scheme="hybrid", max_recovery=20, iterations=20, time_limit=200)
