"""The flexible grid of ITU-T G.694.1: its slots, its band, and the modes that transceivers can run on it.

>>> band = Band.parse("191.3-196.1")
>>> band.slots, band.centre_thz(channel=9, slots=6), band.n_and_m(channel=9, slots=6)
(384, 191.4375, (-266, 6))
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cfp_controller.model.reach import Optics

SLOT_GHZ = 12.5
SLOTS_A_WAVELENGTH = 4
"""A link's `wavelengths`, and `--wavelengths`, count channels of 50 GHz."""

ANCHOR_THZ = 193.1
_STEP_GHZ = SLOT_GHZ / 2
"""Centre frequencies lie a whole number of these from the anchor."""
_OPTICAL_THZ = 150, 250


@dataclass(frozen=True)
class Mode:
    """One way to run a transceiver. Its reach is either `km`, or what GNPy has measured."""

    name: str
    gbps: float
    slots: int
    cost: float
    """Of one direction of a lightpath, and of one regenerator, in the unit of `--cost`."""
    km: float | None = None
    optics: Optics | None = field(default=None, repr=False)

    @property
    def ghz(self) -> float:
        return self.slots * SLOT_GHZ

    def carries(self, gbps: float | None) -> bool:
        """The slack absorbs binary rounding."""
        return (gbps or 0) <= self.gbps * (1 + 1e-9)


def slots_in(ghz: float) -> int:
    """Raises `ValueError` for a width that is off the grid."""
    if not 0 < ghz < math.inf or not math.isclose(ghz / SLOT_GHZ, slots := round(ghz / SLOT_GHZ)):
        raise ValueError(f"a width of {ghz:g} GHz is off the grid: it must be a multiple of {SLOT_GHZ:g} GHz")
    return slots


def fewest_slots(modes: Sequence[Mode], loads: Sequence[float | None]) -> int:
    """No lightpaths in these modes carry the loads in less. `None` is a lightpath of any rate."""
    gbps, narrowest = sum(filter(None, loads)), min(mode.slots for mode in modes)
    carried = [0.0]  # By the number of slots: the most Gb/s that fit in them.
    while carried[-1] < gbps * (1 - 1e-9):
        fitting = (carried[-mode.slots] + mode.gbps for mode in modes if mode.slots <= len(carried))
        carried.append(max([carried[-1], *fitting]))
    return len(carried) - 1 + narrowest * loads.count(None)


class Band(NamedTuple):
    """The spectrum of a fibre. Slot 1 starts at its lower edge."""

    low_thz: float = 191.3
    high_thz: float = 196.1

    @classmethod
    def parse(cls, text: str) -> "Band":
        """Raises `ValueError` with the cause."""
        if not (edges := re.fullmatch(r"\s*(\d+\.?\d*)\s*[-–]\s*(\d+\.?\d*)\s*", text)):
            raise ValueError(f"must be FROM-TO in THz, such as {cls()}, not {text!r}")
        band = cls(*map(float, edges.groups()))
        if not _OPTICAL_THZ[0] <= band.low_thz < band.high_thz <= _OPTICAL_THZ[1]:
            raise ValueError(f"must rise from one optical frequency to another, in THz, such as {cls()}")
        if not math.isclose(steps := _steps(band.low_thz), round(steps), abs_tol=1e-4):
            raise ValueError(
                f"{band.low_thz:.12g} THz is off the grid: it must lie a multiple of {_STEP_GHZ:g} GHz "
                f"from {ANCHOR_THZ} THz"
            )
        if not band.slots:
            raise ValueError(f"it is narrower than one slot of {SLOT_GHZ:g} GHz")
        return band

    @classmethod
    def within(cls, low_thz: float, high_thz: float) -> "Band":
        """The widest that starts on the grid, and has whole slots."""
        low = round(ANCHOR_THZ + math.ceil(_steps(low_thz) - 1e-4) * _STEP_GHZ / 1000, 6)
        return cls(low, cls(low, high_thz).edge_thz(cls(low, high_thz).slots + 1))

    @property
    def slots(self) -> int:
        return math.floor((self.high_thz - self.low_thz) * 1000 / SLOT_GHZ + 1e-6)

    def edge_thz(self, slot: float) -> float:
        """The lower edge of a slot."""
        return round(self.low_thz + (slot - 1) * SLOT_GHZ / 1000, 6)

    def centre_thz(self, channel: int, slots: int) -> float:
        """Of so many slots, of which `channel` is the lowest."""
        return self.edge_thz(channel + slots / 2)

    def n_and_m(self, channel: int, slots: int) -> tuple[int, int]:
        """The standard's name for them: the centre in steps of 6.25 GHz from 193.1 THz, and the width."""
        return round(_steps(self.centre_thz(channel, slots))), slots

    def __str__(self) -> str:
        return f"{self.low_thz:.12g}-{self.high_thz:.12g}"


def _steps(thz: float) -> float:
    return (thz - ANCHOR_THZ) * 1000 / _STEP_GHZ
