"""How far light goes before it must be regenerated, and how long it takes."""

import json
import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field

from cfp_controller.model.errors import InputError, NoDesignError
from cfp_controller.model.network import Link
from cfp_controller.model.text import some

MS_PER_KM = 0.005
SWITCHING_MS = 10.0

WITHIN_REACH = 1 + 1e-9
"""A transparent segment's shares of the reach may add up to this. The slack absorbs binary rounding."""


def lacking_regenerators(
    shares: Iterable[float], regenerated: Container[int] = (), barred: Container[int] = ()
) -> list[int]:
    """The hops before which light needs a regenerator: the fewest, each as far on as the light can go.

    `shares` has each hop's share of the reach, and `regenerated` the hops that already end in one. A hop
    that is `barred` from starting at a regenerator is named only where no other will do.
    """
    lacking, used = [], 0.0
    last, since_last = 0, math.inf
    for hop, share in enumerate(shares):
        if hop not in barred:
            last, since_last = hop, 0.0
        used, since_last = used + share, since_last + share
        if used > WITHIN_REACH:
            chosen, used = (last, since_last) if since_last <= WITHIN_REACH else (hop, share)
            lacking.append(chosen)
        if hop in regenerated:
            used = 0.0
    return lacking


@dataclass(frozen=True)
class Reach:
    """A budget: along a transparent segment, the arcs' `use` may add up to `limit` at most.

    A transparent segment runs from an add port or a regenerator to a drop port or a regenerator.
    """

    use: Mapping[tuple[str, str], float] = field(hash=False)
    """By arc: the link's id, and the node that the light leaves."""
    limit: float
    unit: str = "km"

    @classmethod
    def of_km(cls, links: Iterable[Link], km: float) -> "Reach":
        return cls(lengths(links, "--reach"), km)

    def allows(self, used: float) -> bool:
        return used <= self.limit * WITHIN_REACH

    def share(self, arc: tuple[str, str]) -> float:
        """What an arc takes of the reach. One that was never measured counts as beyond it."""
        return self.use.get(arc, math.inf) / self.limit

    def require(self, links: Iterable[Link], flag: str = "--reach") -> None:
        """Refuse a link that is beyond reach by itself, since regenerators stand only at nodes."""
        beyond = {link.id: used for link in links if not self.allows(used := self._most(link))}
        if beyond:
            worst = max(beyond, key=beyond.__getitem__)
            takes = (
                f"is {beyond[worst]:g} km long, more than {self.limit:g}"
                if self.unit == "km"
                else f"takes {min(beyond[worst] / self.limit, 9.99):.0%} of it"
            )
            others = [name for name in beyond if name != worst]
            also = f" (so {'are' if others[1:] else 'is'} {some(others)})" if others else ""
            raise NoDesignError(
                f"link {worst} is beyond the reach of {flag}: it {takes}{also}. "
                "Regenerators stand only at nodes, so add a node on the link, or leave the link out"
            )

    def _most(self, link: Link) -> float:
        return max(self.use[link.id, link.a], self.use[link.id, link.b])


def lengths(links: Iterable[Link], flag: str) -> dict[tuple[str, str], float]:
    """By arc, in km. A link without a length is refused in the name of the `flag` that needs it."""
    known = {}
    for link in links:
        if link.km is None:
            raise InputError(
                f"{flag} needs its length, or coordinates for both its ends", place=f"link {link.id}"
            )
        known[link.id, link.a] = known[link.id, link.b] = link.km
    return known


@dataclass(frozen=True, kw_only=True)
class Optics:
    """What a plan records of its transceiver and its line, so that GNPy can check it again."""

    reach: Reach
    """The additive budget by which it was planned: each arc's share of a limit of 1."""
    equipment: str
    """GNPy's equipment library with that one mode, and the amplifier files that it names, as JSON text."""
    transceiver: str
    mode: str
    wavelengths: int
    """How many channels the band holds."""
    first_thz: float
    """The centre frequency of channel 1."""
    spacing_ghz: float

    @property
    def gbps(self) -> float:
        """What the mode carries, or 0 if the library does not say."""
        try:
            return float(json.loads(self.equipment)["library"]["Transceiver"][0]["mode"][0]["bit_rate"]) / 1e9
        except (LookupError, TypeError, ValueError):
            return 0

    @property
    def edges_thz(self) -> tuple[float, float]:
        """Of the band that its channels fill."""
        return self.frequency_thz(0.5), self.frequency_thz(self.wavelengths + 0.5)

    def frequency_thz(self, channel: float) -> float:
        return round(self.first_thz + (channel - 1) * self.spacing_ghz / 1000, 6)
