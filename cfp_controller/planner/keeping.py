"""`--keep`: what stays of an earlier plan, and whether that meets the new plan's limits."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from cfp_controller.model.errors import InputError, NoDesignError
from cfp_controller.model.plan import REVERSE_SUFFIX, Lightpath, Plan, named_routes, wholes_of
from cfp_controller.model.schemes import is_two_way
from cfp_controller.model.text import counted, did_you_mean
from cfp_controller.planner.changes import with_repairs
from cfp_controller.planner.insertion.placing import Placer
from cfp_controller.planner.insertion.removal import withdraw
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.problem.limits import cycle_cost_limit
from cfp_controller.planner.problem.outline import Ends, ends_of, last_id, with_new
from cfp_controller.planner.problem.preparation import pose
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.verification import verify


def keeping(old: Plan, empty: Plan, demands: Sequence[Ends], tell: Callable[[str], None]) -> Problem:
    """The problem of serving `demands`, in which all that they still want of `old` is fixed."""
    old = assign_channels(old)
    verify(old).require()
    wholes, wanted = wholes_of(old), Counter(demands)
    for name in empty.options.drop:
        if name not in wholes:
            raise InputError(
                f"the kept plan has no lightpath {name!r}{did_you_mean(name, wholes)}", place="--drop"
            )
    space = Workspace(pose(old, old))
    mates = {lp.id: mate.id for lp in old.lit if old.options.duplex and (mate := space.reverse_of(lp))}
    offered = {name: parts for name, parts in wholes.items() if name not in empty.options.drop}
    staying = _staying(offered, wanted, mates)
    if dropped := [name for name in wholes if name not in staying]:
        listed = (f"{name} ({' to '.join(ends_of(wholes[name]))})" for name in dropped)
        tell(f"dropping {counted(len(dropped), 'lightpath')} of the kept plan: {', '.join(listed)}")
    for name in empty.options.drop:
        for other in staying & {name + REVERSE_SUFFIX, name.removesuffix(REVERSE_SUFFIX)}:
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
    _check_limits(problem := pose(kept, old))
    placer, served, new = Placer(Workspace(problem)), Counter(ends_of(wholes[name]) for name in staying), []
    for ends in demands:
        served[ends] -= 1
        if served[ends] < 0 and not placer.revive_any(*ends, build=is_two_way(kept)):
            new.append(ends)
    return with_repairs(with_new(placer.space.plan(), new, live=True), old)


def _staying(wholes: dict[str, list[Lightpath]], wanted: Counter[Ends], mates: Mapping[str, str]) -> set[str]:
    """The oldest lightpaths that the demands ask for, and all that were ordered through the controller.

    The two directions of a duplex lightpath are taken together where both are wanted. Either would otherwise
    have to stay lit without traffic, for the other to sense failures by.
    """
    staying = {name for name, parts in wholes.items() if parts[0].ordered}
    whole_of: dict[str | None, str] = {part.id: name for name, parts in wholes.items() for part in parts}
    sensed = (
        (name, whole_of.get(parts[0].head_end or mates.get(parts[0].id))) for name, parts in wholes.items()
    )
    for names in [*((name, other) for name, other in sensed if other), *((name,) for name in wholes)]:
        ends = [ends_of(wholes[name]) for name in names]
        if staying.isdisjoint(names) and all(wanted[pair] > 0 for pair in ends):
            staying.update(names)
            wanted.subtract(ends)
    return staying


def _check_limits(problem: Problem) -> None:
    """The new plan will record its limits, so what is kept has to meet them too."""
    kept, options = problem.outline, problem.outline.options
    limits = {link.id: options.wavelengths_of(link) for link in kept.links}
    for named in named_routes(kept):
        for link, channel in zip(named.route.links, named.route.channels, strict=True):
            if (limit := limits[link]) is not None and channel > limit:
                raise NoDesignError(
                    f"--keep: {named.name} is on channel {channel} of {link}, beyond --wavelengths {limit}"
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
        if problem.cost_of(problem.arcs_of(lightpath.route)) > problem.distance[source][destination]:
            raise NoDesignError(
                f"--keep: lightpath {lightpath.id} has a longer route than --shortest-routes allows"
            )
    verdict = verify(replace(kept, without=()))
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
