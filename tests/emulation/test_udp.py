"""The udp fabric's forwarding, without ROADMs."""

import pytest

from cfp_controller.model.table import Channel, Client
from emulation.dataplane.loop import Loop
from emulation.dataplane.udp import UdpPlane


class Lull(Exception):
    pass


def test_a_frame_shut_into_a_closed_cycle_dies():
    laps = []

    def count(*frame):
        laps.append(frame)
        assert len(laps) < 2000, "the frame circles for ever"

    def stop():
        raise Lull

    loop, client, channel = Loop(), Client("L1"), Channel("A-B", 1)
    plane = UdpPlane(loop, "AB", count)
    fibres = [plane.lay(("A-B", near), far, print) for near, far in ("AB", "BA")]
    plane.join("A", client, channel)
    plane.join("B", channel, channel)
    plane.join("B", channel, client)  # A tap, to count the laps.
    plane.emit("A", plane.number("L1"), 7)
    plane.part("A", client, channel)
    plane.join("A", channel, channel)
    loop.unhurried(lambda: loop.settled(stop))  # The first lull sends the frame off.
    try:
        with pytest.raises(Lull):
            loop.run()
    finally:
        for fibre in fibres:
            fibre._near.close()
            fibre._far.close()
    assert len(laps) > 1
    assert set(laps) == {("B", 0, 0, 7)}
