"""A fibre network and the traffic that it must carry."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace

from cfp_controller.model.errors import InputError
from cfp_controller.model.terms import NO_TERMS, Terms
from cfp_controller.model.text import some

MAX_LIGHTPATHS = 1_000_000


@dataclass(frozen=True)
class Node:
    """A ROADM site, in degrees where its position is known."""

    id: str
    lat: float | None = None
    lon: float | None = None
    regenerators: bool = True
    """Whether any may stand here."""


@dataclass(frozen=True)
class Link:
    """A fibre pair. Two nodes may have several, so a link is known by its id alone."""

    id: str
    a: str
    b: str
    km: float | None = None
    cost: float | None = None
    wavelengths: int | None = None

    def other(self, node: str) -> str:
        return self.b if node == self.a else self.a


@dataclass(frozen=True)
class Risk:
    """A shared risk link group (SRLG): links that one event cuts together, such as those of a duct."""

    id: str
    links: tuple[str, ...]


@dataclass(frozen=True)
class Circuits:
    """What `Demand` and `Traffic` have in common: one direction of one row of a planner's list."""

    source: str
    destination: str
    _: KW_ONLY
    id: str | None = None
    """The circuits of a row share it, in both directions."""
    terms: Terms = NO_TERMS
    rate: float | None = None
    """The Gb/s of each circuit, which rides whole on one lightpath. Without it, traffic may be divided."""
    place: str = field(default="", compare=False, repr=False)
    """Its file and line, for messages."""

    def refusal(self, cause: str) -> InputError:
        subject = f"circuit {self.id}" if self.id else f"demand {self.source} to {self.destination}"
        return InputError(cause, file=self.place or None, place=subject)


@dataclass(frozen=True)
class Demand(Circuits):
    """One-way lightpaths from a source to a destination."""

    lightpaths: int = 1
    gbps: float | None = field(default=None, kw_only=True)
    """The traffic of circuits that a line rate has made into these lightpaths. Others may share them."""


@dataclass(frozen=True)
class Traffic(Circuits):
    """One-way traffic in Gb/s, which a line rate or the modes of a flexible grid turn into lightpaths."""

    gbps: float

    @property
    def quantity(self) -> int:
        """Of circuits with a `rate`."""
        return round(self.gbps / self.rate) if self.rate else 0

    def at_line_rate(self, line_rate: float) -> Demand:
        """The slack of the factors absorbs binary rounding: 0.3 at 0.1 is three lightpaths."""
        each = math.floor(line_rate / self.rate * (1 + 1e-12)) if self.rate else 0
        if self.rate and not each and self.id:
            raise self.refusal(
                f"its {self.rate:g} Gb/s ride whole on one lightpath, but --line-rate is {line_rate:g}"
            )
        share = self.quantity / each if each else self.gbps / line_rate
        if share > MAX_LIGHTPATHS:
            raise too_many(share)
        return Demand(
            self.source,
            self.destination,
            math.ceil(share * (1 - 1e-12)),
            id=self.id,
            terms=self.terms,
            rate=self.rate if self.id else None,
            place=self.place,
            gbps=self.gbps if self.id else None,
        )


@dataclass(frozen=True, kw_only=True)
class Network:
    """Nodes, links and demands. `notes` tells what a reader assumed, `warnings` what it left out."""

    name: str = ""
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    risks: tuple[Risk, ...] = ()
    line: str | None = field(default=None, repr=False)
    """The spans and amplifiers that a GNPy network file brought, as JSON text for `optics` to read."""
    demands: tuple[Demand, ...] = ()
    traffic: tuple[Traffic, ...] = ()
    line_rate: float | None = field(default=None, compare=False)
    """The Gb/s of one lightpath, if `with_line_rate` has said so."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        if self.lightpath_count > MAX_LIGHTPATHS:
            raise too_many(self.lightpath_count)

    @property
    def lightpath_count(self) -> int:
        return sum(demand.lightpaths for demand in self.demands)

    def parts(self) -> list[list[str]]:
        """The groups of linked nodes that have no link between them, each in the order of `nodes`."""
        groups: dict[str, set[str]] = {}
        for link in self.links:
            small, large = sorted((groups.setdefault(end, {end}) for end in (link.a, link.b)), key=len)
            if small is not large:
                large |= small
                groups |= dict.fromkeys(small, large)
        parts: dict[int, list[str]] = {}
        for node in self.nodes:
            if node.id in groups:
                parts.setdefault(id(groups[node.id]), []).append(node.id)
        return list(parts.values())

    def with_all_pairs(self, lightpaths: int = 1) -> "Network":
        """Replace the demands by `lightpaths` for each ordered pair of nodes that some route joins."""
        if lightpaths < 1:
            raise InputError(f"must be at least 1, not {lightpaths}", place="--all-pairs")
        parts = self.parts()
        if (total := sum(len(part) * (len(part) - 1) for part in parts) * lightpaths) > MAX_LIGHTPATHS:
            raise too_many(total)
        linked = {node for part in parts for node in part}
        warnings = list(self.warnings)
        if isolated := [repr(node.id) for node in self.nodes if node.id not in linked]:
            warnings.append(
                f"node {isolated[0]} has no link, so --all-pairs leaves it out"
                if len(isolated) == 1
                else f"{len(isolated)} nodes have no link, so --all-pairs leaves them out: {some(isolated)}"
            )
        if len(parts) > 1:
            warnings.append(
                f"the network has {len(parts)} parts with no link between them, so --all-pairs pairs nodes "
                f"only within each: {some(f'{len(part)} nodes with {part[0]}' for part in parts)}"
            )
        demands = tuple(Demand(s, d, lightpaths) for part in parts for s in part for d in part if s != d)
        return replace(self, demands=demands, traffic=(), warnings=tuple(warnings))

    def with_line_rate(self, gbps: float) -> "Network":
        """Turn traffic into lightpaths of `gbps` each, rounding each demand up."""
        if not 0 < gbps < math.inf:
            raise InputError(f"must be a positive number of Gb/s, not {gbps}", place="--line-rate")
        demands = (*self.demands, *(flow.at_line_rate(gbps) for flow in self.traffic if flow.gbps > 0))
        line_rate = gbps if self.traffic else self.line_rate or gbps
        return replace(self, demands=demands, traffic=(), line_rate=line_rate)


def too_many(count: float) -> InputError:
    return InputError(f"{count:,.0f} lightpaths are more than the limit of {MAX_LIGHTPATHS:,}")
