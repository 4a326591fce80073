"""The bounds for FIPP, hybrid and SBPP, against brute force and against designs that the tracer accepts."""

import math
from collections import Counter
from dataclasses import replace
from itertools import product

import pytest
from hypothesis import given, settings

from cfp_controller import Demand, read_network, verify
from cfp_controller.model.network import Risk
from cfp_controller.model.options import Options
from cfp_controller.planner.bounds import fipp_bound, hybrid_bound, sbpp_bound
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.weighted import simple_paths
from cfp_controller.planner.problem.preparation import prepare
from tests.planner.changes.support import grown
from tests.planner.networks import meshes, network


def problem_of(net, **options):
    return prepare(net, Options(allow_unprotected=True, **options)).problem


def restoration_optimum(problem):
    """Over all working routes and all backups, which may differ from one failure to the next."""
    failures = [{link} for link in range(len(problem.links))] + [risk.links for risk in problem.shared_risks]
    menus = []
    for (source, destination), lightpaths in problem.demands.items():
        paths = list(simple_paths(problem, problem.cost, source, destination, math.inf, Budget.of(600)))
        ways = [[p for p in paths if failure.isdisjoint(a >> 1 for a in p)] for failure in failures]
        menu = [
            (route, backups)
            for route in paths
            for backups in product(*([()] if route in way or not way else way for way in ways))
        ]
        menus += [menu] * lightpaths

    def cost(choice):
        spare = Counter()
        for backups in zip(*(backups for _, backups in choice), strict=True):
            spare |= Counter(arc for backup in backups for arc in backup)
        return problem.cost_of(spare.elements()) + sum(problem.cost_of(route) for route, _ in choice)

    return min(map(cost, product(*menus)))


@pytest.mark.parametrize("protect", [(), ("risks",), ("nodes",)])
@pytest.mark.parametrize(
    ("links", "demands"),
    [
        ("ab bc ca", "ab bc ca"),
        ("ab bc cd da", "ac bd ab ab"),
        ("ab bc cd da ac", "bd ac"),
        ("ab ab bc ca", "ab cb"),
    ],
)
def test_no_choice_of_routes_beats_the_sbpp_bound(links, demands, protect):
    net = network(links, demands)
    costs = tuple(replace(link, cost=1 + 3 * i % 5) for i, link in enumerate(net.links))
    net = replace(net, links=costs, risks=(Risk("duct", (costs[0].id, costs[2].id)),))
    problem = problem_of(net, cost="file", protect=protect)
    assert problem.shortest_cost < sbpp_bound(problem, Budget.of(600)) <= restoration_optimum(problem)


@pytest.mark.parametrize(("example", "optimum"), [("grid-a", 24), ("grid-b", 25), ("smallnet", 48)])
def test_the_hybrid_bound_admits_the_papers_cfp_optima(example, optimum):
    problem = problem_of(read_network(f"example:{example}"))
    assert problem.shortest_cost < hybrid_bound(problem, Budget.of(600)) <= optimum


@pytest.mark.parametrize(("scheme", "bound"), [("fipp", fipp_bound), ("hybrid", hybrid_bound)])
@pytest.mark.parametrize("protect", [(), ("nodes",)])
@settings(max_examples=5)
@given(meshes(most_nodes=5, most_demands=4))
def test_no_traced_plan_beats_its_bound(scheme, bound, protect, mesh):
    plan = grown(mesh, scheme, two_way=True, protect=protect)
    assert verify(plan).ok
    demands = tuple(Demand(lightpath.source, lightpath.destination) for lightpath in plan.lightpaths)
    assert (
        bound(problem_of(replace(mesh, demands=demands), protect=protect), Budget.of(600)) <= plan.cost.total
    )


def test_cycles_cost_more_than_backups_do():
    problem = problem_of(network("ab bc cd da", "ab ab"))
    assert [bound(problem, Budget.of(600)) for bound in (sbpp_bound, fipp_bound, hybrid_bound)] == [8, 10, 10]


def test_dead_nodes_raise_the_bound():
    net = read_network("example:nsfnet").with_all_pairs(1)
    plain, dear = (sbpp_bound(problem_of(net, protect=kinds), Budget.of(600)) for kinds in ((), ("nodes",)))
    assert 565 < plain <= 571 < dear  # The planner finds an SBPP design of 571.


def test_without_time_the_bound_is_that_of_the_working_routes():
    problem = problem_of(network("ab bc ca", "ab bc"))
    assert sbpp_bound(problem, Budget.of(0)) == 2
