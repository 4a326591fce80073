"""`--keep`: what stays of an earlier plan, and whether that meets the new plan's limits."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from cfp_controller.model.errors import InputError, NoDesignError
from cfp_controller.model.network import Network
from cfp_controller.model.plan import REVERSE_SUFFIX, Lightpath, Plan, named_routes, wholes_of
from cfp_controller.model.schemes import is_two_way
from cfp_controller.model.text import counted, did_you_mean
from cfp_controller.planner.changes import with_repairs
from cfp_controller.planner.insertion.placers import Placers
from cfp_controller.planner.insertion.removal import withdraw
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.problem.limits import cycle_cost_limit
from cfp_controller.planner.problem.outline import asked_for, ends_of, last_id
from cfp_controller.planner.problem.preparation import pose
from cfp_controller.planner.rates.backlog import Load, backlogs_of
from cfp_controller.planner.rates.grooming import with_backlogs
from cfp_controller.planner.staying import Staying
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.verification import quick_verdict, verify


def keeping(old: Plan, empty: Plan, network: Network, tell: Callable[[str], None]) -> Problem:
    """The problem of serving the network's demands, in which all that they still want of `old` is fixed."""
    old = assign_channels(old)
    (traced := verify(old)).require()
    wholes, backlogs = wholes_of(old), backlogs_of(network)
    for name in empty.options.drop:
        if name not in wholes:
            raise InputError(
                f"the kept plan has no lightpath {name!r}{did_you_mean(name, wholes)}", place="--drop"
            )
    space = Workspace(pose(old, old))
    mates = {lp.id: mate.id for lp in old.lit if old.options.duplex and (mate := space.reverse_of(lp))}
    offered = {name: parts for name, parts in wholes.items() if name not in empty.options.drop}
    staying = Staying(old, traced, backlogs, network.line_rate).of(offered, mates)
    for segment in (segment for parts in staying.values() for segment in parts):
        if segment != space.lightpaths[segment.id]:
            space.put(segment)
    if dropped := [name for name in wholes if name not in staying]:
        listed = (f"{name} ({_described(wholes[name])})" for name in dropped)
        tell(f"dropping {counted(len(dropped), 'lightpath')} of the kept plan: {', '.join(listed)}")
    for name in empty.options.drop:
        for other in staying.keys() & {name + REVERSE_SUFFIX, name.removesuffix(REVERSE_SUFFIX)}:
            tell(f"warning: {other}, the other direction of {name}, stays. Add --drop {other} to drop it too")
    withdraw(space, (segment.id for name in dropped for segment in wholes[name]))
    left = space.plan()
    kept = replace(
        empty,
        cycles=left.cycles,
        lightpaths=left.lightpaths,
        idle_lightpaths=left.idle_lightpaths,
        last_id=last_id(old),
    )
    _check_links(kept)
    _check_modes(kept, old)
    _check_limits(problem := pose(kept, old))
    placers = Placers(Workspace(problem))
    for key, backlog in backlogs.items() if kept.idle_lightpaths else ():
        for circuit in (+backlog.lightpaths).elements():
            load = Load.whole(circuit, network.line_rate if kept.modes else None)
            backlog.lightpaths[circuit] -= placers.revive_any(
                load.on(asked_for(*key)), build=is_two_way(kept)
            )
    return with_repairs(with_backlogs(placers.space.plan(), backlogs, network.line_rate, live=True), old)


def _described(segments: Sequence[Lightpath]) -> str:
    return ", ".join([" to ".join(ends_of(segments)), *segments[0].circuit_ids])


def _check_modes(kept: Plan, old: Plan) -> None:
    """A lit lightpath keeps its frequencies, so its slots must mean what they did."""
    if old.modes and kept.options.spectrum.low_thz != old.options.spectrum.low_thz:
        raise InputError(
            f"the kept plan's band starts at {old.options.spectrum.low_thz:.12g} THz", place="--band"
        )
    widths = {mode.name: mode.slots for mode in kept.modes}
    for lightpath in (lp for lp in kept.lit if lp.mode and widths.get(lp.mode) != lp.route.slots):
        mode = old.mode_of(lightpath)
        cause = (
            f"lightpath {lightpath.id} has the mode {mode.name} of {mode.ghz:g} GHz, which the new modes lack"
        )
        raise InputError(cause, place="--keep")


def _check_limits(problem: Problem) -> None:
    """The new plan will record its limits, so what is kept has to meet them too."""
    kept, options = problem.outline, problem.outline.options
    limits = {link.id: options.slots_of(link) for link in kept.links}
    for named in named_routes(kept):
        for link, channel in zip(named.route.links, named.route.channels, strict=True):
            if (limit := limits[link]) is not None and channel + named.route.width - 1 > limit:
                beyond = f"its {limit} slots" if kept.modes else f"--wavelengths {limit}"
                raise NoDesignError(
                    f"--keep: {named.name} is on channel {channel} of {link}, beyond {beyond}"
                )
        if options.no_regenerators and named.route.regenerators:
            raise NoDesignError(f"--keep: {named.name} has a regenerator, which --no-regenerators forbids")
    if options.max_cycles is not None and len(kept.cycles) > options.max_cycles:
        raise NoDesignError(f"--keep: {len(kept.cycles)} cycles stay, which is more than --max-cycles allows")
    for cycle in kept.cycles:
        if problem.cost_of(problem.arcs_of(cycle.route)) > cycle_cost_limit(problem):
            raise NoDesignError(f"--keep: cycle {cycle.id} costs more than --max-cycle-cost allows")
    for lightpath in kept.lightpaths if options.shortest_routes else ():
        source, destination = problem.ends_of(lightpath)
        is_longer = problem.cost_of(problem.arcs_of(lightpath.route)) > problem.distance[source][destination]
        if is_longer and not lightpath.terms.route:
            raise NoDesignError(
                f"--keep: lightpath {lightpath.id} has a longer route than --shortest-routes allows"
            )
    verdict = quick_verdict(replace(kept, without=()), end_to_end=True)
    if verdict.failures:
        raise NoDesignError(
            f"--keep: what stays does not meet the new limits, so plan afresh: {verdict.failures[0]}"
        )
    if verdict.unmet:
        raise NoDesignError(
            f"--keep: what stays does not suit the equipment, so plan afresh: {verdict.unmet[0]}"
        )


def _check_links(plan: Plan) -> None:
    ends = {link.id: {link.a, link.b} for link in plan.links}
    for named in named_routes(plan):
        for (link, start), end in zip(named.route.arcs, named.route.targets, strict=True):
            if ends.get(link) != {start, end}:
                raise InputError(
                    f"{named.name} uses the link {link} from {start} to {end}, which the network no longer "
                    "has. To move traffic off a link, leave it in the network and give --without",
                    place="--keep",
                )
