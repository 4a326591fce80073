"""One line of search for trails: anneal again and again, each time from where the last one ended."""

import time
from collections.abc import Callable

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.compiled.chains import between
from cfp_controller.planner.problem import UNREACHABLE
from cfp_controller.planner.trails.parameters import Parameters
from cfp_controller.planner.trails.state import State

_SECONDS_A_CALL = 0.03
"""The compiled code returns this often, for the schedule to move on."""

_MOST_REGENERATOR_SHARE = 3.0
"""Of the cost of the channels. More heat than that gives would only scatter the layers."""

_LONG_ANNEALS_FROM = 50
"""Duplexes. Fewer have so few ways to share that the length of an anneal can shrink with their square."""


class Chain:
    def __init__(
        self,
        state: State,
        sweep: Callable[[State, int, bool], None],
        parameters: Parameters,
        budget: Budget,
        done: Callable[[], bool],
    ) -> None:
        self.state, self._sweep, self._parameters = state, sweep, parameters
        self._budget, self._done = budget, done
        self._sweep_seconds = _SECONDS_A_CALL

    @property
    def cost(self) -> int:
        return int(self.state.totals["best_cost"][0])

    def run(self, iterations: int | None) -> None:
        parameters, count = self._parameters, len(self.state.best_places)
        self._sweep(self.state, 1, True)
        effort = min(1, count / _LONG_ANNEALS_FROM) ** 2 if self.state.rules["shares"][0] else 0
        length = round(parameters.sweeps_per_duplex * count * effort)
        left, sweeps, clock, fruitless = iterations, parameters.opening_sweeps, self._budget.share(0.1), 0
        while left != 0 and fruitless < parameters.patience and not self._over():
            before = self.cost
            if left is not None:
                sweeps = min(sweeps, left)
                left -= sweeps
            self._anneal(sweeps, clock if iterations is None else None)
            fruitless = fruitless + 1 if self.cost == before < UNREACHABLE else 0
            sweeps, clock = max(length, 10 * parameters.opening_sweeps), self._budget

    def halt(self) -> None:
        self.state.schedule["halted"] = True

    def _over(self) -> bool:
        return self._budget.spent or self._done()

    def _anneal(self, sweeps: int, clock: Budget | None) -> None:
        """Cool down over so many sweeps, or faster if the clock demands it."""
        p, swept, progress = self._parameters, 0, 0.0
        first, seconds = p.first_temperature * self._heat(), clock.remaining if clock else 0
        while progress < 1 and not self._over():
            count = max(1, min(int(_SECONDS_A_CALL / self._sweep_seconds) if clock else 10, sweeps // 50))
            self.state.schedule["temperature"] = between(first, p.last_temperature, progress)
            started = time.monotonic()
            self._sweep(self.state, count, False)
            self._sweep_seconds += 0.3 * ((time.monotonic() - started) / count - self._sweep_seconds)
            swept += count
            progress = max(swept / sweeps, 1 - clock.remaining / seconds if clock and seconds else 0)

    def _heat(self) -> float:
        totals = self.state.totals[0]
        regenerators = int(totals["exact_regenerator_cost"])
        share = regenerators / max(1, int(totals["exact_cost"]) - regenerators)
        return 1 + self._parameters.regenerator_heat * min(share, _MOST_REGENERATOR_SHARE)
