"""Find the active one among several controllers."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

import grpc

from cfp_controller.model.errors import InputError
from cfp_controller.rpc.security import CONTROLLER_NAME, Tls
from cfp_controller.rpc.transport import CallError, NotActiveError, RpcClient
from cfp_controller.rpc.v1.controller_pb2 import GetLeadershipRequest, Leadership
from cfp_controller.rpc.v1.controller_pb2_grpc import ControllerStub

_RETRY_S = 0.05
_TAKEOVER_S = 30.0
"""How long a call waits for a standby to take over."""
_ASKING_S = 5.0
_RECONNECTING_S = 1.5
_WORTH_CALLING = (grpc.StatusCode.UNIMPLEMENTED, grpc.StatusCode.PERMISSION_DENIED)
"""A controller that refuses GetLeadership with one of these is taken to be active: one of an earlier release
runs alone, and one that denies us will say why when it is called."""

_Answer = TypeVar("_Answer")


class _Channel(RpcClient):
    def __init__(self, address: str, tls: Tls | None, allow_plaintext: bool) -> None:
        super().__init__(address, CONTROLLER_NAME, tls, allow_plaintext)
        self.stub = ControllerStub(self._channel)

    def ask(self, most_s: float, *, again: bool) -> "grpc.Future[Leadership]":
        """gRPC repeats an old failure until it next tries to connect. Asking `again` waits for that."""
        timeout = min(most_s, _RECONNECTING_S if again else _ASKING_S)
        return self.stub.GetLeadership.future(GetLeadershipRequest(), timeout=timeout, wait_for_ready=again)

    def outcome(self, question: "grpc.Future[Leadership]") -> Leadership | CallError:
        try:
            with self.errors("the controller"):
                return question.result()
        except CallError as error:
            return Leadership(role=Leadership.ACTIVE) if error.code in _WORTH_CALLING else error


class Controllers:
    """The addresses that were given, and those that their controllers have named. Any thread may call.

    With several, each call first asks who is active, so that none is sent to a controller that hangs.
    """

    def __init__(
        self, addresses: Sequence[str], tls: Tls | None, allow_plaintext: bool, timeout: float
    ) -> None:
        self._security = tls, allow_plaintext
        self._channels = {address: _Channel(address, *self._security) for address in addresses}
        self._lock = threading.Lock()
        self._patience_s = min(timeout, _TAKEOVER_S)
        self.current = self._channels[addresses[0]]
        self.several = len(addresses) > 1
        """Whether there may be another controller than the current one."""

    def close(self) -> None:
        for channel in self._channels.values():
            channel.close()

    def meet(self) -> None:
        """Learn of the other controllers while one still answers. Raises if none does."""
        self._find(give_up=0)

    def learn(self, told: Leadership) -> bool:
        """Take note of the controllers that one has named. Returns whether any was new."""
        with self._lock:
            new = {}
            for address in {told.active, *told.standbys} - {"", told.address, *self._channels}:
                with suppress(InputError):  # It needs TLS, and we came through a tunnel without.
                    new[address] = _Channel(address, *self._security)
            self._channels = self._channels | new
            self.several |= bool(new)
        return bool(new)

    def call(self, method: Callable[[ControllerStub], _Answer]) -> _Answer:
        """Call the active controller. The call is repeated only after a refusal that has changed nothing."""
        give_up = time.monotonic() + self._patience_s
        while True:
            channel, may_improve = self._find(give_up) if self.several else (self.current, True)
            try:
                with self._calling(channel) as stub:
                    return method(stub)
            except NotActiveError:
                if not may_improve or time.monotonic() > give_up:
                    raise
            time.sleep(_RETRY_S)

    def stream(self, method: Callable[[ControllerStub], Iterator[_Answer]]) -> Iterator[_Answer]:
        """As `call`. A controller that is not active refuses a stream before its first message."""

        def begin(stub: ControllerStub) -> tuple[_Answer | None, Iterator[_Answer]]:
            return next(answers := method(stub), None), answers

        first, rest = self.call(begin)
        if first is not None:
            with self._calling(self.current):
                yield first
                yield from rest

    @contextmanager
    def _calling(self, channel: _Channel) -> Iterator[ControllerStub]:
        self.current = channel
        try:
            with channel.errors("the controller"):
                yield channel.stub
        except NotActiveError as refusal:
            self.several = True
            self.learn(Leadership(active=refusal.active))
            raise

    def _find(self, give_up: float) -> tuple[_Channel, bool]:
        """A controller to call, and whether it is active. If none is, it is the one that can best say why."""
        asked: dict[_Channel, grpc.Future[Leadership]] = {}
        up: dict[_Channel, Leadership] = {}
        failures: dict[_Channel, list[CallError]] = defaultdict(list)
        answered = threading.Event()
        while True:
            for channel in self._channels.values():
                if channel not in asked:
                    asked[channel] = channel.ask(self._patience_s, again=bool(failures[channel]))
                    asked[channel].add_done_callback(lambda _: answered.set())
            if answered.is_set():
                time.sleep(_RETRY_S)
            answered.wait()
            for channel in [channel for channel, question in asked.items() if question.done()]:
                if isinstance(told := channel.outcome(asked.pop(channel)), CallError):
                    up.pop(channel, None)
                    failures[channel].append(told)
                    continue
                up[channel], failures[channel] = told, []
                self.learn(told)
                if told.role == Leadership.ACTIVE:
                    return channel, True
            if not all(channel in up or len(failures[channel]) > 1 for channel in self._channels.values()):
                continue
            if not up:
                causes = (str(errors[0]) for errors in failures.values())
                raise CallError("; ".join(causes), grpc.StatusCode.UNAVAILABLE)
            if time.monotonic() > give_up or all(told.fault for told in up.values()):
                # No takeover is coming. One that was active can still tell the status.
                return max(up, key=lambda channel: up[channel].role == Leadership.IN_DOUBT), False
