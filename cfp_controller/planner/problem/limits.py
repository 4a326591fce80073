"""The user's limits as the solvers need them: in numbers, and by name when they leave no design."""

import math
from collections import Counter

from cfp_controller.model.errors import NoDesignError, OutOfTimeError
from cfp_controller.planner.problem import Design, Problem, Request


def room(problem: Problem) -> list[float]:
    """By arc: its capacity, infinite where it has no limit."""
    return [math.inf if limit is None else limit for limit in problem.capacity]


def has_wavelength_limits(problem: Problem) -> bool:
    return any(limit is not None for limit in problem.capacity)


def cycle_cost_limit(problem: Problem) -> float:
    return math.inf if problem.max_cycle_cost is None else problem.max_cycle_cost


def most_cycles(problem: Problem) -> int:
    """A cycle that protects no lightpath can be left out of a CFP design."""
    return min(problem.lightpath_count, problem.max_cycles or problem.lightpath_count)


def cycles_needed(problem: Problem) -> dict[int, int]:
    """By destination: a cycle takes one inbound fibre, and protects at most one lightpath on each other."""
    arriving: Counter[int] = Counter()
    for request in problem.requests:
        arriving[request.destination] += request.lightpaths
    return {node: -(-count // (len(problem.leaving[node]) - 1)) for node, count in arriving.items()}


def fits(problem: Problem, design: Design) -> bool:
    capacity = room(problem)
    return all(channels <= capacity[arc] for arc, channels in design.load().items())


def no_design(problem: Problem, *, cycles: bool = True) -> NoDesignError:
    """For a proof that involves all the limits at once. `cycles` is false for a scheme that has none."""
    limits = []
    if has_wavelength_limits(problem):
        limits.append("the wavelengths of the links (--wavelengths, or their own)")
    if cycles and problem.max_cycle_cost is not None:
        limits.append(f"--max-cycle-cost {problem.max_cycle_cost / problem.scale:g}")
    if cycles and problem.max_cycles is not None:
        limits.append(f"--max-cycles {problem.max_cycles}")
    if problem.shortest_routes:
        limits.append("--shortest-routes")
    if problem.no_conversion:
        if problem.no_retuning and not problem.outline.options.no_conversion:
            limits.append("--no-retuning (if nothing converts wavelengths)")
        else:
            unused = " (if no regenerator converts either)" if problem.may_still_convert else ""
            limits.append(f"--no-conversion{unused}")
    if problem.reach is not None and problem.regenerator_cost is None:
        limits.append("--no-regenerators")
    if problem.max_recovery_ms is not None:
        limits.append(f"--max-recovery {problem.max_recovery_ms:g}")
    if problem.shared_risks:
        limits.append("--protect")
    advice = "loosen it" if len(limits) == 1 else "loosen one of them"
    return NoDesignError(f"no design exists within {' together with '.join(limits)}: {advice}")


def no_backup(problem: Problem, request: Request) -> OutOfTimeError:
    """For a method that has tried only some of a demand's routes."""
    limits = {
        "--shortest-routes": problem.shortest_routes,
        "--no-regenerators": problem.reach is not None and problem.regenerator_cost is None,
        "--max-recovery": problem.max_recovery_ms is not None,
        "--protect": problem.shared_risks,
        "its pinned route": request.terms.route,
        "its latency": request.terms.max_latency_ms,
        "the reach of the modes": problem.modes,
        "the sites that allow regenerators": problem.barred and problem.outline.options.has_reach,
    }
    named = " and ".join(name for name, applies in limits.items() if applies) or "the limits"
    return OutOfTimeError(
        f"demand {problem.name(request)}: no route with a backup was found within {named}, though one may "
        "exist: loosen a planning limit"
    )


def out_of_time(method: str, advice: str = "or loosen a planning limit") -> OutOfTimeError:
    return OutOfTimeError(
        f"{method} stopped before it found a design, though one may exist: raise --time-limit, {advice}"
    )
