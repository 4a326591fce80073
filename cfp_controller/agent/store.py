"""What an agent needs in order to protect again after a restart."""

import hashlib
import json
import shutil
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from google.protobuf.message import DecodeError

from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.model.overlaps import wide_channels
from cfp_controller.model.table import Alarm, Table
from cfp_controller.rpc.v1 import roadm_pb2
from cfp_controller.rpc.values import DeploymentRecord, Election, decode_table, encode_table
from cfp_controller.service.database import open_database

_MIGRATIONS = ("CREATE TABLE state (key TEXT PRIMARY KEY, value BLOB NOT NULL)",)
_WITH_REGENERATORS = 2
"""The version of a file whose table has regenerators, which a reader of version 1 would drop unseen."""
_WITH_SLOTS = 3
"""That of a file whose table is on the flexible grid. An older reader would see wavelengths."""
_LONGEST_NAME = 120
_SPARE_BYTES = 2**20
"""Room for the plan, and for SQLite's own pages."""
_BYTES_PER_ENTRY = 200
"""A generous size of one cross-connect, written first to the log and then to the file."""


class Saved(NamedTuple):
    table: Table | None = None
    election: Election = Election()
    latched: frozenset[Alarm] = frozenset()
    awaited: frozenset[str] = frozenset()
    record: DeploymentRecord = DeploymentRecord()
    plan: bytes = b""


class AgentStore:
    """Not for two threads at once."""

    def __init__(self, folder: Path, node: str) -> None:
        name = quote(node, safe="")
        if len(name) > _LONGEST_NAME:
            name = hashlib.sha256(node.encode()).hexdigest()
        self.path = folder / f"agent-{name}.sqlite"
        self._database = open_database(self.path, _MIGRATIONS, newest=_WITH_SLOTS)
        try:
            self.saved = self._load()
        except (sqlite3.Error, DecodeError, InputError, ValueError, TypeError, KeyError) as error:
            self.close()
            raise InputError(f"this state file is damaged: {error}", file=self.path) from None

    def _load(self) -> Saved:
        rows = dict(self._database.execute("SELECT key, value FROM state"))
        if not rows:
            return Saved()
        table = decode_table(roadm_pb2.Table.FromString(rows["table"])) if "table" in rows else None
        record, plan = DeploymentRecord(), b""
        if "record" in rows:
            number, digest, maintenance, table_hash = json.loads(rows["record"])
            # An older agent may have replaced the table since, and left the record as it was.
            if table_hash == _hash(rows.get("table", b"")):
                record, plan = DeploymentRecord(number, digest, frozenset(maintenance)), rows.get("plan", b"")
        return Saved(
            table,
            Election(*json.loads(rows["election"])),
            frozenset(Alarm(*alarm) for alarm in json.loads(rows["latched"])),
            frozenset(json.loads(rows["awaited"])),
            record,
            plan,
        )

    def require_room(self, tables: Iterable[Table]) -> None:
        """Raise unless the disk looks able to take these tables, one after another."""
        entries = sum(len(t.connections) + sum(len(rule.connect) for rule in t.rules) for t in tables)
        needed = _SPARE_BYTES + 2 * len(self.saved.plan) + _BYTES_PER_ENTRY * entries
        try:
            free = shutil.disk_usage(self.path.parent).free
        except OSError as error:
            raise CfpError(f"cannot save to {self.path}: {error.strerror}") from None
        if free < needed:
            raise CfpError(
                f"the disk of {self.path} is full: {free // 1024} kB free, {needed // 1024} needed"
            )

    def save(self, state: Saved) -> None:
        """Write what has changed, all or nothing."""
        if state == self.saved:
            return
        rows: dict[str, str | bytes] = {
            "election": json.dumps(state.election),
            "latched": json.dumps(sorted(state.latched)),
            "awaited": json.dumps(sorted(state.awaited)),
        }
        new_table = state.table is not self.saved.table
        if new_table or state.record != self.saved.record:
            table = encode_table(state.table).SerializeToString() if state.table else b""
            number, digest, maintenance = state.record
            rows["record"] = json.dumps([number, digest, sorted(maintenance), _hash(table)])
            rows["table"] = table
        if state.plan != self.saved.plan or state.record.plan_digest != self.saved.record.plan_digest:
            rows["plan"] = state.plan
        try:
            with self._database:
                self._database.executemany("REPLACE INTO state VALUES (?, ?)", rows.items())
                if state.table is None:
                    self._database.execute("DELETE FROM state WHERE key = 'table'")
                if new_table:
                    self._database.execute(f"PRAGMA user_version = {_lowest_version(state.table)}")
        except sqlite3.Error as error:
            raise CfpError(f"cannot save to {self.path}: {error}") from None
        self.saved = state

    def close(self) -> None:
        self._database.close()


def _lowest_version(table: Table | None) -> int:
    if table and any(wide_channels(table)):
        return _WITH_SLOTS
    return _WITH_REGENERATORS if table and table.regenerators else 1


def _hash(table: bytes) -> str:
    return hashlib.sha256(table).hexdigest()
