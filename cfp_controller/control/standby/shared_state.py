"""The database as etcd holds it: parts under their digests, and one manifest that names them.

A part counts only once the manifest names it. So a write of any size is all or nothing, although etcd takes
at most 1.5 MiB and 128 operations at a time.
"""

import json
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

from pydantic import BaseModel

from cfp_controller.control.standby.election import Term
from cfp_controller.control.standby.etcd import Etcd, EtcdError, Json
from cfp_controller.control.standby.replica import digest
from cfp_controller.model.errors import CfpError, InputError

VERSION = 1
_CHUNK_BYTES = 2**19
"""A part is cut into chunks of this size. One transaction carries no more than this of them."""
_OPERATIONS = 50
"""The most chunks that one transaction puts, and the most parts that it deletes."""
_CHUNK_S = 2.0
"""The time that is allowed for sending or fetching a chunk."""
_COMPACT_BYTES = 2**21
"""etcd is compacted each time that this much has been written."""
_WRITE_BYTES = 2**12
"""What a write takes in etcd's file beside its values, about."""


class Manifest(BaseModel, frozen=True):
    version: int = VERSION
    parts: Mapping[str, str] = {}
    """The digest of each, by name."""
    brought: Mapping[str, int] = {}
    """By table, the last rowid that a controller brought when it joined. Rows up to there stay for good."""


class Snapshot(NamedTuple):
    """etcd's state at one revision."""

    etcd: Etcd
    manifest: Manifest | None
    """`None` until the first controller has written."""
    revision: int

    @classmethod
    def take(cls, etcd: Etcd) -> "Snapshot":
        result = etcd.transact(etcd.get("manifest"))
        return cls(
            etcd, next((_manifest(etcd, entry.value) for entry in result.found[0]), None), result.revision
        )

    @property
    def digests(self) -> Mapping[str, str]:
        return self.manifest.parts if self.manifest else {}

    def part(self, name: str) -> bytes | None:
        if not (wanted := self.digests.get(name)):
            return None
        reading = self.etcd.get(f"parts/{wanted}/", revision=self.revision)
        data = b"".join(chunk.value for chunk in self.etcd.transact(reading, longer_s=_CHUNK_S).found[0])
        with suppress(zlib.error):
            if digest(data) == wanted:
                return data
        raise CfpError(f"the part {name} in etcd is damaged or missing")


class Publisher:
    """Writes for one term. One thread at a time."""

    def __init__(self, snapshot: Snapshot, term: Term) -> None:
        etcd = snapshot.etcd
        self._etcd, self._term = etcd, term
        self._confirmed = set(snapshot.digests.values())
        """The digests in the last manifest that etcd is known to have taken."""
        (chunks,) = etcd.transact(etcd.get("parts/", keys_only=True)).found
        self._stored = {chunk.key.split("/")[1] for chunk in chunks}
        """The digests of which etcd may hold any chunk."""
        self._compact_to, self._written = term.number, _COMPACT_BYTES

    def publish(self, manifest: Manifest, part: Callable[[str], bytes | None]) -> None:
        """Make this the state. `part` gives the content of those that etcd lacks."""
        etcd, wanted = self._etcd, set(manifest.parts.values())
        new = {each: name for name, each in manifest.parts.items() if each not in self._confirmed}
        # What the last manifest names stays, in case this write fails and the next goes back to it.
        unused = list(islice(self._stored - wanted - self._confirmed, _OPERATIONS))
        self._stored.update(new)
        puts: dict[str, bytes] = {}
        for key, chunk in _chunks((each, part(name) or b"") for each, name in new.items()):
            if len(puts) == _OPERATIONS or sum(map(len, puts.values())) + len(chunk) > _CHUNK_BYTES:
                self._write(puts)
                puts = {}
            puts[key] = chunk
        puts["manifest"] = zlib.compress(manifest.model_dump_json().encode(), 1)
        revision = self._write(puts, *(etcd.delete(f"parts/{each}/") for each in unused))
        self._confirmed = wanted
        self._stored.difference_update(unused)
        self._compact(revision)

    def _write(self, puts: Mapping[str, bytes], *more: Json) -> int:
        size = sum(map(len, puts.values()))
        self._written += size + _WRITE_BYTES
        operations = (*(self._etcd.put(key, value) for key, value in puts.items()), *more)
        return self._term.write(self._etcd, *operations, longer_s=_CHUNK_S * size / _CHUNK_BYTES)

    def _compact(self, revision: int) -> None:
        """By default etcd keeps every value for ever. We stay a step behind, for standbys that read."""
        if self._written >= _COMPACT_BYTES:
            with suppress(EtcdError):  # It may be compacted already. Else the next step will.
                self._etcd.compact(self._compact_to)
            self._compact_to, self._written = revision, 0


def _chunks(parts: Iterable[tuple[str, bytes]]) -> Iterator[tuple[str, bytes]]:
    for each, data in parts:
        for number, start in enumerate(range(0, len(data), _CHUNK_BYTES)):
            yield f"parts/{each}/{number:06d}", data[start : start + _CHUNK_BYTES]


def _manifest(etcd: Etcd, data: bytes) -> Manifest:
    refusal = partial(InputError, place=f"etcd's key {etcd.prefix}manifest")
    try:
        document = json.loads(zlib.decompress(data))
        if (version := document["version"]) > VERSION:
            raise refusal(f"its version {version} is newer than this release reads: upgrade cfp-controller")
        return Manifest.model_validate(document)
    except (zlib.error, ValueError, KeyError, TypeError):
        raise refusal("it is damaged, or not a controller's: choose another etcd_prefix") from None
