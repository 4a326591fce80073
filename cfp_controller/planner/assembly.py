"""Between a design in integers and a plan with names and ids."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

from cfp_controller.model.network import Node
from cfp_controller.model.plan import Cycle, Lightpath, Plan, Route, Scheme
from cfp_controller.planner.problem import Arcs, Design, Problem, Request, Routed
from cfp_controller.planner.problem.outline import cycle_ids, idle_ids


def draft(problem: Problem, design: Design, scheme: Scheme = "cfp") -> Plan:
    """The design as a plan without costs, whose lightpaths L1... follow the design's order."""
    taken = (cycle.id for plan in (problem.outline, problem.in_force) for cycle in plan.cycles)
    names = [name for _, name in zip(design.cycles, cycle_ids(taken), strict=False)]

    modes = {routed.cycle: routed.mode for routed in design.lightpaths}

    def route(
        mode: str, arcs: Arcs, cycle: int | None, regenerators: Arcs, by_hop: tuple[int, ...] = ()
    ) -> Route:
        of_cycle = (design.channels[cycle],) * len(arcs) if design.channels and cycle is not None else ()
        return problem.in_mode(mode).route_of(arcs, by_hop or of_cycle, regenerators)

    def lightpath(i: int, routed: Routed) -> Lightpath:
        backup = routed.mode, routed.backup, None, routed.backup_regenerators, routed.backup_channels
        return Lightpath(
            f"L{i + 1}",
            route(
                routed.mode,
                routed.arcs,
                (*routed.hop_cycles, routed.cycle)[0],
                routed.regenerators,
                routed.channels,
            ),
            cycle=None if routed.cycle is None else names[routed.cycle],
            stub_cycle=None if routed.stub_cycle is None else names[routed.stub_cycle],
            hop_cycles=tuple(names[c] for c in routed.hop_cycles),
            backup=route(*backup) if routed.backup else None,
            head_end=None if routed.head_end is None else f"L{routed.head_end + 1}",
            mode=routed.mode or None,
        )

    regenerators = design.cycle_regenerators or ((),) * len(design.cycles)
    return Plan(
        scheme=scheme,
        nodes=tuple(map(Node, problem.nodes)),
        links=problem.links,
        cycles=tuple(
            Cycle(names[c], route(modes.get(c, ""), arcs, c, regenerators[c]))
            for c, arcs in enumerate(design.cycles)
        ),
        lightpaths=tuple(lightpath(i, lp) for i, lp in enumerate(design.lightpaths) if not lp.idle),
        idle_lightpaths=tuple(lightpath(i, lp) for i, lp in enumerate(design.lightpaths) if lp.idle),
    )


def assembled(problem: Problem, design: Design) -> Plan:
    """The design as a part of the problem's outline, in which each id of a request has its lightpath."""
    outline, new = problem.outline, draft(problem, design)
    ids = _dealt(problem, new.lightpaths, [routed.serves for routed in design.lightpaths if not routed.idle])
    spare_ids = idle_ids(lightpath.id for plan in (outline, problem.in_force) for lightpath in plan.lit)
    ids |= zip((lightpath.id for lightpath in new.idle_lightpaths), spare_ids, strict=False)
    listed = {lightpath.id: lightpath for lightpath in outline.lightpaths}

    def named(drafted: Lightpath) -> Lightpath:
        outlined = listed.get(ids[drafted.id], drafted)
        return replace(
            outlined,
            mode=drafted.mode,
            unprotected=outlined.unprotected or outlined.terms.protection == "none",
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


def _dealt(
    problem: Problem, drafted: Sequence[Lightpath], served: Sequence[Request | None]
) -> dict[str, str]:
    """By a drafted lightpath's id: that of a request. An id keeps its route where it can."""
    tells = any(served)
    # Those of one pool may take each other's places.
    pools = {lp.id: request or problem.ends_of(lp) for lp, request in zip(drafted, served, strict=True)}
    now = {lightpath.id: lightpath.route for lightpath in problem.in_force.lightpaths}
    on_route: dict[object, deque[str]] = defaultdict(deque)
    for lightpath in drafted if now else ():
        on_route[pools[lightpath.id], lightpath.route.nodes, lightpath.route.links].append(lightpath.id)
    ids: dict[str, str] = {}
    others: dict[object, deque[str]] = defaultdict(deque)
    for request in sorted(problem.requests, key=lambda request: not request.route):
        pool = request if tells else request.ends
        for name in request.ids:
            if name in now and (same := on_route[pool, now[name].nodes, now[name].links]):
                ids[same.popleft()] = name
            else:
                assert not request.route, f"the method moved {name} off the route that it had to keep"
                others[pool].append(name)
    return ids | {name: others[pool].popleft() for name, pool in pools.items() if name not in ids}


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
