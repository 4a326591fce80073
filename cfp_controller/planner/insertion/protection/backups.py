"""Proposals of a backup route: a dedicated one for 1+1, or one that shares channels for SBPP."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from cfp_controller.model.graph import members_of
from cfp_controller.model.plan import Lightpath
from cfp_controller.model.spectrum import SharedChannels, lowest, slots_of
from cfp_controller.planner.insertion.proposals import SHARED_WEIGHT, Proposal
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.problem import Arcs
from cfp_controller.planner.rules.regenerators import is_within_reach, regenerators_on


class DedicatedBackups:
    def __init__(self, space: Workspace) -> None:
        self.space, self.problem, self.paths = space, space.problem, space.paths

    def routes(self, source: int, destination: int, two_way: bool) -> Iterator[Arcs]:
        return iter(())

    def proposals(
        self, lightpath: Lightpath, to_survive: int, reverse: Lightpath | None, build: bool
    ) -> Iterator[Proposal]:
        if not build:
            return
        problem, route = self.problem, self.space.working(lightpath)
        ends = problem.ends(route)
        unsafe = problem.failures.arcs_hit(to_survive)

        def search(channel: int | None, shunned: int) -> Arcs:
            has_room = partial(self.space.spectrum.has_room, channel=channel)
            return self.paths.lightest(*ends, has_room, off_arcs=set(members_of(unsafe | shunned)))

        found = [
            self.paths.first_suitable(partial(search, channel), partial(is_within_reach, problem))
            for channel in (None, *self.space.scarce_wavelengths())
        ]
        for backup in dict.fromkeys(filter(None, found)):
            protected = replace(lightpath, backup=problem.route_of(backup))
            yield Proposal(
                "dedicated",
                problem.cost_of(backup),
                (protected,),
                channel=lightpath.route.channels[0] if lightpath.route.channels else None,
                builds=True,
                regenerators=len(regenerators_on(problem, backup)),
            )


class SharedBackups(DedicatedBackups):
    """A channel is shared by backups whose working routes cannot fail together."""

    def proposals(
        self, lightpath: Lightpath, to_survive: int, reverse: Lightpath | None, build: bool
    ) -> Iterator[Proposal]:
        problem, space, route = self.problem, self.space, self.space.working(lightpath)
        failures = list(members_of(problem.failures.hitting(route)))
        shared = [self._shared(arc).open_to(failures) for arc in range(len(problem.tail))]
        backup = self.paths.lightest(
            problem.tail[route[0]],
            problem.head[route[-1]],
            lambda arc: (
                (shared[arc] or space.spectrum.has_room(arc))
                and not problem.failures.of_link[arc >> 1] & to_survive
            ),
            lambda arc: self.paths.weights[arc] * (SHARED_WEIGHT if shared[arc] else 1),
        )
        fresh = [arc for arc in backup if not shared[arc]]
        if backup and (build or not fresh):
            channels: list[int] = []
            for arc in backup:
                choices = shared[arc] or slots_of(lowest(space.spectrum.free([arc])))
                channels.append(
                    channels[-1] if channels and choices & slots_of(channels[-1]) else lowest(choices)
                )
            protected = replace(lightpath, backup=replace(problem.route_of(backup), channels=tuple(channels)))
            yield Proposal("shared", problem.cost_of(fresh), (protected,), builds=bool(fresh))
        yield from super().proposals(lightpath, to_survive, reverse, build)

    def _shared(self, arc: int) -> SharedChannels:
        shared = SharedChannels()
        for channel, holders in self.space.holders[arc].items():
            for kind, name in holders:
                if kind == "backup":
                    shared.add(
                        channel, members_of(self.problem.failures.hitting(self.space.arcs["working", name]))
                    )
        return shared
