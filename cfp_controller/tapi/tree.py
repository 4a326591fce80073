"""Find a resource by its path, and trim it as the query asks (RFC 8040, 3.5.3 and 4.8). Pure."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import unquote

from cfp_controller.tapi.errors import RestconfError, not_found
from cfp_controller.tapi.messages import MAX_NESTING
from cfp_controller.tapi.terms import Json

_STATE = {
    *("modules-state", "restconf-state", "nw-topology-service", "topology", "connection", "mc-pool"),
    *("operational-state", "lifecycle-state", "supported-layer-protocol-qualifier"),
    *("notification-channel", "supported-notification-types", "supported-object-types"),
    "service-interface-point/layer-protocol-name",
}
"""Of the members that we serve, the topmost that the models mark `config false`."""
_FIELD = re.compile(r"[\w.:-]+(?:/[\w.:-]+)*")

_Selection = dict[str, "_Selection | None"]
"""The members to keep, each with its own selection, or `None` for all of it."""


class PathStep(NamedTuple):
    module: str
    """Empty where the path leaves it out."""
    name: str
    keys: tuple[str, ...] | None


def parse_path(raw: str) -> list[PathStep]:
    """`raw` is still percent-encoded, since a key may contain a slash or a comma."""
    steps = []
    for segment in filter(None, raw.split("/")):
        member, is_entry, keys = segment.partition("=")
        module, _, name = unquote(member).rpartition(":")
        steps.append(PathStep(module, name, tuple(map(unquote, keys.split(","))) if is_entry else None))
    return steps


def select(datastore: Json, path: Sequence[PathStep], query: Mapping[str, str]) -> Json:
    """The reply to a GET. It shares parts with the datastore, which is not changed."""
    module, name, is_state = "ietf-restconf", "data", False
    value: Any = datastore
    is_entry = False
    for step in path:
        members = value[0] if is_entry else value
        member = next((m for m in members if _local(m) == step.name), "") if isinstance(members, dict) else ""
        module = member.rpartition(":")[0] or module
        if not member or step.module not in ("", module):
            raise not_found(f"{step.name} in {name}")
        is_state = is_state or _is_state(name, member)
        name, value, is_entry = step.name, members[member], step.keys is not None
        if step.keys is not None:
            value = [_entry(value, name, step.keys)]

    content = query.get("content", "all")
    if content not in ("all", "config", "nonconfig"):
        raise _bad("content must be all, config or nonconfig")
    if content != "all":
        wants_state = content == "nonconfig"
        value = (value if wants_state else None) if is_state else _content(value, name, wants_state)
        if value is None:
            raise not_found(f"{content} data in {name}")
    if "fields" in query:
        value = _fields(value, _parse_fields(query["fields"]))
    if (depth := query.get("depth", "unbounded")) != "unbounded":
        if not (re.fullmatch("[0-9]{1,5}", depth) and 1 <= int(depth) <= 65535):
            raise _bad("depth must be unbounded, or from 1 to 65535")
        value = _to_depth(value, int(depth))
    return {f"{module}:{name}": value}


def _local(member: str) -> str:
    return member.rpartition(":")[2]


def _is_state(parent: str, member: str) -> bool:
    return _local(member) in _STATE or f"{parent}/{member}" in _STATE


def _entry(entries: Any, name: str, keys: tuple[str, ...]) -> Any:
    if not isinstance(entries, list):
        raise _bad(f"{name} is not a list, so it takes no key")
    found = [e for e in entries if (tuple(e.values())[: len(keys)] if isinstance(e, dict) else (e,)) == keys]
    if len(found) > 1:
        raise _bad(f"an entry of {name} has more keys than {len(keys)}")
    if not found:
        raise not_found(f"{name} {','.join(keys)}")
    return found[0]


def _content(value: Any, name: str, wants_state: bool, *, is_entry: bool = False) -> Any:
    """The configuration or the state within a configuration node; `None` where there is none."""
    if isinstance(value, list):
        entries = (_content(entry, name, wants_state, is_entry=True) for entry in value)
        return [entry for entry in entries if entry is not None] or (None if wants_state else [])
    if not isinstance(value, dict):
        return None if wants_state else value
    kept = {}
    for member, child in value.items():
        if not _is_state(name, member):
            child = _content(child, _local(member), wants_state)
        elif not wants_state:
            continue
        if child is not None:
            kept[member] = child
    key = dict([next(iter(value.items()))]) if is_entry else {}
    return key | kept if kept else None


def _to_depth(value: Any, depth: int) -> Any:
    if isinstance(value, list):
        return [_to_depth(entry, depth) for entry in value]
    if isinstance(value, dict):
        return {member: _to_depth(child, depth - 1) for member, child in value.items() if depth > 1}
    return value


def _fields(value: Any, selection: _Selection | None) -> Any:
    if selection is None:
        return value
    if isinstance(value, list):
        return [_fields(entry, selection) for entry in value]
    if isinstance(value, dict):
        return {
            m: _fields(child, selection[_local(m)]) for m, child in value.items() if _local(m) in selection
        }
    return value


def _parse_fields(expression: str) -> _Selection:
    """Such as `uuid;node(uuid;name/value)`."""
    selection: _Selection = {}
    prefixes: list[list[str]] = [[]]
    malformed = _bad(f"fields must be like a;b/c;d(e;f), and at most {MAX_NESTING} deep")
    for item in expression.split(";"):
        *groups, last = item.rstrip(")").split("(")
        for part in (*groups, last):
            prefixes.append(prefixes[-1] + [_local(name) for name in part.split("/")])
            if not _FIELD.fullmatch(part) or len(prefixes[-1]) > MAX_NESTING:
                raise malformed
        *parents, leaf = prefixes.pop()
        level: _Selection | None = selection
        for parent in parents:
            level = None if level is None else level.setdefault(parent, {})
        if level is not None:
            level[leaf] = None
        if (closed := len(item) - len(item.rstrip(")"))) >= len(prefixes):
            raise malformed
        del prefixes[len(prefixes) - closed :]
    if len(prefixes) > 1:
        raise malformed
    return selection


def _bad(message: str) -> RestconfError:
    return RestconfError(400, "invalid-value", message)
