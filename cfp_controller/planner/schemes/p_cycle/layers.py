"""p-cycles without conversion as an integer program with a layer a wavelength: exact, and small only."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.cycles import enumerate_cycles
from cfp_controller.planner.graphs.weighted import toward
from cfp_controller.planner.problem import Arcs, Design, Problem, Request, Routed
from cfp_controller.planner.problem.limits import most_cycles, room
from cfp_controller.planner.schemes.p_cycle.master import protected_arcs, round_flows, with_hop_cycles
from cfp_controller.planner.solvers.linear import Floats, Program, ones, outflow

_MOST_COLUMNS = 30_000


class _Layer(NamedTuple):
    """Columns: by cycle, by destination and arc, and by request."""

    cycles: list[int]
    flows: dict[int, list[int]]
    served: dict[Request, int]


def solve_layers(problem: Problem, at_most: float, budget: Budget) -> tuple[Design | None, float]:
    """The cheapest design that costs `at_most` or less, and a bound."""
    spare = at_most - problem.shortest_cost
    flows = len(problem.cost) * len({request.destination for request in problem.requests})
    if flows > _MOST_COLUMNS or budget.spent:
        return None, 0
    cycles, complete_up_to = enumerate_cycles(problem, budget.share(0.2), _MOST_COLUMNS // 2, spare)
    # Each wavelength in use has a lightpath and a cycle.
    cheapest = problem.cost_of(cycles[0]) if cycles else 0
    needed = int(min(most_cycles(problem), max(room(problem)), spare / cheapest if cheapest else math.inf))
    count = min(needed, _MOST_COLUMNS // (flows + len(cycles)))
    if count < 1 or (count < needed and at_most < math.inf):
        return None, 0

    program = Program(problem)
    layers = [_layer(problem, program, cycles, wavelength) for wavelength in range(count)]
    for request in problem.requests:
        program.row(ones(layer.served[request] for layer in layers), request.lightpaths, request.lightpaths)
    program.row(ones(c for layer in layers for c in layer.cycles), upper=problem.max_cycles or math.inf)
    solution = program.solve_integral(budget, at_most=at_most)
    design = None if solution.values is None else _design(problem, cycles, layers, solution.values)
    return design, solution.bound if count == needed and complete_up_to == math.inf else 0


def _layer(problem: Problem, program: Program, cycles: Sequence[Arcs], wavelength: int) -> _Layer:
    channel = [program.row(upper=wavelength < limit) for limit in room(problem)]
    cover = [program.row(lower=0) for _ in channel]
    layer = _Layer(
        [], {}, {request: program.column(upper=request.lightpaths) for request in problem.requests}
    )
    for cycle in cycles:
        rows = [*(channel[arc] for arc in cycle), *(cover[arc] for arc in protected_arcs(problem, cycle))]
        layer.cycles.append(program.column(problem.cost_of(cycle), ones(rows), upper=1))
    for destination in dict.fromkeys(request.destination for request in problem.requests):
        layer.flows[destination] = flow = [
            program.column(problem.cost[arc], [(channel[arc], 1), (cover[arc], -1)], upper=allowed)
            for arc, allowed in enumerate(toward(problem, destination))
        ]
        sent = {
            r.source: [(column, -1.0)] for r, column in layer.served.items() if r.destination == destination
        }
        for node in range(len(problem.nodes)):
            if node != destination:
                program.row(outflow(problem, flow, node) + sent.get(node, []), 0, 0)
    return layer


def _design(problem: Problem, cycles: Sequence[Arcs], layers: list[_Layer], values: Floats) -> Design:
    copies: list[Arcs] = []
    lightpaths: list[Routed] = []
    channels: list[int] = []
    for channel, layer in enumerate(layers, 1):
        served = tuple(replace(r, lightpaths=round(values[column])) for r, column in layer.served.items())
        flows = {node: values[flow] for node, flow in layer.flows.items()}
        routes = round_flows(replace(problem, requests=served), flows)
        chosen = [cycle for cycle, column in zip(cycles, layer.cycles, strict=True) if values[column] > 0.5]
        part = with_hop_cycles(problem, chosen, routes)
        lightpaths += (
            lp._replace(hop_cycles=tuple(len(copies) + c for c in lp.hop_cycles)) for lp in part.lightpaths
        )
        copies += part.cycles
        channels += [channel] * len(part.cycles)
    return Design(tuple(copies), tuple(lightpaths), tuple(channels))
