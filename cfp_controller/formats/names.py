"""Node names: making them unique, and finding the node that a spelling means."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Mapping

from cfp_controller.formats.draft import Draft
from cfp_controller.formats.parsing.limits import MAX_NODES, check_limit
from cfp_controller.formats.parsing.placeholders import placeholders_among
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.values import whole
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import counted, did_you_mean, some

_EQUIPMENT = re.compile(r"^(trx|roadm)[ _-]", re.IGNORECASE)


def spelling_key(name: str) -> str:
    """Equal for spellings that differ only as typing and saving make them differ."""
    return whole(unicodedata.normalize("NFKC", name).casefold())


def site_name(name: str) -> str:
    """'Paris' for GNPy's 'roadm Paris' and 'trx Paris'."""
    return _EQUIPMENT.sub("", name) or name


def unused(name: str, taken: Container[str], start: int = 2) -> str:
    """The name itself if it is free, or else with the first free number from `start` up."""
    candidate = name
    while candidate in taken:
        candidate, start = f"{name}_{start}", start + 1
    return candidate


class Names:
    def __init__(self, names: Iterable[str], aliases: Mapping[str, str] | None = None) -> None:
        self._names = dict.fromkeys(names)
        self._by_key: dict[str, str | None] = {}
        for name in self._names:
            key = spelling_key(name)
            self._by_key[key] = None if key in self._by_key else name
        self._aliases = {spelling_key(alias): name for alias, name in (aliases or {}).items()}
        # Where nodes are labelled 1 to n and numbered from 0, a number must only ever mean the label.
        if any(self._by_key.get(alias, name) != name for alias, name in self._aliases.items()):
            self._aliases = {}

    def spelt(self, text: str) -> str | None:
        return text if text in self._names else self._by_key.get(spelling_key(text))

    def find(self, text: str) -> str | None:
        return self.spelt(text) or self._aliases.get(spelling_key(text)) or self.spelt(site_name(text))

    def require(self, text: str, place: str) -> str:
        if (name := self.find(text)) is None:
            hint = did_you_mean(site_name(text), self._names) or f"; the nodes are {some(self._names)}"
            raise InputError(f"there is no node {text!r}{hint if self._names else ''}", place=place)
        return name

    def of(self, record: Record, key: str) -> str:
        return self.require(record.name(key), record.at(key))


def name_nodes(draft: Draft, nodes: Iterable[tuple[str, str, str]]) -> dict[str, str]:
    """Name nodes, given as (place, the file's id, label), by their labels as far as those tell them apart."""
    labels: dict[str, str] = {}
    for place, key, label in nodes:
        if key in labels:
            raise InputError(f"the node id {key!r} is used twice", place=place)
        labels[key] = label
        check_limit(len(labels), MAX_NODES, "nodes", place)
    blank = placeholders_among(labels.values())
    labels = {key: "" if label in blank else label for key, label in labels.items()}
    uses = Counter(map(spelling_key, labels.values()))
    names = {key: label for key, label in labels.items() if label and uses[spelling_key(label)] == 1}
    taken = set(names.values())
    for key, label in labels.items():
        if key not in names:
            names[key] = unused(f"{label}_{key}" if label else key, taken)
            taken.add(names[key])
    if shared := [names[key] for key, label in labels.items() if label and names[key] != label]:
        draft.notes.append(f"nodes that share a label have their id added to it: {some(shared)}")
    if 0 < len(bare := [names[key] for key, label in labels.items() if not label]) < len(labels):
        draft.notes.append(f"{counted(len(bare), 'node')} without a label, named by id: {some(bare)}")
    draft.aliases |= names
    return {key: names[key] for key in labels}


def node_with_id(names: Mapping[str, str], record: Record, key: str) -> str:
    """The node to which a record refers by the file's own id."""
    wanted = record.name(key)
    if (name := names.get(wanted) or names.get(whole(wanted))) is None:
        raise InputError(f"no node has the id {wanted!r}{did_you_mean(wanted, names)}", place=record.at(key))
    return name
