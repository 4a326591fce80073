"""What the planner is asked for: settle it, refuse what cannot be had, and warn of what may surprise."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

import networkx as nx

from cfp_controller import optics
from cfp_controller.model.errors import InputError, NoDesignError
from cfp_controller.model.failure import Failure, failures_of
from cfp_controller.model.network import Network, Risk
from cfp_controller.model.options import Options, flag_of
from cfp_controller.model.plan import Plan, Scheme
from cfp_controller.model.reach import SWITCHING_MS
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.text import counted, did_you_mean, some
from cfp_controller.planner.problem.preparation import Order, check_network
from cfp_controller.planner.schemes.base import UnsupportedError
from cfp_controller.planner.schemes.table import check_supported, planner_of, schemes_for
from cfp_controller.switching.verification import verify

Tell = Callable[[str], None]

_REACH_OPTIONS = ("reach", "transceiver", "mode", "equipment")
_REGENERATOR_OPTIONS = ("regenerator_cost", "no_regenerators")


def empty_plan(
    network: Network,
    scheme: Scheme | None,
    options: Options,
    keep: Plan | None,
    without: Iterable[str],
    tell: Tell,
) -> Plan:
    """A plan without lightpaths yet, which records all that was asked for."""
    scheme = scheme or (keep.scheme if keep else "cfp")
    planner_of(scheme)
    if keep and keep.scheme != scheme:
        raise InputError(f"that plan's scheme is {keep.scheme}, not {scheme}", place="--keep")
    check_network(network)
    plan = Plan(
        name=network.name,
        scheme=scheme,
        nodes=network.nodes,
        links=network.links,
        risks=network.risks,
        lightpaths=(),
        options=_inherited(options, keep.options, tell) if keep else options,
        without=_known_links(network, without),
    )
    check_supported(scheme, plan.options)
    if options.max_recovery is not None and options.max_recovery < SWITCHING_MS:
        raise NoDesignError(
            f"--max-recovery {options.max_recovery:g}: switching alone takes {SWITCHING_MS:g} ms"
        )
    if plan.options.transceiver:
        plan = _with_transceiver(plan, network, keep, tell)
    if reach := plan.reach:
        flag = f"{plan.options.transceiver} in {plan.options.mode!r}" if plan.optics else "--reach"
        try:
            reach.require(network_in_use(network, plan.without).links, flag)
        except NoDesignError as error:
            raise NoDesignError(f"{error} with --without LINK") from None
    if keep:
        kept, asked = keep.options, plan.options
        dropped = [flag_of(name) for name in kept.limits if name not in asked.limits]
        for limit in dropped + [f"--protect {kind}" for kind in kept.protect if kind not in asked.protect]:
            tell(f"warning: the kept plan was made with {limit}: does it still hold?")
    _advise(plan, tell)
    return plan


def network_in_use(network: Network, without: Collection[str]) -> Network:
    """The network less the links to keep off."""
    if not without:
        return network
    risks = (
        Risk(risk.id, tuple(link for link in risk.links if link not in without)) for risk in network.risks
    )
    links = tuple(link for link in network.links if link.id not in without)
    return replace(network, links=links, risks=tuple(risk for risk in risks if risk.links))


def check_demands(plan: Plan, orders: Sequence[Order], tell: Tell) -> None:
    """Refuse the demands that the plan's scheme, or any scheme, cannot protect as asked."""
    if TRAITS[plan.scheme].two_way:
        _check_two_way(plan.scheme, orders)
    if plan.options.protect:
        _check_separations(plan, Counter(order.ends for order in orders), tell)
    if plan.options.has_reach and (joints := [s.source for order in orders for s in order.segments[1:]]):
        tell(
            f"warning: lightpaths are dropped and added again at the cut nodes {some(joints)}. That takes "
            f"{counted(len(joints), 'regeneration')}, which the count of regenerators leaves out"
        )


def warn_of_risks(plan: Plan, tell: Tell) -> None:
    """Tell what the risk groups would cost a finished plan that was not asked to survive them."""
    if not plan.risks or "risks" in plan.options.protect:
        return
    found = verify(plan, cuts=(), fail=["risks"], end_to_end=False).failures
    if lost := [violation for violation in found if violation.kind == "risks" and violation.limit is None]:
        whole = {lightpath.id: lightpath.segment_of or lightpath.id for lightpath in plan.lightpaths}
        at_risk = counted(len({whole[violation.lightpath] for violation in lost}), "lightpath")
        able = schemes_for(replace(plan.options, protect=(*plan.options.protect, "risks")))
        other = "" if plan.scheme in able else f" with --scheme {' or '.join(able)}"
        tell(
            f"warning: {at_risk} at risk: the plan does not survive the risk groups "
            f"{some(violation.cut for violation in lost)}. --protect risks{other} plans for them"
        )


def _inherited(options: Options, kept: Options, tell: Tell) -> Options:
    """What `--keep` carries over unasked: the survivors' backup paths and their reach must not change."""
    names = ["keep_backhauls"] if kept.keep_backhauls else []
    if kept.has_reach and not options.has_reach:
        tell("the reach is that of the kept plan")
        names += _REACH_OPTIONS
        if not any(map(options.given, _REGENERATOR_OPTIONS)):
            names += _REGENERATOR_OPTIONS
    return replace(options, **{name: getattr(kept, name) for name in names})


def _with_transceiver(plan: Plan, network: Network, keep: Plan | None, tell: Tell) -> Plan:
    """The plan with GNPy's measure of each link, and its grid unless `--wavelengths` is given."""
    options = plan.options
    tell(f"measuring the links with GNPy, for {options.transceiver} in {options.mode!r}")
    plan = replace(plan, line=optics.portable_line(network.line))
    recorded = keep.optics if keep and keep.options.equipment == options.equipment else None
    measured = optics.measure(plan, options, refuse=False, like=recorded)
    wavelengths = options.wavelengths or measured.wavelengths
    return replace(plan, optics=measured, options=replace(options, wavelengths=wavelengths))


def _known_links(network: Network, names: Iterable[str]) -> tuple[str, ...]:
    chosen = tuple(dict.fromkeys([names] if isinstance(names, str) else names))
    links = {link.id for link in network.links}
    for name in chosen:
        if name not in links:
            raise InputError(
                f"the network has no link {name!r}{did_you_mean(name, links)}", place="--without"
            )
    if len(chosen) == len(links):
        raise InputError("no link is left", place="--without")
    return chosen


def _advise(plan: Plan, tell: Tell) -> None:
    options, planner = plan.options, planner_of(plan.scheme)
    if options.method not in ("auto", *planner.methods):
        tell(f"warning: --method {options.method} is for CFP; {plan.scheme} has only one method")
    if options.given("regenerator_cost") and not options.has_reach:
        tell("warning: without --reach or --transceiver there are no regenerators for --regenerator-cost")
    if "risks" in options.protect and not plan.risks:
        tell("warning: --protect risks: the network has no risk groups")
    if options.has_reach and planner.better_with_reach:
        tell(f"hint: under a reach, --scheme {planner.better_with_reach} usually costs less")


def _check_two_way(scheme: Scheme, orders: Iterable[Order]) -> None:
    wanted = Counter(order.ends for order in orders)
    if one_way := [f"{a} to {b}" for (a, b), lightpaths in wanted.items() if lightpaths > wanted[b, a]]:
        raise UnsupportedError(
            f"{scheme} protects only two-way lightpaths, but there are fewer back than forth for "
            f"the demands {some(one_way, 3)}: add the reverses, or use --scheme hybrid",
            place="--scheme",
        )


def _check_separations(plan: Plan, wanted: Counter[tuple[str, str]], tell: Tell) -> None:
    """A risk group or a node whose loss separates a demand's ends is like a bridge: no route avoids it."""
    losses = {}
    for failure in failures_of(plan, plan.options.protect):
        if failure.kind != "links" and (separated := _separated(plan, failure, wanted)):
            if not plan.options.allow_unprotected:
                source, destination = separated[0]
                raise NoDesignError(
                    f"demand {source} to {destination}: the {failure} separates its ends, so nothing can "
                    "protect it from that. --allow-unprotected protects all the rest"
                )
            losses[failure] = sum(wanted[pair] for pair in separated)
    if losses:
        each = (f"{failure} ({counted(lost, 'lightpath')})" for failure, lost in losses.items())
        tell(f"warning: no route avoids {some(each)}")


def _separated(plan: Plan, failure: Failure, pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    down = {*failure.links, *plan.without}
    graph: nx.Graph[str] = nx.Graph((link.a, link.b) for link in plan.links if link.id not in down)
    graph.add_nodes_from(node.id for node in plan.nodes)
    part = {node: i for i, nodes in enumerate(nx.connected_components(graph)) for node in nodes}
    return [(a, b) for a, b in pairs if part[a] != part[b] and failure.node not in (a, b)]
