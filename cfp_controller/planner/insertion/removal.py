"""Take lightpaths out of a plan, and with them whatever only they needed."""

from collections.abc import Iterable
from dataclasses import replace

from cfp_controller.model.plan import Lightpath, Plan
from cfp_controller.model.terms import NO_TERMS
from cfp_controller.planner.insertion.judge import exposure, trace
from cfp_controller.planner.insertion.workspace import Workspace, cycles_named
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.problem.outline import bare, is_routed, unrouted


def withdraw(space: Workspace, names: Iterable[str]) -> None:
    """End these lightpaths' traffic. One stays lit, as idle, while another needs its stub or senses by it."""
    gone = [space.lightpaths[name] for name in names]
    for lightpath in gone:
        space.put(
            replace(
                bare(lightpath),
                stub_cycle=lightpath.stub_cycle,
                ordered=False,
                gbps=None,
                circuits=(),
                circuit_gbps=(),
                terms=NO_TERMS,
                displaced=False,
            )
        )
    space.idle |= {lightpath.id for lightpath in gone}
    prune(space, {cycle for lightpath in gone for cycle in cycles_named(lightpath)})


def set_free(problem: Problem, names: set[str], free: set[str]) -> Plan:
    """The outline in which these lightpaths, and those bound up with them, have no route again.

    Only those that are `free` may lose theirs. An old route stays lit, as idle, while another needs it.
    """
    outline = problem.outline
    names = names | {lp.id for lp in outline.lightpaths if lp.head_end in names}
    wholes = {lp.segment_of or lp.id for lp in outline.lightpaths if lp.id in names}
    leaving = [
        lp
        for lp in outline.lightpaths
        if (lp.segment_of or lp.id) in wholes and lp.id in free and is_routed(lp)
    ]
    space = Workspace(problem)
    stand_ins: dict[str | None, str] = dict(zip((lp.id for lp in leaving), space.spare_ids(), strict=False))
    for lightpath in list(space.lightpaths.values()):
        if lightpath.id in stand_ins:
            space.drop(lightpath)
            space.put(replace(lightpath, id=stand_ins[lightpath.id], segment_of=None))
        elif lightpath.head_end in stand_ins:
            space.put(replace(lightpath, head_end=stand_ins[lightpath.head_end]))
    withdraw(space, stand_ins.values())
    plan = space.plan()
    left = {lightpath.id: lightpath for lightpath in plan.lightpaths}
    return replace(plan, lightpaths=tuple(left.get(lp.id) or unrouted(lp) for lp in outline.lightpaths))


def strip(space: Workspace, lightpath: Lightpath) -> None:
    """Take a lightpath's protection away, and leave it lit."""
    space.put(replace(bare(lightpath), unprotected=lightpath.id not in space.idle))
    space.live.discard(("backup", lightpath.id))


def prune(space: Workspace, changed: set[str]) -> None:
    """Drop the cycles that protect nothing, and the idle lightpaths that help nobody.

    A lent stub is tried for its need only in the groups of the `changed` cycles.
    """
    for name, cycle in list(space.cycles.items()):
        members = list(space.members[name].values())
        if not any(name in (member.cycle, *member.hop_cycles) for member in members):
            for member in members:
                space.put(replace(member, stub_cycle=member.cycle))
            space.drop(cycle)
    sensed = {lightpath.head_end for lightpath in space.lightpaths.values()}
    # Half a duplex keeps its reverse. It could else pass for the other half of one on another frequency.
    for name in space.idle if space.frame.options.duplex else ():
        if (mate := space.reverse_of(space.lightpaths[name])) and mate.id not in space.idle:
            sensed.add(name)
    for lightpath in [space.lightpaths[name] for name in sorted(space.idle)]:
        if lightpath.stub_cycle in changed and _can_stop_lending(space, lightpath):
            space.put(lightpath := bare(lightpath))
        if lightpath.stub_cycle is None and lightpath.id not in sensed:
            space.drop(lightpath)


def _can_stop_lending(space: Workspace, idle: Lightpath) -> bool:
    assert idle.stub_cycle is not None
    against = {arc ^ 1 for arc in space.working(idle)}
    borrowers = [
        member.id
        for member in space.members[idle.stub_cycle].values()
        if member.cycle == idle.stub_cycle and not against.isdisjoint(space.working(member))
    ]
    if not borrowers:
        return True
    exposed, mark = exposure(space, borrowers), space.mark()
    space.put(bare(idle))
    verdict, regenerators = trace(space, borrowers)
    space.undo(mark)
    return verdict.ok and not regenerators and exposed.issuperset(verdict.exposed)
