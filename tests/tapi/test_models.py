"""`yanglint` holds every kind of reply and notification to the official models."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from cfp_controller.formats.plan_file import format_plan
from cfp_controller.model.network import Risk
from tests.control.lit import LitSite
from tests.control.support import TRIANGLE, soon
from tests.mixed import MIXED
from tests.standards import MISSING, TAPI
from tests.tapi.support import CONNECTIVITY, CONTEXT, SERVICE, TOPOLOGIES, UUID, start, until

IETF = Path(sys.prefix, "share", "yang", "modules", "ietf")
"""The RFCs' modules, which pyang installs."""

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not TAPI, reason=MISSING),
    pytest.mark.skipif(not shutil.which("yanglint"), reason="yanglint is missing"),
]

# yanglint takes no instance of a `yang-data` template, so this module makes RFC 8040's two into data.
TEMPLATES = """module templates {
  yang-version 1.1; namespace "urn:templates"; prefix t;
  import ietf-restconf { prefix rc; }
  container errors { config false; presence ""; uses rc:errors; }
  container restconf { config false; presence ""; uses rc:restconf; }
}"""


@pytest.fixture
def faults(tmp_path):
    def check(*documents, kind="data", modules=TAPI, options=()):
        files = [tmp_path / f"document-{number}.json" for number in range(len(documents))]
        for file, document in zip(files, documents, strict=True):
            file.write_text(json.dumps(document, ensure_ascii=False), encoding="utf-8")
        command = ["yanglint", "-t", kind, "-p", TAPI[0].parent, "-p", IETF, *options, *modules, *files]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
        return (done.stderr or "failed") if done.returncode or "err" in done.stderr else ""

    return check


def test_the_context_of_a_plan_on_the_flexible_grid(tmp_path, faults):
    with LitSite(tmp_path, MIXED) as site:
        assert faults(start(site).request("GET", CONTEXT).json) == ""


def test_the_context_and_the_notifications_of_a_whole_life(site, faults):
    api, contexts = start(site), []

    def note():
        contexts.append(api.request("GET", CONTEXT).json)

    note()
    links = tuple(replace(link, km=80.25) for link in TRIANGLE.links)
    nodes = tuple(replace(node, lat=50.1, lon=7.0) for node in TRIANGLE.nodes)
    operator = site.operator()
    with api.subscribe() as notices:
        operator.deploy(format_plan(TRIANGLE))
        note()
        operator.deploy(
            format_plan(replace(TRIANGLE, nodes=nodes, links=links, risks=(Risk("duct", ("A-B",)),)))
        )
        order = api.teraflow_order(direction="BIDIRECTIONAL") | {"name": [{"value-name": "n", "value": "é"}]}
        order["end-point"][0] |= {
            "capacity": {"total-size": {"value": 37.5, "unit": "GHz"}},
            "name": order["name"],
        }
        assert api.post(order).status == 201
        note()
        configuration = api.request("GET", f"{CONTEXT}?content=config").json
        state = api.request("GET", f"{CONTEXT}?content=nonconfig").json
        assert api.request("DELETE", SERVICE + UUID).status == 204
        operator.start_maintenance("A-B")
        note()
        operator.end_maintenance("A-B")
        site.set_link("A-B", down=True)
        site.set_link("A-C", down=True)
        seen = []
        while not (seen and seen[-1].changed.get("lightpath-state") == "lost"):
            seen += until(notices, "ATTRIBUTE_VALUE_CHANGE", "L1")
        note()
        site.set_link("A-B", down=False)
        seen += until(notices, "ALARM_EVENT", "A-B")
    for node in "AB":
        site.stop(node)
    soon(lambda: "operational-state" not in api.links()["A-B"])
    note()

    assert faults(*contexts) == faults(configuration, kind="config") == faults(state, kind="get") == ""
    assert len({notice.body["notification-type"] for notice in seen}) == 4
    # yanglint reads no JSON envelope of a notification.
    assert {tuple(n.document["ietf-restconf:notification"]) for n in seen} == {
        ("eventTime", "tapi-notification:notification")
    }
    assert faults(*({"tapi-notification:notification": n.body} for n in seen), kind="notif") == ""

    contexts[1]["tapi-common:context"]["service-interface-point"].pop()
    assert "leafref" in faults(contexts[1])
    assert faults({"tapi-notification:notification": {"sequence-number": 1}}, kind="notif")


def test_one_way_services_on_a_duplex_lightpath(site, faults):
    api = start(site, replace(TRIANGLE, scheme="fipp", cycles=(), lightpaths=()))
    assert api.post(api.teraflow_order()).status == 201
    contexts = [api.request("GET", CONTEXT).json]
    with api.subscribe() as notices:
        assert api.post(api.teraflow_order("C", "A") | {"uuid": "back"}).status == 201
        contexts.append(api.request("GET", CONTEXT).json)
        assert api.request("DELETE", SERVICE + UUID).status == 204
        seen = until(notices, "OBJECT_DELETION", UUID)
    assert faults(*contexts) == ""
    assert faults(*({"tapi-notification:notification": n.body} for n in seen), kind="notif") == ""


def test_parts_of_the_context(api, faults):
    """Each reply is put back under its parents, since yanglint starts at the top."""

    def part(path):
        return api.request("GET", path).json

    service = part(SERVICE + api.services()["L1"]["uuid"])
    members = [
        part(f"{CONTEXT}/service-interface-point={api.sips()['A']}"),
        part(CONNECTIVITY),
        {"tapi-connectivity:connectivity-context": service},
        {"tapi-topology:topology-context": part(TOPOLOGIES)},
    ]
    assert faults(*({"tapi-common:context": member} for member in members), kind="get") == ""


def test_discovery_and_errors(api, faults, tmp_path):
    data = api.get("/restconf/data")
    revisions = {f"{m['name']}@{m['revision']}" for m in data["ietf-yang-library:modules-state"]["module"]}
    assert {file.stem for file in TAPI} <= revisions
    assert (
        faults(data, kind="get", modules=[*TAPI, IETF / "ietf-restconf-monitoring.yang"], options=["-y"])
        == ""
    )

    (tmp_path / "templates.yang").write_text(TEMPLATES)
    replies = [
        api.request("GET", "/restconf"),
        api.request("GET", f"{SERVICE}%00"),
        api.request("PUT", CONTEXT),
        api.request("POST", CONNECTIVITY, b"{"),
        api.post(api.onos_order() | {"exclude-\ud800": 1}),
        api.post(api.onos_order(uuid=api.services()["L1"]["uuid"])),
    ]
    members = [(m.removeprefix("ietf-restconf:"), value) for r in replies for m, value in r.json.items()]
    renamed = [{f"templates:{name}": {name: value}} for name, value in members]
    assert faults(*renamed, modules=[tmp_path / "templates.yang"]) == ""
