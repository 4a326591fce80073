"""Quick proofs that no design exists, each naming its cause. Passing them proves nothing."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from cfp_controller.model.errors import NoDesignError
from cfp_controller.model.modes import fewest_slots
from cfp_controller.model.text import counted, some
from cfp_controller.planner.graphs.cycles import shortest_cycle
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.problem.limits import cycles_needed, has_wavelength_limits

_MOST_SEEDS = 100


def check_wavelengths(problem: Problem) -> None:
    """Raise `NoDesignError` where the wavelengths are too few for any scheme."""
    if has_wavelength_limits(problem):
        protected = Counter[tuple[int, int]]()
        for request in problem.requests:
            protected[request.ends] += request.lightpaths * (request.terms.protection != "none")
        _check_cuts(problem, protected, "too few wavelengths (--wavelengths, or the links' own)", "lightpath")


def check_band(problem: Problem) -> None:
    """Likewise on the flexible grid, however the traffic is divided among the modes."""
    traffic: dict[tuple[int, int], list[float | None]] = defaultdict(list)
    for request in problem.requests:
        if request.terms.protection != "none":
            traffic[request.ends] += [request.gbps] * request.lightpaths
    slots = {ends: fewest_slots(problem.outline.modes, loads) for ends, loads in traffic.items()}
    _check_cuts(problem, slots, "the band is full", "slot")


def check_cycle_limits(problem: Problem) -> None:
    """Raise `NoDesignError` where the limits on cycles leave some destination without one."""
    _check_cycle_cost(problem)
    _check_cycle_count(problem)


def _check_cuts(problem: Problem, wanted: Mapping[tuple[int, int], int], verdict: str, noun: str) -> None:
    """Whatever crosses a border must fit on its links with any one of them cut.

    The borders tried are those of ever larger regions round a node.
    """
    size = len(problem.nodes)
    traffic = np.zeros((size, size), dtype=np.int64)
    for (source, destination), lightpaths in wanted.items():
        traffic[source, destination] = lightpaths
    tail, head = np.array(problem.tail), np.array(problem.head)
    plenty = sum(wanted.values())
    capacity = np.array([plenty if limit is None else min(limit, plenty) for limit in problem.capacity])
    for seed in range(0, size, -(-size // _MOST_SEEDS)):
        inside = np.zeros(size, dtype=bool)
        leaving = entering = 0
        for node in sorted(range(size), key=problem.distance[seed].__getitem__):
            inside[node] = True
            leaving += traffic[node, ~inside].sum() - traffic[inside, node].sum()
            entering += traffic[~inside, node].sum() - traffic[node, inside].sum()
            border = np.flatnonzero(inside[tail] & ~inside[head])
            for needed, arcs in ((leaving, border), (entering, border ^ 1)):
                if len(arcs) and needed > (room := capacity[arcs].sum() - capacity[arcs].max()):
                    links = some(problem.links[arc >> 1].id for arc in arcs)
                    raise NoDesignError(
                        f"{verdict}: {counted(needed, noun)} must cross the links {links} one way, "
                        f"but with one of them cut they have room for {room}"
                    )


def _check_cycle_cost(problem: Problem) -> None:
    """Every destination must lie on a cycle."""
    if problem.max_cycle_cost is None:
        return
    for node, request in {request.destination: request for request in problem.requests}.items():
        cheapest = min(problem.cost_of(shortest_cycle(problem, arc)) for arc in problem.leaving[node])
        if cheapest > problem.max_cycle_cost:
            raise NoDesignError(
                f"demand {problem.name(request)}: the cheapest cycle through {problem.nodes[node]} costs "
                f"{cheapest / problem.scale:g}, which is more than --max-cycle-cost allows"
            )


def _check_cycle_count(problem: Problem) -> None:
    for node, needed in cycles_needed(problem).items():
        if problem.max_cycles is not None and needed > problem.max_cycles:
            raise NoDesignError(
                f"--max-cycles {problem.max_cycles} is too few: the lightpaths that end at node "
                f"{problem.nodes[node]} need at least {needed}, "
                "since a cycle takes one of its links and protects one lightpath on each other"
            )
