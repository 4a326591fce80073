from dataclasses import replace

from cfp_controller import compile_tables, read_plan
from cfp_controller.agent.protection import Protector
from cfp_controller.model.table import Client, Table, link_down, signal_lost
from tests.support import DESIGNS

TABLE = compile_tables(read_plan(DESIGNS / "good-fig4.json"))["4"]
LOST, DOWN = signal_lost("L1"), link_down("3-4")


def test_an_alarm_latches_only_after_the_hold_off():
    protection = Protector(TABLE, hold_off_s=0.1)
    protection.sense({DOWN: True}, now=1.0)
    protection.sense({DOWN: False}, now=1.05)
    protection.sense({DOWN: True}, now=1.08)
    protection.expire(now=1.15)
    assert protection.connections() == protection.machine.at_rest
    protection.expire(protection.next_due)
    assert protection.state.latched == {DOWN}
    assert protection.link_failures["3-4"] == 2


def test_a_new_lightpath_latches_only_once_it_has_been_lit():
    protection = Protector(Table("4"), 0).successor(TABLE, latch=())
    protection.sense_all(frozenset({LOST}), now=0)
    assert (protection.awaited, protection.state.latched) == ({"L1"}, set())
    protection.sense({LOST: False}, now=1)
    protection.sense({LOST: True}, now=2)
    assert (protection.awaited, protection.state.latched) == (set(), {LOST})


def test_a_latch_outlasts_a_new_table_unless_its_input_changes():
    protection = Protector(TABLE, 0, latched=[LOST, DOWN])
    assert protection.successor(TABLE, ()).state.latched == {LOST, DOWN}
    moved = tuple(
        c._replace(input=c.input._replace(channel=99)) if c.output == Client("L1") else c
        for c in TABLE.connections
    )
    assert protection.successor(replace(TABLE, connections=moved), ()).state.latched == {DOWN}


def test_darkness_without_a_rule_latches_nothing():
    protection = Protector(replace(TABLE, rules=()), 0)
    protection.sense({LOST: True}, now=0)
    assert (protection.active, protection.state.latched) == ({LOST}, set())


def test_a_latch_is_released_only_when_its_cause_is_gone():
    protection = Protector(TABLE, hold_off_s=1, latched=[LOST, DOWN])
    protection.sense({LOST: True}, now=0)
    protection.release([LOST, DOWN])
    assert protection.state.latched == {LOST}
