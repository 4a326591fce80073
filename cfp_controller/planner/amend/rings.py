"""Cycles as the offers need them: stretches along one, and new ones round a route."""

from collections.abc import Callable, Iterator

from cfp_controller.model.graph import reverse
from cfp_controller.model.plan import Cycle
from cfp_controller.planner.amend.fibres import Fibres, bits
from cfp_controller.planner.amend.workspace import Workspace
from cfp_controller.planner.graphs.routing import disjoint_pair
from cfp_controller.planner.problem import Arcs
from cfp_controller.planner.problem.costs import scaled_limit


class Ring:
    """A cycle of the plan, or one that is proposed and has no channels yet."""

    def __init__(self, fibres: Fibres, cycle: Cycle) -> None:
        self.cycle, self.id = cycle, cycle.id
        self.arcs = fibres.arcs(cycle.route)
        self.mask = bits(self.arcs)
        self.position = {fibres.tail[arc]: i for i, arc in enumerate(self.arcs)}
        self.exits = bits(arc for node in self.position for arc in fibres.graph.leaving[node])
        """The arcs whose upstream node is on the cycle."""
        self.channel = cycle.route.channels[0] if cycle.route.channels else None

    def stretch(self, start: int, end: int) -> Arcs:
        """The arcs from one of its nodes to another."""
        first, last = self.position[start], self.position[end]
        return self.arcs[first:last] if first < last else self.arcs[first:] + self.arcs[:last]


class Rings:
    """The cycles of a workspace, each converted once."""

    def __init__(self, space: Workspace) -> None:
        self._space = space
        self._known: dict[str, Ring] = {}

    def through(self, *nodes: int) -> Iterator[Ring]:
        for name, cycle in list(self._space.cycles.items()):
            ring = self._known.get(name)
            if ring is None or ring.cycle is not cycle:
                ring = self._known[name] = Ring(self._space.fibres, cycle)
            if all(node in ring.position for node in nodes):
                yield ring

    def proposed(self, arcs: Arcs, number: int = 0) -> Ring:
        """Its id is provisional, and starts with a character that no name in a file has."""
        return Ring(self._space.fibres, Cycle(f"\0{number}", self._space.fibres.route(arcs)))


def allowed(space: Workspace, *cycles: Arcs) -> bool:
    """Whether the plan's limits on cycles admit these new ones."""
    options, fibres = space.frame.options, space.fibres
    if options.max_cycles is not None and len(space.cycles) + len(cycles) > options.max_cycles:
        return False
    most = options.max_cycle_cost
    return most is None or all(fibres.cost(arcs) <= scaled_limit(most, fibres.scale) for arcs in cycles)


def cycles_round(space: Workspace, route: Arcs, goal: int, usable: Callable[[int], bool]) -> list[Arcs]:
    """New cycles through both ends of a route, on which it may survive the failures in `goal`."""
    fibres = space.fibres
    source, destination = fibres.tail[route[0]], fibres.head[route[-1]]
    found = []
    for shunned in (fibres.stops(route) - {source, destination}, set()):
        stretch = fibres.path(
            source, destination, lambda arc: usable(arc) and not fibres.hazards[arc] & goal, off_nodes=shunned
        )
        if not stretch:
            continue
        passed = fibres.stops(stretch) - {source, destination}
        if passed.isdisjoint(fibres.stops(route)) and all(map(usable, reverse(route))):
            found.append(stretch + reverse(route))
        if back := fibres.path(destination, source, usable, off_nodes=passed, off_arcs=reverse(stretch)):
            found.append(stretch + back)
    if pair := disjoint_pair(fibres.graph, source, destination, lambda a: fibres.in_service[a] and usable(a)):
        found += (pair[0] + reverse(pair[1]), pair[1] + reverse(pair[0]))
    return [
        arcs
        for arcs in dict.fromkeys(found)
        if all(map(usable, arcs)) and len({arc >> 1 for arc in arcs}) == len(arcs) and allowed(space, arcs)
    ]


def cycles_at(space: Workspace, node: int, usable: Callable[[int], bool]) -> list[Arcs]:
    """The cheapest new cycle that comes into `node` over each of its links."""
    found = (cycle_over(space, arc ^ 1, usable) for arc in space.fibres.graph.leaving[node])
    return [arcs for arcs in found if arcs and allowed(space, arcs)]


def cycle_over(space: Workspace, arc: int, usable: Callable[[int], bool]) -> Arcs:
    fibres = space.fibres
    if not (fibres.in_service[arc] and usable(arc)):
        return ()
    rest = fibres.path(fibres.head[arc], fibres.tail[arc], lambda other: other != arc ^ 1 and usable(other))
    return rest and (arc, *rest)
