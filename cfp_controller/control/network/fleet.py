"""The agents of the inventory: a standing subscription to each, and calls to many at once."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import grpc

from cfp_controller.control.network.mandate import Mandate, MandateError
from cfp_controller.control.network.view import View
from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.model.text import counted
from cfp_controller.rpc.agent_client import AgentClient
from cfp_controller.rpc.security import Tls, agent_name, check_plaintext
from cfp_controller.rpc.transport import CallError
from cfp_controller.rpc.values import Election, NodeStatus
from cfp_controller.service.config import Config

RECONNECT_S = 0.25
FIRST_CONTACT_S = 1.0


class Fleet:
    def __init__(self, config: Config, tls: Tls | None, election: Election, mandate: Mandate) -> None:
        check_inventory(config, tls)
        self.election, self.mandate = election, mandate
        self.changed = threading.Event()
        self.clients = {
            node: AgentClient(
                agent.address,
                node,
                tls=tls,
                certificate_name=agent.certificate_name,
                allow_plaintext=config.allow_plaintext,
                timeout=config.controller.agent_timeout_s,
                before_write=mandate.require,
            )
            for node, agent in config.agents.items()
        }
        self.view = View({}, dict.fromkeys(self.clients, ""))
        self._unclaimed = set(self.clients) if mandate.elected else set()
        """The agents whose election id we may still go above: each once, or two rivals would never stop."""
        self._outbidding = threading.Lock()
        self._lock = threading.Condition()
        self._closed = threading.Event()
        # Enough for a deployment that waits on every agent, with status requests beside it.
        self._pool = ThreadPoolExecutor(3 * len(self.clients) + 1)
        self._threads = [
            threading.Thread(target=self._follow, args=(c,), daemon=True) for c in self.clients.values()
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        self._closed.set()
        for client in self.clients.values():
            client.close()
        self._pool.shutdown()

    @property
    def fenced_by(self) -> Election | None:
        """The election of another controller that an agent obeys in place of us."""
        held = (s.election for node, s in self.view.connected.items() if node not in self._unclaimed)
        return next((e for e in held if e != self.election and e.id >= self.election.id), None)

    def each(self, nodes: Iterable[str], call: Callable[[AgentClient], NodeStatus]) -> dict[str, str]:
        """Call these agents at once, and wait for all. Returns why, for each that failed."""

        def attempt(node: str) -> str | None:
            try:
                self._heard(call(self.clients[node]))
            except CallError as error:
                if error.code not in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED):
                    return str(error)
                # A failed connection says more, of a wrong certificate for one, than a deadline does.
                why = self.view.unreachable.get(node) or str(error)
                self._lost(node, why)
                self.clients[node].end_statuses()  # Only a new subscription shows when it answers again.
                return why
            return None

        chosen = list(nodes)
        return {node: why for node, why in zip(chosen, self._pool.map(attempt, chosen), strict=True) if why}

    def refresh(self, needed: Iterable[str] = ()) -> dict[str, str]:
        """Ask the agents for their status now. Only the `needed` are waited for, and reported on failure."""
        patient = set(needed)
        nodes = [node for node in self.clients if node in patient or not self.view.unreachable.get(node)]
        failures = self.each(nodes, lambda client: client.status(patient=client.node in patient))
        return {node: why for node, why in failures.items() if node in patient}

    def await_first_contact(self) -> None:
        """Wait while agents connect for the first time, but not for one that lags behind the rest."""
        while (before := self.view).connecting:
            self.wait_for(lambda view: view.unreachable != before.unreachable, FIRST_CONTACT_S)
            if self.view.unreachable == before.unreachable and self.view.connected:
                return

    def wait_for(self, condition: Callable[[View], bool], timeout: float) -> None:
        with self._lock:
            self._lock.wait_for(lambda: condition(self.view), timeout)

    def _follow(self, client: AgentClient) -> None:
        while not self._closed.is_set():
            try:
                self._claim(client)
                for status in client.statuses():
                    self._heard(status)
            except CfpError as error:
                if not (isinstance(error, CallError) and error.code is grpc.StatusCode.CANCELLED):
                    self._lost(client.node, str(error))
                self._closed.wait(RECONNECT_S)
            except ValueError:  # What gRPC raises on a closed channel.
                if not self._closed.is_set():
                    raise

    def _claim(self, client: AgentClient) -> None:
        """Once fenced, or while the mandate is in doubt, we may still watch."""
        try:
            self._heard_claim(client)
        except MandateError:
            if client.node in self._unclaimed:
                raise
        except CallError as error:
            if error.code is not grpc.StatusCode.PERMISSION_DENIED:
                raise
            if client.node in self._unclaimed:
                self._outbid(client.status(patient=False).election)
                self._heard_claim(client)

    def _heard_claim(self, client: AgentClient) -> None:
        status = client.claim(self.election)
        if client.node in self._unclaimed:
            self._heard(status)  # First, or an earlier report of its old election would pass for a rival's.
            self._unclaimed.remove(client.node)

    def _outbid(self, held: Election) -> None:
        """Go above an id that was given out before etcd was set up, or after its snapshot was taken."""
        with self._outbidding:
            if held != self.election and held.id >= self.election.id:
                self.mandate.record_election(held.id + 1)
                self.election = self.election._replace(id=held.id + 1)
                for client in self.clients.values():  # Each is claimed again before it is followed again.
                    client.end_statuses()

    def _heard(self, status: NodeStatus) -> None:
        with self._lock:
            known = self.view.last_heard.get(status.node)
            if known and known.boot == status.boot and known.revision > status.revision:
                status = known
            unreachable = {node: why for node, why in self.view.unreachable.items() if node != status.node}
            self._show(View({**self.view.last_heard, status.node: status}, unreachable))

    def _lost(self, node: str, why: str) -> None:
        with self._lock:
            self._show(View(self.view.last_heard, {**self.view.unreachable, node: why}))

    def _show(self, view: View) -> None:
        if view != self.view:
            self.view = view
            self.changed.set()
            self._lock.notify_all()


def require(failures: dict[str, str]) -> None:
    """Raise the first of the failures that `Fleet.each` returned."""
    if failures:
        first, *others = failures
        more = f" (and {counted(len(others), 'more agent')}: {', '.join(others)})" if others else ""
        raise CfpError(failures[first] + more)


def check_inventory(config: Config, tls: Tls | None) -> None:
    """Refuse agents that could not be told apart, or not be called safely."""
    owners: dict[str, str] = {}
    for node, agent in config.agents.items():
        if not tls:
            check_plaintext(agent.address, config.allow_plaintext)
            continue
        name = agent.certificate_name or agent_name(node)
        if owners.setdefault(name.lower(), node) != node:
            cause = (
                f"its certificate name {name} is also that of {owners[name.lower()]!r}: set certificate_name"
            )
            raise InputError(cause, place=f"agents.{node}")
