"""Between a design in integers and a plan with names and ids."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import replace

from cfp_controller.model.network import Node
from cfp_controller.model.plan import Cycle, Lightpath, Plan, Route, Scheme
from cfp_controller.planner.problem import Arcs, Design, Problem, Routed
from cfp_controller.planner.problem.outline import cycle_ids, idle_ids


def draft(problem: Problem, design: Design, scheme: Scheme = "cfp") -> Plan:
    """The design as a plan without costs, whose lightpaths L1... follow the design's order."""
    taken = (cycle.id for plan in (problem.outline, problem.in_force) for cycle in plan.cycles)
    names = [name for _, name in zip(design.cycles, cycle_ids(taken), strict=False)]

    def route(arcs: Arcs, cycle: int | None, regenerators: Arcs, by_hop: tuple[int, ...] = ()) -> Route:
        of_cycle = (design.channels[cycle],) * len(arcs) if design.channels and cycle is not None else ()
        return problem.route_of(arcs, by_hop or of_cycle, regenerators)

    def lightpath(i: int, routed: Routed) -> Lightpath:
        backup = routed.backup, None, routed.backup_regenerators, routed.backup_channels
        return Lightpath(
            f"L{i + 1}",
            route(routed.arcs, (*routed.hop_cycles, routed.cycle)[0], routed.regenerators, routed.channels),
            cycle=None if routed.cycle is None else names[routed.cycle],
            stub_cycle=None if routed.stub_cycle is None else names[routed.stub_cycle],
            hop_cycles=tuple(names[c] for c in routed.hop_cycles),
            backup=route(*backup) if routed.backup else None,
            head_end=None if routed.head_end is None else f"L{routed.head_end + 1}",
        )

    regenerators = design.cycle_regenerators or ((),) * len(design.cycles)
    return Plan(
        scheme=scheme,
        nodes=tuple(map(Node, problem.nodes)),
        links=problem.links,
        cycles=tuple(
            Cycle(names[c], route(arcs, c, regenerators[c])) for c, arcs in enumerate(design.cycles)
        ),
        lightpaths=tuple(lightpath(i, lp) for i, lp in enumerate(design.lightpaths) if not lp.idle),
        idle_lightpaths=tuple(lightpath(i, lp) for i, lp in enumerate(design.lightpaths) if lp.idle),
    )


def assembled(problem: Problem, design: Design) -> Plan:
    """The design as a part of the problem's outline, in which each id of a request has its lightpath."""
    outline, new = problem.outline, draft(problem, design)
    ids = _dealt(problem, new.lightpaths)
    spare_ids = idle_ids(lightpath.id for plan in (outline, problem.in_force) for lightpath in plan.lit)
    ids |= zip((lightpath.id for lightpath in new.idle_lightpaths), spare_ids, strict=False)
    listed = {lightpath.id: lightpath for lightpath in outline.lightpaths}

    def named(drafted: Lightpath) -> Lightpath:
        return replace(
            listed.get(ids[drafted.id], drafted),
            id=ids[drafted.id],
            route=drafted.route,
            cycle=drafted.cycle,
            stub_cycle=drafted.stub_cycle,
            hop_cycles=drafted.hop_cycles,
            backup=drafted.backup,
            head_end=drafted.head_end and ids[drafted.head_end],
        )

    return replace(
        outline,
        cycles=new.cycles,
        lightpaths=tuple(map(named, new.lightpaths)),
        idle_lightpaths=tuple(map(named, new.idle_lightpaths)),
    )


def _dealt(problem: Problem, drafted: Iterable[Lightpath]) -> dict[str, str]:
    """By a drafted lightpath's id: that of a request. An id keeps its route where it can."""
    left = {lightpath.id: lightpath for lightpath in drafted}
    now = {lightpath.id: lightpath.route for lightpath in problem.in_force.lightpaths}
    on_route: dict[tuple[tuple[str, ...], ...], deque[str]] = defaultdict(deque)
    for name, lightpath in left.items() if now else ():
        on_route[lightpath.route.nodes, lightpath.route.links].append(name)
    ids: dict[str, str] = {}
    others: dict[tuple[int, int], deque[str]] = defaultdict(deque)
    for request in sorted(problem.requests, key=lambda request: not request.route):
        for name in request.ids:
            if name in now and (same := on_route[now[name].nodes, now[name].links]):
                ids[left.pop(same.popleft()).id] = name
            else:
                assert not request.route, f"the method moved {name} off the route that it had to keep"
                others[request.ends].append(name)
    return ids | {name: others[problem.ends_of(lightpath)].popleft() for name, lightpath in left.items()}


def design_of(problem: Problem, plan: Plan) -> Design | None:
    """How `plan` serves the problem's requests on cycles, if it does so without any other lightpath."""
    wanted = {name for request in problem.requests for name in request.ids}
    serving = [lightpath for lightpath in plan.lightpaths if lightpath.id in wanted and lightpath.cycle]
    number: Mapping[str | None, int] = {lightpath.id: i for i, lightpath in enumerate(serving)}
    named = {name for lightpath in serving for name in (lightpath.cycle, lightpath.stub_cycle)}
    cycles = [cycle for cycle in plan.cycles if cycle.id in named]
    index: Mapping[str | None, int] = {cycle.id: i for i, cycle in enumerate(cycles)}
    helped = any(lp.stub_cycle in index and lp.id not in number for lp in plan.lit) or any(
        lp.head_end and lp.head_end not in number for lp in serving
    )
    if helped or len(serving) < len(wanted):
        return None

    def regenerators(route: Route) -> Arcs:
        return tuple(
            arc for arc in problem.arcs_of(route) if problem.nodes[problem.head[arc]] in route.regenerators
        )

    lightpaths = (
        Routed(
            problem.arcs_of(lightpath.route),
            index[lightpath.cycle],
            index.get(lightpath.stub_cycle),
            head_end=number.get(lightpath.head_end),
            regenerators=regenerators(lightpath.route),
        )
        for lightpath in serving
    )
    return Design(
        tuple(problem.arcs_of(cycle.route) for cycle in cycles),
        tuple(lightpaths),
        cycle_regenerators=tuple(regenerators(cycle.route) for cycle in cycles),
    )
