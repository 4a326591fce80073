"""Run one chain, or line of search, on each core."""

import os
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, Generic, Protocol, TypeVar

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.compiled.arrays import Array
from cfp_controller.planner.problem import UNREACHABLE

_REPRODUCIBLE_CHAINS = 2
"""With a limit on iterations the result must not depend on the machine, so neither may this."""

_SECONDS_A_CALL = 0.03
"""The compiled code returns this often, for the schedule to move on."""
_SWEEPS_A_CALL = 10
"""Or this often, where the clock has no say."""


class _Scheduled(Protocol):
    @property
    def schedule(self) -> Array:
        """One record, with the flag `halted`."""


_State = TypeVar("_State", bound=_Scheduled)


class BaseChain(ABC, Generic[_State]):
    """It anneals again and again, each time from where the last anneal ended."""

    def __init__(
        self,
        state: _State,
        sweep: Callable[[_State, int, bool], None],
        budget: Budget,
        done: Callable[[], bool],
    ) -> None:
        self.state, self._run_sweeps = state, sweep
        self._budget, self._done = budget, done
        self._sweep_seconds = _SECONDS_A_CALL
        """A running mean."""

    @property
    @abstractmethod
    def cost(self) -> int:
        """Of its best design, or `UNREACHABLE`."""

    @abstractmethod
    def run(self, iterations: int | None) -> None:
        """With `iterations`, the clock has no say in what is done until the budget is spent."""

    def halt(self) -> None:
        """From another thread: cut short the sweep under way, which on the largest inputs takes seconds."""
        self.state.schedule["halted"] = True

    def _over(self) -> bool:
        return self._budget.spent or self._done()

    def _anneals(
        self, iterations: int | None, opening: tuple[int, Budget], length: int, patience: int
    ) -> Iterator[tuple[int, Budget | None]]:
        """The sweeps of each anneal, and the clock that may cut it short, unless there are `iterations`.

        All but the `opening` one have this `length`. They end when `patience` in a row have gained nothing.
        """
        (sweeps, clock), left, fruitless = opening, iterations, 0
        while left != 0 and fruitless < patience and not self._over():
            before = self.cost
            if left is not None:
                sweeps = min(sweeps, left)
                left -= sweeps
            yield sweeps, clock if iterations is None else None
            fruitless = fruitless + 1 if self.cost == before < UNREACHABLE else 0
            sweeps, clock = length, self._budget

    def _sweeps_a_call(self, sweeps: int, clock: Budget | None) -> int:
        """For an anneal of so many `sweeps`: few enough for it to cool in 50 steps or more."""
        fitting = int(_SECONDS_A_CALL / self._sweep_seconds) if clock else _SWEEPS_A_CALL
        return max(1, min(fitting, sweeps // 50))

    def _run_timed(self, count: int, hurry: bool = False) -> None:
        started = time.monotonic()
        self._run_sweeps(self.state, count, hurry)
        self._sweep_seconds += 0.3 * ((time.monotonic() - started) / count - self._sweep_seconds)


def seeds(budget: Budget, iterations: int | None) -> list[int]:
    """One for each chain."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return [budget.seed * 1009 + i for i in range(_REPRODUCIBLE_CHAINS if iterations else cores)]


def run_chains(
    chains: Sequence[BaseChain[Any]],
    stop: threading.Event,
    budget: Budget,
    iterations: int | None,
    good_enough: Callable[[], int],
    scale: float,
) -> None:
    """Until all have ended, or one has a design of cost `good_enough()`. They end when `stop` is set."""
    told = UNREACHABLE
    # The compiled code releases the interpreter's lock, so threads are enough to fill the cores.
    with ThreadPoolExecutor(len(chains)) as executor:
        runs = [executor.submit(chain.run, iterations) for chain in chains]
        try:
            while True:
                finished, running = wait(runs, min(0.25, budget.remaining + 0.02), FIRST_EXCEPTION)
                for chain in chains if budget.spent else ():
                    chain.halt()
                for run in finished:
                    run.result()
                if (cost := min(chain.cost for chain in chains)) < told * 0.999:
                    which = "first" if told == UNREACHABLE else "better"
                    budget.progress(f"{which} plan: {cost / scale:.12g}")
                    told = cost
                if not running or (cost <= good_enough() and not iterations):
                    break
        finally:
            stop.set()


def between(first: float, last: float, progress: float) -> float:
    """A geometric schedule."""
    return float(first * (last / first) ** progress)
