"""Turn the records of a plan file into a plan, checking that they refer to each other soundly.

Whether the plan survives a failure is for the tracer to say.
"""

import math
from collections.abc import Collection, Iterable
from sys import intern

from cfp_controller.formats.plan_routes import RouteReader
from cfp_controller.formats.plan_schema import (
    CostRecord,
    CycleRecord,
    LightpathRecord,
    OpticsRecord,
    PlanRecord,
)
from cfp_controller.formats.plan_schemes import check_keys
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Link, Node, Risk
from cfp_controller.model.options import OPTIONS, Options
from cfp_controller.model.plan import Cost, Cycle, Lightpath, Plan, Scheme
from cfp_controller.model.reach import Optics, Reach, lengths
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.text import did_you_mean


def checked_plan(record: PlanRecord) -> Plan:
    links = tuple(
        Link(intern(r.id or f"{r.a}-{r.b}"), intern(r.a), intern(r.b), r.km, r.cost, r.wavelengths)
        for r in record.links
    )
    link_ids = _unique("links", (link.id for link in links))
    cycle_ids = _unique("cycles", (cycle.id for cycle in record.cycles))
    _unique("lightpaths", (lightpath.id for lightpath in record.lightpaths + record.idle_lightpaths))
    _unique("risks", (risk.id for risk in record.risks))
    for risk in record.risks:
        _known("link", risk.links, link_ids, f"risk {risk.id}")
    _known("link", record.without, link_ids, "without")
    options = _options(record)
    routes = RouteReader(links, options.wavelengths)
    plan = Plan(
        name=record.name,
        scheme=record.scheme,
        nodes=_nodes(record, links),
        links=links,
        risks=tuple(Risk(risk.id, tuple(dict.fromkeys(risk.links))) for risk in record.risks),
        cycles=tuple(_cycle(cycle, routes) for cycle in record.cycles),
        lightpaths=tuple(_lightpath(lp, record.scheme, routes, cycle_ids) for lp in record.lightpaths),
        idle_lightpaths=tuple(
            _lightpath(lp, record.scheme, routes, cycle_ids) for lp in record.idle_lightpaths
        ),
        cost=_cost(record.cost) if record.cost else None,
        optimal=record.optimal,
        options=options,
        line=record.line,
        optics=_optics(record.optics, links) if record.optics else None,
        base=record.base,
        without=tuple(record.without),
        last_id=record.last_id,
    )
    _check_head_ends(plan)
    _check_limits(plan)
    return plan


def _unique(place: str, ids: Iterable[str]) -> set[str]:
    seen = set()
    for name in ids:
        if name in seen:
            raise InputError(f"the id {name!r} is used twice", place=place)
        seen.add(name)
    return seen


def _known(noun: str, names: Iterable[str | None], known: Collection[str], place: str) -> None:
    for name in names:
        if name is not None and name not in known:
            raise InputError(f"there is no {noun} {name!r}{did_you_mean(name, known)}", place=place)


def _nodes(record: PlanRecord, links: tuple[Link, ...]) -> tuple[Node, ...]:
    _unique("nodes", (node.id for node in record.nodes))
    nodes = {node.id: Node(intern(node.id), node.lat, node.lon) for node in record.nodes}
    for link in links:
        if link.a == link.b:
            raise InputError(f"it joins node {link.a!r} to itself", place=f"link {link.id}")
        for end in (link.a, link.b):
            nodes.setdefault(end, Node(end))
    return tuple(nodes.values())


def _options(record: PlanRecord) -> Options:
    try:
        return Options(**dict(record.options))
    except InputError as error:
        names = {option.flag: f"options.{option.name}" for option in OPTIONS}
        raise InputError(error.cause, place=names.get(error.place or "", "options")) from None


def _cost(record: CostRecord) -> Cost:
    """A whole cost stays an integer, as the planner gave it."""
    amounts = (record.working, record.spare, record.total, float(record.lower_bound))
    working, spare, total, bound = (int(amount) if amount.is_integer() else amount for amount in amounts)
    return Cost(working, spare, total, bound, record.regenerators)


def _optics(record: OpticsRecord, links: tuple[Link, ...]) -> Optics:
    _known("link", record.use, {link.id for link in links}, "optics.use")
    use = {
        (link.id, end): math.inf if share is None else share
        for link in links
        for end, share in zip((link.a, link.b), record.use.get(link.id, ()), strict=False)
    }
    rest = record.model_dump(exclude={"use", "limit", "unit"})
    return Optics(reach=Reach(use, record.limit, record.unit), **rest)


def _cycle(record: CycleRecord, routes: RouteReader) -> Cycle:
    place = f"cycle {record.id}"
    route = routes.route(record, place, closed=True)
    if record.open_at not in (None, *route.nodes):
        raise InputError(f"it does not pass node {record.open_at!r}, to be open there", place=place)
    return Cycle(record.id, route, record.open_at)


def _lightpath(record: LightpathRecord, scheme: Scheme, routes: RouteReader, cycles: set[str]) -> Lightpath:
    place = f"lightpath {record.id}"
    check_keys(record, scheme, place)
    _known("cycle", (record.cycle, record.stub_cycle, *record.hop_cycles), cycles, place)
    route, backup = routes.route(record, place), None
    if record.hop_cycles and len(record.hop_cycles) != len(route.links):
        raise InputError(f"'hop_cycles' must have {len(route.links)} entries, one a hop", place=place)
    if record.backup:
        backup = routes.route(record.backup, f"backup of {place}", shared=TRAITS[scheme].shares_backups)
        if (backup.nodes[0], backup.nodes[-1]) != (route.nodes[0], route.nodes[-1]):
            raise InputError("its backup has other ends than its working route", place=place)
    # Left out, the stub cycle is the lightpath's own; only an explicit null or a head end connects no stub.
    is_explicit = record.head_end or "stub_cycle" in record.model_fields_set
    return Lightpath(
        record.id,
        route,
        cycle=record.cycle,
        stub_cycle=record.stub_cycle if is_explicit else record.cycle,
        hop_cycles=record.hop_cycles,
        backup=backup,
        unprotected=record.unprotected,
        segment_of=record.segment_of,
        head_end=record.head_end,
        ordered=record.ordered,
    )


def _check_head_ends(plan: Plan) -> None:
    routes = {lightpath.id: lightpath.route for lightpath in plan.lit}
    for lightpath in plan.lit:
        if lightpath.head_end is not None:
            place = f"lightpath {lightpath.id}"
            _known("lightpath", [lightpath.head_end], routes, place)
            reverse = routes[lightpath.head_end]
            if (reverse.nodes[::-1], reverse.links[::-1]) != (lightpath.route.nodes, lightpath.route.links):
                cause = f"its 'head_end' {lightpath.head_end} does not run back over the same links"
                raise InputError(cause, place=place)


def _check_limits(plan: Plan) -> None:
    """A limit that the plan records must be one that it can be held to."""
    if plan.options.transceiver and not plan.optics:
        raise InputError(
            "a plan for a transceiver needs the 'optics' that `cfp plan` records", place="options"
        )
    for name in ("reach", "max_recovery"):
        if plan.options.given(name):
            lengths(plan.links, f"the plan's {name!r}")
