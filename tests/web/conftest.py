import pytest

from cfp_controller.formats.plan_file import format_plan
from tests.control.support import TRIANGLE, site
from tests.report.conftest import browser
from tests.web.support import HTTP

__all__ = ["browser", "site"]


@pytest.fixture
def operator(site):
    """The client of a controller that serves HTTP, and has deployed the triangle."""
    client = site.start_controller(controller=HTTP)
    client.deploy(format_plan(TRIANGLE))
    return client


@pytest.fixture
def visit(browser):
    """Open a live map. The test fails if its script does."""
    reader = {"locale": "en-US", "timezone_id": "Asia/Tokyo"}
    context, faults = browser.new_context(viewport={"width": 1366, "height": 900}, **reader), []

    def open_page(address):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.goto(f"http://{address}")
        page.wait_for_selector("#pulse.good")
        return page

    yield open_page
    context.close()
    assert faults == []
