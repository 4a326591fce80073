"""No order is removed, or brought back, unasked."""

import json
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import pytest

from cfp_controller import CfpError, Demand, Link, Network, Node, design
from cfp_controller.control.deploying.orders import OrderBook, addition_detail, orders_of
from cfp_controller.control.stored.store import Store
from cfp_controller.formats.plan_file import format_plan, parse_plan
from cfp_controller.model.plan import Lightpath, Plan, Route
from cfp_controller.rpc.v1.controller_pb2 import Deployment
from tests.control.support import ONE_LIGHTPATH, TAPI_ORDER, TRIANGLE, Site, kinds, released_state, states

pytestmark = pytest.mark.slow

NETWORK = Network(nodes=TRIANGLE.nodes, links=TRIANGLE.links, demands=(Demand("A", "B"), Demand("B", "C")))


def ordered(operator):
    return {name for name, *_ in orders_of(parse_plan(operator.pull().plan))}


def kept(operator, **flags):
    """The manual's recipe."""
    return format_plan(design(NETWORK, keep=parse_plan(operator.pull().plan), **flags))


def test_a_deployment_keeps_an_order_unless_it_is_dropped_or_forced(operator):
    operator.add_lightpath("A", "C", id="x")
    operator.add_lightpath("C", "B", id="y")
    assert ordered(operator) == {"x", "y"}
    with_both = kept(operator)
    assert not operator.deploy(with_both).difference.removed
    with pytest.raises(CfpError, match="would remove the ordered lightpath x, y"):
        operator.deploy(format_plan(TRIANGLE))
    before = operator.status().last_event
    assert operator.deploy(kept(operator, drop=("x",))).difference.removed == ["x"]
    assert ("lightpath_removed", "x") in kinds(operator, before)
    with pytest.raises(CfpError, match="would bring back the ordered lightpath x"):
        operator.deploy(with_both, dry_run=True)
    assert "removes the ordered lightpath y" in operator.deploy(format_plan(TRIANGLE), force=True).warnings[0]
    assert json.loads(operator.pull().plan)["version"] == 1


def test_a_rollback_needs_force_for_an_order_but_not_to_undo_an_addition(operator):
    operator.deploy(format_plan(ONE_LIGHTPATH))
    operator.add_lightpath("A", "C", id="x")
    with pytest.raises(CfpError, match="would remove the ordered lightpath x"):
        operator.rollback(1)
    assert operator.rollback().difference.removed == ["x"]
    with pytest.raises(CfpError, match="would bring back the ordered lightpath x"):
        operator.rollback()
    assert operator.rollback(force=True).difference.added == ["x"]
    operator.remove_lightpath("L1")
    assert operator.rollback().difference.added == ["L1"] and ordered(operator) == {"x"}


def test_the_orders_of_the_last_release_are_found_in_its_history(tmp_path):
    released_state(2, tmp_path / "cfp-state")
    with Site(tmp_path) as site:
        operator = site.start_controller()
        operator.end_maintenance("A-B")
        assert ordered(operator) == {"L3", "order-17", "order-17-reverse", TAPI_ORDER}
        with pytest.raises(CfpError, match="would remove the ordered lightpath L3"):
            operator.rollback(1)
        assert operator.rollback().difference.removed == [TAPI_ORDER]
        with pytest.raises(CfpError, match="would bring back the ordered lightpath gone"):
            operator.rollback(4)
        assert not operator.deploy(kept(operator)).difference.removed
        assert ordered(site.restore(operator.backup())) == {"L3", "order-17", "order-17-reverse"}


def test_the_history_tells_of_orders_with_odd_ids_and_with_more_segments_than_it_lists(tmp_path):
    def chain(name, nodes):
        hops = enumerate(pairwise(nodes), 1)
        return [
            Lightpath(f"{name}.{n}", Route(ends, ("".join(sorted(ends)),)), segment_of=name)
            for n, ends in hops
        ]

    line, hop = "ABCDEFG", Route(("A", "B"), ("AB",))
    links = tuple(Link(line[n : n + 2], *line[n : n + 2]) for n in range(6))
    plan = Plan(
        nodes=tuple(map(Node, line)), links=links, lightpaths=(Lightpath("7", hop), *chain("L1", line))
    )
    with closing(Store(tmp_path, 10)) as store:
        store.begin(plan, format_plan(plan), "", "", phase=Deployment.COMMITTED)
        for added, *request in (
            ([Lightpath("Acme, Inc: order 7", hop)], "A", "B", False),
            (chain("L2", line) + chain("L3", line[::-1]), "A", "G", True),
        ):
            plan = replace(plan, lightpaths=(*plan.lightpaths, *added))
            detail = addition_detail([lightpath.id for lightpath in added], *request)
            store.begin(plan, format_plan(plan), "", detail, phase=Deployment.COMMITTED)
        book = OrderBook(store)
        assert {name for name, *_ in orders_of(book.marked(plan))} == {"Acme, Inc: order 7", "L2", "L3"}
        assert [book.other_direction(plan, name) for name in ("L1", "L2", "L3")] == [None, "L3", "L2"]


def test_removing_half_of_a_two_way_order_names_the_other_half(site, operator, cfp):
    forth, back = operator.add_lightpath("A", "C", two_way=True).lightpaths
    operator.add_lightpath("C", "A", id="x", two_way=True)
    remove = ("lightpath", "remove", "--controller", operator.address)
    assert f"{back}, the other direction of {forth}, stays" in cfp(*remove, forth).err
    both = cfp(*remove, "x-reverse", "--two-way", "--json")
    assert (sorted(both.json["lightpaths"]), both.err) == (["x", "x-reverse"], "")
    assert "no other direction" in cfp(*remove, back, "--two-way").err
    assert states(operator).keys() == {"L1", "L2"}
