"""Find what a plan's tables ask of the equipment."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from cfp_controller.model.equipment import NEEDS, NeedName, NodeNeeds, flag_against
from cfp_controller.model.plan import Plan
from cfp_controller.model.table import Table
from cfp_controller.model.terms import Terms
from cfp_controller.model.text import counted, some
from cfp_controller.switching.signalling import RouteChecker
from cfp_controller.switching.tracer import Tracer
from cfp_controller.switching.traces import Hop, Path


class Use(NamedTuple):
    """One instance of a need."""

    subject: object
    """A cross-connect, a lightpath or a loop, for messages."""
    nodes: tuple[str, ...]
    """Those whose equipment must meet the need."""


class Equipment:
    def __init__(self, plan: Plan, tables: Mapping[str, Table], tracer: Tracer | RouteChecker) -> None:
        nodes = {node: NodeNeeds(table) for node, table in tables.items()}
        retuning: dict[str, tuple[str, ...]] = defaultdict(tuple)
        for node, needs in nodes.items():
            for lightpath in needs.retunes:
                retuning[lightpath] += (node,)
        self.wavelengths = set[int]().union(*(needs.wavelengths for needs in nodes.values()))
        self.uses: dict[NeedName, list[Use]] = {
            "conversion": [Use(c, (node,)) for node, needs in nodes.items() for c in needs.conversions],
            "loopback": [Use(c, (node,)) for node, needs in nodes.items() for c in needs.loopbacks],
            "retuning": [Use(*each) for each in retuning.items()],
            "split_duplex": list(_split_duplex(plan, tracer.working)),
            "closed_loops": [
                Use(f"{' > '.join(hop.source for hop in loop)} on ch {loop[0].channel}", _sources(loop))
                for loop in tracer.closed_loops()
            ],
        }

    def unmet(self, forbidden: Iterable[NeedName]) -> tuple[str, ...]:
        """A sentence for each of these needs that the plan has."""
        return tuple(
            f"it needs {described(name, self.uses[name])}, which {flag_against(name)} forbids"
            for name in dict.fromkeys(forbidden)
            if self.uses[name]
        )


def described(name: NeedName, uses: list[Use]) -> str:
    subjects = (
        f"{use.subject} at node {use.nodes[0]}" if isinstance(use.subject, tuple) else str(use.subject)
        for use in uses[:3]
    )
    return f"{counted(len(uses), NEEDS[name].noun)} ({some(subjects)}{', ...' if uses[3:] else ''})"


def _sources(hops: Iterable[Hop]) -> tuple[str, ...]:
    return tuple(hop.source for hop in hops)


def _split_duplex(plan: Plan, working: Mapping[str, Path]) -> Iterator[Use]:
    """The lightpaths of two-way demands that have no reverse on their route and frequency.

    A plan does not record which demands are two-way. So of the lightpaths that lack such a reverse, two count
    as one demand if they join the same nodes in opposite directions, on the same terms. The rest are one-way.
    """
    ports = {lp.id: working[lp.id].ports() for lp in plan.lit if lp.id in working}
    lit = {(lp.source, ports[lp.id]) for lp in plan.lit if lp.id in ports}
    alone: dict[tuple[str, str, Terms], list[str]] = defaultdict(list)
    for lightpath in plan.lightpaths:
        if (lightpath.destination, ports.get(lightpath.id, ())[::-1]) not in lit:
            alone[lightpath.source, lightpath.destination, lightpath.terms].append(lightpath.id)
    for (source, destination, terms), names in alone.items():
        opposite = alone.get((destination, source, terms.reversed()), ())
        yield from (Use(name, (source, destination)) for name in names[: len(opposite)])
