from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfp_controller import design
from cfp_controller.planner.problem import Request
from cfp_controller.planner.replication import parts_of
from tests.planner.networks import network
from tests.planner.solvers.support import drawn

TRIANGLE = drawn("ab bc ca", "ab")


@settings(max_examples=30)
@given(st.lists(st.integers(1, 5000), min_size=1, max_size=300))
def test_the_copies_of_the_parts_add_up_to_the_demands(counts):
    requests = tuple(Request(i, i + 1, count) for i, count in enumerate(counts))
    served = Counter()
    for part in parts_of(replace(TRIANGLE, requests=requests)):
        assert 0 < sum(request.lightpaths for request in part.requests) < 4 * max(1500, 2 * len(counts))
        served.update({request.ends: request.lightpaths * part.copies for request in part.requests})
    assert served == {request.ends: request.lightpaths for request in requests}


@pytest.mark.parametrize("limit", [{"max_cycles": 9000}, {"capacity": (9000,) * 6}])
def test_a_limit_on_a_total_keeps_the_problem_whole(limit):
    problem = replace(TRIANGLE, requests=(Request(0, 1, 8000),))
    assert parts_of(problem)[0].copies > 1
    assert parts_of(replace(problem, **limit)) == [(problem.requests, 1)]


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["cfp", "hybrid"])
def test_a_repeated_design_is_a_plan_as_good_as_its_part(scheme, monkeypatch):
    monkeypatch.setattr("cfp_controller.planner.replication._PART_LIGHTPATHS", 10)
    square, told = network("ab bc cd da ac"), []
    options = {"scheme": scheme, "method": "search", "iterations": 200, "no_conversion": True}
    plan = design(square.with_all_pairs(23), progress=told.append, **options)
    assert any(message.startswith("part 1 of") for message in told)
    assert len(plan.lightpaths) == 12 * 23
    assert (
        plan.cost.lower_bound
        <= plan.cost.total
        <= 23 * design(square.with_all_pairs(1), **options).cost.total
    )
