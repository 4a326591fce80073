"""How much of the time limit to hold back for what follows the solver: channels, tables, tracing, writing."""

import time
from collections import Counter
from statistics import median

from cfp_controller.planner.problem import Problem

# Work is counted in runs of `_probe`, so that an estimate holds on a slow or busy machine too.
_WORK_A_HOP = 2.6e-3
_WORK_A_LIGHTPATH = 2.5e-3
_WORTH_A_PROBE = 30
_USUAL_PROBE_SECONDS = 0.02


def finishing_seconds(problem: Problem) -> float:
    """An estimate for the whole outline, fixed or not. The work grows with the hops that failures can cut."""
    plan = problem.outline
    options, demands = plan.options, Counter(map(problem.ends_of, plan.lightpaths))
    typical = median(problem.cost) or 1
    hops = sum(
        count * min(problem.distance[source][destination] / typical, len(problem.nodes))
        for (source, destination), count in demands.items()
    )
    work = hops * _WORK_A_HOP + len(plan.lightpaths) * _WORK_A_LIGHTPATH
    # Each further kind of failure is traced too, and placing regenerators takes further tracing.
    work *= 1 + ("nodes" in options.protect) + 0.7 * bool(plan.risks)
    work *= 1 + 2 * options.has_reach + 3 * bool(plan.optics_by_mode)
    unit = median(_probe() for _ in range(3)) if work > _WORTH_A_PROBE else _USUAL_PROBE_SECONDS
    return 0.2 + work * unit


def _probe() -> float:
    """The seconds that this machine now takes over a fixed piece of work of the tracer's kind."""
    started = time.monotonic()
    table = {}
    for i in range(60_000):
        table[i % 5000, i % 7] = i, str(i)
    return time.monotonic() - started
