"""The protocol between an agent and its ROADM. Hardware and the emulated fabrics implement it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Literal, Protocol, runtime_checkable

from cfp_controller.model.table import Alarm, Channel, Connection, Port, Table

__all__ = ["Driver", "Feature", "Notify"]

Feature = Literal[
    "loopback",
    "conversion",
    "retuning",
    "split_duplex",
    "closed_loops",
    "bridging",
    "regeneration",
    "trace_identifiers",
    "slots",
]
"""What a plan may ask of a ROADM, and not every ROADM can do."""

Notify = Callable[[Mapping[Alarm, bool]], None]
"""Takes alarms that were raised (`True`) or cleared (`False`). May be called from any thread.

Called with none, it asks the agent to read the device again soon, as after a lost connection.
"""


class Driver(Protocol):
    """One ROADM. Like hardware, it keeps forwarding while its agent is down.

    An add port sends the id of its lightpath as trace identifier, with or without traffic. A drop port
    passes only a signal with its own identifier, whatever is connected to it. When one fibre of a link
    goes dark, the ROADM shuts the other, so that both ends see `link_down`.

    These seven methods are required. The protocols below each add an optional one.
    """

    def links(self) -> Sequence[str]:
        """The ids of the links that end at this ROADM."""

    def connections(self) -> Mapping[Port, Port]:
        """The input of every connected output, read back from the device."""

    def connect(self, changes: Mapping[Port, Port | None]) -> None:
        """Give each output its new input (`None` disconnects it), and touch no other output."""

    def watch(self, inputs: Mapping[str, Channel]) -> None:
        """Sense these inputs from now on, by lightpath, wherever they are connected.

        `signal_lost` is active while an input is dark or carries another trace identifier.
        """

    def alarms(self) -> frozenset[Alarm]:
        """The alarms that are active now."""

    def subscribe(self, notify: Notify) -> None:
        """Report every later change of an alarm, in order."""

    def close(self) -> None:
        """Let go of the device, and leave its cross-connects as they are."""


@runtime_checkable
class Regenerating(Protocol):
    def regenerate(self, inputs: frozenset[Channel]) -> None:
        """Regenerate these inbound channels in place of those before, wherever they are connected."""


@runtime_checkable
class Flexible(Protocol):
    def flexible_grid(self) -> bool:
        """Whether it takes `WideChannel`s, and reads them back as such.

        One `connect` may disconnect a channel and connect another that overlaps it. `prepare` may be given
        both, and then leaves the old one as it is.
        """


@runtime_checkable
class Limited(Protocol):
    def lacks(self) -> Collection[Feature]:
        """What the device cannot do."""


@runtime_checkable
class Retuning(Protocol):
    def retunes(self) -> bool:
        """Whether a transceiver follows at once when its port is connected on another frequency."""


@runtime_checkable
class Provisioning(Protocol):
    def provision(self, changes: Mapping[Port, Port | None]) -> None:
        """As `connect`, for a new table. No traffic waits for this, so the device may be treated gently."""


@runtime_checkable
class Checking(Protocol):
    def check(self, table: Table) -> Sequence[str]:
        """Raise if the device cannot carry the table, without touching it. Returns any warnings."""


@runtime_checkable
class Preparing(Protocol):
    def prepare(self, connections: frozenset[Connection]) -> None:
        """Get ready to make any of these cross-connects quickly, in place of those before."""


def lacking_features(driver: Driver) -> frozenset[Feature]:
    """What the driver declares, and the features that it has no method for."""
    lacking = set(driver.lacks() if isinstance(driver, Limited) else ())
    if not isinstance(driver, Regenerating):
        lacking.add("regeneration")
    if not (isinstance(driver, Flexible) and driver.flexible_grid()):
        lacking.add("slots")
    return frozenset(lacking)
