"""Work through a problem's requests, one lightpath or one duplex at a time."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace

from cfp_controller.model.duplex import Duplex, paired
from cfp_controller.model.plan import Lightpath, Plan
from cfp_controller.model.schemes import TRAITS, has_tuned_backups, is_two_way
from cfp_controller.model.terms import Terms
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.insertion.placers import Placers
from cfp_controller.planner.insertion.repair import Repair, check_time, needs_repair
from cfp_controller.planner.insertion.routes import no_room
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.problem.outline import is_routed
from cfp_controller.planner.problem.preparation import pose

_Queue = deque[Lightpath]

_DETOUR = 3
"""A route that is this many times dearer than the cheapest costs more than new spare capacity would."""
_MANY = 60
"""So many new lightpaths share more among themselves than, one at a time, with those that are there."""


class Inserter:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self._space = Workspace(problem)
        self._placers = Placers(self._space)
        listed = {lightpath.id: lightpath for lightpath in problem.outline.lit}
        self._duplex = {name for request in problem.requests if request.duplex for name in request.ids}
        self._lit: list[Lightpath] = []
        """Those that have a route, and wait for protection."""
        self._new: dict[tuple[int, int, str | None, Terms], _Queue] = defaultdict(deque)
        # Those with the least choice come first.
        for request in sorted(
            problem.requests,
            key=lambda r: (not r.terms.route, -problem.distance[r.source][r.destination], -r.gbps),
        ):
            for lightpath in map(listed.__getitem__, request.ids):
                queue = (
                    self._new[*request.ends, lightpath.mode, lightpath.terms]
                    if not is_routed(lightpath)
                    else self._lit
                )
                queue.append(lightpath)

    def repair(self) -> None:
        damaged = {lightpath.id for lightpath in self._lit if needs_repair(self._problem.outline, lightpath)}
        self._lit = [lightpath for lightpath in self._lit if lightpath.id not in damaged]
        Repair(self._placers, self._budget).run(damaged)

    def fill_spare_capacity(self, budget: Budget, detour: float = _DETOUR, *, in_pairs: bool = False) -> None:
        """Place all that need no new spare capacity: alone, or else together with a reverse.

        `in_pairs` leaves none without its reverse, which a method needs to switch it at its head end.
        """
        two_way = is_two_way(self._space.frame)
        for forth, back in self._opposite_queues():
            while forth and forth[0].terms.protection == "protected" and not budget.spent:
                placer = self._placers.of(forth[0])
                alone = not (two_way or (in_pairs and back)) and forth[0].id not in self._duplex
                if alone and placer.place_on_spare(Duplex(forth[0]), detour):
                    forth.popleft()
                elif back and placer.place_on_spare(Duplex(forth[0], back[0]), detour):
                    forth.popleft()
                    back.popleft()
                else:
                    break

    def leaves_room_for_a_method(self) -> bool:
        """A method knows nothing of reserved channels, of backups to share with, or of duplex terms."""
        space, new = self._space, sum(map(len, self._new.values()))
        if any(space.reserved) or self._duplex:
            return False
        if has_tuned_backups(space.frame):
            # It can use only wavelengths of its own, and cannot give a lit lightpath its reverse or a backup.
            alone = space.frame.options.duplex and not all(map(space.reverse_of, space.lightpaths.values()))
            return new >= _MANY and not (self._lit or alone)
        shares = TRAITS[space.frame.scheme].signalled and any(lp.backup for lp in space.lightpaths.values())
        return bool(self._lit or new) and not shares

    def left(self) -> Problem:
        """The problem of the requests that are still waiting."""
        return pose(self._space.plan(), self._problem.in_force, self._lit)

    def complete(self) -> Plan:
        """Place all that are still waiting, or raise the reason why there is no room."""
        for duplex in paired(self._lit):
            check_time(self._budget)
            placer = self._placers.of(duplex)
            if not placer.protect(*duplex.ids) and not all(map(placer.protect, duplex.ids)):
                raise no_room(placer.space, duplex)
        self._hold_shortest_routes()
        for forth, back in self._opposite_queues():
            while forth:
                lightpath = forth.popleft()
                if lightpath.id in self._duplex or self._space.frame.options.duplex:
                    self._insert(Duplex(lightpath, back.popleft() if back else None))
                elif back and self._place(Duplex(lightpath, back[0])):
                    back.popleft()
                else:
                    self._insert(Duplex(lightpath))
        return self._space.plan()

    def _opposite_queues(self) -> Iterator[tuple[_Queue, _Queue]]:
        for (source, destination, mode, terms), forth in list(self._new.items()):
            yield forth, self._new[destination, source, mode, terms.reversed()]

    def _hold_shortest_routes(self) -> None:
        """Light all segments for the time being, so that a split lightpath is judged end to end."""
        for queue in self._new.values() if self._problem.delay_ms else ():
            for segment in (lightpath for lightpath in queue if lightpath.segment_of):
                if self._problem.max_recovery_ms or segment.terms.max_latency_ms:
                    self._placers.of(segment).light(Duplex(segment), shortest=True)

    def _place(self, duplex: Duplex) -> bool:
        placer = self._placers.of(duplex)
        return placer.light(duplex) if duplex.forward.terms.protection == "none" else placer.place(duplex)

    def _insert(self, duplex: Duplex) -> None:
        placer = self._placers.of(duplex)
        if placer.is_sensed(duplex):
            placed = all(map(placer.protect, duplex.ids))
        elif not (placed := any(map(self._place, self._in_each_mode(duplex)))):
            # Only a plan that allows unprotected lightpaths has a request whose ends some failure separates.
            excused = bool(self._problem.failures.unavoidable(*self._problem.ends_of(duplex.forward)))
            placed = (
                excused and placer.light(duplex) and all(map(placer.protect_as_far_as_possible, duplex.ids))
            )
        if not placed:
            raise no_room(placer.space, duplex)

    def _in_each_mode(self, duplex: Duplex) -> Iterator[Duplex]:
        """In its own, and then in the others that carry it: a narrower may fit, and a wider go further."""
        yield duplex
        for mode in sorted(self._space.frame.modes, key=lambda mode: (mode.cost, mode.slots)):
            if mode.name != duplex.forward.mode and all(mode.carries(lp.gbps) for lp in duplex.directions):
                yield Duplex(*(replace(lightpath, mode=mode.name) for lightpath in duplex.directions))
