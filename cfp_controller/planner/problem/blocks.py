"""Bridges, cut nodes, and the segments into which they split a lightpath."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import networkx as nx

from cfp_controller.model.network import Link


class Segment(NamedTuple):
    """The part of a lightpath within one block; `bridge` is the block's only link, if it has only one."""

    source: str
    destination: str
    bridge: Link | None


class Blocks:
    """A block is a largest part of the network in which any two nodes lie on a common cycle."""

    def __init__(self, links: Iterable[Link], *, passes_cut_nodes: bool = False) -> None:
        """With `passes_cut_nodes` a cycle may pass a node twice, so that only bridges part the blocks."""
        links = tuple(links)
        graph: nx.Graph[str] = nx.Graph((link.a, link.b) for link in links)
        fibres = Counter(frozenset((link.a, link.b)) for link in links)
        single = {ends: link for link in links if fibres[ends := frozenset((link.a, link.b))] == 1}
        blocks = [frozenset(map(str, block)) for block in nx.biconnected_components(graph)]
        if passes_cut_nodes:
            meshes = (block for block in blocks if block not in single)
            joined: nx.Graph[str] = nx.Graph((min(block), node) for block in meshes for node in block)
            blocks = [*filter(single.get, blocks), *map(frozenset, nx.connected_components(joined))]
        self._bridge_of = [single.get(block) for block in blocks]
        # Nodes by name and blocks by number form a forest, in which a lightpath has only one way.
        self._forest: nx.Graph[str | int] = nx.Graph(
            (node, number) for number, block in enumerate(blocks) for node in block
        )
        bridges = set(self._bridge_of)
        self.bridges = tuple(link.id for link in links if link in bridges)
        self.cut_nodes = frozenset(nx.articulation_points(graph))

    def on_one_cycle(self, one: str, other: str) -> bool:
        if one not in self._forest or other not in self._forest:
            return False
        return any(self._bridge_of[int(b)] is None for b in self._forest[one] if b in self._forest[other])

    def segments(self, source: str, destination: str) -> list[Segment]:
        """In order from the source; none when no fibre joins the two."""
        try:
            way = nx.bidirectional_shortest_path(self._forest, source, destination)
        except (nx.NodeNotFound, nx.NetworkXNoPath):
            return []
        return [
            Segment(str(way[i - 1]), str(way[i + 1]), self._bridge_of[int(way[i])])
            for i in range(1, len(way), 2)
        ]
