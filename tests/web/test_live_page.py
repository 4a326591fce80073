"""The live map of a controller, in a real Chromium."""

import json
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from cfp_controller.formats.plan_file import format_plan
from tests.control.lit import LitSite
from tests.control.support import ONE_LIGHTPATH, TRIANGLE
from tests.mixed import MIXED
from tests.report.support import click, drawn_hops, texts
from tests.web.support import HTTP, shows

pytestmark = pytest.mark.slow


def test_it_shows_switched_exposed_and_lost_lightpaths_agents_and_events(site, operator, visit):
    page = visit(site.facts["http"])
    shows(page, "h2", "All is well")
    click(page, "Link A-B")
    assert texts(page, "#details h2") == ["Link A-B is up"]
    assert page.locator("#toggle").count() == 0
    assert not page.is_visible("#hint")
    page.keyboard.press("Escape")

    site.set_link("A-B", down=True)
    shows(page, "h2", "1 lightpath switched, none lost")
    shows(page, "#count-exposed", "2")
    assert drawn_hops(page, ".cycle") == {("A", "C"), ("C", "B")}
    assert page.locator("#map .is-down").get_attribute("aria-label") == "Link A-B"
    assert page.locator("#map .is-critical").count() == 2
    shows(page, "#events li", "link cut A-B")
    page.click("#switched summary")

    site.stop("C")
    shows(page, "#troubles", "The agent of C is unreachable")
    assert texts(page, "#count-agents") == ["2 of 3"]
    assert page.locator("#map .is-ailing").get_attribute("aria-label") == "Node C"
    site.start_agent("C")
    site.set_link("A-C", down=True)
    shows(page, "#lost", "L1 from A to B")
    shows(page, "#lost", "its working route crosses the cut link A-B, and its backup path the cut link A-C")
    assert texts(page, "#count-links") == ["1 of 3"]


def test_a_dead_node_looks_unlike_a_silent_agent(site, operator, visit):
    def look():
        return page.locator('[aria-label="Node C"] circle').evaluate(
            "(shape) => getComputedStyle(shape).fill"
        )

    page = visit(site.facts["http"])
    site.stop("C")
    shows(page, "#troubles", "The agent of C is unreachable")
    silent = look()
    assert not page.is_visible("text=dead node")
    for link in ("A-C", "B-C"):
        site.set_link(link, down=True)
    shows(page, "#troubles", "Node C is dead")
    assert len(texts(page, "#troubles li")) == 1 and look() != silent
    assert page.is_visible("text=dead node") and not page.is_visible("text=agent not ready")
    shows(page, "#lost", "its destination, node C, is dead")


def test_an_event_has_the_readers_date_and_zone(site, operator, visit):
    page = visit(site.facts["http"])
    time = page.locator("#events time").first
    then = datetime.fromisoformat(time.get_attribute("datetime")) + timedelta(hours=9)
    assert time.text_content() == f"{then:%b} {then.day}, {then:%Y, %H:%M:%S} GMT+9"


def test_it_names_the_command_that_brings_a_link_back_into_the_plan(site, operator, visit):
    page = visit(site.facts["http"])
    operator.start_maintenance("A-B")
    operator.reprotect()
    operator.end_maintenance("A-B")
    shows(page, ".advice", "keeps off link A-B")
    assert texts(page, ".advice code") == ["cfp reprotect"]
    assert page.locator("#map .is-kept-off").get_attribute("aria-label") == "Link A-B"
    cost = operator.status().cost
    shows(page, "#cost", f"cost {cost.total:g}, lower bound {cost.lower_bound:g}")
    operator.reprotect()
    shows(page, "h2", "All is well")
    assert page.locator(".advice, #map .is-kept-off").count() == 0


def test_it_follows_plans_and_a_restart_and_keeps_the_view(site, visit):
    operator = site.start_controller(controller=HTTP)
    page = visit(address := site.facts["http"])
    shows(page, "h2", "No plan is deployed yet")
    operator.deploy(format_plan(replace(ONE_LIGHTPATH, name=TRIANGLE.name)))
    shows(page, "#count-working", "1")
    page.evaluate("() => { window.sameDocument = true; }")
    operator.deploy(format_plan(TRIANGLE))
    shows(page, "#count-working", "2")
    assert page.evaluate("() => window.sameDocument")

    page.fill("#search", "b c")
    page.press("#search", "Enter")
    assert page.url.endswith("#lightpath=L2")
    page.reload()
    shows(page, "h2", "L2 from B to C")

    site.stop("controller")
    shows(page, "#faults", "No answer from the controller")
    site.start_controller(controller={"http": address})
    page.wait_for_selector("#pulse.good")
    assert not page.is_visible("#faults")


def test_names_stay_text(site, visit):
    names = {"L1": "<img src=x id=odd>", "C1": "</script><b id=odd>", "triangle": "</title><a id=odd>"}
    text = format_plan(TRIANGLE)
    for plain, odd in names.items():
        text = text.replace(json.dumps(plain), json.dumps(odd))
    site.start_controller(controller=HTTP).deploy(text)
    page = visit(site.facts["http"])
    site.set_link("A-B", down=True)
    shows(page, "#events", names["L1"])
    assert page.locator("#odd").count() == 0
    page.click("#switched summary")
    page.click("#switched .choice")
    assert names["C1"] in page.text_content("#path")
    assert page.title().startswith(names["triangle"])
    assert page.locator("#odd").count() == 0


def test_it_names_the_circuits_that_are_switched_or_lost(tmp_path, visit):
    with LitSite(tmp_path, MIXED) as site:
        site.start_controller(controller=HTTP)
        page = visit(site.facts["http"])
        shows(page, "h2", "All is well")
        shows(page, "#count-exposed", "0")
        click(page, "Link B-C")
        shows(page, "#details", "28 slots")
        shows(page, "#doomed", "cheap from B to C")
        page.keyboard.press("Escape")
        site.set_link("A-B", down=True)
        shows(page, "#circuits-switched", "bank-1, bank-2")
        shows(page, "#events li", "gold (circuits bank-1, bank-2)")
        site.set_link("A-D", down=True)
        shows(page, "#switched", "twin from A to D, carrying tv")
        site.set_link("B-C", down=True)
        shows(page, "#circuits-lost", "backup-job")
