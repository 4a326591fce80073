"""Benders cuts: bounds that are linear in the cycles, and so can be applied to many sets of them at once."""

import math
from collections.abc import Sequence

import numpy as np

from cfp_controller.planner.bounds.relaxation import Relaxation
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.weighted import Weights, toward
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.solvers.linear import Floats, Integers, Solution

_KEPT = 192


class Cuts:
    """Each cut says that a design costs at least a constant plus a term for each of its cycles.

    With `complete`, the cuts bound designs with exactly the given cycles. Without it no term is negative,
    so they also bound designs with further cycles.
    """

    def __init__(self, problem: Problem, uses: Floats, *, complete: bool) -> None:
        self._uses = uses
        self._allowed = {node: np.array(toward(problem, node)) for _, node in problem.demands}
        relaxation = Relaxation(problem)
        self._working, self._program = relaxation.working, relaxation.program
        # Spare capacity beyond the given is allowed at a price, so that even too little of it yields a cut.
        price = 4 * (problem.dearest_cost + 1) * len(problem.nodes) if complete else 0
        further = [self._program.column(price) for _ in problem.cost]
        relaxation.form_cycles(further)
        self._given = [
            self._program.row([(total, 1), (extra, -1)], 0, 0)
            for total, extra in zip(relaxation.spare, further, strict=True)
        ]
        self._constants = np.zeros(_KEPT)
        self._terms = np.zeros((len(uses), _KEPT))
        self._last_useful = np.zeros(_KEPT, np.int64)
        self._count = self._lookups = 0
        self.add(problem.shortest_cost, uses @ np.array(problem.cost, float))

    def add(self, constant: float, terms: Floats) -> None:
        slot = self._count if self._count < _KEPT else 1 + int(self._last_useful[1:].argmin())
        self._constants[slot], self._terms[:, slot], self._last_useful[slot] = constant, terms, self._lookups
        self._count = min(_KEPT, self._count + 1)

    def add_tangent(self, chosen: Sequence[int], budget: Budget) -> Solution:
        """Solve the relaxation for these cycles. Its value is convex in them, so a tangent is a cut."""
        spare = self._uses[list(chosen)].sum(axis=0)
        self._program.bound_rows(self._given, spare, spare)
        solution = self._program.solve(budget, interior=self._count == 1)
        if math.isfinite(solution.bound):
            constant = solution.bound - float(solution.duals[self._given] @ spare)
            self.add(constant, self.cycle_weights(solution))
        return solution

    def cycle_weights(self, solution: Solution) -> Floats:
        """By cycle: what a further copy adds at least to the solution's bound."""
        weights: Floats = np.einsum("ca,a->c", self._uses, solution.duals[self._given])
        return weights

    def route_weights(self, solution: Solution) -> dict[int, Weights]:
        """By destination and arc: what a lightpath there adds at least, on top of that."""
        return {
            node: np.where(self._allowed[node], solution.reduced_costs[flow].clip(0), math.inf).tolist()
            for node, flow in self._working.items()
        }

    def bounds(self, chosen: Sequence[int], candidates: Integers) -> Floats:
        """For each candidate, the bound with it added to the chosen cycles."""
        count = self._count
        values = self._terms[candidates, :count]
        values += self._constants[:count] + self._terms[list(chosen), :count].sum(axis=0)
        strongest = values.argmax(axis=1)
        self._lookups += 1
        self._last_useful[strongest] = self._lookups
        bounds: Floats = values[np.arange(len(candidates)), strongest]
        return bounds
