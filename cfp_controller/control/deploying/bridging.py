"""Move lightpaths to other routes, making before breaking ("bridge and roll"). Pure.

The source *bridges*: it feeds the new path beside the old. The destination then *rolls* over to the new
path, and only then is the old one released. Where the new channels are still in use, a lightpath goes there
in two such moves, by way of a channel that is free. One that finds none is left to break, and so is one that
changes its mode, since a transmitter has one mode at a time.

Only working paths are connected during these steps: the spare capacity and the rules come with the new plan.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from cfp_controller.control.deploying.transition import in_another_mode
from cfp_controller.control.network.intent import Intent
from cfp_controller.model.plan import Plan
from cfp_controller.model.reach import MS_PER_KM
from cfp_controller.model.spectrum import Spectrum, lowest
from cfp_controller.model.table import Channel, Client, Connection, Port, Table, WideChannel, channel_of
from cfp_controller.switching.traces import Hop, hop_over


class WorkingPath(NamedTuple):
    hops: tuple[Hop, ...] = ()
    regenerated: frozenset[str] = frozenset()
    """The nodes at which it is."""

    def on(self, channel: int) -> "WorkingPath":
        port = self.hops[0].port
        slots = port.slots if isinstance(port, WideChannel) else None
        hops = (hop_over(hop.source, hop.target, channel_of(hop.link, channel, slots)) for hop in self.hops)
        return self._replace(hops=tuple(hops))


Paths = Mapping[str, WorkingPath]
"""By lightpath."""


class Bridging:
    """Both plans have the same links and the same grid."""

    def __init__(self, before: Intent, after: Intent) -> None:
        old, new = _working_paths(before), _working_paths(after)
        kept = new.keys() - in_another_mode(before, after)
        staying = [name for name in old if name in kept and _ends(old[name]) == _ends(new[name])]
        old, new = ({name: paths[name] for name in staying} for paths in (old, new))
        midway = _midway(old, new, after.plan)
        self.unbroken = {name for name in midway if old[name].hops != new[name].hops}
        """The lightpaths that move without going dark."""
        steps: list[tuple[Paths, Paths]] = [(old, {})]
        for leaving, arriving in ((old, midway), (midway, new)):
            steps += [(leaving, arriving), (arriving, leaving), (arriving, {})]
        self.steps = [_tables(after.tables, *step) for step in steps]
        """The table of every node at each step. All nodes must finish one step before any takes the next."""
        km = {link.id: link.km or 0 for link in after.plan.links}
        lengths = (sum(km[hop.link] for hop in new[name].hops) for name in self.unbroken)
        self.flight_s = max(lengths, default=0) * MS_PER_KM / 1000
        """How long light takes over the longest new path. A destination cannot sense it before it rolls."""


class _Occupancy:
    """The spectrum that some paths take, on the fibres of a plan."""

    def __init__(self, plan: Plan, *groups: Paths) -> None:
        sizes = {(k.id, end): plan.options.slots_of(k) for k in plan.links for end in (k.a, k.b)}
        self._numbers = {arc: number for number, arc in enumerate(sizes)}
        self._spectrum = Spectrum(sizes.values())
        for paths in groups:
            for path in paths.values():
                self.take(path)

    def take(self, path: WorkingPath) -> None:
        for hop in path.hops:
            self._spectrum.take([self._arc(hop)], hop.channel, hop.port.slots)

    def has_room(self, path: WorkingPath) -> bool:
        return all(self._spectrum.has_room(self._arc(hop), hop.channel, hop.port.slots) for hop in path.hops)

    def on_free_channel(self, path: WorkingPath) -> WorkingPath | None:
        channel = lowest(self._spectrum.free(map(self._arc, path.hops), path.hops[0].port.slots))
        return path.on(channel) if channel else None

    def _arc(self, hop: Hop) -> int:
        return self._numbers[hop.link, hop.source]


def _midway(old: Paths, new: Paths, plan: Plan) -> Paths:
    """Where each lightpath runs after the first of the two moves. One that has to break is left out."""
    in_use, wanted, taken = _Occupancy(plan, old), _Occupancy(plan, new), _Occupancy(plan, old, new)
    midway, stuck = {}, []
    for name, path in new.items():
        if path.hops == old[name].hops:
            midway[name] = old[name]
        elif in_use.has_room(path):
            midway[name] = path
        elif free := taken.on_free_channel(path):
            midway[name] = free
            taken.take(free)
        else:
            stuck.append(name)
    # One of these can still wait where it is for the second move, if no new path needs its channels.
    for name in stuck:
        if wanted.has_room(old[name]):
            midway[name] = old[name]
    return midway


def _tables(final: Mapping[str, Table], received: Paths, beside: Paths) -> dict[str, Table]:
    """The destinations take the `received` paths. Those `beside` them are lit up to the destination."""
    inputs: dict[str, dict[Port, Port]] = defaultdict(dict)
    regenerators: dict[str, set[Channel]] = defaultdict(set)
    for paths in (beside, received):
        for name, path in paths.items():
            port: Port = Client(name)
            for hop in path.hops:
                inputs[hop.source][hop.port] = port
                port = hop.port
                if hop.target in path.regenerated:
                    regenerators[hop.target].add(hop.port)
            if paths is received:
                inputs[path.hops[-1].target][Client(name)] = port
    return {
        node: replace(
            table,
            connections=tuple(sorted((Connection(i, o) for o, i in inputs[node].items()), key=str)),
            rules=(),
            regenerators=tuple(sorted(regenerators[node])),
        )
        for node, table in final.items()
    }


def _working_paths(intent: Intent) -> Paths:
    regenerators = {(node, port) for node, table in intent.tables.items() for port in table.regenerators}
    return {
        name: WorkingPath(hops, frozenset(h.target for h in hops if (h.target, h.port) in regenerators))
        for name, light in intent.tracer.at_rest.items()
        if (hops := light.hops)
    }


def _ends(path: WorkingPath) -> tuple[str, str]:
    return path.hops[0].source, path.hops[-1].target
