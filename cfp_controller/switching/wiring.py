"""All nodes' cross-connects as one graph, along which light is followed upstream.

Outputs go by number, and those that are connected in a row at rest have consecutive numbers: a *run*, such
as a working route or a cycle. A path is then a few ranges of numbers, however many hops it has.
"""

from array import array
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import accumulate, chain, compress, count, islice, pairwise
from typing import NamedTuple

from cfp_controller.model.network import Link
from cfp_controller.model.plan import Arc
from cfp_controller.model.table import Alarm, Channel, Port, Table
from cfp_controller.switching.clashes import overlapping_slots
from cfp_controller.switching.numbering import UNFED, Feed, Survey, runs, unfed
from cfp_controller.switching.traces import Arcs, Hop, Light, Path, hop_over

UNITS_PER_KM = 10**6
"""Lengths are whole millimetres, so that the difference of two running sums is exact."""

Ranges = list[tuple[int, int]]
"""The outputs that light passes, as (start, stop) of each range, from the drop port upstream."""

Switched = Mapping[int, Feed | None]
"""The outputs that are not as they are at rest."""

_NO_HOP = Hop("", "", "", 0)
_LOOP = Light(None, (), "its destination listens to a closed loop that no traffic enters")


class State(NamedTuple):
    """The network at one moment."""

    switched: Switched
    cut: set[int]
    """The outputs on to dead links, and those whose slots overlap."""
    marks: bytearray
    """By output: 1 where light from upstream does not simply pass, as at the start of a run."""


class Wiring:
    """Numbers every port of the tables at the start, and changes nothing after, so threads may share it."""

    def __init__(self, links: Mapping[str, Link], tables: Mapping[str, Table]) -> None:
        self._links = links
        self._targets = {
            (name, end): link.other(end) for name, link in links.items() for end in (link.a, link.b)
        }
        survey = Survey(links, tables)
        self._indices, self._origins = survey.indices, survey.origins
        order, starts = runs(survey.feeds)
        self._numbers = numbers = array("l", [0]) * len(order)
        for number, index in enumerate(order):
            numbers[index] = number

        def renumbered(feeds: Iterable[Feed]) -> list[Feed]:
            return [feed if feed < 0 else numbers[feed] for feed in feeds]

        self.feeds = array("l", renumbered(map(survey.feeds.__getitem__, order)))
        """By output, as are `arcs`: its input at rest."""
        self.arcs = list(map(survey.arcs.__getitem__, order))
        self._order, self._ports, self._nodes = array("l", order), survey.ports, survey.nodes
        self.entries: dict[str, dict[Alarm, list[tuple[Feed, int]]]] = {}
        """By node and alarm: the entries of that rule."""
        for node, table in tables.items():
            inputs = survey.feeds_of(node, [source for rule in table.rules for source, _ in rule.connect])
            pairs = zip(renumbered(inputs), renumbered(survey.rule_outputs[node]), strict=True)
            self.entries[node] = {alarm: list(islice(pairs, len(connect))) for alarm, connect in table.rules}
        regenerated = (renumbered(survey.feeds_of(node, t.regenerators)) for node, t in tables.items())
        self.regenerated = sorted({feed for feeds in regenerated for feed in feeds if feed >= 0})
        """The outputs whose light is regenerated at the end of their hop."""

        self._overlaps = {numbers[index]: reason for index, reason in overlapping_slots(survey)}
        """Outputs that carry no usable light, because another takes some of their slots."""

        self._forks: dict[Feed, list[int]] = {}
        self._starts = bytearray(len(order))
        for start in starts:
            self._starts[start] = 1
            self._forks.setdefault(self.feeds[start], []).append(start)
        self._over = {link: array("l") for link in (*links, "")}
        for number, (link, _) in enumerate(self.arcs):
            self._over[link].append(number)
        units = {name: round((link.km or 0) * UNITS_PER_KM) for name, link in links.items()} | {"": 0}
        self.distance = array("d", accumulate([units[link] for link, _ in self.arcs], initial=0))
        """The sum of the lengths of all hops before each output."""

    def number(self, node: str, output: Port) -> int:
        return self._numbers[self._indices[node][output]]

    def outputs_of(self, feed: Feed) -> list[int]:
        """The outputs that an input feeds at rest."""
        forks, onward = self._forks.get(feed, []), feed + 1
        return [onward, *forks] if 0 < onward < len(self.arcs) and not self._starts[onward] else forks

    def closed_loops(self) -> Iterator[tuple[Hop, ...]]:
        """The runs that feed themselves at rest, with no regenerator on them."""
        starts = [*compress(count(), self._starts), len(self.arcs)]
        for start, stop in pairwise(starts):
            regenerated = bisect_left(self.regenerated, start) < bisect_left(self.regenerated, stop)
            if self.feeds[start] == stop - 1 and not regenerated:
                yield tuple(self._build_hops(start, stop))

    def state(self, switched: Switched, links: Collection[str]) -> State:
        """With these outputs switched, and these links dead."""
        cut = set(chain.from_iterable(self._over[link] for link in links if link in self._links))
        cut.update(self._overlaps)
        marks = self._starts.copy()
        for output in chain(switched, cut):
            marks[output] = 1
        return State(switched, cut, marks)

    def follow(self, drop: int, state: State) -> tuple[Light, Ranges]:
        """The start of the light or darkness at a drop port, and its way from there.

        Upstream there is one way only, even where a 1+1 bridge splits the light.
        """
        switched, cut, marks = state
        ranges: Ranges = []
        start, stop = marks.rfind(1, 0, drop + 1), drop
        while (passed := (start, stop)) not in ranges:
            ranges.append(passed)
            if start in cut:
                return self._cut_off(start), ranges
            feed = switched[start] if start in switched else self.feeds[start]
            if feed is None or feed == UNFED:
                index = self._order[start]
                return unfed(self._nodes[index], self._ports[index]), ranges
            if feed < 0:
                return self._origins[feed], ranges
            stop = feed + 1
            start = marks.rfind(1, 0, stop)
        return _LOOP, ranges

    def _cut_off(self, output: int) -> Light:
        if output in self._overlaps:
            return Light(None, (), self._overlaps[output])
        link, node = self.arcs[output]
        neighbour = self._links[link].other(node)
        return Light(None, (), f"the path to its destination crosses the cut from {node} to {neighbour}")

    def hops_of(self, ranges: Ranges) -> tuple[Hop, ...]:
        hops: list[Hop] = []
        for start, stop in reversed(ranges):
            hops += self._hops[start:stop]
        return tuple(hops)

    def ports_of(self, ranges: Ranges) -> tuple[Port, ...]:
        indices = chain.from_iterable(self._order[start:stop] for start, stop in reversed(ranges))
        return tuple(map(self._ports.__getitem__, indices))

    @cached_property
    def _hops(self) -> list[Hop]:
        """By output. It is slow to build for a large plan, so prefer `ports_of` where that will do."""
        return self._build_hops(0, len(self.arcs))

    def _build_hops(self, start: int, stop: int) -> list[Hop]:
        """That of a drop port is blank, and in no range."""
        targets, ports = self._targets, map(self._ports.__getitem__, self._order[start:stop])
        return [
            hop_over(arc[1], targets[arc], port) if arc in targets and isinstance(port, Channel) else _NO_HOP
            for arc, port in zip(self.arcs[start:stop], ports, strict=True)
        ]


class WiredPath(Path):
    __slots__ = ("_ranges", "_wiring")

    def __init__(self, wiring: Wiring, ranges: Ranges) -> None:
        self._wiring, self._ranges = wiring, ranges

    def __len__(self) -> int:
        hops = 0
        for start, stop in self._ranges:
            hops += stop - start
        return hops

    def hops(self) -> tuple[Hop, ...]:
        return self._wiring.hops_of(self._ranges)

    def ports(self) -> tuple[Port, ...]:
        return self._wiring.ports_of(self._ranges)

    def segments(self) -> list[Arcs]:
        arcs, regenerated = self._wiring.arcs, self._wiring.regenerated
        segments: list[Arcs] = []
        current: list[Arc] = []
        for start, stop in reversed(self._ranges):
            for output in regenerated[bisect_left(regenerated, start) : bisect_left(regenerated, stop)]:
                segments.append(tuple(current + arcs[start : output + 1]))
                current, start = [], output + 1
            current += arcs[start:stop]
        return [*segments, tuple(current)] if current else segments
