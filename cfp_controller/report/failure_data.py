"""What each failure does, as the page's script reads it in `packed.js`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from cfp_controller.model.failure import Failure, failures_of
from cfp_controller.model.table import Alarm
from cfp_controller.model.text import printable
from cfp_controller.report.map_data import Json, MapData
from cfp_controller.report.measurements import EmulatedCut, Emulation, Flow
from cfp_controller.report.packing import packed, records, sized
from cfp_controller.report.parts import Holder, Part
from cfp_controller.report.survey import Backup, Survey
from cfp_controller.switching.tracer import CutTrace

_RESTORED, _LOST, _DEAD_END = range(3)


def alarm_number(map_data: MapData, alarm: Alarm) -> int:
    """Twice the index of its link, or one more than twice that of its lightpath."""
    if alarm.kind == "link_down":
        return 2 * map_data.links[alarm.subject]
    return 2 * map_data.lightpaths[alarm.subject] + 1


class _Tracks:
    """A large plan's backups have millions of hops. Each of their parts is kept as a stretch of a track."""

    def __init__(self, survey: Survey, map_data: MapData) -> None:
        self._survey, self._map = survey, map_data
        self._of_holder: dict[Holder, dict[str, int]] = defaultdict(dict)
        """A track has a character for each arc, so that a stretch is found as a substring."""
        self._places: dict[Part, tuple[int, int, int]] = {}
        self.records: list[tuple[int, ...]] = []

    def place(self, part: Part) -> tuple[int, int, int]:
        """Its track, where it starts on that, and its length."""
        if (place := self._places.get(part)) is None:
            place = self._places[part] = self._find(part)
        return place

    def _find(self, part: Part) -> tuple[int, int, int]:
        holder, stretch = Holder(part.role, part.owner), "".join(map(chr, self._map.arcs(part.arcs)))
        tracks = self._of_holder[holder]
        for track, index in tracks.items():
            if stretch in track:
                return index, track.index(stretch), len(stretch)
        if holder.role == "cycle":  # Twice round, so that a stretch may pass its first node.
            route = self._survey.cycles[holder.owner].route.arcs * 2
        else:
            lightpath = self._survey.lightpaths.get(holder.owner)
            route = lightpath.route.arcs if lightpath else []
        whole = "".join(map(chr, self._map.arcs(route)))
        track = whole if stretch in whole else stretch
        tracks[track] = len(self.records)
        self.records.append((*self._map.holder(holder), len(track), *map(ord, track)))
        return tracks[track], track.index(stretch), len(stretch)


class FailureData:
    def __init__(self, survey: Survey, map_data: MapData, emulation: Emulation | None) -> None:
        self._survey, self._map = survey, map_data
        self._tracks = _Tracks(survey, map_data)
        self._reasons: dict[str, int] = {}
        self._rules = {
            (node, rule.when): i
            for node, table in survey.tables.items()
            for i, rule in enumerate(table.rules)
        }
        self._runs: dict[Failure, list[EmulatedCut]] = defaultdict(list)
        for cut in emulation.cuts if emulation else []:
            self._runs[cut.failure].append(cut)
        failures = dict.fromkeys([*failures_of(survey.plan, ("risks", "nodes")), *self._runs])
        self.indices = {failure: i for i, failure in enumerate(failures)}
        """That of a single link is the link's own."""

    def document(self) -> Json:
        return {
            "failures": list(map(self._failure, self.indices)),
            "tracks": packed(records(self._tracks.records)),
            "reasons": list(map(printable, self._reasons)),
        }

    def _failure(self, failure: Failure) -> Json:
        trace, runs = self._survey.trace(failure), self._runs.get(failure, [])
        aware = sorted(trace.alarms, key=lambda node: (min(trace.alarms[node]).kind, self._map.nodes[node]))
        backups, flows = self._survey.backups(failure), self._flows(trace, runs)
        hit = [self._survey.lightpaths[backup.outcome.lightpath] for backup in backups]
        return {
            "kind": failure.kind,
            "name": printable(failure.name),
            "links": [self._map.links[link] for link in failure.links],
            "node": None if failure.node is None else self._map.nodes[failure.node],
            "planned": failure.kind in self._survey.plan.options.protect
            or (failure.kind == "links" and len(failure.links) == 1),
            "hit": packed(sized([self._map.lightpaths[path.id] for path in hit])),
            "backups": packed(number for backup in backups for number in self._backup(backup, failure)),
            "aware": packed(records(self._aware(node, trace) for node in aware)),
            "measured": {
                self._map.lightpaths[path.id]: flow.record()
                for path in hit
                if (flow := flows.get(path.id) or flows.get(path.segment_of or path.id))
            },
            "runs": [run.timeline_record() for run in runs],
        }

    def _flows(self, trace: CutTrace, runs: Iterable[EmulatedCut]) -> dict[str, Flow]:
        """Of the first run that hit just what the trace does. Another came on top of an earlier failure."""
        hit = (self._survey.lightpaths[outcome.lightpath] for outcome in trace.outcomes)
        names = {name for path in hit for name in (path.id, path.segment_of)}
        by_run = ({flow.lightpath: flow for flow in run.flows} for run in runs)
        return next((flows for flows in by_run if flows.keys() <= names), {})

    def _aware(self, node: str, trace: CutTrace) -> Iterator[int]:
        yield self._map.nodes[node]
        yield from sized([alarm_number(self._map, alarm) for alarm in sorted(trace.alarms[node])])
        yield from sized([self._rules[node, rule.when] for rule in trace.fired.get(node, ())])

    def _backup(self, backup: Backup, failure: Failure) -> Iterable[int]:
        outcome, path = backup.outcome, self._survey.lightpaths[backup.outcome.lightpath]
        if failure.node in (path.source, path.destination):
            return [_DEAD_END]
        if outcome.reason:
            return _LOST, self._reasons.setdefault(outcome.reason, len(self._reasons))
        return (
            _RESTORED,
            round(10 * round(outcome.recovery_ms or 0, 1)),
            *records(map(self._tracks.place, backup.parts)),
            *sized([self._map.nodes[node] for node in backup.regenerators]),
        )
