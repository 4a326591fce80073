"""The paper's ILP, (1) to (27), in the paper's letters.

An arc `a` stands for its (u, v), so that links may be parallel, and `a ^ 1` for (v, u). Three misprints
are corrected: the sums in (20) and (24) run over all lightpaths, that in (24) is taken on (v, u), and
the e of (22) and (23) has no index l.
"""

# ruff: noqa: E741
from collections import Counter
from collections.abc import Iterable
from itertools import product
from typing import Any

import pulp
from pulp import lpSum

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.weighted import take_path
from cfp_controller.planner.problem import Arcs, Design, Problem, Routed


class BuildingStoppedError(Exception):
    """The budget ended before the model was complete."""


class PaperModel:
    """As printed, it admits designs that some cut defeats: see `repairs`."""

    def __init__(self, problem: Problem, cycles: int, budget: Budget) -> None:
        self.problem, self._budget = problem, budget
        self.lp = pulp.LpProblem("CFP", pulp.LpMinimize)
        self._named: Counter[str] = Counter()
        self.s = [source for (source, _), count in problem.demands.items() for _ in range(count)]
        self.d = [destination for (_, destination), count in problem.demands.items() for _ in range(count)]
        self.V = V = [u for u, arcs in enumerate(problem.leaving) if arcs]
        self.J, self.E, self.L = J, E, L = range(cycles), range(len(problem.cost)), range(len(self.s))

        self.e = self.variables("e", J, E)  # Cycle j passes through the arc.
        self.w = self.variables("w", L, E)  # Lightpath l passes through the arc.
        self.r = self.variables("r", J, V)  # The node is the reversal node of cycle j.
        self.z = self.variables("z", J, V)  # Cycle j passes through the node.
        self.q = self.variables("q", J, E, fractional=True)  # The voltage of cycle j on the arc.
        self.y = self.variables("y", L, J)  # Cycle j protects lightpath l.
        self.x = self.variables("x", L, E, J)  # When the arc fails, the stub of l is connected to cycle j.
        self.h = self.variables("h", L, J)  # The stub of l is connected to cycle j, whichever arc fails.
        self.p = self.variables("p", L, E, J)  # Lightpath l passes through the arc, and cycle j protects it.
        self.g = self.variables("g", J, E)  # Cycle j passes through the arc's tail, but not the arc.

        c = problem.cost
        spare = lpSum(c[a] * self.e[j, a] for j, a in product(J, E))
        self.cost = spare + lpSum(c[a] * self.w[l, a] for l, a in product(L, E))
        self.lp.setObjective(self.cost)  # (1)
        self._cycle_formulation()
        self._routing()
        self._protection()
        self._optional()

    def _cycle_formulation(self) -> None:
        add, out, into = self.add, self.leaving, self.entering
        e, r, z, q, V, E = self.e, self.r, self.z, self.q, self.V, self.E
        step = 1 / len(E)  # The paper's lambda.
        for j in self.J:
            add("eq2", lpSum(r[j, u] for u in V) <= 1)
            for a in E[::2]:
                add("eq3", e[j, a] + e[j, a ^ 1] <= 1)
            for u in V:
                add("eq4", lpSum(e[j, a] for a in out(u)) == lpSum(e[j, a] for a in into(u)))
                add("eq5", z[j, u] == lpSum(e[j, a] for a in out(u)))
            for a in E:
                add("eq6", q[j, a] <= e[j, a])
            for u in V:
                rise = lpSum(q[j, a] for a in out(u)) - lpSum(q[j, a] for a in into(u))
                add("eq7", r[j, u] + rise >= step * z[j, u])

    def _routing(self) -> None:
        add, out, into, w, s, d = self.add, self.leaving, self.entering, self.w, self.s, self.d
        for l in self.L:
            for a in self.E[::2]:
                add("eq8", w[l, a] + w[l, a ^ 1] <= 1)
            add("eq9", lpSum(w[l, a] for a in out(s[l])) == 1)
            add("eq10", lpSum(w[l, a] for a in into(d[l])) == 1)
            for f in self.V:
                if f not in (s[l], d[l]):
                    add("eq11", lpSum(w[l, a] for a in into(f)) == lpSum(w[l, a] for a in out(f)))

    def _protection(self) -> None:
        add, d, J, E, L = self.add, self.d, self.J, self.E, self.L
        e, w, z, y, x, h, p, g = self.e, self.w, self.z, self.y, self.x, self.h, self.p, self.g
        stubs = {(a, j): lpSum(x[l, a, j] for l in L) for a, j in product(E, J)}
        for l, j in product(L, J):
            add("eq12", y[l, j] <= z[j, d[l]])
        for l, a, j in product(L, E, J):
            add("eq13", x[l, a, j] <= 0.5 * (w[l, a] + z[j, d[l]]))
        for l, a in product(L, E):
            add("eq14", lpSum(x[l, a, j] for j in J) <= 1)
        for a, j in product(E, J):
            add("eq15", stubs[a, j] <= 1)
        for l, a, j in product(L, E, J):
            add("eq16", (1 - w[l, a]) + x[l, a, j] >= h[l, j])
            add("eq17", h[l, j] >= x[l, a, j])
            add("eq18", p[l, a, j] <= 0.5 * (y[l, j] + w[l, a]))
            add("eq19", (1 - w[l, a]) + p[l, a, j] >= y[l, j])
            add("eq20", (1 - p[l, a, j]) + h[l, j] >= stubs[a, j])
        for a, j in product(E, J):
            add("eq21", lpSum(p[l, a, j] for l in L) <= 1)
        for l, a, j in product(L, E, J):
            add("eq22", y[l, j] + w[l, a] + e[j, a] <= 2)
        for a, j in product(E, J):
            add("eq23", g[j, a] <= 0.5 * (z[j, self.problem.tail[a]] + (1 - e[j, a])))
        for l, a, j in product(L, E, J):
            add("eq24", y[l, j] <= (1 - w[l, a]) + stubs[a ^ 1, j] + g[j, a])
        for l in L:
            add("eq25", lpSum(y[l, j] for j in J) == 1)

    def _optional(self) -> None:
        problem, e, w = self.problem, self.e, self.w
        if problem.max_cycle_cost is not None:
            for j in self.J:
                self.add("eq26", lpSum(problem.cost[a] * e[j, a] for a in self.E) <= problem.max_cycle_cost)
        for a, W in enumerate(problem.capacity):
            if W is not None:
                self.add("eq27", lpSum(e[j, a] for j in self.J) + lpSum(w[l, a] for l in self.L) <= W)

    def leaving(self, u: int) -> Arcs:
        return self.problem.leaving[u]

    def entering(self, u: int) -> Arcs:
        return tuple(a ^ 1 for a in self.problem.leaving[u])

    def variables(self, letter: str, *ranges: Iterable[int], fractional: bool = False) -> dict[Any, Any]:
        """Between 0 and 1, and named like `x_0_12_1`."""
        kind = pulp.LpContinuous if fractional else pulp.LpInteger
        variables = {}
        for index in product(*ranges):
            self._check_budget()
            variables[index] = self.lp.add_variable("_".join(map(str, (letter, *index))), 0, 1, kind)
        return variables

    def add(self, name: str, constraint: Any) -> None:
        self._check_budget()
        self._named[name] += 1
        self.lp.addConstraint(constraint, f"{name}_{self._named[name]}")

    def _check_budget(self) -> None:
        if self._budget.spent:
            raise BuildingStoppedError

    def protecting(self) -> list[int]:
        """By lightpath: its cycle in the solution."""
        return [next(j for j in self.J if is_set(self.y[l, j])) for l in self.L]

    def design(self) -> Design:
        """The solution, less the cycles that protect nothing and the arcs that are off a simple path."""
        protecting = self.protecting()
        used = sorted(set(protecting))
        lightpaths = []
        for l, cycle in zip(self.L, protecting, strict=True):
            arcs = Counter(a for a in self.E if is_set(self.w[l, a]))
            stub_cycle = next((j for j in used if is_set(self.h[l, j])), cycle)
            route = take_path(self.problem, arcs, self.s[l], self.d[l])
            lightpaths.append(Routed(route, used.index(cycle), used.index(stub_cycle)))
        return Design(tuple(map(self._cycle, used)), tuple(lightpaths))

    def _cycle(self, j: int) -> Arcs:
        onward = {self.problem.tail[a]: a for a in self.E if is_set(self.e[j, a])}
        arcs = [min(onward.values())]
        while len(arcs) < len(onward):
            arcs.append(onward[self.problem.head[arcs[-1]]])
        return tuple(arcs)


def is_set(variable: Any) -> bool:
    return bool((variable.varValue or 0) > 0.5)
