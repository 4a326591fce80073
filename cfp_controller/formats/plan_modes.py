"""The modes and the optics of a plan file, and the widths that they give its routes."""

import math
from collections.abc import Mapping

from cfp_controller.formats.plan_ids import known_ids, unique
from cfp_controller.formats.plan_schema import (
    LightpathRecord,
    OpticsRecord,
    PlanRecord,
)
from cfp_controller.model.errors import InputError
from cfp_controller.model.modes import Mode, slots_in
from cfp_controller.model.network import Link
from cfp_controller.model.options import Options
from cfp_controller.model.reach import Optics, Reach


def modes_of(record: PlanRecord, options: Options, links: tuple[Link, ...]) -> dict[str, Mode]:
    unique("modes", (mode.mode for mode in record.modes))
    if bool(record.modes) != options.flexible:
        cause = "a plan on the flexible grid has both 'modes' and the option 'modes' or 'transceiver'"
        raise InputError(cause, place="modes")
    modes = {}
    for mode in record.modes:
        place = f"mode {mode.mode}"
        if (mode.km is None) == (mode.optics is None):
            raise InputError("it needs either 'km' or 'optics'", place=place)
        try:
            slots = slots_in(mode.ghz)
        except ValueError as error:
            raise InputError(str(error), place=place) from None
        optics = optics_of(mode.optics, links) if mode.optics else None
        modes[mode.mode] = Mode(mode.mode, mode.gbps, slots, mode.cost, mode.km, optics)
    return modes


def slots_of(record: LightpathRecord, modes: Mapping[str, Mode]) -> int | None:
    place = f"lightpath {record.id}"
    known_ids("mode", [record.mode], modes, place)
    if modes and record.mode is None:
        raise InputError("the plan is on the flexible grid, so it needs a 'mode'", place=place)
    return modes[record.mode].slots if record.mode else None


def cycle_widths(record: PlanRecord, modes: Mapping[str, Mode]) -> dict[str | None, int | None]:
    """A cycle has the width of its lightpaths. One that is switched at its head end may be narrower."""
    widths: dict[str | None, int | None] = {
        cycle.id: cycle.slots for cycle in record.cycles if modes and cycle.slots
    }
    lit = record.lightpaths + record.idle_lightpaths if modes else []
    for lightpath in sorted(lit, key=lambda each: -(slots_of(each, modes) or 0)):
        slots = slots_of(lightpath, modes) or 0
        for cycle in filter(None, (lightpath.cycle, lightpath.stub_cycle, *lightpath.hop_cycles)):
            width = widths.setdefault(cycle, slots) or 0
            if width < slots or (width > slots and not lightpath.head_end):
                cause = f"its mode takes {slots} slots, but its cycle {cycle} has {width}"
                raise InputError(cause, place=f"lightpath {lightpath.id}")
    for lone in (cycle for cycle in record.cycles if modes and cycle.id not in widths):
        raise InputError("it has no lightpath, so it needs its 'slots'", place=f"cycle {lone.id}")
    return widths


def optics_of(record: OpticsRecord, links: tuple[Link, ...]) -> Optics:
    known_ids("link", record.use, {link.id for link in links}, "optics.use")
    use = {
        (link.id, end): math.inf if share is None else share
        for link in links
        for end, share in zip((link.a, link.b), record.use.get(link.id, ()), strict=False)
    }
    rest = record.model_dump(exclude={"use", "limit", "unit"})
    return Optics(reach=Reach(use, record.limit, record.unit), **rest)
