from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfp_controller import CfpError, OutOfTimeError, design, verify
from cfp_controller.formats.plan_file import format_plan, parse_plan
from cfp_controller.model.network import Risk
from cfp_controller.planner import replication
from cfp_controller.planner.schemes.sbpp import columns
from tests.planner.changes.support import grown, with_km
from tests.planner.networks import meshes, network

WHEEL = network("ab bc cd de ea af bf cf df ef", "ab af cd ac db fb ec bd")


def planned(net, **options):
    return design(net, scheme="sbpp", iterations=10, **options)


@settings(max_examples=10)
@given(
    meshes(most_nodes=6, most_demands=5),
    st.sampled_from([{}, {"reach": 10}, {"protect": "nodes"}, {"shortest_routes": True}, {"cost": "km"}]),
)
def test_a_plan_is_safe_and_no_dearer_than_dedicated_backups(mesh, options):
    plan = planned(mesh, **options)
    assert verify(plan).ok
    assert parse_plan(format_plan(plan)) == plan
    assert plan.cost.lower_bound <= plan.cost.total
    if not options:
        assert plan.cost.total <= grown(mesh, "1+1").cost.total


def test_backups_that_cannot_fail_together_share_their_channels():
    plan = planned(network("ab bc cd da", "ab bc cd da"))
    assert (plan.cost.working, plan.cost.spare, plan.optimal) == (4, 4, True)


def test_a_duct_keeps_backups_apart():
    net = replace(WHEEL, risks=(Risk("duct", ("ab", "af", "cd")),))
    assert not verify(planned(net), fail=["risks"]).ok
    assert verify(planned(net, protect="risks"), fail=["risks"]).ok


def test_backups_share_regenerators_too():
    plan = planned(with_km(network("ab bc cd de ea", "ab bc cd de ea"), 100), reach=250)
    listed = sum(len(lightpath.backup.regenerators) for lightpath in plan.lightpaths)
    assert plan.cost.regenerators == 3 < listed


@pytest.mark.parametrize("most_rows", [0, 6000], ids=["annealing alone", "with the integer program"])
def test_tight_wavelengths_push_routes_aside(monkeypatch, most_rows):
    monkeypatch.setattr(columns, "_MOST_ROWS", most_rows)
    net = network("ab bc ca ad db ae ef fb", "ab ab ab")
    assert verify(planned(net)).wavelengths > 1
    assert verify(design(net, scheme="sbpp", iterations=100, wavelengths=1)).wavelengths == 1


def test_a_limit_is_met_or_refused():
    net = with_km(network("ab bc cd de ea", "ac"), 1000)
    assert verify(planned(net, max_recovery=30)).worst_recovery_ms == 30
    with pytest.raises(OutOfTimeError, match="demand a to c"):
        planned(net, max_recovery=29)
    with pytest.raises(CfpError, match="demand a to c"):
        planned(net, reach=2500, no_regenerators=True)
    assert not verify(planned(net, no_conversion=True)).conversions


def test_copies_of_a_small_design_serve_many_lightpaths(monkeypatch):
    monkeypatch.setattr(replication, "_PART_LIGHTPATHS", 4)
    plan = planned(network("ab bc cd da", "ab bc cd da " * 9))
    assert (len(plan.lightpaths), plan.cost.working, plan.cost.spare) == (36, 36, 36)


def test_a_seed_gives_one_plan():
    net = network("ab bc cd da ac", "ab bd cd ac db")
    assert planned(net, seed=3) == planned(net, seed=3)
