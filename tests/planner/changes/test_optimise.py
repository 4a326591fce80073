import random
from dataclasses import replace

import pytest

from cfp_controller.model.digest import plan_digest
from cfp_controller.model.schemes import TRAITS
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.changes import add, remove
from cfp_controller.planner.optimising import optimise
from tests.planner.changes.support import assert_sound, grown, with_km, without
from tests.planner.networks import network

pytestmark = pytest.mark.slow

WHEEL = "ab bc cd de ea af bf cf df ef"


def worn(scheme, **options):
    """A plan after many orders, of which half have gone again."""
    rng, plan = random.Random(1), grown(with_km(network(WHEEL), 100), scheme, **options)
    orders = [f"order{number}" for number in range(30)]
    for name in orders:
        plan = add(plan, *rng.sample("abcdef", 2), name, two_way=TRAITS[scheme].two_way)
    for name in orders[::2]:
        for lightpath in [lp for lp in plan.lightpaths if lp.id.removesuffix("-reverse") == name]:
            plan = remove(plan, lightpath.id)
    return replace(plan, lightpaths=tuple(replace(lp, ordered=True) for lp in plan.lightpaths))


def identities(plan):
    return [(lp.id, lp.source, lp.destination, lp.ordered) for lp in plan.lightpaths]


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        ("cfp", {}),
        ("cfp", {"no_conversion": True}),
        ("hybrid", {"reach": 300}),
        ("fipp", {}),
        ("p-cycle", {}),
    ],
)
def test_protection_is_planned_again_round_the_working_routes(scheme, options):
    old = worn(scheme, **options)
    new = optimise(old, Budget.of(600), iterations=200)
    assert_sound(new)
    assert new.cost.lower_bound <= new.cost.total < old.cost.total
    assert [lp.route for lp in new.lightpaths] == [lp.route for lp in old.lightpaths]
    assert (identities(new), new.options, new.base) == (identities(old), old.options, plan_digest(old))


def test_a_lightpath_that_moves_leaves_its_old_channels_to_nobody():
    old = without(without(worn("1+1"), "af", "cf", "ab"))
    new = optimise(old, Budget.of(600), move=True)
    assert identities(new) == identities(old)
    assert (new.optimal, new.cost.total < old.cost.total) == (True, True)
    moved = [
        was.route for was, now in zip(old.lightpaths, new.lightpaths, strict=True) if was.route != now.route
    ]
    assert 0 < len(moved) < len(old.lightpaths)

    def channels(routes):
        return {hop for route in routes for hop in zip(route.arcs, route.channels, strict=True)}

    assert channels(moved).isdisjoint(
        channels(route for lp in new.lightpaths for route in (lp.route, lp.backup))
    )


def test_a_plan_that_cannot_be_bettered_is_left_as_it_is():
    old = grown(network("ab bc ca", "ab"), "1+1")
    assert optimise(old, Budget.of(600), move=True) is old


def test_what_is_protected_only_in_part_loses_none_of_that():
    old = without(worn("p-cycle"), "ab", "ea")
    new = optimise(old, Budget.of(600), iterations=200)
    assert new.cost.total < old.cost.total
    assert set() < set(assert_sound(new).exposed) <= set(assert_sound(old).exposed)
