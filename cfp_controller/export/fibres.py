"""The sheet of the spectrum: what each fibre carries."""

from cfp_controller.export.lightpaths import FREQUENCY
from cfp_controller.export.sheet import Cell, Sheet
from cfp_controller.export.traced import Traced
from cfp_controller.report.parts import Role
from cfp_controller.report.spectrum import occupancy

_HEADER = ("Link", "From", "To", "Channel", *FREQUENCY, "Use", "Lightpaths", "Cycle or trail")
_USES: dict[Role, str] = {"working": "working", "copy": "dedicated spare"}


def spectrum(traced: Traced) -> Sheet:
    """A row for each channel of each direction of a link, however many backups share it."""
    rows: list[tuple[Cell, ...]] = []
    for (link, source), blocks in occupancy(traced.plan, traced.use).items():
        target = traced.links[link].other(source)
        for channel, slots, (role, owner), users in blocks:
            spare = owner if role == traced.use.spare_role else None
            use = _USES.get(role, "shared spare"), ", ".join(users), spare
            rows.append((link, source, target, channel, *traced.frequency(channel, slots), *use))
    return Sheet("spectrum", _HEADER, rows)
