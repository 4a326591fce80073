"""Proposals of one cycle for a whole lightpath: switched at the cut as in CFP, or at its head end."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from cfp_controller.model.graph import bits
from cfp_controller.model.graph import reverse as reversed_arcs
from cfp_controller.model.plan import Lightpath
from cfp_controller.model.spectrum import slots_of
from cfp_controller.planner.insertion.proposals import Proposal
from cfp_controller.planner.insertion.rings import Ring, Rings, cycles_at, cycles_round
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.problem import Arcs
from cfp_controller.planner.rules.regenerators import regenerators_on

_IDLE_PENALTY = 20
"""In links. An idle lightpath takes two transponders, and unlike a cycle it will serve few others."""


class _OnCycles(ABC):
    def __init__(self, space: Workspace) -> None:
        self.space, self.problem, self.paths, self.rings = space, space.problem, space.paths, Rings(space)

    def routes(self, source: int, destination: int, two_way: bool) -> Iterator[Arcs]:
        for ring in self.rings.through(source, destination):
            stretch, regenerators = ring.stretch(source, destination), ring.cycle.route.regenerators
            if ("cycle", ring.id) in self.space.live and regenerators_on(self.problem, stretch, regenerators):
                continue
            closed = self._closed(ring, source, destination, two_way)
            channel = self._binding_channel(ring)

            def usable(arc: int, closed: int = closed, channel: int | None = channel) -> bool:
                both = (arc, arc ^ 1) if two_way else (arc,)
                return not closed >> arc & 1 and all(
                    self.space.spectrum.has_room(way, channel) for way in both
                )

            # Most cycles are full, which shows at the route's ends without a search.
            leaving = self.problem.leaving
            hopeful = any(map(usable, leaving[source])) and any(usable(a ^ 1) for a in leaving[destination])
            if hopeful and (route := self.paths.lightest(source, destination, usable)):
                yield route

    def proposals(
        self, lightpath: Lightpath, to_survive: int, reverse: Lightpath | None, build: bool
    ) -> Iterator[Proposal]:
        route = self.space.working(lightpath)
        for ring in self.rings.through(self.problem.head[route[-1]]):
            if (lacking := self._lacking(ring, route, to_survive)) and ("cycle", ring.id) in self.space.live:
                continue
            for proposal in self._on(ring, lightpath, route, to_survive, reverse):
                if build or not proposal.builds:
                    yield proposal._replace(
                        cost=proposal.cost + self._tie_break(ring, proposal), regenerators=lacking
                    )
        for arcs in self._new_cycles(lightpath, route, to_survive) if build else ():
            ring = self.rings.proposed(arcs)
            for proposal in self._on(ring, lightpath, route, to_survive, reverse):
                yield proposal._replace(
                    kind=f"new {proposal.kind}",
                    cost=proposal.cost + self.problem.cost_of(arcs),
                    cycles=(ring.cycle,),
                    builds=True,
                    regenerators=self._lacking(ring, route, to_survive),
                )

    def _lacking(self, ring: Ring, route: Arcs, to_survive: int) -> int:
        """The regenerators that the cycle lacks for a cut of the first link, which the source switches."""
        source, destination = self.problem.ends(route)
        if (
            not self.space.frame.options.has_reach
            or source not in ring.position
            or not to_survive >> (route[0] >> 1) & 1
        ):
            return 0
        return len(
            regenerators_on(self.problem, ring.stretch(source, destination), ring.cycle.route.regenerators)
        )

    def _tie_break(self, ring: Ring, proposal: Proposal) -> float:
        """Of equal proposals, prefer one without a conversion or a lent stub, and then a short cycle."""
        route = proposal.lightpaths[0].route
        if route.channels or proposal.channel is None:
            converts = proposal.channel not in (None, *route.channels[:1])
        else:
            converts = not self.space.spectrum.free(self.problem.arcs_of(route)) >> proposal.channel - 1 & 1
        lent = proposal.lightpaths[0].stub_cycle not in (None, ring.id)
        return self.paths.unit * (0.25 * converts + 0.1 * lent + 1e-3 * len(ring.arcs))

    def _idle_cost(self, route: Arcs) -> float:
        return self.problem.cost_of(route) + _IDLE_PENALTY * self.paths.unit

    def _binding_channel(self, ring: Ring) -> int | None:
        return None

    @abstractmethod
    def _closed(self, ring: Ring, source: int, destination: int, two_way: bool) -> int:
        """The arcs that a new route must keep off for the cycle to protect it."""

    @abstractmethod
    def _on(
        self, ring: Ring, lightpath: Lightpath, route: Arcs, to_survive: int, reverse: Lightpath | None
    ) -> Iterator[Proposal]: ...

    @abstractmethod
    def _new_cycles(self, lightpath: Lightpath, route: Arcs, to_survive: int) -> list[Arcs]: ...


class AtTheCut(_OnCycles):
    """CFP: at each hop, the upstream node is on the cycle, or a partner's stub leads there."""

    def _binding_channel(self, ring: Ring) -> int | None:
        return ring.channel if self.space.problem.no_conversion else None

    def _closed(self, ring: Ring, source: int, destination: int, two_way: bool) -> int:
        return ring.closed_at_the_cut(destination, with_reverse=two_way)

    def _on(
        self, ring: Ring, lightpath: Lightpath, route: Arcs, to_survive: int, reverse: Lightpath | None
    ) -> Iterator[Proposal]:
        own = lightpath.route.channels[0] if lightpath.route.channels else None
        if bits(route) & ring.mask or (own and self._binding_channel(ring) not in (None, own)):
            return
        taken, partnered = ring.taken, ring.partnered
        if lightpath.stub_cycle != ring.id and bits(route) & taken:
            return
        # One that was idle goes on lending its stub.
        protected = replace(lightpath, cycle=ring.id, stub_cycle=lightpath.stub_cycle or ring.id)
        proposal = Proposal("cfp", 0, (protected,), channel=ring.channel or own)
        stranded = [
            bool(to_survive >> (arc >> 1) & 1) and not (ring.exits | partnered) >> arc & 1 for arc in route
        ]
        if (
            reverse
            and self.problem.tail[route[0]] in ring.position
            and not bits(reversed_arcs(route)) & taken
        ):
            partner = replace(reverse, cycle=ring.id, stub_cycle=ring.id)
            yield proposal._replace(kind="partners", lightpaths=(protected, partner))
        if not any(stranded):
            yield proposal
        elif partners := self._idle_partners(ring, route, stranded, taken & ~ring.mask):
            idle = tuple(
                replace(self.space.new_idle(name, arcs), stub_cycle=ring.id)
                for name, arcs in zip(self.space.spare_ids(), partners, strict=False)
            )
            cost = sum(map(self._idle_cost, partners))
            yield proposal._replace(kind="idle partner", cost=cost, idle=idle, builds=True)

    def _idle_partners(self, ring: Ring, route: Arcs, stranded: list[bool], taken: int) -> list[Arcs]:
        """For each run of hops with no way on to the cycle, a route back along it that ends on the cycle."""
        problem, partners = self.problem, []

        def usable(arc: int) -> bool:
            return self.space.spectrum.has_room(arc) and not taken >> arc & 1

        for lacking, run in groupby(range(len(route)), key=stranded.__getitem__):
            if not lacking:
                continue
            hops = list(run)
            back = reversed_arcs(route[hops[0] : hops[-1] + 1])
            passed = problem.stops(back) | {problem.head[route[-1]]}
            start = problem.head[back[-1]]
            near = sorted(ring.position.keys() - passed, key=problem.distance[start].__getitem__)[:2]
            ways = filter(None, (self.paths.lightest(start, node, usable, off_nodes=passed) for node in near))
            if bits(back) & taken or not (onward := min(ways, key=problem.cost_of, default=())):
                return []
            partners.append(back + onward)
        return partners

    def _new_cycles(self, lightpath: Lightpath, route: Arcs, to_survive: int) -> list[Arcs]:
        channels = lightpath.route.channels if self.space.problem.no_conversion else ()

        def usable(arc: int) -> bool:
            return arc not in route and self.space.spectrum.has_room(arc, *channels[:1])

        first = next((hop for hop, arc in enumerate(route) if to_survive >> (arc >> 1) & 1), 0)
        round_it = cycles_round(self.space, route[first:], to_survive, usable)
        return list(dict.fromkeys(round_it + cycles_at(self.space, self.problem.head[route[-1]], usable)))


class AtTheHeadEnd(_OnCycles):
    """FIPP: the stretch between its ends survives what hits the route, and no rival for it fails with it."""

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self.rings = Rings(space, wider_too=not self.problem.no_retuning)

    def _binding_channel(self, ring: Ring) -> int | None:
        return ring.channel if self.problem.no_retuning else None

    def _closed(self, ring: Ring, source: int, destination: int, two_way: bool) -> int:
        return ring.closed_at_the_head_end(source, destination)

    def _on(
        self, ring: Ring, lightpath: Lightpath, route: Arcs, to_survive: int, reverse: Lightpath | None
    ) -> Iterator[Proposal]:
        source, destination = self.problem.ends(route)
        if source not in ring.position or lightpath.stub_cycle:
            return
        stretch = ring.stretch(source, destination)
        if self.problem.failures.hitting(stretch) & to_survive or ring.contested(
            stretch
        ) & self.problem.failures.hitting(route):
            return
        own = lightpath.route.channels[0] if lightpath.route.channels else None
        channel = (ring.channel or own) if self.problem.no_retuning else None
        if channel and (own != channel if own else not self.space.spectrum.free(route) & slots_of(channel)):
            return
        proposal = Proposal("head end", 0, (), channel=channel)
        sensed = reverse or self._reverse_of(lightpath, route)
        if sensed is None:
            sensed = self.space.new_idle(next(self.space.spare_ids()), reversed_arcs(route))
            cost = self._idle_cost(route)
            proposal = proposal._replace(kind="idle reverse", cost=cost, idle=(sensed,), builds=True)
        yield proposal._replace(lightpaths=(replace(lightpath, cycle=ring.id, head_end=sensed.id),))

    def _reverse_of(self, lightpath: Lightpath, route: Arcs) -> Lightpath | None:
        """A lit lightpath that runs back along the route; at best one that senses by this one."""
        back = reversed_arcs(route)
        found = [
            self.space.lightpaths[key[1]]
            for holders in self.space.holders[back[0]].values()
            for key in holders
            if key[0] == "working" and self.space.arcs[key] == back
        ]
        return min(found, key=lambda other: (other.head_end != lightpath.id, other.id), default=None)

    def _new_cycles(self, lightpath: Lightpath, route: Arcs, to_survive: int) -> list[Arcs]:
        channels = lightpath.route.channels if self.problem.no_retuning else ()

        def usable(arc: int) -> bool:
            taken = self.problem.no_retuning and arc in route
            return not taken and self.space.spectrum.has_room(arc, *channels[:1])

        return cycles_round(self.space, route, to_survive, usable)


class EitherWay:
    """Hybrid: whichever of the two is cheaper and passes."""

    def __init__(self, space: Workspace) -> None:
        self._ways = (AtTheHeadEnd(space), AtTheCut(space))

    def routes(self, source: int, destination: int, two_way: bool) -> Iterator[Arcs]:
        for way in self._ways:
            yield from way.routes(source, destination, two_way)

    def proposals(
        self, lightpath: Lightpath, to_survive: int, reverse: Lightpath | None, build: bool
    ) -> Iterator[Proposal]:
        for way in self._ways:
            yield from way.proposals(lightpath, to_survive, reverse, build)
