"""Drills of two controllers on an etcd of three members."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import grpc

from cfp_controller.formats.plan_file import format_plan
from cfp_controller.model.plan import Plan
from cfp_controller.rpc.operator_client import OperatorClient
from cfp_controller.rpc.v1 import controller_pb2 as pb
from cfp_controller.rpc.v1.controller_pb2_grpc import ControllerStub
from emulation.drills.deployments import kill_in_each_phase
from emulation.drills.proxy import Proxy
from emulation.drills.recovery import no_room
from emulation.drills.scene import PATIENCE_S, Scene, eventually, expect, expect_refusal
from emulation.drills.variants import retuned
from emulation.etcd import EtcdCluster
from emulation.fabric import FabricKind
from emulation.services import Service
from emulation.testbed import Testbed


class StandbyScene(Scene):
    """Each drill also finds one controller active and one standby, and leaves them so."""

    def __init__(self, net: Testbed, etcd: EtcdCluster, proxy: Proxy) -> None:
        super().__init__(net)
        self.etcd, self.proxy = etcd, proxy

    def active(self) -> Service:
        """It waits for a takeover."""
        address = self.status().leadership.active
        return next(controller for controller in self.net.controllers if controller.address == address)

    def bring_back(self, controller: Service) -> None:
        expect(self.active() is not controller, "the standby did not take over")
        controller.restart(wait=False)  # It can take over before its planner has started.
        self.expect_standby(controller)

    def expect_standby(self, controller: Service) -> None:
        def obstacle() -> str | None:
            is_listed = controller.address in self.status().leadership.standbys
            return None if is_listed else f"the controller at {controller.address} is no standby"

        eventually(obstacle)

    def change(self, operator: OperatorClient) -> int:
        """Deploy the plan again, which takes every step of a change and moves nothing. Returns its number."""
        return operator.deploy(format_plan(self.plan)).deployment.id


@contextmanager
def staged(plan: Plan, fabric: FabricKind) -> Iterator[StandbyScene]:
    """The first controller deploys the plan alone, and then joins."""
    node = retuned(plan)[1].source
    with EtcdCluster() as etcd, Testbed(plan, fabric) as net, Proxy(net.agents[node].address) as proxy:
        own, agents = {"etcd": etcd.addresses, "etcd_lease_s": 2}, {node: {"address": proxy.address}}
        net.restart_controller(controller=own, agents=agents)
        net.start_controller(controller=own, agents=agents)
        yield StandbyScene(net, etcd, proxy)


def takeover(scene: StandbyScene) -> None:
    for how, end in (("killed", Service.kill), ("stopped", Service.terminate)):
        with scene.net.operator() as operator, scene.hitless(f"the active one {how}"):
            scene.change(operator)
            history, events = list(operator.history().deployments), list(operator.events())
            old, started = scene.active(), time.monotonic()
            end(old)
            _await_end(old)
            scene.change(operator)
            scene.saw(
                f"the standby made a change {time.monotonic() - started:.1f} s after the other was {how}"
            )
            kept = operator.history().deployments[1:]
            expect(kept == history[: len(kept)] and kept, "the history has changed")
            later = list(operator.events())
            expect(later[: len(events)] == events, "an event was lost, or its id given again")
            scene.bring_back(old)


def killed_mid_deployment(scene: StandbyScene) -> None:
    kill_in_each_phase(scene, scene.proxy, "by the standby")


def paused(scene: StandbyScene) -> None:
    """A deployment of another plan waits in its socket, to be the first thing that it sees on its return."""
    old, request = scene.active(), pb.DeployRequest(plan=format_plan(retuned(scene.plan)[0]))
    with (
        scene.hitless("paused past its lease, and then sent a deployment"),
        grpc.insecure_channel(old.address, [("grpc.enable_http_proxy", 0)]) as channel,
        scene.net.operator() as operator,
    ):
        stub = ControllerStub(channel)
        stub.GetLeadership(pb.GetLeadershipRequest(), timeout=PATIENCE_S)
        old.stop()
        stale = stub.Deploy.future(request, timeout=2 * PATIENCE_S)
        number = scene.change(operator)
        old.resume()
        expect(stale.code() is grpc.StatusCode.FAILED_PRECONDITION, "it did not refuse the deployment")
        scene.expect_standby(old)
        expect(operator.history().deployments[0].id == number, "it wrote to the history")


def full_disk(scene: StandbyScene) -> None:
    old, before = scene.active(), scene.status().last_event
    with no_room(scene):
        scene.cut("on a full disk")
        scene.expect_cut_event(before)
        expect(scene.active() is not old, "it did not hand over")
    scene.expect_standby(old)
    scene.restore()


def member_lost(scene: StandbyScene) -> None:
    with (
        scene.net.operator() as operator,
        scene.hitless("etcd's own leader killed, and a change made at once"),
    ):
        scene.etcd.kill(scene.etcd.leader())
        scene.change(operator)
    scene.etcd.start()


def quorum_lost(scene: StandbyScene) -> None:
    net, link = scene.net, scene.link.id
    with net.operator() as operator:
        before, history = operator.status(), operator.history()
        scene.etcd.kill(0, 1)
        expect_refusal(lambda: scene.change(operator), "a deployment", "no quorum")
        scene.cut("with no quorum")

        def obstacle() -> str | None:
            status = operator.status()
            expect(
                "no quorum" in status.leadership.fault and not status.ok, "the status does not tell of etcd"
            )
            is_told = any(each.id == link and each.state == pb.LinkStatus.DOWN for each in status.links)
            return None if is_told else "the status does not tell of the cut"

        eventually(obstacle)
        scene.etcd.start()
        eventually(lambda: operator.status().leadership.fault or None)
        scene.expect_cut_event(before.last_event)
        expect(operator.history() == history, "the refused deployment was made")
    scene.restore()


def _await_end(controller: Service) -> None:
    eventually(lambda: "the controller does not stop" if controller.running else None)
