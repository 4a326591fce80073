"""How SBPP is planned: by annealing, and where the network is small enough, by an integer program too."""

import math
from dataclasses import replace

from cfp_controller.model.options import Options
from cfp_controller.model.schemes import has_tuned_backups
from cfp_controller.planner.bounds import sbpp_bound
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Design, Problem, Result
from cfp_controller.planner.problem.limits import fits, out_of_time
from cfp_controller.planner.replication import parts_of, side_by_side
from cfp_controller.planner.schemes.base import BACKUP_ROUTE_LIMITS, SchemePlanner
from cfp_controller.planner.schemes.sbpp.annealing import Annealer
from cfp_controller.planner.schemes.sbpp.columns import Master, is_small
from cfp_controller.planner.schemes.sbpp.pairs import Pair, Router
from cfp_controller.planner.schemes.sbpp.sharing import with_channels
from cfp_controller.planner.schemes.tuned import solve_tuned
from cfp_controller.planner.solvers.linear import ALL_NODES

_STARTING_SWEEPS = 60
_MOST_SWEEPS = 2000
_COLOURING_SECONDS_A_HOP = 30e-6


def solve(problem: Problem, options: Options, budget: Budget) -> Result:
    if has_tuned_backups(problem.outline):
        return solve_tuned(problem, options, budget, sbpp_bound)
    parts = parts_of(problem)
    # A first design comes before the bound, so that a short time limit still gives a plan.
    annealers = [Annealer(Router(replace(problem, requests=part.requests)), budget.seed) for part in parts]
    for annealer in annealers:
        annealer.start(budget)
    bound = sbpp_bound(problem, budget.share(0.2))
    designs = []
    for annealer, part in zip(annealers, parts, strict=True):
        step = budget.share(1.0 if part is parts[-1] else 0.6)
        designs += [
            _best_design(annealer, options, step, bound if annealer.problem == problem else 0)
        ] * part.copies
    return Result(side_by_side(designs), bound)


def _best_design(annealer: Annealer, options: Options, budget: Budget, good_enough: int) -> Design:
    problem, router, designs = annealer.problem, annealer.router, list[Design]()
    hops = sum(len(pair.backup.arcs) for pair in annealer.pairs)
    budget = budget.less(hops * _COLOURING_SECONDS_A_HOP)
    small, by_clock = is_small(router), not options.iterations

    def least() -> float:
        return min((design.objective(problem) for design in designs), default=math.inf)

    def consider(pairs: list[Pair] | None) -> None:
        if (
            pairs
            and fits(problem, design := with_channels(problem, pairs))
            and design.objective(problem) < least()
        ):
            designs.append(design)
            budget.progress(f"sbpp: best {design.cost(problem) / problem.scale:.12g}")

    sweeps = options.iterations or (_STARTING_SWEEPS if small else _MOST_SWEEPS)
    consider(best := annealer.run(budget.share(0.3 if small else 0.95), sweeps, by_clock=by_clock))
    if small and least() > good_enough and not budget.spent:
        master = Master(router, best or annealer.pairs, budget)
        consider(master.solve(budget.share(0.95), least() - 1, options.iterations or ALL_NODES))
    # With tight wavelengths, go on while the tolls rise.
    while by_clock and not designs and not budget.spent:
        consider(annealer.run(budget.share(0.95), sweeps, by_clock=True))
    if not designs:
        raise out_of_time("SBPP planning")
    return designs[-1]


SCHEME = SchemePlanner(
    solve=solve,
    bound=sbpp_bound,
    limits=BACKUP_ROUTE_LIMITS,
    protects=("risks", "nodes"),
)
