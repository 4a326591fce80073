from dataclasses import replace

import pytest

from cfp_controller import design
from cfp_controller.planner.pricing import BoundError
from cfp_controller.planner.schemes import one_plus_one
from tests.planner.networks import network


def test_a_bound_above_the_plan_is_an_error_and_never_called_optimal(monkeypatch):
    heuristic = one_plus_one._heuristic

    def overstating(problem, budget):
        found, bound = heuristic(problem, budget)
        return found, bound + 1

    triangle = network("ab bc ca", "ab")
    assert design(triangle, scheme="1+1").optimal
    monkeypatch.setattr(one_plus_one, "_heuristic", overstating)
    with pytest.raises(BoundError, match="lower bound 4 is above its own plan's cost of 3"):
        design(triangle, scheme="1+1")


def test_a_bound_that_exceeds_a_large_cost_by_rounding_alone_is_that_cost(monkeypatch):
    triangle = network("ab bc ca", "ab")
    triangle = replace(triangle, links=tuple(replace(link, cost=10**11) for link in triangle.links))
    monkeypatch.setattr(
        "cfp_controller.planner.problem.preparation.Prepared.true_bound", lambda *_: 3 * 10**11 + 1
    )
    cost = design(triangle, scheme="1+1", cost="file").cost
    assert cost.lower_bound == cost.total == 3 * 10**11
