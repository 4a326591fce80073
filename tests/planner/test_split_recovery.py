"""Limits and figures hold from end to end of a lightpath that is split at cut nodes."""

from dataclasses import replace

import pytest

from cfp_controller import NoDesignError, OutOfTimeError, design, verify
from cfp_controller.planner.changes import add
from tests.planner.networks import network

QUICK = {"allow_unprotected": True, "iterations": 50}


def measured(km, demands):
    net = network(" ".join(km), demands)
    return replace(net, links=tuple(replace(link, km=km[link.id]) for link in net.links))


SPUR = {"ab": 100, "bm": 100, "am": 100, "md": 2000}


@pytest.mark.parametrize(("demand", "recovery_ms"), [("ad", 21), ("da", 11)])
def test_the_figures_are_those_of_the_whole_lightpath(demand, recovery_ms):
    verdict = verify(design(measured(SPUR, demand), scheme="p-cycle", **QUICK))
    assert (verdict.worst_recovery_ms, verdict.longest_backup_km) == (pytest.approx(recovery_ms), 2200)
    assert (verdict.worst_backup_hops, verdict.backups[0].outage_ms) == (3, pytest.approx(11))


def test_a_plan_that_is_late_only_at_its_far_end_does_not_pass():
    plan = design(measured(SPUR, "ad"), scheme="p-cycle", **QUICK)
    (late,) = verify(replace(plan, options=replace(plan.options, max_recovery=12))).failures
    assert (late.lightpath, late.limit) == ("L1.1", "max_recovery")
    assert "21.00 ms" in late.reason


def test_a_limit_that_the_way_onward_alone_exceeds_is_refused():
    with pytest.raises(NoDesignError, match=r"a to d cannot recover within --max-recovery 12.*10 ms from m"):
        design(measured(SPUR, "ad"), scheme="hybrid", max_recovery=12, **QUICK)


# The way round over b has fewer hops, and is in time only for light that has no further to go.
TWO_WAYS_ROUND = {"am": 100, "ab": 1000, "bm": 1000, "ac": 50, "ce": 50, "em": 50, "md": 2000}


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["cfp", "hybrid", "fipp", "sbpp"])
def test_a_segment_takes_a_quicker_backup_to_make_up_for_the_way_onward(scheme):
    plan = design(measured(TWO_WAYS_ROUND, "ad da"), scheme=scheme, max_recovery=22, **QUICK)
    assert [lightpath.id for lightpath in plan.lightpaths] == ["L1.1", "L1.2", "L2.1", "L2.2"]
    assert 20 < verify(plan).worst_recovery_ms <= 22
    assert not plan.idle_lightpaths


def test_an_order_is_held_to_the_limit_from_end_to_end():
    plan = design(measured(TWO_WAYS_ROUND, "ab"), scheme="sbpp", max_recovery=22, **QUICK)
    assert verify(add(plan, "a", "d")).ok
    with pytest.raises(OutOfTimeError, match="--max-recovery"):
        add(plan, "b", "d")
