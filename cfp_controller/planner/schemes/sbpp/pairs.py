"""A working route with its backup, and the search for the lightest backup within the limits.

Backups share two kinds of resource. Resource `arc` is a channel on that arc, and resource `arc + arcs` is a
regenerator at its head. Each needs as many units as the backups that one failure calls on at once.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

import numpy as np

from cfp_controller.model.graph import members_of
from cfp_controller.model.reach import SWITCHING_MS, WITHIN_REACH
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.problem import Arcs, Problem
from cfp_controller.planner.rules.regenerators import regenerators_on
from cfp_controller.planner.solvers.linear import Floats, Integers

_SLACK = 1 + 1e-10
_MOST_STARS = 120
"""More would slow the search more than they help it."""


class Working(NamedTuple):
    """A working route, with all that its backup depends on."""

    arcs: Arcs
    regenerators: Arcs
    failures: list[int]
    """The failures that call on its backup, by number."""
    events: Integers
    """The same failures, and the stars that it passes."""
    closed: Floats
    """By resource: infinite where one of those failures would take the backup down too, and else zero."""
    time_left: float
    """The most milliseconds that light may take over the backup."""


class Backup(NamedTuple):
    arcs: Arcs
    regenerators: Arcs = ()


class Pair(NamedTuple):
    working: Working
    backup: Backup


class Router:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.arcs = arcs = len(problem.cost)
        regenerators = [problem.regenerator_cost or 0] * arcs if problem.reach else []
        self.cost = np.array([*problem.cost, *regenerators], float)
        """By resource."""
        self.unit = problem.typical_cost
        self.events = len(problem.failures.all)
        self._stars = self._number_stars()
        self._known: dict[Arcs, Working | None] = {}

    def _number_stars(self) -> dict[tuple[int, int], list[int]]:
        """By two successive arcs: the stars that a route passes there. A star is three links of one node.

        Any two routes that pass a star share a link, so their backups need channels of their own, although
        no one failure hits them all. Counted like a failure, a star keeps the count of channels true.
        """
        stars = [star for leaving in self.problem.leaving for star in combinations(leaving, 3)]
        passed: dict[tuple[int, int], list[int]] = defaultdict(list)
        for star in stars if len(stars) <= _MOST_STARS else ():
            for back, onward in permutations(star, 2):
                passed[back ^ 1, onward].append(self.events)
            self.events += 1
        return dict(passed)

    def resources(self, backup: Backup) -> list[int]:
        return [*backup.arcs, *(arc + self.arcs for arc in backup.regenerators)]

    def own_cost(self, working: Working) -> int:
        regenerators = len(working.regenerators) * (self.problem.regenerator_cost or 0)
        return self.problem.cost_of(working.arcs) + regenerators

    def working(self, arcs: Arcs) -> Working | None:
        """`None` if the limits rule the route out."""
        if arcs not in self._known:
            self._known[arcs] = self._examine(arcs)
        return self._known[arcs]

    def backup(self, working: Working, weights: Floats) -> tuple[float, Backup]:
        """The lightest backup under weights by resource. Its weight is infinite if there is none."""
        problem, open_weights = self.problem, (weights + working.closed).tolist()
        source, destination = problem.ends(working.arcs)
        if problem.reach or problem.max_recovery_ms:
            return self._backup_within_limits(source, destination, open_weights, working.time_left)
        tree = lightest_tree(problem, open_weights, source, destination)
        return tree.distance[destination], Backup(tree.path(problem, destination))

    def _examine(self, arcs: Arcs) -> Working | None:
        problem = self.problem
        source, destination = problem.ends(arcs)
        if problem.shortest_routes and problem.cost_of(arcs) > problem.distance[source][destination]:
            return None
        regenerators = regenerators_on(problem, arcs)
        if problem.reach and any(problem.reach[arc] > WITHIN_REACH for arc in arcs):
            return None
        if regenerators and problem.regenerator_cost is None:
            return None
        time_left = math.inf
        if problem.max_recovery_ms:
            # The news of a cut goes back to the source and on to the destination, and both must switch.
            delays, most = [problem.delay_ms[arc] for arc in arcs], problem.max_recovery_ms * _SLACK
            time_left = most - SWITCHING_MS - sum(delays[:-1])
            if time_left < 0 or SWITCHING_MS + sum(delays[1:]) > most:
                return None
        hits = list(members_of(problem.failures.to_survive(arcs)))
        closed = np.zeros(len(self.cost))
        closed[list(members_of(problem.failures.closed_to_backup(arcs)))] = math.inf
        stars = [star for turn in pairwise(arcs) for star in self._stars.get(turn, ())]
        return Working(arcs, regenerators, hits, np.array(hits + stars), closed, time_left)

    def _backup_within_limits(
        self, source: int, destination: int, weights: Sequence[float], time_left: float
    ) -> tuple[float, Backup]:
        """Dijkstra's method with labels: a heavier path is kept if it has used less reach or less time."""
        problem = self.problem
        reach, delay = problem.reach or [0.0] * self.arcs, problem.delay_ms or [0.0] * self.arcs
        regenerates = bool(problem.reach) and problem.regenerator_cost is not None
        settled: list[list[tuple[float, float]]] = [[] for _ in problem.nodes]
        queue: list[tuple[float, float, float, int, int, Arcs, Arcs]] = [
            (0, 0, 0, source, 1 << source, (), ())
        ]
        while queue:
            weight, used, time, node, passed, arcs, regenerators = heapq.heappop(queue)
            if node == destination:
                return weight, Backup(arcs, regenerators)
            if any(other <= used and then <= time for other, then in settled[node]):
                continue
            settled[node].append((used, time))
            if regenerates and used:
                dearer = weight + weights[arcs[-1] + self.arcs]
                heapq.heappush(queue, (dearer, 0, time, node, passed, arcs, (*regenerators, arcs[-1])))
            for arc in problem.leaving[node]:
                head = problem.head[arc]
                label = (weight + weights[arc], used + reach[arc], time + delay[arc])
                if (
                    label[0] < math.inf
                    and label[1] <= WITHIN_REACH
                    and label[2] <= time_left
                    and not passed >> head & 1
                ):
                    heapq.heappush(queue, (*label, head, passed | 1 << head, (*arcs, arc), regenerators))
        return math.inf, Backup(())
