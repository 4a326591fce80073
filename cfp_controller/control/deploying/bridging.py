"""Move lightpaths to other routes, making before breaking ("bridge and roll"). Pure.

The source *bridges*: it feeds the new path beside the old. The destination then *rolls* over to the new
path, and only then is the old one released. Where the new channels are still in use, a lightpath goes there
in two such moves, by way of a wavelength that is free. One that finds no free wavelength is left to break.

Only working paths are connected during these steps: the spare capacity and the rules come with the new plan.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import count, takewhile
from typing import NamedTuple

from cfp_controller.control.network.intent import Intent
from cfp_controller.model.reach import MS_PER_KM
from cfp_controller.model.table import Channel, Client, Connection, Port, Table
from cfp_controller.switching.traces import Hop


class WorkingPath(NamedTuple):
    hops: tuple[Hop, ...] = ()
    regenerated: frozenset[str] = frozenset()
    """The nodes at which it is."""

    def on(self, channel: int) -> "WorkingPath":
        return self._replace(hops=tuple(hop._replace(channel=channel) for hop in self.hops))


Paths = Mapping[str, WorkingPath]
"""By lightpath."""


class Bridging:
    def __init__(self, before: Intent, after: Intent) -> None:
        old, new = _working_paths(before), _working_paths(after)
        staying = [name for name in old if name in new and _ends(old[name]) == _ends(new[name])]
        old, new = ({name: paths[name] for name in staying} for paths in (old, new))
        midway = _midway(old, new, after)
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


def _midway(old: Paths, new: Paths, after: Intent) -> Paths:
    """Where each lightpath runs after the first of the two moves. One that has to break is left out."""
    in_use, wanted = ({hop for path in paths.values() for hop in path.hops} for paths in (old, new))
    limits = {link.id: after.plan.options.wavelengths_of(link) for link in after.plan.links}
    taken, midway, stuck = in_use | wanted, {}, []
    for name, path in new.items():
        if path.hops == old[name].hops:
            midway[name] = old[name]
        elif in_use.isdisjoint(path.hops):
            midway[name] = path
        elif free := _on_free_wavelength(path, taken, limits):
            midway[name] = free
            taken.update(free.hops)
        else:
            stuck.append(name)
    # One of these can still wait where it is for the second move, if no new path needs its channels.
    for name in stuck:
        if wanted.isdisjoint(old[name].hops):
            midway[name] = old[name]
    return midway


def _on_free_wavelength(
    path: WorkingPath, taken: Collection[Hop], limits: Mapping[str, int | None]
) -> WorkingPath | None:
    def exists(channel: int) -> bool:
        return all(channel <= (limits[hop.link] or channel) for hop in path.hops)

    tuned = map(path.on, takewhile(exists, count(1)))
    return next((other for other in tuned if not any(hop in taken for hop in other.hops)), None)


def _tables(nodes: Iterable[str], received: Paths, beside: Paths) -> dict[str, Table]:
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
        node: Table(
            node,
            tuple(sorted((Connection(source, output) for output, source in inputs[node].items()), key=str)),
            regenerators=tuple(sorted(regenerators[node])),
        )
        for node in nodes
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
