"""Turn the records of a plan file into a plan, checking that they refer to each other soundly.

Whether the plan survives a failure is for the tracer to say.
"""

from collections.abc import Mapping
from sys import intern

from cfp_controller.formats.plan_ids import known_ids, unique
from cfp_controller.formats.plan_modes import cycle_widths, modes_of, optics_of, slots_of
from cfp_controller.formats.plan_routes import RouteReader
from cfp_controller.formats.plan_schema import (
    CostRecord,
    CycleRecord,
    LightpathRecord,
    PlanRecord,
)
from cfp_controller.formats.plan_schemes import check_keys
from cfp_controller.model.errors import InputError
from cfp_controller.model.modes import Mode
from cfp_controller.model.network import Link, Node, Risk
from cfp_controller.model.options import OPTIONS, Options
from cfp_controller.model.plan import Cost, Cycle, Lightpath, Plan, Scheme
from cfp_controller.model.reach import lengths
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.terms import NO_TERMS, Terms


def checked_plan(record: PlanRecord) -> Plan:
    links = tuple(
        Link(intern(r.id or f"{r.a}-{r.b}"), intern(r.a), intern(r.b), r.km, r.cost, r.wavelengths)
        for r in record.links
    )
    link_ids = unique("links", (link.id for link in links))
    cycle_ids = unique("cycles", (cycle.id for cycle in record.cycles))
    unique("lightpaths", (lightpath.id for lightpath in record.lightpaths + record.idle_lightpaths))
    unique("risks", (risk.id for risk in record.risks))
    for risk in record.risks:
        known_ids("link", risk.links, link_ids, f"risk {risk.id}")
    known_ids("link", record.without, link_ids, "without")
    options = _options(record)
    routes, modes = RouteReader(links, options), modes_of(record, options, links)
    widths = cycle_widths(record, modes)
    plan = Plan(
        name=record.name,
        scheme=record.scheme,
        nodes=_nodes(record, links),
        links=links,
        risks=tuple(Risk(risk.id, tuple(dict.fromkeys(risk.links))) for risk in record.risks),
        cycles=tuple(_cycle(cycle, routes, widths.get(cycle.id)) for cycle in record.cycles),
        lightpaths=tuple(_lightpath(lp, record.scheme, routes, cycle_ids, modes) for lp in record.lightpaths),
        idle_lightpaths=tuple(
            _lightpath(lp, record.scheme, routes, cycle_ids, modes) for lp in record.idle_lightpaths
        ),
        cost=_cost(record.cost) if record.cost else None,
        optimal=record.optimal,
        options=options,
        line=record.line,
        optics=optics_of(record.optics, links) if record.optics else None,
        modes=tuple(modes.values()),
        base=record.base,
        without=tuple(record.without),
        last_id=record.last_id,
    )
    _check_head_ends(plan)
    _check_limits(plan)
    return plan


def _nodes(record: PlanRecord, links: tuple[Link, ...]) -> tuple[Node, ...]:
    unique("nodes", (node.id for node in record.nodes))
    nodes = {node.id: Node(intern(node.id), node.lat, node.lon, node.regenerators) for node in record.nodes}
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
    amounts = (record.working, record.spare, record.total, record.lower_bound, record.transceivers)
    working, spare, total, bound, transceivers = map(_whole, amounts)
    return Cost(working, spare, total, bound, record.regenerators, transceivers)


def _whole(amount: float) -> float:
    return int(amount) if amount == int(amount) else amount


def _terms(record: LightpathRecord, place: str) -> Terms:
    if record.circuit_gbps and len(record.circuit_gbps) != len(record.circuits):
        raise InputError("'circuit_gbps' must have one entry for each of 'circuits'", place=place)
    if (total := sum(record.circuit_gbps)) > (record.gbps or 0) * (1 + 1e-9):
        raise InputError(f"its circuits have {total:g} Gb/s, which is more than its 'gbps'", place=place)
    if record.terms is None:
        return NO_TERMS
    terms = Terms(**dict(record.terms))
    if terms.route and (terms.route[0], terms.route[-1]) != (record.nodes[0], record.nodes[-1]):
        raise InputError("the route of its 'terms' has other ends than its own", place=place)
    if terms.links and len(terms.links) != len(terms.route) - 1:
        raise InputError("the 'links' of its 'terms' must have one entry for each hop", place=place)
    return terms


def _cycle(record: CycleRecord, routes: RouteReader, slots: int | None) -> Cycle:
    place = f"cycle {record.id}"
    route = routes.route(record, place, slots, closed=True)
    if record.open_at not in (None, *route.nodes):
        raise InputError(f"it does not pass node {record.open_at!r}, to be open there", place=place)
    return Cycle(record.id, route, record.open_at)


def _lightpath(
    record: LightpathRecord, scheme: Scheme, routes: RouteReader, cycles: set[str], modes: Mapping[str, Mode]
) -> Lightpath:
    place = f"lightpath {record.id}"
    check_keys(record, scheme, place)
    known_ids("cycle", (record.cycle, record.stub_cycle, *record.hop_cycles), cycles, place)
    slots, terms = slots_of(record, modes), _terms(record, place)
    route, backup = routes.route(record, place, slots), None
    if record.hop_cycles and len(record.hop_cycles) != len(route.links):
        raise InputError(f"'hop_cycles' must have {len(route.links)} entries, one a hop", place=place)
    if record.backup:
        shared = TRAITS[scheme].shares_backups and terms.protection != "1+1"
        backup = routes.route(record.backup, f"backup of {place}", slots, shared=shared)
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
        mode=record.mode,
        gbps=record.gbps,
        circuits=record.circuits,
        circuit_gbps=record.circuit_gbps,
        terms=terms,
        displaced=record.displaced,
    )


def _check_head_ends(plan: Plan) -> None:
    routes = {lightpath.id: lightpath.route for lightpath in plan.lit}
    for lightpath in plan.lit:
        if lightpath.head_end is not None:
            place = f"lightpath {lightpath.id}"
            known_ids("lightpath", [lightpath.head_end], routes, place)
            reverse = routes[lightpath.head_end]
            if (reverse.nodes[::-1], reverse.links[::-1]) != (lightpath.route.nodes, lightpath.route.links):
                cause = f"its 'head_end' {lightpath.head_end} does not run back over the same links"
                raise InputError(cause, place=place)


def _check_limits(plan: Plan) -> None:
    """A limit that the plan records must be one that it can be held to."""
    if plan.options.transceiver and not plan.optics_by_mode:
        raise InputError(
            "a plan for a transceiver needs the 'optics' that `cfp plan` records", place="options"
        )
    for name in ("reach", "max_recovery", "modes"):
        if plan.options.given(name):
            lengths(plan.links, f"the plan's {name!r}")
