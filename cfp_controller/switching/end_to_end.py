"""The figures of a lightpath that was split at cut nodes, from its first segment to its last.

The tracer sees each segment as a lightpath of its own, but restored light still has the later ones to cross.
"""

from dataclasses import replace

from cfp_controller.model.plan import Lightpath, Plan, wholes_of
from cfp_controller.model.reach import MS_PER_KM
from cfp_controller.switching.traces import CutTrace, Outcome


class Splits:
    def __init__(self, plan: Plan) -> None:
        self._segments = {lightpath.id: lightpath for lightpath in plan.lightpaths if lightpath.segment_of}
        self._wholes = wholes_of(plan) if self._segments else {}
        self._km = {link.id: link.km or 0.0 for link in plan.links}

    def after(self, segment: Lightpath) -> list[Lightpath]:
        """The segments that its light goes on to; none where it is a whole lightpath."""
        if segment.id not in self._segments:
            return []
        whole = self._wholes[segment.segment_of or ""]
        return whole[whole.index(segment) + 1 :]

    def end_to_end(self, trace: CutTrace) -> CutTrace:
        """The trace with the hops, length and recovery time of each restored segment's whole lightpath."""
        if not self._segments:
            return trace
        restored = {o.lightpath: o for o in trace.outcomes if o.restored and o.lightpath in self._segments}

        def hops(segment: Lightpath) -> int:
            return restored[segment.id].hop_count if segment.id in restored else len(segment.route.links)

        def km(segment: Lightpath) -> float:
            if segment.id in restored:  # One risk group can hit several segments.
                return restored[segment.id].km or 0.0
            return sum(self._km[link] for link in segment.route.links)

        def extended(outcome: Outcome) -> Outcome:
            segment = self._segments[outcome.lightpath]
            others = [other for other in self._wholes[segment.segment_of or ""] if other is not segment]
            onward_ms = sum(map(km, self.after(segment))) * MS_PER_KM
            return outcome.extended(sum(map(hops, others)), sum(map(km, others)), onward_ms)

        outcomes = (extended(each) if each.lightpath in restored else each for each in trace.outcomes)
        return replace(trace, outcomes=tuple(outcomes))
