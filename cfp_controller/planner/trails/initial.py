"""From a problem to the arrays of the search for trails."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from cfp_controller.model.graph import bits, members_of, reverse
from cfp_controller.planner.compiled import arrays
from cfp_controller.planner.compiled.arrays import INFINITY, LEAST_COST, NONE, ROUNDING, in_words, ranges
from cfp_controller.planner.compiled.chance import seed_generator
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.graphs.duplex_routes import DuplexRoutes
from cfp_controller.planner.problem import UNREACHABLE, Arcs, Problem
from cfp_controller.planner.problem.limits import has_wavelength_limits
from cfp_controller.planner.rules.regenerators import regenerators_on
from cfp_controller.planner.rules.trails import Sharing
from cfp_controller.planner.trails import state as layout
from cfp_controller.planner.trails.grid import is_positioned, layers_for
from cfp_controller.planner.trails.pairs import Pair
from cfp_controller.planner.trails.parameters import Parameters
from cfp_controller.planner.trails.state import State


class _Mode(NamedTuple):
    """On the fixed grid there is one, of width 1, that has no name and costs nothing."""

    name: str
    problem: Problem
    cost: int
    regenerator_cost: int | None


class Tables:
    """What all chains have in common."""

    def __init__(self, problem: Problem, pairs: Sequence[Pair], sharing: Sharing) -> None:
        self.problem, self.pairs, self._sharing = problem, pairs, sharing
        self._unit = problem.typical_cost
        self._modes = [
            _Mode(mode.name, problem.in_mode(mode.name), cost, regenerator)
            for mode, cost, regenerator, _ in problem.modes
        ] or [_Mode("", problem, 0, problem.regenerator_cost)]
        widths = [problem.in_mode(pair.request.mode).width for pair in pairs]
        self._typical_width = fmean(widths, [pair.request.lightpaths for pair in pairs])
        self._widths = sorted({problem.in_mode(name).width for pair in pairs for name in pair.routes})
        self.arcs = self._arcs()
        self.routes: list[Arcs] = [()]
        self.mode_names = [""]
        """Both by the number of a route."""
        self._choices, self._records = self._choices_and_routes()
        failures, self._words = problem.failures, arrays.words_for(len(problem.links))
        self._links_of = in_words([bits(arc >> 1 for arc in route) for route in self.routes], self._words)
        self._closed, hitting = self._links_of, [0] * len(self.routes)
        if problem.shared_risks:
            closed = (members_of(failures.closed_to_backup(route)) for route in self.routes[1:])
            self._closed = in_words([0, *(bits(arc >> 1 for arc in arcs) for arcs in closed)], self._words)
            hitting = list(map(failures.hitting, self.routes))
        self._hitting = in_words(hitting, arrays.words_for(len(failures.all)) if problem.shared_risks else 0)
        self._distance = self._all_distances(self.arcs["cost"])
        self._reach = np.array(list(map(self._shares, self._modes)))
        self._reach_ahead = np.array(list(map(self._all_distances, self._reach)))

    def new_state(self, parameters: Parameters, seed: int) -> State:
        problem, size = self.problem, len(self.problem.nodes)
        pair_of = np.repeat(np.arange(len(self.pairs)), [pair.request.lightpaths for pair in self.pairs])
        count, most = len(pair_of), parameters.most_removed
        records, overlaps, unusable = layers_for(problem, count, self._widths)
        layers = len(records)
        state = State(
            tuning=arrays.as_record(parameters),
            rules=np.zeros(1, layout.RULES),
            schedule=np.zeros(1, layout.SCHEDULE),
            totals=np.zeros(1, layout.TOTALS),
            arcs=self.arcs,
            nodes=np.zeros(size, layout.NODE),
            leaving=np.array([arc for arcs in problem.leaving for arc in arcs], np.int32),
            ending=np.zeros(2 * count, np.int32),
            distance=self._distance,
            modes=self._mode_records(),
            reach=self._reach,
            reach_ahead=self._reach_ahead,
            pairs=self._pair_records(),
            choices=self._choices.copy(),
            routes=self._records,
            route_links=np.array([arc >> 1 for route in self.routes for arc in route], np.int32),
            links_of=self._links_of,
            closed=self._closed,
            hitting=self._hitting,
            layers=records,
            members=np.zeros((layers, len(problem.links)), np.int32),
            taken=in_words(unusable, self._words),
            cells=np.zeros((layers, len(self.arcs)), layout.CELL),
            called_on=np.zeros((layers, len(problem.links), self._hitting.shape[1]), np.int64),
            near=np.zeros((layers, size)),
            overlaps=overlaps,
            blocked=np.zeros((layers, self._words), np.int64),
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
        state.rules["shares"], state.rules["unbranched"] = self._sharing != "none", self._sharing == "trails"
        state.rules["scarce"] = has_wavelength_limits(problem)
        state.nodes["barred"][list(problem.barred)] = True
        state.rules["bars_regenerators"] = bool(problem.barred) and self._reach.any()
        state.rules["positioned"] = is_positioned(problem)
        state.totals["unplaced"], state.totals["best_cost"] = count, UNREACHABLE
        seed_generator(state, seed)
        return state

    def _choices_and_routes(self) -> tuple[arrays.Array, arrays.Array]:
        finder = DuplexRoutes(self.problem, head_end=self._sharing != "none")
        numbers = {mode.name: number for number, mode in enumerate(self._modes)}
        choices, records, links = list[tuple[object, ...]](), [(0.0, 0, 0, 0, 0, 0, INFINITY)], 0
        for request, by_mode, _ in self.pairs:
            protection = request.terms.protection
            for name, routes in by_mode.items():
                costs = {route: self._route_costs(self._modes[numbers[name]], route) for route in routes}
                first = len(records)
                for route in sorted(routes, key=lambda route: costs[route][0]):
                    time_left = min(finder.time_left(request, route) + ROUNDING, INFINITY)
                    records.append(
                        (*costs[route], len(choices), links, links := links + len(route), time_left)
                    )
                    self.routes.append(route)
                    self.mode_names.append(name)
                backup = protection != "none", protection == "protected" and self._sharing != "none"
                choices.append(
                    (INFINITY, records[first][0], *request.ends, numbers[name], first, len(records), *backup)
                )
        return np.array(choices, layout.CHOICE), np.array(records, layout.ROUTE)

    def _route_costs(self, mode: _Mode, route: Arcs) -> tuple[float, int, int]:
        """The first three fields of its record."""
        problem, width = mode.problem, mode.problem.width
        regenerators = sum(len(regenerators_on(problem, way)) for way in (route, reverse(route)))
        channel = sum(map(self._link_cost, route)) + regenerators * self._regenerator_cost(mode)
        cost = (channel * width + mode.cost / self._unit) / self._typical_width
        exact_regenerators = regenerators * (mode.regenerator_cost or 0)
        return cost, 2 * (problem.cost_of(route) * width + mode.cost) + exact_regenerators, exact_regenerators

    def _link_cost(self, arc: int) -> float:
        return max(self.problem.cost[arc] / self._unit, LEAST_COST)

    def _regenerator_cost(self, mode: _Mode) -> float:
        """In links of the mode's width. A free one must cost something too, or they would be everywhere."""
        return max((mode.regenerator_cost or 0) / self._unit / 2 / mode.problem.width, 10 * LEAST_COST)

    def _mode_records(self) -> arrays.Array:
        records = [
            (
                mode.problem.width / self._typical_width,
                INFINITY if mode.regenerator_cost is None else self._regenerator_cost(mode),
                mode.regenerator_cost or 0,
                number + (number * number << 24),
                mode.problem.width,
            )
            for number, mode in enumerate(self._modes)
        ]
        return np.array(records, layout.MODE)

    def _arcs(self) -> arrays.Array:
        problem, arcs = self.problem, np.zeros(len(self.problem.cost), layout.ARC)
        links = np.arange(len(arcs)) >> 1
        arcs["tail"], arcs["head"] = problem.tail, problem.head
        arcs["cost"], arcs["exact_cost"] = (
            list(map(self._link_cost, range(len(arcs)))),
            2 * np.array(problem.cost),
        )
        arcs["word"], arcs["bit"] = links // arrays.BITS_A_WORD, 1 << links % arrays.BITS_A_WORD
        arcs["delay"] = problem.delay_ms or 0
        return arcs

    def _shares(self, mode: _Mode) -> arrays.Array:
        shares = np.array(mode.problem.reach or [0.0] * len(self.arcs))
        worse: arrays.Array = np.maximum(shares, shares[np.arange(len(shares)) ^ 1])
        return worse / (1 + ROUNDING)

    def _all_distances(self, by_arc: arrays.Array) -> arrays.Array:
        weights, nodes = by_arc.tolist(), range(len(self.problem.nodes))
        return np.minimum([lightest_tree(self.problem, weights, node).distance for node in nodes], INFINITY)

    def _pair_records(self) -> arrays.Array:
        pairs = np.zeros(len(self.pairs), layout.PAIR)
        pairs["source"], pairs["destination"] = np.array([pair.request.ends for pair in self.pairs]).T
        pairs["first_choice"], pairs["last_choice"] = ranges([len(pair.routes) for pair in self.pairs])
        pairs["least"] = np.minimum.reduceat(self._choices["least"], pairs["first_choice"])
        pairs["penalty"] = max(map(self._most_cost, self._modes))
        return pairs

    def _most_cost(self, mode: _Mode) -> float:
        """Dearer than any place for a duplex."""
        regenerators = (
            4 * len(self.problem.nodes) * self._regenerator_cost(mode) if mode.regenerator_cost else 1
        )
        channels = float(self.arcs["cost"].sum()) + regenerators
        return (channels * mode.problem.width + mode.cost / self._unit) / self._typical_width
