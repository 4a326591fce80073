"""What slots make wrong with a node's cross-connects. The fixed grid has none of these faults."""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain, pairwise

from cfp_controller.model.equipment import possible_connections
from cfp_controller.model.table import Channel, Connection, Table, WideChannel


def channels_of(table: Table) -> Iterator[Channel]:
    """All that it names, as inputs or as outputs, with repeats."""
    ports = chain(chain.from_iterable(possible_connections(table)), table.regenerators)
    return (port for port in ports if isinstance(port, Channel))


def wide_channels(table: Table) -> Iterator[WideChannel]:
    return (port for port in channels_of(table) if isinstance(port, WideChannel))


def overlap(one: Channel, other: Channel) -> bool:
    """Whether two different channels of a link have spectrum in common.

    The two grids number theirs differently, so a channel of one may overlap any of the other.
    """
    if one.link != other.link or one == other:
        return False
    if isinstance(one, WideChannel) != isinstance(other, WideChannel):
        return True
    return one.channel < other.channel + other.slots and other.channel < one.channel + one.slots


def first_overlap(channels: Iterable[Channel]) -> tuple[Channel, Channel] | None:
    return next((pair for pair in pairwise(sorted(set(channels))) if overlap(*pair)), None)


def slot_fault(connections: Collection[Connection], regenerators: Iterable[Channel] = ()) -> str | None:
    """Why a node cannot hold all of these, if it cannot. Inputs and outputs are on different fibres."""
    inputs = chain((connection.input for connection in connections), regenerators)
    for side, ports in (("outputs", (connection.output for connection in connections)), ("inputs", inputs)):
        if pair := first_overlap(port for port in ports if isinstance(port, Channel)):
            return f"the {side} {pair[0]} and {pair[1]} overlap"
    for connection in connections:
        source, output = connection
        if isinstance(source, Channel) and isinstance(output, Channel) and source.slots != output.slots:
            return f"the cross-connect {connection} joins channels of different widths"
    return None
