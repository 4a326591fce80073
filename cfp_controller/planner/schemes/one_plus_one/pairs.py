"""The lightest two routes of every request that no failure takes down together."""

import math
from itertools import groupby
from typing import NamedTuple

from cfp_controller.model.errors import NoDesignError
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.graphs.limited_routes import Routes, TooManyRoutesError
from cfp_controller.planner.graphs.routing import lightest_pair
from cfp_controller.planner.graphs.weighted import Weights
from cfp_controller.planner.problem import Arcs, Problem, Request, Routed
from cfp_controller.planner.rules.regenerators import routed
from cfp_controller.planner.schemes.one_plus_one.flows import any_pair

_MOST_WORKING_ROUTES = 300


class Pairs(NamedTuple):
    pairs: dict[Request, Routed]
    least: float
    """No choice of pairs weighs less, over all lightpaths and with their regenerators."""


def cheapest_pairs(problem: Problem, weights: Weights, budget: Budget) -> Pairs | None:
    """`None` when the budget ends first. Late in it, a request takes the first valid pair that turns up."""
    pairs, least = {}, 0.0
    routes, thorough = Routes(problem, weights), budget.share(0.7)
    failing = frozenset(risk.node for risk in problem.shared_risks if risk.node is not None)
    for source, requests in groupby(sorted(problem.requests), key=lambda request: request.source):
        tree = lightest_tree(problem, weights, source)
        for request in requests:
            if budget.spent:
                return None
            lightest = lightest_pair(problem, weights, tree, request.destination, failing)
            assert lightest, "some cycle passes through both ends of every request"
            floor = sum(weights[arc] for route in lightest for arc in route)
            pair, bound = _best_pair(routes, request, lightest, floor, thorough)
            if not pair and bound < math.inf:
                pair, finished = any_pair(problem, request, budget)
                if not finished:
                    return None
            if not pair:
                raise _no_pair(problem, request)
            pairs[request] = routed(problem, *pair)
            least += bound * request.lightpaths
    return Pairs(pairs, least)


def weight_of(problem: Problem, pair: Routed, weights: Weights) -> float:
    regenerators = len(pair.regenerators) + len(pair.backup_regenerators)
    return sum(weights[arc] for arc in pair.arcs + pair.backup) + regenerators * (
        problem.regenerator_cost or 0
    )


def _best_pair(
    routes: Routes, request: Request, lightest: tuple[Arcs, Arcs], floor: float, budget: Budget
) -> tuple[tuple[Arcs, Arcs] | None, float]:
    """The best valid pair found, and a value that none is below: infinite when there is none.

    `lightest`, which weighs `floor`, heeds no limit. Unless it will do, each working route is tried in turn.
    """
    problem = routes.problem
    floor += 2 * routes.fewest_regenerators(request) * (problem.regenerator_cost or 0)
    best, value = None, math.inf
    for working, backup in (lightest, lightest[::-1]):
        closed = problem.failures.closed_to_backup(working)
        apart = not any(closed >> arc & 1 for arc in backup)
        if apart and routes.allows(working, working=True) and routes.allows(backup, working=False):
            best, value = (working, backup), routes.value(working) + routes.value(backup)
            break
    if value <= floor + 1e-9 * (1 + floor):
        return best, min(value, floor)
    if not (single := routes.best(request, 0, working=False)):
        return None, math.inf
    # Where either route may be the working one, the better of the two can be taken to be.
    symmetric = not problem.shortest_routes and problem.max_recovery_ms is None
    try:
        for tried, working in enumerate(routes.working_routes(request)):
            own = routes.value(working)
            floor = max(floor, own + (own if symmetric else routes.value(single)))
            if value <= floor or tried == _MOST_WORKING_ROUTES or (best and budget.spent):
                return best, min(value, floor)
            if backup := routes.best(
                request, problem.failures.closed_to_backup(working), working=False, below=value - own
            ):
                best, value = (working, backup), own + routes.value(backup)
    except TooManyRoutesError:
        return best, min(value, floor)
    return best, value


def _no_pair(problem: Problem, request: Request) -> NoDesignError:
    limits = {
        "--shortest-routes": problem.shortest_routes,
        "--no-regenerators": problem.reach is not None and problem.regenerator_cost is None,
        f"--max-recovery {problem.max_recovery_ms or 0:g}": problem.max_recovery_ms is not None,
        "--protect": problem.shared_risks,
    }
    named = " together with ".join(name for name, applies in limits.items() if applies)
    return NoDesignError(
        f"demand {problem.name(request)}: 1+1 has no two routes that fail apart and are within {named}"
    )
