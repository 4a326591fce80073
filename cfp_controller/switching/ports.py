"""The ports through which a plan's routes enter and leave each of their nodes."""

from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import TypeVar

from cfp_controller.model.plan import Plan, Route
from cfp_controller.model.table import Alarm, Channel, Client, Connection, Port

Entry = tuple[str, Alarm, Connection]
"""A cross-connect that a node makes on an alarm."""

_Pair = TypeVar("_Pair", Channel, Connection)


def rows(kind: type[_Pair], firsts: Iterable[object], seconds: Iterable[object]) -> Iterator[_Pair]:
    """`map(kind, firsts, seconds)` at twice the speed, which tells when there is one for every hop."""
    return map(tuple.__new__, repeat(kind), zip(firsts, seconds, strict=False))


def _channels(route: Route) -> list[Channel]:
    return route.ports if route.slots else list(rows(Channel, route.links, route.channels))


class PathPorts:
    """`inputs[i]` and `outputs[i]` belong to `route.nodes[i]`; the two ends are the client's."""

    __slots__ = ("inputs", "outputs")

    def __init__(self, lightpath: str, route: Route) -> None:
        client, channels = Client(lightpath), _channels(route)
        self.inputs: list[Port] = [client, *channels]
        self.outputs: list[Port] = [*channels, client]


class CyclePorts:
    """`inputs[node]` and `outputs[node]` of a cycle."""

    __slots__ = ("inputs", "outputs")

    def __init__(self, route: Route) -> None:
        channels = _channels(route)
        self.outputs = dict(zip(route.nodes, channels, strict=True))
        self.inputs = dict(zip(route.nodes, channels[-1:] + channels[:-1], strict=True))


class Layout:
    """A plan whose routes have channels, with their ports by the id of the lightpath or the cycle."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.paths = {lp.id: PathPorts(lp.id, lp.route) for lp in plan.lit}
        self.backups = {lp.id: PathPorts(lp.id, lp.backup) for lp in plan.lit if lp.backup}
        self.cycles = {cycle.id: CyclePorts(cycle.route) for cycle in plan.cycles}
