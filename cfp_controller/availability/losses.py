"""Which lightpaths are lost to one cut, and to a second while the first is still being repaired."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import combinations
from typing import NamedTuple

from cfp_controller.model.failure import Failure
from cfp_controller.model.plan import Arc, Lightpath, Plan
from cfp_controller.model.schemes import TRAITS
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.compiler import compile_tables
from cfp_controller.switching.tracer import CutTrace, Tracer


class Loss(NamedTuple):
    cuts: tuple[str, ...]
    """One link or two, in the order in which they were cut."""
    lightpaths: Collection[str]


def losses(plan: Plan) -> Iterator[Loss]:
    """For every state of one cut or two, in both orders."""
    return _signalled(plan) if TRAITS[plan.scheme].signalled else _traced(plan)


def _traced(plan: Plan) -> Iterator[Loss]:
    """The second cut meets the latches that the first one set.

    Latches are sets, so the order can matter only if a cut darkens a lightpath that does not cross it.
    Otherwise both orders raise the same alarms, and one trace serves them.
    """
    tracer = Tracer(plan.links, compile_tables(plan))
    traces = [tracer.fail(Failure((link.id,))) for link in plan.links]
    spreading = set()
    for trace in traces:
        yield Loss(trace.links, [outcome.lightpath for outcome in trace.outcomes if not outcome.restored])
        if len(trace.outcomes) > len(tracer.crossing(trace.links[0])):
            spreading.add(trace.links)

    def lost_to(first: CutTrace, second: CutTrace) -> set[str]:
        return tracer.lost(Failure(second.links), latched=first.alarms, down=first.links)

    for one, other in combinations(traces, 2):
        lost = lost_to(one, other)
        yield Loss(one.links + other.links, lost)
        ordered = one.links in spreading or other.links in spreading
        yield Loss(other.links + one.links, lost_to(other, one) if ordered else lost)


def _signalled(plan: Plan) -> Iterator[Loss]:
    """Backups are connected after the cut, first come first served. One that is cut frees its channels."""
    crossing: dict[str, list[Lightpath]] = defaultdict(list)
    channels: dict[str, frozenset[tuple[Arc, int]]] = {}
    for lightpath in assign_channels(plan).lightpaths:
        for link in lightpath.route.links:
            crossing[link].append(lightpath)
        if backup := lightpath.backup:
            channels[lightpath.id] = frozenset(zip(backup.arcs, backup.channels, strict=True))

    def lost_to(*cuts: str) -> Loss:
        taken: set[tuple[Arc, int]] = set()
        lost = []
        for name, backup in {lp.id: lp.backup for link in cuts for lp in crossing[link]}.items():
            if backup and not any(link in backup.links for link in cuts) and taken.isdisjoint(channels[name]):
                taken |= channels[name]
            else:
                lost.append(name)
        return Loss(cuts, lost)

    for first in plan.links:
        yield lost_to(first.id)
        yield from (lost_to(first.id, second.id) for second in plan.links if second is not first)
