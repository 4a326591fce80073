"""Tables as `cfp tables --json` prints them."""

from collections.abc import Iterable, Mapping
from typing import Any

from cfp_controller.model.table import Client, Connection, Port, Table, WideChannel


def tables_to_json(tables: Mapping[str, Table]) -> dict[str, Any]:
    return {"nodes": {node: _table(table) for node, table in tables.items()}}


def _table(table: Table) -> dict[str, Any]:
    document = {
        "connections": _connections(table.connections),
        "rules": [
            {"when": {rule.when.kind: rule.when.subject}, "connect": list(map(_entry, rule.connect))}
            for rule in table.rules
        ],
    }
    if table.regenerators:
        document["regenerators"] = list(map(_port, table.regenerators))
    return document


def _connections(connections: Iterable[Connection]) -> list[dict[str, Any]]:
    entries = []
    used: set[Port] = set()
    for connection in connections:
        entries.append(_entry(connection) | ({"bridge": True} if connection.input in used else {}))
        used.add(connection.input)
    return entries


def _entry(connection: Connection) -> dict[str, Any]:
    return {"in": _port(connection.input), "out": _port(connection.output)}


def _port(port: Port) -> dict[str, str | int]:
    if isinstance(port, Client):
        return {"client": port.lightpath}
    width = {"slots": port.slots} if isinstance(port, WideChannel) else {}
    return {"link": port.link, "channel": port.channel, **width}
