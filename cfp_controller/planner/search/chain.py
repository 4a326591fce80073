"""One line of search for cycles: its schedule of temperature and penalties."""

import math
from collections.abc import Callable

import numpy as np

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.compiled.chains import BaseChain, between
from cfp_controller.planner.problem import UNREACHABLE, Problem, Request
from cfp_controller.planner.search.best import Best
from cfp_controller.planner.search.parameters import Parameters
from cfp_controller.planner.search.state import INFINITY, LONG_ROUTE, State

_RIGID = 1e4
"""A penalty weight at which no cost matters any more."""

_MOST_REGENERATOR_SHARE = 3.0
"""Of the cost of the channels. Beyond it, more heat would dissolve groups faster than they can form."""


class Chain(BaseChain[State]):
    def __init__(
        self,
        problem: Problem,
        state: State,
        sweep: Callable[[State, int, bool], None],
        parameters: Parameters,
        budget: Budget,
        done: Callable[[], bool],
    ) -> None:
        super().__init__(state, sweep, budget, done)
        self.best = Best(problem, state)
        self._parameters = parameters
        self._swept = 0
        self._heat = 1.0
        distances = state.requests["distance"][1:]
        self._most_loss = parameters.most_loss * max(
            1.0, distances.sum() / max(len(distances), 1) / LONG_ROUTE
        )
        # Missing a lightpath must in the end be dearer than any link or regenerator, however dear.
        costs = np.append(state.arcs["cost"], state.rules["regenerator_cost"])
        self._rigid = _RIGID * max(1.0, costs[costs < INFINITY].max() / 100)

    @property
    def cost(self) -> int:
        return self.best.cost

    def unplaced(self) -> list[Request]:
        missing = self.state.requests[self.state.missing[: self.state.totals["missing"][0]]]
        return [Request(*each) for each in sorted(missing[["source", "destination", "demand"]].tolist())]

    def run(self, iterations: int | None) -> None:
        parameters = self._parameters
        lightpaths = int(self.state.requests["demand"].sum())
        small = lightpaths <= parameters.small_lightpaths
        length = parameters.small_sweeps if small else parameters.sweeps_per_lightpath * lightpaths
        opening = parameters.opening_sweeps, self._budget.share(0.15, at_most=8)
        for sweeps, clock in self._anneals(iterations, opening, length, parameters.patience):
            self._anneal(sweeps, clock)
            self._quench(clock)
            self._rescue()

    @property
    def _violations(self) -> int:
        return int(self.state.totals["violations"][0])

    def _anneal(self, sweeps: int, clock: Budget | None) -> None:
        """Cool down over so many sweeps, or faster if the clock demands it."""
        p, swept, progress = self._parameters, 0, 0.0
        seconds = clock.remaining if clock else math.inf
        while progress < 1 and not self._over():
            count = self._sweeps_a_call(sweeps, clock)
            self._heat += 0.2 * (self._heat_wanted() - self._heat)
            self._sweep(
                count,
                between(p.first_temperature, p.last_temperature, progress),
                self._weight_at(progress),
                max(p.least_step, p.first_step / (1 + self._swept / p.step_halved_after)),
            )
            swept += count
            self._swept += count
            progress = swept / sweeps
            if clock is not None:
                allowed = max(seconds - p.quench_sweeps * self._sweep_seconds, seconds / 2)
                progress = max(progress, (seconds - clock.remaining) / allowed) if allowed else 1.0

    def _weight_at(self, progress: float) -> float:
        p = self._parameters
        middle = 1 - p.closing_share
        if progress < middle:
            return between(p.first_penalty_weight, p.middle_penalty_weight, progress / middle)
        return between(p.middle_penalty_weight, p.last_penalty_weight, (progress - middle) / p.closing_share)

    def _heat_wanted(self) -> float:
        arcs = self.state.arcs
        channels = int(arcs["load"] @ arcs["exact_cost"])
        regenerators = int(self.state.totals["exact_cost"][0]) - channels
        return 1 + self._parameters.regenerator_heat * min(
            regenerators / max(channels, 1), _MOST_REGENERATOR_SHARE
        )

    def _quench(self, clock: Budget | None) -> None:
        """Make violations ever dearer until none is left. The multipliers stay as they are."""
        weight = self._parameters.last_penalty_weight
        for _ in range(4 * self._parameters.quench_sweeps):
            if not self._violations or self._over() or (clock and clock.spent):
                return
            sweeps_left = clock.remaining / self._sweep_seconds if clock else math.inf
            weight = min(weight * max(1.2, 30 ** (1 / (1 + sweeps_left))), _RIGID)
            self._sweep(1, self._parameters.last_temperature, weight, 0.0)

    def _rescue(self) -> None:
        """Make a design of whatever the state is, at any cost, for as long as that makes headway."""
        if self.best.cost < UNREACHABLE and self._violations > self._parameters.worth_rescuing:
            return
        stalls = 0
        while (before := self._violations) and stalls < 3 and not self._done():
            self._sweep(1, self._parameters.last_temperature, self._rigid, 0.0, hurry=True)
            stalls += self._violations > 0.9 * before

    def _sweep(self, count: int, temperature: float, weight: float, step: float, hurry: bool = False) -> None:
        schedule = self.state.schedule
        schedule["temperature"], schedule["penalty_weight"] = temperature * self._heat, weight * self._heat
        schedule["most_loss"] = self._most_loss * (temperature + weight) * self._heat
        schedule["step"] = step * self._heat
        schedule["turnover"] = self._heat**self._parameters.regenerator_turnover
        schedule["closing"] = not step
        schedule["surplus_factor"] = 1.0 if step else self._parameters.final_surplus_factor
        self._run_timed(count, hurry)
        self.best.update()
