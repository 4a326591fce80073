"""What every driver must do, as tests. Subclass `DriverConformance`, and give pytest a fixture `bench`."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Literal, Protocol
from unittest import SkipTest

from cfp_controller.agent.driver import Driver, Feature, Regenerating, lacking_features
from cfp_controller.model.table import Alarm, Channel, Client, Port, WideChannel, link_down, signal_lost

__all__ = ["LIGHTPATHS", "Bench", "DriverConformance", "End"]

End = Literal["a", "b"]

LIGHTPATHS = ("conformance-1", "conformance-2")
_ONE, _TWO = map(Client, LIGHTPATHS)
_LOST = signal_lost(_ONE.lightpath)


class Bench(Protocol):
    """Two ROADMs out of service, joined by `link`. Traffic enters the add ports of `LIGHTPATHS` at end a.

    The tests remove every cross-connect of both, and use channels 1 to 3, and slots 1 to 12.
    """

    @property
    def link(self) -> str: ...

    def driver(self, end: End) -> Driver:
        """A new driver of that end's ROADM."""

    def cut(self, fibre_from: End | None) -> None:
        """Darken the fibre that leaves one end, or both fibres."""

    def repair(self) -> None:
        """Light both fibres, whether or not they are dark."""

    def receives(self, lightpath: str) -> bool:
        """Whether any traffic at all leaves the lightpath's drop port at end b now."""


class _Roadm:
    """A driver, with what it has notified."""

    def __init__(self, driver: Driver) -> None:
        self.driver = driver
        self.told: list[tuple[Alarm, bool]] = []
        driver.subscribe(lambda changes: self.told.extend(changes.items()))

    def has(self, alarm: Alarm, active: bool) -> bool:
        """Whether both the last notification and a reading say so."""
        return dict(self.told).get(alarm, False) == active == (alarm in self.driver.alarms())


def _require(driver: Driver, *features: Feature) -> None:
    if missing := lacking_features(driver).intersection(features):
        raise SkipTest(f"the driver lacks {min(missing)}")


class DriverConformance:
    patience_s = 10.0
    """How long the device may take to show a change."""
    quiet_s = 0.3
    """How long to watch for what must not happen."""

    def test_lists_its_link(self, bench: Bench) -> None:
        with self._ends(bench) as ends:
            assert all(bench.link in end.driver.links() for end in ends)

    def test_changes_only_the_outputs_it_is_given(self, bench: Bench) -> None:
        first, second, third = (Channel(bench.link, number) for number in (1, 2, 3))
        with self._ends(bench) as (a, _):
            source = first if "conversion" in lacking_features(a.driver) else third
            a.driver.connect({first: _ONE, second: _TWO})
            assert dict(a.driver.connections()) == {first: _ONE, second: _TWO}
            if "loopback" not in lacking_features(a.driver):
                a.driver.connect({first: source, third: None})
                assert dict(a.driver.connections()) == {first: source, second: _TWO}
            a.driver.connect({first: None})
            assert dict(a.driver.connections()) == {second: _TWO}

    def test_keeps_forwarding_without_a_driver(self, bench: Bench) -> None:
        with self._lit(bench) as (_, _, channel):
            pass
        self._always(lambda: bench.receives(_ONE.lightpath), "traffic stopped when the drivers closed")
        with closing(bench.driver("b")) as driver:
            assert dict(driver.connections()) == {_ONE: channel}

    def test_both_ends_tell_of_a_cut_and_its_repair(self, bench: Bench) -> None:
        down = link_down(bench.link)
        fibres: tuple[End | None, ...] = (None, "a", "b")
        with self._ends(bench) as (a, b):
            for fibre_from in fibres:
                bench.cut(fibre_from)
                self._soon(lambda: a.has(down, True) and b.has(down, True), "an end missed link_down")
                bench.repair()
                self._soon(lambda: a.has(down, False) and b.has(down, False), "link_down did not clear")

    def test_senses_darkness_and_the_return_of_the_signal(self, bench: Bench) -> None:
        with self._lit(bench) as (a, b, channel):
            a.driver.connect({channel: None})
            self._soon(lambda: b.has(_LOST, True), "a dark input raised no signal_lost")
            a.driver.connect({channel: _ONE})
            self._soon(lambda: b.has(_LOST, False), "signal_lost did not clear")

    def test_keeps_foreign_traffic_from_a_client(self, bench: Bench) -> None:
        with self._lit(bench) as (a, b, channel):
            _require(b.driver, "trace_identifiers")
            a.driver.connect({channel: _TWO})
            self._soon(lambda: b.has(_LOST, True), "a wrong trace identifier raised no signal_lost")
            self._always(lambda: not bench.receives(_ONE.lightpath), "foreign traffic reached a client")

    def test_senses_an_input_wherever_it_is_connected(self, bench: Bench) -> None:
        with self._lit(bench) as (a, b, channel):
            b.driver.connect({_ONE: None})
            self._always(lambda: b.has(_LOST, False), "a lit input raised signal_lost once disconnected")
            a.driver.connect({channel: None})
            self._soon(lambda: b.has(_LOST, True), "a disconnected input is not sensed")

    def test_watch_replaces_what_is_sensed_at_once(self, bench: Bench) -> None:
        with self._lit(bench) as (_, b, _):
            b.driver.watch({_TWO.lightpath: Channel(bench.link, 2)})
            assert b.driver.alarms() == {signal_lost(_TWO.lightpath)}
            b.driver.watch({})
            assert b.driver.alarms() == frozenset()

    def test_passes_a_signal_through_to_another_channel(self, bench: Bench) -> None:
        back = Channel(bench.link, 2)
        with self._lit(bench) as (a, b, channel):
            _require(b.driver, "loopback", "conversion")
            self._passes_through(a, b, channel, back)

    def test_a_regenerator_passes_on_the_signal_and_darkness(self, bench: Bench) -> None:
        back = Channel(bench.link, 2)
        with self._lit(bench) as (a, b, channel):
            _require(b.driver, "loopback", "regeneration")
            assert isinstance(b.driver, Regenerating)
            b.driver.regenerate(frozenset({channel}))
            try:
                self._passes_through(a, b, channel, back)
            finally:
                b.driver.connect({back: None})
                b.driver.regenerate(frozenset())

    def test_bridges_an_add_port_to_two_outputs(self, bench: Bench) -> None:
        second = Channel(bench.link, 2)
        with self._lit(bench) as (a, b, _):
            _require(a.driver, "bridging")
            a.driver.connect({second: _ONE})
            b.driver.connect({_ONE: second})
            self._soon(lambda: bench.receives(_ONE.lightpath), "the second copy does not arrive")
            self._always(lambda: b.has(_LOST, False), "the first copy went dark")

    def test_carries_neighbouring_slots_of_different_widths(self, bench: Bench) -> None:
        narrow, wide = WideChannel(bench.link, 1, 4), WideChannel(bench.link, 5, 6)
        with self._lit(bench, narrow) as (a, b, _):
            a.driver.connect({wide: _TWO})
            b.driver.connect({_TWO: wide})
            self._soon(lambda: all(map(bench.receives, LIGHTPATHS)), "a neighbour does not arrive")
            assert dict(a.driver.connections()) == {narrow: _ONE, wide: _TWO}
            assert dict(b.driver.connections()) == {_ONE: narrow, _TWO: wide}

    def test_replaces_slots_by_overlapping_ones_in_one_call(self, bench: Bench) -> None:
        old, new = WideChannel(bench.link, 1, 4), WideChannel(bench.link, 3, 6)
        with self._lit(bench, old) as (a, b, _):
            a.driver.connect({new: _ONE, old: None})
            self._soon(lambda: b.has(_LOST, True), "light that does not fit an input raised no signal_lost")
            b.driver.watch({_ONE.lightpath: new})
            b.driver.connect({_ONE: new})
            self._soon(lambda: not b.driver.alarms() and bench.receives(_ONE.lightpath), "no traffic arrives")
            assert dict(a.driver.connections()) == {new: _ONE}

    def _passes_through(self, a: _Roadm, b: _Roadm, channel: Channel, back: Channel) -> None:
        b.driver.connect({_ONE: None, back: channel})
        a.driver.watch({_ONE.lightpath: back})
        self._soon(lambda: _LOST not in a.driver.alarms(), "the signal did not pass through")
        a.driver.connect({channel: None})
        self._soon(lambda: a.has(_LOST, True), "darkness did not pass through")

    @contextmanager
    def _ends(self, bench: Bench) -> Iterator[tuple[_Roadm, _Roadm]]:
        bench.repair()
        with closing(bench.driver("a")) as a, closing(bench.driver("b")) as b:
            for driver in (a, b):
                nothing: Mapping[Port, None] = dict.fromkeys(driver.connections())
                driver.watch({})
                driver.connect(nothing)
            self._soon(lambda: not a.alarms() and not b.alarms(), "an idle ROADM has alarms")
            yield _Roadm(a), _Roadm(b)

    @contextmanager
    def _lit(
        self, bench: Bench, slots: WideChannel | None = None
    ) -> Iterator[tuple[_Roadm, _Roadm, Channel]]:
        """With the first lightpath running from a to b, on channel 1 or these slots, and watched there."""
        channel = slots or Channel(bench.link, 1)
        with self._ends(bench) as (a, b):
            for end in (a, b) if slots else ():
                _require(end.driver, "slots")
            a.driver.connect({channel: _ONE})
            b.driver.connect({_ONE: channel})
            b.driver.watch({_ONE.lightpath: channel})
            self._soon(lambda: b.has(_LOST, False) and bench.receives(_ONE.lightpath), "no traffic arrives")
            yield a, b, channel

    def _soon(self, condition: Callable[[], bool], otherwise: str) -> None:
        deadline = time.monotonic() + self.patience_s
        while not condition():
            assert time.monotonic() < deadline, otherwise
            time.sleep(0.01)

    def _always(self, condition: Callable[[], bool], otherwise: str) -> None:
        deadline = time.monotonic() + self.quiet_s
        while True:
            assert condition(), otherwise
            if time.monotonic() >= deadline:
                return
            time.sleep(0.01)
