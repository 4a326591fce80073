import random
from dataclasses import replace
from itertools import permutations

import networkx as nx
import pytest

from cfp_controller import InputError, compile_tables, verify
from cfp_controller.model.failure import Failure, failures_of
from cfp_controller.model.plan import Cycle, Lightpath, Route
from cfp_controller.model.table import Client, link_down, signal_lost
from cfp_controller.switching.machine import Machine, NodeState
from cfp_controller.switching.tracer import Tracer
from tests.switching.support import outcomes, paths, stored, typed


def random_plan(seed):
    """Routes and cycles drawn blindly, so that most failures meet competing rules."""
    rng, base = random.Random(seed), stored("hybrid")
    graph = nx.Graph((link.a, link.b, {"id": link.id}) for link in base.links)

    def route(nodes, closed=False):
        links = (graph[u][v]["id"] for u, v in nx.utils.pairwise(nodes, cyclic=closed))
        return Route(tuple(nodes), tuple(links))

    rings = rng.sample(sorted(r for r in nx.simple_cycles(graph.to_directed()) if len(r) == 6), 3)
    cycles = tuple(Cycle(f"C{i}", route(ring, closed=True)) for i, ring in enumerate(sorted(rings)))
    lightpaths = []
    for i in range(4):
        nodes = rng.choice(sorted(nx.all_simple_paths(graph, *rng.sample(sorted(graph), 2), cutoff=3)))
        for name, reverse, way in ((f"L{i}", f"R{i}", nodes), (f"R{i}", f"L{i}", nodes[::-1])):
            cycle, stub_cycle = rng.choice(cycles).id, rng.choice(cycles).id
            keys = rng.choice([{"head_end": reverse}, {"stub_cycle": stub_cycle}])
            lightpaths.append(Lightpath(name, route(way), cycle, **keys))
    return replace(base, cycles=cycles, lightpaths=tuple(lightpaths), options=type(base.options)())


def simulate(plan, tables, failure, order=None):
    """Hop by hop: whose signal reaches each drop port, by which nodes. `order` applies each node's rules."""
    links = {link.id: link for link in plan.links}
    alarms = {node: set() for node in tables}
    for link in failure.links:
        for end in (links[link].a, links[link].b):
            alarms[end].add(link_down(link))
    for lightpath in plan.lightpaths:
        if set(lightpath.route.links) & set(failure.links):
            alarms[lightpath.destination].add(signal_lost(lightpath.id))
    inputs = {node: {} for node in tables}
    for node in tables.keys() - {failure.node}:
        machine, state = Machine(tables[node]), NodeState().raised(*alarms[node])
        inputs[node] = machine.connections(state) if order is None else dict(machine.at_rest)
        for rule in () if order is None else order(machine.fired(state)):
            for source, output in rule.connect:
                inputs[node] = {o: s for o, s in inputs[node].items() if s != source} | {output: source}

    def upstream(node, port):
        nodes = [node]
        while (port := inputs[node].get(port)) and len(nodes) < 100:
            if isinstance(port, Client):
                return port.lightpath, tuple(reversed(nodes))
            if port.link in failure.links:
                break
            nodes.append(node := links[port.link].other(node))
        return None, ()

    return {lp.id: upstream(lp.destination, Client(lp.id)) for lp in plan.lightpaths}


@pytest.mark.parametrize("seed", range(12))
def test_what_is_called_restored_reaches_its_own_client_in_any_order_of_alarms(seed):
    plan, rng = random_plan(seed), random.Random(seed)
    tables = compile_tables(plan)
    tracer = Tracer(plan.links, tables)
    restored = 0
    for failure in failures_of(plan, ["risks", "nodes"]):
        trace = tracer.fail(failure)
        assert failure.node not in {*trace.alarms, *trace.fired}
        for order in (list, reversed, lambda rules: rng.sample(rules, len(rules))):
            arrived = simulate(plan, tables, failure, order)
            for lightpath in plan.lightpaths:
                outcome = outcomes(trace).get(lightpath.id)
                if outcome is None or outcome.restored:
                    assert arrived[lightpath.id] == (lightpath.id, (outcome or lightpath.route).nodes)
                    assert failure.node not in arrived[lightpath.id][1]
                    restored += outcome is not None
    assert restored


@pytest.mark.parametrize("seed", range(3))
def test_a_second_cut_loses_just_what_the_agents_would(seed):
    plan = random_plan(seed)
    tables = compile_tables(plan)
    tracer = Tracer(plan.links, tables)
    for one, other in permutations(failures_of(plan), 2):
        first = tracer.fail(one)
        arrived = simulate(plan, tables, Failure(one.links + other.links))
        lost = {name for name, (signal, _) in arrived.items() if signal != name}
        assert tracer.lost(other, latched=first.alarms, down=first.links) == lost
        second = tracer.fail(other, latched=first.alarms, down=first.links)
        assert {outcome.lightpath for outcome in second.outcomes if not outcome.restored} == lost


def test_a_latch_outlasts_the_repair():
    plan = typed("cfp", dict.fromkeys(("ab", "bc", "ca"), 1), ["acb"], [("ab", {"cycle": "C1"})])
    tracer = Tracer(plan.links, compile_tables(plan))
    assert tracer.lost(Failure(("bc",))) == set()
    assert tracer.lost(Failure(("bc",)), latched=tracer.cut("ab").alarms) == {"L1"}


def test_a_plan_is_held_to_the_failures_that_it_was_planned_for():
    protected = verify(stored("fipp"))
    assert (protected.ok, len(protected.cuts), len(protected.traces)) == (True, 9, 9 + 2 + 6)
    plan = stored("hybrid")
    assert verify(plan).ok
    asked = verify(plan, fail=["risks", "nodes"])
    assert {failure.kind for failure in asked.failures} == {"risks", "nodes"}
    claiming = replace(plan, options=replace(plan.options, protect=("risks", "nodes")))
    assert verify(claiming).failures == asked.failures
    with pytest.raises(InputError, match="not 'ducts'"):
        verify(plan, fail=["ducts"])


def test_a_lightpath_that_ends_at_a_dead_node_is_lost_but_not_held_against_the_plan():
    result = verify(stored("fipp"))
    trace = next(trace for trace in result.traces if trace.failure.node == "A")
    assert outcomes(trace)["L1"].reason == "its source, node A, is dead"
    assert outcomes(trace)["L2"].reason == "its destination, node A, is dead"
    assert (result.failures, result.exposed) == ((), ())


def test_the_living_end_of_such_a_lightpath_still_takes_its_stretch():
    links = dict.fromkeys(("ab", "bc", "cd", "dx", "xa", "bx", "cx"), 1)
    pairs = [("axd", "C1"), ("dxa", "C2"), ("bx", "C1"), ("xb", "C2")]
    lightpaths = [(nodes, {"cycle": c, "head_end": f"L{(i ^ 1) + 1}"}) for i, (nodes, c) in enumerate(pairs)]
    plan = typed("fipp", links, ["abcdx", "xdcba"], lightpaths)
    assert verify(plan).ok
    reasons = {(f.cut, f.lightpath): f.reason for f in verify(plan, fail=["nodes"]).failures}
    assert reasons["x", "L1"] == "the light of L3 arrives in its place, with the wrong trace identifier"


TRIANGLE = dict.fromkeys(("ab", "bc", "ca"), 1)


def test_a_duct_that_separates_is_exposure_only_where_the_plan_allows_that():
    risks = [{"id": "exit", "links": ["ab", "ca"]}]
    plan = typed("cfp", TRIANGLE, ["acb"], [("ab", {"cycle": "C1"})], risks=risks)
    assert [str(f)[:13] for f in verify(plan, fail=["risks"]).failures] == ["risk exit: L1"]
    allowing = replace(plan, options=replace(plan.options, allow_unprotected=True))
    result = verify(allowing, fail=["risks"])
    assert (result.ok, result.exposed) == (True, (("exit", "L1"),))
    detour = replace(allowing, links=(*plan.links, replace(plan.links[0], id="ab2")))
    assert not verify(detour, fail=["risks"]).ok


def test_links_kept_off_excuse_only_the_separation_that_they_cause():
    plan = typed("cfp", TRIANGLE, [], ["ab"], without=["bc"], risks=[{"id": "exit", "links": ["ab", "ca"]}])
    result = verify(plan, fail=["risks"])
    assert (result.exposed, [f.cut for f in result.failures]) == ((("ab", "L1"),), ["exit"])
    assert not verify(replace(plan, without=())).ok
    relying = typed("cfp", TRIANGLE, ["acb"], [("ab", {"cycle": "C1"})], without=["bc"])
    assert "must keep off" in verify(relying).failures[0].reason


def test_a_dead_cut_node_separates_the_whole_lightpath():
    links = TRIANGLE | dict.fromkeys(("bd", "de", "eb"), 1)
    segments = [("ab", {"cycle": "C1", "segment_of": "W"}), ("bd", {"cycle": "C2", "segment_of": "W"})]
    plan = typed("cfp", links, ["acb", "bed"], segments)
    assert {failure.cut for failure in verify(plan, fail=["nodes"]).failures} == {"b"}
    assert verify(replace(plan, options=replace(plan.options, allow_unprotected=True)), fail=["nodes"]).ok


def test_an_outcome_is_a_plain_value():
    one, other = (verify(stored("fipp"), cuts=["A-B"]).cuts[0] for _ in range(2))
    assert one.outcomes == other.outcomes
    assert paths(one)
    outcome = one.outcomes[0]
    assert isinstance(outcome.hops, tuple)
    assert replace(outcome, lightpath="other").hops == outcome.hops
