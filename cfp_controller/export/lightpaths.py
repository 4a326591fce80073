"""The sheet of lightpaths: each one's mode, frequency, routes and margins."""

from collections.abc import Iterator

from cfp_controller.export.margins import Margins, least_margins
from cfp_controller.export.sheet import Cell, Sheet, chain_of, list_of
from cfp_controller.export.traced import Traced
from cfp_controller.model.plan import Lightpath
from cfp_controller.report.parts import backup_role
from cfp_controller.report.style import PENS
from cfp_controller.switching.traces import nodes_of

FREQUENCY = ("Centre frequency (THz)", "Width (GHz)", "N", "M")
_BACKUP = (
    *("Longest backup route", "Backup links", "Backup length (km)", "Backup channels"),
    *("Backup regenerated at", "Worst recovery, modelled (ms)"),
)
_HEADER = (
    *("Lightpath", "From", "To", "Circuits", "Mode", "Rate (Gb/s)", "Traffic (Gb/s)", "Channel", *FREQUENCY),
    *("Working route", "Working links", "Working length (km)", "Working regenerated at"),
    *("Protection", "Protected by", *_BACKUP),
    *("Working margin, modelled (dB)", "Backup margin, modelled (dB)"),
    *("Working margin, modelled (km)", "Backup margin, modelled (km)", "Lost to", "Notes"),
)


def lightpaths(traced: Traced) -> Sheet:
    """A row for each direction, and for each segment of one that is split at cut nodes."""
    margins, carried = least_margins(traced), len(traced.plan.lightpaths)
    rows = [
        (*_row(traced, lightpath, margins), "; ".join(_notes(lightpath, idle=i >= carried)))
        for i, lightpath in enumerate(traced.plan.lit)
    ]
    return Sheet("lightpaths", _HEADER, rows)


def _row(traced: Traced, lightpath: Lightpath, margins: Margins) -> Iterator[Cell]:
    name, route, transceiver = lightpath.id, lightpath.route, traced.transceivers[lightpath.mode]
    yield from (name, lightpath.source, lightpath.destination, list_of(lightpath.circuits))
    yield from (transceiver.mode, transceiver.gbps, lightpath.gbps, route.channels[0])
    yield from traced.frequency(route.channels[0], route.width)
    yield from (chain_of(route.nodes), chain_of(route.links), traced.km(route.links))
    yield from (list_of(route.regenerators), lightpath.terms.protection, _protector(traced, lightpath))
    yield from _backup(traced, name)
    yield from (margins.get((name, "working", "dB")), margins.get((name, "backup", "dB")))
    yield from (margins.get((name, "working", "km")), margins.get((name, "backup", "km")))
    yield list_of(traced.exposures[name])


def _protector(traced: Traced, lightpath: Lightpath) -> str:
    if not (backup := lightpath.backup):
        return list_of(f"cycle {cycle}" for cycle in (lightpath.cycle, *lightpath.hop_cycles) if cycle)
    role = backup_role(traced.plan, lightpath)
    if role == "trail":
        first_hop = backup.nodes[0], backup.nodes[1], backup.links[0], backup.channels[0]
        return f"trail {traced.use.holders[first_hop].owner}"
    return PENS[role].legend


def _backup(traced: Traced, lightpath: str) -> tuple[Cell, ...]:
    if not (backups := traced.backups[lightpath]):
        return (None,) * len(_BACKUP)
    hops = max(backups, key=lambda backup: (backup.km, backup.hop_count)).hops
    links = [hop.link for hop in hops]
    channels = list(dict.fromkeys([hop.channel for hop in hops]))
    recovery_ms = max(backup.recovery_ms or 0.0 for backup in backups)
    return (
        *(chain_of(nodes_of(hops)), chain_of(links), traced.km(links)),
        chain_of(map(str, channels)) if channels[1:] else channels[0],
        list_of(traced.use.regenerated_at(hops)),
        round(recovery_ms, 2) if traced.verification.has_lengths else None,
    )


def _notes(lightpath: Lightpath, idle: bool) -> Iterator[str]:
    if lightpath.segment_of:
        yield f"segment of {lightpath.segment_of}"
    if idle:
        yield "idle: lit only to lend its stub"
    if len(set(lightpath.route.channels)) > 1:
        yield f"its channel changes on the way: {chain_of(map(str, lightpath.route.channels))}"
    if lightpath.displaced:
        yield "moved off its pinned route"
