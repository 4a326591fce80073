"""Each scheme's ways to protect one more lightpath."""

from collections.abc import Callable

from cfp_controller.model.plan import Scheme
from cfp_controller.model.schemes import has_tuned_backups
from cfp_controller.planner.insertion.proposals import Protection
from cfp_controller.planner.insertion.protection.backups import DedicatedBackups, SharedBackups
from cfp_controller.planner.insertion.protection.cycles import AtTheCut, AtTheHeadEnd, EitherWay
from cfp_controller.planner.insertion.protection.spans import Spans
from cfp_controller.planner.insertion.protection.tuned import TunedBackups
from cfp_controller.planner.insertion.workspace import Workspace

PROTECTIONS: dict[Scheme, Callable[[Workspace], Protection]] = {
    "cfp": AtTheCut,
    "fipp": AtTheHeadEnd,
    "hybrid": EitherWay,
    "p-cycle": Spans,
    "1+1": DedicatedBackups,
    "sbpp": SharedBackups,
    "pxt": TunedBackups,
}


def protection_of(space: Workspace) -> Protection:
    return TunedBackups(space) if has_tuned_backups(space.frame) else PROTECTIONS[space.scheme](space)
