"""The JSON of `cfp compare` and `cfp emulate`, checked. Fields that the page does not chart are ignored."""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from cfp_controller.model.errors import InputError
from cfp_controller.model.failure import Failure, FailureKind, failures_of
from cfp_controller.model.plan import Plan
from cfp_controller.model.text import printable, some

_EMULATION_VERSION = 1

Amount = Annotated[float, Field(ge=0, le=1e18)]


class _Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class SchemeResult(_Record):
    scheme: str
    error: str | None = None
    working: Amount = 0
    spare: Amount = 0
    total: Amount = 0
    gap: Amount | None = None
    optimal: bool = False
    cycles: Amount | None = None
    wavelengths: Amount | None = None
    conversions: Amount | None = None
    regenerators: Amount | None = None
    total_with_regenerators: Amount | None = None
    loopbacks: Amount | None = None
    retunes: Amount | None = None
    split_duplex: Amount | None = None
    closed_loops: Amount | None = None
    longest_backup_km: Amount | None = None
    mean_minutes_a_year: Amount | None = None
    worst_minutes_a_year: Amount | None = None
    mean_backup_hops: Amount | None = None
    worst_backup_hops: Amount | None = None
    mean_recovery_ms: Amount | None = None
    worst_recovery_ms: Amount | None = None
    seconds: Amount | None = None

    @model_validator(mode="after")
    def _has_capacity_or_error(self) -> Self:
        if self.error is None and not {"working", "spare", "total"} <= self.model_fields_set:
            raise ValueError("a scheme needs 'working', 'spare' and 'total', or else 'error'")
        return self


class Comparison(_Record):
    network: str = ""
    cost: str = "hops"
    schemes: Annotated[list[SchemeResult], Field(min_length=1)]


class Flow(_Record):
    lightpath: str
    restored: bool
    outage_ms: Amount | None = None
    modelled_outage_ms: Amount | None = None
    misdelivered: Annotated[int, Field(ge=0)] = 0

    def record(self) -> dict[str, Any]:
        """For the page's script."""
        modelled = (
            {} if self.modelled_outage_ms is None else {"modelledMs": round(self.modelled_outage_ms, 2)}
        )
        return {"restored": self.restored, "ms": self.outage_ms and round(self.outage_ms, 2)} | modelled


class Step(_Record):
    """One event of a restoration, `ms` after the failure."""

    ms: float
    kind: Literal["alarm", "switch", "first_frame"]
    node: str
    subjects: list[str] = []


class EmulatedCut(_Record):
    link: str
    """The name of what failed, which may also be several links, a risk group or a node."""
    kind: FailureKind = "links"
    links: list[str] = []
    flows: list[Flow]
    disturbed: list[Flow] = []
    timeline: list[Step] = []

    @property
    def failure(self) -> Failure:
        node, risk = (self.link if self.kind == kind else None for kind in ("nodes", "risks"))
        return Failure(tuple(self.links or [self.link]), node, risk)

    @property
    def worst_modelled(self) -> float | None:
        return max(
            (f.modelled_outage_ms for f in self.flows if f.modelled_outage_ms is not None), default=None
        )

    def timeline_record(self) -> dict[str, Any]:
        """For timeline.js."""
        return {
            "flows": len(self.flows),
            "lost": self.lost,
            "worstMs": self.worst if self.outages else None,
            "worstModelledMs": self.worst_modelled,
            "steps": [
                (round(step.ms, 1), step.kind, printable(step.node), printable(some(step.subjects, 2)))
                for step in self.timeline
            ],
        }

    @property
    def outages(self) -> list[float]:
        return [flow.outage_ms for flow in self.flows if flow.restored and flow.outage_ms is not None]

    @property
    def worst(self) -> float:
        return max(self.outages, default=0)

    @property
    def lost(self) -> int:
        return sum(not flow.restored for flow in self.flows)


class Emulation(_Record):
    fabric: str
    ok: bool
    version: int | None = None
    controller_killed: bool | None = None
    propagation: bool = False
    detection_ms: Amount = 0
    switching_ms: Amount = 0
    median_error_ms: Amount | None = None
    cuts: list[EmulatedCut]

    @property
    def each_from_rest(self) -> bool:
        """True of `--json`. In the timeline of `--logs`, a cut may have come on top of another."""
        return self.version is None or self.controller_killed is not None

    @property
    def flows(self) -> list[Flow]:
        return [flow for cut in self.cuts for flow in cut.flows]

    @property
    def disturbed(self) -> list[Flow]:
        """The flows that suffered although they did not cross the cut."""
        return [flow for cut in self.cuts for flow in cut.disturbed]

    @property
    def outages(self) -> list[float]:
        return [outage for cut in self.cuts for outage in cut.outages]


_R = TypeVar("_R", bound=_Record)


def checked_comparison(document: object) -> Comparison:
    return _checked(Comparison, document, "compare", "schemes")


def checked_emulation(document: object, plan: Plan) -> Emulation:
    """Refuses the outages of another plan, which would be shown beside the wrong backup paths."""
    emulation = _checked(Emulation, document, "emulate", "fabric")
    if (emulation.version or 1) > _EMULATION_VERSION:
        raise InputError(f"version {emulation.version} is from a newer cfp; upgrade", place="version")
    for i, cut in enumerate(emulation.cuts):
        if missing := _missing(cut, plan, from_rest=emulation.each_from_rest or i == 0):
            cause = f"the plan has no {missing}: this is the emulation of another plan"
            raise InputError(cause, place=f"cuts[{i}]")
    return emulation


def _missing(cut: EmulatedCut, plan: Plan, *, from_rest: bool) -> str | None:
    """The first thing that the cut names and the plan lacks."""
    failure = cut.failure
    if failure.kind != "links" and failure not in failures_of(plan, [failure.kind]):
        return f"{'node' if failure.kind == 'nodes' else 'risk group'} {cut.link!r} with these links"
    for link in sorted(set(failure.links).difference(link.id for link in plan.links)):
        return f"link {link!r}"
    # After several links, the flows include lightpaths that cross none of them and are pre-empted.
    only = failure.links[0] if from_rest and len(failure.links) == 1 else None
    paths = [path for path in plan.lightpaths if only is None or only in path.route.links]
    names = {name for path in paths for name in (path.id, path.segment_of)}
    for flow in cut.flows:
        if flow.lightpath not in names:
            return f"lightpath {flow.lightpath!r}" + ("" if only is None else f" on link {only!r}")
    return None


def _checked(record: type[_R], document: object, command: str, key: str) -> _R:
    if not isinstance(document, dict) or key not in document:
        raise InputError(f'this is not the output of `cfp {command} --json`: it lacks "{key}"')
    try:
        return record.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in first["loc"])
        cause = "must be an object" if first["type"] == "model_type" else first["msg"]
        raise InputError(cause.removeprefix("Value error, "), place=place.lstrip(".")) from None
