"""Route and protect lightpaths one at a time: try the cheapest offers until the tracer accepts one."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from cfp_controller.model.graph import reverse as reversed_arcs
from cfp_controller.model.plan import Lightpath
from cfp_controller.planner.amend.fibres import bits
from cfp_controller.planner.amend.judge import exposure, passes, trace
from cfp_controller.planner.amend.offers import NoChannelError, Offer, apply
from cfp_controller.planner.amend.protection import PROTECTIONS
from cfp_controller.planner.amend.routes import Want, further_routes, plain_routes, within_limits
from cfp_controller.planner.amend.workspace import Workspace, cycles_named, renamed
from cfp_controller.planner.problem import Arcs
from cfp_controller.planner.problem.costs import regenerator_cost

_TRIES_OF_A_KIND = 6
_ENOUGH_THAT_WORK = 3
_RIDING_ROUTES = 8
_DETOUR = 3
"""A route that is this many times dearer than the cheapest costs more than new spare capacity would."""


class _Candidate(NamedTuple):
    cost: float
    offer: Offer
    goal: int
    """The failures that the offer's first lightpath must survive."""
    reverse: Lightpath | None
    """The other direction, which is protected next unless the offer does that too."""
    regenerators: int = 0
    """Those that `cost` allows for."""


class Placer:
    """Each method changes the workspace only if it succeeds."""

    def __init__(self, space: Workspace) -> None:
        self.space, self.fibres = space, space.fibres
        self._protection = PROTECTIONS[space.frame.scheme](space)
        self._regenerator_price = (
            regenerator_cost(space.frame.options, space.fibres.link_cost, space.fibres.scale) or 0
        )

    def ride(self, want: Want) -> bool:
        """Place a lightpath without any new spare capacity."""
        most = _DETOUR * self.fibres.distance(want.source, want.destination)
        routes = [route for route in self._riding_routes(want) if self.fibres.cost(route) <= most]
        return self._take_cheapest(self._on_routes(want, routes, build=False), build=False) is not None

    def place(self, want: Want) -> bool:
        """Place a lightpath as cheaply as can be found, with new spare capacity if need be."""
        first = [
            *self._riding_routes(want),
            *self.fibres.by_cost_and_length(lambda: plain_routes(self.space, want)),
        ]
        if self._take_cheapest(self._on_routes(want, first, build=True), build=True) is not None:
            return True
        others = self.fibres.by_cost_and_length(lambda: further_routes(self.space, want))
        return any(
            self._take_cheapest(self._on_routes(want, [route], build=True), build=True) is not None
            for route in others
            if route not in first
        )

    def protect(self, name: str, reverse: str | None = None, *, build: bool = True) -> bool:
        """Protect a lit lightpath on the route that it has, and with it perhaps its `reverse`."""
        lightpath = self.space.lightpaths[name]
        goal = self._goal(self.space.working(lightpath))
        return (
            self._protect(lightpath, goal, self.space.lightpaths[reverse] if reverse else None, build)
            is not None
        )

    def protect_as_far_as_possible(self, name: str) -> bool:
        """Try fewer and fewer failures. False if the lightpath cannot even be lit within the limits."""
        lightpath = self.space.lightpaths[name]
        route = self.space.working(lightpath)
        whole = self._goal(route)
        tails = [route[hop:] for hop in range(len(route))]
        lesser = (
            whole & failures
            for tail in tails
            for failures in (self.fibres.threats(tail), bits(arc >> 1 for arc in tail))
        )
        for goal in dict.fromkeys(lesser):
            if goal and self._protect(lightpath, goal, None, build=True) is not None:
                return True
        return self._leave_unprotected(lightpath)

    def light(self, want: Want) -> bool:
        """Put a lightpath on the cheapest route that has room, as yet unprotected."""
        for route in self.fibres.by_cost_and_length(lambda: further_routes(self.space, want)):
            mark, ways = self.space.mark(), ((want.lightpath, route), (want.reverse, reversed_arcs(route)))
            routed = (replace(one, route=self.fibres.route(arcs)) for one, arcs in ways if one)
            if within_limits(self.space, route) and all(map(self._leave_unprotected, routed)):
                return True
            self.space.undo(mark)
        return False

    def _leave_unprotected(self, lightpath: Lightpath) -> bool:
        offer = Offer("unprotected", 0, (replace(lightpath, unprotected=True),))
        return self._take_cheapest([_Candidate(0, offer, 0, None)], build=False) is not None

    def _goal(self, route: Arcs) -> int:
        """Every failure that hits the route and that leaves some path between its ends."""
        source, destination = self.fibres.tail[route[0]], self.fibres.head[route[-1]]
        return self.fibres.threats(route) & ~self.fibres.separating(source, destination)

    def _riding_routes(self, want: Want) -> list[Arcs]:
        found = self._protection.routes(want.source, want.destination, want.reverse is not None)
        return sorted(set(found), key=lambda route: (self.fibres.cost(route), route))[:_RIDING_ROUTES]

    def _on_routes(self, want: Want, routes: Iterable[Arcs], build: bool) -> Iterator[_Candidate]:
        for route in dict.fromkeys(routes):
            if within_limits(self.space, route):
                lightpath = replace(want.lightpath, route=self.fibres.route(route))
                reverse = want.reverse and replace(
                    want.reverse, route=self.fibres.route(reversed_arcs(route))
                )
                working = self.fibres.cost(route) * (2 if reverse else 1)
                for candidate in self._candidates(lightpath, self._goal(route), reverse, build):
                    yield candidate._replace(cost=candidate.cost + working)

    def _candidates(
        self, lightpath: Lightpath, goal: int, reverse: Lightpath | None, build: bool
    ) -> list[_Candidate]:
        if not goal:
            return []
        offers = self.fibres.by_cost_and_length(
            lambda: self._protection.offers(lightpath, goal, reverse, build)
        )
        route = self.space.working(lightpath)
        working = 0 if lightpath.route.channels else self.fibres.lacking(route) * (2 if reverse else 1)
        return [
            _Candidate(offer.cost + expected * self._regenerator_price, offer, goal, reverse, expected)
            for offer in offers
            if not (expected := working + offer.regenerators) or not self.space.frame.options.no_regenerators
        ]

    def _protect(
        self, lightpath: Lightpath, goal: int, reverse: Lightpath | None, build: bool
    ) -> float | None:
        return self._take_cheapest(self._candidates(lightpath, goal, reverse, build), build)

    def _take_cheapest(self, candidates: Iterable[_Candidate], build: bool) -> float | None:
        """Gives the cost of the one taken. What an offer really costs shows only when it is tried."""
        tried: Counter[str] = Counter()
        best, least, working = None, math.inf, 0
        for candidate in sorted(candidates, key=lambda candidate: candidate.cost):
            if candidate.cost >= least or working == _ENOUGH_THAT_WORK:
                break
            if tried[candidate.offer.kind] == _TRIES_OF_A_KIND:
                continue
            tried[candidate.offer.kind] += 1
            mark = self.space.mark()
            extra = self._try(candidate, build)
            if extra is not None and extra < self.fibres.unit / 2:
                return candidate.cost + extra
            self.space.undo(mark)
            working += extra is not None
            if extra is not None and candidate.cost + extra < least:
                best, least = candidate, candidate.cost + extra
        if best is None:
            return None
        self._try(best, build)
        return least

    def _try(self, candidate: _Candidate, build: bool) -> float | None:
        """Apply a candidate, and give what it costs beyond its estimate; `None` if it does not work."""
        space, reverse = self.space, candidate.reverse
        offer = self._with_cycle_ids(candidate.offer)
        groups = {cycle for lightpath in offer.lightpaths for cycle in cycles_named(lightpath)}
        exposed = exposure(space, [name for cycle in groups for name in space.members[cycle]])
        offer = offer._replace(lightpaths=tuple(self._marked(lp, candidate.goal) for lp in offer.lightpaths))
        try:
            apply(space, offer, reverse)
        except NoChannelError:
            return None
        own = [lightpath.id for lightpath in offer.lightpaths]
        verdict, regenerators = trace(space, own)
        needed = {failure.name for f, failure in enumerate(self.fibres.failures) if candidate.goal >> f & 1}
        if not passes(space, verdict) or any(
            failure in needed if name in own else (failure, name) not in exposed
            for failure, name in verdict.exposed
        ):
            return None
        for name in set(own).difference(name for _, name in verdict.exposed):
            space.put(replace(space.lightpaths[name], unprotected=False))
        extra = (regenerators - candidate.regenerators) * self._regenerator_price
        if reverse is None or reverse.id in own:
            return extra
        back = self._protect(space.lightpaths[reverse.id], candidate.goal, None, build)
        return None if back is None else extra + back

    def _marked(self, lightpath: Lightpath, goal: int) -> Lightpath:
        """Called unprotected if some failure of its route is beyond the goal, other than its ends' deaths."""
        ends = self.fibres.node[lightpath.source], self.fibres.node[lightpath.destination]
        beyond = self.fibres.threats(self.space.working(lightpath)) & ~goal & ~self.fibres.deaths(*ends)
        return replace(lightpath, unprotected=bool(beyond))

    def _with_cycle_ids(self, offer: Offer) -> Offer:
        """The offer with real ids in place of its new cycles' provisional ones."""
        if not offer.cycles:
            return offer
        ids = dict(zip((cycle.id for cycle in offer.cycles), self.space.new_cycle_ids(), strict=False))
        return offer._replace(
            cycles=tuple(replace(cycle, id=ids[cycle.id]) for cycle in offer.cycles),
            lightpaths=tuple(renamed(lightpath, ids) for lightpath in offer.lightpaths),
            idle=tuple(renamed(lightpath, ids) for lightpath in offer.idle),
        )
