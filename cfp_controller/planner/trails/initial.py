"""From a problem to the arrays of the search for trails."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from cfp_controller.model.graph import bits, members_of, reverse
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.compiled import arrays
from cfp_controller.planner.compiled.arrays import INFINITY, LEAST_COST, NONE, ROUNDING, in_words, ranges
from cfp_controller.planner.compiled.chance import seed_generator
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.graphs.duplex_routes import FEWEST_ROUTES, DuplexRoutes
from cfp_controller.planner.problem import UNREACHABLE, Arcs, Problem, Request
from cfp_controller.planner.problem.limits import has_wavelength_limits, no_backup
from cfp_controller.planner.rules.regenerators import regenerators_on
from cfp_controller.planner.rules.trails import Sharing
from cfp_controller.planner.trails import state as layout
from cfp_controller.planner.trails.parameters import Parameters
from cfp_controller.planner.trails.state import State


class Pair(NamedTuple):
    """Two nodes, with as many duplexes as they have lightpaths in their busier direction."""

    request: Request
    routes: tuple[Arcs, ...]


def pairs_of(problem: Problem, sharing: Sharing, most: int, budget: Budget) -> list[Pair]:
    """Longest first, each with its `most` best routes. Those are fewer once the budget is spent."""
    wanted, finder = problem.demands, DuplexRoutes(problem, on_cycles=False, head_end=sharing != "none")
    pairs = []
    for one, other in sorted({(min(ends), max(ends)) for ends in wanted}):
        request = Request(one, other, max(wanted[one, other], wanted[other, one]))
        routes, protected = finder.best(request, FEWEST_ROUTES if budget.spent else most)
        if not protected:
            raise no_backup(problem, request)
        pairs.append(Pair(request, tuple(dict.fromkeys((*routes, *finder.disjoint(request))))))
    return sorted(pairs, key=lambda pair: -problem.distance[pair.request.source][pair.request.destination])


class Tables:
    """What all chains have in common."""

    def __init__(self, problem: Problem, pairs: Sequence[Pair], sharing: Sharing) -> None:
        self.problem, self._pairs, self._sharing = problem, pairs, sharing
        self._unit = problem.typical_cost
        self._price = problem.regenerator_cost or 0
        self.arcs = self._arcs()
        regenerators = {
            route: sum(len(regenerators_on(problem, way)) for way in (route, reverse(route)))
            for pair in pairs
            for route in pair.routes
        }
        costs = {route: self._cost(route, count) for route, count in regenerators.items()}
        self.routes: list[Arcs] = [
            (),
            *(route for p in pairs for route in sorted(p.routes, key=costs.__getitem__)),
        ]
        """By number."""
        finder = DuplexRoutes(problem, head_end=sharing != "none")
        records = [
            (
                costs[r],
                2 * problem.cost_of(r) + regenerators[r] * self._price,
                regenerators[r],
                finder.time_left(r),
            )
            for r in self.routes[1:]
        ]
        self._records = np.array([(0, 0, 0, INFINITY), *records], layout.ROUTE)
        self._records["time_left"] += ROUNDING
        failures, self._words = problem.failures, arrays.words_for(len(problem.links))
        self._links_of = in_words([bits(arc >> 1 for arc in route) for route in self.routes], self._words)
        self._closed, hitting = self._links_of, [0] * len(self.routes)
        if problem.shared_risks:
            closed = (members_of(failures.closed_to_backup(route)) for route in self.routes[1:])
            self._closed = in_words([0, *(bits(arc >> 1 for arc in arcs) for arcs in closed)], self._words)
            hitting = list(map(failures.hitting, self.routes))
        self._hitting = in_words(hitting, arrays.words_for(len(failures.all)) if problem.shared_risks else 0)
        self._distance, self._reach_ahead = map(self._all_distances, ("cost", "reach"))

    def new_state(self, parameters: Parameters, seed: int) -> State:
        problem, size = self.problem, len(self.problem.nodes)
        pair_of = np.repeat(np.arange(len(self._pairs)), [pair.request.lightpaths for pair in self._pairs])
        count, most = len(pair_of), parameters.most_removed
        limits = [count if limit is None else min(limit, count) for limit in problem.capacity]
        layers = max(1, *limits)
        state = State(
            tuning=np.array([astuple(parameters)], layout.TUNING),
            rules=np.zeros(1, layout.RULES),
            schedule=np.zeros(1, layout.SCHEDULE),
            totals=np.zeros(1, layout.TOTALS),
            arcs=self.arcs,
            nodes=np.zeros(size, layout.NODE),
            leaving=np.array([arc for arcs in problem.leaving for arc in arcs], np.int32),
            ending=np.zeros(2 * count, np.int32),
            distance=self._distance,
            reach_ahead=self._reach_ahead,
            pairs=self._pair_records(),
            routes=self._records,
            links_of=self._links_of,
            closed=self._closed,
            hitting=self._hitting,
            layers=np.zeros(layers, layout.LAYER),
            members=np.zeros((layers, len(problem.links)), np.int32),
            taken=np.zeros((layers, self._words), np.int64),
            cells=np.zeros((layers, len(self.arcs)), layout.CELL),
            called_on=np.zeros((layers, len(problem.links), self._hitting.shape[1]), np.int64),
            near=np.zeros((layers, size)),
            places=np.zeros(count + 1, layout.PLACE),
            backups=np.zeros((count + 1, size), layout.HOP),
            best_places=np.zeros(count, layout.PLACE),
            best_backups=np.zeros((count, size), layout.HOP),
            removed=np.zeros(most, np.int32),
            old_places=np.zeros(most, layout.PLACE),
            old_backups=np.zeros((most, size), layout.HOP),
            order=np.zeros(most),
            labels=np.zeros(16 * len(self.arcs), layout.LABEL),
            queue=np.zeros(16 * len(self.arcs), np.int32),
            settled=np.zeros(len(self.arcs) + size, layout.SETTLED),
        )
        state.nodes["first"], state.nodes["last"] = ranges([len(leaving) for leaving in problem.leaving])
        ends = np.concatenate([state.pairs[end][pair_of] for end in ("source", "destination")])
        state.ending[:] = np.argsort(ends, kind="stable") % count
        state.nodes["first_duplex"], state.nodes["last_duplex"] = ranges(np.bincount(ends, minlength=size))
        state.places["pair"][:count], state.places["layer"], state.layers["stale"] = pair_of, NONE, True
        for arc, limit in zip(self.arcs, limits, strict=True):
            state.taken[limit:, arc["word"]] |= arc["bit"]
        state.rules["shares"], state.rules["unbranched"] = self._sharing != "none", self._sharing == "trails"
        state.rules["scarce"], state.rules["exact_regenerator_cost"] = (
            has_wavelength_limits(problem),
            self._price,
        )
        state.rules["regenerator_cost"] = INFINITY if problem.regenerator_cost is None else self._cost((), 1)
        state.totals["unplaced"], state.totals["best_cost"] = count, UNREACHABLE
        seed_generator(state, seed)
        return state

    def _cost(self, route: Arcs, regenerators: int) -> float:
        """Even a free regenerator must cost something, or they would stand everywhere."""
        links = sum(max(self.problem.cost[arc] / self._unit, LEAST_COST) for arc in route)
        return links + regenerators * max(self._price / self._unit / 2, 10 * LEAST_COST)

    def _arcs(self) -> arrays.Array:
        problem, arcs = self.problem, np.zeros(len(self.problem.cost), layout.ARC)
        numbers = np.arange(len(arcs))
        arcs["tail"], arcs["head"], arcs["exact_cost"] = (
            problem.tail,
            problem.head,
            2 * np.array(problem.cost),
        )
        arcs["cost"] = [self._cost((arc,), 0) for arc in range(len(arcs))]
        arcs["word"], arcs["bit"] = (
            (numbers >> 1) // arrays.BITS_A_WORD,
            1 << (numbers >> 1) % arrays.BITS_A_WORD,
        )
        if problem.reach is not None:
            shares = np.array(problem.reach)
            arcs["reach"] = np.maximum(shares, shares[numbers ^ 1]) / (1 + ROUNDING)
        if problem.max_recovery_ms is not None and self._sharing != "none":
            arcs["delay"] = problem.delay_ms
        return arcs

    def _all_distances(self, field: str) -> arrays.Array:
        weights, nodes = self.arcs[field].tolist(), range(len(self.problem.nodes))
        return np.minimum([lightest_tree(self.problem, weights, node).distance for node in nodes], INFINITY)

    def _pair_records(self) -> arrays.Array:
        pairs = np.zeros(len(self._pairs), layout.PAIR)
        pairs["source"], pairs["destination"] = np.array([pair.request.ends for pair in self._pairs]).T
        pairs["first_route"], pairs["last_route"] = ranges(
            [len(pair.routes) for pair in self._pairs], first=1
        )
        pairs["least"] = np.append(self._records["cost"], 0)[pairs["first_route"]]
        # Dearer than any place for it.
        most = self.arcs["cost"].sum() + (
            4 * len(self.problem.nodes) * self._cost((), 1) if self._price else 1
        )
        pairs["alone"], pairs["penalty"] = INFINITY, most
        return pairs
