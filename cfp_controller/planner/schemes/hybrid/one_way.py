"""One-way demands under shared risks.

Only a head-end lightpath survives those, and its source needs a reverse by which to sense a failure. So
each demand is planned both ways, and a direction that nobody asked for stays lit without traffic.
"""

from collections import Counter
from dataclasses import replace

from cfp_controller.planner.problem import Design, Problem, Request, Routed


def both_ways(problem: Problem) -> Problem:
    wanted = problem.demands.copy()
    wanted |= Counter({(destination, source): n for (source, destination), n in wanted.items()})
    return replace(problem, requests=tuple(Request(*pair, n) for pair, n in wanted.items()))


def with_idle_reverses(problem: Problem, design: Design) -> Design:
    """From a design for `both_ways(problem)`: what `problem` does not ask for is idle, or goes."""
    wanted = problem.demands.copy()
    lightpaths = list(design.lightpaths)
    # CFP lightpaths serve the demands first, since as partners they would have to stay anyway.
    for i in sorted(range(len(lightpaths)), key=lambda i: lightpaths[i].head_end is not None):
        ends = problem.tail[lightpaths[i].arcs[0]], problem.head[lightpaths[i].arcs[-1]]
        if wanted[ends]:
            wanted[ends] -= 1
        else:
            lightpaths[i] = lightpaths[i]._replace(cycle=None, head_end=None, idle=True)
    return _without_unused(design, lightpaths)


def _without_unused(design: Design, lightpaths: list[Routed]) -> Design:
    used = sorted({lightpath.cycle for lightpath in lightpaths if lightpath.cycle is not None})
    cycles: dict[int | None, int] = {old: new for new, old in enumerate(used)}
    sensed = {lightpath.head_end for lightpath in lightpaths}
    opposed = {(lightpath.cycle, arc ^ 1) for lightpath in lightpaths for arc in lightpath.arcs}
    staying = [
        i
        for i, lp in enumerate(lightpaths)
        if not lp.idle
        or i in sensed
        or (lp.stub_cycle is not None and any((lp.stub_cycle, arc) in opposed for arc in lp.arcs))
    ]
    numbers: dict[int | None, int] = {old: new for new, old in enumerate(staying)}
    return Design(
        tuple(design.cycles[c] for c in used),
        tuple(
            lp._replace(
                cycle=cycles.get(lp.cycle),
                stub_cycle=cycles.get(lp.stub_cycle),
                head_end=numbers.get(lp.head_end),
            )
            for lp in map(lightpaths.__getitem__, staying)
        ),
        cycle_regenerators=tuple(design.cycle_regenerators[c] for c in used if design.cycle_regenerators),
    )
