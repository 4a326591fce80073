from dataclasses import replace
from itertools import permutations

import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from cfp_controller.model.duplex import Duplex, paired
from cfp_controller.model.graph import graph_of, members_of
from cfp_controller.model.network import Risk
from cfp_controller.model.options import Options
from cfp_controller.model.plan import Lightpath, Route
from cfp_controller.planner.problem.outline import empty_plan
from tests.planner.networks import meshes


@given(meshes(), st.data())
def test_the_failures_that_separate_two_nodes_are_those_that_leave_no_path(network, data):
    some_links = st.lists(st.sampled_from([link.id for link in network.links]), unique=True, max_size=3).map(
        tuple
    )
    network = replace(network, risks=(Risk("duct", data.draw(some_links)),))
    graph = graph_of(empty_plan(network, "1+1", Options(protect=("risks", "nodes")), data.draw(some_links)))

    def joined(down):
        left = nx.empty_graph(len(graph.nodes))
        left.add_edges_from(
            graph.ends((2 * i,)) for i in range(len(graph.links)) if i not in down | graph.closed
        )
        return {pair for part in nx.connected_components(left) for pair in permutations(part, 2)}

    despite, at_rest = [joined(failure.links) for failure in graph.failures.all], joined(set())
    for pair in permutations(range(len(graph.nodes)), 2):
        expected = [number for number, pairs in enumerate(despite) if pair not in pairs]
        assert list(members_of(graph.failures.separating(*pair))) == expected
        assert graph.failures.joins(*pair) == (pair in at_rest)


def test_only_a_lightpath_back_over_the_same_links_makes_a_duplex():
    there, parallel, back = (
        Lightpath(name, Route(tuple(nodes), (link,)))
        for name, nodes, link in (("L1", "ab", "one"), ("L2", "ba", "other"), ("L3", "ba", "one"))
    )
    assert list(paired([there, parallel, back])) == [Duplex(there, back), Duplex(parallel)]
