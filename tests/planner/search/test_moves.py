"""Each move, as plain Python: its running totals equal a recount, and undoing it restores the state."""

from dataclasses import replace

import pytest

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.packing import first_fit
from cfp_controller.planner.search import CFP, FIPP, HYBRID
from cfp_controller.planner.search.kernels import steps
from cfp_controller.planner.search.kernels.births import birth, set_active
from cfp_controller.planner.search.kernels.energy import subgradient_step
from cfp_controller.planner.search.kernels.ledger import undo
from cfp_controller.planner.search.kernels.reinsertion import drop_superseded, match_reverses, reinsert
from cfp_controller.planner.search.parameters import Parameters
from cfp_controller.planner.search.state import NONE
from tests.planner.networks import network
from tests.planner.search.support import pinned_to, problem_of, recount, snapshot, warmed_up

pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered")  # The random generator wraps round.

PRISM = network("ab bc ca de ef fd ad be cf")
PRISM = replace(
    PRISM, links=tuple(replace(link, km=100 + 30 * i) for i, link in enumerate(PRISM.links))
).with_all_pairs(1)
CASES = {
    "cfp": (CFP, {"wavelengths": 5}),
    "cfp, reach": (CFP, {"reach": 600, "regenerator_cost": 2}),
    "fipp, nodes": (FIPP, {"protect": ("nodes",)}),
    "hybrid, pinned, one way": (HYBRID, {}),
    "hybrid, reach": (HYBRID, {"reach": 500, "regenerator_cost": 2, "max_recovery": 18}),
}
MOVES = ("RESHAPE", "THIN_OUT", "PUSH_IN", "MOVE_REGENERATOR", "DISSOLVE")


def state_of(case, seed=0):
    modes, options = CASES[case]
    problem = problem_of(PRISM, **options)
    if "pinned" in case:
        problem = replace(problem, requests=problem.requests[:-7])
        problem = pinned_to(problem, first_fit(problem, Budget.of(200)), every=2)
    return warmed_up(problem, modes, seed)


@pytest.fixture(scope="module")
def states():
    return {case: state_of(case) for case in CASES}


def assert_totals_match(state, energy_before):
    energy, cost, violations = recount(state)
    totals = state.totals[0]
    assert totals.energy == pytest.approx(energy - energy_before, abs=1e-6)
    assert (totals.exact_cost, totals.violations) == (cost, violations)


@pytest.mark.parametrize(
    "case, move", [(c, m) for c in CASES for m in MOVES if m != "MOVE_REGENERATOR" or "reach" in c]
)
def test_a_move_keeps_its_books_and_can_be_undone(states, case, move):
    state = states[case]
    before, energy, changed = snapshot(state), recount(state)[0], 0
    for attempt in range(10):
        group = int(state.active[attempt % state.totals[0].active])
        if steps.try_move(state, group, getattr(steps, move)):
            assert_totals_match(state, energy)
            drop_superseded(state)
            reinsert(state, group, 1e9)
            match_reverses(state, 1e9)
            assert_totals_match(state, energy)
            changed += snapshot(state) != before
            undo(state, 0)
        assert snapshot(state) == before
    assert changed


@pytest.mark.parametrize("case", CASES)
def test_a_birth_lowers_the_energy_or_leaves_no_trace(case):
    state, outcomes = state_of(case, seed=1), set()
    for group in state.active[: state.totals[0].active][:3].tolist():
        steps.try_move(state, int(group), steps.DISSOLVE)
        set_active(state, int(group), False)
    state.schedule["penalty_weight"] = 5.0
    subgradient_step(state, 0.0)
    for _ in range(25):
        before, energy = snapshot(state), recount(state)[0]
        born = birth(state, NONE, False) != NONE
        outcomes.add(born)
        assert recount(state)[0] < energy if born else snapshot(state) == before
    assert outcomes == {True, False}


@pytest.mark.parametrize("wrong", [{"twin_share": 1.5}, {"small_sweeps": 0}, {"growth": float("nan")}])
def test_parameters_are_checked(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Parameters(**wrong)
