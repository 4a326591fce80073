"""Run one chain on each core, and take the best design."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from itertools import cycle

from cfp_controller.model.text import some
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import UNREACHABLE, Design, Problem
from cfp_controller.planner.search.candidates import candidates
from cfp_controller.planner.search.chain import Chain
from cfp_controller.planner.search.compilation import ensure_compiled
from cfp_controller.planner.search.initial import Modes, new_state
from cfp_controller.planner.search.parameters import Parameters

_REPRODUCIBLE_CHAINS = 2
"""With a limit on iterations the result must not depend on the machine, so neither may this."""


def anneal(
    problem: Problem,
    budget: Budget,
    iterations: int | None,
    good_enough: Callable[[], int],
    modes: Modes,
    parameters: Parameters,
) -> Design | None:
    sweep = ensure_compiled(budget)
    listing = budget if iterations else budget.share(0.15)
    most = parameters.candidate_routes if modes.head_end else 0
    routes = candidates(problem, most, listing, idle=_allows_idle_reverses(problem, modes))
    stop = threading.Event()
    seeds = [budget.seed * 1009 + i for i in range(_REPRODUCIBLE_CHAINS if iterations else _cores())]
    states = (
        new_state(problem, each, routes, parameters, seed)
        for seed, each in zip(seeds, cycle(_portfolio(problem, modes)), strict=False)
    )
    chains = [Chain(problem, state, sweep, parameters, budget, stop.is_set) for state in states]
    told, too_late = UNREACHABLE, budget.spent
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
                if (cost := min(chain.best.cost for chain in chains)) < told * 0.999:
                    which = "first" if told == UNREACHABLE else "better"
                    budget.progress(f"{which} plan: {cost / problem.scale:.12g}")
                    told = cost
                if not running or (cost <= good_enough() and not iterations):
                    break
        finally:
            stop.set()
    design = min(chains, key=lambda chain: chain.best.cost).best.design()
    # One that could not be coloured tells the caller how much less room to try with.
    design = design or next(filter(None, (chain.best.uncoloured for chain in chains)), None)
    if design is None and too_late:
        budget.progress("no time was left to start the search")
    elif design is None and (unplaced := chains[0].unplaced()):
        budget.progress(f"the search found no place for the demand {some(map(problem.name, unplaced), 3)}")
    return design


def _portfolio(problem: Problem, modes: Modes) -> list[Modes]:
    """The ways of switching for one chain after another.

    CFP alone anneals several times faster. Where nothing limits its backups, that can be worth more on a
    large network than the choice of the head end, so every other chain keeps to it.
    """
    return [modes, modes._replace(head_end=False)] if modes.cfp and suits_cfp(problem) else [modes]


def _allows_idle_reverses(problem: Problem, modes: Modes) -> bool:
    """Only head-end lightpaths survive shared risks, so one-way demands then have no other choice."""
    if problem.start and any(lightpath.idle for lightpath in problem.start.lightpaths):
        return modes.head_end
    return modes.cfp and modes.head_end and bool(problem.shared_risks)


def suits_cfp(problem: Problem) -> bool:
    """Whether every CFP design will do, however long its backups."""
    return not (problem.shared_risks or problem.reach or problem.max_recovery_ms)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
