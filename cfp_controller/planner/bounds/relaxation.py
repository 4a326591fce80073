"""A linear program that every valid CFP design satisfies, and that needs neither cycles nor routes listed.

When a link is cut, each lightpath on it reaches its destination over spare capacity, starting at its
upstream end or at the destination of its partner. So for each arc there is a flow within the spare
capacity, which avoids the link and delivers to each node at least the lightpaths on that arc that end
there, less those on the opposite arc that do. The flows of a link's two arcs share no channel.
"""

import math

from cfp_controller.planner.graphs.weighted import toward
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.problem.limits import cycles_needed, room
from cfp_controller.planner.solvers.linear import Program, ones, outflow


def working_flows(problem: Problem, program: Program) -> dict[int, list[int]]:
    """By destination and arc: the column of the lightpaths that go there over it."""
    wanted = problem.demands
    flows = {}
    for destination in dict.fromkeys(request.destination for request in problem.requests):
        flows[destination] = flow = [
            program.column(cost, upper=math.inf if allowed else 0)
            for cost, allowed in zip(problem.cost, toward(problem, destination), strict=True)
        ]
        for node in range(len(problem.nodes)):
            if node != destination:
                count = wanted.get((node, destination), 0)
                program.row(outflow(problem, flow, node), count, count)
    return flows


class Relaxation:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.program = program = Program(problem)
        self.working = working_flows(problem, program)
        self.spare = [program.column(cost) for cost in problem.cost]
        self.form_cycles(self.spare)
        for arc in range(0, len(problem.cost), 2):
            self._restore(arc)
        for node, needed in cycles_needed(problem).items():
            self._reach(node, needed)
        for arc, capacity in enumerate(room(problem)):
            if capacity < math.inf:
                working = (flow[arc] for flow in self.working.values())
                program.row(ones([self.spare[arc], *working]), upper=capacity)

    def form_cycles(self, spare: list[int]) -> None:
        """What enters a node leaves it, and by another link."""
        for node, arcs in enumerate(self.problem.leaving):
            self.program.row(outflow(self.problem, spare, node), 0, 0)
            for back in arcs:
                onward = ones(spare[arc] for arc in arcs if arc != back)
                self.program.row([*onward, (spare[back ^ 1], -1)], lower=0)

    def _restore(self, cut: int) -> None:
        problem, program = self.problem, self.program
        flows = []
        for arc in (cut, cut ^ 1):
            flow = [
                program.column(upper=0 if on >> 1 == cut >> 1 else math.inf) for on in range(len(self.spare))
            ]
            flows.append(flow)
            for node in range(len(problem.nodes)):
                if node != problem.tail[arc]:
                    working = self.working.get(node)
                    owed = [(working[arc], 1), (working[arc ^ 1], -1)] if working else []
                    program.row([*outflow(problem, flow, node), *owed], upper=0)
        for one, other, spare in zip(*flows, self.spare, strict=True):
            program.row([(one, 1), (other, 1), (spare, -1)], upper=0)

    def _reach(self, node: int, needed: int) -> None:
        """The lightpaths that arrive on one fibre each need a cycle of their own that arrives on another."""
        inbound = [arc ^ 1 for arc in self.problem.leaving[node]]
        most = self.problem.max_cycles
        self.program.row(ones(self.spare[arc] for arc in inbound), needed, math.inf if most is None else most)
        for arc in inbound:
            others = ones(self.spare[other] for other in inbound if other != arc)
            self.program.row([*others, (self.working[node][arc], -1)], lower=0)
