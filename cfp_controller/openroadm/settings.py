"""The driver's options, checked."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from cfp_controller.model.errors import InputError
from cfp_controller.model.modes import ANCHOR_THZ, SLOT_GHZ, Band
from cfp_controller.model.table import Channel, WideChannel, channel_of
from cfp_controller.model.text import did_you_mean

# The flexible grid of ITU-T G.694.1. Frequencies are whole MHz here, so that they compare exactly.
ANCHOR_MHZ = round(ANCHOR_THZ * 1e6)
_WIDTH_STEP_MHZ = round(SLOT_GHZ * 1000)
_CENTRE_STEP_MHZ = _WIDTH_STEP_MHZ // 2

_Power = Annotated[float, Field(ge=-60, le=20)]
_Causes = frozenset[str]
LinkResource = Literal["degree", "port", "ots", "oms"]


class Slot(NamedTuple):
    """The frequency slot of a channel, which is its media channel on a device."""

    centre_mhz: int
    width_mhz: int
    flexible: bool
    """Whether it is a channel of the flexible grid. One of the fixed grid can have the same frequencies."""


class SpanLoss(BaseModel):
    """Of the two fibres of a link. A device sets its gain by that of the one that it receives on."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    receive: float = Field(ge=0, le=100)
    transmit: float = Field(ge=0, le=100)


class Settings(BaseModel):
    """docs/openroadm.md explains each option."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    host: str = Field(min_length=1)
    port: int = Field(default=830, ge=1, le=65535)
    username: str
    password_file: Path | None = None
    key_file: Path | None = None
    known_hosts: Path
    timeout_s: float = Field(default=4.0, gt=0, le=600)
    commit_timeout_s: float = Field(default=240.0, gt=0, le=3600)

    degrees: dict[str, int] = Field(min_length=1)
    add: dict[str, str] = {}
    drop: dict[str, str] = {}
    supports: frozenset[Literal["loopback", "bridging", "retuning"]] = frozenset()
    plain: bool = False
    span_loss_db: dict[str, SpanLoss] = {}

    first_thz: float = Field(default=191.35, ge=180, le=240)
    spacing_ghz: float = Field(default=50.0, gt=0, le=1000)
    band: str = str(Band())
    guard_ghz: float = Field(default=5.0, ge=0)
    channels: int = Field(default=96, ge=1)
    power_dbm: _Power | dict[str, _Power]
    control_mode: Literal["power", "gainLoss", "off"] | None = None
    level_s: float = Field(default=20.0, ge=0, le=3600)
    ramp_down_s: float = Field(default=0.0, ge=0, le=600)

    link_down: dict[LinkResource, _Causes] = {
        "degree": frozenset({"lossOfSignal"}),
        "port": frozenset({"lossOfSignal", "portLossOfLight"}),
        "ots": frozenset({"lossOfSignal"}),
    }
    supervision_lost: dict[LinkResource, _Causes] = {
        "degree": frozenset({"lossOfSignalOSC"}),
        "port": frozenset({"lossOfSignalOSC"}),
        "ots": frozenset({"lossOfSignalOSC"}),
    }
    payload_lost: dict[LinkResource, _Causes] = {"oms": frozenset({"lossOfSignal"})}
    signal_lost: dict[Literal["mc", "nmc", "connection"], _Causes] = {
        "mc": frozenset({"lossOfSignal"}),
        "nmc": frozenset({"lossOfSignal"}),
        "connection": frozenset({"lossOfSignal"}),
    }
    alarm_delay_s: float = Field(default=2.5, ge=0, le=600)
    poll_s: float = Field(default=5.0, gt=0, le=3600)

    @property
    def spacing_mhz(self) -> int:
        return round(self.spacing_ghz * 1000)

    @cached_property
    def spectrum(self) -> Band:
        """That of the flexible grid."""
        return Band.parse(self.band)

    def signal_mhz(self, slot_mhz: int) -> int:
        """The width of a signal: its slot, less a guard band on either side."""
        return slot_mhz - 2 * round(self.guard_ghz * 1000)

    def centre_mhz(self, channel: int) -> int:
        return round(self.first_thz * 1e6) + (channel - 1) * self.spacing_mhz

    def slot_of(self, port: Channel) -> Slot:
        if not isinstance(port, WideChannel):
            return Slot(self.centre_mhz(port.channel), self.spacing_mhz, False)
        centre = self.spectrum.centre_thz(port.channel, port.slots)
        return Slot(round(centre * 1e6), port.slots * _WIDTH_STEP_MHZ, True)

    def channel_at(self, link: str, centre_mhz: int, slots: int | None) -> Channel | None:
        """The inverse of `slot_of`, or `None` where these options have no such channel."""
        first, step, last = self.centre_mhz(1), self.spacing_mhz, self.channels
        if slots:
            first = self.slot_of(WideChannel(link, 1, slots)).centre_mhz
            step, last = _WIDTH_STEP_MHZ, self.spectrum.slots - slots + 1
        index, rest = divmod(centre_mhz - first, step)
        return channel_of(link, index + 1, slots) if not rest and 0 <= index < last else None

    def power_into(self, link: str) -> float:
        return self.power_dbm[link] if isinstance(self.power_dbm, dict) else self.power_dbm

    @field_validator("band")
    @classmethod
    def _is_a_band(cls, text: str) -> str:
        return str(Band.parse(text))

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if (self.password_file is None) == (self.key_file is None):
            raise ValueError("give either password_file or key_file")
        if (self.centre_mhz(1) - ANCHOR_MHZ) % _CENTRE_STEP_MHZ:
            raise ValueError("first_thz must be 193.1 plus or minus a multiple of 0.00625 (ITU-T G.694.1)")
        if self.spacing_mhz % _WIDTH_STEP_MHZ:
            raise ValueError("spacing_ghz must be a multiple of 12.5 (ITU-T G.694.1)")
        if self.signal_mhz(self.spacing_mhz) <= 0:
            raise ValueError("guard_ghz must be less than half of spacing_ghz")
        if isinstance(self.power_dbm, dict) and self.power_dbm.keys() != self.degrees.keys():
            raise ValueError("power_dbm must be one number, or one for each link in degrees")
        for link in self.span_loss_db.keys() - self.degrees.keys():
            raise ValueError(f"span_loss_db has the link {link}, which is not in degrees")
        if self.plain and "retuning" in self.supports:
            raise ValueError("a plain device supports no retuning")
        for name, mapping in (("degrees", self.degrees), ("add", self.add), ("drop", self.drop)):
            owners: dict[object, str] = {}
            for key, value in mapping.items():
                if owners.setdefault(value, key) != key:
                    raise ValueError(f"{name} gives {value} to both {owners[value]} and {key}")
        return self


def read_settings(options: Mapping[str, Any], folder: Path) -> Settings:
    """An error names the option but never repeats its value, which might be a misplaced password."""
    try:
        settings = Settings.model_validate(options)
    except ValidationError as error:
        # A misspelt option also makes the right one missing, and is the more helpful to hear of.
        fault = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        place = ".".join(map(str, ("options", *fault["loc"][:1])))
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            cause = f"unknown option{did_you_mean(str(fault['loc'][0]), Settings.model_fields)}"
        elif fault["type"] == "missing":
            cause = "is missing"
        raise InputError(cause, place=place) from None
    files = {name: folder / value.expanduser() for name, value in settings if isinstance(value, Path)}
    for name, path in files.items():
        try:
            path.read_text(encoding="utf-8")
        except (OSError, UnicodeError) as error:
            why = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
            raise InputError(f"cannot read {path}: {why}", place=f"options.{name}") from None
    return settings.model_copy(update=files)
