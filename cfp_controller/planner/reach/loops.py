"""Open each cycle, so that no amplified loop can lase.

A cycle is opened by leaving out a cross-connect that no backup path takes, or else by a regenerator.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from cfp_controller.model.failure import failures_of
from cfp_controller.model.plan import Cycle, Plan
from cfp_controller.planner.reach.sites import RouteKey
from cfp_controller.switching.compiler import compile_tables
from cfp_controller.switching.tracer import Tracer


def with_open_loops(plan: Plan, frozen: Collection[RouteKey] = ()) -> Plan:
    """The plan, which has its channels, with no cycle closed if it has `--no-closed-loops`.

    A cycle that is `frozen`, or may have no regenerator, is opened where that loses the fewest lightpaths.
    The tracer then tells which.
    """
    if not (plan.options.no_closed_loops and plan.cycles):
        return plan
    passing = _passing(replace(plan, cycles=tuple(replace(cycle, open_at=None) for cycle in plan.cycles)))

    def opened(cycle: Cycle) -> Cycle:
        route = cycle.route
        if route.regenerators:
            return replace(cycle, open_at=None)
        node = min(route.nodes, key=lambda node: (len(passing[cycle.id, node]), node != cycle.open_at))
        if not passing[cycle.id, node] or plan.options.no_regenerators or ("cycle", cycle.id) in frozen:
            return replace(cycle, open_at=node)
        return Cycle(cycle.id, replace(route, regenerators=(node,)))

    return replace(plan, cycles=tuple(map(opened, plan.cycles)))


def _passing(plan: Plan) -> dict[tuple[str, str], set[str]]:
    """By cycle and node: the lightpaths with a backup path that stays on the cycle there."""
    owners = {
        (*arc, channel): cycle.id
        for cycle in plan.cycles
        for arc, channel in zip(cycle.route.arcs, cycle.route.channels, strict=True)
    }
    passing: dict[tuple[str, str], set[str]] = defaultdict(set)
    tracer, carried = Tracer(plan.links, compile_tables(plan)), {lp.id for lp in plan.lightpaths}
    for failure in failures_of(plan, plan.options.protect):
        for outcome in tracer.fail(failure).outcomes:
            hops = outcome.hops if outcome.lightpath in carried else ()
            on = ((owners.get((hop.link, hop.source, hop.channel)), hop.source) for hop in hops)
            for (before, _), (after, node) in pairwise(on):
                if after and before == after:
                    passing[after, node].add(outcome.lightpath)
    return passing
