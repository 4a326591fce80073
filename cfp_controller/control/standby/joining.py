"""Whose history counts, when a database meets etcd. No deployment is ever dropped without a copy."""

import logging
from datetime import UTC, datetime

from cfp_controller.control.standby.replica import Replica, last_part, part_with, rows_in
from cfp_controller.control.standby.shared_state import Snapshot
from cfp_controller.formats.atomic import write_atomically
from cfp_controller.model.errors import InputError

log = logging.getLogger("cfp.controller")


def is_ahead(replica: Replica, shared: Snapshot) -> bool:
    """Whether the database should replace what etcd holds: it continues that history, or etcd has none.

    A copy of etcd never replaces it, even if etcd has gone back: only the agents can tell what is in force.
    """
    if not (ours := _latest(replica, "deployments")):
        return False
    if shared.manifest is None or replica.is_marked:
        return shared.manifest is None
    theirs = _latest(shared, "deployments")
    if ours == theirs:
        return _latest(replica, "events") > _latest(shared, "events")
    if not theirs or _has(replica, theirs):
        return True
    if _has(shared, ours):
        return False
    raise InputError(
        "its history is not the one in etcd. To be a standby, move this file away. "
        "To keep this history, give every controller a new etcd_prefix",
        file=replica.path,
    )


def follow(replica: Replica, shared: Snapshot) -> None:
    """Make the database a copy of what etcd holds."""
    ours, theirs = replica.digests, shared.digests
    changes = {name: shared.part(name) for name in {*ours, *theirs} if ours.get(name) != theirs.get(name)}
    latest = _latest(replica, "deployments")
    name = part_with("deployments", latest[0]) if latest else ""
    if name in changes and latest not in _stamps(changes[name]):
        copy = replica.path.with_name(f"controller-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.sqlite")
        write_atomically(copy, replica.copy())
        log.warning("etcd lacks deployments of this database, which is saved", extra={"file": str(copy)})
    replica.replace(changes, theirs)


def _latest(source: Replica | Snapshot, table: str) -> tuple[int, ...]:
    name = last_part(table, source.digests)
    return _stamps(source.part(name))[-1] if name else ()


def _has(source: Replica | Snapshot, deployment: tuple[int, ...]) -> bool:
    return deployment in _stamps(source.part(part_with("deployments", deployment[0])))


def _stamps(part: bytes | None) -> list[tuple[int, ...]]:
    """The id and the time of each deployment or event. An id alone is given again after a restore."""
    return [(number, time_ms) for _, number, time_ms, *_ in rows_in(part)]
