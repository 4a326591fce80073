"""From a design in integers to a plan with names, ids and a price."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from cfp_controller.model.collector import collector_paused
from cfp_controller.model.network import Node
from cfp_controller.model.plan import (
    Cost,
    Cycle,
    Lightpath,
    Plan,
    Route,
    Scheme,
    named_routes,
    regenerator_count,
)
from cfp_controller.planner.problem import Arcs, Design, Problem, Routed
from cfp_controller.planner.problem.blocks import Segment
from cfp_controller.planner.problem.preparation import Order


def draft(
    problem: Problem, design: Design, scheme: Scheme = "cfp", cycle_ids: Sequence[str] = (), prefix: str = "L"
) -> Plan:
    """The design as a plan without costs, whose ids C1... and L1... follow the design's order."""
    names = cycle_ids or [f"C{c + 1}" for c in range(len(design.cycles))]

    def route(arcs: Arcs, cycle: int | None, regenerators: Arcs, by_hop: tuple[int, ...] = ()) -> Route:
        of_cycle = (design.channels[cycle],) * len(arcs) if design.channels and cycle is not None else ()
        return problem.route_of(arcs, by_hop or of_cycle, regenerators)

    def lightpath(i: int, routed: Routed) -> Lightpath:
        backup = routed.backup, None, routed.backup_regenerators, routed.backup_channels
        return Lightpath(
            f"{prefix}{i + 1}",
            route(routed.arcs, (*routed.hop_cycles, routed.cycle)[0], routed.regenerators, routed.channels),
            cycle=None if routed.cycle is None else names[routed.cycle],
            stub_cycle=None if routed.stub_cycle is None else names[routed.stub_cycle],
            hop_cycles=tuple(names[c] for c in routed.hop_cycles),
            backup=route(*backup) if routed.backup else None,
            head_end=None if routed.head_end is None else f"{prefix}{routed.head_end + 1}",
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


def fulfil(orders: Iterable[Order], routed: Iterable[Lightpath]) -> tuple[Lightpath, ...]:
    """Hand each segment of each order a lightpath between its ends, under the order's id.

    A `head_end` follows the lightpath that it names to its new id. One that names none of `routed` stays.
    """
    between: dict[tuple[str, str], deque[Lightpath]] = defaultdict(deque)
    for lightpath in routed:
        between[lightpath.source, lightpath.destination].append(lightpath)
    placed: list[tuple[Lightpath, str, str | None]] = []
    for order in orders:
        for number, (source, destination, bridge) in enumerate(order.segments, 1):
            if bridge:
                lightpath = Lightpath("", Route((source, destination), (bridge.id,)), unprotected=True)
            else:
                lightpath = between[source, destination].popleft()
            split = len(order.segments) > 1
            placed.append(
                (lightpath, f"{order.id}.{number}", order.id) if split else (lightpath, order.id, None)
            )
    renamed: dict[str | None, str] = {lightpath.id: name for lightpath, name, _ in placed}
    return tuple(
        replace(
            lightpath, id=name, segment_of=whole, head_end=renamed.get(lightpath.head_end, lightpath.head_end)
        )
        for lightpath, name, whole in placed
    )


def assembled(base: Plan, orders: Sequence[Order], new: Plan) -> Plan:
    """`base` with the cycles and lightpaths of a draft. Idle lightpaths are numbered after the orders."""
    idle = [
        Order(f"L{len(orders) + i}", (Segment(lp.source, lp.destination, None),))
        for i, lp in enumerate(new.idle_lightpaths, 1)
    ]
    lightpaths = fulfil([*orders, *idle], (*new.lightpaths, *new.idle_lightpaths))
    served = len(lightpaths) - len(idle)
    return replace(
        base, cycles=new.cycles, lightpaths=lightpaths[:served], idle_lightpaths=lightpaths[served:]
    )


@collector_paused()
def priced(plan: Plan, link_cost: Mapping[str, int], scale: int, bound: int) -> Plan:
    """The plan, which has its channels, with its cost. `bound` is on capacity alone, bridges included."""
    # A set, because shared backups have channels in common.
    lit = {
        hop
        for _, _, route in named_routes(plan)
        for hop in zip(route.links, route.nodes, route.channels, strict=False)
    }
    regenerators = regenerator_count(plan)
    total = sum(link_cost[link] for link, _, _ in lit)
    working = sum(link_cost[link] for lightpath in plan.lightpaths for link in lightpath.route.links)
    if plan.idle_lightpaths:  # The bound knows no stubs without traffic, so it may not be met with them.
        bound = min(bound, total)

    def amount(units: int) -> float:
        return units if scale == 1 else units / scale

    cost = Cost(amount(working), amount(total - working), amount(total), amount(bound), regenerators)
    # Nothing is proven about the number of regenerators, so a plan that pays for any is not called optimal.
    pays_for_regenerators = regenerators > 0 and plan.options.regenerator_cost != 0
    return replace(
        plan, cost=cost, optimal=total == bound and not plan.idle_lightpaths and not pays_for_regenerators
    )
