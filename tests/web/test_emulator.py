"""`--live`: a click in Chromium cuts the emulated link."""

import json
import re
import signal
import subprocess
from contextlib import contextmanager

import pytest

from tests.emulation.support import CFP, HYBRID
from tests.report.support import click, texts
from tests.web.support import ask, shows, state_when


@contextmanager
def live(*arguments, folder, end=signal.SIGINT):
    """Yields the address that the command prints. It must then end well, on the signal."""
    command = [*CFP, *map(str, arguments), "--live", "--fabric", "udp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder) as process:
        try:
            yield next(found[1] for line in process.stdout if (found := re.search("http://(.*)/", line)))
            process.send_signal(end)
            assert process.wait(60) == 0
        finally:
            process.kill()


def order(address, action, kind, name, **headers):
    body = json.dumps({"action": action, "kind": kind, "id": name})
    return ask(address, "/emulator", method="POST", body=body, **headers)


@pytest.mark.slow
def test_a_click_cuts_measures_and_repairs(visit, tmp_path):
    plan = json.loads(HYBRID.read_text())
    risk = plan["risks"][0]["id"]
    with live("emulate", HYBRID, "--propagation", "--logs", "logs", folder=tmp_path) as address:
        page = visit(address)
        click(page, "Cut link A-B")
        shows(page, "#measured", "link A-B")
        (cut,) = json.loads((tmp_path / "logs" / "timeline.json").read_text())["cuts"]
        measured, _ = re.fullmatch(r"(.*) ms measured (.*) ms modelled", texts(page, ".outage")[0]).groups()
        assert float(measured) == pytest.approx(cut["worst_outage_ms"], abs=0.06)
        assert page.locator(".timeline li i").count() == len(cut["timeline"]) > 0
        shows(page, "#count-protected", str(len(cut["flows"])))
        click(page, "Repair link A-B")
        shows(page, "#events", "link reverted A-B")
        shows(page, "h2", "All is well")

        click(page, f"Cut risk group {risk}")
        shows(page, "#measured", f"risk group {risk}")
        assert page.locator("#map").get_by_label("Repair link").count() == len(plan["risks"][0]["links"])
        click(page, "Node B")
        page.click("#toggle")
        shows(page, "#troubles", "Node B is dead")
        assert order(address, "repair", "links", "A-B") == (
            409,
            b"link A-B stays dark while a node at its end is dead",
        )


@pytest.mark.slow
def test_the_demo_takes_orders_only_from_its_own_page(tmp_path):
    with live("demo", folder=tmp_path, end=signal.SIGTERM) as address:
        assert order(address, "fail", "links", "0-1", Origin="http://evil.example")[0] == 403
        assert order(address, "fail", "links", "0-1", Host="evil.example")[0] == 403
        assert order(address, "melt", "links", "0-1")[0] == 400
        status, complaint = order(address, "fail", "links", "nowhere")
        assert (status, b"nowhere" in complaint) == (400, True)
        assert json.loads(ask(address, "/emulator")[1])["down"] == {"links": [], "nodes": []}
        assert json.loads(order(address, "fail", "links", "0-1")[1])["measured"]["lost"] == 0
        state_when(address, lambda state: state["links"][0]["state"] == "down")
    assert (tmp_path / "cfp-demo.html").exists()


def test_live_does_not_sweep(cfp):
    result = cfp("emulate", HYBRID, "--live", "--json")
    assert (result.status, "--live: cannot be combined" in result.err) == (2, True)
