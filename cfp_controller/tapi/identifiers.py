"""UUIDs. Each follows from the plan alone, so it lasts over restarts, restored backups and `cfp adopt`.

Orchestrators store them: a change to how they are made breaks every one of those.
"""

import json
import re
from functools import lru_cache
from uuid import UUID, uuid5

from cfp_controller.model.plan import REVERSE_SUFFIX

_NAMESPACE = UUID("5f0c1d52-7b0e-4c6b-9a55-0e2f6f3c8d41")
_RFC_4122 = re.compile(r"[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")
_OTHER_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_PREFIX = "tapi-"


@lru_cache(maxsize=1 << 15)
def uuid_of(kind: str, *names: str | int) -> str:
    return str(uuid5(_NAMESPACE, json.dumps([kind, *names])))


CONTEXT, TOPOLOGY = uuid_of("context"), uuid_of("topology")


def sip_uuid(node: str) -> str:
    """ONOS takes the last group as a port number, so it is decimal, with no leading zero to make it octal."""
    head, _, tail = uuid_of("service-interface-point", node).rpartition("-")
    return f"{head}-{10**11 + int(tail, 16) % (9 * 10**11)}"


def lightpath_id(uuid: str) -> str | None:
    """The id of the lightpath that carries an ordered service; `None` if `uuid` cannot be one.

    The model's `uuid` is any string, so plain names pass too. A prefix keeps them from the plan's own ids.
    """
    if _RFC_4122.fullmatch(uuid):
        return uuid
    return _PREFIX + uuid if _OTHER_NAME.fullmatch(uuid) and not uuid.endswith(REVERSE_SUFFIX) else None


def ordered_uuid(lightpath: str) -> str | None:
    """The inverse of `lightpath_id`: `None` for a lightpath that no order has named."""
    uuid = lightpath.removeprefix(_PREFIX)
    return uuid if lightpath_id(uuid) == lightpath else None
