"""How far each lightpath is from the end of its reach, at rest and on its backup paths."""

from collections.abc import Collection, Mapping
from typing import Literal

from cfp_controller import optics
from cfp_controller.export.traced import Traced
from cfp_controller.model.plan import Plan
from cfp_controller.switching.traces import Arcs

Unit = Literal["dB", "km"]
Margins = Mapping[tuple[str, Literal["working", "backup"], Unit], float]
"""By lightpath: that of its worst transparent segment."""


def least_margins(traced: Traced) -> Margins:
    plan = traced.plan
    if not plan.reaches:
        return {}
    least: dict[tuple[str, Literal["working", "backup"], Unit], float] = {}
    for mode, segments in traced.verification.segments_by_mode(plan).items():
        unit, margins = _margins(plan, mode, segments)
        for segment, margin in margins.items():
            for failure, lightpath in segments[segment]:
                path: Literal["working", "backup"] = "backup" if failure else "working"
                least[lightpath, path, unit] = min(margin, least.get((lightpath, path, unit), margin))
    return {key: round(margin, 2) for key, margin in least.items()}


def _margins(plan: Plan, mode: str | None, segments: Collection[Arcs]) -> tuple[Unit, Mapping[Arcs, float]]:
    if measured := plan.optics_by_mode.get(mode):
        return "dB", optics.margins(plan, measured, segments) if optics.available() else {}
    reach = plan.reaches[mode]
    return "km", {segment: reach.limit - sum(map(reach.use.__getitem__, segment)) for segment in segments}
