"""What differs between the fabrics: how a frame gets from one port to the next."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Protocol

from cfp_controller.model.plan import Arc
from cfp_controller.model.table import Port

Hear = Callable[[bytes | None], None]
"""Takes a supervisory message at the far end of a fibre, or `None` when the fibre goes dark."""

Deliver = Callable[[str, int, int, int], None]
"""Takes a frame at a client: the node, the numbers of the drop port and of the sender, and its own."""

Pairs = Iterable[tuple[Port, Port]]
"""Inputs, each with an output."""


class Fibre(Protocol):
    """One direction of a link: its channels, and a supervisory channel."""

    def send(self, message: bytes) -> None:
        """Put a message on the supervisory channel."""

    def set_cut(self, cut: bool) -> None:
        """A cut fibre carries nothing."""

    def set_shut(self, shut: bool) -> None:
        """A fibre that its ROADM has shut carries only the supervisory channel."""


class Plane(ABC):
    """Ports come into being when they are first used."""

    def __init__(self) -> None:
        self.unguarded: set[str] = set()
        """The nodes whose drop ports, from their next cross-connect on, pass foreign frames."""
        self.lightpaths: list[str] = []
        self._numbers: dict[str, int] = {}

    def number(self, lightpath: str) -> int:
        """The trace identifier as frames carry it: an index into `lightpaths`."""
        if lightpath not in self._numbers:
            self._numbers[lightpath] = len(self.lightpaths)
            self.lightpaths.append(lightpath)
        return self._numbers[lightpath]

    @abstractmethod
    def lay(self, arc: Arc, receiver: str, hear: Hear) -> Fibre: ...

    @abstractmethod
    def join(self, node: str, source: Port, output: Port) -> None:
        """Forward from an input to an output that has none."""

    @abstractmethod
    def part(self, node: str, source: Port, output: Port) -> None: ...

    def rewire(self, node: str, parted: Pairs, joined: Pairs) -> None:
        """Many changes at one node: first `part`, then `join`."""
        for source, output in parted:
            self.part(node, source, output)
        for source, output in joined:
            self.join(node, source, output)

    @abstractmethod
    def emit(self, node: str, number: int, sequence: int) -> None:
        """Hand a numbered frame to the add port of the lightpath with that number."""
