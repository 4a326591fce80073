"""One change to a live plan, within the limits that the plan records. No solver is needed."""

from collections.abc import Iterable
from dataclasses import replace

from cfp_controller.model.digest import plan_digest
from cfp_controller.model.errors import InputError
from cfp_controller.model.plan import Plan
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.text import did_you_mean
from cfp_controller.planner.amend.adding import Adder, idle_between
from cfp_controller.planner.amend.judge import trace
from cfp_controller.planner.amend.keep import ends_of, wholes_of
from cfp_controller.planner.amend.placing import Placer
from cfp_controller.planner.amend.removal import withdraw
from cfp_controller.planner.amend.reprotect import protect_again
from cfp_controller.planner.amend.workspace import Workspace, cycles_named
from cfp_controller.planner.assembly import priced
from cfp_controller.planner.budget import Budget

REVERSE_SUFFIX = "-reverse"


def add(old: Plan, source: str, destination: str, name: str | None = None, two_way: bool = False) -> Plan:
    """The plan with one more lightpath, or two over the same links. A repeated `name` adds none."""
    nodes = [node.id for node in old.nodes]
    for end in (source, destination):
        if end not in nodes:
            raise InputError(f"the plan has no node {end!r}{did_you_mean(end, nodes)}")
    if source == destination:
        raise InputError(f"both ends of the lightpath are the node {source!r}")
    if name is not None and not (name.isprintable() and name and name == name.strip()):
        raise InputError(f"{name!r} is no id: it must be printable, without spaces at its ends", place="--id")
    requests = [(name, source, destination), (name and name + REVERSE_SUFFIX, destination, source)]
    missing = [request for request in requests[: 1 + two_way] if not _is_there(old, *request)]
    if not missing:
        return old
    if not two_way and TRAITS[old.scheme].two_way:
        raise InputError(f"{old.scheme} protects only two-way lightpaths: add it with --two-way")

    adder = Adder(Placer(space := Workspace(old)))
    space.claim(name or "")
    missing = [request for request in missing if not _revived(adder, *request, alone=not two_way)]
    forth, *back = [adder.parts(chosen or space.new_id(), *ends) for chosen, *ends in missing] or [[]]
    names = [lightpath.id for parts in (forth, *back) for lightpath, _ in parts]
    for taken in space.lightpaths.keys() & names:
        raise InputError(f"its segment would have the id {taken!r}, which is in use", place="--id")
    space.list_next(names)
    for number, part in enumerate(forth, 1):
        adder.add(*part, back[0][-number][0] if back else None)
    return _finished(space, old)


def remove(old: Plan, name: str) -> Plan:
    """The plan without a lightpath, and without the spare capacity that only it needed."""
    wholes = wholes_of(old)
    if name not in wholes:
        for whole in (lightpath.segment_of for lightpath in old.lightpaths if lightpath.id == name):
            raise InputError(f"{name} is one segment of the lightpath {whole}: remove that")
        raise InputError(f"the plan has no lightpath {name!r}{did_you_mean(name, wholes)}")
    space = Workspace(old)
    groups = {cycle for segment in wholes[name] for cycle in cycles_named(segment)}
    neighbours = {member for cycle in groups for member in space.members[cycle]}
    withdraw(space, (segment.id for segment in wholes[name]))
    trace(space, sorted(neighbours & space.lightpaths.keys()))[0].require()
    return _finished(space, old)


def keep_off(old: Plan, links: Iterable[str], budget: Budget) -> Plan:
    """The plan that uses none of these links, and may use all others, protected as far as they allow."""
    without, known = tuple(dict.fromkeys(links)), [link.id for link in old.links]
    for link in without:
        if link not in known:
            raise InputError(f"the plan has no link {link!r}{did_you_mean(link, known)}")
    space = Workspace(replace(old, without=without))
    protect_again(Placer(space), old, budget)
    return _finished(space, old)


def _is_there(plan: Plan, name: str | None, source: str, destination: str) -> bool:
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
    return carries


def _revived(adder: Adder, name: str | None, source: str, destination: str, *, alone: bool) -> bool:
    """An idle lightpath is taken if it was asked for by its id, or if any single one will do."""
    if name in adder.space.idle:
        assert name is not None
        if not adder.revive(name, build=True):
            raise InputError(
                f"{name} is lit without traffic, on a route that cannot be protected", place="--id"
            )
        return True
    idle = idle_between(adder.space, source, destination) if name is None and alone else ()
    return any(adder.revive(other, build=False) for other in idle)


def _finished(space: Workspace, old: Plan) -> Plan:
    """Priced, with the only bound that takes no time: every lightpath on a cheapest route."""
    plan, fibres = space.plan(), space.fibres
    bound = 0
    for lightpath in plan.lightpaths:
        shortest = fibres.distance(fibres.node[lightpath.source], fibres.node[lightpath.destination])
        # One with no way left is still on its old route.
        bound += int(min(shortest, fibres.cost(space.working(lightpath))))
    return replace(priced(plan, fibres.link_cost, fibres.scale, bound), base=plan_digest(old), optimal=False)
