"""Which slots of each fibre are free.

A channel takes `width` adjacent slots and goes by the number of the lowest, counting from 1. On the fixed
grid a slot is a wavelength, and every width is 1. A set of channels is an integer whose bit i stands for
channel i + 1, so a negative one is a set without end.

>>> spectrum = Spectrum([8, 8])
>>> spectrum.take([0], channel=3, width=2)
>>> lowest(spectrum.free([0, 1], width=2)), lowest(spectrum.free([0, 1], width=3))
(1, 5)
"""

from collections import defaultdict
from collections.abc import Iterable

ANY = -1
"""The set of all channels."""


def slots_of(channel: int, width: int = 1) -> int:
    return (1 << width) - 1 << channel - 1


def fitting(slots: int, width: int) -> int:
    """The channels of this width that lie wholly within a set of slots."""
    done = 1
    while done < width:
        step = min(done, width - done)
        slots, done = slots & slots >> step, done + step
    return slots


def lowest(channels: int) -> int:
    """The number of the lowest channel of a set, or 0 if it is empty."""
    return (channels & -channels).bit_length()


class Spectrum:
    """A method that is given no width takes that of the spectrum, which is 1 unless `for_width` made it."""

    def __init__(self, sizes: Iterable[int | None]) -> None:
        """`sizes` has the number of slots of each arc, or `None` where there is no limit."""
        self._width = 1
        self._band = [ANY if size is None else slots_of(1, size) for size in sizes]
        self._free = list(self._band)

    def copy(self) -> "Spectrum":
        twin = self.for_width(self._width)
        twin._free = list(self._free)
        return twin

    def for_width(self, width: int) -> "Spectrum":
        """The very same spectrum, as channels of this width see it."""
        view = Spectrum(())
        view._band, view._free, view._width = self._band, self._free, width
        return view

    def free(self, arcs: Iterable[int], width: int | None = None) -> int:
        """The channels of this width that are free on all of these arcs."""
        free, channels = self._free, ANY
        for arc in arcs:
            channels &= free[arc]
        width = width or self._width
        return channels if width == 1 else fitting(channels, width)

    def has_room(self, arc: int, channel: int | None = None, width: int | None = None) -> bool:
        """For this channel, or else for any."""
        free, width = self._free[arc], width or self._width
        if channel is None:
            return bool(free if width == 1 else fitting(free, width))
        return not ~free >> channel - 1 & (1 << width) - 1

    def in_use(self, arc: int) -> int:
        """The number of its slots that are taken."""
        return (self._band[arc] & ~self._free[arc]).bit_count()

    def take(self, arcs: Iterable[int], channel: int, width: int | None = None) -> None:
        free, others = self._free, ~slots_of(channel, width or self._width)
        for arc in arcs:
            free[arc] &= others

    def release(self, arcs: Iterable[int], channel: int, width: int | None = None) -> None:
        for arc in arcs:
            self._free[arc] |= slots_of(channel, width or self._width) & self._band[arc]


class SharedChannels:
    """The channels of one arc on which backups wait.

    Backups may share a channel if no failure calls on two of them. Failures go by their numbers.
    """

    def __init__(self) -> None:
        self._in_use = 0
        self._called_on: dict[int, int] = defaultdict(int)

    def open_to(self, failures: Iterable[int]) -> int:
        """The channels in use that a backup may join, if these failures call on it."""
        channels = self._in_use
        for failure in failures:
            channels &= ~self._called_on[failure]
        return channels

    def add(self, channel: int, failures: Iterable[int]) -> None:
        self._in_use |= (taken := slots_of(channel))
        for failure in failures:
            self._called_on[failure] |= taken
