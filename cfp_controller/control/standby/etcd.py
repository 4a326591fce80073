"""Calls to an etcd cluster, through whichever member answers. etcd3gw knows one member a client."""

import json
import re
from base64 import b64decode, b64encode
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from etcd3gw.client import Etcd3Client
from etcd3gw.exceptions import ConnectionTimeoutError, Etcd3Exception
from etcd3gw.lease import Lease

from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.rpc.security import Tls, check_plaintext
from cfp_controller.service.config import Config, split_address

Json = dict[str, Any]
_Answer = TypeVar("_Answer")

_REFUSALS = (3, 8, 11)
"""gRPC's codes for a request that is too large, a full database, and a revision that was compacted."""


class EtcdError(CfpError):
    """No member gave an answer. A write may still have been carried out."""


class EtcdRefusal(EtcdError):
    """etcd says no, and would say so again."""


class Entry(NamedTuple):
    key: str
    value: bytes
    created: int
    modified: int
    lease: int


class Result(NamedTuple):
    succeeded: bool
    revision: int
    found: list[list[Entry]]
    """For each operation, what it read."""


class Etcd:
    """One thread at a time. Keys are given and returned without the configured prefix."""

    def __init__(self, config: Config, timeout: float) -> None:
        """`timeout` is for each member in turn, in s."""
        own, files = config.controller, _tls_files(config)
        self.prefix, self._timeout = own.etcd_prefix.rstrip("/") + "/", timeout
        self._members: list[tuple[str, Etcd3Client]] = []
        for address in own.etcd:
            if not files:
                check_plaintext(address, config.allow_plaintext)
            ca, certificate, key = map(str, files) if files else (None, None, None)
            host, port = split_address(address)
            protocol = "https" if files else "http"
            client = Etcd3Client(
                host, port, protocol, ca, cert_key=key, cert_cert=certificate, api_path="/v3/"
            )
            client.session.trust_env = False  # The environment could name a proxy, or replace our CA.
            self._members.append((address, client))

    def close(self) -> None:
        for _, client in self._members:
            client.session.close()

    # Leases

    def grant(self, seconds: int) -> int:
        return self._call(lambda client: client.lease(seconds).id)

    def renew(self, lease: int) -> int:
        """For how many seconds it lasts now; below 1 if it had expired."""
        return self._call(lambda client: Lease(lease, client).refresh())

    def revoke(self, lease: int) -> None:
        self._call(lambda client: Lease(lease, client).revoke())

    # Transactions, and what they are made of

    def transact(self, *operations: Json, only_if: Sequence[Json] = (), longer_s: float = 0) -> Result:
        """All or nothing, and with a quorum even to read. It must not matter if it is carried out twice."""
        request = {"compare": only_if, "success": operations}

        def send(client: Etcd3Client) -> Result:
            answer: Any = client.transaction(request)
            ranges = (each.get("response_range", {}).get("kvs", ()) for each in answer.get("responses", ()))
            found = [list(map(self._entry, entries)) for entries in ranges]
            return Result(answer.get("succeeded", False), int(answer["header"]["revision"]), found)

        return self._call(send, longer_s)

    def get(self, key: str, *, keys_only: bool = False, revision: int = 0) -> Json:
        """A key that ends in a slash stands for all that are under it, here and in `delete`."""
        return {"request_range": self._span(key) | {"keys_only": keys_only, "revision": revision}}

    def put(self, key: str, value: bytes, lease: int = 0) -> Json:
        return {"request_put": self._span(key) | {"value": _text(value), "lease": lease}}

    def delete(self, key: str) -> Json:
        return {"request_delete_range": self._span(key)}

    def created_at(self, key: str, revision: int) -> Json:
        """A condition. At revision 0, it is that the key does not exist."""
        return self._span(key) | {"target": "CREATE", "result": "EQUAL", "create_revision": revision}

    def between(self, key: str, below: bytes, above: bytes) -> list[Json]:
        """The conditions that its value sorts between these two, and is neither."""
        bounds = {"GREATER": below, "LESS": above}
        return [
            self._span(key) | {"target": "VALUE", "result": r, "value": _text(v)} for r, v in bounds.items()
        ]

    def compact(self, revision: int) -> None:
        """Drop the values that were replaced before this revision, in the whole cluster."""
        self._call(lambda client: client.post(client.get_url("/kv/compaction"), json={"revision": revision}))

    def _span(self, key: str) -> Json:
        start = (self.prefix + key).encode()
        end = {"range_end": _text(start[:-1] + b"0")} if key.endswith("/") else {}  # "0" follows "/".
        return {"key": _text(start), **end}

    def _entry(self, item: Json) -> Entry:
        key = b64decode(item["key"]).decode(errors="replace").removeprefix(self.prefix)
        numbers = (int(item.get(name, 0)) for name in ("create_revision", "mod_revision", "lease"))
        return Entry(key, b64decode(item.get("value", "")), *numbers)

    def _call(self, request: Callable[[Etcd3Client], _Answer], longer_s: float = 0) -> _Answer:
        """A member that fails goes to the back, so that the next call does not wait for it."""
        failures = {}
        for _ in range(len(self._members)):
            address, client = self._members[0]
            client.timeout = self._timeout + longer_s
            try:
                return request(client)
            except (Etcd3Exception, OSError, KeyError, ValueError) as error:
                told = _error_body(error)
                if told.get("code") in _REFUSALS:
                    raise EtcdRefusal(f"etcd refuses: {told.get('message')}") from None
                failures[address] = told.get("message") or _cause(error)
                self._members.append(self._members.pop(0))
        causes = "; ".join(f"{address}: {cause}" for address, cause in sorted(failures.items()))
        raise EtcdError(f"etcd has no quorum, or cannot be reached ({causes})")


def _tls_files(config: Config) -> tuple[Path, Path, Path] | None:
    """The CA, the certificate and the key for etcd. Each defaults to the controller's own."""
    own = config.controller
    ca, certificate, key = (
        own.etcd_ca or config.ca,
        own.etcd_certificate or own.certificate,
        own.etcd_key or own.key,
    )
    if ca and certificate and key:
        Tls.read(ca, certificate, key)  # It names the file that is at fault.
        return ca, certificate, key
    if ca or certificate or key:
        raise InputError(
            "TLS is half configured: it needs etcd_ca, etcd_certificate and etcd_key", place="controller"
        )
    return None


def _text(data: bytes) -> str:
    return b64encode(data).decode()


def _error_body(error: Exception) -> Json:
    try:
        return dict(json.loads(getattr(error, "detail_text", "")))
    except (ValueError, TypeError):
        return {}


def _cause(error: Exception) -> str:
    """etcd3gw keeps only the long text of the HTTP library's error."""
    text = str(getattr(error, "detail_text", None) or error)
    if isinstance(error, ConnectionTimeoutError):
        return "no answer in time"
    if isinstance(error, KeyError | ValueError):
        return "it gives no valid answer"
    if found := re.search(r"\[SSL[^]]*\] (.*?) \(_ssl", text):
        return f"TLS fails: {found[1]}"
    found = re.search(r"\[Errno -?\d+\] ([\w ]+)", text)
    return found[1].lower() if found else text.strip()[:100]
