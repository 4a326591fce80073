"""Other plans for the same network, made from any plan of any scheme without a planner."""

from dataclasses import replace
from typing import Any

from cfp_controller.model.duplex import paired
from cfp_controller.model.equipment import LIMITS
from cfp_controller.model.overlaps import channels_of
from cfp_controller.model.plan import Lightpath, Plan
from cfp_controller.switching.compiler import compile_tables
from cfp_controller.switching.verification import verify

_TRIES = 5


def retuned(plan: Plan) -> tuple[Plan, Lightpath]:
    """The plan with its longest lightpath on a channel that nothing uses yet, and that lightpath."""
    unused = max(port.channel + port.slots for t in compile_tables(plan).values() for port in channels_of(t))
    chosen = max(plan.lightpaths, key=lambda lightpath: len(lightpath.route.links))
    moved = replace(chosen, route=replace(chosen.route, channels=(unused,) * len(chosen.route.links)))
    no_limits: dict[str, Any] = dict.fromkeys(LIMITS, False)
    band, top = plan.options.spectrum, unused + chosen.route.width
    if plan.modes and top - 1 > band.slots:
        no_limits["band"] = str(band._replace(high_thz=band.edge_thz(top)))
    variant = replace(
        plan,
        base=None,
        links=tuple(replace(link, wavelengths=None) for link in plan.links),
        lightpaths=tuple(moved if lightpath is chosen else lightpath for lightpath in plan.lightpaths),
        options=replace(plan.options, wavelengths=None, **no_limits),
    )
    return variant, moved


def reduced(plan: Plan) -> Plan:
    """The plan without one lightpath, and without those that cannot do without its stub or its signal."""
    plan = replace(plan, cost=None, base=None)
    pairs = (duplex.ids for duplex in paired(plan.lit) if plan.options.duplex)
    mates = {name: other for ids in pairs for name, other in zip(ids, reversed(ids), strict=True)}
    best = replace(plan, lightpaths=(), idle_lightpaths=())
    for first in sorted(plan.lightpaths, key=lambda lightpath: len(lightpath.route.links))[:_TRIES]:
        variant, gone = plan, {first.id}
        while gone:
            variant = replace(variant, lightpaths=tuple(lp for lp in variant.lightpaths if lp.id not in gone))
            watching = {lp.id for lp in variant.lightpaths if lp.head_end in gone or mates.get(lp.id) in gone}
            gone = watching or {failure.lightpath for failure in verify(variant).failures}
        best = max(best, variant, key=lambda candidate: len(candidate.lightpaths))
        if len(best.lightpaths) == len(plan.lightpaths) - 1:
            break
    return best
