"""What a release stored must open, whole, in every later one."""

import sqlite3
from contextlib import closing

import pytest

from cfp_controller import compile_tables, read_plan
from cfp_controller.agent.store import AgentStore, Saved
from cfp_controller.control.stored.store import Store
from cfp_controller.formats.plan_file import parse_plan, plan_digest
from cfp_controller.model.table import link_down
from cfp_controller.rpc.v1.controller_pb2 import Deployment, Event
from cfp_controller.rpc.values import Election
from tests.support import DATA

PLAN = read_plan(DATA / "plans-v1" / "cfp.json")
TABLES = compile_tables(PLAN)


@pytest.fixture
def folder(tmp_path):
    for dump in (DATA / "state-v1").glob("*.sql"):
        with closing(sqlite3.connect(tmp_path / f"{dump.stem}.sqlite")) as database:
            database.executescript(dump.read_text())
    return tmp_path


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
