from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

from cfp_controller.model.errors import NoDesignError, OutOfTimeError
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.schemes.one_plus_one import solve_one_plus_one
from cfp_controller.planner.schemes.one_plus_one.flows import solve_flows
from tests.planner.solvers.support import all_paths, ample, case, check, drawn, optimum, random_problem

TRAP = "ab bc cd ae ef fc bg gh hd"


def brute_force(problem):
    menus = []
    for (source, destination), count in problem.demands.items():
        pairs = [
            working + backup
            for working, backup in product(list(all_paths(problem, source, destination)), repeat=2)
            if {arc >> 1 for arc in working}.isdisjoint(arc >> 1 for arc in backup)
            and (
                not problem.shortest_routes
                or problem.cost_of(working) == problem.distance[source][destination]
            )
        ]
        menus += [set(map(frozenset, pairs))] * count
    loads = (Counter(arc for pair in choice for arc in pair) for choice in product(*menus))
    fitting = (load for load in loads if all(n <= (problem.capacity[arc] or n) for arc, n in load.items()))
    return min((problem.cost_of(load.elements()) for load in fitting), default=None)


@pytest.mark.parametrize("seed", range(60))
def test_matches_brute_force(seed):
    problem = replace(random_problem(seed, nodes=6), no_conversion=False)
    assert optimum(solve_one_plus_one, problem, "1+1") == brute_force(problem)


@pytest.mark.parametrize("seed", range(30))
def test_keeps_each_route_on_one_wavelength(seed):
    problem = random_problem(seed, nodes=6, lightpaths=7, limits=False)
    problem = replace(problem, capacity=(2 + seed % 2,) * len(problem.cost), no_conversion=True)
    exact, _ = solve_flows(problem, float("inf"), ample())
    assert optimum(solve_one_plus_one, problem, "1+1") == (exact and exact.cost(problem))


def test_leaves_the_shortest_route_where_it_blocks_every_backup():
    assert optimum(solve_one_plus_one, drawn(TRAP, "ad"), "1+1") == 8
    with pytest.raises(NoDesignError, match=r"demand a to d.*--shortest-routes"):
        solve_one_plus_one(drawn(TRAP, "ad", shortest_routes=True), ample())


@pytest.mark.parametrize("no_conversion", [False, True])
def test_shares_out_scarce_wavelengths_on_a_backbone(no_conversion):
    problem = case("nsfnet", all_pairs=True, wavelengths=30, no_conversion=no_conversion)
    result = solve_one_plus_one(problem, ample())
    free = optimum(solve_one_plus_one, case("nsfnet", all_pairs=True), "1+1")
    assert free < result.lower_bound <= check(problem, result, "1+1") < 1.03 * result.lower_bound


def test_names_the_links_with_too_few_wavelengths():
    with pytest.raises(NoDesignError, match=r"--wavelengths.* on (ab|ca|bc)"):
        solve_one_plus_one(drawn("ab bc ca", "ab ab", wavelengths=1), ample())


def test_no_time_is_not_taken_for_no_design():
    with pytest.raises(OutOfTimeError):
        solve_one_plus_one(case("smallnet"), Budget.of(0))
