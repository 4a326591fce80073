from itertools import combinations

import networkx as nx
from hypothesis import given

from cfp_controller.model.plan import Options
from cfp_controller.planner.graphs.routing import disjoint_pair
from cfp_controller.planner.problem.preparation import prepare
from tests.planner.networks import meshes


@given(meshes())
def test_the_disjoint_pair_is_the_cheapest_of_all(network):
    problem = prepare(network, Options(cost="km")).problem
    source, destination = problem.requests[0].ends
    graph = nx.MultiDiGraph(
        (u, v, arc) for arc, (u, v) in enumerate(zip(problem.tail, problem.head, strict=True))
    )
    paths = [tuple(arc for *_, arc in path) for path in nx.all_simple_edge_paths(graph, source, destination)]

    def disjoint(one, other):
        return {problem.head[a] for a in one} & {problem.head[a] for a in other} == {
            destination
        } and one != other

    pair = disjoint_pair(problem, source, destination, lambda arc: True)
    assert set(pair) <= set(paths)
    assert disjoint(*pair)
    assert problem.cost_of(sum(pair, ())) == min(
        problem.cost_of(one + other) for one, other in combinations(paths, 2) if disjoint(one, other)
    )
