"""A RESTCONF client of the standard library alone, and the requests of two orchestrators."""

import json
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPSConnection
from typing import Any, NamedTuple

import pytest

from cfp_controller.formats.plan_file import format_plan
from tests.control.support import TRIANGLE

CONTEXT = "/restconf/data/tapi-common:context"
CONNECTIVITY = f"{CONTEXT}/tapi-connectivity:connectivity-context"
SERVICE = f"{CONNECTIVITY}/connectivity-service="
TOPOLOGIES = f"{CONTEXT}/tapi-topology:topology-context/topology"
STREAM = "/restconf/streams/tapi-notification"
UUID = "ffb006d4-349e-4d2f-817e-0906c88458d0"
PHOTONIC = "tapi-photonic-media:media-channel-"
NMC = "tapi-photonic-media:PHOTONIC_LAYER_QUALIFIER_NMC"
HTTP = {"http": "127.0.0.1:0"}
ONOS = {"Accept": "application/json", "User_Agent": "Jersey/2.27 (HttpUrlConnection 11.0.2)"}


class Reply(NamedTuple):
    status: int
    headers: Any
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def error(self):
        (error,) = self.json["ietf-restconf:errors"]["error"]
        return error

    @property
    def refusal(self):
        return self.status, self.error["error-tag"]


class Notice(NamedTuple):
    id: str
    document: dict

    @property
    def body(self):
        return self.document["ietf-restconf:notification"]["tapi-notification:notification"]

    @property
    def what(self):
        return self.body["notification-type"], self.body["target-object-name"][0]["value"]

    @property
    def changed(self):
        return {each["value-name"]: each["new-value"] for each in self.body.get("changed-attributes", ())}


class Api:
    def __init__(self, address, tls=None):
        self.address, self.tls = address, tls

    def connect(self):
        if self.tls:
            return closing(HTTPSConnection(self.address, timeout=60, context=self.tls))
        return closing(HTTPConnection(self.address, timeout=60))

    def request(self, method, path, body=None, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        if body is not None:
            headers.setdefault("Content-Type", "application/yang-data+json")
        with self.connect() as connection:
            connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers)
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())

    def get(self, path=CONTEXT):
        """The value of the reply's one member."""
        reply = self.request("GET", path)
        assert reply.status == 200, reply.body
        (value,) = reply.json.values()
        return value

    def post(self, service, **headers):
        return self.request(
            "POST", CONNECTIVITY, {"tapi-connectivity:connectivity-service": [service]}, **headers
        )

    def sips(self):
        return {sip["name"][0]["value"]: sip["uuid"] for sip in self.get()["service-interface-point"]}

    def services(self):
        return by_name(self.get(CONNECTIVITY)["connectivity-service"], "lightpath")

    def links(self):
        return by_name(self.get(TOPOLOGIES)[0]["link"])

    def routes(self, lightpath):
        """Each route's state, and the edge points that it passes, as NODE/LINK."""
        points = {
            point["uuid"]: f"{node}/{link}"
            for node, entry in by_name(self.get(TOPOLOGIES)[0]["node"]).items()
            for link, point in by_name(entry["owned-node-edge-point"]).items()
        }
        return {
            route["local-id"]: (
                route["resilience-route-pac"]["route-state"].partition("STATE_")[2],
                [points[end["node-edge-point-uuid"]] for end in route["connection-end-point"][1:-1]],
            )
            for route in by_name(self.get(CONNECTIVITY)["connection"], "lightpath")[lightpath]["route"]
        }

    def onos_order(self, source="A", destination="C", uuid=UUID):
        """As `TapiFlowRuleProgrammable` makes it."""
        sips = self.sips()
        return {
            "uuid": uuid,
            "service-layer": "PHOTONIC_MEDIA",
            "service-type": "POINT_TO_POINT_CONNECTIVITY",
            "end-point": [end_point("1", sips[source]), end_point("2", sips[destination])],
        }

    def teraflow_order(self, source="A", destination="C", direction="UNIDIRECTIONAL"):
        """As the `transport_api` driver makes it, with the defaults of its service handler."""
        sips = self.sips()
        return {
            "uuid": UUID,
            "connectivity-constraint": {
                "requested-capacity": {"total-size": {"value": 50.0, "unit": "GHz"}},
                "connectivity-direction": direction,
            },
            "end-point": [end_point(sips[node], sips[node]) for node in (source, destination)],
        }

    @contextmanager
    def subscribe(self, query="", after=None):
        headers = {"Accept": "text/event-stream"} | ({"Last-Event-ID": after} if after else {})
        with self.connect() as connection:
            connection.request("GET", STREAM + query, headers=headers)
            response = connection.getresponse()
            assert (response.status, response.headers["Content-Type"]) == (200, "text/event-stream")
            yield _notices(response)


def _notices(response):
    fields, keep_alives = {}, 0
    while line := response.readline().decode():
        name, _, value = line.rstrip("\n").partition(": ")
        fields[name] = value
        keep_alives += line.startswith(":")
        assert keep_alives < 5, "the awaited notification did not come"
        if line == "\n" and "data" in fields:
            yield Notice(fields["id"], json.loads(fields.pop("data")))


def until(notices, *what):
    """The notifications up to and including the next of this type and name."""
    seen = []
    for notice in notices:
        seen.append(notice)
        if notice.what == what:
            return seen
    raise AssertionError(f"the stream ended without {what}")


def end_point(local_id, sip):
    return {
        "local-id": local_id,
        "layer-protocol-name": "PHOTONIC_MEDIA",
        "layer-protocol-qualifier": NMC,
        "service-interface-point": {"service-interface-point-uuid": sip},
    }


def by_name(entries, kind="local-name"):
    return {n["value"]: entry for entry in entries for n in entry["name"] if n["value-name"] == kind}


def start(site, plan=None, **controller):
    operator = site.start_controller(controller=HTTP | controller)
    if plan:
        operator.deploy(format_plan(plan))
    return Api(site.facts["http"])


@pytest.fixture
def api(site):
    """The client of a controller that has deployed the triangle."""
    return start(site, TRIANGLE)
