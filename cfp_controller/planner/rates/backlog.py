"""What is asked for, and not yet on a lightpath."""

from collections import Counter
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from cfp_controller.model.network import Circuits, Demand, Network, Traffic
from cfp_controller.model.plan import Lightpath
from cfp_controller.model.terms import Terms

_DIGITS = 9
"""Amounts are rounded as they are used up, so that no crumb of binary rounding asks for a lightpath."""


class Load(NamedTuple):
    """The fields of a `Lightpath` that say what it carries."""

    gbps: float | None = None
    circuits: tuple[str, ...] = ()
    circuit_gbps: tuple[float, ...] = ()

    @classmethod
    def of(cls, lightpath: Lightpath) -> "Load":
        return cls(lightpath.gbps, lightpath.circuits, lightpath.circuit_gbps)

    @classmethod
    def whole(cls, name: str | None, gbps: float | None = None) -> "Load":
        """That of a demand which asks for the lightpath itself."""
        return cls(gbps, (name,) if name else ())

    def on(self, lightpath: Lightpath) -> Lightpath:
        return replace(lightpath, gbps=self.gbps, circuits=self.circuits, circuit_gbps=self.circuit_gbps)

    def plus(self, name: str | None, gbps: float, count: int = 1) -> "Load":
        """With so many more circuits. Of nameless ones only the sum is kept."""
        total, named = round((self.gbps or 0) + gbps * count, _DIGITS), count if name else 0
        return Load(total, self.circuits + (name or "",) * named, self.circuit_gbps + (gbps,) * named)


class Backlog:
    """All of one direction between two nodes that has the same terms. `None` is the id of what has none."""

    def __init__(self, first: Circuits) -> None:
        self.first = first
        """The first of its rows, which has its ends and its terms."""
        self.lightpaths: Counter[str | None] = Counter()
        """By id: those that are asked for as such."""
        self.circuits: dict[tuple[float, str | None], int] = {}
        """By rate and id: those that ride whole."""
        self.traffic: dict[str | None, float] = {}
        """By id: the Gb/s that may be divided."""

    def add(self, row: Demand | Traffic) -> None:
        if isinstance(row, Demand) and row.gbps is None:
            self.lightpaths[row.id] += row.lightpaths
        elif row.gbps and row.rate:
            key = row.rate, row.id
            self.circuits[key] = self.circuits.get(key, 0) + round(row.gbps / row.rate)
        elif row.gbps:
            self.traffic[row.id] = self.traffic.get(row.id, 0) + row.gbps

    def copy(self) -> "Backlog":
        twin = copy(self)
        twin.lightpaths, twin.circuits, twin.traffic = (
            self.lightpaths.copy(),
            {**self.circuits},
            {**self.traffic},
        )
        return twin

    @property
    def gbps(self) -> float:
        return sum(rate * count for (rate, _), count in self.circuits.items()) + sum(self.traffic.values())

    def take_lightpath(self, name: str | None, line_rate: float | None) -> Load | None:
        if self.lightpaths[name] <= 0:
            return None
        self.lightpaths[name] -= 1
        return Load.whole(name, line_rate)

    def take_again(self, old: Load) -> Load:
        """What is still wanted of a lightpath's load."""
        load = Load()
        for name, gbps in zip(old.circuits, old.circuit_gbps, strict=False):
            if (gbps, name) in self.circuits:
                load = self._take_circuits(load, gbps, name, 1)
            elif name in self.traffic:
                load = self._take_traffic(load, name, gbps)
        return self.fill((load.gbps or 0) + (old.gbps or 0) - sum(old.circuit_gbps), load, named=False)

    def fill(self, gbps: float, load: Load = Load(), *, named: bool = True) -> Load:  # noqa: B008  (a tuple)
        """The load with all that fits within `gbps`: the fastest circuits first, then divisible traffic."""
        for rate, name in sorted(self.circuits, key=lambda key: -key[0]):
            if (named or not name) and (fitting := int((gbps - (load.gbps or 0)) / rate + 1e-9)) > 0:
                load = self._take_circuits(load, rate, name, fitting)
        for name in list(self.traffic):
            if (named or not name) and (room := round(gbps - (load.gbps or 0), _DIGITS)) > 0:
                load = self._take_traffic(load, name, room)
        return load

    def _take_circuits(self, load: Load, rate: float, name: str | None, most: int) -> Load:
        count = min(most, self.circuits[rate, name])
        self.circuits[rate, name] -= count
        if not self.circuits[rate, name]:
            del self.circuits[rate, name]
        return load.plus(name, rate, count)

    def _take_traffic(self, load: Load, name: str | None, most: float) -> Load:
        gbps = min(most, self.traffic[name])
        self.traffic[name] = round(self.traffic[name] - gbps, _DIGITS)
        if not self.traffic[name]:
            del self.traffic[name]
        return load.plus(name, gbps)


Backlogs = dict[tuple[str, str, Terms], Backlog]


def rows_of(network: Network) -> list[Demand | Traffic]:
    return [*network.demands, *network.traffic]


def backlogs_of(network: Network) -> Backlogs:
    """By source, destination and terms, in the order of the rows."""
    backlogs: Backlogs = {}
    for row in rows_of(network):
        backlogs.setdefault((row.source, row.destination, row.terms), Backlog(row)).add(row)
    return backlogs
