"""The page for head-end switching, regenerators, ducts, dead nodes and measurements, in a real Chromium."""

import json
from dataclasses import replace
from itertools import pairwise

import pytest
from markupsafe import escape

from cfp_controller import InputError, read_plan, verify
from cfp_controller.availability import availability, minutes_a_year
from cfp_controller.formats.plan_file import parse_plan
from cfp_controller.report import page as page_module
from cfp_controller.report import render_page, render_picture
from cfp_controller.report.measurements import checked_emulation
from cfp_controller.report.survey import Survey
from tests.emulation.support import HYBRID
from tests.report.support import (
    choose,
    click,
    drawn_hops,
    ring_plan,
    settled_spot,
    spot_on,
    texts,
    typed_plan,
    worked_example,
)
from tests.support import DATA
from tests.switching.test_equipment import duplex, text

PLAN = read_plan(HYBRID)
MEASURED = DATA / "emulation" / "hybrid-measured.json"
"""Made by `cfp emulate hybrid.json --propagation --fail risks --fail nodes --json`."""
FIPP = replace(PLAN, scheme="fipp", lightpaths=PLAN.lightpaths[:2], cycles=PLAN.cycles[:2])
SBPP = replace(ring_plan("1+1"), scheme="sbpp")
PXT = parse_plan(text("pxt", duplex("AB", "ADCB") + duplex("AC", "ADC")))


@pytest.mark.slow
@pytest.mark.parametrize("plan", [PLAN, FIPP, SBPP, PXT], ids=lambda plan: plan.scheme)
def test_every_failure_is_drawn_as_verify_finds_it(show, plan):
    page = show(plan)
    for trace in verify(plan, fail=["risks", "nodes"]).traces:
        prefix = {"links": "", "risks": "risk group ", "nodes": "node "}[trace.failure.kind]
        choose(page, "cut", prefix + trace.failure.name)
        assert page.locator("#links [aria-pressed=true]").count() == len(trace.links)
        assert page.locator("#backups .bad").count() == sum(not each.restored for each in trace.outcomes)
        for outcome in trace.outcomes:
            page.locator("#backups .choice", has_text=f"{outcome.lightpath} from").dispatch_event("click")
            assert drawn_hops(page, ".bold:not(.arrow)") == set(pairwise(outcome.nodes))


@pytest.mark.slow
def test_head_end_switching_and_regenerators_are_told(show):
    page = show(PLAN)
    assert page.locator("#labels [href='#mark-regenerator']").count() == 2
    click(page, "Cut link B-C")
    page.click("text=east from")
    assert texts(page, ".steps li") == [
        "Node A loses the light of west, and turns east on to cycle C1.",
        "Node C sees the link go down, and receives east from cycle C1.",
    ]
    assert texts(page, "#backups [aria-pressed=true] .part") == ["cycle C1: A → D → C", "regenerated at D"]
    assert page.locator("#labels [href='#mark-regenerator']").count() == 1
    click(page, "Node D")
    assert len(texts(page, "#regenerated li")) == 2
    result = verify(PLAN)
    assert f"longest is {result.longest_backup_km:,.0f} km" in page.inner_text("#hops")
    assert f"{result.loopbacks} loopback" in page.inner_text("#wavelengths")


@pytest.mark.slow
def test_a_click_fails_a_duct_or_a_node(show):
    page = show(PLAN)
    click(page, "Cut risk group east duct")
    assert texts(page, "#details h2") == ["Risk group east duct is cut"]
    assert "not asked to protect against this: see --protect risks" in page.inner_text("#details")
    click(page, "Node B")
    page.click("text=Fail this node")
    assert page.text_content("#status") == (
        "Node B is dead. 3 lightpaths disrupted: 2 restored, and 1 that nothing can save, with an end there."
    )
    page.keyboard.down("Shift")
    page.mouse.click(*spot_on(page, "Node D"))
    assert texts(page, "#details h2") == ["Node D is dead"]


def test_equipment_that_the_plan_does_not_suit_is_named():
    plan = replace(PLAN, options=replace(PLAN.options, no_closed_loops=True))
    (unmet,) = verify(plan).unmet
    assert str(escape(unmet)) in render_page(plan) and 'id="unmet"' not in render_page(PLAN)
    assert "does not suit the equipment" in render_picture(plan)


def test_a_split_lightpath_is_timed_end_to_end_under_any_failure():
    plan = read_plan(DATA / "plans-v1" / "cfp.json")
    assert any(lightpath.segment_of for lightpath in plan.lightpaths)
    survey = Survey(plan, cuts=[])
    for trace in verify(plan).traces:
        times = {outcome.lightpath: outcome.recovery_ms for outcome in survey.trace(trace.failure).outcomes}
        assert all(times[outcome.lightpath] == outcome.recovery_ms for outcome in trace.outcomes)


@pytest.mark.slow
def test_a_broken_promise_about_ducts_is_listed(show):
    page = show(replace(PLAN, options=replace(PLAN.options, protect=("risks",))))
    assert texts(page, "#failures li")[0].startswith("Cut of risk group east duct:")
    page.locator("#failures button").first.click()
    assert texts(page, "#details h2") == ["Risk group east duct is cut"]


@pytest.mark.slow
def test_a_lightpath_is_found_and_the_address_keeps_the_view(show):
    page = show(PLAN)
    page.fill("#search", "nowhere")
    assert texts(page, "#details h2") == ["No lightpath found"]
    page.fill("#search", "c a")
    assert texts(page, "#found b") == ["west", "east"]
    page.press("#search", "Enter")
    assert drawn_hops(page, ".bold.working") == set(pairwise("CBA"))
    page.click("#fates >> text=Node B is dead")
    page.click("#zoom-in")
    spot = settled_spot(page, "B")
    page.wait_for_url("**/*#dead=B&lightpath=west&view=*")
    page.reload()
    assert texts(page, "#details h2") == ["Node B is dead"]
    assert texts(page, "#backups [aria-pressed=true] b") == ["west"]
    assert settled_spot(page, "B") == pytest.approx(spot, abs=1)
    page.evaluate("() => { location.hash = 'cut=none&view=1,x&cycle=C2'; }")
    page.wait_for_selector("text=Cycle C2 protects")


@pytest.mark.slow
def test_measured_and_modelled_times_are_labelled_and_the_timeline_is_to_scale(show):
    emulation = json.loads(MEASURED.read_text())
    page, cut = show(PLAN, emulation=emulation), emulation["cuts"][0]
    assert texts(page, "#outages-by-cut thead th") == ["Failure", "Measured, ms", "Modelled, ms", "Flows"]
    page.click("#outages-by-cut >> text=risk east duct")
    assert texts(page, "#details h2") == ["Risk group east duct is cut"]
    choose(page, "cut", cut["link"])
    flow = cut["flows"][0]
    (card,) = texts(page, f"#backups .choice:has-text('{flow['lightpath']} from')")
    assert "modelled recovery: " in card
    assert f"modelled outage: {flow['modelled_outage_ms']:.1f} ms" in card
    assert float(card.split("measured outage: ")[1].split()[0]) == pytest.approx(flow["outage_ms"], abs=0.06)
    marks = page.locator(".timeline li i").evaluate_all(
        "(marks) => marks.map((mark) => [parseFloat(mark.style.left), mark.className])"
    )
    steps, widest = cut["timeline"], max(left for left, _ in marks)
    assert sorted(kind for _, kind in marks) == sorted(step["kind"] for step in steps)
    assert sorted(left / widest * steps[-1]["ms"] for left, _ in marks) == pytest.approx(
        [step["ms"] for step in steps], abs=0.2
    )


@pytest.mark.slow
def test_a_long_list_of_lightpaths_is_completed(show):
    paths = [{"id": f"L{i}", "nodes": list("AB"), "backup": {"nodes": list("ACB")}} for i in range(50)]
    page = show(typed_plan(["AB", "BC", "CA"], paths, scheme="1+1"))
    click(page, "Cut link A-B")
    page.click("text=L49 from")
    assert texts(page, "#backups b") == [path["id"] for path in paths]


def test_a_log_may_hold_one_cut_on_top_of_another_but_nothing_of_another_plan():
    emulation = json.loads(MEASURED.read_text())
    emulation["cuts"][2]["flows"] = [{"lightpath": "east", "restored": False}]  # Its backup was on C-D.
    with pytest.raises(InputError, match="no lightpath 'east' on link 'C-D'"):
        checked_emulation(emulation, PLAN)
    del emulation["controller_killed"]
    assert "1 lost" in render_page(PLAN, emulation=emulation)
    with pytest.raises(InputError, match="no risk group 'east duct'"):
        checked_emulation(emulation, replace(PLAN, risks=()))
    with pytest.raises(InputError, match="newer"):
        checked_emulation(emulation | {"version": 2}, PLAN)


def test_availability_is_shown_or_else_the_reason(monkeypatch):
    assert f"down {minutes_a_year(availability(PLAN).mean):,.0f}"[:-2] in render_page(PLAN)
    assert "Not worked out: the plan has no lightpaths" in render_page(typed_plan(["AB"]))
    assert "length" in render_page(worked_example()).split("Not worked out: ")[1].split("</p>")[0]
    monkeypatch.setattr(page_module, "is_quick", lambda plan: False)
    assert "so run `cfp availability`" in render_page(PLAN)


def test_the_picture_takes_the_new_schemes():
    assert "R: regenerated at D" in render_picture(FIPP, cut="B-C")
    assert "shared backup: A → D → C" in render_picture(SBPP, cut="A-B")
    assert "Trail T1 protects 4 lightpaths" in render_picture(PXT)
    assert "trail T1: A → D → C → B" in render_picture(PXT, cut="A-B")


@pytest.mark.slow
def test_trails_are_drawn_and_told(show):
    page = show(PXT)
    assert "open trails" in page.inner_text("#primer") and "plain ROADMs" in page.inner_text("#needs")
    choose(page, "cycle", "T1")
    assert "Trail T1 protects 4 lightpaths" in page.inner_text("#details")
    choose(page, "cut", "A-B")
    page.locator("#backups .choice", has_text="AB from").dispatch_event("click")
    assert texts(page, ".steps li") == [
        "Node A sees the link go down, and turns AB on to trail T1.",
        "Node B sees the link go down, and receives AB from trail T1.",
    ]
