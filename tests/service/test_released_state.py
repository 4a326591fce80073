"""What a release stored must open, whole, in every later one."""

from contextlib import closing

import pytest

from cfp_controller import compile_tables, read_plan
from cfp_controller.agent.store import AgentStore, Saved
from cfp_controller.control.stored.store import Store
from cfp_controller.formats.plan_file import parse_plan, plan_digest
from cfp_controller.model.table import link_down
from cfp_controller.rpc.v1.controller_pb2 import Deployment, Event
from cfp_controller.rpc.values import Election
from cfp_controller.tapi.labels import Labels
from tests.control.plans import ring
from tests.control.support import TAPI_ORDER, Site, at_rest, released_state, soon, states
from tests.support import DATA

PLAN = read_plan(DATA / "plans-v1" / "cfp.json")
TABLES = compile_tables(PLAN)


@pytest.fixture
def folder(tmp_path):
    return released_state(1, tmp_path)


def test_an_agents_state(folder):
    with closing(AgentStore(folder, "a")) as store:
        assert store.saved == Saved(TABLES["a"], Election(3, "c0ffee"), {link_down("ab")}, {"L2"})


def test_the_controllers_database(folder):
    with closing(Store(folder, 100)) as store:
        assert parse_plan(store.plan_text(store.committed())) == PLAN
        assert (store.pending().id, store.pending().phase) == (2, Deployment.CLEARING)
        assert store.found_tables() == {"b": TABLES["b"]}
        assert [(event.kind, event.subject) for event in store.events(0)] == [(Event.LINK_CUT, "ab")]


def test_the_controllers_database_takes_the_new_records_and_keeps_the_old(folder):
    with closing(Store(folder, 100)) as store:
        before = store.history(10), store.controller
        store.remember(maintenance=("ab",))
        store.note_action("ops", "backup")
    with closing(Store(folder, 100)) as store:
        assert (store.history(10), store.controller) == before
        assert (store.settings.maintenance, store.actions(1)[0].user) == (("ab",), "ops")
        assert store.base_plan(plan_digest(PLAN)) == PLAN
        assert store.database.read("PRAGMA user_version") == [{"user_version": 2}]


def test_the_database_of_version_2(tmp_path):
    with closing(Store(released_state(2, tmp_path), 100)) as store:
        refused, *committed = store.history(10)
        assert (refused.id, refused.phase, store.committed().id) == (7, Deployment.REFUSED, 6)
        plans = [parse_plan(store.plan_text(deployment)) for deployment in reversed(committed)]
        assert [len(plan.lightpaths) for plan in plans] == [2, 3, 5, 6, 5, 6]
        assert store.base_plan(plans[-1].base) == plans[-2]
        assert committed[1].detail == "lightpath remove gone"
        assert store.settings.maintenance == ("A-B",)
        assert [action.detail for action in store.actions(10)] == ["maintenance start A-B", "backup"]
        assert [event.id for event in store.events(0)] == list(range(1, 20))
        assert (store.events(18)[0].subject, store.events(18)[0].path) == ("L1", ["A", "C", "B"])


def test_an_agents_state_with_regenerators(tmp_path):
    with closing(AgentStore(released_state(2, tmp_path), "D")) as store:
        assert store.saved == Saved(compile_tables(ring(regenerated=True))["D"], Election(2, "c0ffee"))


def test_the_labels_of_t_api(tmp_path):
    with closing(Store(released_state(2, tmp_path), 100)) as store:
        labels = Labels(store).by_uuid
    assert labels[TAPI_ORDER]["name"] == [{"value-name": "customer", "value": "Acme"}]


def test_the_services_go_on_from_the_state_of_version_2(tmp_path):
    released_state(2, tmp_path / "cfp-state")
    with Site(tmp_path) as site:
        found = site.connections()
        operator = site.start_controller()
        soon(lambda: all(agent.in_sync for agent in operator.status().agents))
        orders = dict.fromkeys(["L3", "order-17", "order-17-reverse", TAPI_ORDER], "working")
        assert states(operator) == {"L1": "protected", "L2": "working"} | orders
        assert site.connections() == found
        assert operator.end_maintenance("A-B").moved == ["L1"]
        assert operator.status().ok and site.connections() == at_rest(parse_plan(operator.pull().plan))
