"""One transceiver's light on one network, propagated and received by GNPy."""

import math
from collections.abc import Iterable, Sequence
from copy import copy, deepcopy
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from gnpy.core.elements import Multiband_amplifier, Transceiver, TransceiverRole
from gnpy.core.info import create_input_spectral_information
from gnpy.topology.request import propagate, remaining_margin

from cfp_controller.model.network import Link
from cfp_controller.optics.equipment import full_load, load_library, without_modes
from cfp_controller.optics.topology import Elements, design_elements
from cfp_controller.optics.verdict import Segment


class Impairments(NamedTuple):
    """What a stretch of line does to its worst channel, each figure in the form that adds along a path."""

    noise: float = 0.0
    """ln(1 + 1/GSNR). A ROADM levels signal and noise together, so the signal's share of them multiplies."""
    dispersion: float = 0.0
    pmd_squared: float = 0.0
    pdl_squared: float = 0.0

    def times(self, factor: float) -> "Impairments":
        return Impairments(*(figure * factor for figure in self))


def total(parts: Iterable[Impairments]) -> Impairments:
    return Impairments(*map(sum, zip(*parts, strict=True)))


class Propagation(NamedTuple):
    margin_db: float
    impairments: Impairments
    """Without the last ROADM's, which a longer segment would meet as its next link's first."""


class _Terminal(NamedTuple):
    """What the two ends of a segment add, however long it is."""

    noise: float
    """Inverse OSNR in 0.1 nm: of the transmitter, the add port and the drop port."""
    pmd_squared: float
    pdl_squared: float
    power: float
    """At the receiver, in watts."""


class Line:
    """Every link is propagated once, at the start. Longer segments are when asked for, and remembered."""

    def __init__(
        self, links: Sequence[Link], line: str | None, library: str, transceiver: str, mode: str
    ) -> None:
        self._equipment = load_library(library)
        self._load = full_load(self._equipment, transceiver, mode)
        self._elements = _designed(tuple(links), line, without_modes(library))
        self.heads = {(link.id, end): link.other(end) for link in links for end in (link.a, link.b)}
        """By arc: the node that it enters."""
        self._propagated: dict[Segment, Propagation] = {}
        terminals, bands = [], []
        for arc in self.heads:
            self._propagated[arc,], terminal, band = self._run((arc,))
            terminals.append(terminal)
            bands.append(set(band))
        self.per_arc = {arc: self._propagated[arc,].impairments for arc in self.heads}
        noise, pmd, pdl, power = zip(*terminals, strict=True)
        self._terminal = _Terminal(max(noise), max(pmd), max(pdl), float(np.median(power)))
        self.frequencies: list[float] = sorted(set.intersection(*bands))
        """Of the channels that every link's amplifiers pass, in Hz."""
        self.spacing: float = self._load.spacing

    def propagate(self, segment: Segment) -> Propagation:
        if segment not in self._propagated:
            self._propagated[segment] = self._run(segment)[0]
        return self._propagated[segment]

    def margin_db(self, impairments: Impairments) -> float:
        """What GNPy's receiver makes of one channel with these impairments, and those of the two ends."""
        return self.margins_db([impairments])[0]

    def margins_db(self, each: Sequence[Impairments]) -> list[float]:
        """`margin_db` for many at once, which is far quicker. They are given a channel each."""
        load, ends = self._load, self._terminal
        noise, dispersion, pmd_squared, pdl_squared = np.array(each).T
        highest = load.f_min + (len(each) - 0.5) * load.spacing
        channels = create_input_spectral_information(
            load.f_min, highest, load.roll_off, load.baud_rate, load.spacing, load.tx_osnr, ends.power,
            load.required_osnr_db_01nm, load.penalties, detailed_rx=load.detailed_rx,
        )  # fmt: skip
        channels.add_nli(channels.pch * -np.expm1(-noise))
        channels.chromatic_dispersion += dispersion
        channels.pmd += np.sqrt(pmd_squared + ends.pmd_squared)
        channels.pdl += np.sqrt(pdl_squared + ends.pdl_squared)
        receiver = self._transceiver("receiver")
        receiver(channels, role=TransceiverRole.RECEIVER)
        receiver.update_snr(-10 * math.log10(ends.noise))
        receiver.update_rx_snr(channels)
        receiver.calc_feasibility(channels)
        if len(each) > 1 and receiver.q_margin is not None:
            # A detailed receiver fails all channels if one is beyond its tolerance.
            return list(map(self.margin_db, each))
        margins = np.broadcast_to(remaining_margin(receiver), len(each)).tolist()
        return [-math.inf if math.isnan(margin) else margin for margin in margins]

    def _run(self, segment: Segment) -> tuple[Propagation, _Terminal, list[float]]:
        path = self._path(segment)
        light = propagate(path, self._load, self._equipment)
        before, roadm, receiver = path[-3:]
        pmd, pdl = (
            float(max(roadm.get_impairment(name, light.frequency, before.uid, receiver.uid))) ** 2
            for name in ("roadm-pmd", "roadm-pdl")
        )
        impairments = Impairments(
            float(np.log1p(1 / light.gsnr).max()),
            float(abs(light.chromatic_dispersion).max()),
            max(0.0, float(light.pmd.max()) ** 2 - pmd),
            max(0.0, float(light.pdl.max()) ** 2 - pdl),
        )
        added = 10 ** (-receiver.snr_01nm / 10) - 10 ** (-receiver.raw_snr_01nm / 10)
        terminal = _Terminal(max(float(added.max()), 1e-12), pmd, pdl, float(light.pch.min()))
        return Propagation(_least_margin(receiver), impairments), terminal, light.frequency.tolist()

    def _path(self, segment: Segment) -> list[Any]:
        """Copies of its elements, since an amplifier that saturates keeps its lowered gain."""
        roadms, ports, chains, *_ = self._elements
        start, end = segment[0][1], self.heads[segment[-1]]
        path = [self._transceiver(ports[start]), copy(roadms[start])]
        for arc in segment:
            path += [deepcopy(e) if isinstance(e, Multiband_amplifier) else copy(e) for e in chains[arc]]
            path.append(copy(roadms[self.heads[arc]]))
        return [*path, self._transceiver(ports[end])]

    def _transceiver(self, uid: str) -> Any:
        return Transceiver(uid=uid, params={"system_margin": self._equipment["SI"]["default"].sys_margins})


@lru_cache(maxsize=1)
def _designed(links: tuple[Link, ...], line: str | None, library: str) -> Elements:
    """The modes of a transceiver share one line."""
    return design_elements(links, line, load_library(library))


def _least_margin(receiver: Any) -> float:
    margin = float(np.min(remaining_margin(receiver)))
    return -math.inf if math.isnan(margin) else margin
