"""Which backups may share the spare channels of one frequency, and how those may be joined."""

from collections import defaultdict
from itertools import pairwise
from typing import Literal

from cfp_controller.model.graph import Arcs, Graph
from cfp_controller.model.plan import Scheme
from cfp_controller.model.schemes import TRAITS

Sharing = Literal["none", "trails", "any"]
"""Backups are dedicated; or share unbranched trails; or share freely, and are connected by signalling."""


def sharing_of(scheme: Scheme) -> Sharing:
    traits = TRAITS[scheme]
    return "trails" if traits.has_trails else "any" if traits.shares_backups else "none"


class Frequency:
    """The spare capacity on one frequency. Both directions of a link go together.

    1. Backups share a link only if no failure hits both their working routes. The death of an end node
       counts, since the other end still switches.
    2. A trail never branches: at a node, a link's spare channel is joined to one other at most.
    3. A trail never closes.
    """

    def __init__(self, graph: Graph, sharing: Sharing) -> None:
        self._failures, self._sharing = graph.failures, sharing
        self._called_on: dict[int, int] = defaultdict(int)
        """By link: the failures in which some backup needs it."""
        self.onward: dict[int, int] = {}
        """By arc: the arc that it is joined to at its head."""

    def add(self, working: Arcs, backup: Arcs) -> None:
        for arc in backup:
            self._called_on[arc >> 1] |= self._failures.hitting(working)
        for before, after in pairwise(backup) if self._sharing == "trails" else ():
            self.onward[before], self.onward[after ^ 1] = after, before ^ 1

    def can_share(self, arc: int, hitting: int) -> bool:
        """Whether the arc is spare, and free in each of these failures."""
        called_on = self._called_on.get(arc >> 1, 0)
        return self._sharing != "none" and called_on != 0 and not called_on & hitting

    def can_join(self, before: int, after: int) -> bool:
        return (
            self.onward.get(before, after) == after and self.onward.get(after ^ 1, before ^ 1) == before ^ 1
        )

    def would_close(self, backup: Arcs) -> bool:
        """Whether the trail that goes on from the backup's end comes round to its start."""
        arc = backup[-1]
        for _ in self.onward:
            if (arc := self.onward.get(arc, -1)) == backup[0]:
                return True
            if arc < 0:
                break
        return False
