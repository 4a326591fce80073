"""Elect the active controller: the one whose lease holds the leader's key.

A controller trusts its lease only for as long as its own clock allows, counted from before it asked to renew
it. etcd counts from later, so the controller has stopped acting by the time that another can be elected.
It polls, since a watch of etcd3gw can die unnoticed.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from pydantic import BaseModel, ValidationError

from cfp_controller.control.network.mandate import MandateError
from cfp_controller.control.standby.etcd import Entry, Etcd, EtcdError, Json
from cfp_controller.model.errors import CfpError
from cfp_controller.service.config import Config

POLL_S = 0.1
PATIENCE_S = 4.0
"""How long etcd may fail before that is a fault. Electing a new leader of its own takes it 1 to 2 s."""
_RENEWALS = 6
"""How many times a lease is renewed within its own length."""
_TRUSTED = 0.9
"""The share of a lease that is relied on, since two clocks never run quite alike."""
_LEASE_LOST = "it has lost its lease on etcd"

log = logging.getLogger("cfp.controller")


class Member(BaseModel, frozen=True):
    """What a controller tells the others. A later release may add fields."""

    addresses: Mapping[str, str] = {}
    """Of its servers, by their keys in `[controller]`."""
    ready: bool = False
    """It follows etcd, and would take over."""
    joining: bool = False
    """It brings a later history than etcd's, so the others give way."""

    @property
    def address(self) -> str:
        return self.addresses.get("address", "")


@dataclass(frozen=True)
class Poll:
    """What etcd held at one moment."""

    leader: Member | None = None
    members: tuple[Member, ...] = ()
    manifest_revision: int = 0
    started: float = -math.inf


@dataclass
class Term:
    """From winning an election until the lease is lost or given up."""

    number: int
    """The revision of etcd at which it began."""
    acknowledged: int = 0
    """The serial number of the last write that etcd confirmed."""
    ended: str = ""
    """Why, once it has."""
    _sent: int = field(default=0, init=False)

    def write(self, etcd: Etcd, *operations: Json, longer_s: float = 0) -> int:
        """Carry these out unless the term is over, and return the revision. One thread at a time.

        The serial number keeps a write that timed out from landing after a later one. It also exposes an etcd
        that was restored from a snapshot of this very term, and so has our key but lacks our last writes.
        """
        self._sent = serial = self._sent + 1
        conditions = (
            etcd.created_at("leader", self.number),
            *etcd.between("serial", _serial(self.acknowledged - 1), _serial(serial + 1)),
        )
        counting = etcd.put("serial", _serial(serial))
        result = etcd.transact(*operations, counting, only_if=conditions, longer_s=longer_s)
        if not result.succeeded:
            self.end(_LEASE_LOST)
            raise MandateError(self.ended)
        self.acknowledged = serial
        return result.revision

    def end(self, why: str) -> None:
        self.ended = self.ended or why


class Election:
    """A thread of its own renews the lease, and campaigns while `member` is ready. Any thread may call."""

    def __init__(self, config: Config) -> None:
        self._lease_s = config.controller.etcd_lease_s
        self._etcd = Etcd(config, timeout=self._lease_s / 3)  # A member that hangs must not cost the lease.
        self.member = Member()
        self.poll = Poll()
        self.term: Term | None = None
        self.fault = ""
        """Why etcd cannot be used, once that has lasted."""
        self._lease, self._renewed = 0, -math.inf
        self._trusted_until, self._failing_since = -math.inf, -math.inf
        self._polled = threading.Condition()
        self._hurry, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="election", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """Give the lease up, so that a standby need not wait for it to expire."""
        if self.term:
            self.term.end("it is stopping")
        self._closed.set()
        self._hurry.set()
        if self._thread.is_alive():
            self._thread.join()
        if (lease := self._lease) and not self.fault:
            self._lease = 0
            with suppress(EtcdError):
                self._etcd.revoke(lease)
        self._etcd.close()

    def holds(self, term: Term) -> bool:
        return not term.ended and _now() < self._trusted_until

    def require(self, term: Term, *, fresh: bool = False) -> None:
        """Wait until the term is known to hold, or raise. With `fresh`, only a new answer of etcd counts."""
        asked = _now() if fresh else -math.inf

        def confirmed() -> bool:
            return self.holds(term) and self.poll.started >= asked

        if not confirmed():
            self._hurry.set()
            self.wait_for(lambda: confirmed() or term.ended or self.fault)
            if not confirmed():
                raise MandateError(term.ended or self.fault or "its lease on etcd has run out")

    def next_poll(self, timeout: float) -> None:
        """Wait for a poll that begins after this call, unless etcd is known to fail."""
        asked = _now()
        self._hurry.set()
        self.wait_for(lambda: self.poll.started >= asked or self.fault, timeout)

    def wait_for(self, condition: Callable[[], object], timeout: float | None = None) -> None:
        """The condition is tested after each poll."""
        with self._polled:
            self._polled.wait_for(lambda: condition() or self._closed.is_set(), timeout)

    def _run(self) -> None:
        while not self._closed.is_set():
            self._hurry.clear()
            started = _now()
            try:
                self._take_part(started)
                if self.fault:
                    log.info("etcd answers again")
                self.fault, self._failing_since = "", math.inf
            except CfpError as error:
                self._failing_since = min(self._failing_since, started)
                if _now() >= self._failing_since + PATIENCE_S:
                    if not self.fault:
                        log.error(str(error))
                    self.fault = str(error)
            with self._polled:
                self._polled.notify_all()
            self._hurry.wait(POLL_S)
        with self._polled:
            self._polled.notify_all()

    def _take_part(self, started: float) -> None:
        etcd, term, member = self._etcd, self.term, self.member
        self._renew(started)
        acknowledged = term.acknowledged if term else 0
        reading = etcd.get("leader"), etcd.get("serial"), etcd.get("manifest", keys_only=True)
        leader, serial, manifest, members = etcd.transact(*reading, etcd.get("controllers/")).found
        if term and not (leader and leader[0].created == term.number and leader[0].lease == self._lease):
            term.end(_LEASE_LOST)
        elif term and not (serial and serial[0].value >= _serial(acknowledged)):
            term.end("etcd has gone back to an earlier state")
        # Only now, since a member that is cut off from the rest may still renew a lease.
        self._trusted_until = self._renewed + self._lease_s * _TRUSTED
        self.poll = poll = Poll(
            leader=next(map(_member, leader), None),
            members=tuple(map(_member, members)),
            manifest_revision=manifest[0].modified if manifest else 0,
            started=started,
        )
        key, value = f"controllers/{self._lease:x}", member.model_dump_json().encode()
        if not any((entry.key, entry.value) == (key, value) for entry in members):
            etcd.transact(etcd.put(key, value, self._lease))
            self._hurry.set()
        if term and not term.ended:
            return
        if leader and leader[0].lease == self._lease:  # We stepped down, or never heard that we had won.
            etcd.transact(etcd.delete("leader"), only_if=[etcd.created_at("leader", leader[0].created)])
        elif not (leader or term) and (member.joining or (member.ready and not _is_giving_way(poll))):
            self._campaign(value)

    def _renew(self, started: float) -> None:
        if started < self._renewed + self._lease_s / _RENEWALS:
            return
        if not self._lease or self._etcd.renew(self._lease) < 1:
            if self.term:
                self.term.end(_LEASE_LOST)
            self._lease = self._etcd.grant(self._lease_s)
        self._renewed = started

    def _campaign(self, value: bytes) -> None:
        etcd = self._etcd
        taking = etcd.put("leader", value, self._lease), etcd.put("serial", _serial(0))
        result = etcd.transact(*taking, only_if=[etcd.created_at("leader", 0)])
        if result.succeeded:
            self.term = Term(result.revision)
        self._hurry.set()


def _is_giving_way(poll: Poll) -> bool:
    return any(member.joining for member in poll.members)


def _member(entry: Entry) -> Member:
    try:
        return Member.model_validate_json(entry.value)
    except ValidationError:
        raise CfpError(f"etcd's key {entry.key} is not a controller's: choose another etcd_prefix") from None


def _serial(number: int) -> bytes:
    """etcd compares values as text. So written, -1 sorts before 0."""
    return b"%020d" % number


def _now() -> float:
    """Unlike the monotonic clock, this one runs on while the machine is suspended."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)
