"""The paper's method: its ILP with our repairs, given to a PuLP solver or written out for another."""

import math

from cfp_controller.model.errors import InputError, OutOfTimeError
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.cycles import cheapest_cycle
from cfp_controller.planner.packing import rough_design
from cfp_controller.planner.problem import Design, Problem, Result
from cfp_controller.planner.problem.limits import cycles_needed, most_cycles, no_design, out_of_time
from cfp_controller.planner.schemes.cfp.ilp.extensions import FullModel
from cfp_controller.planner.schemes.cfp.ilp.paper import BuildingStoppedError
from cfp_controller.planner.schemes.cfp.ilp.solvers import gives_proofs, run, solver_named, written
from cfp_controller.planner.solvers.linear import round_up

__all__ = ["export_ilp", "solve_ilp"]

_PAPER_CYCLES = 3
_MOST_TERMS = 8_000_000
"""Coefficients of a model. PuLP needs about a gigabyte for these."""


def solve_ilp(problem: Problem, budget: Budget, solver: str = "HiGHS") -> Result:
    """J grows until more cycles alone would cost as much as the best design, so the bound covers any J."""
    solver = solver_named(solver)
    cycles = range(1, _first_cycles(problem) + 1)
    if _terms(problem, cycles[-1]) > _MOST_TERMS:
        raise OutOfTimeError(f"{_too_large(problem, cycles[-1])}: use --method auto")
    if not gives_proofs(solver):
        budget.notify(f"warning: it is not known what {solver} means by optimal, so it proves no bound")
    rough = rough_design(problem, budget)
    best: Design | None = None
    bound, most, cheapest = float(problem.shortest_cost), most_cycles(problem), cheapest_cycle(problem)
    within_all = math.inf
    while True:
        best, within, finished = _solve(problem, cycles, best, solver, budget)
        beyond = problem.shortest_cost + cycles.stop * cheapest if cycles.stop <= most else math.inf
        within_all = min(within_all, within)
        bound = max(bound, min(within_all, beyond))
        if not finished or _cost(problem, best) <= beyond:
            break
        cycles = range(cycles.stop, cycles.stop + 1)
    if bound == math.inf:
        raise no_design(problem)
    if best is None and (best := rough):
        budget.progress(f"ilp: {solver} found no design in time, so this plan is a rough first fit")
    if best is None:
        raise out_of_time("the ILP solver", "or use --method auto")
    return Result(best, round_up(bound))


def export_ilp(problem: Problem, suffix: str) -> str:
    """The repaired model as the text of an `.lp` or `.mps` file, with J as in the first round of solving."""
    if suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"an ILP is written to a file that ends in .lp or .mps, not {suffix!r}")
    if not problem.requests:
        raise InputError("no lightpath can be protected, so there is no ILP to write")
    if _terms(problem, cycles := _first_cycles(problem)) > _MOST_TERMS:
        raise InputError(_too_large(problem, cycles))
    lp = FullModel(problem, cycles, Budget.of(math.inf)).lp
    with written(lp, suffix.lower()) as path:
        return path.read_text()


def _solve(
    problem: Problem, counts: range, best: Design | None, solver: str, budget: Budget
) -> tuple[Design | None, float, bool]:
    """The better design, a bound on those with `counts` cycles, and whether the solver finished."""
    cycles = counts[-1]
    if _terms(problem, cycles) > _MOST_TERMS:
        return best, 0, False
    known = f", best {best.cost(problem) / problem.scale:g}" if best else ""
    budget.progress(f"ilp: {solver} with J = {cycles}{known}")
    try:
        # Handing the model over cannot be interrupted, and takes up to as long as building it.
        model = FullModel(problem, cycles, budget.share(0.4))
        model.require(counts.start, best.cost(problem) - 1 if best else math.inf)
    except BuildingStoppedError:
        return best, 0, False
    outcome, cut_off = run(model.lp, solver, budget), _cost(problem, best)
    if outcome.solved and ((found := model.design()).cost(problem) < cut_off):
        best = found
    # The solver looked only below the cut-off, so it proves nothing beyond that.
    return best, min(cut_off, outcome.bound), outcome.finished


def _cost(problem: Problem, design: Design | None) -> float:
    return design.cost(problem) if design else math.inf


def _first_cycles(problem: Problem) -> int:
    wanted = problem.max_cycles or max(_PAPER_CYCLES, *cycles_needed(problem).values())
    return min(most_cycles(problem), wanted)


def _terms(problem: Problem, cycles: int) -> int:
    """Roughly. (20) and (24) have a term for each two lightpaths."""
    lightpaths, arcs = problem.lightpath_count, len(problem.cost)
    return cycles * arcs * (lightpaths * (2 * lightpaths + 60) + 10 * arcs)


def _too_large(problem: Problem, cycles: int) -> str:
    return (
        f"the paper's ILP is too large for {problem.lightpath_count} lightpaths, {len(problem.links)} links "
        f"and {cycles} cycles"
    )
