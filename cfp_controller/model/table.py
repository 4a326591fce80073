"""A node's table: its cross-connects at rest, and rules keyed by what it alone can see."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

__all__ = [
    "Alarm",
    "Channel",
    "Client",
    "Connection",
    "Grid",
    "Port",
    "Rule",
    "Table",
    "WideChannel",
    "link_down",
    "signal_lost",
]


class Client(NamedTuple):
    """The add or drop port of a lightpath. The lightpath's id is also its trace identifier."""

    lightpath: str

    def __str__(self) -> str:
        return f"client {self.lightpath}"


class Channel(NamedTuple):
    """A wavelength of a link: its inbound fibre as an input, its outbound fibre as an output."""

    link: str
    channel: int

    @property
    def slots(self) -> int:
        """How many adjacent slots it takes, of which `channel` is the lowest."""
        return 1

    @property
    def last_slot(self) -> int:
        return self.channel + self.slots - 1

    @property
    def centre(self) -> float:
        """Its frequency, in slots. A transceiver has to retune between channels of different centres."""
        return self.channel + (self.slots - 1) / 2

    def __str__(self) -> str:
        return f"{self.link} ch {self.channel}"


class WideChannel(Channel):
    """A channel of the flexible grid: so many slots of 12.5 GHz, of which `channel` is the lowest.

    It is a class of its own because a `Channel` unpacks as two fields.
    """

    __slots__ = ()

    def __new__(cls, link: str, channel: int, slots: int) -> Self:
        return tuple.__new__(cls, (link, channel, slots))

    @property
    def slots(self) -> int:
        return int(self[-1])

    def __str__(self) -> str:
        return f"{super().__str__()}-{self.last_slot}"

    def __getnewargs__(self) -> tuple[str, int, int]:
        return self.link, self.channel, self.slots

    def __repr__(self) -> str:
        return f"WideChannel{tuple(self)}"


def channel_of(link: str, channel: int, slots: int | None = None) -> Channel:
    """Of the flexible grid if it has `slots`, and else of the fixed one."""
    return WideChannel(link, channel, slots) if slots else Channel(link, channel)


Port = Client | Channel


class Connection(NamedTuple):
    """A cross-connect. An output has one input; an input feeds two outputs only as a 1+1 bridge."""

    input: Port
    output: Port

    def __str__(self) -> str:
        return f"{self.input} -> {self.output}"

    @property
    def converts(self) -> bool:
        """Whether it changes wavelength, which needs a converter unless its input is regenerated."""
        return (
            isinstance(self.input, Channel)
            and isinstance(self.output, Channel)
            and self.input.channel != self.output.channel
        )


class Alarm(NamedTuple):
    """`link_down` of one of the node's links, or `signal_lost` of a lightpath that ends at the node."""

    kind: Literal["link_down", "signal_lost"]
    subject: str

    def __str__(self) -> str:
        return f"{self.kind} {self.subject}"


def link_down(link: str) -> Alarm:
    return Alarm("link_down", link)


def signal_lost(lightpath: str) -> Alarm:
    return Alarm("signal_lost", lightpath)


class Rule(NamedTuple):
    """Each entry of `connect` replaces any connection with the same input or the same output."""

    when: Alarm
    connect: tuple[Connection, ...]


class Grid(NamedTuple):
    """The frequencies that channel numbers stand for. On the flexible grid they number its slots."""

    first_thz: float
    """The centre of channel 1."""
    spacing_ghz: float


@dataclass(frozen=True)
class Table:
    node: str
    connections: tuple[Connection, ...] = ()
    rules: tuple[Rule, ...] = ()
    regenerators: tuple[Channel, ...] = ()
    """Inbound channels whose light is regenerated on arrival, wherever it is connected next."""
    grid: Grid | None = field(default=None, compare=False)
    """That of a plan for a transceiver or for modes, for the driver. No part of the table's identity."""
    band_slots: int | None = field(default=None, compare=False)
    """On the flexible grid: how many slots the plan's band has. No part of the identity either."""
