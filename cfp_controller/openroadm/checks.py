"""What only an OpenROADM device makes wrong with a table."""

from collections.abc import Iterable, Iterator, Mapping

from cfp_controller.model.equipment import possible_connections
from cfp_controller.model.errors import CfpError
from cfp_controller.model.table import Channel, Client, Connection, Port, Table
from cfp_controller.openroadm.documents import is_ours
from cfp_controller.openroadm.ports import Ports, Profile
from cfp_controller.openroadm.settings import ANCHOR_MHZ
from cfp_controller.openroadm.translation import Translation
from cfp_controller.switching.machine import Machine, NodeState


def check_table(table: Table, translation: Translation) -> None:
    """Raise if the device cannot carry the table."""
    for connection in possible_connections(table):
        translation.recipe(connection)
    _check_grid(table, translation)
    _check_spans(table, translation)
    if translation.ports.contending:
        machine = Machine(table)
        _check_contention(machine.at_rest, translation.ports, "")
        for rule in table.rules:
            switched = machine.connections(NodeState().raised(rule.when))
            _check_contention(switched, translation.ports, f" after {rule.when}")


def _check_grid(table: Table, translation: Translation) -> None:
    settings, ports = translation.settings, translation.ports
    own = settings.centre_mhz(1), settings.spacing_mhz
    if (grid := table.grid) and (round(grid.first_thz * 1e6), round(grid.spacing_ghz * 1e3)) != own:
        raise CfpError(
            f"the plan's channels are {grid.spacing_ghz:g} GHz apart from {grid.first_thz:.9g} THz on, but "
            f"the options have {settings.spacing_ghz:g} GHz from {settings.first_thz:.9g} THz. Set "
            "spacing_ghz and first_thz to the plan's, or plan for a mode that suits this grid"
        )
    for connection in dict.fromkeys(possible_connections(table)):
        channel = next(port.channel for port in connection if isinstance(port, Channel))
        for end, side in zip(connection, ports[:2], strict=True):
            port = side.links[end.link] if isinstance(end, Channel) else side.clients[end.lightpath]
            profiles = ports.profiles.get(port, [])
            faults = [
                _fault(profile, settings.centre_mhz(channel), settings.spacing_mhz) for profile in profiles
            ]
            if faults and all(faults):
                raise CfpError(
                    f"{end} does not suit the mc-capability-profile {profiles[0].name!r}: {faults[0]}"
                )


def _fault(profile: Profile, centre: int, width: int) -> str:
    if (centre - ANCHOR_MHZ) % profile.centre_step:
        return f"its centre, {centre / 1e6:.9g} THz, is not on the grid of {profile.centre_step / 1e3:g} GHz"
    if width % profile.slot or not profile.narrowest <= width <= profile.widest:
        return (
            f"it is {width / 1e3:g} GHz wide, and the port passes {profile.narrowest / 1e3:g} to "
            f"{profile.widest / 1e3:g} GHz in steps of {profile.slot / 1e3:g}"
        )
    if centre - width / 2 < profile.lowest - 1 or centre + width / 2 > profile.highest + 1:
        return f"at {centre / 1e6:.9g} THz it is outside the port's band"
    return ""


def _check_spans(table: Table, translation: Translation) -> None:
    inputs = translation.ports.inputs
    used = {port.link for c in possible_connections(table) for port in c if isinstance(port, Channel)}
    for link in sorted(used):
        if not (ots := translation.line(inputs.links[link])[0]).span_loss_db:
            remedy = "give it in options.span_loss_db" if is_ours(ots.name) else f"set it in {ots.name!r}"
            raise CfpError(
                f"the device does not know the span loss of link {link}, by which it sets its gain: {remedy}"
            )


def _client_ends(connections: Iterable[Connection]) -> Iterator[tuple[str, bool, int]]:
    """The lightpath, whether it is dropped, and its channel, for each connection that adds or drops."""
    for source, output in connections:
        if isinstance(source, Client) and isinstance(output, Channel):
            yield source.lightpath, False, output.channel
        elif isinstance(source, Channel) and isinstance(output, Client):
            yield output.lightpath, True, source.channel


def _check_contention(connections: Mapping[Port, Port], ports: Ports, when: str) -> None:
    users: dict[tuple[str, bool, int], str] = {}
    for lightpath, dropped, channel in _client_ends(Connection(i, o) for o, i in connections.items()):
        group = ports.contending.get((ports.outputs if dropped else ports.inputs).clients[lightpath])
        if group and (other := users.setdefault((group, dropped, channel), lightpath)) != lightpath:
            raise CfpError(
                f"SRG {group} can {'drop' if dropped else 'add'} a frequency only once, and {other} and "
                f"{lightpath} both use channel {channel}{when}: give one of them a port of another SRG"
            )
