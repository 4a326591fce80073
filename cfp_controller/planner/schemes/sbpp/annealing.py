"""Reroute one lightpath at a time, each on the pair of routes that adds least to the shared capacity.

The units that a resource needs are a maximum over the failures, which most single moves leave as it is. So
moves are judged by a smooth maximum, log-sum-exp, that is sharpened until it is the true one.
"""

import math
from collections.abc import Iterator

import numpy as np

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.graphs.routing import disjoint_pair
from cfp_controller.planner.problem import Arcs, Request
from cfp_controller.planner.problem.limits import no_backup, out_of_time, room
from cfp_controller.planner.schemes.sbpp.pairs import Pair, Router, Working
from cfp_controller.planner.solvers.linear import Floats

_SHARPNESS = (0.5, 8.0)
_NOISE = (0.03, 0.005)
"""In mean link costs. Both go from the first value to the second."""

_TOLL_STEP = 0.1
_FIRST_TRIES = 300


class Annealer:
    def __init__(self, router: Router, seed: int) -> None:
        self.router, self.problem = router, router.problem
        self.requests = [request for request in self.problem.requests for _ in range(request.lightpaths)]
        self.pairs: list[Pair] = []
        """By lightpath, in the order of `requests`."""
        self._random = np.random.default_rng(seed % 2**32)
        self._called = np.zeros((len(router.cost), router.events))
        """By resource and failure: the backups that need it then."""
        self._working = np.zeros(router.arcs)
        self._room = np.array(room(self.problem))
        self._toll = np.zeros(len(router.cost))
        """By resource: a Lagrange multiplier for the arc's wavelength limit."""
        self._sharpness, self._noise = _SHARPNESS[0], _NOISE[0]
        self._share = self._softmax(self._called)

    def start(self, budget: Budget) -> None:
        """Give every lightpath a pair within its own limits. Links may be overfull yet."""
        first: dict[Request, Pair] = {}
        for request in self.requests:
            if budget.spent:
                raise out_of_time("SBPP planning")
            if request not in first:
                first[request] = self._any_pair(request)
            self.pairs.append(first[request])
            self._count(first[request], 1)

    def run(self, budget: Budget, sweeps: int, *, by_clock: bool) -> list[Pair] | None:
        """The cheapest state within the wavelength limits at the end of any sweep, or before the first."""
        best, least = (list(self.pairs), self._cost()) if self._fits() else (None, math.inf)
        seconds = budget.remaining
        for sweep in range(sweeps):
            for done, lightpath in enumerate(self._random.permutation(len(self.pairs))):
                if budget.spent:
                    break
                if done % 256 == 0:
                    elapsed = 1 - budget.remaining / seconds if by_clock else 0
                    self._cool(max(elapsed, (sweep + done / len(self.pairs)) / max(1, sweeps - 1)))
                self._reroute(lightpath)
            if self._fits() and (cost := self._cost()) < least:
                best, least = list(self.pairs), cost
            if budget.spent:
                break
            # A subgradient step, in which a link with room loses its toll only slowly.
            excess = np.clip(self._load() - self._room, -0.25, 2)
            tolls = self._toll[: self.router.arcs]
            tolls[:] = np.maximum(0, tolls + _TOLL_STEP * self.router.unit * excess)
        return best

    def _cool(self, progress: float) -> None:
        self._sharpness, self._noise = (a * (b / a) ** min(1, progress) for a, b in (_SHARPNESS, _NOISE))
        self._share = self._softmax(self._called)

    def _reroute(self, lightpath: int) -> None:
        old, router = self.pairs[lightpath], self.router
        self._count(old, -1)
        price = router.cost + self._toll
        noise = self._noise * router.unit * self._random.exponential(size=len(price))
        other = router.working(self._random_route(self.requests[lightpath], price, 3))
        best, least = old, math.inf
        for working in (old.working, other) if other and other is not old.working else (old.working,):
            weight, backup = router.backup(working, price * self._growth(working) + noise)
            weight += router.own_cost(working) + sum(self._toll[arc] + noise[arc] / 2 for arc in working.arcs)
            if weight < least:
                best, least = Pair(working, backup), weight
        self.pairs[lightpath] = best
        self._count(best, 1)

    def _growth(self, working: Working) -> Floats:
        """By resource: what the smooth maximum would gain from one more backup of this route."""
        share = self._share[:, working.events].sum(axis=1)
        growth: Floats = np.log1p(math.expm1(self._sharpness) * share) / self._sharpness
        return growth

    def _random_route(self, request: Request, weights: Floats, spread: float) -> Arcs:
        factors = 1 + spread * self._random.random() * self._random.random(len(weights))
        noisy = ((weights + 1e-3 * self.router.unit) * factors).tolist()
        tree = lightest_tree(self.problem, noisy, request.source, request.destination)
        return tree.path(self.problem, request.destination)

    def _any_pair(self, request: Request) -> Pair:
        for working in filter(None, map(self.router.working, self._first_routes(request))):
            # A shared channel is all but free, so something must keep the backup short.
            weights = self.router.cost * self._growth(working) + self._noise * self.router.unit
            weight, backup = self.router.backup(working, weights)
            if weight < math.inf:
                return Pair(working, backup)
        raise no_backup(self.problem, request)

    def _first_routes(self, request: Request) -> Iterator[Arcs]:
        problem, cost = self.problem, self.router.cost
        yield self._random_route(request, cost, 0)
        yield from disjoint_pair(problem, request.source, request.destination, lambda arc: True) or ()
        lengths = np.minimum(problem.delay_ms or problem.reach or problem.cost, 1e12)
        lengths = lengths * self.router.unit / (lengths.mean() or 1)
        for attempt in range(_FIRST_TRIES):
            yield self._random_route(request, cost if attempt % 2 else lengths, attempt / 10)

    def _count(self, pair: Pair, step: int) -> None:
        resources = self.router.resources(pair.backup)
        called = self._called[resources]
        called[:, pair.working.events] += step
        self._called[resources], self._share[resources] = called, self._softmax(called)
        self._working[list(pair.working.arcs)] += step

    def _softmax(self, called: Floats) -> Floats:
        weights: Floats = np.exp(self._sharpness * (called - called.max(axis=1, keepdims=True)))
        weights /= weights.sum(axis=1, keepdims=True)
        return weights

    def _load(self) -> Floats:
        load: Floats = self._working + self._called[: self.router.arcs].max(axis=1)
        return load

    def _fits(self) -> bool:
        return bool((self._load() <= self._room).all())

    def _cost(self) -> float:
        own = sum(self.router.own_cost(pair.working) for pair in self.pairs)
        return own + float(self.router.cost @ self._called.max(axis=1))
