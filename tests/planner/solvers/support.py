"""Problems for the solvers, and a check of their answers that shares no code with them."""

import random
from collections import Counter
from dataclasses import replace

from cfp_controller import read_network
from cfp_controller.model.errors import NoDesignError
from cfp_controller.model.network import Link
from cfp_controller.model.plan import Options
from cfp_controller.planner.assembly import draft
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Problem, Request
from cfp_controller.planner.problem.preparation import prepare
from cfp_controller.switching.verification import verify
from tests.planner.networks import network
from tests.support import DATA


def ample():
    return Budget.of(280)


def interrupted_at(word):
    """A budget that is interrupted by the first progress message with this word."""
    budget = ample()
    return replace(budget, progress=lambda message: word in message and budget.interrupted.set())


def case(name, *, all_pairs=False, **options):
    source = (
        DATA / "phantom-stub.json" if name == "phantom-stub" else name if ":" in name else f"example:{name}"
    )
    read = read_network(source)
    return prepare(read.with_all_pairs(1) if all_pairs else read, Options(**options)).problem


def drawn(links, demands, **options):
    return prepare(network(links, demands), Options(**options)).problem


def random_problem(seed, *, nodes=5, lightpaths=4, limits=True):
    """A ring with chords, some of them parallel, where a link may cost nothing."""
    rng = random.Random(seed)
    size = rng.randint(3, nodes)
    ends = [(i, (i + 1) % size) for i in range(size)]
    ends += [rng.sample(range(size), 2) for _ in range(rng.randint(1, 1 + nodes // 3))]
    prices = rng.choice([[1], [0, 1, 2, 3], range(100_000, 900_000)])
    pairs = Counter(tuple(rng.sample(range(size), 2)) for _ in range(rng.randint(2, lightpaths)))
    problem = Problem(
        nodes=tuple(map(str, range(size))),
        links=tuple(Link(f"e{i}", str(a), str(b)) for i, (a, b) in enumerate(ends)),
        cost=tuple(cost for _ in ends for cost in [rng.choice(prices)] * 2),
        capacity=(None,) * (2 * len(ends)),
        requests=tuple(Request(*pair, count) for pair, count in pairs.items()),
    )
    choices = {
        "capacity": tuple(limit for _ in ends for limit in [rng.choice([1, 2, 2, 3, None])] * 2),
        "max_cycle_cost": int(max(prices) * rng.choice([2, 3, 3.5])),
        "max_cycles": rng.randint(1, 3),
        "shortest_routes": True,
        "no_conversion": True,
    }
    return replace(
        problem, **{key: value for key, value in choices.items() if limits and rng.random() < 0.35}
    )


def check(problem, result, scheme="cfp"):
    """The design serves the requests within every limit and survives every cut. Returns its cost."""
    design = result.design
    served = Counter((problem.tail[lp.arcs[0]], problem.head[lp.arcs[-1]]) for lp in design.lightpaths)
    assert served == problem.demands
    routes = [*design.cycles, *(route for lp in design.lightpaths for route in (lp.arcs, lp.backup) if route)]
    for route in routes:
        assert len({problem.head[arc] for arc in route}) == len(route)
    for arc, channels in Counter(arc for route in routes for arc in route).items():
        assert problem.capacity[arc] is None or channels <= problem.capacity[arc]
    assert problem.max_cycles is None or len(design.cycles) <= problem.max_cycles
    for cycle in design.cycles:
        assert problem.max_cycle_cost is None or problem.cost_of(cycle) <= problem.max_cycle_cost
    if problem.shortest_routes:
        assert sum(problem.cost_of(lp.arcs) for lp in design.lightpaths) == problem.shortest_cost

    links = tuple(replace(link, wavelengths=problem.capacity[2 * i]) for i, link in enumerate(problem.links))
    plan = replace(
        draft(problem, design, scheme), links=links, options=Options(no_conversion=problem.no_conversion)
    )
    verification = verify(plan)
    assert verification.failures == ()
    assert not (problem.no_conversion and verification.conversions)
    limit = {link.id: link.wavelengths for link in links}
    named = [c.route for c in plan.cycles] + [r for lp in plan.lightpaths for r in (lp.route, lp.backup) if r]
    taken = [
        (arc, channel) for route in named for arc, channel in zip(route.arcs, route.channels, strict=False)
    ]
    assert len(set(taken)) == len(taken)
    assert all(channel <= (limit[link] or channel) for (link, _), channel in taken)
    assert problem.shortest_cost <= result.lower_bound <= design.cost(problem)
    return design.cost(problem)


def trace(problem, design, scheme="cfp"):
    """What the tracer finds wrong with a design, whatever its wavelength limits."""
    plan = draft(problem, design, scheme)
    return verify(replace(plan, links=tuple(replace(link, wavelengths=None) for link in plan.links))).failures


def optimum(solve, problem, scheme="cfp"):
    """The proven optimum, or `None` where it is proven that there is no design."""
    try:
        result = solve(problem, ample())
    except NoDesignError:
        return None
    assert check(problem, result, scheme) == result.lower_bound
    return result.lower_bound


def all_paths(problem, node, destination, path=()):
    """Simple paths or, from a node to itself, closed ones."""
    for arc in problem.leaving[node]:
        onward = problem.head[arc]
        if onward == destination and path != (arc ^ 1,):
            yield (*path, arc)
        elif onward != destination and all(problem.tail[earlier] != onward for earlier in path):
            yield from all_paths(problem, onward, destination, (*path, arc))
