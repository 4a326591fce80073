"""Run one chain, or line of search, on each core."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Protocol

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import UNREACHABLE

_REPRODUCIBLE_CHAINS = 2
"""With a limit on iterations the result must not depend on the machine, so neither may this."""


class Chain(Protocol):
    @property
    def cost(self) -> int:
        """Of its best design, or `UNREACHABLE`."""

    def run(self, iterations: int | None) -> None:
        """With `iterations`, the clock has no say in what is done until the budget is spent."""

    def halt(self) -> None:
        """From another thread: cut short the sweep under way, which on the largest inputs takes seconds."""


def seeds(budget: Budget, iterations: int | None) -> list[int]:
    """One for each chain."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return [budget.seed * 1009 + i for i in range(_REPRODUCIBLE_CHAINS if iterations else cores)]


def run_chains(
    chains: Sequence[Chain],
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
