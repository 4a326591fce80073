"""Turn the records of a plan file into a plan, checking that they refer to each other soundly.

Whether the plan survives a failure is for the tracer to say.
"""

import math
from collections.abc import Collection, Iterable, Mapping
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
from cfp_controller.model.modes import Mode, slots_in
from cfp_controller.model.network import Link, Node, Risk
from cfp_controller.model.options import OPTIONS, Options
from cfp_controller.model.plan import Cost, Cycle, Lightpath, Plan, Scheme
from cfp_controller.model.reach import Optics, Reach, lengths
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.terms import NO_TERMS, Terms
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
    routes, modes = RouteReader(links, options), _modes(record, options, links)
    widths = _cycle_widths(record, modes)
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
        optics=_optics(record.optics, links) if record.optics else None,
        modes=tuple(modes.values()),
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


def _modes(record: PlanRecord, options: Options, links: tuple[Link, ...]) -> dict[str, Mode]:
    _unique("modes", (mode.mode for mode in record.modes))
    if bool(record.modes) != options.flexible:
        cause = "a plan on the flexible grid has both 'modes' and the option 'modes' or 'transceiver'"
        raise InputError(cause, place="modes")
    modes = {}
    for mode in record.modes:
        place = f"mode {mode.mode}"
        if (mode.km is None) == (mode.optics is None):
            raise InputError("it needs either 'km' or 'optics'", place=place)
        try:
            slots = slots_in(mode.ghz)
        except ValueError as error:
            raise InputError(str(error), place=place) from None
        optics = _optics(mode.optics, links) if mode.optics else None
        modes[mode.mode] = Mode(mode.mode, mode.gbps, slots, mode.cost, mode.km, optics)
    return modes


def _slots(record: LightpathRecord, modes: Mapping[str, Mode]) -> int | None:
    place = f"lightpath {record.id}"
    _known("mode", [record.mode], modes, place)
    if modes and record.mode is None:
        raise InputError("the plan is on the flexible grid, so it needs a 'mode'", place=place)
    return modes[record.mode].slots if record.mode else None


def _cycle_widths(record: PlanRecord, modes: Mapping[str, Mode]) -> dict[str | None, int | None]:
    """A cycle has the width of its lightpaths. One that is switched at its head end may be narrower."""
    widths: dict[str | None, int | None] = {
        cycle.id: cycle.slots for cycle in record.cycles if modes and cycle.slots
    }
    lit = record.lightpaths + record.idle_lightpaths if modes else []
    for lightpath in sorted(lit, key=lambda each: -(_slots(each, modes) or 0)):
        slots = _slots(lightpath, modes) or 0
        for cycle in filter(None, (lightpath.cycle, lightpath.stub_cycle, *lightpath.hop_cycles)):
            width = widths.setdefault(cycle, slots) or 0
            if width < slots or (width > slots and not lightpath.head_end):
                cause = f"its mode takes {slots} slots, but its cycle {cycle} has {width}"
                raise InputError(cause, place=f"lightpath {lightpath.id}")
    for lone in (cycle for cycle in record.cycles if modes and cycle.id not in widths):
        raise InputError("it has no lightpath, so it needs its 'slots'", place=f"cycle {lone.id}")
    return widths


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


def _optics(record: OpticsRecord, links: tuple[Link, ...]) -> Optics:
    _known("link", record.use, {link.id for link in links}, "optics.use")
    use = {
        (link.id, end): math.inf if share is None else share
        for link in links
        for end, share in zip((link.a, link.b), record.use.get(link.id, ()), strict=False)
    }
    rest = record.model_dump(exclude={"use", "limit", "unit"})
    return Optics(reach=Reach(use, record.limit, record.unit), **rest)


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
    _known("cycle", (record.cycle, record.stub_cycle, *record.hop_cycles), cycles, place)
    slots, terms = _slots(record, modes), _terms(record, place)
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
            _known("lightpath", [lightpath.head_end], routes, place)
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
