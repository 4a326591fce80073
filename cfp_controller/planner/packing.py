"""Put lightpaths on cycles that have room for them, one at a time and in plain Python."""

from collections.abc import Iterable
from dataclasses import replace

from cfp_controller.model.graph import reverse
from cfp_controller.model.plan import Options
from cfp_controller.planner.assembly import draft
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.routing import cheapest_path, disjoint_pair
from cfp_controller.planner.problem import UNREACHABLE, Arcs, Design, Problem, Routed
from cfp_controller.planner.rules.cycles import Group
from cfp_controller.switching.channels import ChannelError, assign_channels

_RECENT_GROUPS = 40
"""Older groups are mostly full, and trying them all would take quadratic time."""


class Packer:
    """The lightpaths still to place, and the capacity that is left for them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.wanted = problem.demands.copy()
        self.room = list(problem.capacity)

    def has_room(self, arc: int) -> bool:
        return self.room[arc] != 0

    def occupy(self, arcs: Iterable[int]) -> None:
        for arc in arcs:
            if (room := self.room[arc]) is not None:
                self.room[arc] = room - 1

    def longest_first(self) -> list[tuple[int, int]]:
        return sorted(self.wanted, key=lambda pair: -self.problem.distance[pair[0]][pair[1]])

    def cost_limit(self, source: int, destination: int) -> int:
        """The dearest route worth taking: beyond it, a cycle of its own is usually cheaper."""
        shortest = self.problem.distance[source][destination]
        return shortest if self.problem.shortest_routes else 3 * shortest

    def add(self, group: Group, source: int, destination: int) -> list[Arcs]:
        """Place one lightpath among the cycle's nodes, or else two that are each other's partners."""
        if source not in group.position or destination not in group.position:
            return []
        problem, limit = self.problem, self.cost_limit(source, destination)
        closed = group.closed_at_the_cut(destination) | ~group.exits

        def alone(arc: int) -> bool:
            return not closed >> arc & 1 and self.has_room(arc)

        def both_ways(arc: int) -> bool:
            return all(not group.taken >> way & 1 and self.has_room(way) for way in (arc, arc ^ 1))

        routes = []
        if route := cheapest_path(problem, source, destination, alone, limit):
            routes = [route]
        elif problem.partners and self.wanted[destination, source]:
            route = cheapest_path(problem, source, destination, both_ways, limit)
            routes = [route, reverse(route)] if route else []
        for route in routes:
            self.take(group, route)
        return routes

    def take(self, group: Group, route: Arcs) -> None:
        group.add(route)
        self.occupy(route)
        self.wanted[self.problem.ends(route)] -= 1


def first_fit(problem: Problem, budget: Budget) -> Design | None:
    """A rough design that needs no compiled code; `None` when a limit or the time gets in its way."""
    packer = Packer(problem)
    cycles: list[Arcs] = []
    groups: list[Group] = []
    lightpaths: list[Routed] = []
    for pair in packer.longest_first():
        while packer.wanted[pair]:
            if budget.spent:
                return None
            for g in range(max(0, len(groups) - _RECENT_GROUPS), len(groups)):
                if routes := packer.add(groups[g], *pair):
                    break
            else:
                if len(cycles) == problem.max_cycles or not (opened := _own_cycle(packer, *pair)):
                    return None
                g, routes = len(groups), [opened[0]]
                cycles.append(opened[1])
                groups.append(Group(problem, opened[1]))
                packer.occupy(opened[1])
                packer.take(groups[g], opened[0])
            lightpaths += (Routed(route, g, g) for route in routes)
    return Design(tuple(cycles), tuple(lightpaths))


def _own_cycle(packer: Packer, source: int, destination: int) -> tuple[Arcs, Arcs] | None:
    """A route, and the cheapest cycle that runs back along it."""
    problem = packer.problem
    pair = disjoint_pair(
        problem, source, destination, lambda arc: packer.has_room(arc) and packer.has_room(arc ^ 1)
    )
    if pair is None:
        return None
    route, cycle = pair[0], pair[1] + reverse(pair[0])
    too_dear = problem.max_cycle_cost is not None and problem.cost_of(cycle) > problem.max_cycle_cost
    detour = problem.shortest_routes and problem.cost_of(route) > problem.distance[source][destination]
    return None if too_dear or detour else (route, cycle)


def rough_design(problem: Problem, budget: Budget) -> Design | None:
    """The first fit, if it keeps to the wavelengths too."""
    design = first_fit(problem, budget)
    return design if design and has_channels(problem, design) else None


def has_channels(problem: Problem, design: Design) -> bool:
    """Whether channels can be assigned. With converters, room on every link is enough."""
    room = [UNREACHABLE if limit is None else limit for limit in problem.capacity]
    limits = list(map(min, room[::2], room[1::2]))
    head_ends = sum(lightpath.stub_cycle is None for lightpath in design.lightpaths)
    if not problem.no_conversion or min(limits) >= len(design.cycles) + head_ends:
        return True
    links = tuple(replace(link, wavelengths=limit) for link, limit in zip(problem.links, limits, strict=True))
    try:
        plan = draft(problem, design, "hybrid")
        assign_channels(
            replace(plan, links=links, options=Options(no_conversion=True, no_retuning=problem.no_retuning))
        )
    except ChannelError:
        return False
    return True
