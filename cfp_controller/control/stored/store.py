"""The controller's memory: plans, the journal of deployments, operators' other actions, and events."""

import hashlib
import json
import math
import threading
import zlib
from collections.abc import Mapping
from copy import copy
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from cfp_controller.control.stored.database import Database, Statement, Storage, undoing_in_staging
from cfp_controller.control.stored.event_log import EventLog, now_ms
from cfp_controller.formats.plan_file import parse_plan, plan_digest
from cfp_controller.model.errors import CfpError
from cfp_controller.model.plan import Plan
from cfp_controller.model.table import Table
from cfp_controller.rpc.v1 import roadm_pb2
from cfp_controller.rpc.v1.controller_pb2 import Action, Deployment, Event
from cfp_controller.rpc.values import decode_table, encode_table

_ENDS = (Deployment.COMMITTED, Deployment.REFUSED, Deployment.UNDONE)
_Timed = TypeVar("_Timed", Action, Deployment)


class PlanText(NamedTuple):
    """A plan file's text as the database and the agents keep it."""

    digest: str = ""
    compressed: bytes = b""

    @classmethod
    def of(cls, text: str) -> Self:
        data = text.encode()
        return cls(hashlib.sha256(data).hexdigest(), zlib.compress(data, 3))

    @property
    def text(self) -> str:
        return zlib.decompress(self.compressed).decode()


class Remembered(NamedTuple):
    """What the controller must not forget, beside its journal."""

    election_id: int = 0
    """The one with which it adopted the agents. It counts where it is above the configured one."""
    baseline: int = 0
    """Whatever the agents held before this deployment is superseded, be it in our journal or not."""
    unsettled: tuple[str, ...] = ()
    """The agents that we have left with another table than their own."""
    maintenance: tuple[str, ...] = ()


class Store:
    """Any thread may call.

    A `durable` write is on disk when it returns, or else raises and changes nothing. Any other write holds
    at once and cannot fail: on a full disk it waits in memory, and `database.fault` says so.
    """

    def __init__(self, place: Path | Storage, events_kept: int) -> None:
        """A `place` that is a folder has the controller's own database."""
        database: Storage = Database(place) if isinstance(place, Path) else place
        self.database = database
        self.event_log = EventLog(database, events_kept)
        self.controller: str = database.read("SELECT controller FROM identity")[0]["controller"]
        saved = {row["key"]: json.loads(row["value"]) for row in database.read("SELECT * FROM settings")}
        saved |= {key: tuple(value) for key, value in saved.items() if isinstance(value, list)}
        self.settings = Remembered(**saved)
        rows = database.read("SELECT * FROM deployments ORDER BY id")
        self._journal = {row["id"]: _timed(Deployment, row) for row in rows}
        self._actions = [_timed(Action, row) for row in database.read("SELECT * FROM actions ORDER BY rowid")]
        self._undone_in_staging = database.undone_in_staging()
        self._lock = threading.RLock()

    def close(self) -> None:
        self.database.close()

    # The journal

    def begin(
        self,
        plan: Plan,
        text: str | PlanText,
        user: str,
        detail: str,
        *,
        above: int = 0,
        phase: Deployment.Phase.ValueType = Deployment.STAGING,
    ) -> Deployment:
        """Durably enter a deployment, with a number above ours and `above`."""
        stored = PlanText.of(text) if isinstance(text, str) else text
        with self._lock:
            row = {
                "id": max(above, next(reversed(self._journal), 0)) + 1,
                "time_ms": now_ms(),
                "phase": Deployment.Phase.Name(phase),
                "plan_name": plan.name,
                "plan_digest": stored.digest,
                "scheme": plan.scheme,
                "lightpaths": len(plan.lightpaths),
                "user": user,
                "detail": detail,
            }
            self.database.write(
                ("INSERT OR IGNORE INTO plans VALUES (?, ?, ?)", (*stored, plan_digest(plan))),
                ("REPLACE INTO deployments VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", tuple(row.values())),
            )
            deployment = _timed(Deployment, row)
            self._journal[deployment.id] = copy(deployment)
        return deployment

    def advance(
        self,
        deployment: Deployment,
        phase: Deployment.Phase.ValueType,
        detail: str = "",
        *,
        durable: bool = False,
    ) -> None:
        detail = detail or deployment.detail
        row = (Deployment.Phase.Name(phase), detail, deployment.id)
        statements: list[Statement] = [("UPDATE deployments SET phase = ?, detail = ? WHERE id = ?", row)]
        if phase in (Deployment.REFUSED, Deployment.UNDONE):
            in_use = "SELECT plan_digest FROM deployments WHERE phase = 'COMMITTED'"
            statements.append((f"DELETE FROM plans WHERE digest NOT IN ({in_use})", ()))
        with self._lock:
            if (deployment.phase, phase) == (Deployment.STAGING, Deployment.UNDONE):
                statements += undoing_in_staging(deployment.id)
                self._undone_in_staging.add(deployment.id)
            self._write(statements, durable)
            deployment.phase, deployment.detail = phase, detail
            self._journal[deployment.id] = copy(deployment)

    def deployment(self, number: int) -> Deployment | None:
        return copy(self._journal.get(number))

    def got_past_staging(self, deployment: Deployment) -> bool:
        """Whether any agent may hold a table of it."""
        staged_only = deployment.phase in (Deployment.STAGING, Deployment.REFUSED)
        return not (staged_only or deployment.id in self._undone_in_staging)

    def history(self, limit: int | None = None) -> list[Deployment]:
        with self._lock:
            return list(map(copy, islice(reversed(self._journal.values()), limit)))

    def pending(self) -> Deployment | None:
        return next((latest for latest in self.history(1) if latest.phase not in _ENDS), None)

    def committed(
        self, *, number: int = 0, other_than: str = "", before: float = math.inf
    ) -> Deployment | None:
        """The one with this number, or else the latest `before` a number, whose plan is not `other_than`."""
        with self._lock:
            for found in reversed(self._journal.values()):
                wanted = number in (0, found.id) and found.id < before and found.plan_digest != other_than
                if wanted and found.phase == Deployment.COMMITTED:
                    return copy(found)
        return None

    # Plans and tables

    def plan_text(self, deployment: Deployment) -> str:
        if not self.has_plan(deployment):
            raise CfpError(f"the plan of deployment {deployment.id} is no longer kept: see etcd_plans_kept")
        return self._plan_text(deployment.plan_digest)

    def has_plan(self, deployment: Deployment) -> bool:
        """Alone, a controller keeps every plan that was committed. etcd keeps only the latest."""
        return bool(self.database.read("SELECT 1 FROM plans WHERE digest = ?", deployment.plan_digest))

    def last_event_without_plan(self) -> int:
        """The last event that tells of a change to or from a plan that is no longer kept, or 0."""
        query = """
            WITH committed AS (SELECT id, plan_digest FROM deployments WHERE phase = 'COMMITTED')
            SELECT ifnull(max(id), 0) AS id FROM events
            WHERE kind = 'DEPLOYMENT_COMMITTED' AND subject + 0 <= (
                SELECT min(id) FROM committed WHERE id > (
                    SELECT max(id) FROM committed WHERE plan_digest NOT IN (SELECT digest FROM plans)))"""
        return int(self.database.read(query)[0]["id"])

    def base_plan(self, base: str) -> Plan | None:
        """The stored plan that another one calls its `base`."""
        query = "SELECT digest FROM plans WHERE ifnull(base_name, ?1) = ?1 ORDER BY rowid DESC"
        plans = (parse_plan(self._plan_text(row["digest"])) for row in self.database.read(query, base))
        return next((plan for plan in plans if plan_digest(plan) == base), None)

    def keep_found_tables(self, tables: Mapping[str, Table]) -> None:
        """Durably keep what the agents held before our first deployment, so that it can be undone."""
        rows = [(node, encode_table(table).SerializeToString()) for node, table in tables.items()]
        self.database.write(*(("REPLACE INTO found_tables VALUES (?, ?)", row) for row in rows))

    def found_tables(self) -> dict[str, Table]:
        rows = self.database.read("SELECT * FROM found_tables")
        return {row["node"]: decode_table(roadm_pb2.Table.FromString(row["message"])) for row in rows}

    # The rest

    def remember(self, *, durable: bool = False, **changes: Any) -> None:
        """Change fields of `settings`."""
        with self._lock:
            if (settings := self.settings._replace(**changes)) != self.settings:
                rows = [(key, json.dumps(value)) for key, value in changes.items()]
                self._write([("REPLACE INTO settings VALUES (?, ?)", row) for row in rows], durable)
                self.settings = settings

    def note_action(self, user: str, detail: str) -> None:
        row = {"time_ms": now_ms(), "user": user, "detail": detail}
        with self._lock:
            self.database.write_soon(("INSERT INTO actions VALUES (?, ?, ?)", tuple(row.values())))
            self._actions.append(_timed(Action, row))

    def actions(self, limit: int) -> list[Action]:
        return self._actions[-limit:][::-1]

    def record(self, *events: Event) -> None:
        self.event_log.append(events)

    def events(self, after: int, wait: float = 0.0) -> list[Event]:
        return self.event_log.after(after, wait)

    @property
    def last_event(self) -> int:
        return self.event_log.last

    def _plan_text(self, digest: str) -> str:
        return text_of(self.database.read("SELECT text FROM plans WHERE digest = ?", digest)[0]["text"])

    def _write(self, statements: list[Statement], durable: bool) -> None:
        (self.database.write if durable else self.database.write_soon)(*statements)


def text_of(stored: str | bytes) -> str:
    """The plan in a row of the table `plans`. Version 1 of the database did not compress it."""
    return stored if isinstance(stored, str) else PlanText(compressed=stored).text


def _timed(kind: type[_Timed], row: Mapping[str, Any]) -> _Timed:
    message = kind(**{key: value for key, value in row.items() if key != "time_ms"})
    message.time.FromMilliseconds(row["time_ms"])
    return message
