import json
from dataclasses import replace
from uuid import UUID

from cfp_controller.formats.plan_file import format_plan
from cfp_controller.model.network import Link, Risk
from cfp_controller.model.plan import with_routes
from cfp_controller.model.reach import Optics, Reach
from cfp_controller.tapi.identifiers import sip_uuid, uuid_of
from cfp_controller.tapi.terms import Grid, grid_of
from tests.control.support import TRIANGLE, soon
from tests.tapi.support import CONNECTIVITY, CONTEXT, ONOS, PHOTONIC, TOPOLOGIES, by_name, start


def test_a_link_shows_its_length_its_risk_groups_and_its_state(site):
    links = tuple(replace(link, km=120.5) for link in TRIANGLE.links)
    api = start(site, replace(TRIANGLE, links=links, risks=(Risk("duct-7", ("A-B", "A-C")),)))
    link = api.links()["A-B"]
    assert {"cost-name": "km", "cost-value": "120.5"} in link["cost-characteristic"]
    assert {"risk-characteristic-name": "srlg", "risk-identifier-list": ["duct-7"]} in link[
        "risk-characteristic"
    ]
    assert (link["operational-state"], link["administrative-state"]) == ("ENABLED", "UNLOCKED")
    site.operator().start_maintenance("A-B")
    assert api.links()["A-B"]["administrative-state"] == "LOCKED"
    site.set_link("A-B", down=True)
    soon(lambda: api.links()["A-B"]["operational-state"] == "DISABLED")


def test_a_service_shows_its_working_and_its_current_route(site, api):
    assert api.routes("L1") == {"working": ("CURRENT", ["A/A-B", "B/A-B"])}
    site.set_link("A-B", down=True)
    soon(lambda: "protection" in api.routes("L1"))
    assert api.routes("L1") == {
        "working": ("NOT_CURRENT", ["A/A-B", "B/A-B"]),
        "protection": ("CURRENT", ["A/A-C", "C/A-C", "C/B-C", "B/B-C"]),
    }
    assert api.services()["L1"]["operational-state"] == "ENABLED"
    site.set_link("A-C", down=True)
    soon(lambda: api.services()["L1"].get("operational-state") == "DISABLED")
    assert api.routes("L1") == {"working": ("NOT_CURRENT", ["A/A-B", "B/A-B"])}


def test_a_current_route_tells_parallel_links_apart(site):
    plan = replace(TRIANGLE, links=(Link("other", "A", "C"), *TRIANGLE.links))
    for node in "AC":
        site.roadms[node].__init__(link.id for link in plan.links if node in (link.a, link.b))
        site.start_agent(node)
    api = start(site, plan)
    site.set_link("A-B", down=True)
    soon(lambda: "protection" in api.routes("L1"))
    assert api.routes("L1")["protection"][1][:2] == ["A/A-C", "C/A-C"]


def test_what_is_unknown_is_not_called_enabled(site, api):
    site.stop("B")
    soon(lambda: "operational-state" not in api.services()["L1"])
    assert api.routes("L1")["working"][0] == "UNKNOWN"


def test_before_the_first_plan_the_lists_are_empty_and_orders_refused(site):
    api = start(site)
    assert api.sips() == {} and api.get(CONNECTIVITY)["connectivity-service"] == []
    assert api.post({}).refusal == (409, "resource-denied")
    site.operator().deploy(format_plan(TRIANGLE))
    assert list(api.sips()) == ["A", "B", "C"]


def test_onos_can_make_a_port_of_each_service_interface_point(api):
    for sip in api.get()["service-interface-point"]:
        pool = sip["tapi-photonic-media:media-channel-service-interface-point-spec"]["mc-pool"]
        (band,) = pool["supportable-spectrum"]
        assert int(band["upper-frequency"]) - int(band["lower-frequency"]) == 96 * 50_000
        assert band["frequency-constraint"] == {"grid-type": "DWDM", "adjustment-granularity": "G_50GHZ"}
    ports = {str(UUID(sip_uuid(f"node {n}")))[-12:] for n in range(1000)}
    assert len(ports) == 1000 and all(str(int(port)) == port for port in ports)


def test_onos_alone_gets_a_points_members_at_the_top_of_the_reply(api):
    path, spec = (
        f"{CONTEXT}/service-interface-point={sip_uuid('A')}",
        f"{PHOTONIC}service-interface-point-spec",
    )
    (point,) = api.request("GET", path).json["tapi-common:service-interface-point"]
    assert api.request("GET", path, **ONOS).json == point and point[spec]["mc-pool"]
    for other in (CONTEXT, f"{CONTEXT}/service-interface-point", f"{path}/{spec}"):
        assert api.request("GET", other, **ONOS).json == api.request("GET", other).json


def occupied(api, lightpath):
    """In GHz, the band at each end point of each route, from the add port to the drop port."""
    bands = {
        end["uuid"]: end[f"{PHOTONIC}connection-end-point-spec"]["media-channel"]["occupied-spectrum"]
        for node in api.get(TOPOLOGIES)[0]["node"]
        for point in node["owned-node-edge-point"]
        for end in point.get("tapi-connectivity:cep-list", {}).get("connection-end-point", ())
    }
    return {
        route["local-id"]: [
            (int(band["lower-frequency"]) / 1000, int(band["upper-frequency"]) / 1000)
            for band in (bands[end["connection-end-point-uuid"]] for end in route["connection-end-point"])
        ]
        for route in by_name(api.get(CONNECTIVITY)["connection"], "lightpath")[lightpath]["route"]
    }


def test_each_end_point_tells_its_frequency_and_the_transponders_follow_the_route_in_use(site):
    def tuned(named):
        return replace(
            named.route, channels=(3 if named.kind == "working" else 100,) * len(named.route.links)
        )

    api = start(site, with_routes(TRIANGLE, tuned))
    third, hundredth = (191_425, 191_475), (196_275, 196_325)
    assert occupied(api, "L1") == {"working": [third] * 4}
    site.set_link("A-B", down=True)
    soon(lambda: "protection" in api.routes("L1"))
    assert occupied(api, "L1") == {
        "working": [hundredth, third, third, hundredth],
        "protection": [hundredth] * 6,
    }
    pool = api.get()["service-interface-point"][0][f"{PHOTONIC}service-interface-point-spec"]["mc-pool"]
    assert pool["supportable-spectrum"][0]["upper-frequency"] == "196325000"


def test_a_channel_off_the_fixed_grids_has_its_exact_band():
    own = {"wavelengths": 64, "first_thz": 191.4, "spacing_ghz": 75}
    optics = Optics(reach=Reach({}, 1), equipment="{}", transceiver="t", mode="m", **own)
    assert grid_of(replace(TRIANGLE, optics=optics)).spectrum(2, 2) == {
        "upper-frequency": "191512500",
        "lower-frequency": "191437500",
        "frequency-constraint": {"grid-type": "FLEX", "adjustment-granularity": "G_6_25GHZ"},
    }


def test_uuids_are_those_that_clients_have_stored():
    assert (sip_uuid("A"), uuid_of("link", "A-B")) == (
        "ac2c4467-f89d-59bd-bed7-670669964107",
        "7fa86bac-1e5e-55bc-971f-a3055972ff89",
    )


def test_a_plan_for_a_transceiver_has_its_own_grid():
    equipment = json.dumps({"library": {"Transceiver": [{"mode": [{"bit_rate": 400e9}]}]}})
    optics = Optics(
        reach=None,
        equipment=equipment,
        transceiver="t",
        mode="m",
        wavelengths=64,
        first_thz=191.4,
        spacing_ghz=75,
    )
    assert grid_of(replace(TRIANGLE, optics=optics)) == Grid(191.4, 75, 64, 400)
