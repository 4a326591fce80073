"""1+1 under any limits as an integer program, with a flow for each route: exact, for small problems."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.limited_routes import longest_darkness_ms
from cfp_controller.planner.graphs.weighted import take_path, toward
from cfp_controller.planner.problem import Arcs, Design, Problem, Request
from cfp_controller.planner.problem.limits import has_wavelength_limits, room
from cfp_controller.planner.schemes.one_plus_one.continuity import design_of
from cfp_controller.planner.solvers.linear import Floats, Program, ones, outflow

_MOST_COLUMNS = 60_000
_FINE = 1e4

_Layers = list[list[int]]
"""A route's columns by layer and arc. Each wavelength is a layer; with conversion there is only one."""


def solve_flows(problem: Problem, at_most: float, budget: Budget) -> tuple[Design | None, float]:
    """The design of least capacity, if `at_most` or less, and a bound. Regenerators are not weighed."""
    continuous = problem.no_conversion and has_wavelength_limits(problem)
    capacity, routes = room(problem), 2 * problem.lightpath_count
    layers = int(min(routes, max(capacity))) if continuous else 1
    if routes * layers * len(capacity) > _MOST_COLUMNS or budget.spent:
        return None, 0
    program, failures = Program(problem), problem.failures
    users: dict[tuple[int, int], list[int]] = defaultdict(list)
    flows = []
    for request in problem.requests:
        for _ in range(request.lightpaths):
            pair = [_route(problem, program, request, layers, working) for working in (True, False)]
            flows += [(request, route) for route in pair]
            for arc in range(0, len(capacity), 2):
                program.row(
                    ones(flow[a] for route in pair for flow in route for a in (arc, arc ^ 1)), upper=1
                )
            _limit_routes(problem, program, request, pair)
            for risk in failures.named(failures.every & ~failures.cuts & ~failures.separating(*request.ends)):
                _keep_one_off(program, risk.links, pair)
    for _, route in flows:
        for layer, flow in enumerate(route):
            for arc, column in enumerate(flow):
                users[layer, arc].append(column)
    for (layer, arc), columns in users.items():
        program.row(ones(columns), upper=layer < capacity[arc] if continuous else capacity[arc])

    solution = program.solve_integral(budget, at_most=at_most)
    if solution.values is None:
        return None, solution.bound
    paths, channels = zip(*(_read(problem, *flow, solution.values) for flow in flows), strict=True)
    return design_of(problem, paths, channels if continuous else ()), solution.bound


def any_pair(problem: Problem, request: Request, budget: Budget) -> tuple[tuple[Arcs, Arcs] | None, bool]:
    """Two valid routes for one lightpath with the network to itself, and whether that is settled."""
    alone = replace(problem, requests=(replace(request, lightpaths=1),), capacity=(None,) * len(problem.cost))
    design, bound = solve_flows(alone, math.inf, budget)
    if design is None:
        return None, bound == math.inf
    return (design.lightpaths[0].arcs, design.lightpaths[0].backup), True


def _limit_routes(problem: Problem, program: Program, request: Request, pair: list[_Layers]) -> None:
    """Rows are scaled up, so that HiGHS's absolute tolerance cannot admit a route that is just too long."""
    if problem.reach is not None and problem.regenerator_cost is None:
        for route in pair:
            shares = (term for flow in route for term in zip(flow, problem.reach, strict=True))
            program.row(((column, share * _FINE) for column, share in shares), upper=_FINE)
    if problem.max_recovery_ms is not None:
        later = [arc for arc, tail in enumerate(problem.tail) if tail != request.source]
        delays = ((flow[arc], problem.delay_ms[arc] * _FINE) for flow in pair[0] for arc in later)
        program.row(delays, upper=longest_darkness_ms(problem) * _FINE)


def _keep_one_off(program: Program, links: frozenset[int], pair: list[_Layers]) -> None:
    """A column says whether the working route may use these links. If not, the backup may."""
    working = program.column(upper=1)
    for link in links:
        first, second = (
            ones(flow[arc] for flow in route for arc in (2 * link, 2 * link + 1)) for route in pair
        )
        program.row([*first, (working, -1)], upper=0)
        program.row([*second, (working, 1)], upper=1)


def _route(problem: Problem, program: Program, request: Request, layers: int, working: bool) -> _Layers:
    allowed = toward(problem, request.destination) if working else [True] * len(problem.cost)
    flows = [
        [program.column(c, upper=ok) for c, ok in zip(problem.cost, allowed, strict=True)]
        for _ in range(layers)
    ]
    for flow in flows:
        program.row(outflow(problem, flow, request.source), lower=0)
        for node in range(len(problem.nodes)):
            if node not in request.ends:
                program.row(outflow(problem, flow, node), 0, 0)
    program.row((term for flow in flows for term in outflow(problem, flow, request.source)), 1, 1)
    return flows


def _read(problem: Problem, request: Request, route: _Layers, values: Floats) -> tuple[Arcs, int]:
    used = (Counter(arc for arc, column in enumerate(flow) if values[column] > 0.5) for flow in route)
    paths = (take_path(problem, arcs, request.source, request.destination) for arcs in used)
    return next((path, layer + 1) for layer, path in enumerate(paths) if path)
