"""The network as the agents last reported it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from cfp_controller.rpc.values import NodeStatus


@dataclass(frozen=True)
class View:
    last_heard: Mapping[str, NodeStatus]
    unreachable: Mapping[str, str]
    """Why, for each agent that is not connected; empty text while the first attempt lasts."""

    @cached_property
    def connected(self) -> dict[str, NodeStatus]:
        return {node: status for node, status in self.last_heard.items() if node not in self.unreachable}

    @property
    def connecting(self) -> bool:
        """Whether the first attempt to reach some agent is still under way."""
        return not all(self.unreachable.values())

    @cached_property
    def ends(self) -> dict[str, list[NodeStatus]]:
        """For each link, the connected agents that see it."""
        ends: dict[str, list[NodeStatus]] = {}
        for status in self.connected.values():
            for link in status.link_failures:
                ends.setdefault(link, []).append(status)
        return ends

    @cached_property
    def down(self) -> frozenset[str]:
        return frozenset(
            a.subject for s in self.connected.values() for a in s.active if a.kind == "link_down"
        )

    @cached_property
    def switched(self) -> frozenset[str]:
        """The links round which traffic is led, be they still down or repaired."""
        return frozenset(
            a.subject for s in self.connected.values() for a in s.latched if a.kind == "link_down"
        )
