"""The light tracer: fails links and nodes, lets every living node react, and follows the light.

It sees tables and links only, never routes or cycles, so it judges the planner and the compiler alike.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Literal, NamedTuple

from cfp_controller.model.collector import collector_paused
from cfp_controller.model.failure import Failure
from cfp_controller.model.network import Link
from cfp_controller.model.reach import MS_PER_KM, SWITCHING_MS
from cfp_controller.model.table import Alarm, Client, Connection, Rule, Table, link_down, signal_lost
from cfp_controller.switching.clashes import clashes_at, compete
from cfp_controller.switching.machine import NodeState, Triggers, effect
from cfp_controller.switching.numbering import Feed
from cfp_controller.switching.traces import CutTrace, Hop, Light, Outcome, Path, dead_end
from cfp_controller.switching.wiring import UNITS_PER_KM, Ranges, State, Switched, WiredPath, Wiring

__all__ = ["MS_PER_KM", "SWITCHING_MS", "CutTrace", "Hop", "Light", "Outcome", "Tracer"]

Latches = Mapping[str, frozenset[Alarm]]
Fired = Mapping[str, tuple[Rule, ...]]
"""Both are by node."""

_NO_LATCHES: Latches = MappingProxyType({})
_UNITS_PER_MS = round(UNITS_PER_KM / MS_PER_KM)


class _Aftermath(NamedTuple):
    """The state in which the network comes to rest after a failure."""

    failure: Failure
    links: tuple[str, ...]
    stubs: Mapping[str, float]
    """By lightpath that crosses a dead link: the length from the last of them to its destination."""
    disturbed: set[str]
    alarms: Latches
    fired: Fired
    entries: list[tuple[Feed, int]]
    state: State


class Tracer:
    @collector_paused()
    def __init__(
        self, links: Iterable[Link], tables: Mapping[str, Table], switching_ms: float = SWITCHING_MS
    ) -> None:
        self._links = {link.id: link for link in links}
        self._nodes = {node: Triggers(table) for node, table in tables.items()}
        self._switching_ms = switching_ms
        self._wiring = wiring = Wiring(self._links, tables)
        self.destinations = {
            lightpath: node for node, triggers in self._nodes.items() for lightpath in triggers.watched
        }
        self._drops = {lp: wiring.number(node, Client(lp)) for lp, node in self.destinations.items()}
        self._order = {lightpath: i for i, lightpath in enumerate(self._drops)}
        self._sensors = {
            lightpath: (node, self._nodes[node].watched[lightpath].link, signal_lost(lightpath))
            for lightpath, node in self.destinations.items()
        }
        self.working: dict[str, Path] = {}
        """The path to each drop port at rest."""
        self.faults: dict[str, str] = {}
        """Why a drop port does not get its own lightpath at rest."""
        self._sources: dict[str, str] = {}
        self._stubs: dict[str, dict[str, float]] = {link: {} for link in self._links}
        self._lengths: dict[str, float] = {}
        self._owners: list[str | None] = [None] * len(wiring.arcs)
        self._rest = wiring.state({}, ())
        self._last: tuple[tuple[str, ...], State] = (), self._rest
        """Callers `follow` many lightpaths in one state."""
        for lightpath in self._drops:
            self._light(lightpath)

    @cached_property
    def at_rest(self) -> dict[str, Light]:
        """What reaches each lightpath's drop port."""
        with collector_paused():
            return {lightpath: self.follow(lightpath, self._rest.switched, ()) for lightpath in self._drops}

    def crossing(self, link: str) -> Sequence[str]:
        """The lightpaths that cross a link at rest."""
        return tuple(self._stubs.get(link, ()))

    def closed_loops(self) -> Iterable[tuple[Hop, ...]]:
        """The rings of cross-connects at rest that have no regenerator."""
        return self._wiring.closed_loops()

    def switched(self, latched: Latches) -> Switched:
        """The state of the network in which these nodes hold these latches, for `follow`."""
        return effect(self._entries(self._fired(latched)), self._wiring.outputs_of)

    def follow(self, lightpath: str, switched: Switched, cut: Collection[str]) -> Light:
        """What reaches a lightpath's drop port in that state, with these links cut."""
        links, state = self._last
        if state.switched is not switched or links != tuple(cut):
            state = self._wiring.state(switched, cut)
            self._last = tuple(cut), state
        start, ranges = self._wiring.follow(self._drops[lightpath], state)
        return Light(start.signal, self._wiring.hops_of(ranges), start.darkness)

    def role(self, lightpath: str, hop: Hop) -> tuple[Literal["working", "stub", "spare"], str | None]:
        """What a hop of a backup path is at rest, and whose: its own route, another's stub, or spare."""
        owner = self._owners[self._wiring.number(hop.source, hop.port)]
        return ("spare" if owner is None else "working" if owner == lightpath else "stub"), owner

    def fail(
        self, failure: Failure, *, latched: Latches = _NO_LATCHES, down: Collection[str] = ()
    ) -> CutTrace:
        """Trace a failure. What is restored must not depend on the order in which its alarms arrive.

        It may come on top of an earlier one, whose `latched` alarms and links still `down` are given. Then
        competing rules are resolved as the agents do it, and times count as if all had failed at once.
        """
        return self._trace(self._react(failure, latched, down), strict=not latched and not down)

    def cut(self, *links: str) -> CutTrace:
        """Trace the cut of a link, or the state that the separate cuts of several lead to."""
        return self._trace(self._react(Failure(links), _NO_LATCHES, ()), strict=len(links) == 1)

    def lost(
        self, failure: Failure, *, latched: Latches = _NO_LATCHES, down: Collection[str] = ()
    ) -> set[str]:
        """The lightpaths that `fail` finds lost. For a second failure this is quicker."""
        if not latched and not down:
            return {outcome.lightpath for outcome in self.fail(failure).outcomes if not outcome.restored}
        after = self._react(failure, latched, down)
        follow = self._wiring.follow
        return {lp for lp in after.disturbed if follow(self._drops[lp], after.state)[0].signal != lp}

    def _light(self, lightpath: str) -> None:
        """Follow a lightpath at rest, and note what it crosses."""
        wiring, drop, length = self._wiring, self._drops[lightpath], 0.0
        origin, ranges = wiring.follow(drop, self._rest)
        if fault := origin.fault(lightpath):
            self.faults[lightpath] = fault
        self.working[lightpath] = WiredPath(wiring, ranges)
        self._sources[lightpath] = wiring.arcs[ranges[-1][0]][1]
        self._owners[drop] = lightpath
        for start, stop in ranges:
            self._owners[start:stop] = [lightpath] * (stop - start)
            end = length + wiring.distance[stop]
            for output in range(stop - 1, start - 1, -1):
                self._stubs[wiring.arcs[output][0]].setdefault(lightpath, end - wiring.distance[output + 1])
            length = end - wiring.distance[start]
        self._lengths[lightpath] = length

    def _fired(self, latched: Latches) -> Fired:
        fired = ((node, self._nodes[node].fired(NodeState(latched=latched[node]))) for node in latched)
        return {node: tuple(rules) for node, rules in fired if rules}

    def _entries(self, fired: Fired) -> list[tuple[Feed, int]]:
        """No two nodes share a number, so the entries of all can be applied as one list."""
        entries: list[tuple[Feed, int]] = []
        for node, rules in fired.items():
            numbered = self._wiring.entries[node]
            for alarm, _ in rules:
                entries += numbered[alarm]
        return entries

    def _react(self, failure: Failure, latched: Latches, down: Collection[str]) -> _Aftermath:
        """Raise alarms and switch, until switching darkens no further lightpath."""
        links = tuple(dict.fromkeys((*down, *failure.links)))
        stubs, owners, at_rest = self._stubs_after(links), self._owners, self._wiring.feeds
        raised: dict[str, list[Alarm]] = defaultdict(list, {node: [*latched[node]] for node in latched})
        for link in links:
            for end in (self._links[link].a, self._links[link].b):
                raised[end].append(link_down(link))
        dark, disturbed = set(stubs), set(stubs)
        while True:
            for lightpath in dark:
                node, last_link, alarm = self._sensors[lightpath]
                if last_link not in links:
                    raised[node].append(alarm)
            alarms = {n: frozenset(raised[n]) for n in raised if n != failure.node and n in self._nodes}
            fired = self._fired(alarms)
            entries = self._entries(fired)
            changes = effect(entries, self._wiring.outputs_of)
            dark = {
                owner
                for output in changes
                if (owner := owners[output]) and owner not in disturbed and changes[output] != at_rest[output]
            }
            if not dark:
                state = self._wiring.state(changes, links)
                return _Aftermath(failure, links, stubs, disturbed, alarms, fired, entries, state)
            disturbed |= dark

    def _stubs_after(self, links: tuple[str, ...]) -> dict[str, float]:
        if len(links) == 1:
            return self._stubs[links[0]]
        stubs: dict[str, float] = {}
        for link in links:
            for lightpath, length in self._stubs[link].items():
                stubs[lightpath] = min(length, stubs.get(lightpath, length))
        return stubs

    def _trace(self, after: _Aftermath, *, strict: bool) -> CutTrace:
        """`strict` loses a lightpath whose path depends on the order of the alarms."""
        failure, state, follow = after.failure, after.state, self._wiring.follow
        blamed, contested = self._blame(after) if strict and compete(after.entries) else ({}, {})
        # One link's rules must never compete. With more links, that harms only a path that needs the port.
        lost_anyway = blamed if len(after.links) == 1 else {}
        waits = self._waits(after)
        outcomes = []
        for lightpath in sorted(after.disturbed.union(lost_anyway), key=self._order.__getitem__):
            light, ranges = follow(self._drops[lightpath], state)
            reason = None if light.signal == lightpath else light.fault(lightpath)
            if contested and (reason or lightpath in lost_anyway):
                reason = blamed.get(lightpath, reason)
            elif contested:  # A switched output is the start of a range.
                reason = next((contested[start] for start, _ in ranges if start in contested), None)
            if failure.node is not None:
                reason = dead_end(failure, self._sources[lightpath], self.destinations[lightpath]) or reason
            if reason:
                outcomes.append(Outcome(lightpath, reason=reason))
            else:
                outcomes.append(self._restored(lightpath, ranges, after, waits))
        return CutTrace(after.links, after.alarms, after.fired, tuple(outcomes), failure)

    def _blame(self, after: _Aftermath) -> tuple[dict[str, str], dict[int, str]]:
        """The lightpaths that compete, and the outputs that they compete for, each with the reason."""
        blamed: dict[str, str] = {}
        contested: dict[int, str] = {}
        for node, rules in after.fired.items():
            entries = [entry for rule in rules for entry in rule.connect]
            numbered = dict(zip(entries, self._entries({node: rules}), strict=True))
            for clash in clashes_at(node, entries):
                served = (self._served(entry, numbered[entry][0]) for entry in clash.entries)
                parties = sorted(set(filter(None, served)))
                blamed |= dict.fromkeys(parties or after.stubs, clash.reason(parties))
                contested |= {numbered[entry][1]: clash.reason(parties) for entry in clash.entries}
        return blamed, contested

    def _served(self, entry: Connection, feed: Feed) -> str | None:
        """The lightpath that an entry drops, or else the one whose working input it takes."""
        for port in (entry.output, entry.input):
            if isinstance(port, Client):
                return port.lightpath if port.lightpath in self._drops else None
        return self._owners[feed] if feed >= 0 else None

    def _waits(self, after: _Aftermath) -> dict[int, float]:
        """By output switched on `signal_lost`: how far darkness has to travel before its node notices."""
        waits: dict[int, float] = {}
        for node, rules in after.fired.items():
            numbered = self._wiring.entries[node]
            for alarm, _ in rules:
                kind, subject = alarm
                if kind == "signal_lost":
                    stub = after.stubs.get(subject)
                    if wait := self._lengths.get(subject) if stub is None else stub:
                        for _, output in numbered[alarm]:
                            waits[output] = wait
        return waits

    def _restored(
        self, lightpath: str, ranges: Ranges, after: _Aftermath, waits: dict[int, float]
    ) -> Outcome:
        """Light waits at each switch on its backup path until that is ready, then travels on."""
        distance, switched = self._wiring.distance, after.state.switched
        length = latest = 0.0
        for start, stop in ranges:
            length += distance[stop] - distance[start]
            if start in switched and (arrival := waits.get(start, 0.0) + length) > latest:
                latest = arrival
        recovery_ms = self._switching_ms + latest / _UNITS_PER_MS
        outage_ms = (
            self._switching_ms + (latest - min(latest, after.stubs.get(lightpath, 0.0))) / _UNITS_PER_MS
        )
        path = WiredPath(self._wiring, ranges)
        return Outcome(lightpath, path, recovery_ms, None, length / UNITS_PER_KM, outage_ms)
