"""Cycles as the proposals need them: stretches along one, and new ones round a route."""

from collections.abc import Callable, Iterator

from cfp_controller.model.graph import reverse
from cfp_controller.model.plan import Cycle
from cfp_controller.planner.graphs.routing import disjoint_pair
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.problem import Arcs
from cfp_controller.planner.problem.limits import cycle_cost_limit
from cfp_controller.planner.rules.cycles import Group


class Ring(Group):
    """A cycle of the plan with its members, or one that is proposed and has no channels yet."""

    def __init__(self, space: Workspace, cycle: Cycle) -> None:
        super().__init__(space.problem, space.problem.arcs_of(cycle.route))
        self.cycle, self.id, self.revision = cycle, cycle.id, space.revision[cycle.id]
        self.channel = cycle.route.channels[0] if cycle.route.channels else None
        for member in space.members[cycle.id].values():
            if not member.hop_cycles:
                lends, protected = member.stub_cycle == cycle.id, member.cycle == cycle.id
                self.add(
                    space.working(member), protected=protected, lends=lends, head_end=bool(member.head_end)
                )


class Rings:
    """The cycles of a workspace, each converted again only when it has changed."""

    def __init__(self, space: Workspace, *, wider_too: bool = False) -> None:
        """`wider_too` is for lightpaths that meet their cycle only at client ports, and may retune to it."""
        self._space, self._wider_too = space, wider_too
        self._known: dict[str, Ring] = {}

    def through(self, *nodes: int) -> Iterator[Ring]:
        space, names = self._space, [self._space.problem.nodes[node] for node in nodes]
        for name, cycle in list(space.cycles.items()):
            if all(node in cycle.route.nodes for node in names) and self._suits(cycle):
                ring = self._known.get(name)
                if ring is None or ring.cycle is not cycle or ring.revision != space.revision[name]:
                    ring = self._known[name] = Ring(space, cycle)
                yield ring

    def _suits(self, cycle: Cycle) -> bool:
        """Light must fit the cycle. A regenerator has one mode, and so has a cycle with one."""
        if (mode := self._space.problem.mode) is None:
            return True
        members = self._space.members[cycle.id].values() if cycle.route.regenerators else ()
        fits = cycle.route.width == mode.slots or (self._wider_too and cycle.route.width > mode.slots)
        return fits and all(member.mode == mode.name for member in members)

    def proposed(self, arcs: Arcs, number: int = 0) -> Ring:
        """Its id is provisional, and starts with a character that no name in a file has."""
        return Ring(self._space, Cycle(f"\0{number}", self._space.problem.route_of(arcs)))


def allowed(space: Workspace, *cycles: Arcs) -> bool:
    """Whether the plan's limits on cycles admit these new ones."""
    problem = space.problem
    if problem.max_cycles is not None and len(space.cycles) + len(cycles) > problem.max_cycles:
        return False
    return all(problem.cost_of(arcs) <= cycle_cost_limit(problem) for arcs in cycles)


def cycles_round(space: Workspace, route: Arcs, to_survive: int, usable: Callable[[int], bool]) -> list[Arcs]:
    """New cycles through both ends of a route, on which it may survive the failures in `to_survive`."""
    problem = space.problem
    source, destination = problem.ends(route)
    found = []
    for shunned in (problem.stops(route) - {source, destination}, set()):
        stretch = space.paths.lightest(
            source,
            destination,
            lambda arc: usable(arc) and not problem.failures.of_link[arc >> 1] & to_survive,
            off_nodes=shunned,
        )
        if not stretch:
            continue
        passed = problem.stops(stretch) - {source, destination}
        if passed.isdisjoint(problem.stops(route)) and all(map(usable, reverse(route))):
            found.append(stretch + reverse(route))
        if back := space.paths.lightest(
            destination, source, usable, off_nodes=passed, off_arcs=reverse(stretch)
        ):
            found.append(stretch + back)
    if pair := disjoint_pair(problem, source, destination, lambda a: problem.is_open(a) and usable(a)):
        found += (pair[0] + reverse(pair[1]), pair[1] + reverse(pair[0]))
    return [
        arcs
        for arcs in dict.fromkeys(found)
        if all(map(usable, arcs)) and len({arc >> 1 for arc in arcs}) == len(arcs) and allowed(space, arcs)
    ]


def cycles_at(space: Workspace, node: int, usable: Callable[[int], bool]) -> list[Arcs]:
    """The cheapest new cycle that comes into `node` over each of its links."""
    found = (cycle_over(space, arc ^ 1, usable) for arc in space.problem.leaving[node])
    return [arcs for arcs in found if arcs and allowed(space, arcs)]


def cycle_over(space: Workspace, arc: int, usable: Callable[[int], bool]) -> Arcs:
    problem = space.problem
    if not (problem.is_open(arc) and usable(arc)):
        return ()
    rest = space.paths.lightest(
        problem.head[arc], problem.tail[arc], lambda other: other != arc ^ 1 and usable(other)
    )
    return rest and (arc, *rest)
