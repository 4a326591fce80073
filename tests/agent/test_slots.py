"""Tables of the flexible grid: on the wire, in the agent's checks, and on its disk."""

import hashlib
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from cfp_controller import CfpError, InputError, compile_tables
from cfp_controller.agent.store import AgentStore, Saved
from cfp_controller.model.table import Channel, Client, Connection, Rule, Table, WideChannel, link_down
from cfp_controller.rpc.values import decode_table, encode_table, fingerprint
from tests.agent.support import FIRST, LINKS, head_end_table, install
from tests.control.support import Roadm
from tests.mixed import MIXED

ONE, TWO = Client("one"), Client("two")
FIRST_FOUR = WideChannel("work", 1, 4)
TABLE = Table("A", (Connection(ONE, FIRST_FOUR), Connection(FIRST_FOUR, TWO)), band_slots=12)


class FixedRoadm(Roadm):
    """As a driver that was written before there were slots."""

    flexible_grid = None


def test_slots_cross_the_wire_and_count_in_the_fingerprint():
    table = replace(compile_tables(MIXED)["A"], regenerators=(WideChannel("A-B", 1, 6),))
    decoded = decode_table(encode_table(table))
    assert (decoded, decoded.grid, decoded.band_slots) == (table, (191.30625, 12.5), 384)
    text = b'["A",[[["one"],["work",1,4]],[["work",1,4],["two"]]],[]]'
    assert fingerprint(TABLE) == hashlib.sha256(text).hexdigest()


@pytest.mark.parametrize("in_a_rule", [False, True])
@pytest.mark.parametrize(
    ("source", "output", "cause"),
    [
        (TWO, WideChannel("work", 4, 2), "the outputs work ch 1-4 and work ch 4-5 overlap"),
        (TWO, WideChannel("work", 1, 6), "the outputs work ch 1-4 and work ch 1-6 overlap"),
        (WideChannel("work", 4, 2), ONE, "the inputs work ch 1-4 and work ch 4-5 overlap"),
        (WideChannel("work", 5, 4), WideChannel("spare", 5, 6), "joins channels of different widths"),
        (TWO, WideChannel("work", 10, 4), "work ch 10-13 is beyond the band, which has 12 slots"),
        (TWO, Channel("spare", 1), "spare ch 1 is a wavelength of the fixed grid"),
    ],
)
def test_a_table_with_misplaced_slots_is_rejected(start, source, output, cause, in_a_rule):
    def with_entry(*ports):
        entry = (Connection(*ports),)
        if in_a_rule:
            return replace(TABLE, rules=(Rule(link_down("spare"), entry),))
        return replace(TABLE, connections=TABLE.connections + entry)

    agent = start(Roadm(LINKS))
    agent.stage(FIRST, [with_entry(TWO, WideChannel("work", 5, 8))])
    with pytest.raises(InputError, match=cause):
        agent.stage(FIRST, [with_entry(source, output)])


def test_a_driver_without_slots_is_refused_them_and_keeps_to_the_fixed_grid(start):
    agent = start(device := FixedRoadm(LINKS))
    with pytest.raises(CfpError, match=r"cannot switch the slots of the flexible grid \(work ch 1-4\)"):
        install(agent, TABLE)
    install(agent, head_end_table("A", "east", "west"))
    assert device.connections()[Client("west")] == Channel("work", 1)


def test_slots_outlast_a_restart_but_never_reach_a_driver_without_them(start):
    install(start(Roadm(LINKS)), TABLE)
    start(device := Roadm(LINKS))
    assert device.connections() == {FIRST_FOUR: ONE, TWO: FIRST_FOUR}
    with pytest.raises(InputError, match="the table in force has slots, and this driver knows none"):
        start(device := FixedRoadm(LINKS))
    assert not device.changes


def test_the_state_has_version_3_only_while_it_has_slots(tmp_path):
    for table, version in ((TABLE, 3), (head_end_table("A", "east", "west"), 1)):
        with closing(AgentStore(tmp_path, "A")) as store:
            store.save(Saved(table))
        with closing(sqlite3.connect(store.path)) as database:
            assert database.execute("PRAGMA user_version").fetchone() == (version,)
