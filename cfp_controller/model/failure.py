"""What can fail at once: a link, a risk group such as a duct, or a node."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Protocol

from cfp_controller.model.network import Link, Node, Risk

FailureKind = Literal["links", "risks", "nodes"]


@dataclass(frozen=True)
class Failure:
    """Links that go down together, and perhaps a dead node, which forwards and switches nothing."""

    links: tuple[str, ...]
    """With a dead node, these include all its links."""
    node: str | None = None
    risk: str | None = None
    """The id of the risk group, where the links are one."""

    @classmethod
    def of_node(cls, node: str, links: Iterable[Link]) -> "Failure":
        return cls(tuple(link.id for link in links if node in (link.a, link.b)), node=node)

    @property
    def kind(self) -> FailureKind:
        return "nodes" if self.node is not None else "risks" if self.risk is not None else "links"

    @property
    def name(self) -> str:
        """The id of what failed."""
        return self.node or self.risk or " + ".join(self.links)

    def __str__(self) -> str:
        return f"{FAILURE_NOUNS[self.kind]} {self.name}"


FAILURE_NOUNS: dict[FailureKind, str] = {"links": "cut", "risks": "risk", "nodes": "dead node"}


class Topology(Protocol):
    """A network or a plan."""

    @property
    def nodes(self) -> tuple[Node, ...]: ...
    @property
    def links(self) -> tuple[Link, ...]: ...
    @property
    def risks(self) -> tuple[Risk, ...]: ...


def failures_of(topology: Topology, kinds: Iterable[FailureKind] = ()) -> list[Failure]:
    """Every single link, in order, and then each failure of the other `kinds`."""
    wanted = set(kinds)
    failures = [Failure((link.id,)) for link in topology.links]
    if "risks" in wanted:
        failures += (Failure(risk.links, risk=risk.id) for risk in topology.risks)
    if "nodes" in wanted:
        failures += (Failure.of_node(node.id, topology.links) for node in topology.nodes)
    return [failure for failure in failures if failure.links]
