"""All candidate cycles in one integer program, the copies of each taken together.

It sees which routes can have a partner, which the cuts do not, but it grows with cycles times routes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Arcs, Problem
from cfp_controller.planner.problem.limits import cycles_needed, most_cycles
from cfp_controller.planner.schemes.cfp.exact.rules import Offer, Role, Rules
from cfp_controller.planner.solvers.linear import ALL_NODES, ones, with_margin


class Aggregate(NamedTuple):
    cycles: tuple[int, ...]
    """The cycles of the best solution, if any: by index, once for each copy."""
    cost: int
    bound: float
    """No design that the offers allow costs less."""


def cheapest_aggregate(
    problem: Problem,
    cycles: Sequence[Arcs],
    offered: Sequence[Offer],
    at_most: int,
    budget: Budget,
    nodes: int = ALL_NODES,
) -> Aggregate:
    rules = Rules(problem, cycles, offered)
    program = rules.program
    stops = [{problem.tail[arc] for arc in cycle} for cycle in cycles]
    for node, needed in cycles_needed(problem).items():
        program.row(ones(n for n, passed in zip(rules.copies, stops, strict=True) if node in passed), needed)
    program.row(ones(rules.copies), upper=most_cycles(problem))
    relaxed = program.solve(budget, interior=True)
    if not -math.inf < relaxed.bound <= with_margin(at_most):
        return Aggregate((), 0, relaxed.bound)
    too_dear = np.flatnonzero(relaxed.reduced_costs > with_margin(at_most) - relaxed.bound)
    program.bound_columns(too_dear.tolist(), 0, 0)
    rules.forbid_clashes()
    values, bound, *_ = program.solve_integral(budget, at_most=at_most, nodes=nodes)
    if values is None:
        return Aggregate((), 0, max(relaxed.bound, bound))
    chosen = tuple(c for c, column in enumerate(rules.copies) for _ in range(round(values[column])))
    routes = (
        c.route for c in rules.choices if c.role is not Role.BORROWS for _ in range(round(values[c.column]))
    )
    cost = sum(map(problem.cost_of, (*routes, *(cycles[c] for c in chosen))))
    return Aggregate(chosen, cost, max(relaxed.bound, bound))
