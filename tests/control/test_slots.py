"""Changes to a live plan on the flexible grid, over ROADMs that pass light."""

from dataclasses import replace

import pytest

from cfp_controller import CfpError
from cfp_controller.control.deploying.transition import Transition
from cfp_controller.control.network.intent import Intent
from cfp_controller.formats.plan_file import format_plan
from cfp_controller.model.overlaps import channels_of, first_overlap
from cfp_controller.model.plan import with_routes
from cfp_controller.model.terms import Terms
from tests.control.lit import LitSite
from tests.control.support import at_rest, soon, states
from tests.mixed import MIXED, duplex, plan_of

STAYING = duplex("far", "CD", "CAD", "100G", 30)
BEFORE = plan_of(duplex("x", "AB", "ACB", "100G", 1), duplex("y", "AB", "ADCB", "400G", 5), STAYING)
BOTH = ["x", "xr", "y", "yr"]
SHIFTED = plan_of(duplex("x", "AB", "ACB", "100G", 2), duplex("y", "AB", "ADCB", "400G", 6), STAYING)
WIDENED = plan_of(duplex("x", "AB", "ACB", "400G", 1), duplex("y", "AB", "ADCB", "400G", 7), STAYING)


@pytest.fixture
def lit(tmp_path):
    with LitSite(tmp_path, BEFORE) as running:
        yield running


def deploy(site, plan):
    site.darkened.clear()
    difference = site.client.deploy(format_plan(plan)).difference
    assert site.connections() == at_rest(plan) and not site.misdelivered
    soon(lambda: site.client.status().ok)
    return difference


def test_slots_that_overlap_the_old_ones_hit_only_their_lightpaths(lit):
    for plan in (SHIFTED, BEFORE, WIDENED, BEFORE):
        assert deploy(lit, plan).hit == BOTH == sorted(lit.darkened)


def test_a_width_alone_tells_two_lights_apart():
    """Tables that are found on the agents have no modes to tell."""
    before, after = (Intent.of(plan, "ABCD") for plan in (BEFORE, WIDENED))
    ends = {name: light.nodes[:: len(light.hops)] for name, light in before.tracer.at_rest.items()}
    found = Intent(replace(BEFORE, lightpaths=()), before.tables)
    assert Transition(found, after, "ABCD").difference(ends, ends).hit == BOTH


def test_no_interim_rule_uses_a_part_of_a_new_channel():
    """The backup of x is one hop, so it works by its rules alone, and z takes three of its slots."""
    old = plan_of(duplex("x", "ABC", "AC", "100G", 1))
    new = plan_of(duplex("x", "ABC", "ADC", "100G", 1), duplex("z", "AC", "ABC", "100G", 5))
    overlapping = plan_of(duplex("x", "ABC", "ADC", "100G", 1), duplex("z", "AC", None, "100G", 2, "none"))
    for plan, keeps_rules in ((new, True), (overlapping, False)):
        before, after = Intent.of(old, "ABCD"), Intent.of(plan, "ABCD")
        interim = Transition(before, after, "ABCD").interim.get("A", before.tables["A"])
        assert bool(interim.rules) == keeps_rules and interim.connections == before.tables["A"].connections
        assert not first_overlap([*channels_of(interim), *channels_of(after.tables["A"])])


def test_another_mode_or_band_is_a_hit_although_the_tables_stay(lit):
    faster = plan_of(duplex("x", "AB", "ACB", "200G", 1), duplex("y", "AB", "ADCB", "400G", 5), STAYING)
    assert deploy(lit, faster).hit == ["x", "xr"]
    difference = deploy(lit, replace(faster, options=replace(faster.options, band="192-196")))
    assert (len(difference.hit), difference.untouched) == (6, 0)
    assert lit.agent("A").read().table.grid.first_thz == 192.00625


def test_a_network_goes_to_the_fixed_grid_and_back_unless_a_driver_knows_no_slots(lit):
    fixed = with_routes(BEFORE, lambda named: replace(named.route, slots=None))
    lightpaths = tuple(replace(lightpath, mode=None) for lightpath in fixed.lightpaths)
    fixed = replace(fixed, lightpaths=lightpaths, modes=(), options=replace(fixed.options, modes=None))
    for plan in (fixed, BEFORE, fixed):
        assert deploy(lit, plan).untouched == 0
    lit.roadms["D"].lacking = ["slots"]
    lit.start_agent("D")
    lit.darkened.clear()
    with pytest.raises(
        CfpError, match="nothing changed: agent D refuses: its device cannot switch the slots"
    ):
        lit.client.deploy(format_plan(BEFORE))
    assert lit.connections() == at_rest(fixed) and not lit.darkened


def test_a_drifted_agent_is_mended_and_a_lost_database_adopts_the_plan(lit):
    lit.agent("B").install(Intent.of(SHIFTED, "ABCD").tables["B"])
    soon(lambda: lit.agent("B").read().connections == at_rest(BEFORE)["B"])
    operator = lit.restore(None, controller={"election_id": 2})
    soon(lambda: operator.status().behind)
    lit.darkened.clear()
    operator.adopt()
    lit.client = operator
    assert lit.plan == BEFORE and not lit.darkened and not lit.misdelivered


def test_the_class_1_plus_1_among_trails_switches_reverts_and_goes_through_a_maintenance(tmp_path):
    with LitSite(tmp_path, MIXED) as site:
        site.set_link("A-D", down=True)
        soon(lambda: (site.lit.get("twin"), site.lit.get("twinr")) == (tuple("ACD"), tuple("DCA")))
        site.set_link("A-D", down=False)
        site.await_agreement()
        site.darkened.clear()
        assert site.client.revert().reverted == ["A-D"]
        assert site.client.start_maintenance("A-D").moved == ["twin", "twinr"]
        assert states(site.client)["twin"] == "protected"
        site.client.end_maintenance("A-D")
        assert site.connections() == at_rest(MIXED) and not site.darkened


@pytest.mark.slow
def test_an_order_gets_a_mode_for_its_rate_and_darkens_nothing(lit, cfp):
    add = "lightpath", "add", "B", "D", "--two-way", "--controller", lit.facts["address"]
    lit.darkened.clear()
    assert "mode: 400G\n" in cfp(*add, "--id", "fast", "--gbps", "250").out
    assert "mode: 100G\n" in cfp(*add).out
    assert lit.client.add_lightpath("B", "D", id="fast", two_way=True, gbps=250).unchanged
    for rate, cause in (("601", "carries 600 Gb/s at most"), ("0", "positive"), ("nan", "positive")):
        refusal = cfp(*add, "--gbps", rate)
        assert refusal.status == 2 and cause in refusal.err
    assert {"fast", "fast-reverse"} <= lit.lit.keys() and lit.connections() == at_rest(lit.plan)
    assert not lit.darkened and not lit.misdelivered


@pytest.mark.slow
def test_a_reprotection_tells_of_a_pinned_route_that_it_leaves(tmp_path, cfp):
    pinned = (
        replace(lp, terms=Terms(route=lp.route.nodes)) if lp.id.startswith("gold") else lp
        for lp in MIXED.lightpaths
    )
    with LitSite(tmp_path, replace(MIXED, lightpaths=tuple(pinned))) as site:
        site.set_link("A-B", down=True)
        site.await_agreement()
        site.darkened.clear()
        answer = site.client.reprotect()
        site.await_agreement()
        assert "gold (circuits bank-1, bank-2) is off its pinned route A > B" in answer.warnings
        assert site.darkened <= set(answer.moved) and "cheap" not in answer.unprotected
        assert len(site.lit) == len(MIXED.lightpaths) and not site.misdelivered
        assert "working, off its pinned route" in cfp("status", "--controller", site.facts["address"]).out


@pytest.mark.slow
def test_optimising_moves_slots_without_darkening_any(tmp_path):
    """A plan for plain equipment could not: a bridge sends on two frequencies."""
    pairs = duplex("x", "ADCB", "AB", "400G", 3, "1+1", gbps=400), duplex("y", "ABC", "ADC", "100G", 9, "1+1")
    with LitSite(tmp_path, plan_of(*pairs, scheme="1+1", plain=False)) as site:
        site.darkened.clear()
        answer = site.client.optimise(move=True, time_limit=1)
        assert "x" in answer.moved and not answer.difference.hit
        assert site.connections() == at_rest(site.plan) and not site.darkened and not site.misdelivered
