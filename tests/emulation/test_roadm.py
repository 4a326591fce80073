from unittest.mock import Mock, call

import pytest

from cfp_controller.model.table import Channel, Client, WideChannel
from emulation.dataplane.link_end import LinkEnd
from emulation.dataplane.roadm import Roadm
from emulation.wire import encode


def test_a_closed_cycle_is_opened_until_its_frames_have_drained():
    """A frame has no time to live, and catching a real one in the cycle takes luck."""
    loop, plane = Mock(), Mock()
    roadm = Roadm(loop, plane, "A")
    source, output = Channel("in", 1), Channel("out", 1)
    for number, link in enumerate(("in", "out")):
        roadm.ends[link] = LinkEnd(loop, number, 2, lambda channels: roadm.inputs_changed("in", channels))
        roadm.ends[link].fibre = Mock()
    roadm.connect({output: source})
    plane.reset_mock()
    own_light = [7, [roadm.ends["out"].hop(1)]]
    joined, parted = call.join("A", source, output), call.part("A", source, output)

    roadm.ends["in"].hear(encode([False, [[1, own_light]]]))
    assert plane.mock_calls == [parted]
    assert roadm.connections == {output: source}
    roadm.ends["out"].fibre.send.assert_not_called()

    roadm.ends["in"].hear(encode([False, [[1, None]]]))
    loop.later.call_args.args[1]()
    assert plane.mock_calls == [parted, joined]

    roadm.ends["in"].hear(encode([False, [[1, own_light]]]))
    roadm.ends["in"].hear(encode([False, [[1, [8, []]]]]))  # A new backup path does not wait.
    assert plane.mock_calls == [parted, joined, parted, joined]


@pytest.mark.parametrize(("lowest", "heard"), [(2, True), (3, False)])
def test_a_fixed_receiver_hears_wider_slots_only_on_its_own_centre(lowest, heard):
    loop, plane = Mock(), Mock()
    roadm = Roadm(loop, plane, "A")
    roadm.lacking = ("retuning",)
    for number, link in enumerate(("working", "spare")):
        roadm.ends[link] = LinkEnd(loop, number, 2, Mock())
    source, drop = WideChannel("spare", lowest, 6), Client("L1")
    roadm.watch({"L1": WideChannel("working", 3, 4)})
    roadm.connect({drop: source})
    plane.rewire.assert_called_with("A", [], [(source, drop)] if heard else [])
