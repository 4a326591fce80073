"""The p-cycle program: copies of directed cycles, and working flows that they must cover arc by arc."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cfp_controller.planner.bounds.relaxation import working_flows
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.graphs.weighted import toward
from cfp_controller.planner.problem import Arcs, Design, Problem, Routed
from cfp_controller.planner.problem.limits import room
from cfp_controller.planner.solvers.linear import Floats, Integers, Program, Solution, ones

_WHOLE = 1e-6


class Prices(NamedTuple):
    """A cycle's reduced cost is `copy`, plus `use` on its arcs, less `cover` on those that it protects."""

    cover: Floats
    use: Floats
    copy: float


def protected_arcs(problem: Problem, cycle: Arcs) -> list[int]:
    """The arcs that a p-cycle protects: those between its nodes that it does not use itself."""
    stops, own = {problem.tail[arc] for arc in cycle}, set(cycle)
    between = (arc for node in sorted(stops) for arc in problem.leaving[node] if problem.head[arc] in stops)
    return [arc for arc in between if arc not in own]


def with_hop_cycles(problem: Problem, copies: Sequence[Arcs], routes: Iterable[Arcs]) -> Design:
    """Name a copy for each hop, that of the hop before where it is free, and drop the copies left idle."""
    free: list[dict[int, None]] = [{} for _ in problem.cost]
    protects = {cycle: protected_arcs(problem, cycle) for cycle in set(copies)}
    for copy in reversed(range(len(copies))):
        for arc in protects[copies[copy]]:
            free[arc][copy] = None
    numbers: dict[int, int] = {}
    lightpaths = []
    for route in routes:
        hops, copy = [], -1
        for arc in route:
            if copy in free[arc]:
                del free[arc][copy]
            else:
                copy, _ = free[arc].popitem()
            hops.append(numbers.setdefault(copy, len(numbers)))
        lightpaths.append(Routed(route, hop_cycles=tuple(hops)))
    return Design(tuple(copies[copy] for copy in numbers), tuple(lightpaths))


def round_flows(problem: Problem, flows: Mapping[int, Floats]) -> list[Arcs]:
    """A route for each lightpath, from flows by destination and arc that may be fractional or inexact.

    It keeps to arcs that still carry a whole lightpath, or else to the fullest.
    """
    left = {node: flow.astype(float) for node, flow in flows.items()}
    base = {node: np.where(toward(problem, node), 1.0, math.inf) for node in flows}
    routes = []
    for (source, destination), lightpaths in problem.demands.items():
        for _ in range(lightpaths):
            weights = base[destination] + 1e6 * (1 - left[destination]).clip(0, 1) ** 2
            route = lightest_tree(problem, weights.tolist(), source, destination).path(problem, destination)
            left[destination][list(route)] -= 1
            routes.append(route)
    return routes


class Master:
    """The master problem of column generation. With `routes` given, it places only spare capacity."""

    def __init__(
        self, problem: Problem, cycles: Iterable[Arcs], routes: Sequence[Arcs] | None = None
    ) -> None:
        self.problem, self._routes = problem, routes
        self.program = program = Program(problem)
        self._flows = working_flows(problem, program) if routes is None else {}
        load = Counter(arc for route in routes or () for arc in route)
        self._cover, self._capacity = [], []
        for arc, limit in enumerate(room(problem)):
            working = [flow[arc] for flow in self._flows.values()]
            self._cover.append(program.row(ones(working, -1), lower=load[arc]))
            self._capacity.append(
                program.row(ones(working if limit < math.inf else ()), upper=limit - load[arc])
            )
        self._count = program.row(upper=problem.max_cycles or math.inf)
        # An arc may go uncovered at a price, so that there are duals before there are enough cycles.
        self._uncovered = [program.column(4 * sum(problem.cost) + 1, [(row, 1)]) for row in self._cover]
        self.columns: dict[Arcs, int] = {}
        self.add(cycles)

    def add(self, cycles: Iterable[Arcs]) -> int:
        """Add a column for each cycle that has none. Returns how many were new."""
        before = len(self.columns)
        for cycle in cycles:
            if cycle not in self.columns:
                cover = (self._cover[arc] for arc in protected_arcs(self.problem, cycle))
                rows = [self._count, *cover, *(self._capacity[arc] for arc in cycle)]
                self.columns[cycle] = self.program.column(self.problem.cost_of(cycle), ones(rows))
        return len(self.columns) - before

    def prices(self, solution: Solution) -> Prices:
        duals = solution.duals
        return Prices(duals[self._cover], self.problem.cost - duals[self._capacity], -duals[self._count])

    def cheapest(self, solution: Solution, count: int) -> list[Arcs]:
        """The cycles in use, and then those of least reduced cost."""
        assert solution.values is not None
        cycles, columns = self._solved(solution.values)
        in_use = solution.values[columns] > _WHOLE
        order = np.lexsort((solution.reduced_costs[columns], ~in_use))
        return [cycles[i] for i in order[: max(count, in_use.sum())]]

    def _solved(self, values: Floats) -> tuple[list[Arcs], Integers]:
        """The cycles and their columns, less any that were added since."""
        cycles = [cycle for cycle, column in self.columns.items() if column < len(values)]
        return cycles, np.array([self.columns[cycle] for cycle in cycles], np.int64)

    def routes(self, values: Floats) -> Sequence[Arcs]:
        """The working routes of a solution, whose flows are rounded if they are fractional."""
        if self._routes is not None:
            return self._routes
        return round_flows(self.problem, {node: values[flow] for node, flow in self._flows.items()})

    def design(self, values: Floats) -> Design | None:
        """A solution with its copies rounded up, which may break a limit; `None` if an arc is uncovered."""
        if values[self._uncovered].sum() > _WHOLE:
            return None
        return with_hop_cycles(self.problem, self.copies(values), self.routes(values))

    def copies(self, values: Floats) -> list[Arcs]:
        cycles, columns = self._solved(values)
        counts = np.ceil(values[columns] - _WHOLE).astype(int)
        return [cycle for cycle, count in zip(cycles, counts, strict=True) for _ in range(count)]

    def hold(self, copies: Sequence[Arcs]) -> None:
        """Require these copies, and no others."""
        self.add(copies)
        counts = Counter(copies)
        self.program.bound_columns(list(self.columns.values()), [counts[c] for c in self.columns], math.inf)

    def round_up_some(self, values: Floats, share: float) -> bool:
        """Raise the copies that are nearest to their next whole number. False if all are whole."""
        _, columns = self._solved(values)
        fractions = values[columns] - np.floor(values[columns] + _WHOLE)
        if not (loose := int((fractions > _WHOLE).sum())):
            return False
        chosen = columns[np.argsort(-fractions, kind="stable")[: math.ceil(loose * share)]]
        self.program.bound_columns(chosen.tolist(), np.ceil(values[chosen]), math.inf)
        return True

    def cover_all(self) -> None:
        self.program.bound_columns(self._uncovered, 0, 0)
