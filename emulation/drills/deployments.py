"""Drills that change the plan under traffic."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from cfp_controller.formats.plan_file import format_plan
from cfp_controller.model.plan import Plan
from cfp_controller.rpc.operator_client import OperatorClient
from cfp_controller.rpc.v1.controller_pb2 import Deployment
from emulation.drills.proxy import Call, Proxy
from emulation.drills.scene import PATIENCE_S, Scene, eventually, expect, expect_refusal
from emulation.drills.variants import reduced, retuned

# A node on the route that changes gets one Stage and two Commits, and then those of an undoing.
COMMITTING_CALL: Call = ("Commit", 2)
_PHASES: dict[Deployment.Phase.ValueType, tuple[Call, Call | None]] = {
    Deployment.STAGING: (("Stage", 1), None),
    Deployment.CLEARING: (("Commit", 1), None),
    Deployment.COMMITTING: (COMMITTING_CALL, None),
    Deployment.UNDOING: (("Stage", 2), COMMITTING_CALL),
}


def controller_killed(scene: Scene) -> None:
    with behind_proxy(scene, retuned(scene.plan)[1].source) as proxy:
        kill_in_each_phase(scene, proxy, "after the restart")


def kill_in_each_phase(scene: Scene, proxy: Proxy, how: str) -> None:
    """The proxy stands before the source of the lightpath that `retuned` moves."""
    old, (new, moved) = scene.plan, retuned(scene.plan)
    for phase, (hold, refuse) in _PHASES.items():
        finishes = phase in (Deployment.CLEARING, Deployment.COMMITTING)
        name, end = Deployment.Phase.Name(phase).lower(), "finished" if finishes else "undone"
        with scene.hitless(f"killed while {name}, and {end} {how}", but=[moved.id]):
            proxy.trap(hold, refuse)
            with held_deployment(scene, proxy, new):
                expect(_latest(scene).phase == phase, f"the journal does not say {name}")
                (killed := scene.active()).kill()
            scene.bring_back(killed)
            expect_end(scene, Deployment.COMMITTED if finishes else Deployment.UNDONE)
            if finishes:
                old, new = new, old
            scene.expect_everywhere(old)


def agent_unreachable(scene: Scene) -> None:
    net, (other, moved) = scene.net, retuned(scene.plan)
    agent = net.agents[moved.source]
    with scene.hitless(f"agent {moved.source} frozen, deployment refused"), net.operator() as operator:
        agent.stop()
        expect_refusal(lambda: operator.deploy(format_plan(other)), "a deployment to a frozen agent")
        agent.resume()
        expect_end(scene, Deployment.REFUSED)
        scene.expect_everywhere(scene.plan)
    during = f"agent {moved.source} killed in the commit, deployment undone"
    with behind_proxy(scene, moved.source) as proxy, scene.hitless(during, but=[moved.id]):
        proxy.trap(COMMITTING_CALL)
        with held_deployment(scene, proxy, other) as answer:
            agent.kill()
        expect_refusal(answer.result, "a deployment that lost an agent")
        expect_end(scene, Deployment.UNDONE)
        agent.restart()
        scene.expect_everywhere(scene.plan)


def stale_controller(scene: Scene) -> None:
    net, election_id = scene.net, scene.status().election_id
    with scene.hitless("a second controller takes over, and the first is refused a deployment"):
        successor = net.start_controller(controller={"election_id": election_id + 1})
        with OperatorClient(successor.address) as operator:
            operator.deploy(format_plan(scene.plan))
        with net.operator() as stale:
            expect_refusal(lambda: stale.deploy(format_plan(retuned(scene.plan)[0])), "a stale deployment")
        scene.expect_everywhere(scene.plan)
    expect(scene.status().fenced, "the stale controller does not know that it is")
    result = scene.cut()
    net.repair(scene.link.id)
    with scene.hitless("the first is refused a revert", but=result.lost), net.operator() as stale:
        expect_refusal(stale.revert, "a stale revert")
    expect(scene.read(scene.link.a).status.latched, "an agent obeyed the stale controller")
    successor.kill()
    net.restart_controller(controller={"election_id": election_id + 2})
    scene.restore()


def hitless_addition(scene: Scene) -> None:
    net, smaller = scene.net, reduced(scene.plan)
    added = sorted({lp.id for lp in scene.plan.lightpaths} - {lp.id for lp in smaller.lightpaths})
    for plan, what in ((smaller, "removed"), (scene.plan, "added")):
        with scene.hitless(f"{', '.join(added)} {what}", but=added):
            net.deploy(plan)
            scene.expect_everywhere(plan)
    scene.cut("afterwards")
    scene.restore()


@contextmanager
def behind_proxy(scene: Scene, node: str) -> Iterator[Proxy]:
    net, address = scene.net, scene.net.agents[node].address
    with Proxy(address) as proxy:
        net.restart_controller(agents={node: {"address": proxy.address}})
        yield proxy
    net.restart_controller(agents={node: {"address": address}})


@contextmanager
def held_deployment(scene: Scene, proxy: Proxy, plan: Plan) -> Iterator["Future[object]"]:
    """The block runs while the proxy holds its call. The deployment has ended when the block is left."""
    with scene.net.operator() as operator, ThreadPoolExecutor(1) as pool:
        answer: Future[object] = pool.submit(operator.deploy, format_plan(plan))
        try:
            expect(
                proxy.holding.wait(PATIENCE_S), "the deployment never came to the call that was to be held"
            )
            yield answer
        finally:
            proxy.release()


def _latest(scene: Scene) -> Deployment:
    with scene.net.operator() as operator:
        return operator.history(limit=1).deployments[0]


def expect_end(scene: Scene, phase: Deployment.Phase.ValueType) -> None:
    def obstacle() -> str | None:
        found, name = _latest(scene).phase, Deployment.Phase.Name
        return None if found == phase else f"the deployment is {name(found)}, not {name(phase)}".lower()

    eventually(obstacle)
