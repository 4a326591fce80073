"""1+1 under reach, recovery time, risks and nodes, against a brute force that shares no code with it."""

import random
from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise, product

import pytest

from cfp_controller.model.errors import NoDesignError
from cfp_controller.model.graph import LinkSet
from cfp_controller.planner.schemes.one_plus_one import capacity_bound, pairs, solve_one_plus_one
from cfp_controller.planner.schemes.one_plus_one.flows import solve_flows
from tests.planner.solvers.support import all_paths, ample, drawn, random_problem


def limited(seed, *, lightpaths=3, capacity=False):
    rng = random.Random(seed)
    problem = random_problem(seed, nodes=8, lightpaths=lightpaths, limits=False)
    links, arcs = range(len(problem.links)), range(len(problem.cost))
    ducts = [LinkSet(f"d{i}", frozenset(rng.sample(links, 2))) for i in range(rng.choice([0, 0, 1, 2]))]
    nodes = [LinkSet(f"n{n}", frozenset(a >> 1 for a in out), n) for n, out in enumerate(problem.leaving)]
    return replace(
        problem,
        shared_risks=tuple(ducts + nodes * (rng.random() < 0.4)),
        reach=tuple(rng.uniform(0.05, 0.6) for _ in arcs) if rng.random() < 0.7 else None,
        regenerator_cost=rng.choice([None, 0, max(problem.cost), 10 * max(problem.cost)]),
        delay_ms=tuple(delay for _ in links for delay in [rng.uniform(0, 3)] * 2),
        max_recovery_ms=rng.choice([None, None, 12, 15]),
        shortest_routes=rng.random() < 0.2,
        capacity=(2 if capacity else None,) * len(arcs),
    )


def reaches(problem, route, regenerators):
    ends = [0, *(hop + 1 for hop, arc in enumerate(route) if arc in regenerators), len(route)]
    return not problem.reach or all(sum(problem.reach[a] for a in route[i:j]) <= 1 for i, j in pairwise(ends))


def fewest_regenerators(problem, route):
    choices = (choice for size in range(len(route)) for choice in combinations(route[:-1], size))
    return len(next(choice for choice in choices if reaches(problem, route, choice)))


def valid(problem, working, backup):
    source, destination = problem.tail[working[0]], problem.head[working[-1]]

    def hits(links, route):
        return any(arc >> 1 in links for arc in route)

    failures = [{link} for link in range(len(problem.links))] + [risk.links for risk in problem.shared_risks]
    for links in failures:
        both = hits(links, working) and hits(links, backup)
        if both and not all(hits(links, other) for other in all_paths(problem, source, destination)):
            return False
    if problem.shortest_routes and problem.cost_of(working) > problem.distance[source][destination]:
        return False
    if problem.regenerator_cost is None and not all(reaches(problem, r, ()) for r in (working, backup)):
        return False
    return 10 + sum(problem.delay_ms[arc] for arc in working[1:]) <= (problem.max_recovery_ms or 1e9)


def brute_force(problem):
    """The least capacity, and the least with regenerators counted; `None` where there is no design."""
    menus = []
    for (source, destination), count in problem.demands.items():
        needs = {r: fewest_regenerators(problem, r) for r in all_paths(problem, source, destination)}
        found = {(w + b, needs[w] + needs[b]) for w, b in product(needs, repeat=2) if valid(problem, w, b)}
        menus += [{(frozenset(arcs), regenerators) for arcs, regenerators in found}] * count
    costs = []
    for choice in product(*menus):
        load = Counter(arc for arcs, _ in choice for arc in arcs)
        if all(channels <= (problem.capacity[arc] or channels) for arc, channels in load.items()):
            capacity = problem.cost_of(load.elements())
            costs.append((capacity, capacity + (problem.regenerator_cost or 0) * sum(n for _, n in choice)))
    return tuple(map(min, zip(*costs, strict=True))) or None


def solved(problem):
    try:
        design, bound = solve_one_plus_one(problem, ample())
    except NoDesignError:
        return None
    for lp in design.lightpaths:
        assert valid(problem, lp.arcs, lp.backup)
        assert reaches(problem, lp.arcs, lp.regenerators) and reaches(
            problem, lp.backup, lp.backup_regenerators
        )
    assert all(channels <= (problem.capacity[arc] or channels) for arc, channels in design.load().items())
    return bound, design.cost(problem) + (problem.regenerator_cost or 0) * design.regenerators


@pytest.mark.parametrize("seed", range(120))
def test_bound_and_design_match_brute_force(seed):
    problem = limited(seed)
    assert solved(problem) == (expected := brute_force(problem))
    assert not expected or capacity_bound(problem, ample()) == expected[0]


@pytest.mark.parametrize("seed", range(40))
def test_with_scarce_wavelengths_the_bound_is_the_least_capacity(seed):
    problem = limited(seed, lightpaths=4, capacity=True)
    found, expected = solved(problem), brute_force(problem)
    assert (found and found[0]) == (expected and expected[0])


@pytest.mark.parametrize("seed", range(30))
def test_the_integer_program_heeds_the_same_limits(seed):
    problem = limited(seed)
    design, _ = solve_flows(problem, float("inf"), ample())
    expected = brute_force(problem)
    assert (design and design.cost(problem)) == (expected and expected[0])


@pytest.mark.parametrize("seed", range(30))
def test_giving_up_on_the_enumeration_changes_no_verdict_and_no_bound(seed, monkeypatch):
    monkeypatch.setattr(pairs, "_MOST_WORKING_ROUTES", 0)
    problem = limited(seed)
    found, expected = solved(problem), brute_force(problem)
    assert (found and found[0]) == (expected and expected[0])


def test_takes_more_hops_to_save_a_regenerator_only_where_that_pays():
    problem = drawn("ab ac cb ad de eb", "ab")
    problem = replace(problem, reach=(0.5,) * 2 + (0.9,) * 4 + (0.2,) * 6)
    assert solved(replace(problem, regenerator_cost=10)) == (3, 4)
    assert solved(replace(problem, regenerator_cost=0)) == (3, 3)
    assert solved(problem) == (4, 4)


def test_names_the_demand_and_the_limit():
    problem = replace(drawn("ab bc ca", "ab"), reach=(0.6,) * 6)
    with pytest.raises(NoDesignError, match=r"demand a to b.*--no-regenerators"):
        solve_one_plus_one(problem, ample())
