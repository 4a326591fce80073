"""A plan that the tracer has passed, with what it found for each lightpath."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from cfp_controller.model.failure import Failure
from cfp_controller.model.plan import Plan
from cfp_controller.report.parts import ChannelUse
from cfp_controller.report.spectrum import Frequency, frequency_of
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.compiler import grid_of
from cfp_controller.switching.traces import Outcome
from cfp_controller.switching.verification import verify

_UNKNOWN = None, None, None, None


class Transceiver(NamedTuple):
    """A plan on the fixed grid knows these only if it was made with GNPy."""

    mode: str | None = None
    gbps: float | None = None
    ghz: float | None = None


class Traced:
    """Raises `UnsafePlanError`, so that nothing is exported of a plan that `cfp verify` rejects."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan = assign_channels(plan)
        self.verification = verify(plan)
        self.verification.require()
        self.links = {link.id: link for link in plan.links}
        self._grid = grid_of(plan)
        self.backups: dict[str, list[Outcome]] = defaultdict(list)
        """By lightpath: one for each failure from which it is restored."""
        for backup in self.verification.backups:
            self.backups[backup.lightpath].append(backup)
        self.exposures: dict[str, list[Failure | None]] = defaultdict(list)
        """By lightpath: the failures that the plan allows to lose it."""
        for exposure in self.verification.exposures:
            self.exposures[exposure.lightpath].append(exposure.failure)
        self.transceivers: dict[str | None, Transceiver] = {
            mode.name: Transceiver(mode.name, mode.gbps, mode.ghz) for mode in plan.modes
        }
        """By a lightpath's `mode`."""
        fixed = plan.optics
        self.transceivers[None] = (
            Transceiver(fixed.mode, fixed.gbps or None, fixed.spacing_ghz) if fixed else Transceiver()
        )

    @cached_property
    def use(self) -> ChannelUse:
        return ChannelUse(self.plan)

    def km(self, links: Iterable[str]) -> float | None:
        """`None` if one of them has no length."""
        total = 0.0
        for link in links:
            if (km := self.links[link].km) is None:
                return None
            total += km
        return round(total, 3)

    def frequency(self, channel: int, slots: int) -> Frequency | tuple[None, None, None, None]:
        return frequency_of(self._grid, channel, slots) if self._grid else _UNKNOWN
