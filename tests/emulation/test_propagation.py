"""Light that takes time. A busy machine can only make things later, so only lower bounds are asserted."""

from dataclasses import replace

import pytest

from cfp_controller import InputError, read_plan, write_plan
from emulation import Testbed
from emulation.dataplane import loop as loop_module
from emulation.dataplane.delay_line import DelayLine
from emulation.dataplane.loop import Loop
from emulation.dataplane.probes import Receiver
from tests.emulation.support import FIG2, HYBRID
from tests.support import DATA

PLAN = read_plan(HYBRID)
ROUNDING_MS = 0.01


@pytest.fixture
def clock(monkeypatch):
    """A loop, and a function that lets it deliver what is due at a time."""
    loop, now = Loop(), [100.0]
    monkeypatch.setattr(loop_module, "time", type("Clock", (), {"monotonic": lambda: now[0]}))

    def advance(time):
        now[0] = time
        loop._deliver_arrivals()

    return loop, advance


def two_fibres(loop):
    """One second each, with channel 1 connected through. Also what arrives, and what the first end hears."""
    arrived, heard = [], []
    first, second = DelayLine(loop, heard.append, 1), DelayLine(loop, print, 1)
    first.switch[1]["out"] = lambda frame: second.carry(1, frame)
    second.switch[1]["out"] = arrived.append
    return first, arrived, heard


def test_a_late_wake_up_does_not_lengthen_the_next_flight(clock):
    loop, advance = clock
    first, arrived, _ = two_fibres(loop)
    first.carry(1, 9)
    advance(101.9)
    assert not arrived
    advance(102)
    assert arrived == [7]  # Less its two hops.


def test_what_is_overdue_does_not_overtake(clock):
    loop, advance = clock
    heard = []
    fibre = DelayLine(loop, heard.append, 1)
    fibre.send(b"first")
    loop.arrive_at(99.5, fibre.send, b"second")
    advance(110)
    assert heard == [b"first", b"second"]


def test_a_cut_loses_what_is_in_the_fibre_and_not_what_is_past_it(clock):
    loop, advance = clock
    first, arrived, heard = two_fibres(loop)
    first.carry(1, 9)
    advance(101)
    first.carry(1, 19)
    first.send(b"lost too")
    first.set_cut(True)
    advance(101)
    assert heard == [None]
    first.set_cut(False)
    advance(110)
    assert (arrived, heard) == ([7], [None])


def test_a_frame_in_flight_is_not_overdue_and_an_old_one_proves_nothing():
    receiver = Receiver(first=0, heard_at=13, newest_sent_at=10)
    receiver.awaited.append(11)
    assert receiver.delivers(since=10, now=14, leeway=0.5)
    assert not receiver.delivers(since=10, now=15, leeway=0.5)
    assert not receiver.delivers(since=10.5, now=14, leeway=0.5)


@pytest.mark.slow
def test_darkness_and_frames_take_the_time_that_the_model_gives():
    with Testbed(PLAN, propagation=True, switching_ms=7) as net:
        assert net.fabric == "udp"
        window = net.measure()
        assert all(flow.delivering and flow.undisturbed for flow in window.read().values())
        result = net.cut("B-C")
        assert result.ok
        # east: A hears of it after 20 ms, switches in 7, and the backup takes 45.
        # west: C switches at once, and the frames past B go on arriving for 20 ms.
        assert result.modelled_outage_ms == {"east": 72, "west": 32}
        assert result.recoveries["west"].alarm_ms >= 20 - ROUNDING_MS
        assert result.recoveries["west"].first_frame_ms >= 52 - ROUNDING_MS
        assert result.recoveries["east"].first_frame_ms >= 72 - ROUNDING_MS
        east = result.flows[0]
        assert east.lost and east.outage_ms >= 72 - ROUNDING_MS
        assert net.trace("east") == ("A", "D", "C")
        assert net.cut("A-B").modelled_outage_ms == {}, "the model starts from rest"
        for link in net.links_down:
            net.repair(link)
        net.revert()
        assert not any(flow.misdelivered for flow in window.read().values())


def test_what_cannot_be_delayed_is_refused():
    with pytest.raises(InputError, match="the kernel fabric cannot delay"):
        Testbed(PLAN, "kernel", propagation=True)
    with pytest.raises(InputError, match=r"no link has a length.*0-1"):
        Testbed(read_plan(FIG2), propagation=True)


@pytest.mark.slow
def test_the_command_names_a_link_without_length_and_labels_its_figures(cfp, tmp_path):

    links = tuple(replace(link, km=None) if link.id == "C-D" else link for link in PLAN.links)
    write_plan(replace(PLAN, links=links), tmp_path / "plan.json")
    result = cfp("emulate", tmp_path / "plan.json", "--propagation", "--fail", "node:B", "--json")
    assert result.status == 0
    assert "no length, so light takes no time on them: C-D" in result.err
    assert "ms measured, 15.0 ms modelled" in result.err
    assert "lost, as the tracer foretold: short" in result.err
    document = result.json
    assert (document["links_without_length"], document["worst_modelled_outage_ms"]) == (["C-D"], 15)
    (cut,) = document["cuts"]
    assert (cut["kind"], cut["link"], cut["links"]) == ("nodes", "B", ["A-B", "B-C"])
    assert [flow["modelled_outage_ms"] for flow in cut["flows"]] == [15, 15, None]


@pytest.mark.slow
def test_a_switch_that_loses_no_frame_is_still_an_outage():
    """The cut link is so short, and so far from the source, that the frames under way find it switched."""
    plan = read_plan(DATA / "emulation" / "p-cycle.json")
    km = {"A-B": 100_000, "B-C": 0, "A-C": 1000}
    plan = replace(plan, links=tuple(replace(link, km=km[link.id]) for link in plan.links))
    with Testbed(plan, propagation=True, probe_interval_ms=1000) as net:
        result = net.cut("B-C")
    assert result.ok
    assert result.worst_outage_ms > 400
