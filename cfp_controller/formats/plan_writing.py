"""A plan as the text of its file, in the lowest version that can hold it."""

import math
from dataclasses import asdict
from typing import Any

from cfp_controller.formats.json_text import format_json, given
from cfp_controller.formats.plan_schema import FORMAT
from cfp_controller.model.collector import collector_paused
from cfp_controller.model.modes import Mode
from cfp_controller.model.network import Link, Node
from cfp_controller.model.options import OPTIONS
from cfp_controller.model.plan import Cost, Lightpath, Plan, Route, named_routes
from cfp_controller.model.reach import Optics
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.terms import NO_TERMS, Terms


@collector_paused()
def format_plan(plan: Plan) -> str:
    """The file's text, one record a line so that two plans can be compared with diff."""
    version = lowest_version(plan)
    options = {
        option.name: getattr(plan.options, option.name)
        for option in OPTIONS
        if option.version == 1 or plan.options.given(option.name)
    }
    document = {
        "format": FORMAT,
        "version": version,
        "name": plan.name,
        "scheme": plan.scheme,
        "base": plan.base,
        "last_id": plan.last_id or None,
        "cost": plan.cost and _cost(plan.cost, version),
        "optimal": plan.optimal,
        "options": given(options),
        "nodes": list(map(node_record, plan.nodes)),
        "links": [given(asdict(link)) for link in plan.links],
        "risks": [asdict(risk) for risk in plan.risks] or None,
        "without": plan.without or None,
        "cycles": [given({"id": c.id, **_route(c.route), "open_at": c.open_at}) for c in plan.cycles],
        "lightpaths": list(map(_lightpath, plan.lightpaths)),
        "idle_lightpaths": list(map(_lightpath, plan.idle_lightpaths)) or None,
        "optics": plan.optics and _optics(plan.optics, plan.links),
        "modes": [_mode(mode, plan.links) for mode in plan.modes] or None,
        "line": plan.line,
    }
    return format_json(given(document))


def lowest_version(plan: Plan) -> int:
    """The oldest version of the file that loses nothing of the plan, so that older releases can take it."""
    needs_2 = (
        any((plan.risks, plan.base, plan.last_id, plan.without, plan.optics, plan.line))
        or (plan.cost and plan.cost.regenerators)
        or any(named.route.regenerators for named in named_routes(plan))
    )
    needs_3 = (
        any(lp.ordered or lp.circuits or lp.gbps is not None or lp.terms != NO_TERMS for lp in plan.lit)
        or any(cycle.open_at for cycle in plan.cycles)
        or plan.modes
        or not all(node.regenerators for node in plan.nodes)
    )
    options = (option.version for option in OPTIONS if plan.options.given(option.name))
    return max(3 if needs_3 else 2 if needs_2 else 1, TRAITS[plan.scheme].file_version, *options)


def node_record(node: Node) -> dict[str, Any]:
    return given(asdict(node) | {"regenerators": None if node.regenerators else False})


def _cost(cost: Cost, version: int) -> dict[str, Any]:
    record = asdict(cost) | {"gap": round(cost.gap, 6)}
    if version == 1:
        del record["regenerators"]
    if not cost.transceivers:
        del record["transceivers"]
    return record


def _mode(mode: Mode, links: tuple[Link, ...]) -> dict[str, Any]:
    record = {"mode": mode.name, "gbps": mode.gbps, "ghz": mode.ghz, "km": mode.km, "cost": mode.cost}
    return given(record | {"optics": mode.optics and _optics(mode.optics, links)})


def _optics(optics: Optics, links: tuple[Link, ...]) -> dict[str, Any]:
    reach = optics.reach
    use = {arc: share for arc, share in reach.use.items() if math.isfinite(share)}
    return {
        "transceiver": optics.transceiver,
        "mode": optics.mode,
        "wavelengths": optics.wavelengths,
        "first_thz": optics.first_thz,
        "spacing_ghz": optics.spacing_ghz,
        "limit": reach.limit,
        "unit": reach.unit,
        "use": {
            link.id: [use.get((link.id, link.a)), use.get((link.id, link.b))]
            for link in links
            if (link.id, link.a) in reach.use
        },
        "equipment": optics.equipment,
    }


def _route(route: Route) -> dict[str, Any]:
    record: dict[str, Any] = {"nodes": route.nodes, "links": route.links}
    return record | given(
        {"channels": route.channels or None, "slots": route.slots, "regenerators": route.regenerators or None}
    )


def _lightpath(lightpath: Lightpath) -> dict[str, Any]:
    record = {"id": lightpath.id} | _route(lightpath.route)
    if lightpath.head_end:
        record |= given({"cycle": lightpath.cycle, "head_end": lightpath.head_end})
    elif lightpath.cycle or lightpath.stub_cycle:
        record |= {"cycle": lightpath.cycle, "stub_cycle": lightpath.stub_cycle}
    return record | given(
        {
            "hop_cycles": lightpath.hop_cycles or None,
            "backup": _route(lightpath.backup) if lightpath.backup else None,
            "unprotected": lightpath.unprotected or None,
            "segment_of": lightpath.segment_of,
            "ordered": lightpath.ordered or None,
            "mode": lightpath.mode,
            "gbps": lightpath.gbps,
            "circuits": lightpath.circuits or None,
            "circuit_gbps": lightpath.circuit_gbps or None,
            "terms": None if lightpath.terms == NO_TERMS else _terms(lightpath.terms),
            "displaced": lightpath.displaced or None,
        }
    )


def _terms(terms: Terms) -> dict[str, Any]:
    return {key: value for key, value in asdict(terms).items() if value != getattr(NO_TERMS, key)}
