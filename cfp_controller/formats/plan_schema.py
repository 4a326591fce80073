"""The shape of a plan file. Each version only adds to the last, so one set of records reads all."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from cfp_controller.model.options import OPTIONS
from cfp_controller.model.plan import Scheme
from cfp_controller.model.terms import Protection

FORMAT = "cfp-plan"
VERSION = 3
MAX_CHANNEL = 10_000_000

Id = Annotated[str, Field(min_length=1)]
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Slots = Annotated[int, Field(ge=1, le=10_000)]
Count = Annotated[int, Field(ge=0)]


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class NodeRecord(_Record):
    id: Id
    lat: float | None = None
    lon: float | None = None
    regenerators: bool = True


class LinkRecord(_Record):
    id: Id | None = None
    a: Id
    b: Id
    km: Amount | None = None
    cost: Amount | None = None
    wavelengths: Count | None = None


class RiskRecord(_Record):
    id: Id
    links: Annotated[list[Id], Field(min_length=1)]


class RouteRecord(_Record):
    nodes: Annotated[list[Id], Field(min_length=2)]
    links: list[Id] | None = None
    channels: list[Annotated[int, Field(ge=1, le=MAX_CHANNEL)]] | None = None
    regenerators: tuple[Id, ...] = ()
    slots: Slots | None = None


class CycleRecord(RouteRecord):
    id: Id
    open_at: Id | None = None


class TermsRecord(_Record):
    protection: Protection = "protected"
    route: tuple[Id, ...] = ()
    links: tuple[Id, ...] = ()
    max_latency_ms: Positive | None = None


class LightpathRecord(RouteRecord):
    id: Id
    cycle: Id | None = None
    stub_cycle: Id | None = None
    head_end: Id | None = None
    hop_cycles: tuple[Id, ...] = ()
    backup: RouteRecord | None = None
    unprotected: bool = False
    segment_of: Id | None = None
    ordered: bool = False
    mode: Id | None = None
    gbps: Amount | None = None
    circuits: tuple[Id, ...] = ()
    circuit_gbps: tuple[Positive, ...] = ()
    terms: TermsRecord | None = None
    displaced: bool = False


class CostRecord(_Record):
    working: Amount
    spare: Amount
    total: Amount
    lower_bound: Amount = 0
    gap: float | None = None
    regenerators: Count = 0
    transceivers: Amount = 0


class OpticsRecord(_Record):
    transceiver: Id
    mode: Id
    wavelengths: Count
    first_thz: Positive
    spacing_ghz: Positive
    limit: Positive
    unit: str
    use: dict[Id, tuple[Amount | None, Amount | None]]
    """By link: from `a` to `b`, and back. `None` where no light gets through."""
    equipment: str


class ModeRecord(_Record):
    mode: Id
    gbps: Positive
    ghz: Positive
    km: Positive | None = None
    cost: Amount
    optics: OpticsRecord | None = None


_OPTION_FIELDS: dict[str, Any] = {option.name: (option.type, option.default) for option in OPTIONS}
_OptionsRecord = create_model("Options", __base__=_Record, **_OPTION_FIELDS)


class PlanRecord(_Record):
    format: Literal["cfp-plan"]
    version: Literal[1, 2, 3]
    name: str = ""
    scheme: Scheme = "cfp"
    base: Id | None = None
    last_id: Count = 0
    nodes: list[NodeRecord] = []
    links: list[LinkRecord]
    risks: list[RiskRecord] = []
    without: list[Id] = []
    cycles: list[CycleRecord] = []
    lightpaths: list[LightpathRecord]
    idle_lightpaths: list[LightpathRecord] = []
    cost: CostRecord | None = None
    optimal: bool = False
    options: _OptionsRecord = _OptionsRecord()  # type: ignore[valid-type]
    optics: OpticsRecord | None = None
    modes: list[ModeRecord] = []
    line: str | None = None


KEYS = frozenset(
    key
    for record in (
        NodeRecord,
        LinkRecord,
        CycleRecord,
        LightpathRecord,
        CostRecord,
        OpticsRecord,
        ModeRecord,
        TermsRecord,
        _OptionsRecord,
        PlanRecord,
    )
    for key in record.model_fields
)
