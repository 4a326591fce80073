"""A short name for what a plan makes the network do."""

import hashlib
import json

from cfp_controller.model.plan import Plan, named_routes


def plan_digest(plan: Plan) -> str:
    """A hash of what determines the tables, and of which lightpaths carry traffic.

    The name, the cost, the order of the records and the plan's history do not count. Channels do, so assign
    them first. Plans store it as their `base`, so what goes into it must stay as it is.
    """
    options, reach = plan.options, plan.reach
    idle = {lightpath.id for lightpath in plan.idle_lightpaths}
    # Limits steer the compiler's choice among backup paths.
    limits: dict[str, object] = {}
    if reach:
        limits["reach"] = [float(reach.limit), sorted((arc, float(use)) for arc, use in reach.use.items())]
    if options.max_recovery:
        lengths = sorted((link.id, float(link.km or 0)) for link in plan.links)
        limits["max_recovery"] = [float(options.max_recovery), lengths]
    content: list[object] = [
        plan.scheme,
        options.keep_backhauls,
        limits,
        sorted((link.id, *sorted((link.a, link.b))) for link in plan.links),
        sorted(
            (kind, owner, route.nodes, route.links, route.channels, sorted(route.regenerators))
            for kind, owner, route in named_routes(plan)
        ),
        sorted(
            (lp.id, lp.id in idle, lp.cycle, lp.stub_cycle, lp.hop_cycles, lp.head_end) for lp in plan.lit
        ),
    ]
    if opened := sorted((cycle.id, cycle.open_at) for cycle in plan.cycles if cycle.open_at):
        content.append(opened)
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]
