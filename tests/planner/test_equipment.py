"""The limits of the equipment hold through planning, and through every later change."""

import random
from dataclasses import replace

import pytest

from cfp_controller import InputError, NoDesignError, design, verify
from cfp_controller.model.equipment import NEEDS, forbidden
from cfp_controller.planner import changes
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.optimising import optimise
from tests.planner.changes.support import assert_sound, routes, with_km, without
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
