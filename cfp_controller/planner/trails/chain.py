"""One line of search for trails: its schedule of temperature."""

from collections.abc import Callable

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.compiled.chains import BaseChain, between
from cfp_controller.planner.trails.parameters import Parameters
from cfp_controller.planner.trails.state import State

_MOST_REGENERATOR_SHARE = 3.0
"""Of the cost of the channels. More heat than that gives would only scatter the layers."""

_LONG_ANNEALS_FROM = 50
"""Duplexes. Fewer have so few ways to share that the length of an anneal can shrink with their square."""


class Chain(BaseChain[State]):
    def __init__(
        self,
        state: State,
        sweep: Callable[[State, int, bool], None],
        parameters: Parameters,
        budget: Budget,
        done: Callable[[], bool],
    ) -> None:
        super().__init__(state, sweep, budget, done)
        self._parameters = parameters

    @property
    def cost(self) -> int:
        return int(self.state.totals["best_cost"][0])

    def run(self, iterations: int | None) -> None:
        parameters, count = self._parameters, len(self.state.best_places)
        self._run_sweeps(self.state, 1, True)
        effort = min(1, count / _LONG_ANNEALS_FROM) ** 2 if self.state.rules["shares"][0] else 0
        length = max(round(parameters.sweeps_per_duplex * count * effort), 10 * parameters.opening_sweeps)
        opening = parameters.opening_sweeps, self._budget.share(0.1)
        for sweeps, clock in self._anneals(iterations, opening, length, parameters.patience):
            self._anneal(sweeps, clock)

    def _anneal(self, sweeps: int, clock: Budget | None) -> None:
        """Cool down over so many sweeps, or faster if the clock demands it."""
        p, swept, progress = self._parameters, 0, 0.0
        first, seconds = p.first_temperature * self._heat(), clock.remaining if clock else 0
        while progress < 1 and not self._over():
            count = self._sweeps_a_call(sweeps, clock)
            self.state.schedule["temperature"] = between(first, p.last_temperature, progress)
            self._run_timed(count)
            swept += count
            progress = max(swept / sweeps, 1 - clock.remaining / seconds if clock and seconds else 0)

    def _heat(self) -> float:
        totals = self.state.totals[0]
        regenerators = int(totals["exact_regenerator_cost"])
        share = regenerators / max(1, int(totals["exact_cost"]) - regenerators)
        return 1 + self._parameters.regenerator_heat * min(share, _MOST_REGENERATOR_SHARE)
