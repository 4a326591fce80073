"""With the cycles given: a route, a protecting cycle and a stub cycle for each lightpath."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.weighted import Weights, simple_paths
from cfp_controller.planner.problem import Arcs, Design, Problem, Routed
from cfp_controller.planner.schemes.cfp.exact.colours import add_colours
from cfp_controller.planner.schemes.cfp.exact.rules import Role, Routes, Rules, offers, size_of
from cfp_controller.planner.solvers.linear import Floats, with_margin

_MOST_ROUTES = 10_000
_MOST_COLUMNS = 100_000


class Verdict(NamedTuple):
    design: Design | None
    bound: float
    finished: bool


def candidate_routes(
    problem: Problem, weights: Mapping[int, Weights], slack: float, budget: Budget
) -> Routes | None:
    """Every route within the slack under its destination's weights; `None` if they are too many."""
    routes, left = {}, _MOST_ROUTES
    for request in problem.requests:
        paths = simple_paths(problem, weights[request.destination], *request.ends, slack, budget)
        routes[request] = list(islice(paths, left))
        if not (left := left - len(routes[request])) or budget.spent:
            return None
    return routes


def best_design(
    problem: Problem, cycles: Sequence[Arcs], routes: Routes, at_most: int, budget: Budget
) -> Verdict:
    """The cheapest design with exactly these cycles, if it costs `at_most` or less."""
    copies = Counter(cycles)
    offered = offers(problem, list(copies), routes)
    if len({offer.request for offer in offered}) < len(routes):
        return Verdict(None, at_most + 1, True)
    if size_of(offered) * max(copies.values()) > _MOST_COLUMNS:
        return Verdict(None, -math.inf, False)
    # Most sets of cycles fail in the linear program, where the copies of a cycle can be taken together.
    rules = Rules(problem, list(copies), offered)
    rules.program.bound_columns(rules.copies, list(copies.values()), list(copies.values()))
    if (bound := rules.program.solve(budget).bound) > with_margin(at_most):
        return Verdict(None, min(bound, at_most + 1), True)

    rules = Rules(problem, cycles, offers(problem, cycles, routes))
    rules.program.bound_columns(rules.copies, 1, 1)
    rules.forbid_clashes()
    colours = add_colours(rules) if problem.no_conversion else []
    solution = rules.program.solve_integral(budget, at_most=at_most)
    design = None if solution.values is None else _design(rules, solution.values, colours)
    return Verdict(design, solution.bound, solution.finished)


def _design(rules: Rules, values: Floats, colours: list[list[int]]) -> Design:
    channels = tuple(1 + int(values[columns].argmax()) for columns in colours)
    colour = channels or (0,) * len(rules.cycles)
    made = [choice for choice in rules.choices if values[choice.column] > 0.5]
    borrowers: dict[tuple[Arcs, int], list[int]] = defaultdict(list)
    for _, route, cycle, role in made:
        if role is Role.BORROWS:
            borrowers[route, colour[cycle]].append(cycle)
    lightpaths = tuple(
        Routed(route, cycle, cycle if role is Role.BOTH else borrowers[route, colour[cycle]].pop())
        for _, route, cycle, role in made
        if role is not Role.BORROWS
    )
    return Design(tuple(rules.cycles), lightpaths, channels)
