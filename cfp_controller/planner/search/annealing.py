"""Run one chain on each core, and take the best design."""

import threading
from collections.abc import Callable
from itertools import cycle

from cfp_controller.model.text import some
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.compiled.chains import run_chains, seeds
from cfp_controller.planner.compiled.loop import ANY_PROBLEM, Loop
from cfp_controller.planner.problem import Design, Problem
from cfp_controller.planner.search.candidates import candidates
from cfp_controller.planner.search.chain import Chain
from cfp_controller.planner.search.initial import Modes, new_state
from cfp_controller.planner.search.kernels import sweeps
from cfp_controller.planner.search.parameters import Parameters
from cfp_controller.planner.search.state import State


def _any_state() -> State:
    return new_state(ANY_PROBLEM, Modes(cfp=True, head_end=False), {}, Parameters(), 0)


LOOP = Loop("cycles", sweeps.sweep, _any_state)


def anneal(
    problem: Problem,
    budget: Budget,
    iterations: int | None,
    good_enough: Callable[[], int],
    modes: Modes,
    parameters: Parameters,
) -> Design | None:
    sweep = LOOP.ensure_compiled(budget)
    listing = budget if iterations else budget.share(0.15)
    most = parameters.candidate_routes if modes.head_end else 0
    routes = candidates(problem, most, listing, idle=_allows_idle_reverses(problem, modes))
    stop = threading.Event()
    tunings = cycle([parameters, parameters.cooler()])
    chains = [
        Chain(problem, new_state(problem, ways, routes, tuning, seed), sweep, tuning, budget, stop.is_set)
        for seed, ways, tuning in zip(seeds(budget, iterations), cycle(_portfolio(problem, modes)), tunings)
    ]
    too_late = budget.spent
    run_chains(chains, stop, budget, iterations, good_enough, problem.scale)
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
