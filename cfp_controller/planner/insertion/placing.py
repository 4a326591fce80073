"""Route and protect lightpaths one at a time: try the cheapest proposals until the tracer accepts one."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from cfp_controller.model.duplex import Duplex
from cfp_controller.model.graph import bits
from cfp_controller.model.graph import reverse as reversed_arcs
from cfp_controller.model.plan import Lightpath
from cfp_controller.planner.insertion.judge import exposure, other_segments, trace
from cfp_controller.planner.insertion.proposals import NoChannelError, Proposal, apply
from cfp_controller.planner.insertion.protection import protection_of
from cfp_controller.planner.insertion.routes import further_routes, plain_routes, ways_back_for, within_limits
from cfp_controller.planner.insertion.workspace import Mark, Workspace, renamed
from cfp_controller.planner.problem import Arcs
from cfp_controller.planner.rules.regenerators import regenerators_on

_TRIES_OF_A_KIND = 6
_ENOUGH_THAT_WORK = 3
_ROUTES_ON_SPARE = 8


class _Candidate(NamedTuple):
    cost: float
    proposal: Proposal
    to_survive: int
    """The failures that the proposal's first lightpath must survive."""
    reverse: Lightpath | None
    """The other direction, which is protected next unless the proposal does that too."""
    regenerators: int = 0
    """Those that `cost` allows for."""


class Placer:
    """For lightpaths of one mode and one class. Each method changes the workspace only if it succeeds."""

    def __init__(self, space: Workspace) -> None:
        self.space, self.problem, self.paths = space, space.problem, space.paths
        self._failures = space.problem.failures
        self._protection = protection_of(space)
        self._regenerator_price = space.problem.regenerator_cost or 0

    def place_on_spare(self, duplex: Duplex, detour: float) -> bool:
        """Place a lightpath without any new spare capacity, at up to `detour` times its least cost."""
        source, destination = self.problem.ends_of(duplex.forward)
        most = detour * self.problem.distance[source][destination]
        routes = [route for route in self._routes_on_spare(duplex) if self.problem.cost_of(route) <= most]
        return self._take_cheapest(self._on_routes(duplex, routes, build=False), build=False) is not None

    def place(self, duplex: Duplex) -> bool:
        """Place a lightpath as cheaply as can be found. It gives up any route that it held meanwhile."""
        if self.is_sensed(duplex):
            return False
        mark = self._unlit(duplex)
        if not (placed := self._place(duplex)):
            self.space.undo(mark)
        return placed

    def _place(self, duplex: Duplex) -> bool:
        if ways_back := [] if duplex.reverse else list(ways_back_for(self.space, duplex.forward)):
            return any(self._protect(lp, self._to_survive(lp), None, True) is not None for lp in ways_back)
        first = [
            *self._routes_on_spare(duplex),
            *self.paths.by_cost_and_length(lambda: plain_routes(self.space, duplex)),
        ]
        if self._take_cheapest(self._on_routes(duplex, first, build=True), build=True) is not None:
            return True
        others = self.paths.by_cost_and_length(lambda: further_routes(self.space, duplex))
        return any(
            self._take_cheapest(self._on_routes(duplex, [route], build=True), build=True) is not None
            for route in others
            if route not in first
        )

    def protect(self, name: str, reverse: str | None = None, *, build: bool = True) -> bool:
        """Protect a lit lightpath on the route that it has, and with it perhaps its `reverse`."""
        lightpath = self.space.lightpaths[name]
        back = self.space.lightpaths[reverse] if reverse else None
        return self._protect(lightpath, self._to_survive(lightpath), back, build) is not None

    def _to_survive(self, lightpath: Lightpath) -> int:
        return self._failures.to_survive(self.space.working(lightpath))

    def protect_as_far_as_possible(self, name: str) -> bool:
        """Try fewer and fewer failures. False if the lightpath cannot even be lit within the limits."""
        lightpath = self.space.lightpaths[name]
        route = self.space.working(lightpath)
        whole = self._failures.to_survive(route)
        tails = [route[hop:] for hop in range(len(route))]
        lesser = (
            whole & failures
            for tail in tails
            for failures in (self._failures.hitting(tail), bits(arc >> 1 for arc in tail))
        )
        for to_survive in dict.fromkeys(lesser):
            if to_survive and self._protect(lightpath, to_survive, None, build=True) is not None:
                return True
        return self._leave_unprotected(lightpath)

    def light(self, duplex: Duplex, *, shortest: bool = False) -> bool:
        """Put a lightpath on the cheapest route that has room, or the `shortest`, as yet unprotected."""
        start = self._unlit(duplex)
        routes = self.paths.by_cost_and_length(lambda: further_routes(self.space, duplex))
        if shortest:
            routes.sort(key=lambda route: sum(self.problem.delay_ms[arc] for arc in route))
        for route in routes:
            mark, routed = self.space.mark(), self._on_route(duplex, route)
            # Where both directions must have one frequency, they get it together.
            together = [routed.directions] if self.space.frame.options.duplex else zip(routed.directions)
            if within_limits(self.space, duplex.forward, route) and all(
                self._leave_unprotected(*each) for each in together
            ):
                return True
            self.space.undo(mark)
        self.space.undo(start)
        return False

    def is_sensed(self, duplex: Duplex) -> bool:
        """Whether another now senses its failures by the route that this one holds, which must then stay."""
        held = self.space.lightpaths.keys() & duplex.ids
        return bool(held) and any(other.head_end in held for other in self.space.lightpaths.values())

    def _unlit(self, duplex: Duplex) -> Mark:
        """Take it off the route that it holds, if any. Gives the mark by which to undo that."""
        mark = self.space.mark()
        for name in self.space.lightpaths.keys() & duplex.ids:
            self.space.drop(self.space.lightpaths[name])
        return mark

    def _on_route(self, duplex: Duplex, route: Arcs) -> Duplex:
        forward, reverse = duplex
        return Duplex(
            replace(forward, route=self.problem.route_of(route)),
            reverse and replace(reverse, route=self.problem.route_of(reversed_arcs(route))),
        )

    def _leave_unprotected(self, *lightpaths: Lightpath) -> bool:
        proposal = Proposal("unprotected", 0, tuple(replace(each, unprotected=True) for each in lightpaths))
        return self._take_cheapest([_Candidate(0, proposal, 0, None)], build=False) is not None

    def _routes_on_spare(self, duplex: Duplex) -> list[Arcs]:
        found = self._protection.routes(*self.problem.ends_of(duplex.forward), duplex.reverse is not None)
        return sorted(set(found), key=lambda route: (self.problem.cost_of(route), route))[:_ROUTES_ON_SPARE]

    def _on_routes(self, duplex: Duplex, routes: Iterable[Arcs], build: bool) -> Iterator[_Candidate]:
        for route in dict.fromkeys(routes):
            if within_limits(self.space, duplex.forward, route):
                lightpath, reverse = self._on_route(duplex, route)
                working = self.problem.cost_of(route) * (2 if reverse else 1)
                for candidate in self._candidates(
                    lightpath, self._failures.to_survive(route), reverse, build
                ):
                    yield candidate._replace(cost=candidate.cost + working)

    def _candidates(
        self, lightpath: Lightpath, to_survive: int, reverse: Lightpath | None, build: bool
    ) -> list[_Candidate]:
        if not to_survive:
            return []
        proposals = self.paths.by_cost_and_length(
            lambda: self._protection.proposals(lightpath, to_survive, reverse, build)
        )
        route = self.space.working(lightpath)
        new_routes = 0 if lightpath.route.channels else 2 if reverse else 1
        working = new_routes * len(regenerators_on(self.problem, route))
        return [
            _Candidate(
                proposal.cost + expected * self._regenerator_price, proposal, to_survive, reverse, expected
            )
            for proposal in proposals
            if not (expected := working + proposal.regenerators)
            or not self.space.frame.options.no_regenerators
        ]

    def _protect(
        self, lightpath: Lightpath, to_survive: int, reverse: Lightpath | None, build: bool
    ) -> float | None:
        return self._take_cheapest(self._candidates(lightpath, to_survive, reverse, build), build)

    def _take_cheapest(self, candidates: Iterable[_Candidate], build: bool) -> float | None:
        """Gives the cost of the one taken. What a proposal really costs shows only when it is tried."""
        tried: Counter[str] = Counter()
        best, least, working = None, math.inf, 0
        for candidate in sorted(candidates, key=lambda candidate: candidate.cost):
            if candidate.cost >= least or working == _ENOUGH_THAT_WORK:
                break
            if tried[candidate.proposal.kind] == _TRIES_OF_A_KIND:
                continue
            tried[candidate.proposal.kind] += 1
            mark = self.space.mark()
            extra = self._try(candidate, build)
            if extra is not None and extra < self.paths.unit / 2:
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
        proposal = self._with_cycle_ids(candidate.proposal)
        siblings = other_segments(space, proposal.lightpaths)
        exposed = exposure(space, space.neighbours(proposal.lightpaths) + siblings)
        proposal = proposal._replace(
            lightpaths=tuple(self._marked(lp, candidate.to_survive) for lp in proposal.lightpaths)
        )
        try:
            apply(space, proposal, reverse)
        except NoChannelError:
            return None
        own = [lightpath.id for lightpath in proposal.lightpaths]
        verdict, regenerators = trace(space, own)
        needed = {failure.name for failure in self._failures.named(candidate.to_survive)}
        if not verdict.ok or any(
            str(loss.failure) in needed
            if loss.lightpath in own
            else (loss.cut, loss.lightpath) not in exposed
            for loss in verdict.exposures
            # What excuses a segment's loss depends on the ends of the whole, which were not all there before.
            if loss.lightpath in own or loss.lightpath not in siblings
        ):
            return None
        for name in set(own).difference(name for _, name in verdict.exposed):
            space.put(replace(space.lightpaths[name], unprotected=False))
        extra = (regenerators - candidate.regenerators) * self._regenerator_price
        if reverse is None or reverse.id in own:
            return extra
        # Where it cannot retune, a new reverse has yet to find a frequency that suits its own protection.
        free = self.problem.no_retuning and not reverse.route.channels
        back = self._protect(
            reverse if free else space.lightpaths[reverse.id], candidate.to_survive, None, build
        )
        return None if back is None else extra + back

    def _marked(self, lightpath: Lightpath, to_survive: int) -> Lightpath:
        """Called unprotected if some failure of its route is not among these, nor the death of an end."""
        own_ends = self._failures.of_nodes(*self.problem.ends_of(lightpath))
        beyond = self._failures.hitting(self.space.working(lightpath)) & ~to_survive & ~own_ends
        return replace(lightpath, unprotected=bool(beyond))

    def _with_cycle_ids(self, proposal: Proposal) -> Proposal:
        """The proposal with real ids in place of its new cycles' provisional ones."""
        if not proposal.cycles:
            return proposal
        ids = dict(zip((cycle.id for cycle in proposal.cycles), self.space.new_cycle_ids(), strict=False))
        return proposal._replace(
            cycles=tuple(replace(cycle, id=ids[cycle.id]) for cycle in proposal.cycles),
            lightpaths=tuple(renamed(lightpath, ids) for lightpath in proposal.lightpaths),
            idle=tuple(renamed(lightpath, ids) for lightpath in proposal.idle),
        )
