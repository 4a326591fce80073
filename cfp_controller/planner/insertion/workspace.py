"""A plan while it is being changed: what it holds, which channels are free, and how to undo a step."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import reduce
from operator import or_

from cfp_controller.model.graph import reverse
from cfp_controller.model.plan import Cycle, Lightpath, Plan, Route, wholes_of
from cfp_controller.model.schemes import has_tuned_backups
from cfp_controller.model.spectrum import Spectrum, fitting
from cfp_controller.model.terms import Protection
from cfp_controller.planner.insertion.paths import Paths
from cfp_controller.planner.problem import Arcs, Problem
from cfp_controller.planner.problem.outline import bare, cycle_ids, idle_ids, is_routed
from cfp_controller.planner.reach import RouteKey, unchanged_routes

Mark = tuple[int, frozenset[str]]


def cycles_named(lightpath: Lightpath) -> set[str]:
    return set(filter(None, (lightpath.cycle, lightpath.stub_cycle, *lightpath.hop_cycles)))


def renamed(lightpath: Lightpath, names: Mapping[str, str]) -> Lightpath:
    """The lightpath with some of the cycles that it names replaced by others."""
    return replace(
        lightpath,
        cycle=lightpath.cycle and names.get(lightpath.cycle, lightpath.cycle),
        stub_cycle=lightpath.stub_cycle and names.get(lightpath.stub_cycle, lightpath.stub_cycle),
        hop_cycles=tuple(names.get(cycle, cycle) for cycle in lightpath.hop_cycles),
    )


class Workspace:
    def __init__(self, problem: Problem) -> None:
        """It starts with all that has a route in the problem's outline."""
        plan = problem.outline
        self.problem, self.paths = problem, Paths(problem)
        self.scheme = plan.scheme
        """The one that protects the lightpaths being placed."""
        self.frame = replace(plan, cycles=(), lightpaths=(), idle_lightpaths=())
        self.cycles: dict[str, Cycle] = {}
        self.lightpaths: dict[str, Lightpath] = {}
        """All that are lit, the idle ones too."""
        self.idle = {lightpath.id for lightpath in plan.idle_lightpaths}
        self.members: dict[str, dict[str, Lightpath]] = defaultdict(dict)
        """By cycle: the lightpaths that name it in any role."""
        self.revision: Counter[str] = Counter()
        """By cycle: a number that changes whenever its members do."""
        self.arcs: dict[RouteKey, Arcs] = {}
        self.holders: list[dict[int, set[RouteKey]]] = [{} for _ in self.problem.tail]
        """By arc and channel. Only backups share one."""
        self.changes: Counter[int] = Counter()
        """By channel: a number that changes whenever its holders do."""
        self.tuned = {
            lightpath.id: lightpath.route.channels[0]
            for lightpath in problem.in_force.lit
            if plan.options.no_retuning
        }
        """By lightpath: the frequency that its transceivers are on, which it had best keep if it moves."""
        self.reserved = [0] * len(self.holders)
        """By arc: the set of free slots that are taken only when no other is left."""
        self.spectrum = Spectrum(problem.capacity)
        self._above: Counter[int] = Counter()
        """By slot: the hops that end just below it."""
        self._journal: list[tuple[str, str, Cycle | Lightpath | None]] = []
        self._order = {lightpath.id: i for i, lightpath in enumerate(plan.lit)}
        self.wholes = wholes_of(plan)
        """The segments of each end-to-end lightpath, as the outline has them."""
        self._unrouted = {lightpath.id: lightpath for lightpath in plan.lit if not is_routed(lightpath)}
        for cycle in plan.cycles:
            self.put(cycle)
        for lightpath in filter(is_routed, plan.lit):
            self.put(lightpath)
        self.live = unchanged_routes(plan, problem.in_force)
        """The routes that must stay as they are, with their regenerators."""

    def view(self, mode: str | None, protection: Protection) -> "Workspace":
        """The very same workspace, for placing lightpaths of one mode and one class of protection."""
        view = copy(self)
        view.problem = self.problem.in_mode(mode)
        view.paths, view.spectrum = Paths(view.problem), self.spectrum.for_width(view.problem.width)
        view.scheme = "1+1" if protection == "1+1" else self.scheme
        return view

    def plan(self) -> Plan:
        """The outline as it stands."""
        return self.part(self.cycles, (self._unrouted | self.lightpaths).values())

    def part(
        self, cycles: Iterable[str], lightpaths: Iterable[Lightpath], bystanders: Iterable[str] = ()
    ) -> Plan:
        """A plan of only these. Bystanders are in it for their light alone, as bare idle lightpaths."""
        lit = sorted(lightpaths, key=lambda lightpath: self._order.get(lightpath.id, len(self._order)))
        return replace(
            self.frame,
            cycles=tuple(self.cycles[name] for name in cycles),
            lightpaths=tuple(lightpath for lightpath in lit if lightpath.id not in self.idle),
            idle_lightpaths=(
                *(lightpath for lightpath in lit if lightpath.id in self.idle),
                *(bare(self.lightpaths[name]) for name in bystanders),
            ),
        )

    def new_cycle_ids(self) -> Iterator[str]:
        earlier = (*self.problem.in_force.cycles, *self.problem.outline.cycles)
        return cycle_ids((*self.cycles, *(cycle.id for cycle in earlier)))

    def spare_ids(self) -> Iterator[str]:
        """For new idle lightpaths."""
        return idle_ids((*self._order, *self.lightpaths))

    def new_idle(self, name: str, arcs: Arcs, channels: tuple[int, ...] = ()) -> Lightpath:
        mode = self.problem.mode
        return Lightpath(name, self.problem.route_of(arcs, channels), mode=mode.name if mode else None)

    def unreserved(self, arcs: Iterable[int]) -> int:
        """The channels that have no reserved slot on any of these arcs."""
        return fitting(~reduce(or_, (self.reserved[arc] for arc in arcs), 0), self.problem.width)

    def may_share(self, key: RouteKey) -> bool:
        """Whether the route is a backup whose channels a new one could take too."""
        if key[0] != "backup":
            return False
        owner = self.lightpaths[key[1]]
        return owner.route.width == self.problem.width and owner.terms.protection != "1+1"

    def working(self, lightpath: Lightpath) -> Arcs:
        return self.arcs.get(("working", lightpath.id)) or self.problem.arcs_of(lightpath.route)

    def neighbours(self, lightpaths: Iterable[Lightpath]) -> list[str]:
        """The members of all the cycles that these name. Some may be listed twice."""
        cycles = {cycle for lightpath in lightpaths for cycle in cycles_named(lightpath)}
        return [name for cycle in cycles for name in self.members[cycle]]

    def reverse_of(self, lightpath: Lightpath) -> Lightpath | None:
        """The lit lightpath that runs back over its links, on its channels and in its mode."""
        if channels := lightpath.route.channels:
            back = reverse(self.working(lightpath))
            for kind, name in self.holders[back[0]].get(channels[-1], ()):
                if kind == "working" and self.arcs[kind, name] == back:
                    return other if (other := self.lightpaths[name]).mode == lightpath.mode else None
        return None

    def scarce_wavelengths(self) -> Sequence[int]:
        """The wavelengths to try one by one, where they are limited and a route cannot change its own."""
        limits = [limit for limit in self.problem.capacity if limit is not None]
        if not (self.problem.no_conversion or has_tuned_backups(self.frame)) or not limits:
            return ()
        if self.frame.modes:  # Any other start would leave a gap below it on every fibre.
            return sorted({1, *+self._above})
        highest = max(max(holders, default=0) for holders in self.holders)
        return range(1, min(max(limits), highest + 1) + 1)

    def put(self, item: Cycle | Lightpath) -> None:
        self._change("cycle" if isinstance(item, Cycle) else "lightpath", item.id, item)

    def drop(self, item: Cycle | Lightpath) -> None:
        self._change("cycle" if isinstance(item, Cycle) else "lightpath", item.id, None)
        if isinstance(item, Lightpath):
            self.idle.discard(item.id)

    def mark(self) -> Mark:
        return len(self._journal), frozenset(self.idle)

    def undo(self, mark: Mark) -> None:
        """Take back every change since `mark`."""
        length, idle = mark
        self.idle.clear()
        self.idle |= idle
        while len(self._journal) > length:
            self._set(*self._journal.pop())

    def _change(self, kind: str, name: str, item: Cycle | Lightpath | None) -> None:
        self._journal.append((kind, name, (self.cycles if kind == "cycle" else self.lightpaths).get(name)))
        self._set(kind, name, item)

    def _set(self, kind: str, name: str, item: Cycle | Lightpath | None) -> None:
        if kind == "cycle":
            if cycle := self.cycles.get(name):
                self._release(("cycle", name), cycle.route)
            if isinstance(item, Cycle):
                self.cycles[name] = item
                self._occupy(("cycle", name), item.route)
            else:
                del self.cycles[name]
            return
        if old := self.lightpaths.get(name):
            self._release(("working", name), old.route)
            self._release(("backup", name), old.backup)
            for group in cycles_named(old):
                del self.members[group][name]
                self.revision[group] += 1
        if isinstance(item, Lightpath):
            self.lightpaths[name] = item
            self._occupy(("working", name), item.route)
            self._occupy(("backup", name), item.backup)
            for group in cycles_named(item):
                self.members[group][name] = item
                self.revision[group] += 1
        else:
            del self.lightpaths[name]

    def _occupy(self, key: RouteKey, route: Route | None) -> None:
        if route is not None:
            arcs = self.arcs[key] = self.problem.arcs_of(route)
            for arc, channel in zip(arcs, route.channels, strict=True):
                self.holders[arc].setdefault(channel, set()).add(key)
                self.spectrum.take([arc], channel, route.width)
                self._above[channel + route.width] += 1
                self.changes[channel] += 1

    def _release(self, key: RouteKey, route: Route | None) -> None:
        if route is not None:
            for arc, channel in zip(self.arcs.pop(key), route.channels, strict=True):
                self.holders[arc][channel].remove(key)
                self.changes[channel] += 1
                self._above[channel + route.width] -= 1
                if not self.holders[arc][channel]:
                    del self.holders[arc][channel]
                    self.spectrum.release([arc], channel, route.width)
