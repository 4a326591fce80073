"""The Lagrangian dual of path restoration, raised by mirror ascent.

Share out the cost of a spare channel on each arc among the failures: these shares are the arc's prices. No
failure uses more than the spare capacity, so that capacity costs at least what all backups pay, each at the
prices of its failure. A lightpath therefore costs at least its route, plus for each failure on that route:

- switched at its head end: the cheapest way from its source to its destination;
- switched at the cut: the cheapest way from the upstream node to its destination, less that from the
  downstream node, which is the most that its stub can save a partner.

The cheapest route and way of switching, summed over the lightpaths, are a bound whatever the prices. So
the ascent, which shifts each arc's cost to the failures that load it most, may stop at any time.
"""

import math
from collections import Counter

import numpy as np

from cfp_controller.model.graph import LinkSet
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.batches import Array, Graph
from cfp_controller.planner.graphs.weighted import toward
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.solvers.linear import round_up

_MOST_ENTRIES = 12_000_000
"""Of the largest array, of which about five are held."""

_MOST_STEPS = 1500
_PATIENCE = 100
_CLOSE_ENOUGH = 2e-4
_STEP = 1.2
_MOMENTUM = 0.8
_LEAST_SHARE = -12.0
"""The logarithm of a failure's least share beside the greatest, from which it can still recover."""

_AVERAGE_EVERY = 10


class Restoration:
    def __init__(self, problem: Problem, *, cycles: bool, stubs: bool) -> None:
        """With `cycles` as much spare capacity leaves each node as enters. `stubs` admits CFP's switching."""
        self.problem, self.cycles, self.stubs = problem, cycles, stubs
        # A route may cross a risk group twice, and what the piece between can save a partner is not bounded.
        risks = [risk for risk in problem.shared_risks if risk.node is not None or not stubs]
        self.failures = [*(LinkSet("", frozenset([link])) for link in range(len(problem.links))), *risks]

    def bound(self, budget: Budget) -> int:
        problem, size = self.problem, len(self.problem.nodes)
        entries = max(size * size, len(problem.requests)) * max(len(self.failures), len(problem.cost))
        if entries > _MOST_ENTRIES or not problem.requests or budget.spent:
            return problem.shortest_cost
        return max(
            problem.shortest_cost, round_up(self._ascend(_Dual(problem, self.failures, self.stubs), budget))
        )

    def _ascend(self, dual: "_Dual", budget: Budget) -> float:
        graph, cost, problem = dual.graph, dual.cost, self.problem
        logits = np.where(dual.down, -np.inf, 0.0)
        momentum, average = np.zeros(logits.shape), np.zeros(logits.shape)
        potential = np.zeros(graph.size)
        best = [0.0]
        for step in range(1, _MOST_STEPS + 1):
            shares = np.exp(logits)
            shares /= shares.sum(axis=0)
            # Round a cycle the potentials cancel, so they may shift cost from one arc to another.
            rise = potential[graph.head] - potential[graph.tail]
            feasible = (cost[rise > cost] / rise[rise > cost]).min(initial=1.0)
            potential *= feasible
            prices = shares * np.maximum(0, cost - rise * feasible)
            average += (prices - average) * 4 / (step + 3)
            if (found := dual.evaluate(average if step % _AVERAGE_EVERY == 0 else prices, budget)) is None:
                break
            value, load = found
            best.append(max(best[-1], value))
            if step > 2 * _PATIENCE and best[-1] <= best[-_PATIENCE] * (1 + _CLOSE_ENOUGH):
                break
            rate = _STEP / math.sqrt(1 + step / 10) / dual.mean_load
            spare = (shares * load).sum(axis=0)
            momentum += (load - spare - momentum) * (1 - _MOMENTUM)
            logits += rate * momentum
            logits = np.where(dual.down, -np.inf, np.maximum(logits - logits.max(axis=0), _LEAST_SHARE))
            if self.cycles:
                surplus = np.bincount(graph.tail, spare, graph.size) - np.bincount(
                    graph.head, spare, graph.size
                )
                potential += 0.05 * rate * problem.typical_cost * surplus
        return best[-1]


class _Dual:
    """What the lightpaths must pay at given prices."""

    def __init__(self, problem: Problem, failures: list[LinkSet], stubs: bool) -> None:
        self.graph = graph = Graph(problem)
        self.stubs = stubs
        self.cost = np.array(problem.cost, float)
        self.source, self.destination, self.lightpaths = np.array(
            [(*ends, n) for ends, n in problem.demands.items()]
        ).T
        self.mean_load = max(1.0, problem.shortest_cost / problem.typical_cost / len(self.cost))
        self.down = np.array([[arc >> 1 in f.links for arc in range(len(self.cost))] for f in failures])
        """By failure and arc."""
        self.hit = np.array([self._hit(f, down) for f, down in zip(failures, self.down, strict=True)])
        """By failure and arc: shares that add up to one at most along any route."""
        self.closed = np.where([toward(problem, node) for node in range(graph.size)], 0, np.inf).T
        """By arc and destination."""

    def _hit(self, failure: LinkSet, down: Array) -> Array:
        if failure.node is not None:
            entering: Array = 1.0 * (self.graph.head == failure.node)
            return entering
        # A route uses at most two links of any one node.
        at_a_node = max(Counter(self.graph.tail[down].tolist()).values())
        return down / (len(failure.links) - max(0, at_a_node - 2))

    def evaluate(self, prices: Array, budget: Budget) -> tuple[float, Array] | None:
        """The bound, and by failure and arc the backups that pay the price. `None` if the time ran out."""
        graph, source, destination = self.graph, self.source, self.destination
        lengths = np.where(self.down, np.inf, prices)
        if (distance := graph.all_distances(lengths, budget)) is None:
            return None
        price = np.where(np.isinf(distance), 0, distance)  # A failure that separates the ends is excused.
        requests = np.arange(len(source))

        weights = (
            self.cost[:, None] + self.hit.T @ price[:, source, destination] + self.closed[:, destination]
        )
        labels, onward = graph.walks_to(destination, weights)
        paid, at_the_cut = labels[source, requests], np.zeros(len(source), bool)
        owed = np.zeros(distance.shape)
        """By failure, node and destination: the backups that start there."""
        if self.stubs:
            failure, arc = np.nonzero(self.down)
            weights = self.cost[:, None] + self.closed
            np.add.at(weights, arc, price[failure, graph.tail[arc]] - price[failure, graph.head[arc]])
            labels, by_destination = graph.walks_to(np.arange(graph.size), weights)
            at_the_cut = labels[source, destination] < paid
            paid = np.where(at_the_cut, labels[source, destination], paid)
            starting = np.zeros((graph.size, graph.size))
            starting[source, destination] = self.lightpaths * at_the_cut
            working = graph.flows(by_destination, starting)
            np.add.at(owed, (failure, graph.tail[arc]), working[arc])
            np.subtract.at(owed, (failure, graph.head[arc]), working[arc])
        starting = np.zeros((graph.size, len(source)))
        starting[source, requests] = self.lightpaths * ~at_the_cut
        owed[:, source, destination] += self.hit @ graph.flows(onward, starting)
        return float(paid @ self.lightpaths), graph.loads(lengths, distance, owed)
