"""Find the `Placer` for a lightpath's mode and class of protection, and put idle lightpaths to use."""

from dataclasses import replace
from functools import cache

from cfp_controller.model.duplex import Duplex
from cfp_controller.model.plan import Lightpath
from cfp_controller.model.terms import NO_TERMS
from cfp_controller.planner.insertion.placing import Placer
from cfp_controller.planner.insertion.workspace import Workspace


class Placers:
    def __init__(self, space: Workspace) -> None:
        self.space = space
        self._for = cache(lambda mode, protection: Placer(space.view(mode, protection)))

    def of(self, subject: Lightpath | Duplex) -> Placer:
        lightpath = subject.forward if isinstance(subject, Duplex) else subject
        return self._for(lightpath.mode, lightpath.terms.protection)

    def revive(self, name: str, wanted: Lightpath, *, build: bool) -> bool:
        """Let an idle lightpath carry the traffic of one that is `wanted`, if it can be protected."""
        space, idle = self.space, self.space.lightpaths[name]
        if wanted.terms != NO_TERMS or (idle.mode and not space.frame.mode_of(idle).carries(wanted.gbps)):
            return False
        mark = space.mark()
        space.idle.discard(name)
        space.put(replace(idle, gbps=wanted.gbps, circuits=wanted.circuits, circuit_gbps=wanted.circuit_gbps))
        if not (protected := self.of(idle).protect(name, build=build)):
            space.undo(mark)
        return protected

    def revive_any(self, wanted: Lightpath, *, build: bool) -> bool:
        """Serve it by an idle lightpath between its ends."""
        idle = map(self.space.lightpaths.__getitem__, sorted(self.space.idle))
        ends = wanted.source, wanted.destination, None
        alike = [lp.id for lp in idle if (lp.source, lp.destination, lp.segment_of) == ends]
        return any(self.revive(name, wanted, build=build) for name in alike)
