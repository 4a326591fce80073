"""The controller names the circuits that a cut switches or loses."""

from dataclasses import replace

import pytest

from cfp_controller import CfpError
from cfp_controller.formats.plan_file import format_plan, plan_from_document
from cfp_controller.rpc.v1.controller_pb2 import Event
from cfp_controller.switching.channels import assign_channels
from tests.control.lit import LitSite, quick_to_settle
from tests.control.support import kinds, soon
from tests.mixed import MIXED
from tests.web.support import ask

__all__ = ["quick_to_settle"]


@pytest.fixture
def lit(tmp_path, quick_to_settle):
    with LitSite(tmp_path, MIXED) as running:
        yield running


def test_status_and_events_name_them_and_the_events_outlast_a_restart(lit, cfp):
    def told(operator):
        return {(e.kind, e.subject): (list(e.circuits), e.detail) for e in operator.events()}

    for link in ("A-B", "B-C"):
        lit.set_link(link, down=True)
        lit.await_agreement()
    soon(lambda: ("lightpath_lost", "cheap") in kinds(lit.client))
    events = told(lit.client)
    assert events[Event.LIGHTPATH_SWITCHED, "gold"] == (["bank-1", "bank-2"], "")
    assert events[Event.LIGHTPATH_SWITCHED, "long"] == ([], "")
    assert events[Event.LIGHTPATH_LOST, "cheap"][0] == ["backup-job"]
    where = "--controller", lit.facts["address"]
    assert "lightpath switched gold (circuits bank-1, bank-2): A > C > B" in cfp("events", *where).out
    rows = [" ".join(line.split()) for line in cfp("status", *where).out.splitlines()]
    assert any(row.startswith("cheap (circuit backup-job) lost, class none") for row in rows)
    gold = cfp("status", "--json", *where).json["lightpaths"][0]
    assert (gold["circuits"], gold["mode"], gold["protection"]) == (["bank-1", "bank-2"], "400G", "protected")
    assert told(lit.start_controller()).items() >= events.items()


def test_the_class_none_is_not_exposed_but_no_maintenance_darkens_it(lit):
    operator = lit.start_controller(controller={"metrics": "127.0.0.1:0"})
    soon(lambda: operator.status().ok)
    cheap = next(lp for lp in operator.status().lightpaths if lp.id == "cheap")
    assert (cheap.exposed, cheap.exposed_to) == (False, ["B-C"])
    assert b"\ncfp_lightpaths_exposed 0.0\n" in ask(lit.facts["metrics"], "/metrics")[1]
    with pytest.raises(CfpError, match=r"it would lose cheap \(circuit backup-job\)"):
        operator.start_maintenance("B-C")


def test_a_plan_that_changes_only_circuits_touches_nothing(lit):
    renamed = (replace(lp, circuits=("radio",)) if lp.circuits == ("tv",) else lp for lp in MIXED.lightpaths)
    plan = replace(MIXED, lightpaths=tuple(renamed))
    before = lit.client.status().deployment.plan_digest
    for device in lit.roadms.values():
        device.connect = None  # Any change would now fail the deployment.
    answer = lit.client.deploy(format_plan(plan))
    assert (answer.difference.untouched, list(answer.difference.nodes)) == (len(plan.lightpaths), [])
    assert before != answer.deployment.plan_digest == lit.agent("A").status().record.plan_digest
    assert next(lp.circuits for lp in lit.client.status().lightpaths if lp.id == "twin") == ["radio"]


def test_a_two_way_circuit_is_removed_whole_and_by_name(tmp_path, quick_to_settle):
    links = [{"a": a, "b": b, "km": 10} for a, b in ("AB", "BC", "CA")]
    lightpaths = [
        {"id": name, "nodes": list(ends), "circuits": ["K"], "backup": {"nodes": [ends[0], "C", ends[1]]}}
        for name, ends in (("forth", "AB"), ("back", "BA"))
    ]
    lightpaths.append({"id": "other", "nodes": ["B", "A"], "backup": {"nodes": ["B", "C", "A"]}})
    document = {"format": "cfp-plan", "version": 3, "scheme": "1+1", "links": links, "lightpaths": lightpaths}
    with LitSite(tmp_path, assign_channels(plan_from_document(document))) as site:
        with pytest.raises(CfpError, match="K is a circuit, and no lightpath: it rides on forth, back"):
            site.client.remove_lightpath("K")
        assert site.client.remove_lightpath("forth", two_way=True).lightpaths == ["forth", "back"]
        removed = [event for event in site.client.events() if event.kind == Event.LIGHTPATH_REMOVED]
        assert [event.circuits for event in removed] == [["K"], ["K"]]
