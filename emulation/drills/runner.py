"""The list of drills, and how each begins and ends."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.model.plan import Plan
from emulation.drills import cuts, daily_work, deployments, recovery, restarts, standby
from emulation.drills.scene import Scene
from emulation.fabric import FabricKind
from emulation.testbed import Testbed

DRILLS: dict[str, Callable[[Scene], None]] = {
    "controller killed before a cut": restarts.controller_killed,
    "controller killed mid-deployment": deployments.controller_killed,
    "agent restarted at rest": restarts.agent_at_rest,
    "agent restarted while switched": restarts.agent_while_switched,
    "agent unreachable during a deployment": deployments.agent_unreachable,
    "stale controller": deployments.stale_controller,
    "flapping link": cuts.flapping_link,
    "second cut": cuts.second_cut,
    "one-fibre cut": cuts.one_fibre_cut,
    "dead node": cuts.dead_node,
    "hitless addition of a demand": deployments.hitless_addition,
    "old or lost database": recovery.old_database,
    "full disk": recovery.full_disk,
    "maintenance of a link": daily_work.maintenance,
    "lightpath removed and added by command": daily_work.lightpath_by_command,
    "cut, re-protect, cut again": daily_work.reprotection,
}
STANDBY_DRILLS: dict[str, Callable[[standby.StandbyScene], None]] = {
    "active controller killed, then stopped": standby.takeover,
    "active controller killed mid-deployment": standby.killed_mid_deployment,
    "active controller paused": standby.paused,
    "active controller's disk full": standby.full_disk,
    "one member of etcd lost": standby.member_lost,
    "quorum of etcd lost": standby.quorum_lost,
}

_Scene = TypeVar("_Scene", bound=Scene)


@dataclass(frozen=True)
class DrillResult:
    name: str
    ok: bool
    seconds: float
    observed: tuple[str, ...]
    failure: str | None


def run_drills(
    plan: Plan, only: Sequence[str] = (), fabric: FabricKind = "auto", *, with_standby: bool = False
) -> Iterator[DrillResult]:
    """Run the drills whose names hold any of `only`, or else all, and yield each result as it comes.

    `with_standby` takes those of two controllers on etcd, in place of those of one.
    """
    if with_standby:
        return _run_all(STANDBY_DRILLS, standby.staged, plan, only, fabric)
    return _run_all(DRILLS, _staged, plan, only, fabric)


@contextmanager
def _staged(plan: Plan, fabric: FabricKind) -> Iterator[Scene]:
    with Testbed(plan, fabric) as net:
        yield Scene(net)


def _run_all(
    drills: Mapping[str, Callable[[_Scene], None]],
    staged: Callable[[Plan, FabricKind], AbstractContextManager[_Scene]],
    plan: Plan,
    only: Sequence[str],
    fabric: FabricKind,
) -> Iterator[DrillResult]:
    for words in only:
        if not any(words in name for name in drills):
            raise InputError(f"no drill is called {words!r}; they are: {'; '.join(drills)}", place="--only")
    if not plan.lightpaths:
        raise InputError("the plan has no lightpath, so there is no traffic to judge a drill by")
    # The drills deploy plans with fewer lightpaths, which the controller would refuse for an order.
    plan = replace(plan, lightpaths=tuple(replace(lp, ordered=False) for lp in plan.lightpaths))
    waiting = [name for name in drills if not only or any(words in name for words in only)]
    while waiting:
        with staged(plan, fabric) as scene:
            ok = True
            while waiting and ok:  # A failure may leave anything behind, so the next drill starts afresh.
                name = waiting.pop(0)
                result = _run(scene, name, drills[name])
                ok = result.ok
                yield result


def _run(scene: _Scene, name: str, drill: Callable[[_Scene], None]) -> DrillResult:
    started, window, failure = time.monotonic(), scene.net.measure(), None
    scene.observed.clear()
    try:
        drill(scene)
        scene.expect_everywhere(scene.plan)
        flows = window.read().values()
        if wrong := [flow.lightpath for flow in flows if flow.misdelivered]:
            raise CfpError(f"foreign frames reached the client of {', '.join(wrong)}")
        scene.saw(
            f"one plan everywhere at the end; none of {sum(f.sent for f in flows):,} frames misdelivered"
        )
    except CfpError as error:
        failure = str(error)
    return DrillResult(
        name, failure is None, round(time.monotonic() - started, 2), tuple(scene.observed), failure
    )
