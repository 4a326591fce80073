"""One-way orders in a scheme that has only duplex lightpaths."""

import json
from dataclasses import replace
from itertools import islice

import pytest

from cfp_controller.model.errors import InputError
from cfp_controller.tapi.holders import Tenancy, still_needed
from tests.control.support import TRIANGLE, at_rest, soon, states
from tests.support import ROOT
from tests.tapi.support import CONNECTIVITY, ONOS, SERVICE, UUID, start

pytestmark = pytest.mark.slow

FIPP = replace(TRIANGLE, scheme="fipp", cycles=(), lightpaths=())
PAIR = [UUID, f"{UUID}-reverse"]


@pytest.fixture
def api(site):
    return start(site, FIPP)


def order(api, source, destination, uuid, direction="UNIDIRECTIONAL"):
    return api.post(api.teraflow_order(source, destination, direction) | {"uuid": uuid}).status


def delete(api, uuid):
    return api.request("DELETE", SERVICE + uuid).status


def served(api):
    """Each service as SOURCE>DESTINATION, or with <> if it is two-way."""
    node = {uuid: name for name, uuid in api.sips().items()}
    return {
        service["uuid"]: (">" if service["connectivity-direction"] == "UNIDIRECTIONAL" else "<>").join(
            node[end["service-interface-point"]["service-interface-point-uuid"]]
            for end in service["end-point"]
        )
        for service in api.get(CONNECTIVITY)["connectivity-service"]
    }


def labels_file(site):
    return site.database.parent / "tapi-labels.json"


@pytest.mark.parametrize(("first", "second"), [(UUID, "back"), ("back", UUID)])
def test_onos_gets_one_duplex_lightpath_for_an_intent_and_it_goes_with_both_orders(site, api, first, second):
    assert api.post(api.onos_order("A", "C"), **ONOS).status == 201
    assert api.post(api.onos_order("C", "A", "back"), **ONOS).status == 201
    both, lit = {UUID: "A>C", "back": "C>A"}, site.connections()
    assert served(api) == both and list(states(site.operator())) == PAIR
    assert api.post(api.onos_order("C", "A", "back"), **ONOS).refusal == (409, "data-exists")

    api = start(site)
    assert served(api) == both
    assert api.request("DELETE", SERVICE + first, **ONOS).status == 204
    api = start(site)
    assert served(api) == {second: both[second]} and site.connections() == lit
    assert delete(api, first) == 404
    assert api.request("DELETE", SERVICE + second, **ONOS).status == 204
    assert served(api) == {} and site.connections() == at_rest(FIPP)

    site.operator().rollback(force=True)
    assert served(api) == {second: both[second]}


def test_only_a_free_direction_between_the_same_nodes_is_taken(site, api):
    assert order(api, "A", "C", "duplex", "BIDIRECTIONAL") == order(api, "C", "A", "first") == 201
    assert order(api, "C", "A", "second") == order(api, "A", "C", "again", "BIDIRECTIONAL") == 201
    assert len(states(site.operator())) == 8
    assert order(api, "A", "C", "third") == 201 and len(states(site.operator())) == 8
    assert api.services()["tapi-first-reverse"]["uuid"] == "third"
    assert served(api) == {"duplex": "A<>C", "again": "A<>C", "first": "C>A", "second": "C>A", "third": "A>C"}


def test_a_uuid_can_be_ordered_again_while_its_old_lightpath_serves_another(site, api):
    assert order(api, "A", "C", UUID) == order(api, "C", "A", "back") == 201
    assert delete(api, UUID) == 204
    assert order(api, "A", "B", UUID, "BIDIRECTIONAL") == 201
    assert served(api) == {"back": "C>A", UUID: "A<>B"}
    assert delete(api, UUID) == delete(api, "back") == 204
    assert order(api, "B", "C", UUID, "BIDIRECTIONAL") == 201
    assert served(api) == {UUID: "B<>C"} and list(states(site.operator())) == PAIR


def test_each_service_is_told_of_under_its_own_uuid_also_in_a_replay(site, api):
    def told(notices, count):
        of_services = (n for n in notices if n.body["target-object-type"] == "CONNECTIVITY_SERVICE")
        return [(n.what[0], n.body["target-object-identifier"]) for n in islice(of_services, count)]

    def cut_and_revert():
        operator = site.operator()
        site.set_link("A-C", down=True)
        soon(lambda: sum(event.subject in PAIR for event in operator.events(before)) >= 2)
        site.set_link("A-C", down=False)
        operator.revert()
        soon(lambda: sum(event.subject in PAIR for event in operator.events(before)) >= 4)

    with api.subscribe() as notices:
        assert order(api, "A", "C", UUID) == order(api, "C", "A", "back") == 201
        assert delete(api, UUID) == 204
        before = site.operator().status().last_event
        cut_and_revert()
        assert order(api, "A", "C", "next") == 201
        assert delete(api, "back") == delete(api, "next") == 204
        assert order(api, "A", "B", "last") == 201
        live = told(notices, 9)
    created, deleted, changed = "OBJECT_CREATION", "OBJECT_DELETION", "ATTRIBUTE_VALUE_CHANGE"
    assert live == [
        *[(created, UUID), (created, "back"), (deleted, UUID), (changed, "back"), (changed, "back")],
        *[(created, "next"), (deleted, "back"), (deleted, "next"), (created, "last")],
    ]
    with start(site).subscribe(after="0") as notices:
        assert told(notices, 9) == live


def test_a_full_disk_refuses_a_change_of_holder_whole(site, api, monkeypatch):
    def full(*_):
        raise InputError("cannot write: No space left on device")

    assert order(api, "A", "C", UUID) == order(api, "C", "A", "back") == order(api, "A", "B", "other") == 201
    before = served(api)
    monkeypatch.setattr("cfp_controller.control.stored.database.write_atomically", full)
    assert (delete(api, UUID), order(api, "B", "A", "more"), served(api)) == (500, 500, before)


def test_a_controller_that_is_behind_gives_away_no_direction(site, api):
    assert order(api, "A", "C", UUID) == 201
    site.stop("controller")
    old = site.database.read_bytes()
    assert delete(start(site), UUID) == 204
    operator = site.restore(old)
    soon(lambda: operator.status().behind)
    api.address = site.facts["http"]
    reply = api.post(api.teraflow_order("C", "A") | {"uuid": "back"})
    assert reply.refusal == (409, "resource-denied") and "cfp adopt" in reply.error["error-message"]


def test_the_released_labels_open_and_a_newer_version_is_written_only_when_needed(site, api):
    assert order(api, "A", "C", UUID, "BIDIRECTIONAL") == 201
    assert json.loads(labels_file(site).read_text())["version"] == 1
    site.stop("controller")
    labels_file(site).write_bytes((ROOT / "tests/data/state-v1/tapi-labels.json").read_bytes())
    api = start(site)
    assert order(api, "C", "A", "back") == 201
    assert json.loads(labels_file(site).read_text())["version"] == 2
    api = start(site)
    assert served(api) == {UUID: "A<>C", "back": "C>A"}
    assert api.get(SERVICE + UUID)[0]["name"][0] == {"value-name": "customer", "value": "Köln"}


def test_holders_outlast_the_database_and_lightpaths_outlast_the_labels(site, api):
    assert order(api, "A", "C", UUID) == order(api, "C", "A", "back") == 201
    site.restore(None).adopt()
    api.address = site.facts["http"]
    assert served(api) == {UUID: "A>C", "back": "C>A"}
    labels_file(site).unlink()
    assert served(start(site)) == {UUID: "A<>C"}


def test_past_tenancies_are_kept_as_long_as_their_events():
    replaced, held, removed = Tenancy("x", "u", 1), Tenancy("x", "v", 5), Tenancy("y", "w", 2)
    refused = Tenancy("z", "never lit", 10)
    kept = still_needed((replaced, removed, held, refused), {"x"}, last_event=10, events_kept=100)
    assert kept == [replaced._replace(over_by=10), removed._replace(over_by=10), held]
    assert still_needed(tuple(kept), {"x"}, 109, 100) == kept
    assert still_needed(tuple(kept), {"x"}, 110, 100) == [held]
    assert still_needed(tuple(kept), {"x", "y"}, 110, 100) == [removed, held]
