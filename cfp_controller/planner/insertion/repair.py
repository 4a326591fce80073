"""`--without`: move a plan off some links, and protect it again on what is left."""

from collections.abc import Set
from dataclasses import replace

from cfp_controller.model.duplex import Duplex, paired
from cfp_controller.model.errors import OutOfTimeError
from cfp_controller.model.plan import Cycle, Lightpath, Plan
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.spectrum import slots_of
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.insertion.judge import other_segments, trace
from cfp_controller.planner.insertion.mending import mended
from cfp_controller.planner.insertion.placers import Placers
from cfp_controller.planner.insertion.proposals import NoChannelError
from cfp_controller.planner.insertion.removal import prune, strip
from cfp_controller.planner.insertion.routes import no_room
from cfp_controller.planner.insertion.workspace import Workspace, cycles_named, renamed
from cfp_controller.planner.problem import Arcs
from cfp_controller.planner.problem.outline import bare, unrouted
from cfp_controller.planner.problem.terms import pinned_routes
from cfp_controller.switching.compiler import compile_tables
from cfp_controller.switching.tracer import Tracer


def needs_repair(outline: Plan, lightpath: Lightpath) -> bool:
    """Whether it lacks the protection that it should have, or has a route or a cycle on a closed link."""
    if lightpath.lacks_protection or not outline.without:
        return lightpath.lacks_protection
    named = cycles_named(lightpath)
    routes = (
        lightpath.route,
        lightpath.backup,
        *(cycle.route for cycle in outline.cycles if cycle.id in named),
    )
    return any(link in outline.without for route in routes if route for link in route.links)


def check_time(budget: Budget) -> None:
    if budget.spent:
        raise OutOfTimeError("the time limit came before all lightpaths were protected again")


def _reserve_backups(space: Workspace, old: Plan) -> None:
    """Keep new routes off the channels that carry traffic under the old plan while the links are cut.

    The new plan can then be set up beside that traffic, which moves only when all is ready.
    """
    cut = [link.id for link in old.links if link.id in space.frame.without and link.id not in old.without]
    if not cut or TRAITS[old.scheme].signalled:
        return
    for outcome in Tracer(old.links, compile_tables(old)).cut(*cut).outcomes:
        for hop in outcome.hops:
            if (hop.link, hop.source) in space.problem.arc_index:
                space.reserved[space.problem.arc_index[hop.link, hop.source]] |= slots_of(
                    hop.channel, hop.port.slots
                )


class Repair:
    """A lightpath that keeps off the links keeps its route. One that crosses them moves, if it has a way."""

    def __init__(self, placers: Placers, budget: Budget) -> None:
        self.placers, self.budget = placers, budget
        self.space, self.problem = placers.space, placers.space.problem
        self._exposed: dict[str, None] = {}
        """The lightpaths that wait for protection on the routes that they have."""
        self._changed: set[str] = set()
        """The cycles whose groups have lost a member."""

    def run(self, damaged: Set[str]) -> None:
        space = self.space
        _reserve_backups(space, self.problem.in_force)
        if not damaged:
            return
        unasked = [
            lp for name, lp in space.lightpaths.items() if name in damaged and lp.terms.protection == "none"
        ]
        moving = self._clear(damaged - {lightpath.id for lightpath in unasked})
        broken = [cycle for cycle in space.cycles.values() if self._crosses(space.arcs["cycle", cycle.id])]
        groups = [(cycle, list(space.members[cycle.id])) for cycle in broken]
        for cycle in broken:
            space.drop(cycle)
        # Working routes come first, so that spare capacity cannot take their last wavelengths.
        provisional = [self._light_provisionally(duplex) for duplex in paired(moving)]
        for cycle, members in groups:
            self._replace_cycle(cycle, members)
        self._settle()
        waiting = sorted(
            map(space.lightpaths.__getitem__, self._exposed), key=lambda lp: -len(lp.route.links)
        )
        left = [name for duplex in paired(waiting) for name in self._protect(duplex)]
        left += (name for duplex in provisional for name in self._move(duplex))
        if left:  # What has become useless may hold the wavelengths that these need.
            prune(space, set())
        for name in left:
            check_time(self.budget)
            placer = self.placers.of(lightpath := space.lightpaths[name])
            if not placer.protect_as_far_as_possible(name):
                raise no_room(placer.space, Duplex(lightpath))
        # Those that asked for no protection get the room that is left. Where there is none, they stay dark.
        for duplex in paired(unasked):
            space.live -= {("working", name) for name in duplex.ids}
            self.placers.of(duplex).light(self._to_be_moved(duplex))
        prune(space, set(space.cycles) if self._changed else set())

    def _crosses(self, arcs: Arcs) -> bool:
        return not all(self.problem.is_open(arc) for arc in arcs)

    def _clear(self, damaged: Set[str]) -> list[Lightpath]:
        """Take off the links all that can leave them, and give the lightpaths that must be routed anew."""
        space, moving = self.space, []
        for lightpath in [lightpath for name, lightpath in space.lightpaths.items() if name in damaged]:
            if not self._crosses(space.working(lightpath)):
                backup_crosses = self._crosses(space.arcs.get(("backup", lightpath.id), ()))
                if lightpath.unprotected or backup_crosses:
                    self._strip(lightpath)
                continue
            self._changed |= cycles_named(lightpath)
            if lightpath.id not in space.idle:
                if not self.problem.failures.joins(*self.problem.ends_of(lightpath)):
                    space.put(replace(bare(lightpath), unprotected=True))
                    continue
                moving.append(lightpath)
            space.live -= {("working", lightpath.id), ("backup", lightpath.id)}
            space.drop(lightpath)
        for name in other_segments(space, moving):  # A longer way onward may make their recovery late.
            self._strip(space.lightpaths[name])
        return moving

    def _strip(self, lightpath: Lightpath) -> None:
        self._changed |= cycles_named(lightpath)
        strip(self.space, lightpath)
        if lightpath.id not in self.space.idle:
            self._exposed[lightpath.id] = None

    def _replace_cycle(self, broken: Cycle, names: list[str]) -> None:
        space = self.space
        members = [space.lightpaths[name] for name in names if name in space.members[broken.id]]
        try:
            successor, staying = mended(self._space_for(broken), broken, members) or (None, [])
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

    def _space_for(self, cycle: Cycle) -> Workspace:
        """As routes of its width see it."""
        modes = (mode.name for mode in self.space.frame.modes if mode.slots == cycle.route.slots)
        return self.space.view(next(modes, None), "protected")

    def _settle(self) -> None:
        """Take from the changed groups each lightpath that has lost its way, until the rest hold."""
        space, settled = self.space, dict[str, int]()
        while unsettled := [
            c for c in sorted(self._changed) if c in space.cycles and settled.get(c) != space.revision[c]
        ]:
            for cycle in unsettled:
                check_time(self.budget)
                settled[cycle] = space.revision[cycle]
                if not (members := list(space.members[cycle])):
                    continue
                verdict, _ = trace(space, members)
                faults = (*verdict.failures, *verdict.exposures)
                if faults or not verdict.ok:
                    # One that is lost outright may be the cause of another's long way round.
                    lost = [fault.lightpath for fault in faults if fault.limit is None]
                    for name in dict.fromkeys(lost or [fault.lightpath for fault in faults] or members):
                        self._strip(space.lightpaths[name])

    def _light_provisionally(self, duplex: Duplex) -> Duplex:
        placer = self.placers.of(duplex := self._to_be_moved(duplex))
        if not placer.light(duplex):
            raise no_room(placer.space, duplex)
        return duplex

    def _to_be_moved(self, duplex: Duplex) -> Duplex:
        """Without its route. Traffic counts for more than a pinned route that has a closed link."""

        def freed(lightpath: Lightpath) -> Lightpath:
            displaced = bool(lightpath.terms.route) and not pinned_routes(self.problem, lightpath.terms)
            return replace(unrouted(lightpath), displaced=displaced or lightpath.displaced)

        return Duplex(*map(freed, duplex.directions))

    def _protect(self, duplex: Duplex) -> list[str]:
        """Gives those of the two that are still to be protected, singly."""
        check_time(self.budget)
        return (
            []
            if not self._has_a_bridge(duplex) and self.placers.of(duplex).protect(*duplex.ids)
            else duplex.ids
        )

    def _move(self, duplex: Duplex) -> list[str]:
        """Give up the provisional route for a protected one. Gives the ids that had to stay on it."""
        check_time(self.budget)
        return [] if not self._has_a_bridge(duplex) and self.placers.of(duplex).place(duplex) else duplex.ids

    def _has_a_bridge(self, duplex: Duplex) -> bool:
        """Whether some link is now its only way. Such lightpaths come last, and one direction at a time."""
        failures = self.problem.failures
        return bool(failures.separating(*self.problem.ends_of(duplex.forward)) & failures.cuts)
