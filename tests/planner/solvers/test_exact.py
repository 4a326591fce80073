from dataclasses import replace
from itertools import combinations_with_replacement, product

import pytest

from cfp_controller.model.errors import NoDesignError, OutOfTimeError
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.packing import first_fit
from cfp_controller.planner.problem import Design, Routed
from cfp_controller.planner.schemes.cfp.exact import proof, solve_exact
from tests.planner.solvers.support import (
    all_paths,
    ample,
    case,
    check,
    drawn,
    interrupted_at,
    optimum,
    random_problem,
    trace,
)


def exact(problem, budget):
    return solve_exact(problem, budget, None)


@pytest.mark.parametrize(
    ("name", "total"), [("grid-a", 24), ("grid-b", 25), ("smallnet", 48), ("phantom-stub", 25)]
)
def test_proves_the_known_optima_without_a_start(name, total):
    assert optimum(exact, case(name)) == total


def test_improves_on_its_start_by_lending():
    problem = case("grid-b")
    result = solve_exact(problem, ample(), first_fit(problem, ample()))
    assert check(problem, result) == result.lower_bound == 25
    assert any(lightpath.cycle != lightpath.stub_cycle for lightpath in result.design.lightpaths)


def designs_below(problem, limit):
    """Every way at all to give each lightpath a route and two cycles."""
    closed = (path for node in range(len(problem.nodes)) for path in all_paths(problem, node, node))
    cycles = [cycle for cycle in closed if cycle[0] == min(cycle)]
    ends = [request.ends for request in problem.requests for _ in range(request.lightpaths)]
    for count in range(1, len(ends) + 1):
        for chosen in combinations_with_replacement(cycles, count):
            if (left := limit - sum(map(problem.cost_of, chosen))) <= problem.shortest_cost:
                continue
            through = [
                [c for c, cycle in enumerate(chosen) if any(problem.head[a] == d for a in cycle)]
                for _, d in ends
            ]
            for routes in product(*(list(all_paths(problem, *pair)) for pair in ends)):
                if sum(map(problem.cost_of, routes)) < left:
                    for roles in product(*(product(choice, repeat=2) for choice in through)):
                        yield Design(
                            chosen, tuple(Routed(r, *role) for r, role in zip(routes, roles, strict=True))
                        )


@pytest.mark.parametrize("seed", range(9))
def test_the_tracer_accepts_nothing_cheaper(seed):
    problem = random_problem(seed, nodes=4, lightpaths=3, limits=False)
    assert all(trace(problem, design) for design in designs_below(problem, optimum(exact, problem)))


@pytest.mark.parametrize("seed", range(15))
def test_enumeration_and_aggregate_program_agree(seed, monkeypatch):
    problem = random_problem(seed, nodes=6, lightpaths=7)
    monkeypatch.setattr(proof, "_STEPS_A_COLUMN", 0)
    aggregated = optimum(exact, problem)
    monkeypatch.setattr(proof, "_MOST_COLUMNS", -1)
    assert optimum(exact, problem) == aggregated


def test_does_not_claim_a_proof_over_cycles_that_it_could_not_list(monkeypatch):
    monkeypatch.setattr(proof, "_MOST_CYCLES", 8)
    problem = case("phantom-stub")
    result = solve_exact(problem, ample(), first_fit(problem, ample()))
    assert result.lower_bound < 25 <= check(problem, result)


@pytest.mark.parametrize(
    ("limit", "named"),
    [
        ({"max_cycles": 1}, "--max-cycles 1"),
        ({"max_cycle_cost": 4}, "--max-cycle-cost 4"),
        ({"wavelengths": 1}, "--wavelengths"),
    ],
)
def test_names_the_limit_that_leaves_no_design(limit, named):
    with pytest.raises(NoDesignError, match=named):
        exact(drawn("ab bc cd de ef fa be", "ad ad", **limit), ample())


def test_lending_between_wavelengths_is_no_design_without_conversion():
    assert optimum(exact, case("grid-b", no_conversion=True)) == 27


def test_an_interrupt_keeps_the_start_and_a_valid_bound():
    problem = case("smallnet")
    start = first_fit(problem, ample())
    result = solve_exact(problem, interrupted_at("exact"), start)
    assert result.design == start
    assert problem.shortest_cost < result.lower_bound <= 48


def test_no_time_is_not_taken_for_no_design():
    with pytest.raises(OutOfTimeError):
        exact(case("smallnet"), Budget.of(0))


def test_a_problem_far_too_large_gets_its_start_and_a_bound():
    problem = case("nsfnet", all_pairs=True)
    problem = replace(problem, requests=tuple(replace(request, lightpaths=3) for request in problem.requests))
    start = first_fit(problem, ample())
    result = solve_exact(problem, ample(), start)
    assert result.design == start
    assert 1.4 * problem.shortest_cost < result.lower_bound < start.cost(problem)


def test_is_reproducible():
    assert exact(case("phantom-stub"), ample()) == exact(case("phantom-stub"), ample())
