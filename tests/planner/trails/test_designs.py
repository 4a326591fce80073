"""PXT, and 1+1 and SBPP on plain equipment, as the search for trails plans them."""

from dataclasses import replace
from itertools import product

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfp_controller import Demand, InputError, NoDesignError, Plan, design, read_network, verify
from cfp_controller.model.network import Risk
from cfp_controller.model.options import Options
from cfp_controller.model.plan import Lightpath, Route
from cfp_controller.model.trails import trails_of
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem.preparation import prepare
from cfp_controller.planner.rules.trails import Frequency
from cfp_controller.planner.trails import search_trails
from tests.planner.changes.support import assert_sound, with_km
from tests.planner.networks import meshes, network
from tests.support import DATA

pytestmark = pytest.mark.slow

QUICK = {"iterations": 200, "time_limit": 200}
WHEEL = "ab bc cd de ea af bf cf df ef"


def both_ways(net):
    return replace(
        net, demands=(*net.demands, *(Demand(d.destination, d.source, d.lightpaths) for d in net.demands))
    )


def every_design(net, ends):
    """Each choice of two routes and a frequency for each duplex, with its cost. Most are not valid."""
    graph = nx.Graph((link.a, link.b, {"id": link.id}) for link in net.links)

    def pairs(source, destination):
        paths = [
            (tuple(p), tuple(graph.edges[e]["id"] for e in nx.utils.pairwise(p)))
            for p in nx.all_simple_paths(graph, source, destination)
        ]
        return [(one, other) for one, other in product(paths, repeat=2) if not {*one[1]} & {*other[1]}]

    for routes in product(*(pairs(*each) for each in ends)):
        for channels in product(*(range(1, n + 2) for n in range(len(ends)))):
            placed = list(zip(routes, channels, strict=True))
            working = [(link, channel) for (route, _), channel in placed for link in route[1]]
            spare = {(link, channel) for (_, backup), channel in placed for link in backup[1]}
            if len({*working, *spare}) == len(working) + len(spare):
                yield 2 * (len(working) + len(spare)), placed


def plan_of(net, placed, options):
    def route(path, channel, step):
        return Route(path[0][::step], path[1][::step], (channel,) * len(path[1]))

    lightpaths = (
        Lightpath(
            f"{n}{step}", route(working, c, step), backup=route(backup, c, step), head_end=f"{n}{-step}"
        )
        for n, ((working, backup), c) in enumerate(placed)
        for step in (1, -1)
    )
    return Plan(
        scheme="pxt",
        nodes=net.nodes,
        links=net.links,
        risks=net.risks,
        lightpaths=tuple(lightpaths),
        options=options,
    )


@pytest.mark.parametrize(
    ("links", "demands", "options"),
    [
        ("ab bc cd da", "ab bc cd", {}),
        ("ab bc cd da ac bd", "ab cd ac", {}),
        ("ab bc cd de ef fa ad", "ac be df", {"protect": "nodes"}),
        ("ab bc cd de ea be", "ac bd ce", {}),
        ("ab bc cd de ea be", "ab cd de", {"protect": "risks"}),
        ("ab bc ca cd de ec", "ad be ab", {}),
        ("ab bc cd de ea ac ad", "ab bd ce", {"max_recovery": 12.2}),
    ],
)
def test_no_design_that_the_tracer_accepts_costs_less(links, demands, options):
    net = replace(both_ways(with_km(network(links, demands), 100)), risks=(Risk("duct", ("ab", "cd")),))
    plan = design(net, plain=True, **QUICK, **options)
    assert_sound(plan)
    cheaper = [placed for cost, placed in every_design(net, demands.split()) if cost < plan.cost.total]
    assert not any(verify(plan_of(net, placed, plan.options)).ok for placed in cheaper)
    as_dear = (placed for cost, placed in every_design(net, demands.split()) if cost == plan.cost.total)
    assert any(verify(plan_of(net, placed, plan.options)).ok for placed in as_dear)
    assert plan.cost.lower_bound <= plan.cost.total


@settings(max_examples=25)
@given(meshes(), st.sampled_from(["trails", "any", "none"]), st.sampled_from([(), ("nodes",)]))
def test_the_kernels_keep_to_the_rules_of_sharing(mesh, sharing, protect):
    problem = prepare(both_ways(mesh), Options(protect=protect), "pxt").problem
    frequencies, working = {}, set()
    for each in search_trails(problem, sharing, Budget.of(200), 30).lightpaths:
        if each.arcs[0] ^ 1 not in {
            arc for arc, c in working if c == each.channels[0]
        }:  # One direction will do.
            frequency = frequencies.setdefault(each.channels[0], Frequency(problem, sharing))
            in_use = [arc for arc in each.backup if (arc >> 1, each.channels[0], "spare") in frequencies]
            assert all(frequency.can_share(arc, problem.failures.hitting(each.arcs)) for arc in in_use)
            assert all(frequency.can_join(*turn) for turn in nx.utils.pairwise(each.backup))
            assert not frequency.would_close(each.backup)
            frequency.add(each.arcs, each.backup)
            frequencies |= {(arc >> 1, each.channels[0], "spare"): None for arc in each.backup}
            working |= {(arc, each.channels[0]) for arc in each.arcs}


@settings(max_examples=30)
@given(
    meshes(),
    st.sampled_from(["pxt", "1+1", "sbpp"]),
    st.sampled_from([{}, {"reach": 12}, {"protect": "nodes"}, {"cost": "km"}, {"shortest_routes": True}]),
)
def test_a_plain_plan_needs_nothing_and_fits_the_wavelengths_that_it_took(mesh, scheme, options):
    net = both_ways(mesh) if scheme == "pxt" else mesh
    plan = design(net, scheme=scheme, plain=True, **QUICK, **options)
    verdict = assert_sound(plan)
    assert verdict.needs == "plain ROADMs and transceivers"
    assert len(plan.lightpaths) == net.lightpath_count
    assert_sound(design(net, scheme=scheme, plain=True, wavelengths=verdict.wavelengths, **QUICK, **options))


def test_sharing_pays_and_signalling_pays_more():
    net = network(WHEEL).with_all_pairs(1)
    dedicated, trails, signalled = (
        design(net, scheme=s, plain=True, **QUICK) for s in ("1+1", "pxt", "sbpp")
    )
    assert (
        signalled.cost.total
        <= trails.cost.total
        < dedicated.cost.total
        == design(net, scheme="1+1").cost.total
    )
    assert dedicated.optimal
    shared = trails_of(trails)
    assert 2 * sum(len(trail.route.links) for trail in shared) == trails.cost.spare
    assert sorted(name for t in shared for name in t.lightpaths) == sorted(lp.id for lp in trails.lightpaths)


def test_it_splits_at_a_bridge_but_not_at_a_cut_node():
    whole = design(read_network(DATA / "bowtie.yaml"), plain=True, **QUICK)
    assert whole.scheme == "pxt" and not any(lp.segment_of for lp in whole.lightpaths)
    net = both_ways(network("ab bc ca cd de ec ef", "af"))
    with pytest.raises(NoDesignError, match="bridge ef"):
        design(net, plain=True, **QUICK)
    split = design(net, plain=True, allow_unprotected=True, **QUICK)
    assert [(lp.source, lp.destination, lp.unprotected) for lp in split.lightpaths[:2]] == [
        ("a", "e", False),
        ("e", "f", True),
    ]
    assert {cut for cut, _ in assert_sound(split).exposed} == {"ef"}


def test_a_demand_without_a_reverse_is_refused_with_advice():
    with pytest.raises(InputError, match=r"a to c: add the reverses, or use --scheme 1\+1 or sbpp --plain"):
        design(network(WHEEL, "ac ca ac"), plain=True)
