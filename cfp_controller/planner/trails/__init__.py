"""The search for trails: ruin and recreate under simulated annealing. docs/trails.md explains it.

It gives each duplex lightpath a working route and a backup route on one frequency. That plans PXT, and with
other rules of sharing, 1+1 and SBPP on plain equipment or on the flexible grid. It honours every term.

- `pairs` lists the duplexes of a problem, with their modes and routes. `initial` turns them into the
  arrays of `state`, with the layers that `grid` gives, and `extraction` turns those into a design.
- `chain` sets the temperature. The kernels are `steps`, which uses `places`, `backups` and `layers`.
"""

import threading
from collections.abc import Callable

from cfp_controller.model.text import some
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.compiled.arrays import NONE
from cfp_controller.planner.compiled.chains import run_chains, seeds
from cfp_controller.planner.compiled.loop import ANY_PROBLEM, Loop
from cfp_controller.planner.problem import UNREACHABLE, Design, Problem
from cfp_controller.planner.rules.trails import Sharing
from cfp_controller.planner.trails import steps
from cfp_controller.planner.trails.chain import Chain
from cfp_controller.planner.trails.extraction import best_places, design_of
from cfp_controller.planner.trails.initial import Tables
from cfp_controller.planner.trails.pairs import Pair, pairs_of
from cfp_controller.planner.trails.parameters import Parameters
from cfp_controller.planner.trails.state import State

__all__ = ["LOOP", "search_trails"]

_PACKING_SECONDS = 1.0


def _any_state() -> State:
    return Tables(ANY_PROBLEM, [Pair(ANY_PROBLEM.requests[0], {"": ((0,),)})], "none").new_state(
        Parameters(), 0
    )


LOOP = Loop("trails", steps.sweep, _any_state)


def search_trails(
    problem: Problem,
    sharing: Sharing,
    budget: Budget,
    iterations: int | None = None,
    good_enough: Callable[[], int] = lambda: 0,
) -> Design | None:
    """The best design found, if any. The search ends early at a cost of `good_enough()`."""
    sweep, parameters = LOOP.ensure_compiled(budget), Parameters()
    listing = budget if iterations else budget.share(0.12)
    pairs = pairs_of(problem, sharing, parameters.candidate_routes, listing)
    tables, stop = Tables(problem, pairs, sharing), threading.Event()
    budget = budget.less(min(_PACKING_SECONDS, problem.lightpath_count / 1000))
    states = (tables.new_state(parameters, seed) for seed in seeds(budget, iterations))
    chains = [Chain(state, sweep, parameters, budget, stop.is_set) for state in states]
    run_chains(chains, stop, budget, iterations, good_enough, problem.scale)
    best = min(chains, key=lambda chain: chain.cost)
    if best.cost == UNREACHABLE:
        places = best.state.places[:-1]
        unplaced = (problem.name(pairs[pair].request) for pair in places["pair"][places["layer"] == NONE])
        budget.progress(f"the search found no place for the demand {some(unplaced, 3)}")
        return None
    return design_of(problem, list(best_places(tables, best.state)), head_end=sharing == "trails")
