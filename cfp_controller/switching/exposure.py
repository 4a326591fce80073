"""Which losses are not held against a plan."""

from collections import defaultdict
from collections.abc import Collection

from cfp_controller.model.failure import Failure
from cfp_controller.model.plan import Plan, wholes_of


class Excuses:
    """A lightpath that was split at cut nodes is judged by the ends of the whole."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._lightpaths = {lightpath.id: lightpath for lightpath in plan.lightpaths}
        self._wholes = wholes_of(plan)
        self._parts: dict[tuple[str, ...], dict[str, str]] = {}

    def ends_at_dead_node(self, lightpath: str, failure: Failure) -> bool:
        return failure.node in self._ends(lightpath)

    def is_exposed(self, lightpath: str, failure: Failure) -> bool:
        """Whether the plan says that this failure may lose the lightpath."""
        record, without = self._lightpaths[lightpath], self._plan.without
        if record.unprotected and not set(failure.links).isdisjoint(record.route.links):
            return True
        if self._plan.options.allow_unprotected:
            return self._separates(failure.links + without, lightpath)
        return (
            bool(without)
            and self._separates(failure.links + without, lightpath)
            and not self._separates(failure.links, lightpath)
        )

    def _ends(self, lightpath: str) -> tuple[str, str]:
        record = self._lightpaths[lightpath]
        segments = self._wholes[record.segment_of] if record.segment_of else [record]
        return segments[0].source, segments[-1].destination

    def _separates(self, links: tuple[str, ...], lightpath: str) -> bool:
        if links not in self._parts:
            self._parts[links] = self._parts_without(links)
        parts, (source, destination) = self._parts[links], self._ends(lightpath)
        return parts.get(source, source) != parts.get(destination, destination)

    def _parts_without(self, links: Collection[str]) -> dict[str, str]:
        """For each node that still has a link, one node of its connected part."""
        neighbours: dict[str, list[str]] = defaultdict(list)
        for link in self._plan.links:
            if link.id not in links:
                neighbours[link.a].append(link.b)
                neighbours[link.b].append(link.a)
        parts: dict[str, str] = {}
        for root in neighbours:
            stack = [root]
            while stack:
                if (node := stack.pop()) not in parts:
                    parts[node] = root
                    stack += neighbours[node]
        return parts
