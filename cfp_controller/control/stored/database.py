"""The controller's SQLite file, which goes on taking writes while its disk is full."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from cfp_controller.control.stored.side_file import read_if_present
from cfp_controller.formats.atomic import write_atomically
from cfp_controller.model.errors import CfpError
from cfp_controller.service.database import open_database

FILE_NAME = "controller.sqlite"
TAPI_LABELS = "tapi-labels.json"
COMPANIONS = (TAPI_LABELS,)
"""The files that adapters keep beside the database. A backup carries them."""
_WITH_COMPANIONS = 3
"""The version of a backup that has some, which a reader of version 2 would drop unseen."""
REPLICA_MARK = "replica_of_etcd"
"""An empty table in a database that holds nothing but what etcd gave it, or took from it."""
_RETRY_S = 1.0

_MIGRATIONS = (
    """
    CREATE TABLE identity (controller TEXT NOT NULL);
    INSERT INTO identity VALUES (lower(hex(randomblob(8))));
    CREATE TABLE plans (digest TEXT PRIMARY KEY, text TEXT NOT NULL);
    CREATE TABLE deployments (
        id INTEGER PRIMARY KEY, time_ms INTEGER NOT NULL, phase TEXT NOT NULL, plan_name TEXT NOT NULL,
        plan_digest TEXT NOT NULL, scheme TEXT NOT NULL, lightpaths INTEGER NOT NULL, user TEXT NOT NULL,
        detail TEXT NOT NULL);
    CREATE TABLE found_tables (node TEXT PRIMARY KEY, message BLOB NOT NULL);
    CREATE TABLE events (
        id INTEGER PRIMARY KEY, time_ms INTEGER NOT NULL, kind TEXT NOT NULL, subject TEXT NOT NULL,
        detail TEXT NOT NULL, path TEXT NOT NULL)
    """,
    # From here on a plan's text is stored compressed, as a blob. `base_name` is what another plan's `base`
    # calls it. Rows of version 1 keep their plain text, and have no such name.
    """
    ALTER TABLE plans ADD COLUMN base_name TEXT;
    CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE actions (time_ms INTEGER NOT NULL, user TEXT NOT NULL, detail TEXT NOT NULL)
    """,
)

Statement = tuple[str, tuple[object, ...]]

_UNMARK: Statement = f"DROP TABLE IF EXISTS {REPLICA_MARK}", ()
CREATE_UNDONE_IN_STAGING = "CREATE TABLE IF NOT EXISTS undone_in_staging (id INTEGER PRIMARY KEY)"
CREATE_COMPANIONS: list[Statement] = [
    ("CREATE TABLE IF NOT EXISTS companions (name TEXT PRIMARY KEY, content BLOB)", ()),
    (f"PRAGMA user_version = {_WITH_COMPANIONS}", ()),
]

log = logging.getLogger("cfp.controller")


def undoing_in_staging(number: int) -> list[Statement]:
    """Records that a deployment was undone before it changed an agent. Release 0.2 ignores this table."""
    return [(CREATE_UNDONE_IN_STAGING, ()), ("REPLACE INTO undone_in_staging VALUES (?)", (number,))]


def storing_companion(name: str, content: bytes) -> Statement:
    return "REPLACE INTO companions VALUES (?, ?)", (name, content)


class Storage(Protocol):
    """What a `Store` is kept in: a `Database`, which documents these, or etcd with one as its copy."""

    @property
    def path(self) -> Path: ...
    @property
    def fault(self) -> str: ...
    def read(self, query: str, *arguments: object) -> list[dict[str, Any]]: ...
    def undone_in_staging(self) -> set[int]: ...
    def write(self, *statements: Statement) -> None: ...
    def write_soon(self, *statements: Statement, then: Callable[[], None] = ...) -> None: ...
    def retry(self) -> None: ...
    def flush(self) -> None: ...
    def companion(self, name: str) -> bytes | None: ...
    def write_companion(self, name: str, content: bytes) -> None: ...
    def copy(self) -> bytes: ...
    def close(self) -> None: ...


class Database:
    """Any thread may call. Writes reach the disk in the order in which they were made."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self.fault = ""
        """Why writes wait for the disk, or why it refused one for which it still has no room."""
        self._connection = open_database(self.path, _MIGRATIONS, _WITH_COMPANIONS, one_file=True)
        self._connection.row_factory = sqlite3.Row
        self._backlog: list[Statement] = []
        self._refused_bytes = 0
        self._retry_at = 0.0
        self._lock = threading.RLock()
        try:
            self._prepare()
        except CfpError:
            self._connection.close()
            raise

    def close(self) -> None:
        with self._lock:
            self._retry_at = 0.0
            self.write_soon()
            self._connection.close()

    def read(self, query: str, *arguments: object) -> list[dict[str, Any]]:
        """Only what is on disk."""
        with self._guard():
            return [dict(row) for row in self._connection.execute(query, arguments)]

    def undone_in_staging(self) -> set[int]:
        """The deployments undone before they changed an agent. Up to release 0.2 only their detail told."""
        rows = self.read(
            "SELECT id FROM deployments WHERE detail = 'the controller stopped while staging it'"
        )
        if self._has_table("undone_in_staging"):
            rows += self.read("SELECT id FROM undone_in_staging")
        return {row["id"] for row in rows}

    def write(self, *statements: Statement) -> None:
        """Write now, all or nothing, or raise `CfpError`."""
        with self._lock:
            try:
                with self._guard():
                    self._commit([*self._backlog, *statements])
            except CfpError as error:
                self.fault, self._retry_at = str(error), time.monotonic() + _RETRY_S
                self._refused_bytes = max(self._refused_bytes, _size(statements))
                raise
            self._backlog, self._retry_at = [], 0.0
            if _size(statements) >= self._refused_bytes:  # A disk that takes an event may not take a plan.
                self.fault, self._refused_bytes = "", 0

    def write_soon(self, *statements: Statement, then: Callable[[], None] = lambda: None) -> None:
        """Write now if the disk allows, and else with a later write.

        `then` is called once others may be told of the write. A controller that runs alone tells at once.
        """
        with self._lock, suppress(CfpError):
            self._backlog += statements
            if self._backlog and time.monotonic() >= self._retry_at:
                self.write()
        then()

    def flush(self) -> None:
        """Return once a standby would find all that was written, or raise. Alone, there is none."""

    def companion(self, name: str) -> bytes | None:
        """The content of one of the `COMPANIONS`, if it exists."""
        return read_if_present(self.path.with_name(name))

    def write_companion(self, name: str, content: bytes) -> None:
        write_atomically(self.path.with_name(name), content)

    def retry(self) -> None:
        """Try the writes that wait, and whether a refused one would fit now; but not twice in a moment."""
        self.write_soon()
        with self._lock, suppress(CfpError):
            if self._refused_bytes and time.monotonic() >= self._retry_at:
                trial = "CREATE TABLE trial AS SELECT ?", (bytes(self._refused_bytes),)
                self.write(("DROP TABLE IF EXISTS trial", ()), trial)
                self.write_soon(("DROP TABLE trial", ()))

    def copy(self) -> bytes:
        """The whole file, with the writes that wait for the disk, and with its companions."""
        with self._guard(), closing(sqlite3.connect(":memory:")) as copy:
            copy.deserialize(self._connection.serialize())
            with copy:
                for statement in (*self._backlog, *self._packed_companions(), _UNMARK):
                    copy.execute(*statement)
            return copy.serialize()

    def _packed_companions(self) -> Iterator[Statement]:
        for name in COMPANIONS:
            if (content := read_if_present(self.path.with_name(name))) is not None:
                yield from (*CREATE_COMPANIONS, storing_companion(name, content))

    def _prepare(self) -> None:
        """Unpack the companions, at the first start from a backup or without etcd.

        A file that is there already is at least as new, and stays.
        """
        if not self._has_table("companions"):
            return
        for name in COMPANIONS:
            for row in self.read("SELECT content FROM companions WHERE name = ?", name):
                if (file := self.path.with_name(name)).exists():
                    log.info("this file is kept, in place of the backup's", extra={"file": str(file)})
                else:
                    write_atomically(file, row["content"])
        version = f"PRAGMA user_version = {len(_MIGRATIONS)}"
        self.write(*((step, ()) for step in ("BEGIN", "DROP TABLE companions", version)), _UNMARK)

    def _has_table(self, name: str) -> bool:
        return bool(self.read("SELECT 1 FROM sqlite_master WHERE name = ?", name))

    def _commit(self, statements: Iterable[Statement]) -> None:
        try:
            for statement in statements:
                self._connection.execute(*statement)
            self._connection.commit()
        except BaseException:
            with suppress(sqlite3.Error):  # It would hide the cause.
                self._connection.rollback()
            raise

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.Error as error:
            raise CfpError(f"cannot use {self.path}: {error}") from None


def _size(statements: Iterable[Statement]) -> int:
    """About the bytes that they store."""
    return sum(len(value) for _, values in statements for value in values if isinstance(value, str | bytes))
