"""What T-API's clients said that the plan has no place for: names, and who holds a lightpath's direction."""

import json
from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import BaseModel

from cfp_controller.control.stored.database import TAPI_LABELS
from cfp_controller.control.stored.side_file import parse_side_file
from cfp_controller.control.stored.store import Store
from cfp_controller.tapi.holders import Tenancy
from cfp_controller.tapi.terms import Json

_LOSS = (
    "the names that T-API clients gave their services, and makes one two-way service "
    "of the one-way services on each duplex lightpath. No lightpath is lost"
)


class _LabelsFile(BaseModel):
    version: Literal[1, 2]
    services: dict[str, Json]
    tenancies: tuple[Tenancy, ...] = ()
    """Since version 2."""


class Labels:
    """One thread writes. `by_uuid` and `tenancies` are replaced whole, so that any thread may read them."""

    def __init__(self, store: Store) -> None:
        self._database, last_event = store.database, store.last_event
        data, file = self._database.companion(TAPI_LABELS), self._database.path.with_name(TAPI_LABELS)
        stored = parse_side_file(data, file, _LabelsFile(version=1, services={}), _LOSS)
        self.by_uuid: Mapping[str, Json] = stored.services
        # A database that was restored or lost gives out again the ids of the events that it lacks.
        self.tenancies = tuple(each._replace(since=min(each.since, last_event)) for each in stored.tenancies)

    def write(self, by_uuid: Mapping[str, Json], tenancies: Sequence[Tenancy]) -> None:
        document: Json = {"version": 1, "services": by_uuid}
        if tenancies:
            document |= {"version": 2, "tenancies": [tenancy._asdict() for tenancy in tenancies]}
        self._database.write_companion(TAPI_LABELS, json.dumps(document).encode())
        self.by_uuid, self.tenancies = by_uuid, tuple(tenancies)
