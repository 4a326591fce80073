"""Depth-first search for the multisets of cycles that no cut rules out."""

from collections.abc import Iterator, Sequence

import numpy as np

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.cycles import incidence
from cfp_controller.planner.problem import Arcs, Problem
from cfp_controller.planner.problem.limits import cycles_needed, most_cycles, room
from cfp_controller.planner.schemes.cfp.exact.cuts import Cuts
from cfp_controller.planner.solvers.linear import Integers, with_margin

Chosen = tuple[int, ...]
"""Indices of cycles, one for each copy."""

_WORTH_A_CUT = 40
"""With fewer candidates than this, trying them is quicker than solving a linear program."""


class Enumeration:
    """Only designs in which every cycle protects a lightpath are sought: the others can lose a cycle."""

    def __init__(self, problem: Problem, cycles: Sequence[Arcs], budget: Budget) -> None:
        self._budget, self._shortest_cost = budget, problem.shortest_cost
        self.limit = 0
        """The most that a design may cost. It may be lowered at any time."""
        uses, passes = incidence(problem, cycles)
        needed = cycles_needed(problem)
        self._uses, self._passes = uses.astype(float), passes[:, list(needed)]
        self._needed = np.array(list(needed.values()))
        self._cost = np.array([problem.cost_of(cycle) for cycle in cycles])
        self._room = np.array(room(problem))
        self._most_copies = np.sum(
            [count * passes[:, node] for (_, node), count in problem.demands.items()], axis=0
        )
        self._most_cycles = most_cycles(problem)
        self.growing = Cuts(problem, self._uses, complete=False)
        self.complete = Cuts(problem, self._uses, complete=True)

    def candidates(self) -> Integers:
        """The cycles that a design within the limit may have."""
        return self._promising((), np.flatnonzero(self._most_copies), self._needed)

    def sets(self, chosen: Chosen, candidates: Integers) -> Iterator[Chosen]:
        """Each set made of the chosen cycles and some of the candidates, and `()` at each step on the way."""
        yield ()
        lacking = self._needed - self._passes[list(chosen)].sum(axis=0)
        candidates = self._promising(chosen, candidates, lacking)
        if not len(candidates):
            return
        # Some further cycle must pass each node that lacks one: branch on the node with the least choice.
        passes = self._passes[candidates][:, lacking > 0]
        branches = len(candidates)
        if passes.size:
            through = passes[:, passes.sum(axis=0).argmin()]
            branches = int(through.sum())
            candidates = np.concatenate((candidates[through], candidates[~through]))

        children = candidates[:branches]
        still_lacking = (lacking - self._passes[children]).max(axis=1)
        enough = children[still_lacking <= 0]
        while len(enough := enough[self.complete.bounds(chosen, enough) <= with_margin(self.limit)]):
            yield (*chosen, int(enough[0]))
            enough = enough[1:]

        cheapest_after = np.minimum.accumulate(self._cost[candidates][::-1])[::-1][:branches]
        least = self._cost[children] + np.maximum(1, still_lacking) * cheapest_after
        if len(chosen) + 1 < self._most_cycles:
            for i in np.flatnonzero(least <= self._left(chosen)):
                yield from self.sets((*chosen, int(children[i])), candidates[i:])

    def _left(self, chosen: Chosen) -> int:
        """What further cycles may cost."""
        return self.limit - self._shortest_cost - int(self._cost[list(chosen)].sum())

    def _promising(self, chosen: Chosen, candidates: Integers, lacking: Integers) -> Integers:
        """The candidates that no limit or cut rules out, those with the lowest bound first."""
        slots = self._most_cycles - len(chosen)
        if lacking.max() > slots:
            return candidates[:0]
        if chosen and chosen.count(chosen[-1]) == self._most_copies[chosen[-1]]:
            candidates = candidates[candidates != chosen[-1]]
        candidates = candidates[self._cost[candidates] <= self._left(chosen)]
        if (full := self._uses[list(chosen)].sum(axis=0) >= self._room).any():
            candidates = candidates[~self._uses[candidates][:, full].any(axis=1)]
        if lacking.max() == slots:
            candidates = candidates[self._passes[candidates][:, lacking == slots].all(axis=1)]

        limit = with_margin(self.limit)
        bounds = self.growing.bounds(chosen, candidates)
        if chosen and slots > 1 and (bounds <= limit).sum() * max(1, int(lacking.max())) ** 2 > _WORTH_A_CUT:
            if self.growing.add_tangent(chosen, self._budget).bound > limit:
                return candidates[:0]
            candidates = candidates[bounds <= limit]
            bounds = self.growing.bounds(chosen, candidates)
        order = np.argsort(bounds, kind="stable")
        return candidates[order[bounds[order] <= limit]]
