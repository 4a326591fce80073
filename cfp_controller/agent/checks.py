"""What makes a table malformed for a node."""

from collections import Counter
from collections.abc import Collection, Iterable

from cfp_controller.model.equipment import possible_connections
from cfp_controller.model.errors import InputError
from cfp_controller.model.overlaps import channels_of, slot_fault, wide_channels
from cfp_controller.model.table import Client, Table, WideChannel
from cfp_controller.switching.machine import Machine


def check_table(table: Table, node: str, links: Collection[str]) -> None:
    """Raise `InputError` at the first fault."""
    if table.node != node:
        raise InputError(f"the table is for node {table.node!r}")
    for channel in channels_of(table):
        if channel.link not in links:
            raise InputError(f"node {node} has no link {channel.link!r}")
    if any(channel.channel < 1 for channel in table.regenerators):
        raise InputError("a regenerator's channel is counted from 1")
    _check_slots(table)
    _once("regenerator on", table.regenerators)
    _once("output", (connection.output for connection in table.connections))
    for port, count in Counter(connection.input for connection in table.connections).items():
        if count > (2 if isinstance(port, Client) else 1):  # Only an add port is bridged.
            raise InputError(f"the input {port} feeds {count} outputs")
    _once("rule for", (rule.when for rule in table.rules))
    subjects = {"link_down": links, "signal_lost": Machine(table).watched}
    for rule in table.rules:
        place = f"rule for {rule.when}"
        if rule.when.subject not in subjects[rule.when.kind]:
            raise InputError(f"node {node} cannot sense that", place=place)
        _once("input", (entry.input for entry in rule.connect), place)
        _once("output", (entry.output for entry in rule.connect), place)


def _check_slots(table: Table) -> None:
    if not (wide := next(wide_channels(table), None)):
        return
    for port in channels_of(table):
        if not isinstance(port, WideChannel):
            raise InputError(f"{port} is a wavelength of the fixed grid, but {wide} is on the flexible one")
        if table.band_slots and port.last_slot > table.band_slots:
            raise InputError(f"{port} is beyond the band, which has {table.band_slots} slots")
    if fault := slot_fault(list(possible_connections(table)), table.regenerators):
        raise InputError(fault)


def _once(what: str, items: Iterable[object], place: str | None = None) -> None:
    for item, count in Counter(items).items():
        if count > 1:
            raise InputError(f"the {what} {item} is given {count} times", place=place)
