"""Tables that have been checked and wait for their commit."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from cfp_controller.agent.checks import check_table
from cfp_controller.agent.device import Device
from cfp_controller.agent.store import AgentStore
from cfp_controller.model.equipment import possible_connections
from cfp_controller.model.errors import CfpError
from cfp_controller.model.table import Connection, Table
from cfp_controller.rpc.values import fingerprint

_TABLES_REMEMBERED = 2
"""Those that one deployment replaces: the table before it, and the interim one.

A deployment that stages more steps than that raises the number.
"""


class Staged(NamedTuple):
    table: Table
    fingerprint: str
    warnings: tuple[str, ...]
    goes_back: bool = False
    """Whether it leads back to a table held shortly before. A full disk must not stop such an undo."""


class Staging:
    """Not for two threads at once."""

    def __init__(self, node: str, device: Device, store: AgentStore) -> None:
        self._node, self._device, self._store = node, device, store
        self._tables: dict[str, Staged] = {}
        self._held: deque[str] = deque(maxlen=_TABLES_REMEMBERED)

    def stage(self, tables: Sequence[Table], in_force: Staged | None) -> tuple[str, ...]:
        """Hold these tables in place of any before, or raise and hold none of them. Returns the warnings."""
        for table in tables:
            check_table(table, self._node, self._device.links)
        # The table in force is never refused. Nor is a part of it, which may be a step to another plan.
        possible = set(possible_connections(in_force.table)) if in_force else set()
        checked = [
            self.resume(table)
            if in_force and _is_part(table, in_force.table, possible)
            else Staged(table, fingerprint(table), tuple(self._device.check(table)))
            for table in tables
        ]
        recent = {*self._held, in_force.fingerprint if in_force else ""}
        known = [set(staged.table.connections) for staged in checked if staged.fingerprint in recent]
        checked = [
            staged._replace(goes_back=any(old.issuperset(staged.table.connections) for old in known))
            for staged in checked
        ]
        if not all(staged.goes_back for staged in checked):
            self._store.require_room(tables)
            self._held = deque(self._held, max(_TABLES_REMEMBERED, len(tables)))
        self._tables = {staged.fingerprint: staged for staged in checked}
        return tuple(dict.fromkeys(warning for staged in checked for warning in staged.warnings))

    def get(self, wanted: str) -> Staged:
        if wanted not in self._tables:
            raise CfpError(f"the table {wanted[:12]} is not staged")
        return self._tables[wanted]

    def clear(self) -> None:
        self._tables = {}

    def resume(self, table: Table) -> Staged:
        """A table that is in force already. It stays so even if the driver would now refuse it."""
        try:
            warnings = self._device.check(table)
        except CfpError as error:
            warnings = [f"the table in force no longer suits this node: {error}"]
        return Staged(table, fingerprint(table), tuple(warnings))

    def left(self, old: Staged | None) -> None:
        """Note the table that a commit has just replaced."""
        self._held.append(old.fingerprint if old else fingerprint(Table(self._node)))


def _is_part(table: Table, whole: Table, possible: set[Connection]) -> bool:
    """`possible` has all the cross-connects of the `whole`."""
    return (
        set(whole.connections).issuperset(table.connections)
        and set(whole.regenerators).issuperset(table.regenerators)
        and possible.issuperset(possible_connections(table))
        and (None in (table.grid, whole.grid) or table.grid == whole.grid)
    )
