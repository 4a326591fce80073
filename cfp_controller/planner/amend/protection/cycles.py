"""Offers of one cycle for a whole lightpath: switched at the cut as in CFP, or at its head end."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

from cfp_controller.model.graph import reverse as reversed_arcs
from cfp_controller.model.plan import Lightpath
from cfp_controller.planner.amend.fibres import bits
from cfp_controller.planner.amend.offers import Offer
from cfp_controller.planner.amend.rings import Ring, Rings, cycles_at, cycles_round
from cfp_controller.planner.amend.workspace import Workspace
from cfp_controller.planner.problem import Arcs

_IDLE_PENALTY = 20
"""In links. An idle lightpath takes two transponders, and unlike a cycle it will serve few others."""


class _OnCycles(ABC):
    def __init__(self, space: Workspace) -> None:
        self.space, self.fibres, self.rings = space, space.fibres, Rings(space)

    def routes(self, source: int, destination: int, two_way: bool) -> Iterator[Arcs]:
        for ring in self.rings.through(source, destination):
            stretch, regenerators = ring.stretch(source, destination), ring.cycle.route.regenerators
            if ("cycle", ring.id) in self.space.live and self.fibres.lacking(stretch, regenerators):
                continue
            closed = self._closed(ring, source, destination, two_way)
            channel = self._binding_channel(ring)

            def usable(arc: int, closed: int = closed, channel: int | None = channel) -> bool:
                both = (arc, arc ^ 1) if two_way else (arc,)
                return not closed >> arc & 1 and all(self.space.has_room(way, channel) for way in both)

            # Most cycles are full, which shows at the route's ends without a search.
            leaving = self.fibres.graph.leaving
            hopeful = any(map(usable, leaving[source])) and any(usable(a ^ 1) for a in leaving[destination])
            if hopeful and (route := self.fibres.path(source, destination, usable)):
                yield route

    def offers(
        self, lightpath: Lightpath, goal: int, reverse: Lightpath | None, build: bool
    ) -> Iterator[Offer]:
        route = self.space.working(lightpath)
        for ring in self.rings.through(self.fibres.head[route[-1]]):
            if (lacking := self._lacking(ring, route, goal)) and ("cycle", ring.id) in self.space.live:
                continue
            for offer in self._on(ring, lightpath, route, goal, reverse):
                if build or not offer.builds:
                    yield offer._replace(cost=offer.cost + self._tie_break(ring, offer), regenerators=lacking)
        for arcs in self._new_cycles(lightpath, route, goal) if build else ():
            ring = self.rings.proposed(arcs)
            for offer in self._on(ring, lightpath, route, goal, reverse):
                yield offer._replace(
                    kind=f"new {offer.kind}",
                    cost=offer.cost + self.fibres.cost(arcs),
                    cycles=(ring.cycle,),
                    builds=True,
                    regenerators=self._lacking(ring, route, goal),
                )

    def _lacking(self, ring: Ring, route: Arcs, goal: int) -> int:
        """The regenerators that the cycle lacks for a cut of the first link, which the source switches."""
        source, destination = self.fibres.tail[route[0]], self.fibres.head[route[-1]]
        if (
            not self.space.frame.options.has_reach
            or source not in ring.position
            or not goal >> (route[0] >> 1) & 1
        ):
            return 0
        return self.fibres.lacking(ring.stretch(source, destination), ring.cycle.route.regenerators)

    def _tie_break(self, ring: Ring, offer: Offer) -> float:
        """Of equal offers, prefer one without a conversion or a lent stub, and then a short cycle."""
        route = offer.lightpaths[0].route
        if route.channels or offer.channel is None:
            converts = offer.channel not in (None, *route.channels[:1])
        else:
            converts = not self.space.free(self.fibres.arcs(route)) >> offer.channel - 1 & 1
        lent = offer.lightpaths[0].stub_cycle not in (None, ring.id)
        return self.fibres.unit * (0.25 * converts + 0.1 * lent + 1e-3 * len(ring.arcs))

    def _idle_cost(self, route: Arcs) -> float:
        return self.fibres.cost(route) + _IDLE_PENALTY * self.fibres.unit

    def _group(self, ring: Ring) -> Iterable[Lightpath]:
        return self.space.members[ring.id].values()

    def _stretch_of(self, ring: Ring, member: Lightpath) -> int:
        """The arcs of the cycle that a member may need. Only with head-end switching are they fixed."""
        if member.head_end is None:
            return ring.mask
        return bits(ring.stretch(self.fibres.node[member.source], self.fibres.node[member.destination]))

    def _binding_channel(self, ring: Ring) -> int | None:
        return None

    @abstractmethod
    def _closed(self, ring: Ring, source: int, destination: int, two_way: bool) -> int:
        """The arcs that a new route must keep off for the cycle to protect it."""

    @abstractmethod
    def _on(
        self, ring: Ring, lightpath: Lightpath, route: Arcs, goal: int, reverse: Lightpath | None
    ) -> Iterator[Offer]: ...

    @abstractmethod
    def _new_cycles(self, lightpath: Lightpath, route: Arcs, goal: int) -> list[Arcs]: ...


class AtTheCut(_OnCycles):
    """CFP: at each hop, the upstream node is on the cycle, or a partner's stub leads there."""

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._known: dict[str, tuple[int, int, int]] = {}

    def _binding_channel(self, ring: Ring) -> int | None:
        return ring.channel if self.space.frame.options.no_conversion else None

    def _taken(self, ring: Ring) -> tuple[int, int]:
        """The arcs that no further lightpath of the group may use, and those on which it finds a partner."""
        revision = self.space.revision[ring.id]
        if ring.id not in self._known or self._known[ring.id][0] != revision:
            taken = partnered = 0
            for member in self._group(ring):
                arcs = bits(self.space.working(member))
                taken |= arcs | (self.fibres.opposite(arcs) if member.head_end else 0)
                partnered |= self.fibres.opposite(arcs) if member.stub_cycle == ring.id else 0
            self._known[ring.id] = revision, taken, partnered
        _, taken, partnered = self._known[ring.id]
        return taken | ring.mask, partnered

    def _closed(self, ring: Ring, source: int, destination: int, two_way: bool) -> int:
        taken, partnered = self._taken(ring)
        if two_way:
            partnered |= ~self.fibres.opposite(taken)
        # Opposite lightpaths with one destination would both need the cycle's one channel into it.
        name = self.fibres.graph.nodes[destination]
        rivals = (member for member in self._group(ring) if member.cycle and member.destination == name)
        taken |= bits(arc ^ 1 for member in rivals for arc in self.space.working(member))
        return taken | ~(ring.exits | partnered)

    def _on(
        self, ring: Ring, lightpath: Lightpath, route: Arcs, goal: int, reverse: Lightpath | None
    ) -> Iterator[Offer]:
        own = lightpath.route.channels[0] if lightpath.route.channels else None
        if bits(route) & ring.mask or (own and self._binding_channel(ring) not in (None, own)):
            return
        taken, partnered = self._taken(ring)
        if lightpath.stub_cycle != ring.id and bits(route) & taken:
            return
        # One that was idle goes on lending its stub.
        protected = replace(lightpath, cycle=ring.id, stub_cycle=lightpath.stub_cycle or ring.id)
        offer = Offer("cfp", 0, (protected,), channel=ring.channel or own)
        stranded = [bool(goal >> (arc >> 1) & 1) and not (ring.exits | partnered) >> arc & 1 for arc in route]
        if reverse and self.fibres.tail[route[0]] in ring.position and not bits(reversed_arcs(route)) & taken:
            partner = replace(reverse, cycle=ring.id, stub_cycle=ring.id)
            yield offer._replace(kind="partners", lightpaths=(protected, partner))
        if not any(stranded):
            yield offer
        elif partners := self._idle_partners(ring, route, stranded, taken & ~ring.mask):
            idle = tuple(
                Lightpath(name, self.fibres.route(arcs), stub_cycle=ring.id)
                for name, arcs in zip(self.space.spare_ids(), partners, strict=False)
            )
            cost = sum(map(self._idle_cost, partners))
            yield offer._replace(kind="idle partner", cost=cost, idle=idle, builds=True)

    def _idle_partners(self, ring: Ring, route: Arcs, stranded: list[bool], taken: int) -> list[Arcs]:
        """For each run of hops with no way on to the cycle, a route back along it that ends on the cycle."""
        fibres, partners = self.fibres, []

        def usable(arc: int) -> bool:
            return self.space.has_room(arc) and not taken >> arc & 1

        for lacking, run in groupby(range(len(route)), key=stranded.__getitem__):
            if not lacking:
                continue
            hops = list(run)
            back = reversed_arcs(route[hops[0] : hops[-1] + 1])
            passed = fibres.stops(back) | {fibres.head[route[-1]]}
            start = fibres.head[back[-1]]
            near = sorted(ring.position.keys() - passed, key=lambda node: fibres.distance(start, node))[:2]
            ways = filter(None, (fibres.path(start, node, usable, off_nodes=passed) for node in near))
            if bits(back) & taken or not (onward := min(ways, key=fibres.cost, default=())):
                return []
            partners.append(back + onward)
        return partners

    def _new_cycles(self, lightpath: Lightpath, route: Arcs, goal: int) -> list[Arcs]:
        channels = lightpath.route.channels if self.space.frame.options.no_conversion else ()

        def usable(arc: int) -> bool:
            return arc not in route and self.space.has_room(arc, *channels[:1])

        first = next((hop for hop, arc in enumerate(route) if goal >> (arc >> 1) & 1), 0)
        round_it = cycles_round(self.space, route[first:], goal, usable)
        return list(dict.fromkeys(round_it + cycles_at(self.space, self.fibres.head[route[-1]], usable)))


class AtTheHeadEnd(_OnCycles):
    """FIPP: the stretch between its ends survives what hits the route, and no rival for it fails with it."""

    def _rivalry(self, ring: Ring, stretch: Arcs) -> int:
        """The failures in which another member takes a part of the stretch, unless both are lost anyway."""
        fibres, mask, failures = self.fibres, bits(stretch), 0
        own = fibres.deaths(fibres.tail[stretch[0]], fibres.head[stretch[-1]])
        for member in self._group(ring):
            if member.cycle == ring.id and self._stretch_of(ring, member) & mask:
                hopeless = own & fibres.deaths(fibres.node[member.source], fibres.node[member.destination])
                failures |= fibres.threats(self.space.working(member)) & ~hopeless
        return failures

    def _closed(self, ring: Ring, source: int, destination: int, two_way: bool) -> int:
        stretch = ring.stretch(source, destination)
        fatal = self.fibres.threats(stretch) & ~self.fibres.separating(source, destination)
        fatal |= self._rivalry(ring, stretch)
        return bits(arc for arc, hazards in enumerate(self.fibres.hazards) if hazards & fatal)

    def _on(
        self, ring: Ring, lightpath: Lightpath, route: Arcs, goal: int, reverse: Lightpath | None
    ) -> Iterator[Offer]:
        source, destination = self.fibres.tail[route[0]], self.fibres.head[route[-1]]
        if source not in ring.position or lightpath.stub_cycle:
            return
        stretch = ring.stretch(source, destination)
        if self.fibres.threats(stretch) & goal or self._rivalry(ring, stretch) & self.fibres.threats(route):
            return
        offer = Offer("head end", 0, ())
        sensed = reverse or self._reverse_of(lightpath, route)
        if sensed is None:
            sensed = Lightpath(next(self.space.spare_ids()), self.fibres.route(reversed_arcs(route)))
            offer = Offer("idle reverse", self._idle_cost(route), (), idle=(sensed,), builds=True)
        yield offer._replace(lightpaths=(replace(lightpath, cycle=ring.id, head_end=sensed.id),))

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

    def _new_cycles(self, lightpath: Lightpath, route: Arcs, goal: int) -> list[Arcs]:
        return cycles_round(self.space, route, goal, self.space.has_room)


class EitherWay:
    """Hybrid: whichever of the two is cheaper and passes."""

    def __init__(self, space: Workspace) -> None:
        self._ways = (AtTheHeadEnd(space), AtTheCut(space))

    def routes(self, source: int, destination: int, two_way: bool) -> Iterator[Arcs]:
        for way in self._ways:
            yield from way.routes(source, destination, two_way)

    def offers(
        self, lightpath: Lightpath, goal: int, reverse: Lightpath | None, build: bool
    ) -> Iterator[Offer]:
        for way in self._ways:
            yield from way.offers(lightpath, goal, reverse, build)
