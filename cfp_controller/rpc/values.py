"""Tables, alarms and a node's status, to and from the messages of roadm.proto."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from cfp_controller.model.errors import InputError
from cfp_controller.model.table import (
    Alarm,
    Channel,
    Client,
    Connection,
    Grid,
    Port,
    Rule,
    Table,
    WideChannel,
    channel_of,
)
from cfp_controller.rpc.v1 import roadm_pb2 as pb


class Election(NamedTuple):
    id: int = 0
    controller: str = ""


class DeploymentRecord(NamedTuple):
    """Which deployment an agent's table came from."""

    number: int = 0
    plan_digest: str = ""
    maintenance: frozenset[str] = frozenset()


@dataclass(frozen=True, kw_only=True)
class NodeStatus:
    """What an agent tells of itself; roadm.proto explains the fields."""

    node: str
    fingerprint: str = ""
    election: Election = field(default_factory=Election)
    active: frozenset[Alarm] = frozenset()
    latched: frozenset[Alarm] = frozenset()
    awaited: frozenset[str] = frozenset()
    link_failures: Mapping[str, int] = field(default_factory=dict)
    fault: str = ""
    boot: str = ""
    revision: int = 0
    record: DeploymentRecord = field(default_factory=DeploymentRecord)
    features: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()
    certificate_expiry: int = 0
    lacks: frozenset[str] = frozenset()
    fixed_frequency: bool = False


def fingerprint(table: Table) -> str:
    """Equal for tables that differ only in order."""
    rules = sorted((rule.when, sorted(rule.connect)) for rule in table.rules)
    parts: list[object] = [table.node, sorted(table.connections), rules]
    if table.regenerators:  # Other tables keep the fingerprint that older agents give them.
        parts.append(sorted(table.regenerators))
    text = json.dumps(parts, separators=(",", ":"), check_circular=False)
    return hashlib.sha256(text.encode()).hexdigest()


def encode_alarms(alarms: Iterable[Alarm]) -> list[pb.Alarm]:
    return [pb.Alarm(**{alarm.kind: alarm.subject}) for alarm in sorted(alarms)]


def decode_alarm(message: pb.Alarm) -> Alarm:
    kind = message.WhichOneof("kind")
    if kind is None:
        raise InputError("an alarm is neither link_down nor signal_lost")
    return Alarm(kind, getattr(message, kind))


def encode_connection(connection: Connection) -> pb.Connection:
    message = pb.Connection()
    _fill_connection(message, connection)
    return message


def _fill_connection(message: pb.Connection, connection: Connection) -> None:
    _fill_port(message.input, connection.input)
    _fill_port(message.output, connection.output)


def _fill_port(message: pb.Port, port: Port) -> None:
    if isinstance(port, Client):
        message.client = port.lightpath
    else:
        _fill_channel(message.channel, port)


def _fill_channel(message: pb.Channel, channel: Channel) -> None:
    message.link, message.number = channel.link, channel.channel
    if isinstance(channel, WideChannel):
        message.slots = channel.slots


def decode_connection(message: pb.Connection) -> Connection:
    return Connection(_decode_port(message.input), _decode_port(message.output))


def _decode_port(message: pb.Port) -> Port:
    if client := message.client:
        return Client(client)
    channel = message.channel
    link, number = channel.link, channel.number
    if not link or not number:
        raise InputError("a port is neither a client nor a link's channel, counted from 1")
    return channel_of(link, number, channel.slots)


def encode_table(table: Table) -> pb.Table:
    """Filled in place: a message built from parts copies each of them."""
    message = pb.Table(node=table.node, band_slots=table.band_slots or 0)
    for connection in table.connections:
        _fill_connection(message.connections.add(), connection)
    for rule in table.rules:
        entry = message.rules.add()
        setattr(entry.when, rule.when.kind, rule.when.subject)
        for connection in rule.connect:
            _fill_connection(entry.connect.add(), connection)
    for channel in table.regenerators:
        _fill_channel(message.regenerators.add(), channel)
    if table.grid:
        message.grid.first_thz, message.grid.spacing_ghz = table.grid
    return message


def decode_table(message: pb.Table) -> Table:
    rules = (Rule(decode_alarm(r.when), tuple(map(decode_connection, r.connect))) for r in message.rules)
    connections = tuple(map(decode_connection, message.connections))
    regenerators = tuple(channel_of(each.link, each.number, each.slots) for each in message.regenerators)
    grid = Grid(message.grid.first_thz, message.grid.spacing_ghz) if message.HasField("grid") else None
    return Table(message.node, connections, tuple(rules), regenerators, grid, message.band_slots or None)


def encode_record(record: DeploymentRecord, plan: bytes = b"") -> pb.DeploymentRecord:
    return pb.DeploymentRecord(
        number=record.number,
        plan_digest=record.plan_digest,
        plan=plan,
        maintenance=sorted(record.maintenance),
    )


def decode_record(message: pb.DeploymentRecord) -> DeploymentRecord:
    return DeploymentRecord(message.number, message.plan_digest, frozenset(message.maintenance))


def encode_status(status: NodeStatus) -> pb.NodeStatus:
    return pb.NodeStatus(
        node=status.node,
        fingerprint=status.fingerprint,
        election=pb.Election(**status.election._asdict()),
        active=encode_alarms(status.active),
        latched=encode_alarms(status.latched),
        awaited=sorted(status.awaited),
        link_failures=status.link_failures,
        fault=status.fault,
        boot=status.boot,
        revision=status.revision,
        record=encode_record(status.record),
        features=sorted(status.features),
        warnings=status.warnings,
        certificate_expiry=status.certificate_expiry,
        lacks=sorted(status.lacks),
        fixed_frequency=status.fixed_frequency,
    )


def decode_status(message: pb.NodeStatus) -> NodeStatus:
    return NodeStatus(
        node=message.node,
        fingerprint=message.fingerprint,
        election=Election(message.election.id, message.election.controller),
        active=frozenset(map(decode_alarm, message.active)),
        latched=frozenset(map(decode_alarm, message.latched)),
        awaited=frozenset(message.awaited),
        link_failures=dict(message.link_failures),
        fault=message.fault,
        boot=message.boot,
        revision=message.revision,
        record=decode_record(message.record),
        features=frozenset(message.features),
        warnings=tuple(message.warnings),
        certificate_expiry=message.certificate_expiry,
        lacks=frozenset(message.lacks),
        fixed_frequency=message.fixed_frequency,
    )
