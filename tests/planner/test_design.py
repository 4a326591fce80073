import json
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfp_controller import (
    InputError,
    NoDesignError,
    OutOfTimeError,
    compile_tables,
    design,
    read_network,
    verify,
)
from cfp_controller.formats.plan_file import format_plan, parse_plan
from cfp_controller.model.table import Channel
from cfp_controller.planner.schemes.table import solve
from tests.planner.networks import meshes, network
from tests.support import DATA

SCHEMES = ["cfp", "p-cycle", "1+1"]
BOW_TIE_WITH_TAIL = "ab bc ca cd de ec ef"


@pytest.mark.parametrize(
    ("source", "total"),
    [
        ("example:grid-a", 24),
        ("example:grid-b", 25),
        ("example:smallnet", 48),
        (DATA / "phantom-stub.json", 25),
    ],
)
def test_the_default_method_proves_the_known_optima(source, total):
    plan = design(read_network(source), time_limit=200)
    assert (plan.cost.total, plan.cost.lower_bound, plan.optimal) == (total, total, True)


@settings(max_examples=30)
@given(meshes(most_nodes=6, most_demands=4), st.sampled_from(SCHEMES))
def test_a_plan_carries_its_demands_costs_its_channels_and_round_trips(network, scheme):
    plan = design(network, scheme=scheme, method="search", iterations=100)
    wanted = Counter(pair for d in network.demands for pair in [(d.source, d.destination)] * d.lightpaths)
    assert Counter((lp.source, lp.destination) for lp in plan.lightpaths) == wanted
    assert verify(plan).ok
    lit = {(t.node, c.output) for t in compile_tables(plan).values() for c in t.connections}
    assert sum(isinstance(port, Channel) for _, port in lit) == plan.cost.total >= plan.cost.lower_bound
    assert parse_plan(format_plan(plan)) == plan


@pytest.mark.parametrize("scheme", SCHEMES)
def test_lightpaths_are_split_at_cut_nodes_and_exposed_only_on_bridges(scheme):
    plan = design(network(BOW_TIE_WITH_TAIL, "af"), scheme=scheme, allow_unprotected=True)
    assert [(lp.id, lp.segment_of, lp.source, lp.destination, lp.unprotected) for lp in plan.lightpaths] == [
        ("L1.1", "L1", "a", "c", False),
        ("L1.2", "L1", "c", "e", False),
        ("L1.3", "L1", "e", "f", True),
    ]
    assert verify(plan).exposed == (("ef", "L1.3"),)
    assert plan.optimal
    assert json.loads(format_plan(plan))["lightpaths"][2]["unprotected"] is True


def test_two_parallel_links_are_no_bridge():
    assert design(network("ab ab", "ab")).cost.total == 3


def test_a_network_of_bridges_needs_no_cycle():
    plan = design(network("ab bc", "ac"), allow_unprotected=True)
    assert (plan.cycles, plan.cost.total, plan.optimal) == ((), 2, True)


@pytest.mark.parametrize(
    ("links", "demands", "options", "cause"),
    [
        (BOW_TIE_WITH_TAIL, "af", {}, "demand a to f crosses the bridge ef.*--allow-unprotected"),
        ("ab ab cd cd", "ad", {}, "demand a to d: no fibre route"),
        ("ab bc ca", "ab ac", {"wavelengths": 1}, "--wavelengths.*links ab, ca"),
        ("ab", "ab ab", {"wavelengths": 1, "allow_unprotected": True}, "--wavelengths.*bridge ab"),
        ("ab bc ca", "ab", {"max_cycle_cost": 2}, "demand a to b.*costs 3.*--max-cycle-cost"),
        ("ab bc ca", "ab cb", {"max_cycles": 1}, "--max-cycles 1.*node b"),
    ],
)
def test_an_impossible_design_names_its_cause(links, demands, options, cause):
    with pytest.raises(NoDesignError, match=cause):
        design(network(links, demands), **options)


@pytest.mark.parametrize(
    ("demands", "options", "cause"),
    [
        ("", {}, "no demands"),
        ("az", {}, "no node 'z'"),
        ("ab", {"cost": "km"}, "link ab: --cost km needs a length"),
        ("ab", {"time_limit": float("nan")}, "--time-limit"),
        ("ab", {"scheme": "ring"}, "--scheme"),
    ],
)
def test_bad_input_names_its_place(demands, options, cause):
    with pytest.raises(InputError, match=cause):
        design(network("ab bc ca", demands), **options)


def test_fractional_costs_are_kept():
    ring = network("ab bc ca", "ab")
    ring = replace(
        ring, links=tuple(replace(x, cost=c) for x, c in zip(ring.links, (0.125, 0.2, 0.3), strict=True))
    )
    assert design(ring, cost="file").cost.total == 0.75


def test_the_time_kept_for_tracing_is_used_when_there_is_no_design_without_it(monkeypatch):
    told, budgets = [], []

    def solve_late(problem, scheme, options, budget):
        budgets.append(budget.remaining)
        if len(budgets) == 1:
            object.__setattr__(budget, "deadline", 0)
            raise OutOfTimeError
        return solve(problem, scheme, options, budget)

    monkeypatch.setattr("cfp_controller.planner.methods.solve", solve_late)
    monkeypatch.setattr("cfp_controller.planner.design.finishing_seconds", lambda *_: 1e6)
    plan = design(network("ab bc ca", "ab"), scheme="1+1", time_limit=900, progress=told.append)
    assert plan.cost.total == 3
    assert budgets[0] <= 300 < budgets[1]
    assert "the limit overrun" in told[0]
