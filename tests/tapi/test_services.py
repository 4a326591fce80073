"""Creating and deleting services, with the real planner in its worker process."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

from cfp_controller import Demand, InputError, Link, Network, Node, design
from cfp_controller.control.stored.store import Store
from cfp_controller.tapi.labels import Labels
from tests.control.support import ROADMS, TRIANGLE, Roadm, at_rest, soon, states
from tests.tapi.support import CONNECTIVITY, ONOS, SERVICE, UUID, start, until

pytestmark = pytest.mark.slow


def test_onos_orders_and_deletes_its_own_service_but_not_the_plans(site, api):
    body = {"tapi-connectivity:connectivity-service": [api.onos_order()]}
    reply = api.request("POST", f"{CONNECTIVITY}/", body, Content_Type="application/json", **ONOS)
    assert (reply.status, reply.headers["Location"]) == (201, f"http://{api.address}{SERVICE}{UUID}")
    (service,) = api.get(SERVICE + UUID)
    assert [end["local-id"] for end in service["end-point"]] == ["1", "2"]
    assert (service["connectivity-direction"], service["operational-state"]) == ("UNIDIRECTIONAL", "ENABLED")
    assert site.operator().history().deployments[0].detail == f"lightpath add {UUID}: A > C"

    found = api.request("GET", f"{CONNECTIVITY}/", **ONOS).json["tapi-connectivity:connectivity-context"]
    uuids = [service["uuid"] for service in found["connectivity-service"]]
    assert [api.request("DELETE", SERVICE + uuid, **ONOS).status for uuid in uuids] == [403, 403, 204]
    assert api.request("DELETE", SERVICE + UUID).refusal == (404, "invalid-value")
    assert site.connections() == at_rest(TRIANGLE)
    assert api.request("DELETE", SERVICE + uuids[1]).status == 204
    assert list(states(site.operator())) == ["L1"]


def test_a_repeated_order_makes_no_second_lightpath(site, api):
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(api.post, [api.teraflow_order()] * 4))
    assert sorted(reply.status for reply in replies) == [201, 409, 409, 409]
    for other in (api.teraflow_order("B", "A"), api.teraflow_order(direction="BIDIRECTIONAL")):
        assert api.post(other).refusal == (409, "data-exists")
    assert list(states(site.operator())) == ["L1", "L2", UUID]


def test_a_two_way_service_outlasts_a_restart_and_the_loss_of_the_database(site, api):
    name = {"value-name": "SERVICE_NAME", "value": "Köln \N{EN DASH} Bonn"}
    assert api.post(api.teraflow_order(direction="BIDIRECTIONAL") | {"name": [name]}).status == 201
    before = api.get(CONNECTIVITY)
    (service,) = api.get(SERVICE + UUID)
    assert service["name"][0] == name and len(service["connection"]) == 2
    assert service["requested-capacity"] == {"total-size": {"value": "50", "unit": "GHz"}}
    api = start(site)
    soon(lambda: api.get(CONNECTIVITY) == before)

    site.stop("controller")
    (site.database.parent / "tapi-labels.json").unlink()
    site.restore(None).adopt()
    api.address = site.facts["http"]
    assert api.get(CONNECTIVITY)["connection"] == before["connection"]
    assert api.get(SERVICE + UUID)[0]["connectivity-direction"] == "BIDIRECTIONAL"
    assert api.post(api.teraflow_order()).refusal == (409, "data-exists")

    number = site.operator().history().in_force
    assert api.request("DELETE", SERVICE + UUID).status == 204
    assert list(states(site.operator())) == ["L1", "L2"]
    assert site.operator().history().in_force == number + 1  # Both directions at once.


def test_the_controllers_refusals_reach_the_client(site):
    api = start(site, replace(TRIANGLE, options=replace(TRIANGLE.options, wavelengths=1)))
    reply = api.post(api.onos_order("A", "B"))
    assert reply.refusal == (409, "resource-denied") and "link" in reply.error["error-message"]
    site.set_link("A-B", down=True)
    soon(lambda: states(site.operator())["L1"] == "protected")
    reply = api.request("DELETE", SERVICE + api.services()["L2"]["uuid"])
    assert reply.status == 409 and "on protection" in reply.error["error-message"]
    assert list(api.services()) == ["L1", "L2"]


def test_a_service_across_a_bridge_is_one_connection_and_cannot_be_ordered_as_protected(site):
    links = (*TRIANGLE.links, Link("C-D", "C", "D"))
    network = Network(nodes=(*TRIANGLE.nodes, Node("D")), links=links, demands=(Demand("A", "B"),))
    for node in "CD":
        ROADMS[f"{site.folder}{node}"] = site.roadms[node] = Roadm(k.id for k in links if node in (k.a, k.b))
        own = {"address": "127.0.0.1:0", "options": {"key": f"{site.folder}{node}"}}
        site.start_agent(node, agents={node: site.settings["agents"]["A"] | own})
    api = start(site, design(network, method="exact", allow_unprotected=True))
    order = api.onos_order("A", "D", uuid="order-17")
    reply = api.post(order | {"resilience-type": {"protection-type": "PRE_COMPUTED_RESTORATION"}})
    assert reply.refusal == (409, "resource-denied") and list(api.services()) == ["L1"]

    assert api.post(order).status == 201
    assert api.get(SERVICE + "order-17")[0]["resilience-type"]["protection-type"] == "NO_PROTECTON"
    assert api.routes("tapi-order-17")["working"][1][-2:] == ["C/C-D", "D/C-D"]
    with api.subscribe() as notices:
        site.set_link("C-D", down=True)
        lost = until(notices, "ATTRIBUTE_VALUE_CHANGE", "tapi-order-17")[-1]
        assert lost.body["target-object-identifier"] == "order-17"
        assert lost.changed["operational-state"] == "DISABLED"
        site.set_link("C-D", down=False)
        back = until(notices, "ATTRIBUTE_VALUE_CHANGE", "tapi-order-17")[-1]
        assert back.changed["operational-state"] == "ENABLED"


def test_labels_of_a_later_release_are_refused_and_left_alone(tmp_path):
    (tmp_path / "tapi-labels.json").write_text('{"version": 3, "services": {}}')
    with (
        closing(Store(tmp_path, 1)) as store,
        pytest.raises(InputError, match=r"labels\.json: .*later release"),
    ):
        Labels(store)


@pytest.mark.parametrize(
    ("scheme", "direction", "protection"),
    [
        ("fipp", "BIDIRECTIONAL", "PRE_COMPUTED_RESTORATION"),
        ("pxt", "BIDIRECTIONAL", "PRE_COMPUTED_RESTORATION"),
        ("1+1", "UNIDIRECTIONAL", "ONE_PLUS_ONE_PROTECTION"),
    ],
)
def test_an_order_takes_the_terms_of_the_plans_scheme(site, scheme, direction, protection):
    empty = replace(TRIANGLE, scheme=scheme, cycles=(), lightpaths=())
    api = start(site, empty)
    assert api.post(api.onos_order()).status == 201
    (service,) = api.get(SERVICE + UUID)
    assert service["connectivity-direction"] == direction
    assert service["resilience-type"]["protection-type"] == protection
    assert api.request("DELETE", SERVICE + UUID).status == 204
    assert site.connections() == at_rest(empty)
