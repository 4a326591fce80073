"""The controller's disk fills at every step of a deployment in turn."""

import random
import sqlite3
from contextlib import closing, suppress
from itertools import count

import pytest

from cfp_controller import CfpError
from cfp_controller.control.stored.database import Database
from cfp_controller.control.stored.store import Store
from cfp_controller.formats.plan_file import format_plan
from cfp_controller.model.table import Client
from cfp_controller.rpc.v1.controller_pb2 import Event
from tests.control.support import RETUNED, TRIANGLE, at_rest, kinds, soon


class Disk:
    """Takes `room` more writes."""

    def __init__(self, monkeypatch):
        self.room, self.refusals, commit = float("inf"), 0, Database._commit

        def limited(database, statements):
            self.room -= 1
            if self.room < 0:
                self.refusals += 1
                raise sqlite3.OperationalError("database or disk is full")
            commit(database, statements)

        monkeypatch.setattr(Database, "_commit", limited)


@pytest.fixture
def disk(monkeypatch):
    return Disk(monkeypatch)


@pytest.mark.parametrize("device_fails", [False, True])
def test_devices_history_and_answer_agree_whichever_write_fails(site, operator, disk, device_fails):
    if device_fails:
        new_input = at_rest(RETUNED)["B"][Client("L1")]
        site.roadms["B"].refuses = lambda changes: changes.get(Client("L1")) == new_input
    outcomes = set()
    for room in count():
        before = operator.deploy(format_plan(TRIANGLE)).deployment.id
        plan, number, disk.room, disk.refusals = TRIANGLE, before, room, 0
        with suppress(CfpError):
            plan, number = RETUNED, operator.deploy(format_plan(RETUNED)).deployment.id
        outcomes.add(number != before)
        assert (site.connections(), operator.history().in_force) == (at_rest(plan), number)
        disk.room = float("inf")
        operator = site.start_controller()
        assert operator.history().in_force == number and not operator.status().HasField("pending")
        if not disk.refusals:
            break
    assert room >= 4 and outcomes == {False, not device_fails}


def test_a_cut_on_a_full_disk_raises_its_events_which_are_saved_later(site, operator, disk):
    disk.room = 0
    site.set_link("A-B", down=True)
    wanted = {("link_cut", "A-B"), ("lightpath_switched", "L1"), ("storage_fault", "")}
    soon(lambda: wanted <= set(kinds(operator)))
    assert "disk is full" in operator.status().storage_fault
    told, backup = kinds(operator), operator.backup()
    disk.room = float("inf")
    soon(lambda: not operator.status().storage_fault)
    assert kinds(site.start_controller())[: len(told)] == told
    assert kinds(site.restore(backup))[: len(told)] == told


def test_a_change_refused_for_want_of_room_is_a_storage_fault_until_it_would_fit(tmp_path):
    """SQLite's own limit on the size of a file: there is room for events, and none for a large plan."""
    large = random.Random(0).randbytes(100_000).hex()
    with closing(Store(tmp_path, 100)) as store:
        database = store.database
        (pages,) = database.read("PRAGMA page_count")[0].values()
        database.read(f"PRAGMA max_page_count = {pages}")
        with pytest.raises(CfpError, match="full"):
            store.begin(TRIANGLE, large, "", "")
        store.record(Event(kind=Event.DEPLOYMENT_REFUSED))
        soon(lambda: database.retry() or database.read("SELECT * FROM events"))
        assert "full" in database.fault
        database.read(f"PRAGMA max_page_count = {pages + 100}")
        soon(lambda: database.retry() or not database.fault)
        assert store.begin(TRIANGLE, large, "", "").id == 1
