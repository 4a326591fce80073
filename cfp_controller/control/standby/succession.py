"""The life of a controller's process on etcd: follow as a standby, take over, and step down again."""

import ipaddress
import logging
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, closing, suppress

from cfp_controller.control.controller import Controller
from cfp_controller.control.network.fleet import check_inventory
from cfp_controller.control.network.mandate import Mandate, MandateError
from cfp_controller.control.seat import Seat, Serve
from cfp_controller.control.standby import joining
from cfp_controller.control.standby.election import POLL_S, Election, Member, Term
from cfp_controller.control.standby.etcd import Etcd, EtcdError, EtcdRefusal
from cfp_controller.control.standby.readiness import Readiness
from cfp_controller.control.standby.replica import Replica
from cfp_controller.control.standby.shared_state import Snapshot
from cfp_controller.control.standby.term_storage import TermStorage
from cfp_controller.control.stored.store import Store
from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.rpc.security import Tls
from cfp_controller.rpc.transport import NotActiveError
from cfp_controller.rpc.v1.controller_pb2 import Event, Leadership, Status
from cfp_controller.service.config import Config, split_address

_CALL_S = 2.0
_RETRY_S = 1.0
_FRESH_S = 0.5
"""How long a status waits for etcd's word on the other controllers."""
_PREPARING_S = 10.0
"""How long the start of a standby waits for its planner."""

log = logging.getLogger("cfp.controller")


class _Lease(Mandate):
    """The mandate of one term."""

    elected = True

    def __init__(self, election: Election, term: Term, store: Store, tell: Callable[[], Leadership]) -> None:
        self._election, self._term, self._store, self._tell = election, term, store, tell

    @property
    def holds(self) -> bool:
        return self._election.holds(self._term)

    def require(self) -> None:
        self._election.require(self._term)

    def confirm(self) -> None:
        self._election.require(self._term, fresh=True)

    def record_election(self, number: int) -> None:
        self._store.remember(election_id=number, durable=True)

    def leadership(self) -> Leadership:
        return self._tell()


class Succession(Seat):
    """A thread of its own changes the role. Each term has a new `Controller`, as after a restart."""

    def __init__(self, config: Config, tls: Tls | None) -> None:
        check_inventory(config, tls)  # Now, and not when it has to take over.
        self._config, self._tls = config, tls
        self._election, self._etcd = Election(config), Etcd(config, _CALL_S)
        self._replica = Replica(config.state_dir)
        self._readiness = Readiness(config, self._replica)
        self.controller = None
        self._addresses: Mapping[str, str] = {}
        self._followed: int | None = None
        """The revision of the manifest that was last looked at."""
        self._trouble = ""
        """Why it cannot follow or take over, although etcd answers."""
        self._settled: Future[None] = Future()
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, listening: Mapping[str, str], serve: Serve) -> None:
        """Returns once it is active or a standby, or has found etcd down. Raises if it can never join."""
        self._addresses = _advertised(self._config, listening)
        self._election.member = Member(addresses=self._addresses)
        self._election.start()
        self._thread = threading.Thread(target=self._run, args=(serve,), name="succession", daemon=True)
        self._thread.start()
        self._settled.result()
        if self._election.member.ready and not self.controller:
            self._readiness.prepared.wait(_PREPARING_S)

    def drain(self) -> None:
        self._closed.set()
        if self._thread:
            self._thread.join()
        self._election.close()

    def close(self) -> None:
        self.drain()
        self._readiness.stop()
        self._readiness.planner.close()
        self._etcd.close()
        self._replica.close()

    def active(self) -> Controller:
        controller, term = self.controller, self._election.term
        if controller and term:
            with suppress(MandateError):  # After a pause, this finds out whether another has taken over.
                self._election.require(term)
            if not term.ended:
                return controller
        there, fault = self.active_address("address"), self._fault
        if fault:
            raise NotActiveError(
                f"this controller is a standby, and cannot take over, because {fault}", there
            )
        where = f"the active one is at {there}" if there else "none is active at the moment"
        raise NotActiveError(f"this controller is a standby: {where}", there)

    def status(self) -> Status:
        self._election.next_poll(_FRESH_S)
        try:
            return super().status()
        except NotActiveError:
            if not self._fault:
                raise
            return Status(leadership=self.leadership())

    def leadership(self) -> Leadership:
        election, own = self._election, self._addresses.get("address", "")
        poll, term, role = election.poll, election.term, Leadership.STANDBY
        if self.controller and term and not (term.ended or self._closed.is_set()):
            role = Leadership.ACTIVE if election.holds(term) else Leadership.IN_DOUBT
        active = self.active_address("address") if role == Leadership.STANDBY else own
        standbys = sorted({member.address for member in poll.members if member.ready} - {active})
        return Leadership(role=role, address=own, active=active, standbys=standbys, fault=self._fault)

    def active_address(self, key: str) -> str:
        leader = self._election.poll.leader
        there = leader.addresses.get(key, "") if leader else ""
        # Ours may be there from before a restart, or be the same loopback address on another machine.
        return "" if there == self._addresses.get(key) else there

    @property
    def _fault(self) -> str:
        return self._election.fault or self._trouble

    def _run(self, serve: Serve) -> None:
        election = self._election
        while not self._closed.is_set():
            try:
                if term := election.term:
                    self._lead(term, serve)
                else:
                    self._stand_by()
            except EtcdRefusal as error:
                self._give_up_for_now(error)
            except (EtcdError, MandateError) as error:  # The election tells of these, if they last.
                log.debug(str(error))
                self._followed = None
                self._settle()
                self._closed.wait(POLL_S)
            except Exception as error:
                self._give_up_for_now(error)

    def _give_up_for_now(self, error: Exception) -> None:
        self._election.member, self._followed = Member(addresses=self._addresses), None
        if isinstance(error, InputError) and not self._settled.done():
            self._settled.set_exception(error)
        elif str(error) != self._trouble:
            log.error(str(error), exc_info=not isinstance(error, CfpError))
        self._trouble = str(error)
        self._settle()
        self._closed.wait(_RETRY_S)

    def _settle(self) -> None:
        if not self._settled.done():
            self._settled.set_result(None)

    def _stand_by(self) -> None:
        election = self._election
        poll = election.poll
        if poll.members and not election.fault and poll.manifest_revision != self._followed:
            _, ahead = self._catch_up()
            self._followed, self._trouble = poll.manifest_revision, ""
            election.member = Member(addresses=self._addresses, ready=True, joining=ahead)
            if poll.leader:
                self._readiness.update()
        is_standby = poll.leader and election.member in poll.members and election.member.ready
        if election.fault or (is_standby and not election.member.joining and poll.leader != election.member):
            self._settle()
        election.wait_for(lambda: election.poll is not poll or election.term, POLL_S)

    def _catch_up(self) -> tuple[Snapshot, bool]:
        """Copy what etcd holds, unless the database is ahead of it. Returns that state, and whether it is."""
        shared = Snapshot.take(self._etcd)
        if not (ahead := joining.is_ahead(self._replica, shared)):
            joining.follow(self._replica, shared)
        return shared, ahead

    def _lead(self, term: Term, serve: Serve) -> None:
        election, why = self._election, ""
        try:
            with ExitStack() as stack:
                controller, storage = self._take_over(term, stack)
                serve(controller)
                self.controller, self._trouble = controller, ""
                controller.start()
                self._settle()
                while not (term.ended or self._closed.wait(POLL_S / 2) or (why := self._why_yield(storage))):
                    if controller.observer.fenced and not election.holds(term):  # We are cut off from etcd.
                        term.end("another controller has taken the agents over")
                if term.ended:
                    controller.planner.close()  # An operation that is being planned can come to nothing.
        finally:
            term.end(why or "it has stepped down")
            self.controller, self._followed = None, None
            if not self._closed.is_set():
                log.warning("no longer active", extra={"detail": term.ended})
                election.member = Member(addresses=self._addresses)  # Until it has followed again.
                election.term = None
                serve(None)

    def _why_yield(self, storage: TermStorage) -> str:
        """Why another controller should take over although our lease holds; else empty."""
        others = [member for member in self._election.poll.members if member.addresses != self._addresses]
        if any(member.joining for member in others):
            return "a controller with a later history is joining"
        return storage.disk_fault if any(member.ready for member in others) else ""

    def _take_over(self, term: Term, stack: ExitStack) -> tuple[Controller, TermStorage]:
        own, election = self._config.controller, self._election
        shared, ahead = self._catch_up()
        storage = TermStorage(
            self._replica, shared, election, term, plans_kept=own.etcd_plans_kept, joining=ahead
        )
        store = Store(stack.enter_context(closing(storage)), own.events_kept)
        lease = _Lease(election, term, store, self.leadership)
        lease.record_election(max(term.number, store.settings.election_id + 1, own.election_id))
        election.member = Member(addresses=self._addresses, ready=True)
        ready, self._readiness = self._readiness, Readiness(self._config, self._replica)
        ready.stop()
        stack.callback(ready.planner.close)
        controller = Controller(
            self._config, store, self._tls, mandate=lease, planner=ready.planner, compiled=ready.compiled
        )
        stack.callback(controller.close)
        detail = f"election id {store.settings.election_id}"
        store.record(Event(kind=Event.CONTROLLER_ACTIVE, subject=self._addresses["address"], detail=detail))
        return controller, storage


def _advertised(config: Config, listening: Mapping[str, str]) -> dict[str, str]:
    """Where others reach our servers. One that listens on every interface goes by the host of `address`."""
    host, _, port = config.controller.address.rpartition(":")
    addresses = {
        key: f"{host}:{split_address(address)[1]}" if _is_wildcard(address) else address
        for key, address in listening.items()
    }
    return addresses | {"address": f"{host}:{int(port) or split_address(listening['address'])[1]}"}


def _is_wildcard(address: str) -> bool:
    try:
        return ipaddress.ip_address(split_address(address)[0]).is_unspecified
    except ValueError:
        return False
