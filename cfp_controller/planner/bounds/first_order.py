"""The relaxation of large networks, by the primal-dual hybrid gradient method with Halpern restarts.

The iterates prove nothing. Their prices are adjusted until they are feasible in the dual, and what the
lightpaths must then pay is a bound, however early the iteration was stopped.
"""

from typing import NamedTuple

import numpy as np

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.batches import Array, Graph
from cfp_controller.planner.graphs.weighted import toward
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.solvers.linear import round_up

_MOST_ENTRIES = 2_500_000
"""Of the largest array, of which about twenty are held."""

_STEPS_A_ROUND = 150
_MOST_ROUNDS = 50
_PATIENCE = 5
_CLOSE_ENOUGH = 5e-4


class Estimate(NamedTuple):
    bound: int
    working: Array | None = None
    """By arc and destination: nearly optimal flows, which are only nearly conserved."""


def estimate(problem: Problem, budget: Budget, *, link_protection: bool = False) -> Estimate:
    """For CFP designs or, with `link_protection`, for all that restore between a cut link's ends."""
    entries = max(len(problem.cost), len(problem.nodes)) ** 2
    if entries > _MOST_ENTRIES or not any(problem.cost) or budget.spent:
        return Estimate(problem.shortest_cost)
    saddle = _Saddle(problem, link_protection)
    point, values = saddle.origin(), [float(problem.shortest_cost)]
    for _ in range(_MOST_ROUNDS):
        if budget.spent:
            break
        point = saddle.improve(point, budget.share(0.8))
        values.append(saddle.bound(point, budget))
        if len(values) > 2 * _PATIENCE and max(values) <= max(values[:-_PATIENCE]) * (1 + _CLOSE_ENOUGH):
            break
    return Estimate(round_up(max(values)), point.working if max(values) > values[0] else None)


class _Point(NamedTuple):
    working: Array
    """By arc and destination."""
    restoring: Array
    """By arc and cut arc."""
    spare: Array
    route_price: Array
    """By node and destination."""
    delivery_price: Array
    """By node and cut arc."""
    channel_price: Array
    """By arc and cut link."""
    cycle_price: Array
    """By node, for spare capacity that enters it and does not leave."""


class _Saddle:
    def __init__(self, problem: Problem, link_protection: bool) -> None:
        self.link_protection = link_protection
        size = len(problem.nodes)
        self.graph = Graph(problem)
        self.tail, self.head = self.graph.tail, self.graph.head
        self.arcs = np.arange(len(problem.cost))
        self.unit = problem.typical_cost
        self.exact_cost = np.array(problem.cost) / self.unit
        self.cost = self.exact_cost.astype(np.float32)
        self.demand = np.zeros((size, size), np.float32)
        for (source, destination), lightpaths in problem.demands.items():
            self.demand[source, destination] = lightpaths
        self.allowed = np.array([toward(problem, node) for node in range(size)]).T & self.demand.any(axis=0)
        self.intact = self.arcs[:, None] >> 1 != self.arcs >> 1
        self.degree = np.array([len(leaving) for leaving in problem.leaving])
        self.steps = self._step_sizes(max(1.0, problem.shortest_cost / self.unit / len(problem.cost)))

    def _step_sizes(self, load: float) -> _Point:
        """Diagonal preconditioning (Pock and Chambolle) after scaling each block to its usual size.

        A step of zero holds a variable at zero.
        """
        size, links = len(self.degree), len(self.arcs) // 2
        working = 0.4 * max(1.0, load / int(self.demand.any(axis=0).sum()))
        restoring, spare, route, price = 0.1 * load, 0.3 * load, 1.0, 0.1
        ends = 2 * np.maximum(1, self.degree)[:, None]
        at = np.arange(size)[:, None]
        owing = (at == self.head) * size if self.link_protection else 2
        steps = (
            self.allowed * working / (2 * route + 2 * price),
            self.intact * restoring / (3 * price),
            np.full(2 * links, spare / ((links + 2) * price)),
            (at != at.T) * route / (ends * working),
            (at != self.tail) * price / (ends * restoring + owing * working),
            np.full(1, price / (2 * restoring + spare)),
            price / (ends[:, 0] * spare),
        )
        return _Point(*(step.astype(np.float32) for step in steps))

    def origin(self) -> _Point:
        size, arcs = len(self.degree), len(self.arcs)
        shapes = ((arcs, size), (arcs, arcs), arcs, (size, size), (size, arcs), (arcs, arcs // 2), size)
        return _Point(*(np.zeros(shape, np.float32) for shape in shapes))

    def improve(self, anchor: _Point, budget: Budget) -> _Point:
        point = stepped = anchor
        for k in range(_STEPS_A_ROUND):
            if budget.spent:
                break
            stepped = self._step(point)
            pull = 1 / (k + 2)
            point = _Point(
                *(
                    (2 - 2 * pull) * new - (1 - pull) * old + pull * first
                    for new, old, first in zip(stepped, point, anchor, strict=True)
                )
            )
        return stepped

    def _step(self, old: _Point) -> _Point:
        step = self.steps
        route_cost = (
            self.cost[:, None] + self._rise(old.route_price) + self._restoration_cost(old.delivery_price)
        )
        flow_cost = np.repeat(old.channel_price, 2, axis=1) - self._rise(old.delivery_price)
        spare_cost = self.cost - old.channel_price.sum(axis=1) - self._rise(old.cycle_price)
        primal = (
            np.maximum(0, old.working - step.working * route_cost),
            np.maximum(0, old.restoring - step.restoring * flow_cost),
            np.maximum(0, old.spare - step.spare * spare_cost),
        )
        working, restoring, spare = (2 * new - last for new, last in zip(primal, old, strict=False))
        undelivered = self._outflow(restoring) + self._owed(working)
        overload = restoring[:, ::2] + restoring[:, 1::2] - spare[:, None]
        return _Point(
            *primal,
            old.route_price + step.route_price * (self.demand - self._outflow(working)),
            np.maximum(0, old.delivery_price + step.delivery_price * undelivered),
            np.maximum(0, old.channel_price + step.channel_price * overload),
            old.cycle_price + step.cycle_price * self._outflow(spare),
        )

    def bound(self, point: _Point, budget: Budget) -> float:
        """In double precision, from prices under which no spare capacity and no flow makes a profit."""
        rise = self._rise(point.cycle_price.astype(float))
        too_steep = rise > self.exact_cost
        rise *= (self.exact_cost[too_steep] / rise[too_steep]).min(initial=1.0)
        shares = point.channel_price.astype(float) + 1e-12
        shares *= (np.maximum(0, self.exact_cost - rise) / shares.sum(axis=1))[:, None]
        lengths = np.where(self.intact, np.repeat(shares, 2, axis=1), np.inf)
        delivery = point.delivery_price.astype(float)
        if self.link_protection:
            delivery += self.exact_cost.sum()
        delivery[self.tail, self.arcs] = 0
        delivery = self.graph.relax(delivery, lengths[self.arcs ^ 1], budget)

        # That cost can be negative, so routes are bounded by walks of no more arcs than a simple path has.
        weights = np.where(self.allowed, self.exact_cost[:, None] + self._restoration_cost(delivery), np.inf)
        distance = self.graph.relax(np.where(np.eye(len(self.degree)), 0.0, np.inf), weights, budget)
        wanted = self.demand > 0
        return 0.0 if budget.spent else float((distance[wanted] * self.demand[wanted]).sum()) * self.unit

    def _outflow(self, flow: Array) -> Array:
        total = np.zeros((len(self.degree), *flow.shape[1:]), flow.dtype)
        for nodes, arcs in self.graph.layers:
            total[nodes] += flow[arcs] - flow[arcs ^ 1]
        return total

    def _rise(self, potential: Array) -> Array:
        rise: Array = potential[self.head] - potential[self.tail]
        return rise

    def _restoration_cost(self, price: Array) -> Array:
        """By arc and destination: what a lightpath pays for its restoration, less what its stub earns."""
        if self.link_protection:
            paid: Array = price[None, self.head, self.arcs]
        else:
            paid = price - price[:, self.arcs ^ 1]
        return paid.T

    def _owed(self, working: Array) -> Array:
        """By node and cut arc: what the spare capacity must deliver."""
        if self.link_protection:
            owed = np.zeros(working.shape[::-1], working.dtype)
            owed[self.head, self.arcs] = working.sum(axis=1)
            return owed
        net: Array = working - working[self.arcs ^ 1]
        return net.T
