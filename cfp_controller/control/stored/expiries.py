"""When each agent's certificate expires, as the agent last told.

An agent whose certificate has expired can no longer be reached to tell, so this has to outlast a restart.
"""

import json
import logging
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from cfp_controller.control.stored.side_file import parse_side_file, read_if_present
from cfp_controller.formats.atomic import write_atomically
from cfp_controller.model.errors import InputError
from cfp_controller.rpc.values import NodeStatus

_RETRY_S = 10.0
_LOSS = "only the expiry dates of the agents that cannot be reached"

log = logging.getLogger("cfp.controller")


class _ExpiriesFile(BaseModel):
    version: Literal[1]
    expiries: dict[str, int]


class Expiries:
    """One thread at a time may call `note`. `by_node` is replaced whole, so that any thread may read it."""

    def __init__(self, folder: Path) -> None:
        self._file = folder / "certificate-expiries.json"
        empty = _ExpiriesFile(version=1, expiries={})
        stored = parse_side_file(read_if_present(self._file), self._file, empty, _LOSS)
        self.by_node: Mapping[str, int] = stored.expiries
        """In seconds since 1970."""
        self._saved, self._retry_at = self.by_node, 0.0

    def note(self, heard: Mapping[str, NodeStatus]) -> None:
        """Never fails: on a full disk the dates wait in memory for a later call."""
        told = {**self.by_node, **{node: status.certificate_expiry for node, status in heard.items()}}
        self.by_node = {node: expiry for node, expiry in told.items() if expiry}  # It is 0 without TLS.
        if self.by_node != self._saved and time.monotonic() >= self._retry_at:
            try:
                write_atomically(self._file, json.dumps({"version": 1, "expiries": self.by_node}))
                self._saved, self._retry_at = self.by_node, 0.0
            except InputError as error:
                if not self._retry_at:
                    log.warning(str(error))
                self._retry_at = time.monotonic() + _RETRY_S
