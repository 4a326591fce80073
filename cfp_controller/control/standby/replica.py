"""A controller's SQLite copy of what etcd holds. It is a whole database, on which it can also run alone.

The tables are cut into parts, each a run of rows, so that a write sends only the few parts that it changes.
A part is named TABLE/NUMBER, and is compressed JSON: a list of rows, each with its rowid first.
"""

import hashlib
import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from cfp_controller.control.stored.database import (
    COMPANIONS,
    CREATE_COMPANIONS,
    CREATE_UNDONE_IN_STAGING,
    REPLICA_MARK,
    Database,
    Statement,
)
from cfp_controller.model.errors import CfpError

_ROWS_IN_A_PART = {
    "plans": 1,
    "deployments": 500,
    "undone_in_staging": 10_000,
    "actions": 500,
    "events": 500,
    "settings": 2**62,
    "found_tables": 2**62,
    "companions": 2**62,
}
"""Every table but `identity`: two copies that run alone must be two controllers to the agents."""

_FORGET_CHANGES: Statement = "DELETE FROM changed_parts", ()
_MARK: Statement = f"CREATE TABLE IF NOT EXISTS {REPLICA_MARK} (unused)", ()

Changes = Mapping[str, bytes | None]
"""The new content of parts, by name; `None` for one that is gone."""


class Replica(Database):
    """One thread at a time may change it."""

    digests: Mapping[str, str]
    """Of each part that it has, by name."""
    is_marked: bool
    """False while it holds what a controller wrote that ran alone."""

    def part(self, name: str) -> bytes | None:
        table, first, last = _rows_of(name)
        query = f"SELECT rowid, * FROM {table} WHERE rowid BETWEEN ? AND ? ORDER BY rowid"
        with self._guard():
            rows = list(map(tuple, self._connection.execute(query, (first, last))))
        text = json.dumps(
            rows, separators=(",", ":"), default=lambda blob: {"blob": b64encode(blob).decode()}
        )
        return zlib.compress(text.encode(), 1) if rows else None

    def rehearse(self, statements: Sequence[Statement]) -> Changes:
        """What these would change. Nothing is kept."""
        with self._guard():
            try:
                for statement in (_FORGET_CHANGES, *self._backlog, *statements):
                    self._connection.execute(*statement)
                changed = self.read("SELECT DISTINCT name FROM changed_parts")
                return {row["name"]: self.part(row["name"]) for row in changed}
            finally:
                self._connection.rollback()

    def keep(self, statements: Sequence[Statement], digests: Mapping[str, str]) -> None:
        """Carry out what etcd has taken. On a full disk it waits, as any write does."""
        self.write_soon(*statements, _MARK, _FORGET_CHANGES)
        self.digests, self.is_marked = digests, True

    def replace(self, changes: Changes, digests: Mapping[str, str]) -> None:
        """Take these parts from etcd, all or none."""
        self.write(_FORGET_CHANGES, *self._replacing(changes), _MARK, _FORGET_CHANGES)
        self.digests, self.is_marked = digests, True

    def companion(self, name: str) -> bytes | None:
        rows = self.read("SELECT content FROM companions WHERE name = ?", name)
        return rows[0]["content"] if rows else None

    def _replacing(self, changes: Changes) -> Iterator[Statement]:
        for name in changes:
            table, *rows = _rows_of(name)
            yield f"DELETE FROM {table} WHERE rowid BETWEEN ? AND ?", tuple(rows)
        for name, data in changes.items():
            table, *_ = _rows_of(name)
            columns = ["rowid", *(column["name"] for column in self.read(f"PRAGMA table_info({table})"))]
            insertion = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
            yield from ((insertion, tuple(row)) for row in rows_in(data))

    def _prepare(self) -> None:
        """The companions move into the database, so that they are shared like all else."""
        tables = ("BEGIN", ()), (CREATE_UNDONE_IN_STAGING, ()), *CREATE_COMPANIONS
        self.write(*tables, *self._packed_companions())
        for name in COMPANIONS:
            with suppress(FileNotFoundError):
                self.path.with_name(name).unlink()
        with self._guard():
            self._connection.executescript(";".join(_tracking()))
        query = "SELECT DISTINCT '{0}/' || (rowid / {1}) AS name FROM {0}"
        names = (row["name"] for each in _ROWS_IN_A_PART.items() for row in self.read(query.format(*each)))
        self.digests = {name: digest(data) for name in names if (data := self.part(name))}
        self.is_marked = self._has_table(REPLICA_MARK)


def digest(data: bytes) -> str:
    """Of the rows themselves, since two versions of zlib may compress them differently."""
    return hashlib.blake2b(zlib.decompress(data), digest_size=12).hexdigest()


def changed(digests: Mapping[str, str], changes: Changes) -> dict[str, str]:
    kept = {name: old for name, old in digests.items() if name not in changes}
    return kept | {name: digest(data) for name, data in changes.items() if data}


def rows_in(data: bytes | None) -> list[list[Any]]:
    return json.loads(zlib.decompress(data), object_hook=lambda it: b64decode(it["blob"])) if data else []


def part_with(table: str, rowid: int) -> str:
    return f"{table}/{rowid // _ROWS_IN_A_PART[table]}"


def last_part(table: str, names: Mapping[str, str]) -> str | None:
    parts = (name for name in names if name.startswith(f"{table}/"))
    return max(parts, key=lambda name: _rows_of(name)[1], default=None)


def _rows_of(name: str) -> tuple[str, int, int]:
    """The table, and the first and the last rowid."""
    table, _, number = name.partition("/")
    if table not in _ROWS_IN_A_PART or not number.isdecimal():
        raise CfpError(f"etcd names a part {name!r}, which this release does not know")
    size = _ROWS_IN_A_PART[table]
    return table, int(number) * size, (int(number) + 1) * size - 1


def _tracking() -> Iterator[str]:
    """Triggers, in memory only, that note which parts a statement changes."""
    yield "PRAGMA temp_store = MEMORY"
    yield "PRAGMA recursive_triggers = ON"  # Or a row that REPLACE removes would go unseen.
    yield "CREATE TEMP TABLE changed_parts (name TEXT)"
    for table, size in _ROWS_IN_A_PART.items():
        for action, row in (("INSERT", "new"), ("UPDATE", "new"), ("DELETE", "old")):
            yield (
                f"CREATE TEMP TRIGGER {table}_{action} AFTER {action} ON {table} "
                f"BEGIN INSERT INTO changed_parts VALUES ('{table}/' || ({row}.rowid / {size})); END"
            )
