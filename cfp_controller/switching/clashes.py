"""What competes in the tables: fired rule entries for a port, and channels for the slots of a fibre."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cfp_controller.model.table import Channel, Connection, Port, WideChannel
from cfp_controller.switching.numbering import Survey


class Clash(NamedTuple):
    """The order of the alarms decides which of these entries wins."""

    node: str
    side: str
    """Whether `port` is the entries' input or their output."""
    port: Port
    entries: list[Connection]

    def reason(self, lightpaths: Sequence[str]) -> str:
        who = " and ".join(lightpaths) if len(lightpaths) > 1 else "two rules"
        return f"{who} both need the {self.side} {self.port} at node {self.node}"


def compete(entries: Sequence[tuple[int, int]]) -> bool:
    """Whether any two of these numbered entries share their input or their output."""
    return any(len(set(ports)) < len(entries) for ports in zip(*entries, strict=True))


def clashes_at(node: str, entries: Sequence[Connection]) -> Iterator[Clash]:
    for side, ports in zip(Connection._fields, zip(*entries, strict=True), strict=False):
        if len(set(ports)) < len(entries):
            users: dict[Port, list[Connection]] = defaultdict(list)
            for port, entry in zip(ports, entries, strict=True):
                users[port].append(entry)
            yield from (Clash(node, side, port, sharing) for port, sharing in users.items() if sharing[1:])


def overlapping_slots(survey: Survey) -> Iterator[tuple[int, str]]:
    """The outputs, at rest or in a rule, that have a slot in common with another, each with the reason."""
    if WideChannel not in set(map(type, survey.ports)):
        return
    holders: dict[tuple[str, str, int], int] = {}
    for index, (node, port) in enumerate(zip(survey.nodes, survey.ports, strict=True)):
        if isinstance(port, Channel):
            for slot in range(port.channel, port.channel + port.slots):
                if (other := holders.setdefault((node, port.link, slot), index)) != index:
                    reason = f"the outputs {survey.ports[other]} and {port} overlap at node {node}"
                    yield from ((other, reason), (index, reason))
