"""The sheet of circuits: which rides where, and on what terms."""

from collections import Counter
from collections.abc import Iterator, Sequence

from cfp_controller.export.sheet import Cell, Sheet, chain_of, list_of
from cfp_controller.export.traced import Traced
from cfp_controller.model.plan import Lightpath, wholes_of
from cfp_controller.model.reach import MS_PER_KM

_HEADER = (
    *("Circuit", "From", "To", "Quantity", "Rate (Gb/s)", "Lightpath"),
    *("Protection", "Pinned route", "Max latency (ms)", "Working route", "Working length (km)"),
    *("Working latency, modelled (ms)", "Worst backup latency, modelled (ms)", "Lost to", "Notes"),
)


def circuits(traced: Traced) -> Sheet:
    """A row for the circuits of one id on one lightpath, from end to end."""
    wholes = wholes_of(traced.plan).items()
    rows = [row for name, segments in wholes if segments[0].circuits for row in _rows(traced, name, segments)]
    return Sheet("circuits", _HEADER, sorted(rows, key=lambda row: row[:3]))


def _rows(traced: Traced, name: str, segments: Sequence[Lightpath]) -> Iterator[tuple[Cell, ...]]:
    first, terms = segments[0], segments[0].terms
    km = traced.km(link for segment in segments for link in segment.route.links)
    # The length of a segment's backup is that of the whole lightpath.
    backups = [backup.km or 0.0 for segment in segments for backup in traced.backups[segment.id]]
    way = (
        terms.protection,
        _joined([segment.terms.route for segment in segments]),
        terms.max_latency_ms,
        _joined([segment.route.nodes for segment in segments]),
        km,
        _latency(km),
        _latency(max(backups, default=None) if traced.verification.has_lengths else None),
        list_of(failure for segment in segments for failure in traced.exposures[segment.id]),
        "moved off its pinned route" if any(segment.displaced for segment in segments) else "",
    )
    whole = first.gbps or traced.transceivers[first.mode].gbps
    rates = first.circuit_gbps or [whole] * len(first.circuits)
    for (circuit, rate), quantity in Counter(zip(first.circuits, rates, strict=True)).items():
        yield circuit, first.source, segments[-1].destination, quantity, rate, name, *way


def _joined(routes: Sequence[Sequence[str]]) -> str:
    return chain_of([*routes[0][:1], *(node for route in routes for node in route[1:])])


def _latency(km: float | None) -> float | None:
    return None if km is None else round(km * MS_PER_KM, 4)
