"""The tracer's verdict on the part of a plan that a change can affect."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from cfp_controller.model.plan import Lightpath, Plan, regenerator_count
from cfp_controller.planner.insertion.workspace import Workspace, cycles_named
from cfp_controller.planner.reach import ReachError, add_regenerators, with_open_loops
from cfp_controller.switching.verification import Verification, quick_verdict


def affected(space: Workspace, names: Iterable[str]) -> Plan:
    """These lightpaths with their cycles, and all the others that a failure makes compete with them."""
    lightpaths = {name: space.lightpaths[name] for name in names}
    for name, lightpath in list(lightpaths.items()):
        if lightpath.backup:
            for arc, channel in zip(space.arcs["backup", name], lightpath.backup.channels, strict=True):
                lightpaths |= {
                    other: space.lightpaths[other] for _, other in sorted(space.holders[arc][channel])
                }
    cycles: set[str] = set()
    waiting = list(lightpaths.values())
    while waiting:
        lightpath = waiting.pop()
        for name in other_segments(space, [lightpath]):
            if name not in lightpaths:
                waiting.append(lightpaths.setdefault(name, space.lightpaths[name]))
        for cycle in sorted(cycles_named(lightpath) - cycles):
            cycles.add(cycle)
            if not lightpath.hop_cycles:  # A p-cycle serves one lightpath an arc, so these never compete.
                waiting += space.members[cycle].values()
                lightpaths |= space.members[cycle]
    sensed = {lightpath.head_end for lightpath in lightpaths.values() if lightpath.head_end}
    if space.frame.options.duplex:
        sensed |= {mate.id for mate in map(space.reverse_of, lightpaths.values()) if mate}
    return space.part(sorted(cycles), lightpaths.values(), sorted(sensed - lightpaths.keys()))


def other_segments(space: Workspace, lightpaths: Iterable[Lightpath]) -> list[str]:
    """The lit segments of the same wholes, where a limit on time makes them depend on each other."""
    if not space.problem.delay_ms:
        return []
    wholes = {lightpath.segment_of: lightpath.id for lightpath in lightpaths if lightpath.segment_of}
    names = (
        segment.id
        for whole, own in wholes.items()
        for segment in space.wholes.get(whole, ())
        if segment.id != own
    )
    lit = filter(None, map(space.lightpaths.get, names))
    # During a repair, one may be waiting for its broken cycle to be replaced.
    return [segment.id for segment in lit if cycles_named(segment) <= space.cycles.keys()]


def trace(space: Workspace, names: Iterable[str]) -> tuple[Verification, int]:
    """Trace what these lightpaths affect, and count the regenerators that had to be added to new routes."""
    before = affected(space, names)
    part = with_open_loops(before, space.live)
    verdict = quick_verdict(part)
    if verdict.ok and part.optics_by_mode:  # The sums are quick, but GNPy has the last word.
        verdict = quick_verdict(part, end_to_end=True)
    beyond_reach = verdict.failures and all(violation.limit == "reach" for violation in verdict.failures)
    if beyond_reach and not part.options.no_regenerators:
        with suppress(ReachError):
            part = add_regenerators(part, frozen=space.live)
            verdict = quick_verdict(part, end_to_end=True)
    if part is before:
        return verdict, 0
    for cycle in set(part.cycles).difference(before.cycles):
        space.put(cycle)
    for lightpath in set(part.lit).difference(before.lit):
        whole = space.lightpaths[lightpath.id]
        space.put(replace(whole, route=lightpath.route, backup=lightpath.backup or whole.backup))
    return verdict, regenerator_count(part) - regenerator_count(before)


def exposure(space: Workspace, names: Iterable[str]) -> set[tuple[str, str]]:
    """The failures that lose the unprotected lightpaths among those affected: a change may not add any."""
    part = affected(space, names)
    if not part.lightpaths:
        return set()
    if not part.options.allow_unprotected and not any(lightpath.unprotected for lightpath in part.lightpaths):
        return set()
    return set(quick_verdict(part).exposed)
