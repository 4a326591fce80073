"""What only an OpenROADM device makes wrong with a table."""

from collections.abc import Iterable, Iterator, Mapping

from cfp_controller.model.equipment import possible_connections
from cfp_controller.model.errors import CfpError
from cfp_controller.model.overlaps import channels_of, first_overlap, wide_channels
from cfp_controller.model.table import Channel, Client, Connection, Port, Table, WideChannel
from cfp_controller.openroadm.documents import is_ours
from cfp_controller.openroadm.ports import Ports, Profile
from cfp_controller.openroadm.settings import ANCHOR_MHZ, Settings
from cfp_controller.openroadm.translation import Translation
from cfp_controller.switching.machine import Machine, NodeState


def check_table(table: Table, translation: Translation) -> None:
    """Raise if the device cannot carry the table."""
    _check_grid(table, translation.settings)
    for connection in possible_connections(table):
        translation.recipe(connection)
    _check_profiles(table, translation)
    _check_spans(table, translation)
    _check_two_way_ports(table, translation)
    if translation.ports.contending:
        machine = Machine(table)
        _check_contention(machine.at_rest, translation.ports, "")
        for rule in table.rules:
            switched = machine.connections(NodeState().raised(rule.when))
            _check_contention(switched, translation.ports, f" after {rule.when}")


def _check_grid(table: Table, settings: Settings) -> None:
    if not (grid := table.grid) or not (port := next(channels_of(table), None)):
        return
    first = WideChannel(port.link, 1, 1) if isinstance(port, WideChannel) else Channel(port.link, 1)
    if (round(grid.first_thz * 1e6), round(grid.spacing_ghz * 1e3)) == settings.slot_of(first)[:2]:
        return
    if isinstance(port, WideChannel):
        raise CfpError(
            f"the plan's band starts at {grid.first_thz - grid.spacing_ghz / 2000:.9g} THz, but the options "
            f"have {settings.band}. Set band to the plan's, or plan with --band {settings.band}"
        )
    raise CfpError(
        f"the plan's channels are {grid.spacing_ghz:g} GHz apart from {grid.first_thz:.9g} THz on, but "
        f"the options have {settings.spacing_ghz:g} GHz from {settings.first_thz:.9g} THz. Set "
        "spacing_ghz and first_thz to the plan's, or plan for a mode that suits this grid"
    )


def _check_profiles(table: Table, translation: Translation) -> None:
    ports = translation.ports
    for connection in dict.fromkeys(possible_connections(table)):
        slot = translation.slot_of(connection)
        for end, side in zip(connection, ports[:2], strict=True):
            port = side.links[end.link] if isinstance(end, Channel) else side.clients[end.lightpath]
            profiles = ports.profiles.get(port, [])
            faults = [_fault(profile, slot.centre_mhz, slot.width_mhz) for profile in profiles]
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
    for link in sorted({channel.link for channel in channels_of(table)}):
        if not (ots := translation.line(inputs.links[link])[0]).span_loss_db:
            remedy = "give it in options.span_loss_db" if is_ours(ots.name) else f"set it in {ots.name!r}"
            raise CfpError(
                f"the device does not know the span loss of link {link}, by which it sets its gain: {remedy}"
            )


def _check_two_way_ports(table: Table, translation: Translation) -> None:
    """Where one port serves both fibres of a link, so does each of its media channels."""
    inputs, outputs = translation.ports[:2]
    shared = (port for port in wide_channels(table) if inputs.links[port.link] == outputs.links[port.link])
    if pair := first_overlap(shared):
        raise CfpError(
            f"{pair[0]} and {pair[1]} overlap, and one port of the device serves both directions of that "
            "link: plan two-way demands, with --plain"
        )


def _client_ends(connections: Iterable[Connection]) -> Iterator[tuple[str, bool, Channel]]:
    """The lightpath, whether it is dropped, and its channel, for each connection that adds or drops."""
    for source, output in connections:
        if isinstance(source, Client) and isinstance(output, Channel):
            yield source.lightpath, False, output
        elif isinstance(source, Channel) and isinstance(output, Client):
            yield output.lightpath, True, source


def _check_contention(connections: Mapping[Port, Port], ports: Ports, when: str) -> None:
    users: dict[tuple[str, bool, int], str] = {}
    for lightpath, dropped, port in _client_ends(Connection(i, o) for o, i in connections.items()):
        group = ports.contending.get((ports.outputs if dropped else ports.inputs).clients[lightpath])
        if not group:
            continue
        for number in range(port.channel, port.channel + port.slots):
            if (other := users.setdefault((group, dropped, number), lightpath)) != lightpath:
                raise CfpError(
                    f"SRG {group} can {'drop' if dropped else 'add'} a frequency only once, and {other} and "
                    f"{lightpath} both use {'slot' if isinstance(port, WideChannel) else 'channel'} "
                    f"{number}{when}: give one of them a port of another SRG"
                )
