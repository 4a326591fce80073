import pytest

from cfp_controller.model.errors import NoDesignError
from cfp_controller.planner.bounds import cfp_bound
from cfp_controller.planner.bounds.first_order import estimate
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.schemes.cfp.exact.proof import Proof
from cfp_controller.planner.schemes.p_cycle import solve_p_cycle
from tests.planner.solvers.support import ample, case, drawn, optimum, random_problem


@pytest.mark.parametrize("seed", range(25))
def test_no_bound_exceeds_the_optimum(seed):
    problem = random_problem(seed, nodes=6, lightpaths=6, limits=seed % 2)
    proof = Proof(problem, ample(), None, 0)
    proof.run()
    if proof.best is None:  # The limits leave no design, so the bounds are put to the test without them.
        assert proof.bound > proof.ceiling
        problem = random_problem(seed, nodes=6, lightpaths=6, limits=False)
        proof = Proof(problem, ample(), None, 0)
        proof.run()
    bounds = (
        cfp_bound(problem, ample()),
        cfp_bound(problem, Budget.of(0)),
        estimate(problem, ample()).bound,
    )
    assert problem.shortest_cost <= min(bounds) <= max(bounds) <= proof.best.cost(problem)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_on_link_protection_holds_for_p_cycles(seed):
    problem = random_problem(seed, nodes=7, lightpaths=12, limits=False)
    assert estimate(problem, ample(), link_protection=True).bound <= optimum(
        solve_p_cycle, problem, "p-cycle"
    )


@pytest.mark.parametrize(
    ("name", "known"), [("cost239", 210), ("nsfnet", 585), ("topohub:sndlib/polska", 426)]
)
def test_both_methods_come_within_five_percent_of_a_backbone_design(name, known):
    problem = case(name, all_pairs=True)
    solved, iterated = cfp_bound(problem, ample()), estimate(problem, ample()).bound
    assert 0.95 * known < iterated <= solved <= known


def test_the_iteration_is_reproducible():
    problem = case("smallnet")
    assert estimate(problem, ample()).bound == estimate(problem, ample()).bound > problem.shortest_cost


def test_without_time_there_is_still_a_bound():
    problem = case("smallnet")
    assert problem.shortest_cost < cfp_bound(problem, Budget.of(0)) <= 48


def test_too_few_wavelengths_are_proven():
    with pytest.raises(NoDesignError, match="--wavelengths"):
        cfp_bound(drawn("ab bc cd da", "ac ac", wavelengths=1), ample())
