"""Which service holds each direction of a duplex lightpath, now and at each event that is kept. Pure.

A lightpath's id is the UUID of the service that it was made for, and as a rule that says all. But the two
directions of a duplex lightpath can serve two one-way services, which come and go while the plan stays.
"""

from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

Holders = Mapping[str, str | None]
"""By the id of a lightpath, the UUID of its service; `None` while it is lit but free."""


class Tenancy(NamedTuple):
    """It applies to the events after `since`, up to the next tenancy of the same lightpath."""

    lightpath: str
    service: str | None
    since: int
    over_by: int | None = None
    """An event by which it was replaced, or its lightpath removed. Later ones have no need of it."""


def holders_of(tenancies: Iterable[Tenancy]) -> Holders:
    """`tenancies` are oldest first."""
    return {tenancy.lightpath: tenancy.service for tenancy in tenancies}


def still_needed(
    tenancies: tuple[Tenancy, ...], lightpaths: Container[str], last_event: int, events_kept: int
) -> list[Tenancy]:
    """Those in force on these lightpaths, and the past ones that a replay of the events may ask for."""
    latest = {tenancy.lightpath: tenancy for tenancy in tenancies}
    needed = []
    for tenancy in tenancies:
        over_by = last_event if tenancy.over_by is None else tenancy.over_by
        if tenancy is latest[tenancy.lightpath] and tenancy.lightpath in lightpaths:
            needed.append(tenancy._replace(over_by=None))
        elif over_by > max(tenancy.since, last_event - events_kept):
            needed.append(tenancy._replace(over_by=over_by))
    return needed
