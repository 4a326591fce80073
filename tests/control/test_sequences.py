"""Seeded sequences of failures and operations, with a wait-to-restore that never ends."""

import random
from contextlib import suppress

import pytest

from cfp_controller import CfpError, compile_tables
from cfp_controller.model.failure import Failure
from cfp_controller.switching.tracer import Tracer
from tests.control.lit import GRID, SMALL, LitSite
from tests.control.support import soon

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quick_to_settle")]

STEPS = 30


class Operator:
    """Takes random steps, any of which the controller may refuse, and remembers what it has asked for."""

    def __init__(self, site, seed):
        self.site, self.client, self.random = site, site.client, random.Random(seed)
        self.maintenance, self.orders, self.removed = set(), set(), set()
        self.latest_order = None
        """The order that the plan in force came with, which a rollback takes back."""

    def step(self):
        site = self.site
        faults = len(site.cut) + len(site.dead) + len(self.maintenance)
        weights = {
            self.cut: 2 * (faults < 3),
            self.kill: 2 * (faults < 3 and not site.dead),
            self.start_maintenance: faults < 3,
            self.repair: 2 * len(site.cut),
            self.revive: 3 * len(site.dead),
            self.end_maintenance: 2 * len(self.maintenance),
            self.add: 2,
            self.remove: bool(self.orders),
            self.reprotect: 1,
            self.rollback: 1,
            self.client.revert: 1,
        }
        (action,) = self.random.choices(list(weights), list(weights.values()))
        print(action.__name__, sorted(site.down), self.maintenance)  # Shown if the test fails.
        with suppress(CfpError):
            action()

    def any_of(self, names):
        return self.random.choice(sorted(names))

    def cut(self):
        self.site.set_link(self.any_of(self.site.links), down=True)

    def repair(self):
        self.site.set_link(self.any_of(self.site.cut), down=False)

    def kill(self):
        self.site.kill(self.any_of(self.site.roadms))

    def revive(self):
        self.site.revive(self.any_of(self.site.dead))

    def start_maintenance(self):
        self.client.start_maintenance(link := self.any_of(self.site.links))
        self.maintenance.add(link)

    def end_maintenance(self):
        self.maintenance.remove(link := self.any_of(self.maintenance))
        self.client.end_maintenance(link)

    def add(self):
        ends, lit = self.random.sample(sorted(self.site.roadms), 2), set(self.site.lit)
        name = f"order{len(self.orders) + len(self.removed)}"
        self.client.add_lightpath(*ends, id=name, force=True)
        self.orders.add(name)
        self.latest_order = name
        assert lit <= self.site.lit.keys()

    def remove(self):
        self.client.remove_lightpath(name := self.any_of(self.orders), force=True)
        self.forget(name)

    def reprotect(self):
        if not self.client.reprotect().unchanged:
            self.latest_order = None

    def rollback(self):
        self.client.rollback()
        if self.latest_order:
            self.forget(self.latest_order)

    def forget(self, name):
        self.orders.remove(name)
        self.removed.add(name)
        self.latest_order = None


def lit_after_revert(site, maintenance):
    """What would be delivered had the present failures struck a network at rest."""
    plan = site.plan
    down = tuple(sorted(site.down | maintenance))
    lost = Tracer(plan.links, compile_tables(plan)).lost(Failure(down)) if down else ()
    return {lightpath.id for lightpath in plan.lightpaths}.difference(lost)


@pytest.mark.parametrize("seed", range(4))
def test_status_is_true_nothing_waits_in_the_dark_and_orders_stay(tmp_path, seed):
    with LitSite(tmp_path, (SMALL, GRID)[seed % 2]) as site:
        operator = Operator(site, seed)
        for _ in range(STEPS):
            operator.step()
            site.await_agreement()
            possible = lit_after_revert(site, operator.maintenance)
            soon(lambda possible=possible: not possible > site.lit.keys())
            site.await_agreement()
            assert {lp.segment_of or lp.id for lp in site.plan.lightpaths if lp.ordered} == operator.orders
