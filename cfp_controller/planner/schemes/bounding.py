"""Search for a design while another thread proves a lower bound."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Design, Problem, Result
from cfp_controller.planner.problem.limits import out_of_time


def solve_with_bound(
    problem: Problem,
    budget: Budget,
    find: Callable[[Callable[[], int]], Design | None],
    prove: Callable[[Problem, Budget], int],
) -> Result:
    """`find` is given a function that tells the bound so far, so that it can stop when it meets it."""
    # The bounds know no terms. Nor is that of one class of modes of use to the plan, which is bounded later.
    if problem.outline.modes or problem.has_terms:
        prove = _nothing
    stop = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        bound = executor.submit(prove, problem, replace(budget.share(0.25), interrupted=stop))
        try:
            # A bound that fails has proven that there is no design: its error ends the search.
            design = find(lambda: bound.result() if bound.done() else 0)
        finally:
            if budget.spent:
                stop.set()
    proven = bound.result()
    if design is None:
        raise out_of_time("the search")
    return Result(design, proven)


def _nothing(problem: Problem, budget: Budget) -> int:
    return 0
