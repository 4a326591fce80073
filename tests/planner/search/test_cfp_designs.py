import threading
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cfp_controller import Demand, Link, Network, Node, design, read_network, verify
from cfp_controller.model.plan import Options
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.packing import first_fit
from cfp_controller.planner.problem.preparation import prepare
from cfp_controller.planner.search import CFP, search
from cfp_controller.planner.search.annealing import anneal
from cfp_controller.planner.search.parameters import Parameters
from tests.planner.networks import meshes
from tests.planner.solvers.support import trace

pytestmark = pytest.mark.slow

NSFNET = read_network("example:nsfnet", all_pairs=1)


def searched(network, iterations=500, **options):
    return design(network, method="search", iterations=iterations, time_limit=200, **options)


def check(problem, found):
    assert trace(problem, found) == ()
    ends = Counter((problem.tail[lp.arcs[0]], problem.head[lp.arcs[-1]]) for lp in found.lightpaths)
    assert ends == problem.demands


@settings(max_examples=60)
@given(meshes(), st.sampled_from(["hops", "km"]), st.booleans())
def test_every_design_survives_every_cut(network, cost, both_ways):
    back = tuple(Demand(d.destination, d.source, d.lightpaths) for d in network.demands if both_ways)
    problem = prepare(replace(network, demands=network.demands + back), Options(cost=cost)).problem
    check(problem, first_fit(problem, Budget.of(200)))
    check(problem, search(problem, Budget.of(200), 150))


@settings(max_examples=40)
@given(meshes(), st.integers(2, 12), st.integers(3, 8), st.integers(1, 10), st.booleans())
def test_every_limit_is_honoured(network, wavelengths, max_cycle_cost, max_cycles, shortest_routes):
    options = Options(
        wavelengths=wavelengths,
        max_cycle_cost=max_cycle_cost,
        max_cycles=max_cycles,
        shortest_routes=shortest_routes,
    )
    problem = prepare(network, options).problem
    assume(found := search(problem, Budget.of(200), 100))
    check(problem, found)
    routes = [lightpath.arcs for lightpath in found.lightpaths]
    assert max(Counter(arc for route in (*found.cycles, *routes) for arc in route).values()) <= wavelengths
    assert max(map(len, found.cycles)) <= max_cycle_cost
    assert len(found.cycles) <= max_cycles
    assert not shortest_routes or sum(map(len, routes)) == problem.shortest_cost


def test_a_backbone_comes_close_to_its_bound():
    plan = searched(NSFNET, 2000)
    assert plan.cost.gap < 0.05
    assert not plan.optimal


def test_a_seed_and_a_limit_on_iterations_give_one_plan():
    one, same, other = (searched(NSFNET, 100, seed=seed).lightpaths for seed in (1, 1, 2))
    assert one == same != other


def test_tight_wavelengths_are_met_without_conversion():
    result = verify(searched(NSFNET, 1500, no_conversion=True, wavelengths=18))
    assert (result.conversions, result.wavelengths <= 18) == (0, True)


def test_distant_groups_share_a_wavelength():
    size = 40
    rungs = [Link(f"r{i}", f"a{i}", f"b{i}") for i in range(size)]
    rails = [Link(f"{x}{i}+", f"{x}{i}", f"{x}{i + 1}") for x in "ab" for i in range(size - 1)]
    ladder = Network(
        nodes=tuple(Node(f"{x}{i}") for x in "ab" for i in range(size)),
        links=(*rungs, *rails),
        demands=tuple(Demand(f"a{i}", f"b{i}") for i in range(0, size, 4)),
    )
    plan = searched(ladder, no_conversion=True, wavelengths=1)
    assert (len(plan.cycles), verify(plan).wavelengths) == (10, 1)


def test_a_cycle_is_found_although_every_cheap_path_blocks_it():
    """A ladder whose cheap links zigzag: the only cycle through its two ends uses no inner rung."""
    size = 30
    rungs = [Link(f"r{i}", f"a{i}", f"b{i}", km=1) for i in range(size)]
    rails = [
        Link(f"{x}{i}+", f"{x}{i}", f"{x}{i + 1}", km=1 if x == "ab"[i % 2] else 1000)
        for x in "ab"
        for i in range(size - 1)
    ]
    nodes = tuple(Node(f"{x}{i}") for x in "ab" for i in range(size))
    network = Network(nodes=nodes, links=(*rungs, *rails), demands=(Demand("a0", f"a{size - 1}"),))
    problem = prepare(network, Options(cost="km")).problem
    check(problem, anneal(problem, Budget.of(200), 20, lambda: 0, CFP, Parameters()))


def test_an_interrupt_keeps_the_best_design():
    problem = prepare(NSFNET, Options()).problem
    stop = threading.Event()
    budget = replace(Budget.of(1e6), interrupted=stop, progress=lambda text: "plan" in text and stop.set())
    check(problem, search(problem, budget))
