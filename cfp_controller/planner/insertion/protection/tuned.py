"""Proposals of a backup route on the lightpath's own frequency: for PXT, and for 1+1 and SBPP like it."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

from cfp_controller.model.duplex import Duplex
from cfp_controller.model.graph import members_of
from cfp_controller.model.graph import reverse as reversed_arcs
from cfp_controller.model.plan import Lightpath, Route
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.spectrum import lowest, slots_of
from cfp_controller.planner.insertion.proposals import SHARED_WEIGHT, Proposal
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.problem import Arcs
from cfp_controller.planner.rules.regenerators import is_within_reach, regenerators_on
from cfp_controller.planner.rules.trails import Frequency, sharing_of

_RETUNING_PENALTY = 100
"""In links. A lightpath that moves to another frequency is dark until somebody retunes its transceivers."""

_FREQUENCIES_SEARCHED = 12
"""For routes that the spare capacity may protect."""


class TunedBackups:
    """Both directions get one backup, so spare capacity is taken and shared by whole links."""

    def __init__(self, space: Workspace) -> None:
        self.space, self.problem, self.paths = space, space.problem, space.paths
        self._traits, self._sharing = TRAITS[space.scheme], sharing_of(space.scheme)
        self._known: dict[int, tuple[int, Frequency]] = {}

    def routes(self, source: int, destination: int, two_way: bool) -> Iterator[Arcs]:
        """The cheapest route on each frequency that has spare capacity at both ends, or else at one."""
        at_ends = [self._spare_at(source), self._spare_at(destination)] if self._sharing != "none" else []
        channels = sorted(set[int]().union(*at_ends), key=lambda c: (-sum(c in each for each in at_ends), c))
        hopeful = (c for c in channels if all(self._has_free_link(end, c) for end in (source, destination)))
        for _, channel in zip(range(_FREQUENCIES_SEARCHED), hopeful, strict=False):
            if route := self.paths.lightest(source, destination, partial(self._is_free, channel=channel)):
                yield route

    def proposals(
        self, lightpath: Lightpath, to_survive: int, reverse: Lightpath | None, build: bool
    ) -> Iterator[Proposal]:
        problem, route = self.problem, self.space.working(lightpath)
        mate = reverse or self.space.reverse_of(lightpath)
        for channel in self._channels(Duplex(lightpath, reverse), route, to_survive):
            idle: tuple[Lightpath, ...] = ()
            if self._traits.two_way and not mate:  # Its source needs a reverse, by which to sense failures.
                back = reversed_arcs(route)
                if not self.space.spectrum.free(back) & slots_of(channel):
                    continue
                idle = (self.space.new_idle(next(self.space.spare_ids()), back, (channel,) * len(back)),)
            search = partial(self._backup, route, to_survive, channel, None if reverse else mate)
            backup = self.paths.first_suitable(search, partial(is_within_reach, problem))
            fresh = [arc for arc in backup if self.space.spectrum.has_room(arc, channel)]
            if backup and (build or not fresh):
                tuned = self.space.tuned.get(lightpath.id, channel)
                penalty = self.paths.unit * (_RETUNING_PENALTY * (channel != tuned) + 1e-6 * channel)
                protected = [self._protected(lightpath, idle[0] if idle else mate, backup, channel)]
                protected += (
                    [self._protected(reverse, lightpath, reversed_arcs(backup), channel)] if reverse else []
                )
                lacking = regenerators_on(problem, backup, self._spare_route(backup, channel).regenerators)
                yield Proposal(
                    "shared" if len(fresh) < len(backup) else "dedicated",
                    len(protected) * problem.cost_of(fresh) + penalty,
                    tuple(protected),
                    idle=idle,
                    channel=channel,
                    builds=bool(fresh),
                    regenerators=len(protected) * len(lacking),
                )

    def _channels(self, duplex: Duplex, route: Arcs, to_survive: int) -> list[int]:
        """Its own; or else those with spare capacity to share, and the lowest that has room for all."""
        space = self.space
        if lit := {channel for each in duplex.directions for channel in each.route.channels}:
            return list(lit) if len(lit) == 1 else []
        free = space.spectrum.free((*route, *reversed_arcs(route)))
        unsafe = set(members_of(self.problem.failures.arcs_hit(to_survive)))
        alone = self.paths.lightest(*self.problem.ends(route), lambda _: True, off_arcs=unsafe)
        wanted = {
            lowest(free & space.spectrum.free((*alone, *reversed_arcs(alone)))),
            space.tuned.get(duplex.ids[0], 0),
        }
        if self.problem.reach:  # The backup that is within reach may be any other.
            wanted.add(lowest(space.spectrum.free(range(len(self.problem.cost)))))
        if self._sharing != "none":
            wanted.update(*map(self._spare_at, self.problem.stops(route + alone)))
        wanted.update(space.scarce_wavelengths())
        return sorted(channel for channel in wanted if channel and free & slots_of(channel))

    def _backup(
        self, route: Arcs, to_survive: int, channel: int, mate: Lightpath | None, shunned: int
    ) -> Arcs:
        """The way back of the `mate`'s backup, or else the one that adds least."""
        problem, frequency = self.problem, self._frequency(channel)
        if mate and mate.backup and set(mate.backup.channels) == {channel}:
            return reversed_arcs(problem.arcs_of(mate.backup))
        hitting, (source, destination) = problem.failures.hitting(route), problem.ends(route)
        closed = problem.failures.arcs_hit(to_survive) | shunned
        queue: list[tuple[float, Arcs]] = [(0.0, ())]
        settled: set[int] = set()
        while queue:
            weight, path = heapq.heappop(queue)
            node = problem.head[path[-1]] if path else source
            if node == destination:
                if not frequency.would_close(path):
                    return path
                continue
            # Where a trail goes on, the way onward depends on the arc. Elsewhere only on the node.
            if (place := path[-1] if path and path[-1] in frequency.onward else -1 - node) in settled:
                continue
            settled.add(place)
            passed = {problem.tail[arc] for arc in path}
            for arc in problem.leaving[node]:
                if closed >> arc & 1 or not problem.is_open(arc) or problem.head[arc] in passed:
                    continue
                shared = frequency.can_share(arc, hitting)
                free = arc not in route and arc ^ 1 not in route and self._is_free(arc, channel)
                if (shared or free) and (not path or frequency.can_join(path[-1], arc)):
                    step = self.paths.weights[arc] * (SHARED_WEIGHT if shared else 1)
                    heapq.heappush(queue, (weight + step + self.paths.unit * 1e-9, (*path, arc)))
        return ()

    def _protected(
        self, lightpath: Lightpath, mate: Lightpath | None, backup: Arcs, channel: int
    ) -> Lightpath:
        return replace(
            lightpath,
            route=replace(lightpath.route, channels=(channel,) * len(lightpath.route.links)),
            backup=self._spare_route(backup, channel),
            head_end=mate.id if mate and "head_end" in self._traits.fields else None,
        )

    def _spare_route(self, arcs: Arcs, channel: int) -> Route:
        """It lists the regenerators that it passes, so that they stay when their other users go."""
        problem, space = self.problem, self.space
        regenerated = tuple(
            arc
            for arc, _ in pairwise(arcs)
            for _, name in space.holders[arc].get(channel, ())
            if (other := space.lightpaths[name].backup)
            and problem.nodes[problem.head[arc]] in other.regenerators
        )
        return problem.route_of(arcs, (channel,) * len(arcs), regenerated)

    def _frequency(self, channel: int) -> Frequency:
        space = self.space
        if self._known.get(channel, (None,))[0] != space.changes[channel]:
            frequency = Frequency(self.problem, self._sharing)
            for key in {key for holders in space.holders for key in holders.get(channel, ())}:
                if space.may_share(key):
                    frequency.add(space.arcs["working", key[1]], space.arcs[key])
            self._known[channel] = space.changes[channel], frequency
        return self._known[channel][1]

    def _spare_at(self, node: int) -> set[int]:
        found = (self.space.holders[arc].items() for arc in self.problem.leaving[node])
        return {channel for held in found for channel, keys in held if self.space.may_share(min(keys))}

    def _is_free(self, arc: int, channel: int) -> bool:
        return self.space.spectrum.has_room(arc, channel) and self.space.spectrum.has_room(arc ^ 1, channel)

    def _has_free_link(self, node: int, channel: int) -> bool:
        return any(self._is_free(arc, channel) for arc in self.problem.leaving[node])
