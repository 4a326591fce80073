"""`--without`: move a plan off some links, and protect it again on what is left."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from cfp_controller.model.errors import OutOfTimeError
from cfp_controller.model.graph import reverse
from cfp_controller.model.plan import Cycle, Lightpath, Plan
from cfp_controller.model.schemes import TRAITS
from cfp_controller.planner.amend.judge import passes, trace
from cfp_controller.planner.amend.mending import mended
from cfp_controller.planner.amend.offers import NoChannelError
from cfp_controller.planner.amend.placing import Placer
from cfp_controller.planner.amend.removal import prune
from cfp_controller.planner.amend.routes import Want, no_room, unrouted
from cfp_controller.planner.amend.workspace import Workspace, bare, cycles_named, renamed
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Arcs
from cfp_controller.switching.compiler import compile_tables
from cfp_controller.switching.tracer import Tracer


def protect_again(placer: Placer, old: Plan, budget: Budget) -> None:
    """Clear the links that the workspace is without, and protect all that is then, or was, unprotected."""
    _reserve_backups(placer.space, old)
    _Reprotection(placer, budget).run()


def _reserve_backups(space: Workspace, old: Plan) -> None:
    """Keep new routes off the channels that carry traffic under the old plan while the links are cut.

    The new plan can then be set up beside that traffic, which moves only when all is ready.
    """
    cut = [link.id for link in old.links if link.id in space.frame.without and link.id not in old.without]
    if not cut or TRAITS[old.scheme].signalled:
        return
    arcs = {(link.id, end) for link in space.frame.links for end in (link.a, link.b)}
    for outcome in Tracer(old.links, compile_tables(old)).cut(*cut).outcomes:
        for hop in outcome.hops:
            if (hop.link, hop.source) in arcs:
                space.reserved[space.fibres.arc(hop.link, hop.source)] |= 1 << hop.channel - 1


class _Reprotection:
    """A lightpath that keeps off the links keeps its route. One that crosses them moves, if it has a way."""

    def __init__(self, placer: Placer, budget: Budget) -> None:
        self.placer, self.space, self.fibres, self.budget = placer, placer.space, placer.fibres, budget
        self._exposed: dict[str, None] = {}
        """The lightpaths that wait for protection on the routes that they have."""
        self._changed: set[str] = set()
        """The cycles whose groups have lost a member."""

    def run(self) -> None:
        space = self.space
        moving = self._clear()
        broken = [cycle for cycle in space.cycles.values() if self._crosses(space.arcs["cycle", cycle.id])]
        groups = [(cycle, list(space.members[cycle.id])) for cycle in broken]
        for cycle in broken:
            space.drop(cycle)
        # Working routes come first, so that spare capacity cannot take their last wavelengths.
        wants = [self._light_provisionally(*pair) for pair in self._paired(moving)]
        for cycle, members in groups:
            self._replace_cycle(cycle, members)
        self._settle()
        waiting = sorted(
            map(space.lightpaths.__getitem__, self._exposed), key=lambda lp: -len(lp.route.links)
        )
        left = [name for pair in self._paired(waiting) for name in self._protect(*pair)]
        left += (name for want in wants for name in self._move(want))
        if left:  # What has become useless may hold the wavelengths that these need.
            prune(space, set())
        for name in left:
            self._check_time()
            if not self.placer.protect_as_far_as_possible(name):
                raise no_room(space, self._want(space.lightpaths[name]))
        prune(space, set(space.cycles) if self._changed else set())

    def _crosses(self, arcs: Arcs) -> bool:
        return not all(self.fibres.in_service[arc] for arc in arcs)

    def _clear(self) -> list[Lightpath]:
        """Take off the links all that can leave them, and give the lightpaths that must be routed anew."""
        space, moving = self.space, []
        for lightpath in list(space.lightpaths.values()):
            want = self._want(lightpath)
            if not self._crosses(space.working(lightpath)):
                backup_crosses = self._crosses(space.arcs.get(("backup", lightpath.id), ()))
                if lightpath.unprotected or backup_crosses:
                    self._strip(lightpath)
                continue
            self._changed |= cycles_named(lightpath)
            if lightpath.id not in space.idle and math.isinf(
                self.fibres.distance(want.source, want.destination)
            ):
                space.put(replace(bare(lightpath), unprotected=True))
                continue
            if lightpath.id not in space.idle:
                moving.append(lightpath)
            space.live -= {("working", lightpath.id), ("backup", lightpath.id)}
            space.drop(lightpath)
        return moving

    def _strip(self, lightpath: Lightpath) -> None:
        self._changed |= cycles_named(lightpath)
        self.space.put(bare(lightpath))
        self.space.live.discard(("backup", lightpath.id))
        if lightpath.id not in self.space.idle:
            self._exposed[lightpath.id] = None

    def _replace_cycle(self, broken: Cycle, names: list[str]) -> None:
        space = self.space
        members = [space.lightpaths[name] for name in names if name in space.members[broken.id]]
        try:
            successor, staying = mended(space, broken, members) or (None, [])
        except NoChannelError:
            successor, staying = None, []
        if successor:
            space.put(successor)
            self._changed.add(successor.id)
        for member in members:
            if successor and member in staying:
                space.put(renamed(member, {broken.id: successor.id}))
            else:
                self._strip(member)

    def _settle(self) -> None:
        """Take from the changed groups each lightpath that has lost its way, until the rest hold."""
        space, settled = self.space, dict[str, int]()
        while unsettled := [
            c for c in sorted(self._changed) if c in space.cycles and settled.get(c) != space.revision[c]
        ]:
            for cycle in unsettled:
                self._check_time()
                settled[cycle] = space.revision[cycle]
                if not (members := list(space.members[cycle])):
                    continue
                verdict, _ = trace(space, members)
                faults = (*verdict.failures, *verdict.exposures)
                if faults or not passes(space, verdict):
                    # One that is lost outright may be the cause of another's long way round.
                    lost = [fault.lightpath for fault in faults if fault.limit is None]
                    for name in dict.fromkeys(lost or [fault.lightpath for fault in faults] or members):
                        self._strip(space.lightpaths[name])

    def _paired(self, lightpaths: Iterable[Lightpath]) -> Iterator[tuple[Lightpath, Lightpath | None]]:
        """Each lightpath once, together with its exact reverse where that is among them."""
        single: dict[Arcs, list[Lightpath]] = defaultdict(list)
        for lightpath in lightpaths:
            arcs = self.fibres.arcs(lightpath.route)
            if waiting := single[reverse(arcs)]:
                yield waiting.pop(0), lightpath
            else:
                single[arcs].append(lightpath)
        yield from ((lightpath, None) for alike in single.values() for lightpath in alike)

    def _want(self, lightpath: Lightpath, back: Lightpath | None = None) -> Want:
        ends = self.fibres.node[lightpath.source], self.fibres.node[lightpath.destination]
        return Want(
            *ends, unrouted(lightpath.id, lightpath.segment_of), back and unrouted(back.id, back.segment_of)
        )

    def _light_provisionally(self, lightpath: Lightpath, back: Lightpath | None) -> Want:
        if not self.placer.light(want := self._want(lightpath, back)):
            raise no_room(self.space, want)
        return want

    def _protect(self, lightpath: Lightpath, back: Lightpath | None) -> list[str]:
        """Gives those of the two that are still to be protected, singly."""
        self._check_time()
        hopeful = not self._partly_protected(self._want(lightpath))
        if hopeful and self.placer.protect(lightpath.id, back.id if back else None):
            return []
        return [one.id for one in (lightpath, back) if one]

    def _move(self, want: Want) -> list[str]:
        """Give up the provisional route for a protected one. Gives the ids that had to stay on it."""
        self._check_time()
        space, names = self.space, want.names
        mark = space.mark()
        sensed = any(other.head_end in names for other in space.lightpaths.values())
        if not sensed and not self._partly_protected(want):
            for name in names:
                space.drop(space.lightpaths[name])
            if self.placer.place(want):
                return []
        space.undo(mark)
        return names

    def _partly_protected(self, want: Want) -> bool:
        """Whether some link is now its only way. Such lightpaths come last, and one direction at a time."""
        links = (1 << len(self.space.frame.links)) - 1
        return bool(self.fibres.separating(want.source, want.destination) & links)

    def _check_time(self) -> None:
        if self.budget.spent:
            raise OutOfTimeError("the time limit came before all lightpaths were protected again")
