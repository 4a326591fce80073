"""1+1 where wavelengths are scarce: column generation, with a price on each full arc."""

import numpy as np

from cfp_controller.model.errors import NoDesignError
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Design, Problem, Request, Routed
from cfp_controller.planner.problem.limits import room
from cfp_controller.planner.rules.regenerators import ignoring_regenerators
from cfp_controller.planner.schemes.one_plus_one.pairs import Pairs, cheapest_pairs, weight_of
from cfp_controller.planner.solvers.linear import Floats, Program, ones, round_up, with_margin

_NODES = 2000


def share_capacity(problem: Problem, cheapest: Pairs, budget: Budget) -> tuple[Design | None, int]:
    """The best design among the pairs generated, and a bound on all designs. Both count regenerators."""
    master = _Master(problem)
    for request, pair in cheapest.pairs.items():
        master.add(request, pair)
    bound, pricing = cheapest.least, budget.share(0.7)
    while (solution := master.program.solve(pricing)).values is not None:
        prices = np.maximum(0, -solution.duals[master.capacity])
        weights = (prices + problem.cost).tolist()
        if (found := cheapest_pairs(problem, weights, pricing)) is None:
            break
        bound = max(bound, found.least - _worth(problem, prices))
        budget.progress(f"1+1: sharing out the wavelengths, bound {round_up(bound) / problem.scale:g}")
        columns = master.program.columns
        for request, pair in found.pairs.items():
            # Pairs that only tie are of no use to the linear program, but give the integer one a choice.
            if weight_of(problem, pair, weights) <= with_margin(solution.duals[master.served[request]]):
                master.add(request, pair)
        if solution.values[master.overflow].sum() > 1e-6:
            _refute(problem, prices, pricing)
        if master.program.columns == columns:
            break
    return master.design(budget), round_up(bound)


def _worth(problem: Problem, prices: Floats) -> float:
    """Of all the capacity there is."""
    return float(sum(price * limit for price, limit in zip(prices, room(problem), strict=True) if price))


def _refute(problem: Problem, prices: Floats, budget: Budget) -> None:
    """No design exists if, at some prices, the lightpaths need more capacity than there is."""
    found = cheapest_pairs(ignoring_regenerators(problem), prices.tolist(), budget)
    if found and found.least > with_margin(_worth(problem, prices)):
        scarce = dict.fromkeys(
            problem.links[arc >> 1].id for arc in np.flatnonzero(prices > prices.max() / 100)
        )
        raise NoDesignError(
            f"too few wavelengths (--wavelengths, or the links' own) on {', '.join(scarce)} "
            "for two disjoint routes a lightpath"
        )


class _Master:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.program = program = Program(problem)
        self.capacity = [program.row(upper=limit) for limit in room(problem)]
        self.served = {request: program.row(lower=request.lightpaths) for request in problem.requests}
        penalty = 4 * (sum(problem.cost) + len(problem.nodes) * (problem.regenerator_cost or 0)) + 1
        self.overflow = [program.column(penalty, [(row, -1)]) for row in self.capacity]
        self._pairs: dict[Routed, int] = {}

    def add(self, request: Request, pair: Routed) -> None:
        if pair not in self._pairs:
            arcs = pair.arcs + pair.backup
            rows = [self.served[request], *(self.capacity[arc] for arc in arcs)]
            cost = weight_of(self.problem, pair, self.problem.cost)
            self._pairs[pair] = self.program.column(cost, ones(rows))

    def design(self, budget: Budget) -> Design | None:
        counts = [request.lightpaths for request in self.served]
        self.program.bound_rows(list(self.served.values()), counts, counts)
        self.program.bound_columns(self.overflow, 0, 0)
        values = self.program.solve_integral(budget, nodes=_NODES).values
        if values is None:
            return None
        return Design((), tuple(p for p, column in self._pairs.items() for _ in range(round(values[column]))))
