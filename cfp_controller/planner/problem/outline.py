"""The outline of a plan: every lightpath under its id, whether or not it has a route yet."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import count

from cfp_controller.model.errors import NoDesignError
from cfp_controller.model.graph import graph_of
from cfp_controller.model.network import Network
from cfp_controller.model.options import Options
from cfp_controller.model.plan import Lightpath, Plan, Route, Scheme
from cfp_controller.model.reach import MS_PER_KM, SWITCHING_MS, lengths
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.terms import NO_TERMS, Terms
from cfp_controller.model.text import some
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.problem.blocks import Blocks, Segment

Ends = tuple[str, str]


def empty_plan(network: Network, scheme: Scheme, options: Options, without: tuple[str, ...] = ()) -> Plan:
    return Plan(
        name=network.name,
        scheme=scheme,
        nodes=network.nodes,
        links=network.links,
        risks=network.risks,
        lightpaths=(),
        options=options,
        without=without,
    )


def asked_for(source: str, destination: str, terms: Terms = NO_TERMS) -> Lightpath:
    """A lightpath that has neither an id nor a route yet."""
    return Lightpath("", Route((source, destination), ()), terms=terms)


def with_new(
    plan: Plan, wanted: Sequence[Lightpath], ids: Iterable[str] | None = None, *, live: bool = False
) -> Plan:
    """The plan with more lightpaths, not yet routed, and split into segments at the cut nodes."""
    segments = Segments(plan, live=live)
    check_protectable(plan, wanted)
    if plan.options.max_recovery is not None:
        parts = {ends_of([each]): segments.of(each)[:-1] for each in wanted}
        protected = {pair: [s for s in own if not s.bridge] for pair, own in parts.items()}
        _check_onward_delays(plan, {pair: own[0].destination for pair, own in protected.items() if own})
    new = []
    for name, whole in zip(ids or lightpath_ids(plan), wanted, strict=False):
        if len(own := segments.of(whole)) == 1:
            new.append(replace(whole, id=name))
            continue
        for number, (source, destination, _) in enumerate(own, 1):
            route, terms = Route((source, destination), ()), whole.terms.between(source, destination)
            new.append(replace(whole, id=f"{name}.{number}", route=route, segment_of=name, terms=terms))
    return replace(plan, lightpaths=(*plan.lightpaths, *new))


class Segments:
    """Where a new lightpath of a plan is dropped and added again."""

    def __init__(self, plan: Plan, *, live: bool = False) -> None:
        # A segment dies with its ends. So where nodes may die, a `live` plan is not split just for a repair.
        closed = () if live and "nodes" in plan.options.protect else plan.without
        blocks = Blocks(
            (link for link in plan.links if link.id not in closed),
            passes_cut_nodes=TRAITS[plan.scheme].passes_cut_nodes,
        )
        self._between = cache(blocks.segments)
        self._barred = {node.id for node in plan.nodes if not node.regenerators}

    def of(self, whole: Lightpath) -> list[Segment]:
        """One that needs no protection is not split."""
        if whole.terms.protection == "none":
            return [Segment(whole.source, whole.destination, None)]
        segments = self._between(whole.source, whole.destination)
        for node in (s.source for s in segments[1:] if s.source in self._barred):
            raise NoDesignError(
                f"{subject_of(whole)}: to be protected, it must be dropped and added again at the cut node "
                f"{node}, which allows no regenerator. Allow one there, or give it the class none"
            )
        return segments


def subject_of(lightpath: Lightpath) -> str:
    """For messages."""
    ends = f"{lightpath.source} to {lightpath.destination}"
    return f"circuit {some(lightpath.circuits, 3)}, {ends}" if lightpath.circuits else f"demand {ends}"


def check_protectable(plan: Plan, wanted: Iterable[Lightpath]) -> Counter[str]:
    """Refuse a demand whose ends a failure separates, unless the plan allows that.

    Gives, by risk group or dead node, the lightpaths that no route saves from it.
    """
    graph, lost = graph_of(plan), Counter[str]()
    failures = graph.failures
    for lightpath, lightpaths in Counter(wanted).items():
        demand, ends = subject_of(lightpath), graph.ends_of(lightpath)
        if not failures.joins(*ends):
            raise NoDesignError(f"{demand}: no fibre route joins the two nodes")
        unavoidable = 0 if lightpath.terms.protection == "none" else failures.unavoidable(*ends)
        if unavoidable and not plan.options.allow_unprotected:
            first = failures.named(unavoidable)[0]
            cause = f": the {first.name} separates its ends"
            if unavoidable & failures.cuts:
                bridge = graph.links[min(first.links)].id
                cause = f" crosses the bridge {bridge}, the only link between two parts of the network"
            raise NoDesignError(
                f"{demand}{cause}, so it cannot be protected against the {first.name}. "
                "A plan made with --allow-unprotected protects all the rest"
            )
        lost.update({failure.name: lightpaths for failure in failures.named(unavoidable & ~failures.cuts)})
    return lost


def _check_onward_delays(plan: Plan, cut_nodes: Mapping[Ends, str]) -> None:
    """Light that is restored before one of these cut nodes still has to reach its destination."""
    graph, km, limit = graph_of(plan), lengths(plan.links, "--max-recovery"), plan.options.max_recovery or 0
    delays = [km[arc] * MS_PER_KM for arc in graph.arc_index]
    trees = {node: lightest_tree(graph, delays, graph.node_index[node]) for node in set(cut_nodes.values())}
    for (source, destination), node in cut_nodes.items():
        if SWITCHING_MS + (onward := trees[node].distance[graph.node_index[destination]]) > limit * (
            1 + 1e-9
        ):
            raise NoDesignError(
                f"demand {source} to {destination} cannot recover within --max-recovery {limit:g}: switching "
                f"takes {SWITCHING_MS:g} ms, and its light then needs {onward:.4g} ms from {node} onwards"
            )


def is_routed(lightpath: Lightpath) -> bool:
    return bool(lightpath.route.links)


def routed_part(outline: Plan) -> Plan:
    return replace(outline, lightpaths=tuple(filter(is_routed, outline.lightpaths)))


def bare(lightpath: Lightpath) -> Lightpath:
    """The lightpath without any protection, and not marked as unprotected."""
    return replace(
        lightpath, cycle=None, stub_cycle=None, hop_cycles=(), backup=None, head_end=None, unprotected=False
    )


def unrouted(lightpath: Lightpath) -> Lightpath:
    """The lightpath with nothing of its route but the two ends."""
    return replace(bare(lightpath), route=Route((lightpath.source, lightpath.destination), ()))


def ends_of(segments: Sequence[Lightpath]) -> Ends:
    return segments[0].source, segments[-1].destination


def last_id(plan: Plan, *more: str) -> int:
    """The highest n of any id `L<n>` that the plan, or one before it, has used."""
    return max(plan.last_id, _highest("L", (*(lightpath.id for lightpath in plan.lit), *more)))


def lightpath_ids(plan: Plan, *taken: str) -> Iterator[str]:
    """Ids that no earlier plan of this line has used, so that none comes back with other ends."""
    return (f"L{number}" for number in count(last_id(plan, *taken) + 1))


def cycle_ids(taken: Iterable[str]) -> Iterator[str]:
    return (f"C{number}" for number in count(_highest("C", taken) + 1))


def idle_ids(taken: Iterable[str]) -> Iterator[str]:
    """Ids for lightpaths that are lit only to help another."""
    return (f"idle-{number}" for number in count(_highest("idle-", taken) + 1))


def _highest(prefix: str, ids: Iterable[str]) -> int:
    numbered = re.compile(rf"{prefix}(\d{{1,18}})")
    return max((int(match[1]) for name in ids if (match := numbered.match(name))), default=0)
