"""What the planner is asked for: settle it, and refuse what cannot be had."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

from cfp_controller import optics
from cfp_controller.model.equipment import LIMITS
from cfp_controller.model.errors import InputError, NoDesignError
from cfp_controller.model.network import Network, Risk
from cfp_controller.model.options import Options, flag_of
from cfp_controller.model.plan import Plan, Scheme
from cfp_controller.model.reach import SWITCHING_MS
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.text import did_you_mean
from cfp_controller.planner.advice import Tell, advise_on_options
from cfp_controller.planner.modes import with_modes
from cfp_controller.planner.problem.outline import empty_plan
from cfp_controller.planner.rates.backlog import rows_of
from cfp_controller.planner.schemes.table import check_supported, planner_of

_REACH_OPTIONS = ("reach", "transceiver", "mode", "equipment", "modes", "mode_cost")
_REGENERATOR_OPTIONS = ("regenerator_cost", "no_regenerators")


def settled(
    network: Network,
    scheme: Scheme | None,
    options: Options,
    keep: Plan | None,
    without: Iterable[str],
    tell: Tell,
) -> Plan:
    """A plan without lightpaths yet, which records all that was asked for."""
    scheme = scheme or (keep.scheme if keep else "pxt" if options.plain else "cfp")
    planner_of(scheme)
    if keep and keep.scheme != scheme:
        raise InputError(f"that plan's scheme is {keep.scheme}, not {scheme}", place="--keep")
    if options.drop and not keep:
        raise InputError("it needs --keep too", place="--drop")
    inherited = _inherited(options, keep.options, tell) if keep else options
    inherited = replace(inherited, plain=inherited.plain or TRAITS[scheme].plain)
    check_network(network, flexible=inherited.flexible)
    plan = empty_plan(network, scheme, inherited, _known_links(network, without))
    check_supported(scheme, plan.options)
    if options.max_recovery is not None and options.max_recovery < SWITCHING_MS:
        raise NoDesignError(
            f"--max-recovery {options.max_recovery:g}: switching alone takes {SWITCHING_MS:g} ms"
        )
    if keep and keep.options.flexible != plan.options.flexible:
        grid = "flexible" if keep.options.flexible else "fixed"
        raise InputError(
            f"that plan is on the {grid} grid, and a lit lightpath cannot change grids", place="--keep"
        )
    if plan.options.flexible:
        plan = with_modes(plan, network, keep if keep and not options.has_reach else None, tell)
    elif plan.options.band:
        raise InputError("it needs --modes, or --transceiver without --mode", place="--band")
    elif plan.options.transceiver:
        plan = _with_transceiver(plan, network, keep, tell)
    if reach := plan.reach:
        flag = (
            f"{plan.options.transceiver} in {plan.options.mode!r}" if plan.optics else f"{reach.limit:g} km"
        )
        try:
            reach.require(network_in_use(network, plan.without).links, flag)
        except NoDesignError as error:
            raise NoDesignError(f"{error} with --without LINK") from None
    if keep:
        kept, asked = keep.options, plan.options
        dropped = [flag_of(name) for name in kept.limits if name not in asked.limits]
        for limit in dropped + [f"--protect {kind}" for kind in kept.protect if kind not in asked.protect]:
            tell(f"warning: the kept plan was made with {limit}: does it still hold?")
    advise_on_options(plan, tell)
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


def _inherited(options: Options, kept: Options, tell: Tell) -> Options:
    """What `--keep` carries over unasked: the survivors' backup paths, their reach and the equipment."""
    names = ["keep_backhauls"] if kept.keep_backhauls else []
    # By itself, --no-conversion is a limit like any other, which has to be repeated.
    if (limits := list(filter(kept.given, LIMITS))) not in ([], ["no_conversion"]):
        if not all(map(options.given, limits)):
            tell(f"the equipment is that of the kept plan: {' '.join(kept.flags(limits))}")
        names += limits
    if kept.has_reach and not options.has_reach:
        tell(
            "the modes are those of the kept plan" if kept.flexible else "the reach is that of the kept plan"
        )
        names += _REACH_OPTIONS
    if kept.flexible and not (options.band or options.mode or options.reach):
        names.append("band")
    if {"reach", "no_closed_loops"} & set(names) and not any(map(options.given, _REGENERATOR_OPTIONS)):
        names += _REGENERATOR_OPTIONS
    return replace(options, **{name: getattr(kept, name) for name in names})


def _with_transceiver(plan: Plan, network: Network, keep: Plan | None, tell: Tell) -> Plan:
    """The plan with GNPy's measure of each link, and its grid unless `--wavelengths` is given."""
    options = plan.options
    tell(f"measuring the links with GNPy, for {options.transceiver} in {options.mode!r}")
    plan = replace(plan, line=optics.portable_line(network.line))
    recorded = keep.optics if keep and keep.options.equipment == options.equipment else None
    measured = optics.measure(plan, options, refuse=False, like=recorded)
    if network.line_rate and measured.gbps and network.line_rate > measured.gbps:
        tell(
            f"warning: --line-rate is {network.line_rate:g} Gb/s, but {measured.transceiver} in "
            f"{measured.mode!r} carries {measured.gbps:g} Gb/s, so the reach and margins do not hold for "
            f"this traffic: choose a faster --mode, or give --line-rate {measured.gbps:g}"
        )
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


def check_network(network: Network, *, flexible: bool = False) -> None:
    """A network that was built in Python has passed no reader's checks."""
    if not network.links:
        raise InputError("there are no links: a file with only traffic goes after --demands")
    if network.traffic and not flexible:
        raise InputError(
            "the traffic is in Gb/s: give this, or --modes, to turn it into lightpaths", place="--line-rate"
        )
    if not network.lightpath_count and not any(flow.gbps > 0 for flow in network.traffic):
        raise InputError("there are no demands to plan: give --demands FILE or --all-pairs N")
    nodes = {node.id for node in network.nodes}
    for name, uses in Counter(link.id for link in network.links).items():
        if uses > 1:
            raise InputError(f"{uses} links have this id", place=f"link {name}")
    links = {link.id for link in network.links}
    for risk in network.risks:
        for name in sorted(set(risk.links) - links):
            raise InputError(f"there is no link {name!r}{did_you_mean(name, links)}", place=f"risk {risk.id}")
    pairs = [(f"link {link.id}", link.a, link.b) for link in network.links]
    pairs += [(f"demand {d.source} to {d.destination}", d.source, d.destination) for d in rows_of(network)]
    for place, *ends in pairs:
        for end in ends:
            if end not in nodes:
                raise InputError(f"there is no node {end!r}{did_you_mean(end, nodes)}", place=place)
        if ends[0] == ends[1]:
            raise InputError("both its ends are the same node", place=place)
