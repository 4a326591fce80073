"""What the network offers, in T-API's words. The context shows it, and an order is held to it."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from cfp_controller.model.modes import SLOT_GHZ, Mode
from cfp_controller.model.plan import Lightpath, Plan, named_routes
from cfp_controller.service.config import Protection

Json = dict[str, Any]
"""A container or list entry. An entry's keys come first, which is how a path finds it."""

LAYER = "PHOTONIC_MEDIA"
QUALIFIER = "tapi-photonic-media:PHOTONIC_LAYER_QUALIFIER_NMC"
POINT_TO_POINT = "POINT_TO_POINT_CONNECTIVITY"

_THOUSANDTH = {"GHz": "MHz", "TBPS": "GBPS", "GBPS": "MBPS", "MBPS": "KBPS"}
_FIXED_GRIDS = {100: "G_100GHZ", 50: "G_50GHZ", 25: "G_25GHZ", 12.5: "G_12_5GHZ"}


class Grid(NamedTuple):
    """The channels of a fibre. The defaults are nominal: the C band at 50 GHz."""

    first_thz: float = 191.35
    spacing_ghz: float = 50
    channels: int = 96
    gbps: float = 100
    """The most that one channel is taken to carry."""
    modes: tuple[Mode, ...] = ()
    """With any, the grid is flexible, and its channels are slots."""

    def spectrum(self, first: int, last: int) -> Json:
        """The band of the channels from `first` to `last`, in MHz."""

        def edge(channel: float) -> str:
            return str(round(self.first_thz * 1e6 + (channel - 1) * self.spacing_ghz * 1000))

        fixed = None if self.modes else _FIXED_GRIDS.get(self.spacing_ghz)
        return {
            "upper-frequency": edge(last + 0.5),
            "lower-frequency": edge(first - 0.5),
            "frequency-constraint": {
                "grid-type": "DWDM" if fixed else "FLEX",
                "adjustment-granularity": fixed or "G_6_25GHZ",
            },
        }


def grid_of(plan: Plan) -> Grid:
    """Only a plan for a transceiver or for modes knows its frequencies. Any other merely numbers them."""
    if plan.modes:
        band, fastest = plan.options.spectrum, max(mode.gbps for mode in plan.modes)
        return Grid(band.centre_thz(1, 1), SLOT_GHZ, band.slots, fastest, plan.modes)
    if (optics := plan.optics) is None:
        highest = (max(named.route.channels, default=0) for named in named_routes(plan))
        return Grid(channels=max(Grid().channels, plan.options.wavelengths or 0, *highest))
    return Grid(optics.first_thz, optics.spacing_ghz, optics.wavelengths, optics.gbps)


def resilience_type(plan: Plan, lightpaths: Sequence[Lightpath] = ()) -> Json:
    """That of a service on these lightpaths, or else of one that is ordered."""
    if any(lightpath.unprotected for lightpath in lightpaths):
        return {"protection-type": "NO_PROTECTON", "restoration-policy": "NA"}  # The model's spelling.
    dedicated = "1+1" in (plan.scheme, *(lightpath.terms.protection for lightpath in lightpaths))
    return {
        "protection-type": "ONE_PLUS_ONE_PROTECTION" if dedicated else "PRE_COMPUTED_RESTORATION",
        "restoration-policy": "END_TO_END_RESTORATION",
    }


def timers(protection: Protection) -> Json:
    """T-API counts whole minutes and milliseconds. A timer that is set to a fraction is left out."""
    values = {
        "wait-to-revert-time": protection.wait_to_restore_s / 60,
        "hold-off-time": protection.hold_off_ms,
    }
    return {
        "reversion-mode": "REVERTIVE" if protection.revertive else "NON-REVERTIVE",
        **{name: str(int(value)) for name, value in values.items() if value % 1 == 0},
    }


def capacity(value: float, unit: str) -> Json:
    if value % 1 and unit in _THOUSANDTH:  # The model has whole numbers only, and 37.5 GHz is a common width.
        value, unit = value * 1000, _THOUSANDTH[unit]
    return {"total-size": {"value": str(round(value)), "unit": unit}}


def circuit_names(circuits: Iterable[str]) -> dict[str, str]:
    """For `names`: their ids, each once, or nothing if there are none."""
    ids = ", ".join(dict.fromkeys(circuits))
    return {"circuits": ids} if ids else {}


def names(values: dict[str, str]) -> list[Json]:
    return [{"value-name": name, "value": value} for name, value in values.items()]


def operational_state(enabled: bool | None) -> Json:
    """The model has no word for unknown, so then the leaf is left out."""
    return {} if enabled is None else {"operational-state": "ENABLED" if enabled else "DISABLED"}
