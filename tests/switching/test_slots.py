import pickle

import pytest

from cfp_controller import Link
from cfp_controller.model.table import Channel, Client, Connection, Rule, Table, WideChannel, link_down
from cfp_controller.switching.tracer import Tracer

LINKS = [Link("main", "a", "b"), Link("spare", "a", "b")]


def tracer(working, backups=()):
    """Lightpaths L0, L1... from a to b, each on a port of its own, and perhaps with a backup."""

    def table(node, ordered):
        def connections(ports):
            return tuple(Connection(*ordered(Client(f"L{i}"), port)) for i, port in enumerate(ports))

        return Table(node, connections(working), (Rule(link_down("main"), connections(backups)),))

    return Tracer(LINKS, {"a": table("a", lambda *ports: ports), "b": table("b", lambda *ports: ports[::-1])})


@pytest.mark.parametrize(
    ("second", "overlaps"),
    [
        (WideChannel("main", 7, 2), False),
        (WideChannel("main", 1, 2), False),
        (WideChannel("spare", 3, 4), False),
        (WideChannel("main", 6, 2), True),
        (WideChannel("main", 3, 2), True),
        (WideChannel("main", 1, 9), True),
        (Channel("main", 5), True),
    ],
)
def test_lightpaths_whose_slots_overlap_are_both_faulty(second, overlaps):
    faults = tracer([WideChannel("main", 3, 4), second]).faults
    reason = f"the outputs main ch 3-6 and {second} overlap at node a"
    assert faults == ({"L0": reason, "L1": reason} if overlaps else {})


@pytest.mark.parametrize(("channel", "restored"), [(4, True), (3, False)])
def test_backups_whose_slots_overlap_restore_nothing(channel, restored):
    working = [WideChannel("main", 1, 3), WideChannel("main", 4, 3)]
    traced = tracer(working, [WideChannel("spare", 1, 3), WideChannel("spare", channel, 3)])
    assert not traced.faults
    assert [outcome.restored for outcome in traced.cut("main").outcomes] == [restored] * 2


def test_a_wide_channel_is_a_value_and_a_channel_still_has_two_fields():
    wide = WideChannel("main", 3, 4)
    assert pickle.loads(pickle.dumps(wide)) == wide != Channel("main", 3) == ("main", 3)
    assert (wide.link, wide.channel, wide.slots, Channel("main", 3).slots) == ("main", 3, 4, 1)
