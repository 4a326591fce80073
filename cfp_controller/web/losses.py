"""Why a lightpath is dark, told by the failures behind it. Pure.

The status gives the place where the light ends. That is seldom the whole story: it takes one failure to put
a protected lightpath on its backup, and another to lose it.
"""

from collections.abc import Iterable
from functools import cache, reduce

from cfp_controller.control.network.intent import Intent
from cfp_controller.control.network.operational import dead_nodes, joined
from cfp_controller.control.network.view import View
from cfp_controller.model.failure import Failure
from cfp_controller.model.plan import Lightpath
from cfp_controller.model.text import some
from cfp_controller.switching.traces import Light


class Losses:
    """For one state of the network. `maintenance` are the links under maintenance."""

    def __init__(self, intent: Intent, view: View, maintenance: Iterable[str]) -> None:
        self._intent, self._dead = intent, dead_nodes(intent, view)
        self._words = {
            Failure.of_node(n, intent.plan.links): f"the dead node {n}" for n in sorted(self._dead)
        }
        of_dead_nodes = {link for failure in self._words for link in failure.links}
        states = (
            dict.fromkeys(view.switched, "link {} (repaired, but not yet reverted)")
            | dict.fromkeys(maintenance, "link {} (under maintenance)")
            | dict.fromkeys(view.down, "the cut link {}")
        )
        for link in sorted((states.keys() & intent.links) - of_dead_nodes):
            self._words[Failure((link,))] = states[link].format(link)
        self._switched = cache(
            lambda failures: intent.tracer.switched(reduce(joined, map(intent.latches_under, failures)))
        )

    def explain(self, lightpath: Lightpath, reason: str) -> str:
        """`reason` is the status's, which stands where the known failures do not account for the loss."""
        for role, node in (("source", lightpath.source), ("destination", lightpath.destination)):
            if node in self._dead:
                return f"its {role}, node {node}, is dead"
        if not (hits := self._on(lightpath.route.links)):
            return reason
        working = f"its working route crosses {self._told(hits)}"
        backup = self._light(lightpath, *hits)
        if backup.fault(lightpath.id):
            return f"{working}, and it has no backup against {'both' if len(hits) == 2 else 'that'}"
        if blocks := self._on(hop.link for hop in backup.hops):
            return f"{working}, and its backup path {self._told(blocks)}"
        others = (failure for failure in self._words if failure not in hits)
        if rivals := [each for each in others if self._light(lightpath, *hits, each).fault(lightpath.id)]:
            return f"{working}, and the switching for {self._told(rivals)} has taken part of its backup"
        return f"{working}; {reason}"

    def _on(self, links: Iterable[str]) -> list[Failure]:
        crossed = set(links)
        return [failure for failure in self._words if not crossed.isdisjoint(failure.links)]

    def _told(self, failures: list[Failure]) -> str:
        words = [self._words[failure] for failure in failures]
        return " and ".join(words) if len(words) == 2 else some(words)

    def _light(self, lightpath: Lightpath, *failures: Failure) -> Light:
        """What would reach its destination if these were the only failures."""
        cut = [link for failure in failures for link in failure.links]
        return self._intent.tracer.follow(lightpath.id, self._switched(failures), cut)
