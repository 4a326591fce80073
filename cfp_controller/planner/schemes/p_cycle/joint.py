"""Joint p-cycle design with conversion: column generation, dives, and then branch and bound."""

import math
import random
from collections.abc import Sequence

import numpy as np

from cfp_controller.planner.bounds.first_order import estimate
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.problem import Arcs, Design, Problem
from cfp_controller.planner.problem.limits import fits, no_design
from cfp_controller.planner.schemes.p_cycle.generation import dive, generate
from cfp_controller.planner.schemes.p_cycle.master import Master, round_flows
from cfp_controller.planner.schemes.p_cycle.pricing import Pricing, shortest_cycles
from cfp_controller.planner.solvers.linear import Floats, Solution, round_up, with_margin

_MOST_FLOWS = 20_000
"""Destinations times arcs. With more, the simplex method is too slow to choose the routes as well."""

_POOL = 400
_DISSOLVED = (3, 12)
_FAILURES = 30


class JointDesign:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget = problem, budget
        self.best: Design | None = None
        self.bound = problem.shortest_cost
        self._random = random.Random(budget.seed)
        self._shortest = shortest_cycles(problem)
        trees = {s: lightest_tree(problem, problem.cost, s) for s in {r.source for r in problem.requests}}
        self._routes = [
            r.route or trees[r.source].path(problem, r.destination)
            for r in problem.requests
            for _ in range(r.lightpaths)
        ]
        rough = Master(problem, self._shortest, self._routes)
        if (values := rough.program.solve(budget).values) is not None:
            self._keep(rough, values)
        self._pricing = Pricing(problem, budget.share(0.1))

    def run(self) -> None:
        problem, budget, pricing = self.problem, self.budget, self._pricing
        routes = self._routes
        pinned = any(request.route for request in problem.requests)
        if not pricing.complete and not pinned:
            self.bound, working = estimate(problem, budget.share(0.2), link_protection=True)
            if working is not None and not budget.spent:
                routes = round_flows(problem, {d: working[:, d] for _, d in problem.demands})
        if budget.spent:
            return
        # With routes fixed the program is small, and yields good cycles cheaply.
        large = len(problem.cost) * len({request.destination for request in problem.requests}) > _MOST_FLOWS
        pool = self._shortest + self._cover(routes, self._shortest, budget.share(0.45))
        while (large or pinned) and self.best and self._open:
            before, pool = self.best, self._shortest + self._cover(routes, pool, budget)
            if self.best is before:
                return
        if pinned or not self._open:
            return
        master = Master(problem, pool)
        relaxed, converged = generate(master, pricing, budget.share(0.4))
        if relaxed.bound == math.inf:
            raise no_design(problem)
        if (values := relaxed.values) is None:
            self._cover(routes, pool, budget)
            return
        if proven := converged and pricing.complete:
            relaxed = relaxed._replace(bound=self._lagrangian_bound(master, relaxed))
            self.bound = max(self.bound, round_up(relaxed.bound))
        pool = master.cheapest(relaxed, _POOL)
        pool += self._cover(master.routes(values), pool, budget.share(0.4))
        self._improve(pool, budget.share(0.5 if proven else 1.0), _FAILURES * (1 if proven else 10))
        if proven and self._open:
            self._prove(master, relaxed)

    @property
    def _open(self) -> bool:
        return not self.budget.spent and (self.best is None or self.bound < self.best.cost(self.problem))

    def _lagrangian_bound(self, master: Master, relaxed: Solution) -> float:
        """Pricing passes over reduced costs just below zero. A design could gain that much on each cycle."""
        least = self._pricing.reduced_costs(master.prices(relaxed)).min(initial=0.0)
        return relaxed.bound + float(least) * self.problem.lightpath_count * len(self.problem.nodes)

    def _cover(self, routes: Sequence[Arcs], pool: list[Arcs], budget: Budget) -> list[Arcs]:
        """Find spare capacity for these routes. Returns the cycles that were of most use."""
        master = Master(self.problem, pool, routes)
        solution, _ = generate(master, self._pricing, budget.share(0.6))
        if solution.values is None:
            return []
        useful = master.cheapest(solution, _POOL)
        self._keep(master, values := dive(master, self._pricing, solution.values, budget))
        return useful + master.copies(values)

    def _improve(self, pool: list[Arcs], budget: Budget, patience: int) -> None:
        """Dissolve a few cycles of the best design, and dive from there with all routes free."""
        master, failures = Master(self.problem, pool), 0
        while self._open and not budget.spent and failures < patience:
            before = self.best
            cycles = before.cycles if before else ()
            master.hold(self._random.sample(cycles, max(0, len(cycles) - self._random.randint(*_DISSOLVED))))
            step = budget.share(1.0 if self._pricing.complete else 0.2)
            if (values := generate(master, self._pricing, step)[0].values) is not None:
                values = dive(master, self._pricing, values, budget)
                # Rounding a split route can leave a hop uncovered, which further cycles then cover.
                repair = Master(self.problem, self._shortest, master.routes(values))
                repair.hold(master.copies(values))
                if (values := repair.program.solve(budget).values) is not None:
                    self._keep(repair, dive(repair, self._pricing, values, budget))
            failures = failures + 1 if self.best is before else 0

    def _prove(self, master: Master, relaxed: Solution) -> None:
        """A cycle whose reduced cost exceeds the gap is in no cheaper design: solve over all the others."""
        at_most = self.best.cost(self.problem) - 1 if self.best else math.inf
        reduced = self._pricing.reduced_costs(master.prices(relaxed))
        within = np.flatnonzero(reduced <= with_margin(at_most) - relaxed.bound)
        whole = Master(self.problem, (self._pricing.listed[i] for i in within))
        whole.cover_all()
        solution = whole.program.solve_integral(self.budget, at_most=at_most)
        if solution.bound == math.inf:
            raise no_design(self.problem)
        self.bound = round_up(max(self.bound, solution.bound))
        if solution.values is not None:
            self._keep(whole, solution.values.round())

    def _keep(self, master: Master, values: Floats) -> None:
        problem, design = self.problem, master.design(values)
        if not design or len(design.cycles) > (problem.max_cycles or math.inf) or not fits(problem, design):
            return
        if self.best is None or design.cost(problem) < self.best.cost(problem):
            self.best = design
            if not problem.no_conversion:
                self.budget.progress(f"p-cycle: best {design.cost(problem) / problem.scale:.12g}")
