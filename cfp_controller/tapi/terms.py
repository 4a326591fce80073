"""What the network offers, in T-API's words. The context shows it, and an order is held to it."""

from typing import Any, NamedTuple

from cfp_controller.model.plan import Plan, named_routes
from cfp_controller.service.config import Protection

Json = dict[str, Any]
"""A container or list entry. An entry's keys come first, which is how a path finds it."""

LAYER = "PHOTONIC_MEDIA"
QUALIFIER = "tapi-photonic-media:PHOTONIC_LAYER_QUALIFIER_NMC"
POINT_TO_POINT = "POINT_TO_POINT_CONNECTIVITY"

_PROTECTION_TYPES = {"1+1": "ONE_PLUS_ONE_PROTECTION"}
_FIXED_GRIDS = {100: "G_100GHZ", 50: "G_50GHZ", 25: "G_25GHZ", 12.5: "G_12_5GHZ"}


class Grid(NamedTuple):
    """The channels of a fibre. The defaults are nominal: the C band at 50 GHz."""

    first_thz: float = 191.35
    spacing_ghz: float = 50
    channels: int = 96
    gbps: float = 100
    """The most that one channel is taken to carry."""

    def spectrum(self, first: int, last: int) -> Json:
        """The band of the channels from `first` to `last`, in MHz."""

        def edge(channel: float) -> str:
            return str(round(self.first_thz * 1e6 + (channel - 1) * self.spacing_ghz * 1000))

        fixed = _FIXED_GRIDS.get(self.spacing_ghz)
        return {
            "upper-frequency": edge(last + 0.5),
            "lower-frequency": edge(first - 0.5),
            "frequency-constraint": {
                "grid-type": "DWDM" if fixed else "FLEX",
                "adjustment-granularity": fixed or "G_6_25GHZ",
            },
        }


def grid_of(plan: Plan) -> Grid:
    """Only a plan for a transceiver knows its frequencies. Any other merely numbers its channels."""
    if (optics := plan.optics) is None:
        highest = (max(named.route.channels, default=0) for named in named_routes(plan))
        return Grid(channels=max(Grid().channels, plan.options.wavelengths or 0, *highest))
    return Grid(optics.first_thz, optics.spacing_ghz, optics.wavelengths, optics.gbps)


def resilience_type(plan: Plan, protected: bool = True) -> Json:
    if not protected:
        return {"protection-type": "NO_PROTECTON", "restoration-policy": "NA"}  # The model's spelling.
    return {
        "protection-type": _PROTECTION_TYPES.get(plan.scheme, "PRE_COMPUTED_RESTORATION"),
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


def names(values: dict[str, str]) -> list[Json]:
    return [{"value-name": name, "value": value} for name, value in values.items()]


def operational_state(enabled: bool | None) -> Json:
    """The model has no word for unknown, so then the leaf is left out."""
    return {} if enabled is None else {"operational-state": "ENABLED" if enabled else "DISABLED"}
