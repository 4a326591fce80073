"""What the metrics tell of faults that the count of lost lightpaths misses."""

import json
from types import SimpleNamespace
from urllib.request import urlopen

import pytest

from cfp_controller import InputError
from cfp_controller.control.stored import expiries
from cfp_controller.formats.plan_file import format_plan
from tests.control.support import TRIANGLE, soon
from tests.rpc.test_security import Certificates

METRICS = {"metrics": "127.0.0.1:0"}
UNKNOWN, PRESUMED_LOST = 'cfp_lightpaths{state="unknown"}', "cfp_lightpaths_presumed_lost"


def scraped(site):
    with urlopen(f"http://{site.facts['metrics']}/metrics", timeout=30) as answer:
        lines = [line.rpartition(" ") for line in answer.read().decode().splitlines() if line[0] != "#"]
    return {name: float(value) for name, _, value in lines}


@pytest.fixture
def operator(site):
    client = site.start_controller(controller=METRICS)
    client.deploy(format_plan(TRIANGLE))
    return client


def test_a_lightpath_is_presumed_lost_once_its_link_is_cut_at_a_silent_agent(site, operator):
    site.stop("B")
    soon(lambda: scraped(site)[UNKNOWN] == 1)
    assert scraped(site)[PRESUMED_LOST] == 0
    site.set_link("A-B", down=True)
    soon(lambda: scraped(site)[PRESUMED_LOST] == 1)
    assert scraped(site)['cfp_lightpaths{state="lost"}'] == 0
    site.start_agent("B")
    soon(lambda: scraped(site)['cfp_lightpaths{state="protected"}'] == 1)
    site.stop("B")  # Having switched.
    soon(lambda: scraped(site)[UNKNOWN] == 1)
    assert scraped(site)[PRESUMED_LOST] == 0


@pytest.mark.slow
def test_a_link_in_service_that_the_plan_keeps_off_and_the_cost_of_that(site, operator):
    kept_off = 'cfp_link_kept_off{link="A-B"}'
    operator.start_maintenance("A-B")
    operator.reprotect()
    assert scraped(site)[kept_off] == 0
    operator.end_maintenance("A-B")
    metrics, cost = scraped(site), operator.status().cost
    assert (metrics[kept_off], metrics["cfp_ok"]) == (1, 0)
    assert (metrics["cfp_plan_cost"], metrics["cfp_plan_cost_lower_bound"]) == (cost.total, cost.lower_bound)
    operator.reprotect()
    assert scraped(site)[kept_off] == 0


def test_the_certificate_of_an_agent_that_cannot_be_reached_outlasts_a_restart(tmp_path):
    certificates = Certificates(tmp_path).issue()
    name = 'cfp_certificate_expiry_seconds{certificate="agent",node="A"}'
    with certificates.site(tmp_path) as site:
        site.start_controller(certificates.tls("ops.admin"), controller=METRICS).status()
        site.stop("A")  # As it must once its certificate has expired.
        operator = site.start_controller(certificates.tls("ops.admin"))
        assert scraped(site)[name] > 86_400
        agent, expiry = operator.status().agents[0], certificates.tls("a.agent").expiry
        assert (agent.connected, agent.certificate_expiry.seconds) == (False, expiry.timestamp())


def test_expiries_wait_out_a_failing_disk_and_follow_a_renewal(tmp_path, monkeypatch):
    def heard(**dates):
        return {node: SimpleNamespace(certificate_expiry=date) for node, date in dates.items()}

    monkeypatch.setattr(expiries, "_RETRY_S", 0)
    known = expiries.Expiries(folder := tmp_path / "not yet")
    known.note(heard(A=100, B=200, C=300))
    folder.mkdir()
    known.note({})
    assert expiries.Expiries(folder).by_node == {"A": 100, "B": 200, "C": 300}
    known.note(heard(A=900, C=0))
    assert expiries.Expiries(folder).by_node == {"A": 900, "B": 200}

    (folder / "certificate-expiries.json").write_text(json.dumps({"version": 2, "expiries": {}}))
    with pytest.raises(InputError, match=r"certificate-expiries\.json: .*later release"):
        expiries.Expiries(folder)
