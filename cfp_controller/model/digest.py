"""A short name for what a plan makes the network do."""

import hashlib
import json

from cfp_controller.model.plan import Lightpath, Plan, named_routes
from cfp_controller.model.terms import NO_TERMS


def plan_digest(plan: Plan) -> str:
    """A hash of what determines the tables, and of which lightpaths carry traffic and which circuits.

    The name, the cost, the order of the records and the plan's history do not count. Channels do, so assign
    them first. Plans store it as their `base`, so what goes into it must stay as it is.
    """
    options = plan.options
    idle = {lightpath.id for lightpath in plan.idle_lightpaths}
    # Limits steer the compiler's choice among backup paths.
    limits: dict[str, object] = {}
    for mode, reach in sorted(plan.reaches.items()):
        uses = sorted((arc, float(use)) for arc, use in reach.use.items())
        limits[f"reach of {mode}" if mode else "reach"] = [float(reach.limit), uses]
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
    if plan.modes:
        widths = sorted((kind, owner, route.slots) for kind, owner, route in named_routes(plan))
        content.append([options.spectrum.low_thz, widths, sorted((lp.id, lp.mode) for lp in plan.lit)])
    if served := sorted(_service(lp) for lp in plan.lit if lp.circuits or lp.terms != NO_TERMS):
        content.append(served)
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]


def _service(lightpath: Lightpath) -> tuple[object, ...]:
    terms, rates = lightpath.terms, list(map(float, lightpath.circuit_gbps))
    latency = float(terms.max_latency_ms or 0)
    return lightpath.id, lightpath.circuits, rates, terms.protection, terms.route, terms.links, latency
