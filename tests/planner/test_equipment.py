"""The limits of the equipment hold through planning, and through every later change."""

import random
from dataclasses import replace

import pytest

from cfp_controller import InputError, NoDesignError, OutOfTimeError, design, verify
from cfp_controller.model.equipment import NEEDS, forbidden, retuned
from cfp_controller.model.plan import with_routes
from cfp_controller.planner import changes
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.optimising import optimise
from tests.planner.changes.support import assert_sound, grown, routes, with_km, without
from tests.planner.networks import network

pytestmark = pytest.mark.slow

WHEEL = with_km(network("ab bc cd de ea af bf cf df ef").with_all_pairs(1), 100)
QUICK = {"iterations": 60, "time_limit": 200}

CASES = [
    ("cfp", {"no_retuning": True, "method": "search"}),
    ("cfp", {"no_closed_loops": True, "method": "search"}),
    ("cfp", {"no_closed_loops": True, "no_regenerators": True, "method": "search"}),
    ("hybrid", {"no_retuning": True, "no_closed_loops": True, "reach": 350}),
    ("fipp", {"no_retuning": True, "no_loopback": True, "no_conversion": True}),
    ("p-cycle", {"no_retuning": True}),
    ("1+1", {"plain": True}),
    ("1+1", {"no_retuning": True, "wavelengths": 12}),
    ("sbpp", {"plain": True}),
    ("pxt", {}),
    ("pxt", {"reach": 250, "protect": "nodes"}),
    ("pxt", {"max_recovery": 12.5, "wavelengths": 14}),
]


@pytest.mark.parametrize(("scheme", "options"), CASES, ids=str)
def test_no_change_needs_more_than_the_plan_did(scheme, options):
    rng, plan = random.Random(0), design(WHEEL, scheme=scheme, **QUICK, **options)
    needs = forbidden(plan.options)

    def checked(new):
        verdict = assert_sound(new)
        assert forbidden(new.options) == needs and not any(getattr(verdict, NEEDS[n].field) for n in needs)
        return new

    checked(plan)
    for number in range(4):
        before = routes(plan)
        plan = checked(changes.add(plan, *rng.sample("abcdef", 2), f"order{number}", two_way=True))
        assert all(routes(plan)[key] == route for key, route in before.items())
        plan = checked(changes.remove(plan, rng.choice(plan.lightpaths).id))
    plan = checked(without(checked(without(plan, "af"))))
    plan = checked(optimise(plan, Budget.of(200), iterations=30))
    plan = checked(optimise(plan, Budget.of(200), move=True, iterations=30))
    repeated = {name: options[name] for name in ("wavelengths", "protect", "max_recovery") if name in options}
    checked(design(WHEEL, keep=plan, **QUICK, **repeated))


def test_a_scheme_that_cannot_honour_a_limit_names_one_that_can():
    with pytest.raises(InputError, match=r"cfp cannot honour --no-loopback, --duplex: use .*pxt"):
        design(WHEEL, scheme="cfp", plain=True)
    with pytest.raises(InputError, match=r"hybrid cannot honour --no-loopback: use .*fipp"):
        design(WHEEL, scheme="hybrid", no_loopback=True)


def test_what_is_kept_has_to_suit_new_limits():
    with pytest.raises(NoDesignError, match=r"what stays does not suit the equipment.*retunes"):
        design(WHEEL, keep=design(WHEEL, scheme="fipp", **QUICK), no_retuning=True)


def test_a_cycle_gets_a_regenerator_only_if_backups_pass_all_its_nodes():
    one = design(network("ab bc ca", "ab"), no_closed_loops=True)
    assert one.cycles[0].open_at and not one.cost.regenerators and one.optimal
    full = design(network("ab bc ca", "ab bc ca"), no_closed_loops=True)
    assert (full.cost.total, full.cost.regenerators, full.optimal) == (6, 1, False)
    closed = replace(one, cycles=(replace(one.cycles[0], open_at=None),))
    assert verify(closed).unmet == (
        "it needs 1 closed loop (a > c > b on ch 1), which --no-closed-loops forbids",
    )


def test_dedicated_backups_keep_their_frequency_unasked():
    plan = design(WHEEL, scheme="1+1")
    assert plan.optimal and not verify(plan).retunes
    assert not verify(changes.add(plan, "a", "c", two_way=True)).retunes


def test_a_lightpath_that_moves_keeps_its_frequency_where_it_can():
    old = design(network("ab bc cd da ac bd", "ab ba"), plain=True, **QUICK)
    high = [
        replace(lp, route=replace(lp.route, channels=(7,)), backup=replace(lp.backup, channels=(7, 7)))
        for lp in old.lightpaths
    ]
    new = without(replace(old, lightpaths=tuple(high)), "ab")
    assert {route.channels for route in routes(new).values()} == {(7, 7)}


def test_optimising_leaves_some_lightpaths_their_frequency():
    def raised(named):
        return replace(named.route, channels=tuple(channel + 50 for channel in named.route.channels))

    old = with_routes(grown(network("ab bc cd de ea af bf cf df ef", "ab ac ad be ce db fa"), "pxt"), raised)
    new = optimise(old, Budget.of(200), move=True, iterations=100)
    assert_sound(new)
    assert new.cost.total < old.cost.total and len(retuned(old, new)) < len(new.lightpaths)


def test_dropping_half_of_an_order_names_the_other_half():
    old, told = changes.add(design(WHEEL, plain=True, **QUICK), "a", "c", "x", two_way=True), []
    old = replace(old, lightpaths=tuple(replace(lp, ordered=lp.id[0] == "x") for lp in old.lightpaths))
    design(WHEEL, keep=old, drop=("x",), progress=told.append)
    assert any("x-reverse, the other direction of x, stays" in line for line in told)


def test_keeping_off_a_link_tells_what_a_fixed_frequency_costs():
    old, told = design(WHEEL, plain=True, **QUICK), []
    new = design(WHEEL, keep=old, without=["af"], progress=told.append)
    assert any(f"{len(retuned(old, new))} lightpaths change frequency" in line for line in told)
    stuck = sum(lightpath.unprotected for lightpath in new.lightpaths)
    assert stuck and any(f"{stuck} lightpaths are unprotected" in line for line in told)


def test_many_new_demands_are_planned_together_above_the_kept_wavelengths():
    old = design(WHEEL, plain=True, **QUICK)
    new = design(WHEEL.with_all_pairs(6), keep=old, **QUICK)
    assert_sound(new)
    assert set(old.lightpaths) < set(new.lightpaths) and new.cost.total <= 6 * old.cost.total


def test_a_demand_without_any_backup_is_named_at_once():
    with pytest.raises(OutOfTimeError, match=r"demand a to b: no route with a backup.*--max-recovery"):
        design(WHEEL, plain=True, max_recovery=10.7, time_limit=200)
