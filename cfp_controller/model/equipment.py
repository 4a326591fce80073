"""What a plan may ask of ROADMs and transceivers, and plain ones cannot do. Each need is defined here."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from cfp_controller.model.errors import InputError
from cfp_controller.model.options import Options, flag_of
from cfp_controller.model.plan import Plan
from cfp_controller.model.table import Channel, Client, Connection, Table, WideChannel

NeedName = Literal["conversion", "loopback", "retuning", "split_duplex", "closed_loops"]


class Need(NamedTuple):
    option: str
    """The planning option that forbids it."""
    field: str
    """The field of a `Verification` that counts it."""
    noun: str
    """For one of what is counted."""
    equipment: str
    """What can meet the need."""


NEEDS: dict[NeedName, Need] = {
    "conversion": Need("no_conversion", "conversions", "conversion", "wavelength converters"),
    "loopback": Need("no_loopback", "loopbacks", "loopback", "ROADMs that loop back"),
    "retuning": Need("no_retuning", "retunes", "retune", "transceivers that retune"),
    "split_duplex": Need("duplex", "split_duplex", "split direction", "transceivers with two lasers"),
    "closed_loops": Need("no_closed_loops", "closed_loops", "closed loop", "a guard against lasing"),
}
LIMITS = ("plain", *(need.option for need in NEEDS.values()))
"""The options that tell what the equipment cannot do."""


def forbidden(options: Options) -> list[NeedName]:
    return [name for name, need in NEEDS.items() if getattr(options, need.option)]


def forbidden_by(limits: Iterable[str]) -> list[NeedName]:
    """`limits` are among `LIMITS`."""
    names = [limits] if isinstance(limits, str) else list(limits)
    for name in set(names).difference(LIMITS):
        raise InputError(f"must be one of {', '.join(LIMITS)}, not {name!r}", place="limits")
    return [name for name, need in NEEDS.items() if need.option in names or "plain" in names]


def flag_against(name: NeedName) -> str:
    return flag_of(NEEDS[name].option)


def retuned(before: Plan, after: Plan) -> list[str]:
    """The lightpaths that stay, but in another mode, or on another frequency at either end."""

    def tuning(plan: Plan) -> dict[str, tuple[object, ...]]:
        return {lp.id: (lp.mode, *lp.route.channels[:1], *lp.route.channels[-1:]) for lp in plan.lightpaths}

    old = tuning(before)
    return [name for name, channels in tuning(after).items() if old.get(name, channels) != channels]


def possible_connections(table: Table) -> Iterator[Connection]:
    """Every cross-connect that the table can call for, at rest or by a rule."""
    yield from table.connections
    for rule in table.rules:
        yield from rule.connect


class NodeNeeds:
    """The needs that show in one node's table."""

    def __init__(self, table: Table) -> None:
        self.conversions: dict[Connection, None] = {}
        """The cross-connects that change the wavelength without a regenerator."""
        self.loopbacks: dict[Connection, None] = {}
        """Those that send a channel back over the link by which it came."""
        self.retunes: dict[str, None] = {}
        """The lightpaths whose add port or drop port meets more than one frequency."""
        self.wavelengths: set[int] = set()
        """Those of its outputs. On the flexible grid, each of their slots."""
        regenerated, tuned = set(table.regenerators), dict[tuple[str, bool], float]()

        def tune(client: Client, channel: Channel, *, adds: bool) -> None:
            if tuned.setdefault((client.lightpath, adds), channel.centre) != channel.centre:
                self.retunes[client.lightpath] = None

        for connection in possible_connections(table):
            source, output = connection
            if isinstance(output, Client):
                if isinstance(source, Channel):
                    tune(output, source, adds=False)
                continue
            self.wavelengths.add(output.channel)
            if isinstance(output, WideChannel):
                self.wavelengths.update(range(output.channel, output.channel + output.slots))
            if isinstance(source, Client):
                tune(source, output, adds=True)
                continue
            if source.channel != output.channel and source not in regenerated:
                self.conversions[connection] = None
            if source.link == output.link:
                self.loopbacks[connection] = None
