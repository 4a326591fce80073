"""Which lightpaths may share a cycle."""

from collections import defaultdict

from cfp_controller.model.graph import Arcs, Graph, bits


class Group:
    """A cycle with its lightpaths so far, and what they leave open to one more."""

    def __init__(self, graph: Graph, cycle: Arcs) -> None:
        self._graph = graph
        self.arcs = cycle
        self.mask = bits(cycle)
        self.position = {graph.tail[arc]: i for i, arc in enumerate(cycle)}
        """By node on the cycle: the index of the arc that leaves it."""
        self.exits = bits(arc for node in self.position for arc in graph.leaving[node])
        """The arcs whose upstream node is on the cycle."""
        self.taken = self.mask
        """The arcs that no further CFP lightpath may use, since one cut would put two on the same stretch."""
        self.partnered = 0
        """The arcs against which a member runs that lends its stub."""
        self._arriving: dict[int, int] = defaultdict(int)
        self._claims: list[tuple[int, Arcs]] = []

    def add(self, route: Arcs, *, protected: bool = True, lends: bool = True, head_end: bool = False) -> None:
        """A member may be `protected` by the cycle, lend its stub to it, or both."""
        source, destination = self._graph.ends(route)
        arcs = bits(route)
        against = self._graph.opposite(arcs)
        self.taken |= arcs | (against if head_end else 0)
        self.partnered |= against if lends else 0
        if protected:
            self._arriving[destination] |= against
            # Only with head-end switching is it known which arcs of the cycle it will take.
            self._claims.append((bits(self.stretch(source, destination)) if head_end else self.mask, route))

    def stretch(self, start: int, end: int) -> Arcs:
        """The arcs from one of the cycle's nodes to another."""
        first, last = self.position[start], self.position[end]
        return self.arcs[first:last] if first < last else self.arcs[first:] + self.arcs[:last]

    def closed_at_the_cut(self, destination: int, *, with_reverse: bool = False) -> int:
        """The arcs that a CFP lightpath must keep off. Each hop needs an exit, or a partner's stub.

        `with_reverse`: its own reverse joins the group too, as its partner, wherever there is room for that.
        """
        partnered = self.partnered | (~self._graph.opposite(self.taken) if with_reverse else 0)
        # Opposite lightpaths with one destination would both need the cycle's one channel into it.
        return self.taken | self._arriving[destination] | ~(self.exits | partnered)

    def closed_at_the_head_end(self, source: int, destination: int) -> int:
        """The arcs that a head-end lightpath must keep off: they could fail with its stretch, or a rival."""
        failures, stretch = self._graph.failures, self.stretch(source, destination)
        return failures.arcs_hit(failures.to_survive(stretch) | self.contested(stretch))

    def contested(self, stretch: Arcs) -> int:
        """The failures in which a member takes a part of the stretch.

        The death of an end that the two have in common does not count, since both are lost anyway.
        """
        graph, failures, mask, found = self._graph, self._graph.failures, bits(stretch), 0
        own_ends = failures.of_nodes(*graph.ends(stretch))
        for claimed, route in self._claims:
            if claimed & mask:
                found |= failures.hitting(route) & ~(own_ends & failures.of_nodes(*graph.ends(route)))
        return found
