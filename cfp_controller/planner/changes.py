"""One change to a live plan, within the limits that the plan records. No solver is needed."""

import math
from collections.abc import Iterable
from dataclasses import replace

from cfp_controller.model.errors import InputError
from cfp_controller.model.plan import REVERSE_SUFFIX, Lightpath, Plan, wholes_of
from cfp_controller.model.schemes import TRAITS, is_two_way
from cfp_controller.model.text import did_you_mean, some
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.insertion.judge import trace
from cfp_controller.planner.insertion.placers import Placers
from cfp_controller.planner.insertion.removal import withdraw
from cfp_controller.planner.insertion.repair import needs_repair
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.pricing import priced
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.problem.outline import asked_for, ends_of, is_routed, lightpath_ids, with_new
from cfp_controller.planner.problem.preparation import pose
from cfp_controller.planner.rates.backlog import Load
from cfp_controller.planner.rates.modes import ModeChoice
from cfp_controller.planner.solving import solve


def add(
    old: Plan,
    source: str,
    destination: str,
    name: str | None = None,
    two_way: bool = False,
    gbps: float | None = None,
) -> Plan:
    """The plan with one more lightpath, or two over the same links. A repeated `name` adds none.

    On the flexible grid it gets the cheapest mode that carries `gbps`, and that reaches.
    """
    nodes = [node.id for node in old.nodes]
    for end in (source, destination):
        if end not in nodes:
            raise InputError(f"the plan has no node {end!r}{did_you_mean(end, nodes)}")
    if source == destination:
        raise InputError(f"both ends of the lightpath are the node {source!r}")
    if name is not None and not (name.isprintable() and name and name == name.strip()):
        raise InputError(f"{name!r} is no id: it must be printable, without spaces at its ends", place="--id")
    _check_rate(old, gbps)
    load = Load(gbps if old.modes else None)
    requests = [(name, source, destination), (name and name + REVERSE_SUFFIX, destination, source)]
    missing = [request for request in requests[: 1 + two_way] if not _is_there(old, *request, gbps)]
    if not missing:
        return old
    if not two_way and is_two_way(old):
        subject = old.scheme if TRAITS[old.scheme].two_way else "a plan with --duplex"
        raise InputError(f"{subject} protects only two-way lightpaths: add it with --two-way")

    outline = old
    if old.idle_lightpaths:
        placers = Placers(Workspace(pose(old, old)))
        missing = [
            (own, a, b)
            for own, a, b in missing
            if not _revived(placers, own, load.on(asked_for(a, b)), alone=not two_way)
        ]
        outline = placers.space.plan()
    fresh = lightpath_ids(old, name or "")
    ids = [chosen or next(fresh) for chosen, _, _ in missing]
    wanted = [load.on(asked_for(source, destination)) for _, source, destination in missing]
    outline = with_new(outline, wanted, ids, live=True)
    if old.modes:
        outline = ModeChoice(old, wanted, live=True).chosen(outline)
    for taken in {lp.id for lp in old.lit} & {lp.id for lp in outline.lightpaths if not is_routed(lp)}:
        raise InputError(f"its segment would have the id {taken!r}, which is in use", place="--id")
    return _changed(pose(outline, old, duplex=two_way), Budget.of(math.inf))


def remove(old: Plan, name: str) -> Plan:
    """The plan without a lightpath, and without the spare capacity that only it needed."""
    wholes = wholes_of(old)
    if name not in wholes:
        for whole in (lightpath.segment_of for lightpath in old.lightpaths if lightpath.id == name):
            raise InputError(f"{name} is one segment of the lightpath {whole}: remove that")
        if carriers := [whole for whole, parts in wholes.items() if name in parts[0].circuits]:
            raise InputError(f"{name} is a circuit, and no lightpath: it rides on {some(carriers)}")
        raise InputError(f"the plan has no lightpath {name!r}{did_you_mean(name, wholes)}")
    space = Workspace(pose(old, old))
    neighbours = set(space.neighbours(wholes[name]))
    withdraw(space, (segment.id for segment in wholes[name]))
    trace(space, sorted(neighbours & space.lightpaths.keys()))[0].require()
    return priced(space.problem, space.plan())


def keep_off(old: Plan, links: Iterable[str], budget: Budget) -> Plan:
    """The plan that uses none of these links, and may use all others, protected as far as they allow."""
    without, known = tuple(dict.fromkeys(links)), [link.id for link in old.links]
    for link in without:
        if link not in known:
            raise InputError(f"the plan has no link {link!r}{did_you_mean(link, known)}")
    return _changed(with_repairs(replace(old, without=without), old), budget)


def with_repairs(outline: Plan, old: Plan) -> Problem:
    """The problem of completing `outline`, and of protecting again all in it that is not safe as it is."""
    return pose(outline, old, (lightpath for lightpath in outline.lit if needs_repair(outline, lightpath)))


def _changed(problem: Problem, budget: Budget) -> Plan:
    return priced(problem, solve(problem, budget, quick=True).plan)


def _check_rate(plan: Plan, gbps: float | None) -> None:
    if gbps is None:
        return
    if not 0 < gbps < math.inf:
        raise InputError(f"must be a positive number of Gb/s, not {gbps}", place="--gbps")
    rates = [mode.gbps for mode in plan.modes] or [plan.optics.gbps if plan.optics else 0]
    if not max(rates):
        raise InputError("the plan has neither modes nor a transceiver, so it knows no rates", place="--gbps")
    if gbps > max(rates):
        raise InputError(
            f"a lightpath of this plan carries {max(rates):g} Gb/s at most, not {gbps:g}", place="--gbps"
        )


def _is_there(plan: Plan, name: str | None, source: str, destination: str, gbps: float | None) -> bool:
    """Whether the request is a repeat. An id that stands for something else is refused."""
    holders = [
        lightpath for lightpath in plan.lit if name in (lightpath.id, lightpath.segment_of or lightpath.id)
    ]
    if not holders:
        return False
    carries = holders[0] in plan.lightpaths
    if ends_of(holders) != (source, destination) or holders[0].segment_of not in (
        None,
        name if carries else None,
    ):
        start, end = ends_of(holders)
        state = "" if carries else ", which stays lit without traffic for another's sake"
        raise InputError(f"{name} is the id of a lightpath from {start} to {end}{state}", place="--id")
    for mode in (plan.mode_of(lightpath) for lightpath in holders if lightpath.mode):
        if not mode.carries(gbps):
            raise InputError(f"{name} is the id of a lightpath of only {mode.gbps:g} Gb/s", place="--id")
    return carries


def _revived(placers: Placers, name: str | None, wanted: Lightpath, *, alone: bool) -> bool:
    """An idle lightpath is taken if it was asked for by its id, or if any single one will do."""
    if name is not None and name in placers.space.idle:
        if not placers.revive(name, wanted, build=True):
            raise InputError(
                f"{name} is lit without traffic, on a route that cannot be protected", place="--id"
            )
        return True
    return name is None and alone and placers.revive_any(wanted, build=False)
