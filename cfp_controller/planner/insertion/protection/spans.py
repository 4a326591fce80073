"""Proposals for p-cycle plans, in which each hop has a cycle through both its ends."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from cfp_controller.model.plan import Lightpath
from cfp_controller.planner.insertion.proposals import Proposal
from cfp_controller.planner.insertion.rings import Ring, Rings, allowed, cycle_over, cycles_round
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.problem import Arcs


class Spans:
    def __init__(self, space: Workspace) -> None:
        self.space, self.problem, self.paths, self.rings = space, space.problem, space.paths, Rings(space)

    def routes(self, source: int, destination: int, two_way: bool) -> Iterator[Arcs]:
        for channel in self._wavelengths(source):

            def usable(arc: int, channel: int | None = channel) -> bool:
                both = (arc, arc ^ 1) if two_way else (arc,)
                return self.space.spectrum.has_room(arc, channel) and all(
                    self._vacant(way, channel) for way in both
                )

            if route := self.paths.lightest(source, destination, usable):
                yield route

    def proposals(
        self, lightpath: Lightpath, to_survive: int, reverse: Lightpath | None, build: bool
    ) -> Iterator[Proposal]:
        route, fixed = self.space.working(lightpath), lightpath.route.channels
        binding = fixed[0] if fixed and self.space.problem.no_conversion else None
        at_risk = [arc for arc in route if to_survive >> (arc >> 1) & 1]
        for channel in [binding] if binding else self._wavelengths(self.problem.tail[route[0]]):
            found = {arc: ring for arc in at_risk if (ring := self._vacant(arc, channel, *fixed[:1]))}
            if len(found) == len(at_risk):
                yield from self._proposal("spans", lightpath, route, found, [])
            elif build and (new := self._small_cycles(at_risk, found, channel)):
                yield from self._proposal("small cycles", lightpath, route, found, new)

        def usable(arc: int) -> bool:
            return arc not in route and self.space.spectrum.has_room(arc, binding)

        for arcs in cycles_round(self.space, route, to_survive, usable) if build else ():
            ring = self.rings.proposed(arcs)
            if all(self._spans(ring, arc) for arc in at_risk):
                yield from self._proposal("own cycle", lightpath, route, dict.fromkeys(at_risk, ring), [ring])
        if build and (new := self._small_cycles(at_risk, found := {}, binding)):
            yield from self._proposal("own cycles", lightpath, route, found, new)

    def _wavelengths(self, source: int) -> list[int | None]:
        """Without conversion a lightpath has the wavelength of all its cycles. `None` stands for any."""
        if not self.space.problem.no_conversion:
            return [None]
        return list(dict.fromkeys(ring.channel for ring in self.rings.through(source)))

    def _spans(self, ring: Ring, arc: int) -> bool:
        ends = (self.problem.tail[arc], self.problem.head[arc])
        return not ring.mask >> arc & 1 and all(end in ring.position for end in ends)

    def _vacant(self, arc: int, channel: int | None, preferred: int | None = None) -> Ring | None:
        """A cycle that could protect one more lightpath on this arc."""
        serving = set()
        for holders in self.space.holders[arc].values():
            for key in holders:
                if key[0] == "working" and (cycles := self.space.lightpaths[key[1]].hop_cycles):
                    serving.add(cycles[self.space.arcs[key].index(arc)])
        vacant = (
            ring
            for ring in self.rings.through(self.problem.tail[arc], self.problem.head[arc])
            if ring.id not in serving and self._spans(ring, arc) and channel in (None, ring.channel)
        )
        return min(vacant, key=lambda ring: (ring.channel != preferred, len(ring.arcs)), default=None)

    def _small_cycles(self, at_risk: list[int], found: dict[int, Ring], channel: int | None) -> list[Ring]:
        """New cycles for the hops that `found` lacks, which are entered there."""
        new: list[Ring] = []
        for arc in at_risk:
            if arc not in found:
                ring = next((ring for ring in new if self._spans(ring, arc)), None)
                if ring is None:
                    arcs = cycle_over(
                        self.space, arc ^ 1, lambda other: self.space.spectrum.has_room(other, channel)
                    )
                    if not arcs:
                        return []
                    new.append(ring := self.rings.proposed(arcs, len(new)))
                found[arc] = ring
        return new if allowed(self.space, *(ring.arcs for ring in new)) else []

    def _proposal(
        self, kind: str, lightpath: Lightpath, route: Arcs, found: dict[int, Ring], new: list[Ring]
    ) -> Iterator[Proposal]:
        rings, hop_cycles = list(found.values()), []
        for arc in route:
            # Every hop must name a cycle. One that is left exposed names a cycle that misses an end of it.
            ends = {self.problem.tail[arc], self.problem.head[arc]}
            missing = (
                ring for ring in chain(rings, self.rings.through()) if not ends <= ring.position.keys()
            )
            if (named := found.get(arc) or next(missing, None)) is None:
                return
            hop_cycles.append(named.id)
        channels = filter(None, (*lightpath.route.channels, *(ring.channel for ring in rings)))
        yield Proposal(
            kind,
            sum(self.problem.cost_of(ring.arcs) for ring in new),
            (replace(lightpath, hop_cycles=tuple(hop_cycles)),),
            tuple(ring.cycle for ring in new),
            channel=next(channels, None),
            builds=bool(new),
        )
